"""Sending data: after training, and while training waits for its window."""

import itertools
from bisect import bisect_right
from functools import partial

from testbed.emulator.air.medium import Air
from testbed.emulator.frame import Frame
from testbed.emulator.kernel import Kernel, Order, Steps
from testbed.emulator.messages import Data, Grant
from testbed.emulator.radio.commander import Commander
from testbed.emulator.system import System
from testbed.phy.multiuser.interference import Streams
from testbed.phy.slots.calendar import Traffic
from testbed.session.soundings import Beamforming, Pattern


class DataSender:
    """Sends data with the latest beamforming, in whatever slots the frame has for it."""

    def __init__(self, kernel: Kernel, system: System, air: Air, frame: Frame, commander: Commander) -> None:
        self.last: Beamforming | None = None
        """What the data was last sent with."""
        self.fills_waits = False
        """Whether training may have to wait for a window, and there is data to send meanwhile."""
        self._kernel = kernel
        self._system = system
        self._air = air
        self._frame = frame
        self._commander = commander
        self._changes = 0
        """The commander's count of changes when the data was last sent."""
        self._generation = 0
        self._continues = system.timing.control.data_continues
        if self._continues:
            commander.meanwhile = self.go_on

    def send_to_block_end(self, beamforming: Beamforming) -> Steps[None]:
        """Command the pattern, and send data to the end of the block in which it starts."""
        yield from self._commander.establish(beamforming.pattern)
        self.take_up(beamforming)
        span = yield from self._frame.data_span(list(beamforming.precoders))
        yield from self._send(beamforming, span)
        yield self._kernel.at(span.stop, Order.RETRAIN)

    def take_up(self, beamforming: Beamforming) -> None:
        """Send with this beamforming from now on. Its pattern is on the surface."""
        self._generation += 1
        self.last = beamforming
        self.fills_waits = self._frame.has_windows
        self._changes = self._commander.changes

    def go_on(self, stop: int) -> Steps[None]:
        """The BS waits until this slot. With `data_continues`, the data goes on if its pattern is on the surface."""
        last = self.last
        if not self._continues or last is None or stop <= self._kernel.now:
            return
        if self._commander.holds(last.pattern):
            span = yield from self._frame.data_span(list(last.precoders), stop)
            yield from self._resume(span)

    def fill_wait(self, pattern: Pattern, traffic: Traffic, not_before: int) -> Steps[None]:
        """Send data until it is time to leave for the training's next pattern, if there is room."""
        commander = self._commander
        if commander.ahead:
            return
        leave = self.leave_for(pattern, traffic, self._kernel.now, not_before)
        if leave is None:
            return
        assert self.last is not None
        yield from commander.establish(self.last.pattern)
        yield from self._resume(range(self._kernel.now, leave))
        if leave > self._kernel.now:
            yield self._kernel.at(leave)

    def first_gap(self, pattern: Pattern, grant: Grant) -> int | None:
        """The slot from which there is first room for data between two pieces of a training under this pattern."""
        for piece, following in itertools.pairwise(itertools.chain.from_iterable(grant)):
            if self.leave_at(pattern, piece.stop, following.start):
                return piece.stop
        return None

    def leave_for(self, pattern: Pattern, traffic: Traffic, start: int, not_before: int) -> int | None:
        """As `leave_at`, for the first slot of `traffic` that a command which left now could reach from `start`."""
        if not self.fills_waits:
            return None
        commander = self._commander
        settled = commander.settled_at(pattern, commander.commanded, self._kernel.now, start)
        target = self._frame.calendar.nth(traffic, max(settled, not_before))
        return self.leave_at(pattern, start, target)

    def leave_at(self, pattern: Pattern, start: int, target: int) -> int | None:
        """When data that fills the wait from `start` must stop, so that `pattern` is settled in slot `target`.

        None if putting the data pattern back and returning leave no slot for data.
        """
        commander, last = self._commander, self.last
        assert last is not None
        first = commander.settled_at(last.pattern, commander.commanded, start)
        settled_if_sent_in = partial(commander.settled_at, pattern, last.pattern.key)
        in_time = bisect_right(range(first, target + 1), target, key=settled_if_sent_in)
        if not in_time:
            return None
        leave = first + in_time - 1
        stop = leave
        if self._continues and commander.sends_ahead and pattern.key != last.pattern.key:
            stop += self._system.airtime.command_slots(pattern.fixed)
        return leave if self._has_room(last, range(first, stop)) else None

    def _has_room(self, beamforming: Beamforming, span: range) -> bool:
        """Whether a span has a slot for data, after any references that the receiver needs anew."""
        has_pilots = self._system.timing.receiver.mode == "pilots"
        needs_references = has_pilots and self._commander.changes != self._changes
        for direction, precoder in beamforming.precoders.items():
            streams = Streams(precoder, direction).count if needs_references else 0
            references = self._system.airtime.pilot_slots(streams, senders=1)
            if self._frame.calendar.count(direction, span.start, span.stop) > references:
                return True
        return False

    def _resume(self, span: range) -> Steps[None]:
        """Send with the last beamforming. If the surface has had another pattern since, it is a new generation."""
        assert self.last is not None
        if self._commander.changes != self._changes:
            self._generation += 1
            self._changes = self._commander.changes
        yield from self._send(self.last, span)

    def _send(self, beamforming: Beamforming, span: range) -> Steps[None]:
        """Use each window of the span that runs the data's way. It returns as the last one begins."""
        for direction, slots in self._frame.windows(span):
            yield self._kernel.at(slots.start)
            if direction not in beamforming.precoders:
                self._frame.wait_for(slots.stop)
                continue
            data = Data(direction, slots, beamforming.precoders[direction], self._generation)
            if direction == "downlink":
                self._air.send_data(data)
            else:
                for inbox in self._air.to_ues:
                    inbox.put(data)

"""The BS's part in sending data: after training, and while training waits for its window."""

from bisect import bisect_right
from typing import NamedTuple

from testbed.emulator.air import Air
from testbed.emulator.bs.commander import Commander, Pattern
from testbed.emulator.frame import Frame
from testbed.emulator.kernel import Kernel, Order, Steps
from testbed.emulator.messages import SendData
from testbed.emulator.system import System
from testbed.phy.timing import Direction
from testbed.phy.types import Complex


class Beamforming(NamedTuple):
    """The data pattern, and a precoder (transmit antennas, streams) for each direction of the data."""

    pattern: Pattern
    precoders: dict[Direction, Complex]


class DataSender:
    def __init__(self, kernel: Kernel, system: System, air: Air, frame: Frame, commander: Commander) -> None:
        self.last: Beamforming | None = None
        """What the data was last sent with."""
        self._kernel = kernel
        self._timing = system.timing
        self._air = air
        self._frame = frame
        self._commander = commander
        self._changes = 0

    def send_to_block_end(self, beamforming: Beamforming) -> Steps[None]:
        """Command the pattern, and send data to the end of the block in which it starts."""
        yield from self._commander.establish(beamforming.pattern)
        self._air.end_stretch()
        self.last, self._changes = beamforming, self._commander.changes
        if tdd := self._timing.tdd:
            first = min(tdd.nth(direction, self._kernel.now) for direction in beamforming.precoders)
            yield from self._in_windows(beamforming, stop := self._frame.block_end(first))
        else:
            (direction,) = beamforming.precoders
            self._frame.inbox.put([(direction, None)])
            ((slots,),) = yield self._frame.to_bs.get()
            yield from self._send(direction, slots, beamforming.precoders[direction])
            stop = slots.stop
        yield self._kernel.at(stop, Order.RETRAIN)

    def fill_wait(self, pattern: Pattern, direction: Direction) -> Steps[None]:
        """Training needs this pattern and direction next. Send data until it is time to go there, if there is room."""
        tdd, commander, now = self._timing.tdd, self._commander, self._kernel.now
        if tdd is None or self.last is None or commander.ahead:
            return
        if leave := self.leave_at(
            pattern, now, tdd.nth(direction, commander.ready_at(pattern, commander.commanded, now))
        ):
            yield from commander.establish(self.last.pattern)
            if commander.changes != self._changes:
                self._air.end_stretch()
                self._changes = commander.changes
            if leave > self._kernel.now:
                yield from self._in_windows(self.last, leave)
                yield self._kernel.at(leave)

    def leave_at(self, pattern: Pattern, start: int, target: int) -> int | None:
        """When data that fills the wait from `start` must stop, so that `pattern` is settled in slot `target`.

        None if putting the data pattern back and returning leave no slot for data.
        """
        tdd, commander, last = self._timing.tdd, self._commander, self.last
        if tdd is None or last is None:
            return None
        times = range(commander.ready_at(last.pattern, commander.commanded, start), target + 1)
        in_time = bisect_right(times, target, key=lambda sent: commander.ready_at(pattern, last.pattern.key, sent))
        leave = times.start + in_time - 1
        unbroken = commander.changes == self._changes
        references = self._timing.receiver.mode == "pilots" and not unbroken
        for direction, precoder in last.precoders.items():
            if tdd.count(direction, times.start, leave) > references * precoder.shape[1]:
                return leave
        return None

    def _in_windows(self, beamforming: Beamforming, stop: int) -> Steps[None]:
        """Use each window before `stop` that runs the data's way. It returns as the last one begins."""
        assert self._timing.tdd is not None
        for use, window in self._timing.tdd.windows(self._kernel.now, stop):
            while window:
                slots = window[: self._frame.block_end(window.start) - window.start]
                window = window[len(slots) :]
                yield self._kernel.at(slots.start)
                if use != "guard" and use in beamforming.precoders:
                    yield from self._send(use, slots, beamforming.precoders[use])
                elif use != "guard":
                    self._frame.wait_for(slots.stop)

    def _send(self, direction: Direction, slots: range, precoder: Complex) -> Steps[None]:
        if direction == "downlink":
            yield from self._air.send_data(direction, slots, precoder)
        else:
            self._air.to_ue.put(SendData(slots, precoder))

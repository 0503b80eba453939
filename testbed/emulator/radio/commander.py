"""The BS's end of the control link."""

from collections.abc import Callable

import simpy

from testbed.emulator.control import ControlLink
from testbed.emulator.frame import Frame
from testbed.emulator.kernel import Kernel, Steps
from testbed.emulator.messages import SetSurface
from testbed.emulator.records.trace import Record
from testbed.emulator.system import System
from testbed.session.soundings import Pattern


class Commander:
    """Gets patterns onto the surface, as far as the BS can tell: it never looks at the surface.

    With no `link` there is no controller. The surface then needs no command and no time.

    Out of band, the next command leaves as soon as the surface has settled on the one before, if the scheme has asked
    for it by then, and the controller holds that one pattern until it is due. On a link with no delay and no loss, a
    command leaves when it is due. With `stored_patterns`, any pattern of a training that equals one of its fixed
    patterns travels as an index too, the data pattern included.

    With `pattern_lists`, the index of a request's first stored pattern also starts the others. Any other command stops
    that list, and a further index takes it up again.
    """

    def __init__(
        self, kernel: Kernel, trace: list[Record], system: System, frame: Frame, link: ControlLink | None
    ) -> None:
        self.changes = 0
        """How many times the pattern has been changed."""
        self._kernel = kernel
        self._trace = trace
        self._airtime = system.airtime
        self._frame = frame
        self._link = link
        settings = system.timing.control
        self._settings = settings
        # In band the air is taken, and a link with no delay and no loss has nothing to hide behind the pilots.
        costly = settings.latency_slots or settings.bits_per_slot or settings.loss_probability
        self.sends_ahead = link is not None and settings.band == "out" and bool(costly)
        self.commanded: bytes | None = None
        """The key of the pattern that was last commanded."""
        self.ahead: simpy.Process | None = None
        """The delivery of the next pattern, if that has been sent ahead."""
        self.meanwhile: Callable[[int], Steps[None]] | None = None
        """What the BS does up to a given slot, while it waits for a command that travels out of band."""
        self._on_surface: bytes | None = None
        self._arrival = 0
        self._running_list: object = None
        self._sizes = {
            fixed: (self._airtime.command_bits(fixed), self._airtime.command_slots(fixed)) for fixed in (False, True)
        }
        """The bits and slots of a command, by whether its pattern is fixed."""

    def holds(self, pattern: Pattern) -> bool:
        """Whether the pattern should be on the surface now, though the next may be on its way."""
        return self._link is None or pattern.key == self._on_surface

    def take_as_commanded(self, pattern: Pattern) -> None:
        """The pattern is known to be on the surface."""
        self.commanded = self._on_surface = pattern.key

    def send_ahead(self, pattern: Pattern, due: int) -> None:
        """Start the next pattern on its way. The controller holds only one."""
        if not self._comes_by_itself(pattern):
            self.ahead = self._kernel.start(self._deliver(pattern, due, None))

    def establish(self, pattern: Pattern) -> Steps[None]:
        """Return once the pattern should be on the surface, settled. The last one commanded is not sent again."""
        if pattern.key == self.commanded or self._link is None:
            return
        self.commanded = pattern.key
        ahead, self.ahead = self.ahead, None
        if ahead:
            if self.meanwhile:
                yield from self.meanwhile(self._arrival)
            yield ahead
        elif self._comes_by_itself(pattern):
            self._link.step(SetSurface(pattern.command, pattern.name, 0, self._kernel.now))
            yield self._kernel.at(self._kernel.now)
        else:
            yield from self._deliver(pattern, self._kernel.now, self.meanwhile)
        self._on_surface, self._running_list = pattern.key, pattern.in_list
        self.changes += 1
        settling = self._airtime.timing.settle_slots
        if settling:
            self._trace.append(Record(self._kernel.now, "bs", "settle", settling))
            yield self._kernel.at(self._kernel.now + settling)

    def settled_at(self, pattern: Pattern, after: bytes | None, sent: int, due: int = 0) -> int:
        """When a pattern that follows the key `after` would be settled, if it left in slot `sent` and was not lost."""
        if pattern.key == after or self._link is None:
            return max(sent, due)
        if after == self.commanded and self._comes_by_itself(pattern):
            return max(sent, due) + self._airtime.timing.settle_slots
        return self._airtime.settled_at(sent, pattern.fixed, due)

    def _comes_by_itself(self, pattern: Pattern) -> bool:
        """Whether it is in the list that the controller is stepping through."""
        return pattern.in_list is not None and pattern.in_list is self._running_list

    def _deliver(self, pattern: Pattern, due: int, meanwhile: Callable[[int], Steps[None]] | None) -> Steps[None]:
        """Send a command until it is acknowledged, or once if commands are not."""
        kernel, link, settings = self._kernel, self._link, self._settings
        assert link is not None
        bits, slots = self._sizes[pattern.fixed]
        command = SetSurface(pattern.command, pattern.name, bits, due, starts_list=pattern.in_list is not None)
        attempt = 0
        while True:
            attempt += 1
            if slots and settings.band == "in":
                pieces = yield from self._book_downlink(slots)
            else:
                now = kernel.now
                pieces = [range(now, now + slots)]
            link.send(command, attempt, pieces)
            arrival = self._arrival = pieces[-1].stop
            if meanwhile and settings.band == "out":
                yield from meanwhile(arrival)
            if not settings.acknowledged:
                yield kernel.at(arrival)
                return
            if (yield link.acknowledgement(deadline=arrival + 1)):
                return
            self._trace.append(Record(arrival, "bs", "timeout", 1, {"pattern": pattern.name}))

    def _book_downlink(self, slots: int) -> Steps[list[range]]:
        """Get slots for an in-band command from the frame, and wait for the first."""
        self._frame.inbox.put([("downlink", slots)])
        (pieces,) = yield self._frame.to_bs.get()
        self._frame.wait_for(pieces[-1].start)
        yield self._kernel.at(pieces[0].start)
        return pieces

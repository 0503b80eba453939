"""The TDD frame: who may use the air, and when."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar

from testbed.emulator.kernel import Inbox, Kernel, Steps
from testbed.emulator.messages import Booking, Schedule
from testbed.emulator.records.trace import Record
from testbed.emulator.system import System
from testbed.phy.timing import Direction

SENDER = {"uplink": "ue", "downlink": "bs"}


class Frame(ABC):
    """Hands out slots to the BS, one transmission after another."""

    has_windows: ClassVar[bool]
    """Whether a transmission may have to wait for slots of its direction, while data uses the others."""

    def __init__(self, kernel: Kernel, trace: list[Record], system: System) -> None:
        self.inbox = Inbox(kernel, "the frame")
        self.to_bs = Inbox(kernel, "the BS, for its slots")
        self.calendar = system.timing.calendar
        self._kernel = kernel
        self._trace = trace
        self._system = system

    def start(self) -> None:
        """Start the frame's processes."""
        self._kernel.start(self._answer_bookings())

    def block_end(self, slot: int) -> int:
        """The first slot after the block that holds this one."""
        length = self._system.timing.coherence_slots
        return (slot // length + 1) * length

    @abstractmethod
    def data_span(self, directions: Sequence[Direction]) -> Steps[range]:
        """The slots over which data that is ready now is sent: up to the end of the block in which it starts."""

    @abstractmethod
    def windows(self, span: range) -> Iterator[tuple[Direction, range]]:
        """The runs of a span of data that have one direction and lie in one block."""

    @abstractmethod
    def wait_for(self, slot: int) -> None:
        """Note that the BS has nothing to do until the frame gives it this slot."""

    @abstractmethod
    def _place(self, direction: Direction, slots: int | None, earliest: int) -> list[range]:
        """The slots of one transmission, in as many pieces as it takes."""

    def _answer_bookings(self) -> Steps[None]:
        while True:
            booking: Booking = yield self.inbox.get()
            schedule: Schedule = []
            earliest = self._kernel.now
            for direction, slots in booking:
                schedule.append(self._place(direction, slots, earliest))
                earliest = schedule[-1][-1].stop
            self.to_bs.put(schedule)


class FreeFrame(Frame):
    """Any slot can go either way, after a guard at each change of direction."""

    has_windows = False

    def __init__(self, kernel: Kernel, trace: list[Record], system: System) -> None:
        super().__init__(kernel, trace, system)
        # An episode starts straight after a transmission in the data direction.
        (self._direction,) = system.timing.data_directions
        self._silent_since = 0

    def data_span(self, directions: Sequence[Direction]) -> Steps[range]:
        (direction,) = directions
        self.inbox.put([(direction, None)])
        schedule: Schedule = yield self.to_bs.get()
        return schedule[0][0]

    def windows(self, span: range) -> Iterator[tuple[Direction, range]]:
        yield self._direction, span

    def wait_for(self, slot: int) -> None:
        """Its only waits are guards, which are in the trace already."""

    def _place(self, direction: Direction, slots: int | None, earliest: int) -> list[range]:
        free, turnaround = self._silent_since, self._system.timing.turnaround_slots
        if turnaround and direction != self._direction:
            self._trace.append(Record(free, SENDER[direction], "guard", turnaround))
            free += turnaround
        start = max(free, earliest)
        self._direction = direction
        self._silent_since = self.block_end(start) if slots is None else start + slots
        return [range(start, self._silent_since)]


class FixedFrame(Frame):
    """Each direction has the windows of a TDD pattern, which split a transmission that does not fit into one."""

    has_windows = True

    def start(self) -> None:
        self._kernel.start(self._keep_guards())
        super().start()

    def data_span(self, directions: Sequence[Direction]) -> Steps[range]:
        yield from ()
        now = self._kernel.now
        first = min(self.calendar.nth(direction, now) for direction in directions)
        return range(now, self.block_end(first))

    def windows(self, span: range) -> Iterator[tuple[Direction, range]]:
        for use, window in self.calendar.windows(span.start, span.stop):
            while window and use != "guard":
                in_block = window[: self.block_end(window.start) - window.start]
                yield use, in_block
                window = window[len(in_block) :]

    def wait_for(self, slot: int) -> None:
        now = self._kernel.now
        if slot > now:
            self._trace.append(Record(now, "bs", "idle", slot - now))

    def _place(self, direction: Direction, slots: int | None, earliest: int) -> list[range]:
        assert slots is not None
        stop = self.calendar.nth(direction, earliest, slots - 1) + 1
        pieces: list[range] = []
        for use, window in self.calendar.windows(earliest, stop):
            if use != direction:
                continue
            if window.start >= self._system.episode_slots:
                # What lies beyond the episode is never sent, so it need not be laid out.
                rest = self.calendar.count(direction, window.start, stop)
                return [*pieces, range(window.start, window.start + rest)]
            pieces.append(window)
        return pieces

    def _keep_guards(self) -> Steps[None]:
        """Note the pattern's guards as they come, whether or not anyone is sending."""
        for use, window in self.calendar.windows(0, self._system.episode_slots):
            if use == "guard":
                yield self._kernel.at(window.start)
                self._trace.append(Record(window.start, "ue", "guard", len(window)))


def frame_of(kernel: Kernel, trace: list[Record], system: System) -> Frame:
    """The frame that the scenario asks for."""
    kind = FixedFrame if system.timing.tdd else FreeFrame
    return kind(kernel, trace, system)

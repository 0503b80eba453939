"""The TDD frame: who may use the air, and when."""

from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from typing import ClassVar

from testbed.emulator.kernel import Inbox, Kernel, Steps
from testbed.emulator.messages import Booking, Grant
from testbed.emulator.records.trace import Record
from testbed.emulator.system import System
from testbed.phy.slots.calendar import DIRECTION, Traffic
from testbed.phy.slots.timing import Direction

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

    def windows(self, span: range) -> Iterator[tuple[Direction, range]]:
        """The runs of a span of data that have one direction and lie in one block."""
        for direction, window in self._directions(span):
            while window:
                in_block = window[: self.block_end(window.start) - window.start]
                yield direction, in_block
                window = window[len(in_block) :]

    @abstractmethod
    def next_slot(self, traffic: Traffic, earliest: int) -> int:
        """Where a transmission would start if it were the next to be booked."""

    @abstractmethod
    def window_start(self, direction: Direction, slot: int) -> int:
        """The last change of direction before a transmission in this slot, which is booked or the next to be."""

    @abstractmethod
    def data_span(self, directions: Sequence[Direction], stop: int | None = None) -> Steps[range]:
        """The slots over which data that is ready now is sent: up to `stop`, or to the end of its first block."""

    @abstractmethod
    def wait_for(self, slot: int) -> None:
        """Note that the BS has nothing to do until the frame gives it this slot."""

    @abstractmethod
    def _directions(self, span: range) -> Iterator[tuple[Direction, range]]:
        """The runs of a span of data that have one direction."""

    @abstractmethod
    def _place(self, traffic: Traffic, slots: int | None, earliest: int) -> list[range]:
        """The slots of one transmission, in as many pieces as it takes."""

    def _answer_bookings(self) -> Steps[None]:
        while True:
            booking: Booking = yield self.inbox.get()
            grant: Grant = []
            earliest = self._kernel.now
            for traffic, slots in booking:
                grant.append(self._place(traffic, slots, earliest))
                earliest = grant[-1][-1].stop
            self.to_bs.put(grant)


class FreeFrame(Frame):
    """Any slot can go either way, after a guard at each change of direction."""

    has_windows = False

    def __init__(self, kernel: Kernel, trace: list[Record], system: System) -> None:
        super().__init__(kernel, trace, system)
        # An episode starts straight after a transmission in the data direction.
        (self._direction,) = system.timing.data_directions
        self._silent_since = 0
        self._changes = [0]
        """The first slots of the latest runs of one direction."""

    def next_slot(self, traffic: Traffic, earliest: int) -> int:
        turns = DIRECTION[traffic] != self._direction
        return max(self._silent_since + turns * self._system.timing.turnaround_slots, earliest)

    def window_start(self, direction: Direction, slot: int) -> int:
        if slot >= self._silent_since and direction != self._direction:
            return slot
        return self._changes[bisect_right(self._changes, slot) - 1]

    def data_span(self, directions: Sequence[Direction], stop: int | None = None) -> Steps[range]:
        (direction,) = directions
        slots = None if stop is None else stop - self.next_slot(direction, self._kernel.now)
        if slots is not None and slots <= 0:
            return range(0)
        self.inbox.put([(direction, slots)])
        grant: Grant = yield self.to_bs.get()
        return grant[0][0]

    def wait_for(self, slot: int) -> None:
        """Its only waits are guards, which are in the trace already."""

    def _directions(self, span: range) -> Iterator[tuple[Direction, range]]:
        yield self._direction, span

    def _place(self, traffic: Traffic, slots: int | None, earliest: int) -> list[range]:
        direction, start = DIRECTION[traffic], self.next_slot(traffic, earliest)
        if direction != self._direction:
            self._turn_to(direction, start)
        self._silent_since = self.block_end(start) if slots is None else start + slots
        return [range(start, self._silent_since)]

    def _turn_to(self, direction: Direction, start: int) -> None:
        turnaround = self._system.timing.turnaround_slots
        if turnaround:
            self._trace.append(Record(self._silent_since, SENDER[direction], "guard", turnaround))
        self._direction = direction
        del self._changes[: max(bisect_left(self._changes, self._kernel.now) - 1, 0)]
        self._changes.append(start)


class FixedFrame(Frame):
    """Each direction has the windows of a TDD pattern, which split a transmission that does not fit into one."""

    has_windows = True

    def start(self) -> None:
        windows = self.calendar.windows(0, self._system.episode_slots)
        self._kernel.start(self._note("guard", (window for use, window in windows if use == "guard")))
        if self._system.timing.sounding:
            self._kernel.start(self._note("sounding", self.calendar.runs("sounding", 0)))
        super().start()

    def next_slot(self, traffic: Traffic, earliest: int) -> int:
        return self.calendar.nth(traffic, earliest)

    def window_start(self, direction: Direction, slot: int) -> int:
        pattern = self._system.timing.tdd
        assert pattern is not None
        *_, (_, window) = self.calendar.windows(max(slot - pattern.period, 0), slot + 1)
        return window.start

    def data_span(self, directions: Sequence[Direction], stop: int | None = None) -> Steps[range]:
        yield from ()
        now = self._kernel.now
        if stop is None:
            stop = self.block_end(min(self.calendar.nth(direction, now) for direction in directions))
        return range(now, stop)

    def wait_for(self, slot: int) -> None:
        now = self._kernel.now
        if slot > now:
            self._trace.append(Record(now, "bs", "idle", slot - now))

    def _directions(self, span: range) -> Iterator[tuple[Direction, range]]:
        return ((use, window) for use, window in self.calendar.windows(span.start, span.stop) if use != "guard")

    def _place(self, traffic: Traffic, slots: int | None, earliest: int) -> list[range]:
        assert slots is not None
        pieces, runs = [], self.calendar.runs(traffic, earliest)
        while slots:
            run = next(runs)
            # What lies beyond the episode is never sent, so it need not be laid out.
            beyond = run.start >= self._system.episode_slots
            pieces.append(range(run.start, run.start + slots) if beyond else run[:slots])
            slots -= len(pieces[-1])
        return pieces

    def _note(self, event: str, runs: Iterator[range]) -> Steps[None]:
        """Put the runs in the trace as they come, whether or not anyone is sending."""
        for run in runs:
            yield self._kernel.at(run.start)
            self._trace.append(Record(run.start, "ue", event, len(run)))


def frame_of(kernel: Kernel, trace: list[Record], system: System) -> Frame:
    """The frame that the scenario asks for."""
    kind = FixedFrame if system.timing.tdd else FreeFrame
    return kind(kernel, trace, system)

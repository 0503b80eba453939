"""The TDD frame: who may use the air, and when."""

from testbed.emulator.kernel import Inbox, Kernel, Steps
from testbed.emulator.messages import Booking, Schedule
from testbed.emulator.records.trace import Record
from testbed.emulator.system import System
from testbed.phy.timing import Direction

SENDER = {"uplink": "ue", "downlink": "bs"}


class Frame:
    """Hands out slots one transmission after another: in the windows of a fixed pattern, or else with turnarounds."""

    def __init__(self, kernel: Kernel, trace: list[Record], system: System) -> None:
        self.inbox = Inbox(kernel, "the frame")
        self.to_bs = Inbox(kernel, "the BS, for its slots")
        self._kernel = kernel
        self._trace = trace
        self._timing = system.timing
        self._horizon = system.episode_slots
        # An episode starts straight after a transmission in the data direction.
        self._direction = system.timing.data
        self._silent_since = 0

    def run(self) -> Steps[None]:
        place = self._in_windows if self._timing.tdd else self._after_turnaround
        while True:
            booking: Booking = yield self.inbox.get()
            schedule: Schedule = []
            for direction, slots in booking:
                schedule.append(place(direction, slots, schedule[-1][-1].stop if schedule else self._kernel.now))
            self.to_bs.put(schedule)

    def keep_guards(self) -> Steps[None]:
        """Note the guards of a fixed pattern as they come, whether or not anyone is sending."""
        for use, window in self._timing.tdd.windows(0, self._horizon) if self._timing.tdd else ():
            if use == "guard":
                yield self._kernel.at(window.start)
                self._trace.append(Record(window.start, "ue", "guard", len(window)))

    def wait_for(self, slot: int) -> None:
        """Note that the BS has nothing to do until the pattern gives it this slot."""
        if self._timing.tdd and slot > (now := self._kernel.now):
            self._trace.append(Record(now, "bs", "idle", slot - now))

    def block_end(self, slot: int) -> int:
        return (slot // self._timing.coherence_slots + 1) * self._timing.coherence_slots

    def _after_turnaround(self, direction: Direction, slots: int | None, earliest: int) -> list[range]:
        free, turnaround = self._silent_since, self._timing.turnaround_slots
        if turnaround and direction != self._direction:
            self._trace.append(Record(free, SENDER[direction], "guard", turnaround))
            free += turnaround
        start = max(free, earliest)
        self._direction, self._silent_since = direction, self.block_end(start) if slots is None else start + slots
        return [range(start, self._silent_since)]

    def _in_windows(self, direction: Direction, slots: int | None, earliest: int) -> list[range]:
        tdd = self._timing.tdd
        assert tdd is not None and slots is not None
        pieces, stop = list[range](), tdd.nth(direction, earliest, slots - 1) + 1
        for use, window in tdd.windows(earliest, stop):
            if use == direction and window.start >= self._horizon:
                # What lies beyond the episode is never sent, so it need not be laid out.
                return [*pieces, range(window.start, window.start + tdd.count(direction, window.start, stop))]
            if use == direction:
                pieces.append(window)
        return pieces

"""A trace as moments: runs of slots in which no lane changes.

Everything after this draws whole moments, which is why the lanes of one column are always true together.
"""

import itertools
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from testbed.emulator.records.columns import SLOT_COLUMNS
from testbed.emulator.records.result import BlockResult
from testbed.emulator.records.trace import Record, slot_runs
from testbed.phy.slots.tdd import TddPattern
from testbed.views.fault_names import fault_name

LANES = ("TDD", "BS", "UE", "command", "IRS", "fault")
ON_AIR = ("pilot", "feedback", "reference", "data")
TRAINING = "training"
"""What a moment is spent on that sums up steps of training."""

Senders = tuple[int, ...]
"""The numbers of the UEs that send in one slot."""


class Block(NamedTuple):
    """What the timeline keeps of a block's result. `slots` count in the episode, and the trace in the block."""

    number: int
    slots: range
    trace: Sequence[Record]
    budget: dict[str, int]
    effective_rate: float

    @classmethod
    def of(cls, number: int, result: BlockResult) -> "Block":
        return cls(number, result.slots, result.trace, result.budget, result.effective_rate)


class Mark(NamedTuple):
    """What a lane holds. `kind` is a key of the glyphs, and `since` tells a command or pattern from the one before."""

    kind: str
    name: str = ""
    since: int = 0
    summed: bool = False
    """Whether it stands for a stretch in which the lane holds this only part of the time. Its name then counts."""


class Moment(NamedTuple):
    """The slots from `start` up to `stop`, what they count as, and the mark of each lane that is not empty."""

    start: int
    stop: int
    spent: str
    marks: dict[str, Mark]
    senders: tuple[Senders, ...] = ()
    """Those of each slot, where several UEs have pilots or feedback of their own."""

    @property
    def summed(self) -> bool:
        """Whether it stands for a whole stretch of moments."""
        return any(mark.summed for mark in self.marks.values())

    def within(self, slots: range) -> "Moment":
        """Its part in these slots."""
        start, stop = max(self.start, slots.start), min(self.stop, slots.stop)
        return self._replace(start=start, stop=stop, senders=self.senders[start - self.start : stop - self.start])

    @property
    def shape(self) -> Hashable:
        """Equal for moments that differ only in their time and their training pattern, or in a pattern not in use."""
        unused = () if self.spent in ON_AIR else ("off", "pattern", "data pattern")
        marks = (
            (lane, mark.kind, mark.summed, mark.name if lane == "fault" or mark.summed else "")
            for lane, mark in self.marks.items()
            if mark.summed or mark.kind not in unused
        )
        return self.stop - self.start, self.spent, frozenset(marks), self.senders


class _Span(NamedTuple):
    lane: str
    start: int
    stop: int
    mark: Mark


def moments_of(block: Block, tdd: TddPattern | None, origin: int, ues: int = 1) -> list[Moment]:
    """The block's moments in order, with slots counted from the episode's slot `origin`."""
    length, offset = len(block.slots), block.slots.start - origin
    runs = slot_runs(block.trace, length)
    spans = [
        *_windows(block.slots, tdd),
        *_real_radio(block.trace),
        *_surface(block.trace, length),
        *_commands(block.trace),
        *_faults(block.trace),
    ]
    spending = list(_spending(block.trace, ues))
    cuts = sorted({edge for span in spans + spending for edge in (span.start, span.stop)})
    place = {slot: number for number, slot in enumerate(cuts)}
    spent = [kind for start, stop, kind in runs for _ in range(place[start], place[stop])]
    marks: list[dict[str, Mark]] = [{} for _ in spent]
    for lane, start, stop, mark in spans:
        for here in marks[place[start] : place[stop]]:
            both = lane == "fault" and lane in here
            here[lane] = Mark("fault", f"{here[lane].name}, {mark.name}") if both else mark
    for lane, start, stop, mark in spending:
        for number in range(place[start], place[stop]):
            shown = [other.kind for other in marks[number].values()]
            if spent[number] == mark.kind and mark.kind not in ("control", *shown):
                marks[number][lane] = mark
    moments: list[Moment] = []
    for (start, stop), kind, here in zip(itertools.pairwise(cuts), spent, marks, strict=True):
        goes_on = moments and (moments[-1].spent, moments[-1].marks) == (kind, here)
        moments.append(Moment(moments.pop().start if goes_on else start + offset, stop + offset, kind, here))
    return _with_senders(moments, block.trace, offset) if ues > 1 else moments


def lane_order(lane: str) -> tuple[int, int]:
    """The place of a lane from the top. That of one UE is named as in `UE 3`."""
    name, _, number = lane.partition(" ")
    return LANES.index(name), int(number or 0)


def _with_senders(moments: list[Moment], trace: Sequence[Record], offset: int) -> list[Moment]:
    by_slot: dict[int, set[int]] = {}
    for record in trace:
        if record.event in ("pilot", "feedback") and "ue" in record.details:
            for slot in range(record.slot + offset, record.end + offset):
                by_slot.setdefault(slot, set()).add(int(record.details["ue"]))

    def senders(moment: Moment) -> tuple[Senders, ...]:
        return tuple(tuple(sorted(by_slot.get(slot, ()))) for slot in range(moment.start, moment.stop))

    return [moment._replace(senders=senders(moment)) if moment.start in by_slot else moment for moment in moments]


def _spending(trace: Sequence[Record], ues: int) -> Iterator[_Span]:
    """Each event that the slot budget counts, in the lane of its node. It shows where no other lane says as much."""
    kinds = {event: kind for kind, column in SLOT_COLUMNS.items() for event in column.events}
    for record in trace:
        if record.slots and record.event in kinds and record.event != "power" and "purpose" not in record.details:
            together = ues > 1 and record.node == "ue" and record.event in ("reference", "data")
            mark = Mark(kinds[record.event], "all UEs" if together else "")
            yield _Span(record.node.upper(), record.slot, record.end, mark)


def _windows(slots: range, tdd: TddPattern | None) -> Iterator[_Span]:
    for use, window in tdd.windows(slots.start, slots.stop) if tdd else ():
        yield _Span("TDD", window.start - slots.start, window.stop - slots.start, Mark(use))


def _real_radio(trace: Sequence[Record]) -> Iterator[_Span]:
    """The uplink slots in which pilots are allowed, phase references, and power reports from their last pilot on."""
    for record in trace:
        if record.event == "sounding":
            yield _Span("TDD", record.slot, record.end, Mark("sounding"))
        elif record.event == "power":
            yield _Span("BS", max(record.slot - 1, 0), record.end, Mark("power report"))
        elif "purpose" in record.details:
            yield _Span("UE", record.slot, record.end, Mark("phase reference"))


def _surface(trace: Sequence[Record], length: int) -> Iterator[_Span]:
    """The pattern that is really in force, which after a lost command is not the one that the BS believes in."""
    switches = [Record(0, "irs", "hold", 0, {"pattern": "off"})]
    switches += [record for record in trace if record.event in ("hold", "switch")]
    for switch, stop in zip(switches, [*(record.slot for record in switches[1:]), length], strict=True):
        name, settled = str(switch.details["pattern"]), min(switch.end, stop)
        kind = {"off": "off", "data": "data pattern"}.get(name, "pattern")
        yield _Span("IRS", switch.slot, settled, Mark("settle", since=switch.slot))
        # A surface that is off and is told to be off has not changed.
        yield _Span("IRS", settled, stop, Mark(kind, name, 0 if kind == "off" else switch.slot))


def _commands(trace: Sequence[Record]) -> Iterator[_Span]:
    """A loss takes the slot in which the command should have taken effect."""
    for event in ("command", "lost"):
        for record in trace:
            if record.event == event:
                mark = Mark(event, str(record.details["pattern"]), record.slot)
                yield _Span("command", record.slot, record.end + (event == "lost"), mark)


def _faults(trace: Sequence[Record]) -> Iterator[_Span]:
    for record in trace:
        if record.event == "fault":
            yield _Span("fault", record.slot, record.end, Mark("fault", fault_name(record.details)))

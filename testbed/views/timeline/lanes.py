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

LANES = ("TDD", "BS", "UE", "command", "IRS", "fault")
ON_AIR = ("pilot", "feedback", "reference", "data")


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


class Moment(NamedTuple):
    """The slots from `start` up to `stop`, what they count as, and the mark of each lane that is not empty."""

    start: int
    stop: int
    spent: str
    marks: dict[str, Mark]

    @property
    def shape(self) -> Hashable:
        """Equal for moments that differ only in their time and their training pattern, or in a pattern not in use."""
        unused = () if self.spent in ON_AIR else ("off", "pattern", "data pattern")
        marks = (
            (lane, mark.kind, mark.name if lane == "fault" else "")
            for lane, mark in self.marks.items()
            if mark.kind not in unused
        )
        return self.stop - self.start, self.spent, frozenset(marks)


class _Span(NamedTuple):
    lane: str
    start: int
    stop: int
    mark: Mark


def moments_of(block: Block, tdd: TddPattern | None, origin: int) -> list[Moment]:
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
    spending = list(_spending(block.trace))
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
    return moments


def fault_name(record: Record) -> str:
    details = record.details
    return {
        "block_link": f"{details.get('link')} blocked",
        "stick_elements": f"{details.get('elements')} stuck",
        "drop_command": f"drop the next {details.get('count')}",
        "noise_burst": "noise burst",
    }[str(details["action"])]


def _spending(trace: Sequence[Record]) -> Iterator[_Span]:
    """Each event that the slot budget counts, in the lane of its node. It shows where no other lane says as much."""
    kinds = {event: kind for kind, column in SLOT_COLUMNS.items() for event in column.events}
    for record in trace:
        if record.slots and record.event in kinds and "purpose" not in record.details:
            yield _Span(record.node.upper(), record.slot, record.end, Mark(kinds[record.event]))


def _windows(slots: range, tdd: TddPattern | None) -> Iterator[_Span]:
    for use, window in tdd.windows(slots.start, slots.stop) if tdd else ():
        yield _Span("TDD", window.start - slots.start, window.stop - slots.start, Mark(use))


def _real_radio(trace: Sequence[Record]) -> Iterator[_Span]:
    """The uplink slots in which pilots are allowed, and the pilots that are phase references."""
    for record in trace:
        if record.event == "sounding":
            yield _Span("TDD", record.slot, record.end, Mark("sounding"))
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
            yield _Span("fault", record.slot, record.end, Mark("fault", fault_name(record)))

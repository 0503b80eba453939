"""The bars of a lane: how wide each is, and what it could say."""

import itertools
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from testbed.views.timeline.lanes import Mark, Senders
from testbed.views.timeline.senders import everyone_in, turns
from testbed.views.timeline.strips import BREAK_COLUMNS, Cell, Strip

_UNCOUNTED_LANES = ("TDD", "IRS", "fault")
"""Their bars give no length, so one can run on into a repeat."""


class Bar(NamedTuple):
    """`texts` run from the most telling. In one that starts with `@`, that stands for the kind's sign."""

    kind: str
    width: int
    texts: Sequence[str]
    breaks: Sequence[int] = ()
    """The columns at which it is cut short."""
    summed: bool = False


def bars_of(strip: Strip, lane: str) -> Iterator[Bar | Cell]:
    """The lane from left to right: its bars, and the cells in which it is empty."""

    def bar_of(cell: Cell) -> tuple[Mark | None, Hashable]:
        mark = cell.moment.marks.get(lane) if cell.moment else None
        return mark, () if lane in _UNCOUNTED_LANES else cell.groups

    for (mark, _), run in itertools.groupby(strip, bar_of):
        cells = list(run)
        if mark is None:
            yield from cells
        elif lane == "UE" and _senders(cells):
            yield from _sent_bars(mark, cells)
        else:
            yield _bar(mark, cells, _texts(mark, cells[-1].stop - cells[0].start))


def _bar(mark: Mark, cells: list[Cell], texts: Sequence[str]) -> Bar:
    ends = list(itertools.accumulate(cell.width for cell in cells))
    breaks = [end - BREAK_COLUMNS for end, cell in zip(ends, cells, strict=True) if cell.role == "fold"]
    return Bar(mark.kind, ends[-1], texts, () if mark.summed else breaks, mark.summed)


def _senders(cells: list[Cell]) -> list[Senders]:
    return [ues for cell in cells if cell.moment for ues in cell.moment.senders]


def _sent_bars(mark: Mark, cells: list[Cell]) -> list[Bar]:
    """A bar for each turn if all are to scale and can say whose they are. Otherwise each cell names its senders."""
    senders = _senders(cells)
    each = turns(senders)
    if all(cell.role == "slots" for cell in cells):
        scale = sum(cell.width for cell in cells) // len(senders)
        bars = [Bar(mark.kind, slots * scale, _sent_texts(mark, [ues] * slots)) for ues, slots in each]
        if all(len(bar.texts[-1]) < bar.width for bar in bars):
            return bars
    if len(cells) > 1 and len(each) > 1:
        return [bar for cell in cells for bar in _sent_bars(mark, [cell])]
    return [_bar(mark, cells, _sent_texts(mark, senders))]


def _sent_texts(mark: Mark, senders: list[Senders]) -> list[str]:
    who = everyone_in(senders)
    how = " in turn" if len(set(senders)) > 1 else " at once" if len(senders[0]) > 1 else ""
    counted = _texts(mark, len(senders))[0]
    return [f"{counted}, UE {who}{how}", f"{mark.kind} UE {who}{how}", f"@{who}{how}", f"@{who}"]


def fault_texts(name: str) -> list[str]:
    return [name, f"{name.count(',') + 1} faults" if "," in name else "fault"]


def _texts(mark: Mark, slots: int) -> list[str]:
    if mark.summed and mark.name:
        return [mark.name]
    match mark.kind:
        case "command":
            return [f"send {mark.name}", f"@{mark.name}"]
        case "lost":
            return [f"{mark.name} lost", "lost"]
        case "data pattern":
            return ["data pattern", "data"]
        case "fault":
            return fault_texts(mark.name)
        case "power report":
            return [mark.kind, "report"]
        case "off" | "pattern":
            return [mark.name]
        case "sounding":
            return ["sounding", "SRS"]
        case "uplink" | "downlink":
            return [mark.kind, f"{mark.kind[0].upper()}L"]
        case "windows":
            return [f"{slots} slots", str(slots)]
    texts = [f"{slots} {mark.kind}", mark.kind] if slots > 1 and not mark.summed else [mark.kind]
    return [f"{texts[0]}, {mark.name}", *texts] if mark.name else texts

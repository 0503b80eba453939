"""Fitting moments into the width: slots as wide as there is room for, long moments folded, gaps as a last resort."""

import bisect
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from testbed.views.timeline.lanes import Moment
from testbed.views.timeline.repeats import Group, Item, first_rounds
from testbed.views.timeline.senders import everyone_in
from testbed.views.timeline.stretches import RUNNING, WAITS
from testbed.views.timeline.words import block_names

_WIDEST_SLOT = 6
_NARROWEST_FOLD, _ROOMY_FOLD, _LONGEST_NAME = 7, 16, 24
_GAP = 3
_NEIGHBOURS, _OPENING_CELLS = 2, 4
BREAK_COLUMNS = 2
"""The end of a fold: the break, and one column after it."""


class Cell(NamedTuple):
    """The columns that stand for the slots from `start` up to `stop`.

    They show a moment to scale (`slots`), cut short (`fold`), or `widened` to name its senders. Or they stand for
    the `rounds` of a repeat after the first, for a `gap` of moments that found no room, or for the `boundary` between
    two blocks.
    """

    role: Literal["slots", "fold", "widened", "rounds", "gap", "boundary"]
    start: int
    stop: int
    width: int = 1
    moment: Moment | None = None
    groups: tuple[Group, ...] = ()
    """Those that it lies in, from the outermost."""


Strip = list[Cell]


def slot_for_slot(moments: Sequence[Moment], block_slots: int, columns: int) -> list[Strip] | None:
    """One strip with nothing left out, if every slot can have a column and the patterns their names."""
    cells, slots = _cells(moments, block_slots), moments[-1].stop - moments[0].start
    slot_width = min((columns - (len(cells) - len(moments))) // slots, _WIDEST_SLOT)
    if slot_width < 1:
        return None
    strip = _sized(cells, slot_width, columns)
    return [strip] if sum(cell.width for cell in strip) <= columns and _names_patterns(strip) else None


def folded(
    items: Sequence[Item], block_slots: int, columns: int, most_strips: int, narrowest_slot: int
) -> list[Strip] | None:
    """As few strips as hold everything, with slots as wide as those allow. None if `most_strips` are too few.

    Slots are never so narrow that the patterns lose their names.
    """
    cells = _cells(items, block_slots)

    def lengths(slot_width: int, fold: int) -> list[int]:
        return [len(strip) for strip in _wrapped(_sized(cells, slot_width, fold), columns)]

    for strips in range(math.ceil(len(cells) / columns), most_strips + 1):
        for slot_width in range(_WIDEST_SLOT, narrowest_slot - 1, -1):
            fold = max(_NARROWEST_FOLD, 3 * slot_width + BREAK_COLUMNS)
            tightest = lengths(slot_width, fold)
            if len(tightest) <= strips:
                if not _names_patterns(_sized(cells, slot_width, fold)):
                    break
                while fold < _ROOMY_FOLD and lengths(slot_width, fold + 1) == tightest:
                    fold += 1
                return _wrapped(_sized(cells, slot_width, fold), columns)
    return None


def abridged(items: Sequence[Item], block_slots: int, columns: int, most_strips: int) -> list[Strip]:
    """Strips that hold what matters most, with gaps for the rest."""
    cells = _cells(items, block_slots)
    order = _by_importance(cells)[: most_strips * columns]

    def keeping(count: int) -> list[Strip]:
        return _wrapped(_sized(_with_gaps(cells, sorted(order[:count])), 1, _NARROWEST_FOLD), columns)

    too_many = bisect.bisect_right(range(len(order) + 1), most_strips, lo=1, key=lambda count: len(keeping(count)))
    return keeping(max(too_many - 1, 1))


def column_slots(strip: Strip) -> list[int]:
    """The first slot that each column stands for."""
    return [cell.start + (cell.stop - cell.start) * k // cell.width for cell in strip for k in range(cell.width)]


def _cells(items: Sequence[Item], block_slots: int) -> list[Cell]:
    def walk(inside: Sequence[Item], groups: tuple[Group, ...]) -> Iterator[Cell]:
        for item in inside:
            opens = item.start == (groups[-1] if groups else items[0]).start
            if item.start % block_slots == 0 and not opens:
                yield Cell("boundary", item.start, item.start, groups=groups)
            if isinstance(item, Moment):
                yield Cell("slots", item.start, item.stop, moment=item, groups=groups)
                continue
            yield from walk(item.body, (*groups, item))
            if item.rounds > 1:
                yield Cell("rounds", item.body[-1].stop, item.stop, _rounds_width(item), None, (*groups, item))

    return list(walk(items, ()))


def _rounds_width(group: Group) -> int:
    """Enough for the count, however little of the first round is in its strip, and for the bracket to name blocks."""
    width = len(f"{group.rounds}×") + (group.stop - group.start == group.rounds)
    if not group.blocks:
        return width
    body = sum(min(moment.stop - moment.start, _NARROWEST_FOLD) for moment in first_rounds(group.body))
    return max(width, len(f"┌{block_names(group)}┐") - body)


def _sized(cells: list[Cell], slot_width: int, fold: int) -> list[Cell]:
    def sized(cell: Cell, moment: Moment) -> Cell:
        width = (cell.stop - cell.start) * slot_width
        senders = len(f"P{everyone_in(moment.senders)}") + 1 if moment.senders else 0
        short = max(fold, min(max(_name_columns(moment), senders), _LONGEST_NAME) + BREAK_COLUMNS)
        if moment.summed or width > short + BREAK_COLUMNS:
            return cell._replace(role="fold", width=short)
        if width < senders:
            return cell._replace(role="widened", width=min(senders, _LONGEST_NAME))
        return cell._replace(width=width)

    return [sized(cell, cell.moment) if cell.moment else cell for cell in cells]


def _name_columns(moment: Moment) -> int:
    """What a fold leaves room for: the name of a fault, the counts of a sum, and the word for a wait of the BS."""
    names = (mark.name for lane, mark in moment.marks.items() if lane == "fault" or mark.summed)
    waits = (WAITS.get(mark.kind, "") for mark in moment.marks.values())
    return max(map(len, [*names, *waits]))


def _names_patterns(cells: list[Cell]) -> bool:
    """Whether, of any two patterns in a row, at least one has room for its name between its neighbours."""
    runs = itertools.groupby(cells, lambda cell: cell.moment and cell.moment.marks["IRS"])
    bars = [(mark, sum(cell.width for cell in run)) for mark, run in runs]
    named = (
        mark.summed or width > len(mark.name) + (before == 1)
        for (_, before), (mark, width) in itertools.pairwise([(None, 0), *bars])
        if mark and mark.kind == "pattern"
    )
    return all(one or other for one, other in itertools.pairwise(named))


def _wrapped(cells: list[Cell], columns: int) -> list[Strip]:
    """A full strip ends at a block's boundary, or else outside a repeat, if that leaves it more than half full."""
    strips: list[Strip] = []
    while cells:
        ends = list(itertools.accumulate(cell.width for cell in cells))
        count = max(bisect.bisect_right(ends, columns), 1)
        if count < len(cells):
            places = [place for place in range(count, 0, -1) if place == count or ends[place - 1] > 0.6 * columns]
            count = min(places, key=lambda place: _groups_cut(cells[place - 1], cells[place]))
        strips.append(cells[:count])
        cells = cells[count:]
    return strips


def _groups_cut(before: Cell, after: Cell) -> int:
    shared = sum(one is other for one, other in zip(before.groups, after.groups, strict=False))
    return shared + (after.role == "rounds") + (before.role == "boundary")


def _by_importance(cells: list[Cell]) -> list[int]:
    """The places of the moments, from the one that would be missed most.

    The first of each kind of thing leads, with its neighbours. The others follow in the order of time, but what comes
    late in a long run without training goes last.
    """
    ranks: dict[int, int] = {}
    firsts: dict[tuple[str, ...], int] = {}
    for between_trainings, run in itertools.groupby(enumerate(cells), lambda placed: _outside_training(placed[1])):
        members = list(run)
        for number, (place, cell) in enumerate(members):
            if cell.role == "boundary":
                firsts.setdefault((cell.role,), place + 1)
            if cell.moment:
                late = between_trainings and number >= _OPENING_CELLS and len(members) > 2 * _OPENING_CELLS
                ranks[place] = _NEIGHBOURS + 1 + late
                for lane, mark in cell.moment.marks.items():
                    firsts.setdefault((lane, mark.kind, mark.name if lane == "fault" else ""), place)
    for first in firsts.values():
        for place in ranks.keys() & range(first - _NEIGHBOURS, first + _NEIGHBOURS + 1):
            ranks[place] = min(ranks[place], abs(place - first))
    return sorted(ranks, key=ranks.__getitem__)


def _outside_training(cell: Cell) -> bool:
    """A block's boundary counts as training, so that the start of each block is seen."""
    return cell.moment.spent in RUNNING if cell.moment else cell.role == "rounds"


def _with_gaps(cells: list[Cell], places: list[int]) -> list[Cell]:
    """The moments at these places, with the boundaries and counts that belong to them, and a gap for all between."""
    kept = set(places)
    for place in places:
        if cells[place - 1].role == "boundary":
            kept.add(place - 1)
        while (place := place + 1) < len(cells) and cells[place].role == "rounds":
            kept.add(place)
    shown: list[Cell] = []
    following = 0
    for place in [*sorted(kept), len(cells)]:
        if place > following and cells[following].start < cells[place - 1].stop:
            first, last = cells[following], cells[place - 1]
            shared = tuple(one for one, other in zip(first.groups, last.groups, strict=False) if one is other)
            shown.append(Cell("gap", first.start, last.stop, _GAP, None, shared))
        shown += cells[place : place + 1]
        following = place + 1
    return shown

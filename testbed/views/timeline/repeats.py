"""Steps that repeat, and blocks that are alike, gathered so that they can be drawn once with their count."""

import itertools
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from testbed.views.timeline.lanes import ON_AIR, TRAINING, Moment

_LONGEST_PERIOD = 128
# What choosing between repeats weighs, roughly in columns.
_WIDEST_MOMENT, _BRACKET, _MID_STEP = 8, 7, 3


@dataclass(frozen=True, eq=False)
class Group:
    """`rounds` equal rounds from `start` up to `stop`, of which `body` is the first.

    A group of whole blocks has their numbers. Any other has the training patterns of all its rounds.
    """

    start: int
    stop: int
    body: "list[Moment | Group]"
    rounds: int
    patterns: tuple[str, ...] = ()
    blocks: range = range(0)

    @property
    def shape(self) -> Hashable:
        return self.rounds, tuple(item.shape for item in self.body)


Item = Moment | Group


def gathered_blocks(blocks: Mapping[int, list[Moment]]) -> list[Item]:
    """The moments of consecutive blocks, by their numbers. One block alone needs no group around it."""
    numbers, moments = list(blocks), list(blocks.values())
    if len(moments) == 1:
        return _gathered_block(moments[0])
    shapes = [tuple(moment.shape for moment in block) for block in moments]
    groups: list[Item] = []
    for first, period, rounds in _repeats(shapes, [10 * _BRACKET] * len(shapes), [True] * len(shapes)):
        last = first + period * rounds - 1
        body = [item for block in moments[first : first + period] for item in _gathered_block(block)]
        span = range(numbers[first], numbers[last] + 1)
        groups.append(Group(body[0].start, moments[last][-1].stop, body, rounds, blocks=span))
    return groups


def first_rounds(items: Sequence[Item]) -> Iterator[Moment]:
    for item in items:
        yield from first_rounds(item.body) if isinstance(item, Group) else [item]


def patterns_in(items: Sequence[Item]) -> tuple[str, ...]:
    """The patterns under which pilots are sent, in the order of their first use. None if a sum hides some."""
    if any(moment.spent == TRAINING for moment in first_rounds(items)):
        return ()
    names: list[str] = []
    for item in items:
        if isinstance(item, Group):
            names += item.patterns
        elif item.spent == "pilot":
            names.append(item.marks["IRS"].name)
    return tuple(dict.fromkeys(names))


def _gathered_block(moments: list[Moment]) -> list[Item]:
    sent = [moment for moment in moments if moment.spent in ON_AIR]
    # A step opens when the last transmission under the pattern before it ends, or with references.
    openings = {one.stop for one, other in itertools.pairwise(sent) if one.marks["IRS"] != other.marks["IRS"]}
    openings |= {moments[0].start, *(moment.start for moment in sent if moment.spent == "reference")}
    return _gathered(list(moments), openings)


def _gathered(items: list[Item], openings: set[int]) -> list[Item]:
    """Repeats within repeats are found by looking again, both inside each group and among the groups."""
    widths = [sum(min(one.stop - one.start, _WIDEST_MOMENT) for one in first_rounds([item])) for item in items]
    shorter: list[Item] = []
    for first, period, rounds in _repeats([item.shape for item in items], widths, [i.start in openings for i in items]):
        if rounds == 1:
            shorter.append(items[first])
        else:
            covered = items[first : first + period * rounds]
            body = _gathered(covered[:period], openings)
            shorter.append(Group(covered[0].start, covered[-1].stop, body, rounds, patterns_in(covered)))
    return _gathered(shorter, openings) if len(shorter) < len(items) else items


def _repeats(shapes: Sequence[Hashable], widths: list[int], opens: list[bool]) -> Iterator[tuple[int, int, int]]:
    """The narrowest way to write a sequence, as runs (first, period, rounds). Runs start where steps open if they can.

    >>> list(_repeats("xababab", [9] * 7, [True] * 7))
    [(0, 1, 1), (1, 2, 3)]
    """
    choices, before = _choices(shapes), [0, *itertools.accumulate(widths)]
    least, best = [0] * (len(shapes) + 1), [(1, 1)] * len(shapes)
    for first in reversed(range(len(shapes))):
        least[first] = widths[first] + least[first + 1]
        for period, rounds in choices[first]:
            own = before[first + period] - before[first] + _BRACKET + _MID_STEP * (not opens[first])
            if (width := own + least[first + period * rounds]) <= least[first]:
                least[first], best[first] = width, (period, rounds)
    first = 0
    while first < len(shapes):
        period, rounds = best[first]
        yield first, period, rounds
        first += period * rounds


def _choices(shapes: Sequence[Hashable]) -> list[list[tuple[int, int]]]:
    """For each position, the (period, rounds) of the repeats that start there and outlast those of shorter periods."""
    known: dict[Hashable, int] = {}
    codes = np.array([known.setdefault(shape, len(known)) for shape in shapes])
    choices: list[list[tuple[int, int]]] = [[] for _ in shapes]
    reach = np.zeros(len(codes), dtype=int)
    for period in range(1, min(len(codes) // 2, _LONGEST_PERIOD) + 1):
        positions = np.arange(len(codes) - period)
        differences = np.where(codes[:-period] == codes[period:], len(positions), positions)
        length = np.minimum.accumulate(differences[::-1])[::-1] - positions + period
        found = np.flatnonzero((length >= 2 * period) & (length > reach[:-period]))
        reach[found] = length[found]
        for first, rounds in zip(found.tolist(), (length[found] // period).tolist(), strict=True):
            choices[first].append((period, rounds))
    return choices

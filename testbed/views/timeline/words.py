"""What a scheme does, in a sentence, and what is written on the brackets."""

import itertools
import textwrap
from collections.abc import Iterator, Sequence

from testbed.views.timeline.repeats import Group, Item, first_rounds, patterns_in


def sentence(items: Sequence[Item], width: int, most_lines: int) -> list[str]:
    """The steps in order, each repeat with its count, as lines. A sentence that is too long loses its middle."""
    phrases = list(_phrases(items))
    for kept in range(min(len(phrases), width), 0, -1):
        last = kept // 3
        told = phrases if kept == len(phrases) else [*phrases[: kept - last], "…", *phrases[len(phrases) - last :]]
        if len(lines := textwrap.wrap(", then ".join(told).replace("then …, then", "…,"), width)) <= most_lines:
            return lines
    return []


def bracket_texts(group: Group) -> list[str]:
    """From the longest. The last of a repeat is its count and one sign."""
    count = [f"{group.rounds} times", f"{group.rounds} ×", f"{group.rounds}×"]
    if not group.blocks:
        return [f"{count[0]}: {_span(group.patterns)}", *count] if len(group.patterns) > 1 else count
    first, last, period = group.blocks[0], group.blocks[-1], len(group.blocks) // group.rounds
    if group.rounds == 1:
        return [f"block {first}"]
    each = "all alike" if period == 1 else f"these {period}, {count[0]}"
    named = [f"blocks {first} to {last}: {each}"]
    if period == 1:
        return [*named, f"{block_names(group)} alike", block_names(group), count[-1]]
    return [*named, f"{block_names(group)}: {count[-1]}", block_names(group), count[-1]]


def block_names(group: Group) -> str:
    """The blocks of a group, in few columns."""
    first, last = group.blocks[0], group.blocks[-1]
    return f"blocks {first}-{last}" if last > first else f"block {first}"


def _phrases(items: Sequence[Item]) -> Iterator[str]:
    """A repeat is told by what its slots are spent on, and what lies between repeats by its patterns."""
    for repeats, run in itertools.groupby(items, lambda item: isinstance(item, Group)):
        if not repeats:
            yield from filter(None, [", ".join(_between(list(run)))])
            continue
        for group in run:
            assert isinstance(group, Group)
            kinds, slots = _kinds(group.body), (group.stop - group.start) // group.rounds
            yield f"{group.rounds} × ({f'{slots} {kinds[0]}' if len(kinds) == 1 else ', '.join(kinds)})"


def _between(items: list[Item]) -> Iterator[str]:
    for kind in _kinds(items):
        if kind == "pilot":
            yield _span(patterns_in(items)).replace("data", "the data pattern")
        elif kind in ("compute", "data"):
            yield kind


def _kinds(items: Sequence[Item]) -> list[str]:
    spent = (moment.spent for moment in first_rounds(items))
    return list(dict.fromkeys("command" if kind == "control" else kind for kind in spent))


def _span(patterns: Sequence[str]) -> str:
    if patterns[0] == "off" and len(patterns) > 2:
        return f"off, {_span(patterns[1:])}"
    return ", ".join(patterns) if len(patterns) <= 2 else f"{patterns[0]} to {patterns[-1]}"

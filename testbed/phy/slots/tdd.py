"""A fixed TDD pattern, as a 5G cell has one. Slots count from the start of the episode."""

import itertools
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from testbed.base.settings import Settings
from testbed.base.text import normalise

Direction = Literal["downlink", "uplink"]
Use = Direction | Literal["guard"]

_Count = Annotated[int, Field(ge=0, le=1000)]
Split = tuple[_Count, _Count, _Count]
"""The downlink, guard and uplink slots of an S."""


class TddPattern(Settings):
    """Which slots are downlink, guard and uplink, in a cycle that repeats through each episode.

    >>> [(use, slots.start, slots.stop) for use, slots in TddPattern().windows(0, 72)]
    [('uplink', 0, 16), ('downlink', 16, 68), ('guard', 68, 70), ('uplink', 70, 72)]
    """

    pattern: str = "DDDSU"
    """Letters: D is downlink, U is uplink, and S is split between them."""
    symbols: int = Field(14, ge=1, le=1000)
    """The slots of one letter."""
    special: Split | tuple[Split, ...] = (10, 2, 2)
    """The downlink, guard and uplink slots of every S; or a list of those, with one for each S."""
    start_slot: Annotated[int, Field(ge=0)] | None = None
    """The slot of the pattern, counted from 0, at which an episode begins; null is its longest uplink window."""

    @field_validator("pattern")
    @classmethod
    def _only_letters(cls, typed: str) -> str:
        letters = re.sub(r"[\s,+-]", "", normalise(typed)).upper()
        if not re.fullmatch(r"[DSU]{1,200}", letters):
            raise ValueError("write 1 to 200 of the letters D, S and U, as in DDDSU")
        return letters

    @model_validator(mode="after")
    def _can_be_used(self) -> Self:
        letters = self.pattern.count("S")
        if letters and len(self.splits) != letters:
            fix = "give one for each S, or a single [downlink, guard, uplink] for all"
            raise ValueError(f"special lists {len(self.splits)} splits, and {self.pattern} has {letters} S: {fix}")
        for split in self.splits if letters else ():
            if sum(split) != self.symbols:
                fix = "give special as [downlink, guard, uplink] slots that do"
                raise ValueError(f"special adds up to {sum(split)}, and must fill {self.symbols} symbols: {fix}")
        for direction in ("downlink", "uplink"):
            if direction not in self.written_uses:
                raise ValueError(f"the pattern has no {direction} slot: add a {direction[0].upper()}")
        if self.start_slot is not None and self.start_slot >= self.period:
            fix = f"use 0 to {self.period - 1}"
            raise ValueError(f"start_slot is {self.start_slot}, and {self.pattern} has {self.period} slots: {fix}")
        return self

    @property
    def splits(self) -> tuple[Split, ...]:
        """The split of each S, in order. The two halves of a dual pattern (3GPP TS 38.213, 11.1) may differ.

        >>> TddPattern(pattern="DDDSUDDSUU", special=[[10, 2, 2], [6, 4, 4]]).splits
        ((10, 2, 2), (6, 4, 4))
        """
        written: tuple[Any, ...] = self.special
        is_shared = bool(written) and isinstance(written[0], int)
        return (written,) * self.pattern.count("S") if is_shared else written

    @cached_property
    def written_uses(self) -> list[Use]:
        """The use of each slot of one cycle, from the first letter on."""
        whole, splits = {"D": (self.symbols, 0, 0), "U": (0, 0, self.symbols)}, iter(self.splits)
        order: tuple[Use, ...] = ("downlink", "guard", "uplink")
        uses: list[Use] = []
        for letter in self.pattern:
            for use, slots in zip(order, whole.get(letter) or next(splits), strict=True):
                uses += [use] * slots
        return uses

    @cached_property
    def _uses(self) -> list[Use]:
        """The use of each slot of one cycle, from the start of an episode on."""
        written = self.written_uses
        start = _longest_uplink_window(written) if self.start_slot is None else self.start_slot
        return written[start:] + written[:start]

    @cached_property
    def _slots(self) -> dict[str, list[int]]:
        return {use: [k for k, own in enumerate(self._uses) if own == use] for use in ("downlink", "guard", "uplink")}

    @cached_property
    def _changes(self) -> list[int]:
        """The slots of two periods whose use is not that of the slot before."""
        return [slot for slot, pair in enumerate(itertools.pairwise(self._uses * 2), 1) if pair[0] != pair[1]]

    @property
    def period(self) -> int:
        return len(self.written_uses)

    def share(self, use: Use) -> float:
        """The fraction of all slots that have this use."""
        return len(self._slots[use]) / self.period

    def count(self, direction: Direction, start: int, stop: int) -> int:
        """How many slots from `start` up to `stop` have this direction."""
        return max(self._before(direction, stop) - self._before(direction, start), 0)

    def nth(self, direction: Direction, start: int, number: int = 0) -> int:
        """The slot of this direction that has `number` others before it, from `start` on."""
        periods, place = divmod(self._before(direction, start) + number, len(self._slots[direction]))
        return periods * self.period + self._slots[direction][place]

    def windows(self, start: int, stop: int) -> Iterator[tuple[Use, range]]:
        """The slots from `start` up to `stop`, cut wherever their use changes."""
        while start < stop:
            place = start % self.period
            end = min(start - place + self._changes[bisect_right(self._changes, place)], stop)
            yield self._uses[place], range(start, end)
            start = end

    def _before(self, direction: Direction, slot: int) -> int:
        periods, place = divmod(slot, self.period)
        return periods * len(self._slots[direction]) + bisect_left(self._slots[direction], place)


def _longest_uplink_window(cycle: list[Use]) -> int:
    """The first slot of the longest uplink window. The slots that follow decide between equal ones.

    So it is the same place in the cycle, whichever letter is written first.
    """
    starts = [slot for slot, use in enumerate(cycle) if use == "uplink" != cycle[slot - 1]]
    # "uplink" is the last of the uses in the alphabet.
    return max(starts, key=lambda start: cycle[start:] + cycle[:start])

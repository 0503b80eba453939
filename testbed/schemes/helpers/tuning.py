"""What the built-in schemes share in saying which of their options are worth trying."""

import math
from collections.abc import Iterator
from typing import Any

from testbed.phy.radio import Radio
from testbed.phy.surface.tiles import tile_count
from testbed.schemes.base import Options
from testbed.schemes.helpers.spending import listed_slots

_LEAST_PERIODS = 4


def periods_in(radio: Radio, slots: float) -> int:
    return max(_LEAST_PERIODS, round(slots / listed_slots(radio, radio.ue.size)))


def share_of(radio: Radio, slots: float) -> Options:
    return {"training_share": round(min(slots / radio.timing.coherence_slots, 1), 4)}


def other_lengths(option: str, length: int) -> Iterator[Options]:
    return ({option: max(round(length * factor), 1)} for factor in (2, 1 / 2, 2**0.5, 2**-0.5))


def other_shares(scheme: Any, radio: Radio) -> Iterator[Options]:
    """Those of its `training_share` that change the number of its patterns."""
    for factor in (2, 1 / 2, 1 / 4):
        change = {"training_share": min(scheme.training_share * factor, 1)}
        if scheme.model_copy(update=change).pattern_count(radio) != scheme.pattern_count(radio):
            yield change


def first_tiles(radio: Radio, most: int) -> list[tuple[int, int]]:
    """Tiles of which there are at most so many: parts of columns, whole columns, and squares.

    Paths tend to spread less in elevation than in azimuth, so tall tiles lose the least.
    """
    tall = _smallest_tile(radio, min(most, -(-radio.irs.size // 4)), tall=True)
    return list(dict.fromkeys([tall, (radio.irs.rows, tall[1]), _smallest_tile(radio, most, tall=False)]))


def other_tiles(radio: Radio, tile: tuple[int, int]) -> Iterator[tuple[int, int]]:
    """Twice and half as many, and as many of another shape."""
    factors = (1, 0.5), (2, 1), (2, 0.5), (1, 2), (0.5, 1), (0.5, 2)
    return (_within(radio, tile[0] * down, tile[1] * across) for down, across in factors)


def _smallest_tile(radio: Radio, most: int, tall: bool) -> tuple[int, int]:
    rows, columns = 1, 1
    while tile_count(*radio.irs, (rows, columns)) > max(most, 1):
        if rows < radio.irs.rows and (tall or rows <= columns or columns >= radio.irs.columns):
            rows *= 2
        else:
            columns *= 2
    return _within(radio, rows, columns)


def _within(radio: Radio, rows: float, columns: float) -> tuple[int, int]:
    return min(math.ceil(rows), radio.irs.rows), min(math.ceil(columns), radio.irs.columns)

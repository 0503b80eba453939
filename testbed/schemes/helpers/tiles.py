"""Tiles of neighbouring elements that share a coefficient."""

import numpy as np

from testbed.phy.types import Integer


def tile_numbers(rows: int, columns: int, tile: tuple[int, int]) -> Integer:
    """The tile of each element of a surface, numbered row by row. Tiles at its edges may be smaller.

    >>> tile_numbers(2, 3, (2, 2))
    array([0, 0, 1, 0, 0, 1])
    """
    down, across = np.arange(rows) // min(tile[0], rows), np.arange(columns) // min(tile[1], columns)
    return np.add.outer(down * (across[-1] + 1), across).ravel()


def tile_count(rows: int, columns: int, tile: tuple[int, int]) -> int:
    return -(-rows // tile[0]) * -(-columns // tile[1])

"""Tiles of neighbouring elements that share a coefficient."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from testbed.phy.arrays import PlanarArray
from testbed.phy.types import Integer


@dataclass(frozen=True)
class Tiling:
    """An array of L elements that is wired to K controls, each with a tile that divides the array.

    >>> columns = Tiling(PlanarArray(2, 3), (2, 1))
    >>> columns.spread(np.array([7, 8, 9])).tolist(), columns.summed(np.arange(6)).tolist()
    ([7, 8, 9, 7, 8, 9], [3, 5, 7])
    """

    elements: PlanarArray
    tile: tuple[int, int] = (1, 1)

    @cached_property
    def controls(self) -> PlanarArray:
        return PlanarArray(-(-self.elements.rows // self.tile[0]), -(-self.elements.columns // self.tile[1]))

    @cached_property
    def has_tiles(self) -> bool:
        return self.tile != (1, 1)

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """Each control's value (..., K) for all its elements: (..., L)."""
        return values.take(self._control_of_element, axis=-1) if self.has_tiles else values

    def summed(self, values: NDArray[Any], axis: int = -1) -> NDArray[Any]:
        """The sums over each tile, along a negative axis of L elements."""
        if not self.has_tiles:
            return values
        before, after = values.shape[:axis], values.shape[axis:][1:]
        (rows, columns), (high, wide) = self.controls, self.tile
        grid = values.reshape(*before, rows, high, columns, wide, *after)
        return grid.sum(axis=(axis - 2, axis)).reshape(*before, -1, *after)

    def correlations(self, of_elements: NDArray[Any]) -> NDArray[Any]:
        """Those of the tiles' sums (K, K), from those of the elements (L, L)."""
        if not self.has_tiles:
            return of_elements
        summed = self.summed(self.summed(of_elements), axis=-2)
        deviations = np.sqrt(np.maximum(summed.diagonal().real, np.finfo(float).tiny))
        return summed / np.outer(deviations, deviations)

    @cached_property
    def members(self) -> Integer:
        """The elements of each control: (K, L / K)."""
        return np.argsort(self._control_of_element, kind="stable").reshape(self.controls.size, -1)

    @cached_property
    def _control_of_element(self) -> Integer:
        return tile_numbers(*self.elements, self.tile)


def tile_numbers(rows: int, columns: int, tile: tuple[int, int]) -> Integer:
    """The tile of each element of a surface, numbered row by row. Tiles at its edges may be smaller.

    >>> tile_numbers(2, 3, (2, 2))
    array([0, 0, 1, 0, 0, 1])
    """
    down, across = np.arange(rows) // min(tile[0], rows), np.arange(columns) // min(tile[1], columns)
    return np.add.outer(down * (across[-1] + 1), across).ravel()


def tile_count(rows: int, columns: int, tile: tuple[int, int]) -> int:
    return -(-rows // tile[0]) * -(-columns // tile[1])

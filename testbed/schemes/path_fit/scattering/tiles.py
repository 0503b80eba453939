"""The tiles as which the scattering fit sees a large surface, since its time grows with the cube of their number."""

import math
from typing import NamedTuple, Self

import numpy as np

from testbed.phy.arrays import PlanarArray
from testbed.phy.types import Complex, Integer
from testbed.schemes.helpers.tiles import tile_numbers

MOST_TILES = 256
"""On CDL, half as many lose 3 points of `perfect`, and more gain nothing."""


class Tiles(NamedTuple):
    """The `array` that the tiles form, and each element's tile. Across a tile, a reflection is taken for a plane wave.

    >>> Tiles.of(PlanarArray(8, 16)).array, Tiles.of(PlanarArray(32, 32)).array
    (PlanarArray(rows=8, columns=16), PlanarArray(rows=8, columns=32))
    """

    array: PlanarArray
    of_elements: Integer

    @classmethod
    def of(cls, surface: PlanarArray) -> Self:
        """The smallest that are few enough. They grow upwards first, as waves spread far less in elevation."""
        height = math.ceil(surface.rows / max(MOST_TILES // surface.columns, 1))
        width = math.ceil(surface.columns / MOST_TILES)
        array = PlanarArray(math.ceil(surface.rows / height), math.ceil(surface.columns / width))
        return cls(array, tile_numbers(*surface, (height, width)))

    def wave(self, surface: PlanarArray, *factors: Complex) -> Complex:
        """The mean plane wave (L,) of a product of factors (F, antennas, L), with the phase 0 at each tile's centre."""
        phases = np.zeros(surface.size)
        for axis, places in enumerate(np.divmod(np.arange(surface.size), surface.columns), start=2):
            lines = [np.moveaxis(factor.reshape(*factor.shape[:2], *surface), axis, -1) for factor in factors]
            steps = math.prod((line[..., :-1].conj() * line[..., 1:]).sum(axis=1) for line in lines)
            phases += np.angle(np.sum(steps)) * (places - self.shared(self.summed(places)))
        return np.exp(1j * phases)

    @property
    def sizes(self) -> Integer:
        return np.bincount(self.of_elements)

    def summed(self, values: np.ndarray) -> np.ndarray:
        """The elements' values (..., L), added up over each tile."""
        order = np.argsort(self.of_elements, kind="stable")
        starts = np.searchsorted(self.of_elements[order], np.arange(self.array.size))
        return np.add.reduceat(values[..., order], starts, axis=-1)

    def shared(self, sums: np.ndarray) -> np.ndarray:
        """Each element's equal part (..., L) of its tile's sum."""
        return (sums / self.sizes)[..., self.of_elements]

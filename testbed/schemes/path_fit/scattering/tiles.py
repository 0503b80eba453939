"""The tiles as which the scattering fit sees a large surface, since its time grows with the cube of their number.

A reflection is taken for a plane wave, its tilt, times a factor that changes little from tile to tile. That factor is
fitted at the tiles' centres and interpolated between them, so a tile need not hold a whole number of elements.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from testbed.phy.arrays import PlanarArray
from testbed.phy.types import Complex, Integer

MOST_TILES = 256
"""On CDL with 1,024 elements, the true channel loses under 1% of its rate by being seen on so many."""


class Tiles(NamedTuple):
    """A `surface`, and the `array` that its tiles form.

    >>> Tiles.of(PlanarArray(8, 16)).array, Tiles.of(PlanarArray(21, 21)).array
    (PlanarArray(rows=8, columns=16), PlanarArray(rows=12, columns=21))
    """

    surface: PlanarArray
    array: PlanarArray

    @classmethod
    def of(cls, surface: PlanarArray) -> Self:
        """The smallest that are few enough. They grow upwards first, as waves spread far less in elevation."""
        columns = min(surface.columns, MOST_TILES)
        return cls(surface, PlanarArray(min(surface.rows, MOST_TILES // columns), columns))

    @property
    def coarse_axes(self) -> list[int]:
        """The axes along which there are fewer tiles than elements: 0 is down, and 1 across."""
        return [axis for axis in (0, 1) if self.array[axis] < self.surface[axis]]

    @property
    def of_elements(self) -> Integer:
        """The tile that holds each element's centre."""
        down, across = ((2 * np.arange(n) + 1) * m // (2 * n) for n, m in zip(self.surface, self.array, strict=True))
        return np.add.outer(down * self.array.columns, across).ravel()

    def wave(self, steps: list[complex]) -> Complex:
        """The plane wave (L,) that turns by the phase of a step from one element to the next, on each coarse axis."""
        places = np.divmod(np.arange(self.surface.size), self.surface.columns)
        turns = (np.angle(step) * places[axis] for axis, step in zip(self.coarse_axes, steps, strict=True))
        return np.exp(1j * sum(turns, np.zeros(self.surface.size)))

    def tilt(self, *factors: Complex) -> Complex:
        """The mean plane wave (L,) of a product of factors (F, antennas, L)."""
        steps = []
        for axis in self.coarse_axes:
            lines = [np.moveaxis(one.reshape(*one.shape[:2], *self.surface), 2 + axis, -1) for one in factors]
            steps.append(np.sum(math.prod((line[..., :-1].conj() * line[..., 1:]).sum(axis=1) for line in lines)))
        return self.wave(steps)

    def interpolated(self, values: Complex) -> Complex:
        """The smoothest values on the elements (..., L) that pass through these at the tiles' centres."""
        return self._resampled(values, self.array, self.surface)

    def sampled(self, values: Complex) -> Complex:
        """The smooth part of the elements' values (..., L), at the tiles' centres. It undoes `interpolated`."""
        return self._resampled(values, self.surface, self.array)

    def _resampled(self, values: Complex, old: PlanarArray, new: PlanarArray) -> Complex:
        """Cut a cosine series short, or pad it with zeros."""
        if old == new:
            return values
        from scipy.fft import dctn, idctn

        leading = values.shape[:-1]
        series = dctn(values.reshape(*leading, *old), axes=(-2, -1), norm="forward")
        resampled: Complex = idctn(series, s=new, axes=(-2, -1), norm="forward")
        return resampled.reshape(*leading, new.size)

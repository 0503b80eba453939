"""Downsamples a large surface to tiles for the scattering fit, whose time grows with the cube of their number.

A reflection is taken for one plane wave, its phase gradient, times a factor that changes little from tile to tile. That
factor is fitted at the tiles' centres and interpolated between them, so a tile may hold a fraction of an element.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from testbed.phy.arrays import PlanarArray
from testbed.phy.types import Complex, Integer

MAX_TILES = 256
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
        """Choose the smallest tiles that are few enough. They grow upwards first: waves spread less in elevation."""
        columns = min(surface.columns, MAX_TILES)
        rows = min(surface.rows, MAX_TILES // columns)
        return cls(surface, PlanarArray(rows, columns))

    @property
    def coarse_axes(self) -> list[int]:
        """The axes along which there are fewer tiles than elements: 0 is vertical, and 1 horizontal."""
        return [axis for axis in (0, 1) if self.array[axis] < self.surface[axis]]

    @property
    def of_elements(self) -> Integer:
        """The tile (L,) that holds each element's centre."""
        rows = _tile_numbers(self.surface.rows, self.array.rows)
        columns = _tile_numbers(self.surface.columns, self.array.columns)
        return np.add.outer(rows * self.array.columns, columns).ravel()

    def plane_wave(self, steps: list[complex]) -> Complex:
        """Build the wave (L,) whose phase advances by that of a step between neighbours, on each coarse axis."""
        positions = np.divmod(np.arange(self.surface.size), self.surface.columns)
        phases = np.zeros(self.surface.size)
        for axis, step in zip(self.coarse_axes, steps, strict=True):
            phases += np.angle(step) * positions[axis]
        return np.exp(1j * phases)

    def phase_gradient(self, *factors: Complex) -> Complex:
        """Find the mean plane wave (L,) of a product of factors (F, antennas, L), from neighbours' correlation."""
        steps: list[Any] = []
        for axis in self.coarse_axes:
            correlations = (self._neighbour_correlation(factor, axis) for factor in factors)
            steps.append(np.sum(math.prod(correlations)))
        return self.plane_wave(steps)

    def interpolate(self, values: Complex) -> Complex:
        """Find the smoothest values on the elements (..., L) that pass through these at the tiles' centres."""
        return _resample(values, self.array, self.surface)

    def downsample(self, values: Complex) -> Complex:
        """Take the smooth part of the elements' values (..., L) at the tiles' centres. It undoes `interpolate`."""
        return _resample(values, self.surface, self.array)

    def _neighbour_correlation(self, values: Complex, axis: int) -> Complex:
        """Correlate each element of (F, antennas, L) with the next along an axis, over the antennas."""
        on_surface = values.reshape(*values.shape[:2], *self.surface)
        lines = np.moveaxis(on_surface, 2 + axis, -1)
        return (lines[..., :-1].conj() * lines[..., 1:]).sum(axis=1)


def _tile_numbers(elements: int, tiles: int) -> Integer:
    """Number the tile that holds each element's centre, along one axis."""
    return (2 * np.arange(elements) + 1) * tiles // (2 * elements)


def _resample(values: Complex, old: PlanarArray, new: PlanarArray) -> Complex:
    """Resample by truncating the DCT, or padding it with zeros."""
    if old == new:
        return values
    from scipy.fft import dctn, idctn

    leading = values.shape[:-1]
    series = dctn(values.reshape(*leading, *old), axes=(-2, -1), norm="forward")
    resampled: Complex = idctn(series, s=new, axes=(-2, -1), norm="forward")
    return resampled.reshape(*leading, new.size)

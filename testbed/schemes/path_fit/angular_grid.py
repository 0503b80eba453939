"""A planar array's steering vectors, and the oversampled grid of directions that the fits search."""

from functools import cached_property, lru_cache

import numpy as np

from testbed.phy.arrays import PlanarArray
from testbed.phy.types import Complex, Real

OVERSAMPLING = 2
"""Points of the grid for each element along an axis."""
_SMALLEST_WEIGHT = 1e-12
"""A window's tails are cut below this, since single precision is slow on tiny numbers."""


class ArrayGrid:
    """The angular dictionary of a planar array: G `directions` (G, 2), of which the first is broadside.

    A direction is a vertical and a horizontal spatial frequency, in radians per element. The phase centre is the
    middle of the array, which keeps a path's gain and its direction nearly independent in a fit.
    """

    def __init__(self, array: PlanarArray) -> None:
        self.array = array
        self.elements = array.size
        rows = np.arange(array.rows) - (array.rows - 1) / 2
        columns = np.arange(array.columns) - (array.columns - 1) / 2
        vertical_points, horizontal_points = grid_shape(array)
        vertical = np.linspace(0, 2 * np.pi, vertical_points, endpoint=False)
        horizontal = np.linspace(0, 2 * np.pi, horizontal_points, endpoint=False)

        self.directions = _all_pairs(vertical, horizontal)
        self._exponents = 1j * np.hstack([np.outer([1, 0], rows), np.outer([0, 1], columns)])
        factors = np.vstack([np.ones(self.elements), 1j * _all_pairs(rows, columns).T])
        self._derivative_factors = single_precision(factors[:, None, :])
        self._vertical_dft = single_precision(np.exp(1j * np.outer(vertical, rows)))
        self._horizontal_dft = single_precision(np.exp(1j * np.outer(horizontal, columns)))

    def steering_vectors(self, directions: Real) -> Complex:
        """Return unit-modulus steering vectors (P, elements) for the directions (P, 2)."""
        along_axes = np.exp(directions @ self._exponents)
        vertical = along_axes[:, : self.array.rows, None]
        horizontal = along_axes[:, None, self.array.rows :]
        return (vertical * horizontal).reshape(-1, self.elements)

    @cached_property
    def dictionary(self) -> Complex:
        """The steering vectors (G, elements) of the whole grid."""
        return single_precision(self.steering_vectors(self.directions))

    def with_derivatives(self, steering_vectors: Complex) -> Complex:
        """Stack steering vectors (P, elements) and their derivatives by the two frequencies: (3, P, elements)."""
        return self._derivative_factors * single_precision(steering_vectors)

    def to_beamspace(self, columns: Complex) -> Complex:
        """Compute `dictionary @ columns` for columns (..., elements, T), one axis at a time."""
        leading = columns.shape[:-2]
        array_shape = (*leading, *self.array, -1)
        halfway = self._horizontal_dft @ single_precision(columns).reshape(array_shape)
        on_grid = self._vertical_dft @ halfway.reshape(*leading, self.array.rows, -1)
        return on_grid.reshape(*leading, len(self.directions), -1)

    def from_beamspace(self, gains: Complex) -> Complex:
        """Compute `gains @ dictionary` for gains (T, G), one axis at a time."""
        count = len(gains)
        on_grid = single_precision(gains).reshape(count, len(self._vertical_dft), -1)
        on_array = self._vertical_dft.T @ on_grid @ self._horizontal_dft
        return on_array.reshape(count, -1)

    def smooth(self, powers: Real, widths: tuple[float, float]) -> Real:
        """Convolve powers (..., G) with a Gaussian window, whose deviation along each axis is so many beam widths."""
        vertical = _gaussian_window(len(self._vertical_dft), widths[0])
        horizontal = _gaussian_window(len(self._horizontal_dft), widths[1])
        on_grid = powers.reshape(-1, len(vertical), len(horizontal))
        return (vertical @ on_grid @ horizontal).reshape(powers.shape)


angular_grid = lru_cache(maxsize=8)(ArrayGrid)


def grid_shape(array: PlanarArray) -> tuple[int, ...]:
    """Count the grid's points along each axis. An axis of one element has one."""
    return tuple(OVERSAMPLING * count if count > 1 else 1 for count in array)


def single_precision(values: Complex) -> Complex:
    """Convert to single precision, which is enough to choose a grid point or a step. Predictions stay in double."""
    return np.ascontiguousarray(values, dtype=np.complex64)


@lru_cache(maxsize=32)
def _gaussian_window(points: int, width: float) -> Real:
    """Build the circulant matrix that smooths one axis of the grid."""
    indices = np.arange(points)
    steps = abs(np.subtract.outer(indices, indices))
    distances = np.minimum(steps, points - steps)
    window = np.exp(-0.5 * (distances / (OVERSAMPLING * width)) ** 2)
    return np.where(window > _SMALLEST_WEIGHT, window, 0).astype(np.float32)


def _all_pairs(first: Real, second: Real) -> Real:
    slow = np.repeat(first, len(second))
    fast = np.tile(second, len(first))
    return np.column_stack([slow, fast])

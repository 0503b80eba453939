"""A link as a sum of plane waves between two planar arrays."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from testbed.phy.arrays import PlanarArray
from testbed.phy.types import Complex, Integer, Real

OVERSAMPLING = 2
"""Points of the search grid for each element along an axis."""
_FAINTEST = 1e-12


class Aperture:
    """A planar array with its phase centre in the middle, and a coarse grid of directions.

    A direction is a vertical and a horizontal spatial frequency, in radians per element. Measuring phase from the
    middle keeps a path's gain and its direction nearly independent in a fit.
    """

    def __init__(self, array: PlanarArray) -> None:
        self.array = array
        self.size = array.size
        offsets = [np.arange(count) - (count - 1) / 2 for count in array]
        axes = [np.linspace(0, 2 * np.pi, OVERSAMPLING * count if count > 1 else 1, endpoint=False) for count in array]
        self.grid = _pairs(*axes)
        self._exponents = 1j * np.hstack([np.outer([1, 0], offsets[0]), np.outer([0, 1], offsets[1])])
        self._slopes = single(np.vstack([np.ones(self.size), 1j * _pairs(*offsets).T])[:, None, :])
        self._down, self._across = (
            np.exp(1j * np.outer(axis, offset)).astype(np.complex64) for axis, offset in zip(axes, offsets, strict=True)
        )

    def responses(self, directions: Real) -> Complex:
        """A row of unit-modulus entries for each direction in (P, 2)."""
        along_axes, rows = np.exp(directions @ self._exponents), self.array.rows
        return (along_axes[:, :rows, None] * along_axes[:, None, rows:]).reshape(-1, self.size)

    @cached_property
    def grid_responses(self) -> Complex:
        return single(self.responses(self.grid))

    def with_slopes(self, responses: Complex) -> Complex:
        """Responses (P, size) and their derivatives by the two frequencies: (3, P, size), in single precision."""
        return self._slopes * single(responses)

    def scan(self, columns: Complex) -> Complex:
        """`responses(grid) @ columns` for columns (..., size, T), in single precision and one axis at a time."""
        leading = columns.shape[:-2]
        half = self._across @ single(columns).reshape(*leading, *self.array, -1)
        return (self._down @ half.reshape(*leading, self.array.rows, -1)).reshape(*leading, len(self.grid), -1)

    def superposed(self, gains: Complex) -> Complex:
        """`gains @ responses(grid)` for gains (T, G), in the same way."""
        on_grid = single(gains).reshape(len(gains), len(self._down), -1)
        return (self._down.T @ on_grid @ self._across).reshape(len(gains), -1)

    def blurred(self, powers: Real, widths: tuple[float, float]) -> Real:
        """Powers (..., G) under a Gaussian window, whose deviation along each axis is so many beam widths."""
        down, across = map(_window, (len(self._down), len(self._across)), widths)
        return (down @ powers.reshape(-1, len(down), len(across)) @ across).reshape(powers.shape)


aperture = lru_cache(maxsize=8)(Aperture)


def single(values: Complex) -> Complex:
    """In single precision, which is enough to choose a grid point or a step. Predictions stay in double."""
    return np.ascontiguousarray(values, dtype=np.complex64)


@lru_cache(maxsize=32)
def _window(count: int, width: float) -> Real:
    """The matrix that blurs one axis of the grid, which wraps around."""
    steps = abs(np.subtract.outer(np.arange(count), np.arange(count)))
    window = np.exp(-0.5 * (np.minimum(steps, count - steps) / (OVERSAMPLING * width)) ** 2)
    # Single precision is slow on the tiny numbers of the tails.
    return np.where(window > _FAINTEST, window, 0).astype(np.float32)


def _pairs(first: Real, second: Real) -> Real:
    return np.column_stack([np.repeat(first, len(second)), np.tile(second, len(first))])


@dataclass(frozen=True, eq=False)
class Paths:
    """On subband f, the sum over p of gains[f, p] a_p b_p^T, with responses a_p at the receiver and b_p at the sender.

    `directions` is (P, 4), for all subbands: the receiver's two spatial frequencies, then the sender's. Paths that may
    move have a fifth column, their Doppler shift.
    """

    receiver: Aperture
    sender: Aperture
    gains: Complex
    directions: Real

    @classmethod
    def none(cls, receiver: PlanarArray, sender: PlanarArray, subbands: int, moving: bool = False) -> Self:
        gains = np.zeros((subbands, 0), dtype=complex)
        return cls(aperture(receiver), aperture(sender), gains, np.zeros((0, 4 + moving)))

    def __len__(self) -> int:
        return len(self.directions)

    @property
    def derivatives(self) -> int:
        """How many complex derivatives a path has: by its gain, and by each frequency."""
        return 1 + self.directions.shape[1]

    @cached_property
    def arrivals(self) -> Complex:
        return self.receiver.responses(self.directions[:, :2])

    @cached_property
    def departures(self) -> Complex:
        return self.sender.responses(self.directions[:, 2:4])

    @property
    def arriving(self) -> Complex:
        """Each path's response at the receiver times its gain: (F, P, receivers)."""
        return self.arrivals * self.gains[:, :, None]

    @property
    def matrix(self) -> Complex:
        """(F, receivers, senders)."""
        return self.arriving.swapaxes(1, 2) @ self.departures

    def times(self, columns: Complex) -> Complex:
        """`matrix @ columns`, without forming the matrix."""
        return self.arriving.swapaxes(1, 2) @ (self.departures @ columns)

    def plus(self, gains: Complex, direction: Real) -> "Paths":
        """With one more path, which has the gains (F,) and stands still."""
        directions = np.vstack([self.directions, np.append(direction, 0)[: self.directions.shape[1]]])
        return Paths(self.receiver, self.sender, np.column_stack([self.gains, gains]), directions)

    def only(self, kept: Integer, gains: Complex) -> "Paths":
        """The paths numbered in `kept`, with new gains."""
        return Paths(self.receiver, self.sender, gains, self.directions[kept])

    def moved(self, step: Real) -> "Paths":
        """After a step (F, derivatives + 1, P): the gains' real and imaginary parts, then the shared frequencies."""
        gains = self.gains + step[:, 0] + 1j * step[:, 1]
        return Paths(self.receiver, self.sender, gains, self.directions + step[0, 2:].T)

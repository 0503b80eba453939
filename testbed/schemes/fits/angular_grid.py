"""An array's responses at evenly spaced spatial frequencies, and sums over them that need no matrix of them all."""

import math
from typing import NamedTuple

import numpy as np

from testbed.phy.arrays import PlanarArray
from testbed.phy.types import Complex, Integer, Real


class AngularGrid(NamedTuple):
    """`oversampling` points for each antenna along each axis of an array, numbered row by row."""

    array: PlanarArray
    oversampling: int

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = (self.oversampling * side if side > 1 else 1 for side in self.array)
        return rows, columns

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def responses(self, points: Integer | None = None) -> Complex:
        """The responses of unit norm (antennas, P) at P points, or at all of them."""
        places = np.divmod(np.arange(self.size) if points is None else points, self.shape[1])
        vertical, horizontal = (
            np.exp(2j * np.pi * np.outer(np.arange(side), place) / count) / side**0.5
            for side, place, count in zip(self.array, places, self.shape, strict=True)
        )
        return (vertical[:, None] * horizontal).reshape(self.array.size, -1)

    def powers(self, rows: Complex) -> Real:
        """The sum over k of |rows[p, k] . response|^2 at every point: (P, K, antennas) gives (P, points).

        Along an axis of S antennas, that sum is a trigonometric polynomial of degree S - 1, which 2 S points determine.
        So the K rows are transformed on that coarser grid, and only their sum is interpolated.

        >>> AngularGrid(PlanarArray(1, 2), 4).powers(np.array([[[1, -1]]])).round(1) + 0
        array([[0. , 0.3, 1. , 1.7, 2. , 1.7, 1. , 0.3]])
        """
        coarse = AngularGrid(self.array, min(self.oversampling, 2)).shape
        sums = np.fft.ifft2(rows.reshape(*rows.shape[:2], *self.array), coarse, norm="forward")
        powers = (sums.real**2 + sums.imag**2).sum(axis=1) / self.array.size
        for axis, known, wanted in zip((1, 2), coarse, self.shape, strict=True):
            if wanted > known:
                lags = np.fft.rfft(powers, axis=axis, norm="forward")
                powers = np.fft.irfft(lags, wanted, axis=axis, norm="forward")
        return np.maximum(powers, 0).reshape(len(rows), -1)

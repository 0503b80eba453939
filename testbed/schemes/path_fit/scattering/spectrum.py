"""A vector over the surface as Gaussian waves from all directions, whose powers are learnt from the pilots.

The prior is v = sum over g of c_g a_g, with the responses a_g of a grid of directions and independent gains c_g of
variance p_g. Learning the powers p is sparse Bayesian learning. It needs no count of paths, so it suits clusters.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from testbed.phy.arrays import PlanarArray
from testbed.phy.types import Complex, Real
from testbed.schemes.path_fit.waves.paths import OVERSAMPLING, aperture, single

_BLUR = 0.6
"""Evidence is pooled over neighbouring directions with a Gaussian window of this many beam widths."""
_FLOOR = 1e-3
"""The share of a vector's power that stays spread over all directions, so that none is given up for good."""
_USES_TO_INVERT = 3
"""Inverting a covariance takes about as long as it saves in two solves."""


class Posterior(NamedTuple):
    """The mean of v (L,), and for each direction the evidence that the pilots hold and that its power predicts."""

    mean: Complex
    found: Real
    expected: Real


class Spectrum:
    """Inference on one planar array. Powers are (..., G), for G directions of which the first is broadside."""

    def __init__(self, array: PlanarArray) -> None:
        self._array = array
        self._shape = tuple(OVERSAMPLING * count if count > 1 else 1 for count in array)
        self.size = self._shape[0] * self._shape[1]
        # A covariance depends only on the offset between two elements, so it is a table of the powers' DFT.
        down, across = (np.subtract.outer(at, at) for at in np.divmod(np.arange(array.size), array.columns))
        self._offsets = np.ravel_multi_index((down, across), self._shape, mode="wrap")
        self._by_offset = np.argsort(self._offsets, axis=None, kind="stable")
        self._present, self._starts = np.unique(self._offsets.ravel()[self._by_offset], return_index=True)

    def covariance(self, powers: Real) -> Complex:
        """The prior covariances C (..., L, L) of vectors with the powers (..., G)."""
        tables = np.fft.ifft2(powers.reshape(-1, *self._shape), norm="forward")
        return single(tables).reshape(powers.shape).take(self._offsets, axis=-1)

    def posterior(
        self, covariance: Complex, gram: Complex, matched: Complex, expected: Real | None = None
    ) -> Posterior:
        """For pilots y = J v + unit noise, given as `gram` = J^H J and `matched` = J^H y.

        With the prior covariance C and K = (I + J^H J C)^-1, the mean is C K J^H y. A direction has found
        |a^H K J^H y|^2, and would on average find a^H K J^H J a if the powers were right. That last takes
        over half of the time, so it may be given as `expected`, from pilots that are much like these.
        """
        if expected is None:
            solved = _solved(covariance, gram, np.column_stack([gram, matched]))
            whitened, expected = solved[:, -1], self._along_directions(solved[:, :-1])
        else:
            whitened = _solved(covariance, gram, matched)
        found = abs(np.fft.fft2(whitened.reshape(self._array), self._shape).ravel()) ** 2
        return Posterior(covariance @ whitened, found, expected)

    def learnt(self, powers: Real, posteriors: list[list[Posterior]], shared: float) -> Real:
        """The next powers (K, G) of a link's K vectors, from their posteriors on each of some subbands.

        The share `shared` of each vector's powers follows their common shape.
        """
        found = np.mean([[one.found for one in subband] for subband in posteriors], axis=0)
        expected = np.mean([[one.expected for one in subband] for subband in posteriors], axis=0)
        own = powers * self._blurred(powers * found) / (self._blurred(powers * expected) + 1e-30)
        totals, measured = own.sum(axis=1, keepdims=True) + 1e-30, (powers * expected).sum(axis=1) + 1e-30
        common = measured @ (own / totals) / measured.sum()
        return (1 - shared) * own + totals * (shared * common + _FLOOR / self.size)

    def _along_directions(self, matrix: Complex) -> Real:
        """a^H matrix a for each direction, kept above 0."""
        sums = np.zeros(self.size, dtype=complex)
        sums[self._present] = np.add.reduceat(matrix.ravel()[self._by_offset], self._starts)
        values = np.fft.fft2(sums.reshape(self._shape)).real.ravel()
        return np.maximum(values, 1e-6 * abs(values).max() + 1e-30)

    def _blurred(self, values: Real) -> Real:
        return aperture(self._array).blurred(values, (_BLUR, _BLUR))


def mean_solver(covariance: Complex, uses: int) -> Callable[[Complex, Complex], Complex]:
    """The function from `gram` and `matched` to the mean of `Spectrum.posterior`, for a prior that serves `uses` times.

    The mean is also (C^-1 + J^H J)^-1 J^H y. Once C is inverted, that takes under half of the time.
    """
    from scipy.linalg.lapack import cposv, cpotrf, cpotri

    def general(gram: Complex, matched: Complex) -> Complex:
        return covariance @ _solved(covariance, gram, matched)

    if uses < _USES_TO_INVERT:
        return general
    factor, is_singular = cpotrf(covariance)
    if is_singular:
        return general
    upper_inverse = cpotri(factor)[0]

    def by_inverse(gram: Complex, matched: Complex) -> Complex:
        _, mean, is_spoilt_by_rounding = cposv(upper_inverse + gram, matched, overwrite_a=True)
        return general(gram, matched) if is_spoilt_by_rounding else mean

    return by_inverse


def _solved(covariance: Complex, gram: Complex, columns: Complex) -> Complex:
    """(I + gram covariance)^-1 columns, in single precision.

    It solves the transposed equations from the right. That needs no copies in Fortran's order, and is a fifth quicker.
    """
    from scipy.linalg.blas import ctrsm
    from scipy.linalg.lapack import cgetrf, claswp

    system = single(gram) @ covariance
    system.flat[:: len(system) + 1] += 1
    factors, pivots, _ = cgetrf(system.T, overwrite_a=True)
    rows = ctrsm(1, factors, columns.reshape(len(columns), -1).T, side=1)
    rows = ctrsm(1, factors, rows, side=1, lower=True, diag=True, overwrite_b=True)
    order = claswp(np.arange(len(system))[:, None], pivots, inc=-1).real.astype(int).ravel()
    solved: Complex = rows.T[order].reshape(columns.shape)
    return solved

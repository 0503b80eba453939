"""Sparse Bayesian learning of the angular power spectrum of a vector over the surface.

The prior is v = sum over g of c_g a_g, with the steering vectors a_g of a grid and independent Gaussian gains c_g of
variance p_g. Learning the powers p needs no count of paths, so it suits clusters.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from testbed.phy.arrays import PlanarArray
from testbed.phy.types import Complex, Real
from testbed.schemes.path_fit.angular_grid import angular_grid, grid_shape, single_precision

_SMOOTHING_WIDTH = 0.6
"""Neighbouring directions are pooled with a Gaussian window of this many beam widths."""
_FLOOR_SHARE = 1e-3
"""The share of a vector's power that stays spread over all directions, so that none is given up for good."""
_USES_TO_INVERT = 3
"""Inverting a covariance takes about as long as it saves in two solves."""
_TINY = 1e-30


class ModePosterior(NamedTuple):
    """The posterior mean of v (L,), and each direction's energy (G,) as measured and as the prior expects it."""

    mean: Complex
    measured: Real
    expected: Real


class AngularSpectrum:
    """Inference on one planar array. Powers are (..., G), for G directions of which the first is broadside."""

    def __init__(self, array: PlanarArray) -> None:
        self._array = array
        self._shape = grid_shape(array)
        self.size = self._shape[0] * self._shape[1]
        # A covariance depends only on the lag between two elements, so it is looked up in the powers' DFT.
        rows, columns = np.divmod(np.arange(array.size), array.columns)
        row_lags = np.subtract.outer(rows, rows)
        column_lags = np.subtract.outer(columns, columns)
        self._lags = np.ravel_multi_index((row_lags, column_lags), self._shape, mode="wrap")
        self._lag_order = np.argsort(self._lags, axis=None, kind="stable")
        sorted_lags = self._lags.ravel()[self._lag_order]
        self._distinct_lags, self._lag_starts = np.unique(sorted_lags, return_index=True)

    def covariance(self, powers: Real) -> Complex:
        """Build the prior covariances C (..., L, L) of vectors with the powers (..., G)."""
        by_lag = np.fft.ifft2(powers.reshape(-1, *self._shape), norm="forward")
        return single_precision(by_lag).reshape(powers.shape).take(self._lags, axis=-1)

    def posterior(
        self,
        covariance: Complex,
        gram: Complex,
        matched: Complex,
        expected: Real | None = None,
    ) -> ModePosterior:
        """Infer v from pilots y = J v + unit noise, given as `gram` = J^H J and `matched` = J^H y.

        With the prior covariance C and K = (I + J^H J C)^-1, the mean is C K J^H y. A direction's measured energy is
        |a^H K J^H y|^2, whose mean would be a^H K J^H J a if the powers were right. That last takes over half of the
        time, so it may be given as `expected`, from pilots that are much like these.
        """
        if expected is None:
            solved = _solve(covariance, gram, np.column_stack([gram, matched]))
            whitened = solved[:, -1]
            expected = self._quadratic_forms(solved[:, :-1])
        else:
            whitened = _solve(covariance, gram, matched)
        beamspace = np.fft.fft2(whitened.reshape(self._array), self._shape)
        measured = abs(beamspace.ravel()) ** 2
        return ModePosterior(covariance @ whitened, measured, expected)

    def updated_powers(self, powers: Real, posteriors: list[list[ModePosterior]], shared: float) -> Real:
        """Take one learning step on the powers (K, G) of a hop's K vectors, from their posteriors on some subbands.

        The share `shared` of each vector's powers follows their common shape.
        """
        measured_by_subband = []
        expected_by_subband = []
        for of_subband in posteriors:
            measured_by_subband.append([mode.measured for mode in of_subband])
            expected_by_subband.append([mode.expected for mode in of_subband])
        measured = powers * np.mean(measured_by_subband, axis=0)
        expected = powers * np.mean(expected_by_subband, axis=0)

        own = powers * self._smooth(measured) / (self._smooth(expected) + _TINY)
        totals = own.sum(axis=1, keepdims=True) + _TINY
        weights = expected.sum(axis=1) + _TINY
        common = weights @ (own / totals) / weights.sum()
        return (1 - shared) * own + totals * (shared * common + _FLOOR_SHARE / self.size)

    def _quadratic_forms(self, matrix: Complex) -> Real:
        """Compute a^H matrix a for each direction, kept above 0."""
        by_lag = np.zeros(self.size, dtype=complex)
        entries = matrix.ravel()[self._lag_order]
        by_lag[self._distinct_lags] = np.add.reduceat(entries, self._lag_starts)
        values = np.fft.fft2(by_lag.reshape(self._shape)).real.ravel()
        return np.maximum(values, 1e-6 * abs(values).max() + _TINY)

    def _smooth(self, values: Real) -> Real:
        return angular_grid(self._array).smooth(values, (_SMOOTHING_WIDTH, _SMOOTHING_WIDTH))


def mean_solver(covariance: Complex, uses: int) -> Callable[[Complex, Complex], Complex]:
    """Return a function from `gram` and `matched` to the posterior mean, for a prior that serves `uses` times.

    The mean is also (C^-1 + J^H J)^-1 J^H y. Once C is inverted, that takes under half of the time.
    """
    from scipy.linalg.lapack import cposv, cpotrf, cpotri

    def general(gram: Complex, matched: Complex) -> Complex:
        return covariance @ _solve(covariance, gram, matched)

    if uses < _USES_TO_INVERT:
        return general
    factor, is_singular = cpotrf(covariance)
    if is_singular:
        return general
    upper_inverse = cpotri(factor)[0]

    def by_inverse(gram: Complex, matched: Complex) -> Complex:
        _, mean, is_indefinite = cposv(upper_inverse + gram, matched, overwrite_a=True)
        return general(gram, matched) if is_indefinite else mean

    return by_inverse


def _solve(covariance: Complex, gram: Complex, columns: Complex) -> Complex:
    """Compute (I + gram covariance)^-1 columns by LU decomposition, in single precision.

    It solves the transposed equations from the right. That needs no copies in Fortran's order, and is a fifth quicker.
    """
    from scipy.linalg.blas import ctrsm
    from scipy.linalg.lapack import cgetrf, claswp

    system = single_precision(gram) @ covariance
    size = len(system)
    system.flat[:: size + 1] += 1
    factors, pivots, _ = cgetrf(system.T, overwrite_a=True)
    rows = ctrsm(1, factors, columns.reshape(size, -1).T, side=1)
    rows = ctrsm(1, factors, rows, side=1, lower=True, diag=True, overwrite_b=True)
    permuted = claswp(np.arange(size)[:, None], pivots, inc=-1)
    order = permuted.real.astype(int).ravel()
    solved: Complex = rows.T[order].reshape(columns.shape)
    return solved

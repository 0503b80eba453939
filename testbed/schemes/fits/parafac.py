"""Alternating least squares for the surface's two links, adapted from de Araujo and de Almeida (arXiv 2001.06554)."""

import numpy as np
from pydantic import Field

from testbed.base.component import PlotStyle
from testbed.phy.denoising import signal_powers
from testbed.phy.linalg import combine, energy, hermitian, leading_factors, outer
from testbed.phy.radio import Radio
from testbed.phy.types import COMPLEX_BYTES, Complex
from testbed.schemes.fits.cascade_fit import CascadeFit
from testbed.schemes.helpers.spending import affordable, listed_slots
from testbed.schemes.link import Link

_LEAST_RIDGE = 1e-11
_SQUARE_COPIES = 10
"""The L x L matrices of an iteration, and the orthogonal patterns with their inverse."""
_LEAST_PERIODS = 4
_USUAL_SHARE = 1 / 16


class Parafac(CascadeFit):
    """Alternating least squares for the surface's two links, which needs fewer periods than there are elements.

    The periods form the PARAFAC tensor Y_q = H_IB diag(X[q]) H_UI + noise, of shape (Q, N, M). Each iteration minimises

        sum over q of |Y_q - H_IB diag(X[q]) H_UI|^2 + lambda (|H_IB|^2 + |H_UI|^2)

    over H_IB (N, L) and then over H_UI (L, M), where lambda is the noise variance over the mean power of their entries.
    The fit is confined to the directions at the BS and the UE that stand above the noise. It takes Q M pilots and
    one period under the data pattern. Adapted from de Araujo and de Almeida, arXiv 2001.06554.

    >>> import testbed
    >>> noiseless = {"blocks": 1, "pilot_power_dbm": 300}
    >>> (row,) = testbed.run(noiseless | {"schemes": [{"name": "parafac", "periods": 9}]}).rows()
    >>> row["pilot_slots"], row["nmse_db"] < -150
    (40, True)
    """

    name = "parafac"
    display_name = "PARAFAC"
    plot_style = PlotStyle("#994455", "$p$", "dashdot")

    iterations: int = Field(15, ge=1, le=100_000)
    """The most iterations."""
    tolerance: float = Field(1e-6, ge=0)
    """Stop when an iteration changes the cascade by less than this share of its energy."""

    def default_periods(self, radio: Radio) -> int:
        """L + 1 periods determine the cascade. Short of that the rate grows slowly, so only a small share pays."""
        fitting = affordable(radio, _USUAL_SHARE, listed_slots(radio, radio.ue.size))
        return min(radio.irs.size + 1, max(_LEAST_PERIODS, fitting))

    def memory_bytes(self, radio: Radio) -> int:
        side = max(radio.irs.size, self.pattern_count(radio))
        return super().memory_bytes(radio) + COMPLEX_BYTES * _SQUARE_COPIES * side**2

    def fit(self, link: Link, patterns: Complex, observed: Complex, noise: float) -> Complex:
        return np.array([self._fit_subband(patterns, of_subband, noise) for of_subband in observed])

    def _fit_subband(self, patterns: Complex, observed: Complex, noise: float) -> Complex:
        bs, ue = (_signal_subspace(np.moveaxis(observed, axis, 0), noise) for axis in (1, 2))
        core = hermitian(bs) @ observed @ ue.conj()
        power = max(energy(core) / core.size, noise)
        return power**0.5 * bs @ self._alternate(patterns, core / power**0.5, noise / power) @ ue.T

    def _alternate(self, patterns: Complex, observed: Complex, noise: float) -> Complex:
        """The cascade (L, A, B) of periods (Q, A, B) with unit power, from the start that least squares gives."""
        elements = patterns.shape[1]
        gram, matched = hermitian(patterns) @ patterns, combine(hermitian(patterns), observed)
        # An entry of the cascade has the power 1 / L, and one of either link the root of that.
        ridge = max(noise * elements**0.5, _LEAST_RIDGE) * np.eye(elements)
        cascade = combine(np.linalg.inv(gram + ridge * elements**0.5), matched)
        rows = _balanced_rows(cascade)
        moment: Complex = rows.conj() @ rows.T
        for _ in range(self.iterations):
            columns, moment = _fit_link(gram * moment + ridge, matched, rows, noise)
            rows, moment = _fit_link(gram * moment + ridge, matched.swapaxes(1, 2), columns, noise)
            last, cascade = cascade, outer(columns, rows)
            if energy(cascade - last) <= self.tolerance * energy(cascade):
                break
        return cascade


def _signal_subspace(observed: Complex, noise: float) -> Complex:
    """An orthonormal basis of the first axis's directions that stand above the noise, with at least one column."""
    flat = observed.reshape(len(observed), -1)
    left, values, _ = np.linalg.svd(flat, full_matrices=False)
    return left[:, : max(1, np.count_nonzero(signal_powers(values, flat.shape, noise)))]


def _fit_link(normal: Complex, matched: Complex, other: Complex, noise: float) -> tuple[Complex, Complex]:
    """One link F (L, A), from the normal matrix (L, L), X^H Y (L, A, B) and the other link (L, B).

    With it comes the expected conj(F) F^T. Counting F's error in it keeps the next step from trusting F too far.
    """
    inverse = np.linalg.inv(normal)
    fitted = inverse @ (matched @ other.conj()[..., None])[..., 0]
    return fitted, fitted.conj() @ fitted.T + noise * fitted.shape[1] * inverse.T


def _balanced_rows(cascade: Complex) -> Complex:
    """The row of each element's best rank-one fit, scaled to take half of its gain."""
    columns, rows = leading_factors(cascade)
    row_norms, column_norms = (np.linalg.norm(factor, axis=1, keepdims=True) for factor in (rows, columns))
    return rows * np.sqrt(column_norms / np.maximum(row_norms, 1e-100))

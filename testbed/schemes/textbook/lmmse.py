"""The linear minimum mean square error estimate, from the links' mean powers and correlations."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pydantic import Field

from testbed.base.component import PlotStyle
from testbed.phy.linalg import combine, hermitian
from testbed.phy.radio import Radio
from testbed.phy.types import COMPLEX_BYTES, Complex, Real
from testbed.schemes.base import CoherentScheme, Options, Training
from testbed.schemes.helpers.tuning import other_lengths, periods_in
from testbed.schemes.link import Link
from testbed.schemes.requests import Estimate, Periods
from testbed.schemes.textbook.ls import sign_bytes, training_matrix

_ROUNDING = 1e-13
"""Eigenvalues under this share of the largest are rounding errors, and are raised to it."""
_SQUARE_COPIES = 5
"""The correlations or the periods' covariance, their eigenvectors and working copies, in complex entries."""


class _PeriodModes(NamedTuple):
    """With P C P^H = V diag(powers) V^H: V^H (Q, Q), the powers (Q,), and C P^H V (L, Q)."""

    separating: Complex
    powers: Real
    spreading: Complex


class Lmmse(CoherentScheme):
    """The linear MMSE estimate from the patterns of `ls`, given the links' mean powers and correlations.

    Between one pair of antennas, the periods under the patterns P (Q, L) are y = d 1 + P r + noise of variance v. The
    direct entry d has the variance a, and the cascade r (L,) the covariance b C, where C is the entrywise product of
    the two links' correlations at the surface. Then

        [d, r] = [a 1^H, b C P^H] inv(a 1 1^H + b P C P^H + v I) y

    The pairs are taken along the eigenvectors of the BS's and the UE's correlations, where they are uncorrelated and
    differ only in a and b. So one eigendecomposition of P C P^H serves them all. Without correlation, and with Q > L
    orthogonal patterns, an entry of the cascade has the error b v / (Q b + v). It takes Q M pilots, and estimates
    each link alone.

    Each link's covariance is taken to be the Kronecker product of its two ends'. With a line of sight beside a
    correlation other than `isotropic` that is an approximation, since the link is then a sum of two such products.

    >>> import testbed
    >>> textbook = {"blocks": 20, "tx_snr_db": -20, "channel": "rayleigh", "schemes": ["ls", "lmmse"]}
    >>> results = testbed.run(textbook)
    >>> results.mean("nmse", "lmmse").mean < 0 < results.mean("nmse", "ls").mean
    True
    """

    name = "lmmse"
    display_name = "LMMSE"
    plot_style = PlotStyle("#d7301f", "2", "dashed")
    joint = True
    side_information = ("noise_power", "path_losses", "correlations")

    periods: int | None = Field(None, ge=1, le=10**6)
    """The patterns Q, which may be fewer than the unknowns; null is L + 1."""

    def pattern_count(self, radio: Radio) -> int:
        return self.periods or radio.irs.size + 1

    def memory_bytes(self, radio: Radio) -> int:
        periods = self.pattern_count(radio)
        squares = sum(side**2 for side in (periods, radio.irs.size, radio.bs.size, radio.ue.size))
        samples = radio.link_count * periods * radio.bs.size * radio.ue.size
        entries = _SQUARE_COPIES * squares + 2 * samples
        return super().memory_bytes(radio) + sign_bytes(radio, periods) + COMPLEX_BYTES * entries

    def options_to_start(self, radio: Radio, slots: float) -> Iterator[Options]:
        yield {"periods": min(periods_in(radio, slots), radio.irs.size + 1)}

    def options_to_try(self, radio: Radio) -> Iterator[Options]:
        return other_lengths("periods", self.pattern_count(radio))

    def train(self, link: Link) -> Training:
        seen = yield Periods(training_matrix(self.pattern_count(link), link.irs.size, link.phase_bits)[:, 1:])
        direct, cascade = zip(*(self._of_ue(link, ue, periods) for ue, periods in enumerate(seen)), strict=True)
        return Estimate(np.array(direct), np.array(cascade))

    def _of_ue(self, link: Link, ue: int, seen: Complex) -> tuple[Complex, Complex]:
        """One UE's direct link and cascade, from its periods (F, Q, N, M)."""
        sizes = self.pattern_count(link), link.irs.size, link.phase_bits
        powers = link.known("path_losses", ue)
        ub, ib, ui = link.known("correlations", ue)
        at_bs, direct_at_bs, cascade_at_bs = _antenna_modes(ub.rows, ib.rows)
        at_ue, direct_at_ue, cascade_at_ue = _antenna_modes(ub.columns, ui.columns)
        direct_prior = powers.ub * np.outer(direct_at_bs, direct_at_ue)
        cascade_prior = powers.ib * powers.ui * np.outer(cascade_at_bs, cascade_at_ue)
        modes = _period_modes(*sizes, np.asarray(ib.columns * ui.rows, dtype=complex).tobytes())

        # Along all three sets of eigenvectors, only the direct link ties one sample to another.
        samples = combine(modes.separating, hermitian(at_bs) @ seen @ at_ue.conj())
        ones = modes.separating.sum(axis=1)
        weights = 1 / (np.multiply.outer(modes.powers, cascade_prior) + link.uplink_noise)
        shrinking = direct_prior / (1 + direct_prior * combine(abs(ones) ** 2, weights))
        direct = shrinking * combine(ones.conj(), weights * samples)
        samples -= ones[:, None, None] * direct[:, None]
        samples *= cascade_prior * weights
        cascade = combine(modes.spreading, samples)
        return at_bs @ direct @ at_ue.T, at_bs @ cascade @ at_ue.T


def _antenna_modes(direct: Complex, reflected: Complex) -> tuple[Complex, Real, Real]:
    """The eigenvectors (K, K) that two correlations of one array share, and the power (K,) of each along them."""
    vectors = np.linalg.eigh(direct + reflected)[1]
    along = [np.sum(vectors.conj() * (matrix @ vectors), axis=0).real.clip(0) for matrix in (direct, reflected)]
    return vectors, along[0], along[1]


@lru_cache(maxsize=2)
def _period_modes(periods: int, elements: int, phase_bits: int | None, correlation: bytes) -> _PeriodModes:
    """The cascade's correlation (L, L) comes as bytes, so that the blocks of a run can share the result."""
    patterns = training_matrix(periods, elements, phase_bits)[:, 1:]
    crossed = np.frombuffer(correlation, dtype=complex).reshape(elements, elements) @ hermitian(patterns)
    powers, vectors = np.linalg.eigh(patterns @ crossed)
    return _PeriodModes(hermitian(vectors), powers.clip(_ROUNDING * powers.max()), crossed @ vectors)

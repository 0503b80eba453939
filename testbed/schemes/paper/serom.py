"""Selective emphasis on rank-one matrices."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from testbed.base.component import PlotStyle
from testbed.phy.linalg import combine, hermitian
from testbed.phy.patterns import dft_patterns, invertible_patterns
from testbed.phy.radio import Radio
from testbed.phy.types import COMPLEX_BYTES, Complex
from testbed.schemes.base import PATTERN_COPIES, CoherentScheme, Options, Training
from testbed.schemes.helpers.cascade import sound_cascade
from testbed.schemes.helpers.tuning import other_lengths, periods_in
from testbed.schemes.link import Link
from testbed.schemes.requests import Estimate


class Serom(CoherentScheme):
    """Selective emphasis on rank-one matrices: all elements on, with rows of a DFT as patterns.

    Under the patterns Omega (Q, L), less the direct link, the BS hears Y_q = sum over l of Omega[q, l] R_l, of shape
    (N, M). The estimate is R_l = A sum over q of conj(Omega[q, l]) Y_q, which is exact when the columns of Omega are
    orthogonal. It takes M + Q M pilots. Source: Kim et al., arXiv 2104.14161.

    >>> import testbed
    >>> noiseless = {"blocks": 1, "pilot_power_dbm": 300}
    >>> (row,) = testbed.run(noiseless | {"schemes": [{"name": "serom", "periods": 8}]}).rows()
    >>> row["pilot_slots"], row["nmse_db"] < -200
    (36, True)
    """

    name = "serom"
    display_name = "SEROM"
    plot_style = PlotStyle("#0072b2", "o")
    joint = True

    periods: int | None = Field(None, ge=1, le=8192)
    """Training periods after the direct link's; null is the surface's rows plus columns minus 1."""
    pseudo_inverse: bool = False
    """Undo the patterns with their pseudo-inverse, in place of the paper's scaled conjugate transpose."""

    def pattern_count(self, radio: Radio) -> int:
        return (self.periods or radio.irs.rows + radio.irs.columns - 1) + 1

    def memory_bytes(self, radio: Radio) -> int:
        patterns = self.pattern_count(radio)
        square = self.pseudo_inverse and radio.phase_bits == 1 and patterns >= radio.irs.size
        return super().memory_bytes(radio) + square * COMPLEX_BYTES * PATTERN_COPIES * patterns**2

    def options_to_start(self, radio: Radio, slots: float) -> Iterator[Options]:
        yield {"periods": min(periods_in(radio, slots), radio.irs.size)}

    def options_to_try(self, radio: Radio) -> Iterator[Options]:
        yield from other_lengths("periods", self.pattern_count(radio) - 1)
        yield {"pseudo_inverse": not self.pseudo_inverse}

    def train(self, link: Link) -> Training:
        patterns = self._patterns(link)
        direct, reflected = yield from sound_cascade(link, patterns)
        weights = np.linalg.pinv(patterns, rcond=1e-10) if self.pseudo_inverse else _matched_filter(patterns)
        return Estimate(direct, combine(weights, reflected))

    def _patterns(self, link: Link) -> Complex:
        elements = link.irs.size
        periods = self.periods or link.irs.rows + link.irs.columns - 1
        if self.pseudo_inverse and link.phase_bits == 1 and periods >= elements:
            return invertible_patterns(periods, 1)[0][:, :elements]
        size = max(periods, elements)
        # Evenly spread rows do far better than the first ones, and row 0 keeps the paper's factor A finite.
        return dft_patterns(size, link.phase_bits, np.arange(periods) * size // periods, elements)


def _matched_filter(patterns: Complex) -> Complex:
    """The paper's A Omega^H, with A = L / (sum over l of |sum over k of (Omega^H Omega)[l, k]|)."""
    adjoint = hermitian(patterns)
    return adjoint * (len(adjoint) / abs(adjoint @ patterns.sum(axis=1)).sum())

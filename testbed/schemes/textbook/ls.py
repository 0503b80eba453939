"""Least squares under DFT patterns, with every element always on."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from pydantic import Field

from testbed.base.component import PlotStyle
from testbed.phy.hadamard import full_rank_signs
from testbed.phy.linalg import combine
from testbed.phy.patterns import dft_patterns
from testbed.phy.radio import Radio
from testbed.phy.types import COMPLEX_BYTES, Complex
from testbed.schemes.base import CoherentScheme, Options, Training
from testbed.schemes.helpers.tuning import other_lengths
from testbed.schemes.link import Link
from testbed.schemes.requests import Estimate, Periods

_SVD_COPIES = 4
"""The factors of the patterns, and the workspace that finds them."""
_SIGN_COPIES = 2
"""A Hadamard matrix, what it is built from and the test of its rank, in complex entries."""


class LeastSquares(CoherentScheme):
    """Least squares over L + 1 DFT patterns, whose first column stands for the direct link.

    With A (Q, 1 + L) the quantised patterns behind a column of ones, and Y (Q, N, M) their periods,

        [direct, R_0, ..., R_(L-1)] = pinv(A) Y

    With the noise v on a sample, an entry of part i has the error v inv(A^H A)[i, i]. That is v / Q where the columns
    are orthogonal, as they are with continuous phases. It takes Q M pilots. The method is Jensen and De Carvalho's.

    >>> import testbed
    >>> noiseless = {"blocks": 1, "pilot_power_dbm": 300}
    >>> (row,) = testbed.run(noiseless | {"schemes": ["ls"]}).rows()
    >>> row["pilot_slots"], row["nmse_db"] < -200
    (36, True)
    """

    name = "ls"
    display_name = "LS"
    other_names = ("least_squares",)
    plot_style = PlotStyle("#1f4e9c", "H")
    joint = True

    periods: int | None = Field(None, ge=2, le=10**6)
    """The patterns Q, at least L + 1; null is L + 1."""

    def pattern_count(self, radio: Radio) -> int:
        return self.periods or radio.irs.size + 1

    def memory_bytes(self, radio: Radio) -> int:
        periods = self.pattern_count(radio)
        inverting = COMPLEX_BYTES * _SVD_COPIES * periods * (radio.irs.size + 1)
        return super().memory_bytes(radio) + sign_bytes(radio, periods) + inverting

    def options_to_try(self, radio: Radio) -> Iterator[Options]:
        return other_lengths("periods", self.pattern_count(radio))

    def train(self, link: Link) -> Training:
        sizes = self.pattern_count(link), link.irs.size, link.phase_bits
        seen = yield Periods(training_matrix(*sizes)[:, 1:])
        parts = combine(_pseudo_inverse(*sizes), seen)
        return Estimate(parts[:, :, 0], parts[:, :, 1:])


@lru_cache(maxsize=2)
def training_matrix(periods: int, elements: int, phase_bits: int | None) -> Complex:
    """The first `periods` rows and 1 + `elements` columns of the smallest quantised DFT that has them. It is read-only.

    A 1-bit DFT is singular at nearly every size, so signs of full rank take its place.

    >>> training_matrix(3, 3, 1).real
    array([[ 1.,  1.,  1.,  1.],
           [ 1., -1.,  1., -1.],
           [ 1.,  1., -1., -1.]])
    """
    size = max(periods, elements + 1)
    if phase_bits == 1:
        matrix = full_rank_signs(size)[:periods, : elements + 1].astype(complex)
    else:
        matrix = dft_patterns(size, phase_bits, np.arange(periods), elements + 1)
    matrix.flags.writeable = False
    return matrix


def sign_bytes(radio: Radio, periods: int) -> int:
    """The memory of the square matrix from which `training_matrix` cuts a 1-bit surface's patterns."""
    if radio.phase_bits != 1:
        return 0
    return COMPLEX_BYTES * _SIGN_COPIES * max(periods, radio.irs.size + 1) ** 2


@lru_cache(maxsize=2)
def _pseudo_inverse(periods: int, elements: int, phase_bits: int | None) -> Complex:
    return np.linalg.pinv(training_matrix(periods, elements, phase_bits)).astype(complex, copy=False)

"""Exhaustive search: the bound against which the other designers are judged."""

import math

import numpy as np

from testbed.base.component import PlotStyle
from testbed.design.base import Designer, DesignProblem
from testbed.phy.patterns import phase_levels
from testbed.phy.radio import Radio
from testbed.phy.rates import rate_of_modes
from testbed.phy.types import COMPLEX_BYTES, Complex, Integer, Real

MOST_PATTERN_BITS = 24
"""A search is refused when it has more than 2 to this power patterns."""

_BATCH_ENTRIES = 1 << 15


class Exhaustive(Designer):
    """Try every quantised pattern, and keep the one with the highest rate by the run's precoder rule.

    It is the maximum over all 2^(B L) patterns x (L,) of the sum of log2(1 + snr p s^2), where s are the singular
    values of direct + sum of x[l] cascade[l] and p their shares of the power, on all subbands. Kim et al.
    (arXiv 2104.14161) use it as the bound.

    >>> from testbed.base.randomness import Seeds
    >>> cascade = np.array([1j, -1]).reshape(2, 1, 1)
    >>> problem = DesignProblem(np.ones((1, 1)), cascade, 1.0, 2, "equal", Seeds(0, 0))
    >>> (Exhaustive().design(problem) * cascade.ravel()).real
    array([1., 1.])
    """

    name = "exhaustive"
    display_name = "Exhaustive search"
    other_names = ("exhaustive_search",)
    joint = True
    serves_several_ues = False
    plot_style = PlotStyle("#222222", "o")

    def design(self, problem: DesignProblem) -> Complex:
        elements, bits = problem.cascade.shape[-3], problem.phase_bits
        if (refusal := self.refusal(elements, bits)) or bits is None:
            raise ValueError(refusal)
        if problem.ue_count > 1:
            raise ValueError("exhaustive search serves one UE: use gradient")
        direct, cascade = problem.stacks()
        # Scaled, because the singular values of two columns go through fourth powers.
        scale = float(max(abs(direct).max(), abs(cascade).max())) or 1.0
        offset = direct.transpose(1, 2, 0).reshape(-1, 1) / scale
        matrices = cascade.transpose(2, 3, 0, 1).reshape(-1, elements) / scale
        count, batch = 1 << (elements * bits), max(16, _BATCH_ENTRIES // direct.size)
        best, highest = 0, -1.0
        for first in range(0, count, batch):
            channels = matrices @ _patterns(np.arange(first, min(first + batch, count)), elements, bits) + offset
            values = _singular_values(channels.reshape(*direct.shape[1:], -1)) * scale
            rates = rate_of_modes(values, problem.snr, problem.precoder, problem.max_streams, problem.modulation)
            rates = rates.reshape(len(direct), -1).sum(axis=0)
            if rates.max() > highest:
                best, highest = first + int(rates.argmax()), rates.max()
        return _patterns(np.array([best]), elements, bits)[:, 0]

    def memory_bytes(self, radio: Radio, elements: int) -> int:
        size = radio.link_count * radio.bs.size * radio.ue.size
        batch = max(16, _BATCH_ENTRIES // size) if elements else 0
        return super().memory_bytes(radio, elements) + COMPLEX_BYTES * batch * (4 * size + 2 * elements + 4)

    def refusal(self, elements: int, phase_bits: int | None) -> str | None:
        if not elements:
            return None
        if phase_bits is None:
            return "exhaustive search cannot try continuous phases: set irs.phase_bits, or use closed_form"
        if elements * phase_bits <= MOST_PATTERN_BITS:
            return None
        return (
            f"exhaustive search would try {2**phase_bits}^{elements} = {_power_of_two(elements * phase_bits)} "
            f"patterns, and its limit is {_power_of_two(MOST_PATTERN_BITS)}: use fewer elements or phase bits, "
            "or closed_form"
        )


def _patterns(numbers: Integer, elements: int, bits: int) -> Complex:
    """One pattern in each column, whose levels are the digits of its number."""
    return phase_levels(bits)[(numbers >> (bits * np.arange(elements)[:, None])) & (2**bits - 1)]


def _singular_values(channels: Complex) -> Real:
    """Falling singular values (K, M) of the tall matrices in (N, M, K). One or two columns need no SVD."""
    if channels.shape[1] > 2:
        return np.linalg.svd(channels.transpose(2, 0, 1), compute_uv=False)
    energies = _energy(channels)
    if len(energies) == 1:
        return np.sqrt(energies).T
    first, second = channels[:, 0], channels[:, 1]
    inner = (first.conj() * second).sum(axis=0)
    larger = energies.mean(axis=0) + np.sqrt(((energies[0] - energies[1]) / 2) ** 2 + inner.real**2 + inner.imag**2)
    # The determinant by Gram-Schmidt: from the Gram matrix, rounding errors would count as a second stream.
    determinant = energies[0] * _energy(second - first * (inner / np.maximum(energies[0], 1e-300)))
    return np.sqrt([larger, determinant / np.maximum(larger, 1e-300)]).T


def _energy(columns: Complex) -> Real:
    return (columns.real**2 + columns.imag**2).sum(axis=0)


def _power_of_two(exponent: int) -> str:
    """2^exponent for a person to read, without building the number when it is huge."""
    if exponent <= 40:
        return f"{1 << exponent:,}"
    digits, fraction = divmod(exponent * math.log10(2), 1)
    leading, _, carry = f"{10**fraction:.1e}".partition("e")
    return f"{leading}e{int(digits) + int(carry)}"

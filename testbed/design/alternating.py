"""Alternating optimisation of the precoder and the phases, adapted from Zhang and Zhang (arXiv 1910.01573)."""

import numpy as np
from pydantic import Field

from testbed.base.component import PlotStyle
from testbed.design.ascent import ascend, kernel, through
from testbed.design.base import Designer, DesignProblem
from testbed.phy.linalg import combine
from testbed.phy.radio import Radio
from testbed.phy.rates import known_channel_rate, svd_precoder
from testbed.phy.types import COMPLEX_BYTES, Complex, Real

_BATCH_ENTRIES = 1 << 17


class Alternating(Designer):
    """From the best of many random starts, water-fill a precoder and fit the phases to it, in turn.

    It raises log2 det(I + snr W^H H^H H W) over the precoder W (M, streams) and the x (L,) of
    H = direct + sum of x[l] cascade[l], whichever rule scores the run. That capacity is the same in both directions,
    so the precoder is put at the end with fewer antennas. On a band, each subband has a precoder, and the phases
    follow the sum of their traces. Several UEs' antennas are taken as those of one. Adapted from Zhang and Zhang,
    arXiv 1910.01573.

    >>> from testbed.base.randomness import Seeds
    >>> cascade = np.array([1j, -1]).reshape(2, 1, 1)
    >>> problem = DesignProblem(np.ones((1, 1)), cascade, 1.0, 2, "equal", Seeds(0, 0))
    >>> (Alternating().design(problem) * cascade.ravel()).real
    array([1., 1.])
    """

    name = "alternating"
    display_name = "Alternating"
    joint = True
    plot_style = PlotStyle("#d55e00", "^", "dotted")

    starts: int = Field(100, ge=1, le=1_000_000)
    """The random patterns of which the best is the start."""
    tolerance: float = Field(1e-5, ge=0)
    """Stop when a round raises the capacity by less than this share."""
    sweeps: int = Field(100, ge=0, le=10_000)
    """The most rounds; each water-fills once and sweeps over the elements once."""

    def design(self, problem: DesignProblem) -> Complex:
        direct, cascade = problem.stacks()
        best, capacity = self._start(direct, cascade, problem)
        for _ in range(self.sweeps if capacity > 0 else 0):
            coefficients = next_round(direct, cascade, problem.snr, best, _most_streams(problem))
            gain = float(_capacity(direct, cascade, problem, coefficients[None])[0]) - capacity
            # A round can lose when the estimated matrices are not of rank one, or on a band.
            if gain > 0:
                best = coefficients
            if gain <= self.tolerance * capacity:
                break
            capacity += gain
        return problem.quantise(np.angle(best))

    def memory_bytes(self, radio: Radio, elements: int) -> int:
        widest = max(radio.link_count * radio.bs.size * radio.ue.size, elements)
        starts = min(self.starts * widest, max(_BATCH_ENTRIES, widest)) if elements else 0
        return 2 * super().memory_bytes(radio, elements) + 4 * COMPLEX_BYTES * starts

    def prepare(self) -> None:
        kernel()

    def _start(self, direct: Complex, cascade: Complex, problem: DesignProblem) -> tuple[Complex, float]:
        rng, elements = problem.random(), cascade.shape[1]
        batch = max(1, _BATCH_ENTRIES // max(direct.size, elements))
        best, capacity = np.ones(elements, dtype=complex), -1.0
        for first in range(0, self.starts, batch):
            patterns = np.exp(2j * np.pi * rng.random((min(batch, self.starts - first), elements)))
            capacities = _capacity(direct, cascade, problem, patterns)
            if capacities.max() > capacity:
                best, capacity = patterns[capacities.argmax()], float(capacities.max())
        return best, capacity


def next_round(
    direct: Complex, cascade: Complex, snr: float, coefficients: Complex, max_streams: int | None = None
) -> Complex:
    """Water-fill a precoder W on each link, then give each element its best phase for the channels times W."""
    precoder = svd_precoder(direct + combine(coefficients, cascade), snr, "waterfilling", max_streams)
    return ascend(*through(precoder, direct, cascade), snr, coefficients)


def _capacity(direct: Complex, cascade: Complex, problem: DesignProblem, patterns: Complex) -> Real:
    """The links' mean capacity under each of the patterns (Q, L)."""
    totals = direct[:, None] + combine(patterns, cascade)
    return known_channel_rate(totals, problem.snr, "waterfilling", _most_streams(problem)).mean(axis=0)


def _most_streams(problem: DesignProblem) -> int | None:
    return problem.max_streams and problem.max_streams * problem.ue_count

"""A designer that climbs the rate by which the run is scored."""

from importlib import import_module

import numpy as np
from pydantic import Field

from testbed.base.component import PlotStyle
from testbed.design.ascent import ascend, kernel, through
from testbed.design.base import Designer, DesignProblem
from testbed.design.closed_form import ClosedForm
from testbed.phy.linalg import combine
from testbed.phy.radio import Radio
from testbed.phy.rates import known_channel_rate, rate_of_modes, svd_precoder
from testbed.phy.types import Complex, Real

_TURNS = 8
"""Rounding is tried with the whole pattern turned by so many fractions of a level."""
_MOST_ROUNDS = 10
"""The most passes in which each element takes its best level."""
_LEVEL = 1e-12
"""There is nothing to climb where no slope is over this share of the rate, as when every stream is full."""
_NUDGE = 1e-6
"""The share by which a singular value is moved either way to find dr / ds, which no rule then has to supply."""
_SETTLED = 1e-6
"""A climb ends when a step raises the rate by less than this share."""


class Gradient(Designer):
    """From the closed form's phases, climbs the rate that will be scored, on all subbands and by all the run's rules.

    On each link, H = direct + sum of x[l] cascade[l] = U diag(s) V^H. The power rule, max_streams and the modulation
    make its rate a function r(s) of the singular values, so the slope by the phase of x[l] is

        sum over links of Re Tr(j x[l] G^H cascade[l]),    G = U diag(dr / ds) V^H

    L-BFGS follows that slope. The phases are then rounded, and single elements change their level while that pays.
    The closed form's own pattern is kept unless the result beats it.

    >>> from testbed.base.randomness import Seeds
    >>> cascade = np.array([np.diag([1j, 0.1]), np.diag([-1, 0.1])])
    >>> problem = DesignProblem(np.diag([2.0, 1.0]), cascade, 1.0, 2, "equal", Seeds(0, 0), max_streams=1)
    >>> (Gradient().design(problem) * cascade[:, 0, 0]).real
    array([1., 1.])
    """

    name = "gradient"
    display_name = "Gradient"
    joint = True
    plot_style = PlotStyle("#009e73", "D", "dashdot")

    steps: int = Field(100, ge=1, le=100_000)
    """The most steps of one climb."""
    starts: int = Field(1, ge=1, le=1000)
    """The climbs, of which the best is kept: one from the closed form, and the others from random phases."""

    def design(self, problem: DesignProblem) -> Complex:
        rate, rng = _ScoredRate(problem), problem.random()
        phases = np.angle(ClosedForm().unquantised(problem))
        starts = [phases, *rng.uniform(0, 2 * np.pi, (self.starts - 1, len(phases)))]
        peaks = [_on_levels(rate, self._climb(rate, start)) for start in starts]
        return rate.best(np.array([problem.quantise(phases), *peaks]))

    def memory_bytes(self, radio: Radio, elements: int) -> int:
        return 3 * super().memory_bytes(radio, elements + 2 * max(_TURNS, self.starts) * bool(elements))

    def prepare(self) -> None:
        kernel()
        import_module("scipy.optimize")

    def _climb(self, rate: "_ScoredRate", phases: Real) -> Real:
        from scipy.optimize import minimize

        # Against its value at the start, so that the steps and the stop are alike at any power.
        unit, slope = rate.with_slope(phases)
        if not abs(slope).max() > _LEVEL * unit:
            return phases

        def loss(phases: Real) -> tuple[float, Real]:
            value, slope = rate.with_slope(phases)
            return -value / unit, -slope / unit

        options = {"maxiter": self.steps, "ftol": _SETTLED, "gtol": 0}
        return minimize(loss, phases, jac=True, method="L-BFGS-B", options=options).x


class _ScoredRate:
    """The links' rates, added up, when each is precoded from its own channel."""

    def __init__(self, problem: DesignProblem) -> None:
        self.problem = problem
        self.direct, self.cascade = problem.stacks()
        self._rule = problem.snr, problem.precoder, problem.max_streams, problem.modulation

    def best(self, patterns: Complex) -> Complex:
        """The first of the patterns (Q, L) with the highest rate."""
        totals = self.direct[:, None] + combine(patterns, self.cascade)
        return patterns[known_channel_rate(totals, *self._rule).sum(axis=0).argmax()]

    def precoders(self, pattern: Complex) -> Complex:
        return svd_precoder(self.direct + combine(pattern, self.cascade), *self._rule)

    def with_slope(self, phases: Real) -> tuple[float, Real]:
        """The rate, and its derivative by each phase."""
        pattern, (links, elements) = np.exp(1j * phases), self.cascade.shape[:2]
        left, values, right = np.linalg.svd(self.direct + combine(pattern, self.cascade), full_matrices=False)
        nudges = _NUDGE * np.eye(values.shape[1])
        higher, lower = rate_of_modes(values[:, None] * np.array([1 + nudges, 1 - nudges])[:, None], *self._rule)
        by_value = (higher - lower) / (2 * _NUDGE * np.where(values > 0, values, 1))
        by_channel = (left * by_value[:, None]) @ right
        by_element = self.cascade.reshape(links, elements, -1) @ by_channel.conj().reshape(links, -1, 1)
        return float(rate_of_modes(values, *self._rule).sum()), (1j * pattern * by_element.sum(axis=0)[:, 0]).real


def _on_levels(rate: _ScoredRate, phases: Real) -> Complex:
    """The best pattern that rounding these phases, and then changing one element at a time, leads to."""
    problem = rate.problem
    if problem.phase_bits is None:
        return problem.quantise(phases)
    turns = np.arange(_TURNS)[:, None] / _TURNS - 0.5
    pattern = rate.best(problem.quantise(phases + turns * 2 * np.pi / 2**problem.phase_bits))
    for _ in range(_MOST_ROUNDS):
        direct, cascade = through(rate.precoders(pattern), rate.direct, rate.cascade)
        if not direct.size:
            break
        changed = ascend(direct, cascade, problem.snr, pattern, phase_bits=problem.phase_bits)
        better = rate.best(np.array([pattern, problem.quantise(np.angle(changed))]))
        if np.array_equal(better, pattern):
            break
        pattern = better
    return pattern

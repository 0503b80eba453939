"""A designer that climbs the rate by which the run is scored."""

from importlib import import_module

import numpy as np
from pydantic import Field

from testbed.base.component import PlotStyle
from testbed.design.ascent import ascend, kernel, through
from testbed.design.base import Designer, DesignProblem
from testbed.design.climbing import MOST_ROUNDS, NUDGE, TURNS, climb, roundings
from testbed.design.closed_form import ClosedForm
from testbed.design.sum_rate import SumRate
from testbed.phy.linalg import combine
from testbed.phy.radio import Radio
from testbed.phy.rates import known_channel_rate, rate_of_modes, svd_precoder
from testbed.phy.types import Complex, Real


class Gradient(Designer):
    """From the closed form's phases, climbs the rate that will be scored, on all subbands and by all the run's rules.

    On each link, H = direct + sum of x[l] cascade[l] = U diag(s) V^H. The power rule, max_streams and the modulation
    make its rate a function r(s) of the singular values, so the slope by the phase of x[l] is

        sum over links of Re Tr(j x[l] G^H cascade[l]),    G = U diag(dr / ds) V^H

    L-BFGS follows that slope. The phases are then rounded, and single elements change their level while that pays.
    The closed form's own pattern is kept unless the result beats it. With several UEs it climbs their sum rate
    under the run's `multiuser` rule, as `testbed.design.sum_rate` sets out.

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
        rate = scored_rate(problem)
        rng = problem.random()
        phases = np.angle(ClosedForm().unquantised(problem))
        starts = [phases, *rng.uniform(0, 2 * np.pi, (self.starts - 1, len(phases)))]
        peaks = [rate.peak(start, self.steps) for start in starts]
        return rate.best(np.array([problem.quantise(phases), *peaks]))

    def memory_bytes(self, radio: Radio, elements: int) -> int:
        return 3 * super().memory_bytes(radio, elements + 2 * max(TURNS, self.starts) * bool(elements))

    def prepare(self) -> None:
        kernel()
        import_module("scipy.optimize")


def scored_rate(problem: DesignProblem) -> "OneUeRate | SumRate":
    """The rate by which a pattern will be scored, as a function of its coefficients."""
    return OneUeRate(problem) if problem.ue_count == 1 else SumRate(problem)


class OneUeRate:
    """One UE's rates on the subbands, added up, when each is precoded from its own channel."""

    def __init__(self, problem: DesignProblem) -> None:
        self.problem = problem
        self.direct, self.cascade = problem.stacks()
        self._rule = problem.snr, problem.precoder, problem.max_streams, problem.modulation

    def best(self, patterns: Complex) -> Complex:
        """The first of the patterns (Q, L) with the highest rate."""
        return patterns[self.rates(patterns).argmax()]

    def rates(self, patterns: Complex) -> Real:
        """The rate under each row of coefficients (Q, L)."""
        return self.of_totals((self.direct[:, None] + combine(patterns, self.cascade))[None])

    def of_totals(self, totals: Complex) -> Real:
        """The rate of each of Q total channels (U, F, Q, N, M)."""
        return known_channel_rate(totals[0], *self._rule).sum(axis=0)

    def by_total(self, total: Complex) -> Complex:
        """G (U, F, N, M), such that a small change D of the total channel raises the rate by Re Tr(G^H D)."""
        return self._with_channel_slope(total[0])[1][None]

    def peak(self, phases: Real, steps: int) -> Complex:
        """The best pattern that a climb from these phases, rounding, and changing one element at a time lead to."""
        problem, phases = self.problem, climb(self.with_slope, phases, steps)
        if problem.phase_bits is None:
            return problem.quantise(phases)
        pattern = self.best(roundings(problem, phases))
        for _ in range(MOST_ROUNDS):
            direct, cascade = through(self.precoders(pattern), self.direct, self.cascade)
            if not direct.size:
                break
            changed = ascend(direct, cascade, problem.snr, pattern, phase_bits=problem.phase_bits)
            better = self.best(np.array([pattern, problem.quantise(np.angle(changed))]))
            if np.array_equal(better, pattern):
                break
            pattern = better
        return pattern

    def precoders(self, pattern: Complex) -> Complex:
        return svd_precoder(self.direct + combine(pattern, self.cascade), *self._rule)

    def with_slope(self, phases: Real) -> tuple[float, Real]:
        """The rate, and its derivative by each phase."""
        pattern = np.exp(1j * phases)
        rate, slopes = self._with_slopes(pattern)
        return rate, (1j * pattern * slopes).real

    def _with_slopes(self, pattern: Complex) -> tuple[float, Complex]:
        links, elements = self.cascade.shape[:2]
        rate, by_channel = self._with_channel_slope(self.direct + combine(pattern, self.cascade))
        by_element = self.cascade.reshape(links, elements, -1) @ by_channel.conj().reshape(links, -1, 1)
        return rate, by_element.sum(axis=0)[:, 0]

    def _with_channel_slope(self, totals: Complex) -> tuple[float, Complex]:
        left, values, right = np.linalg.svd(totals, full_matrices=False)
        streams = values.shape[1]
        nudges = NUDGE * np.eye(streams)
        # One call for all, since its time hardly depends on their number.
        rates = rate_of_modes(values[:, None] * (1 + np.vstack([nudges, -nudges, np.zeros(streams)])), *self._rule)
        higher, lower, unchanged = rates[:, :streams], rates[:, streams:-1], rates[:, -1]
        by_value = (higher - lower) / (2 * NUDGE * np.where(values > 0, values, 1))
        return float(unchanged.sum()), (left * by_value[:, None]) @ right

"""What the two rates that `gradient` climbs have in common."""

from collections.abc import Callable

import numpy as np

from testbed.design.base import DesignProblem
from testbed.phy.types import Complex, Real

TURNS = 8
"""Rounding is tried with the whole pattern turned by so many fractions of a level."""
MOST_ROUNDS = 10
"""The most passes in which single elements change their level."""
NUDGE = 1e-6
"""The share by which a stream's strength is moved either way to find the rate's slope, so no rule has to supply it."""
_LEVEL = 1e-12
"""There is nothing to climb where no slope is over this share of the rate, as when every stream is full."""
_SETTLED = 1e-6
"""A climb ends when a step raises the rate by less than this share."""


def climb(with_slope: Callable[[Real], tuple[float, Real]], start: Real, steps: int) -> Real:
    """Where L-BFGS gets to on a function that returns its value and its gradient."""
    from scipy.optimize import minimize

    # Against its value at the start, so that the steps and the stop are alike at any power.
    unit, slope = with_slope(start)
    if not abs(slope).max() > _LEVEL * unit:
        return start

    def loss(place: Real) -> tuple[float, Real]:
        value, slope = with_slope(place)
        return -value / unit, -slope / unit

    options = {"maxiter": steps, "ftol": _SETTLED, "gtol": 0}
    return minimize(loss, start, jac=True, method="L-BFGS-B", options=options).x


def roundings(problem: DesignProblem, phases: Real) -> Complex:
    """The patterns (TURNS, L) nearest to these phases, each turned by another fraction of a level."""
    assert problem.phase_bits is not None
    turns = np.arange(TURNS)[:, None] / TURNS - 0.5
    return problem.quantise(phases + turns * 2 * np.pi / 2**problem.phase_bits)

"""What the three kernels of `testbed.design.ascent` have in common."""

import cmath
import math
from collections.abc import Callable
from typing import NamedTuple

from testbed.phy.types import Complex

RANK_ONE_RESIDUE = 1e-28
"""A matrix counts as of rank one if a column times a row misses it by no more than this share of its energy."""


class Passes(NamedTuple):
    """At most `most` passes over the elements, until the phase changes of one add up to less than `tolerance`.

    `loading` is 1 / gain. Each step takes the nearest of `levels` phases, or with 0 any phase.
    """

    loading: float
    most: int
    tolerance: float
    levels: int


PassRunner = Callable[[Complex, Complex, Complex, Passes], None]
"""Takes the total channels (K, N, M), which it may overwrite, the cascades (K, L, N, M), and coefficients to update."""


def best_coefficient(trace: complex, levels: int) -> complex:
    """The coefficient with the trace's phase, or with the level nearest to it."""
    if not trace:
        return 1 + 0j
    if not levels:
        return trace / abs(trace)
    level = math.floor(cmath.phase(trace) * (levels / math.tau) + 0.5)
    return cmath.rect(1.0, level * (math.tau / levels))

"""Random training patterns."""

import numpy as np

from testbed.phy.patterns import phase_levels
from testbed.phy.types import Complex
from testbed.schemes.link import Link


def random_patterns(link: Link, count: int) -> Complex:
    """Patterns (count, L) of up to four levels, which each element takes equally often and in an order of its own.

    The first is all ones: a flat mirror is often better than a random pattern, and so is the one to beat.
    """
    levels = phase_levels(min(link.phase_bits or 2, 2))
    # Opposite levels follow each other, so that an element's coefficients cancel in any even count.
    turns = np.resize([0, 2, 1, 3] if len(levels) == 4 else [0, 1], count)
    steps = link.random().permuted(np.tile(turns[:, None], link.irs.size), axis=0)
    return levels[(steps - steps[0]) % len(levels)]

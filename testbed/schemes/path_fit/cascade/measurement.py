"""Averages the measurements of one pattern from block to block."""

from typing import NamedTuple, Self

import numpy as np

from testbed.phy.types import Complex
from testbed.schemes.helpers.final_sounding import MOST_PERIODS
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.wiener import align_phases


class PatternMeasurement(NamedTuple):
    """The channel under one pattern (L,), as whole periods have measured it."""

    pattern: Complex
    is_stored: bool
    """Whether the controller has the pattern stored."""
    latest: Complex
    """The latest period (U, F, N, M)."""
    slot: int
    """The slot in which that began."""
    mean: Complex
    """Its average with other periods, which is as good as so many `periods`."""
    periods: int = 1
    rate: float = 0

    def averaged_with(self, link: Link, earlier: Self) -> Self:
        """Average with an earlier measurement, which counts for less the more the channel has changed (Kalman)."""
        before = align_phases(link, earlier.mean, self.latest)
        difference = np.mean(abs(self.latest - before) ** 2) / link.uplink_noise
        # Only what they differ beyond the noise's power, and one standard deviation of that, counts as a change.
        of_noise = (1 + 1 / earlier.periods) * (1 + before.size**-0.5)
        change = max(difference - of_noise, 0)
        error_variance = 1 / earlier.periods + change
        weight = min(round(1 / error_variance), MOST_PERIODS - 1)
        mean = (self.latest + weight * before) / (1 + weight)
        return self._replace(mean=mean, periods=1 + weight)

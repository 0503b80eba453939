"""The record of all pilots that the cascade search remembers."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from testbed.phy.types import Complex, Integer, Real


class PilotHistory(NamedTuple):
    """A row for each of T patterns, all sounded on the same B beams of each UE."""

    patterns: Complex
    """(T, L)."""
    received: Complex
    """(T, U, F, N, B), in units of a usual probe's noise."""
    noises: Real
    """The variance of each row's noise. It is 1 for a usual probe."""
    times: Real
    """Each row's slot in the episode."""
    phase_windows: Integer
    """Between rows of one number, the UE's phase has not jumped."""
    is_probe: NDArray[np.bool_]
    """True for a training pattern, and False for the measurement of a pattern that was meant for data."""

    def followed_by(self, later: Self) -> "PilotHistory":
        """Append later rows."""
        pairs = zip(self, later, strict=True)
        return PilotHistory._make(np.concatenate(pair) for pair in pairs)

    def latest_rows(self, probes: int, measurements: int) -> Integer:
        """List the last so many rows of each kind. Both counts are positive."""
        probe_rows = np.flatnonzero(self.is_probe)[-probes:]
        measurement_rows = np.flatnonzero(~self.is_probe)[-measurements:]
        return np.sort(np.concatenate([probe_rows, measurement_rows]))

    def select(self, rows: Integer | NDArray[np.bool_]) -> "PilotHistory":
        """Keep these rows."""
        return PilotHistory._make(field[rows] for field in self)

    @property
    def probes(self) -> "PilotHistory":
        """The rows of training patterns alone."""
        return self.select(self.is_probe)

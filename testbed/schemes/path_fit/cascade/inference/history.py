"""What the pilots have shown so far."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from testbed.phy.types import Complex, Integer, Real


class History(NamedTuple):
    """T patterns (T, L), each sounded on the same B beams of each UE. `heard` (T, U, F, N, B) is in units of noise."""

    patterns: Complex
    heard: Complex
    noises: Real
    """The variance of each row's noise. It is 1 for a usual probe."""
    times: Real
    """Each row's slot in the episode."""
    windows: Integer
    """Between rows of one number, the UE's phase has not jumped."""
    is_probe: NDArray[np.bool_]
    """False for a pattern that was meant for data."""

    def plus(self, later: Self) -> "History":
        return History(*(np.concatenate(pair) for pair in zip(self, later, strict=True)))

    def latest(self, probes: int, others: int) -> "History":
        """With only the last so many rows of each kind."""
        kept = np.concatenate([np.flatnonzero(self.is_probe)[-probes:], np.flatnonzero(~self.is_probe)[-others:]])
        return self.only(np.sort(kept))

    def only(self, rows: Integer | NDArray[np.bool_]) -> "History":
        return History._make(field[rows] for field in self)

    @property
    def probes(self) -> "History":
        return self.only(self.is_probe)

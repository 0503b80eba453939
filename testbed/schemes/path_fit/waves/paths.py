"""The geometric channel model: a sum of plane waves between two planar arrays."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from testbed.phy.arrays import PlanarArray
from testbed.phy.types import Complex, Integer, Real
from testbed.schemes.path_fit.angular_grid import ArrayGrid, angular_grid


@dataclass(frozen=True, eq=False)
class Paths:
    """On subband f, the sum over p of gains[f, p] a_p b_p^T, with steering vectors a_p and b_p at the two ends."""

    receiver: ArrayGrid
    sender: ArrayGrid
    gains: Complex
    """(F, P)."""
    directions: Real
    """(P, 4), for all subbands: the receiver's two spatial frequencies, then the sender's. Paths that may move have a
    fifth column, their Doppler shift."""

    @classmethod
    def empty(cls, receiver: PlanarArray, sender: PlanarArray, subbands: int, moving: bool = False) -> Self:
        """Make a channel with no paths yet."""
        gains = np.zeros((subbands, 0), dtype=complex)
        directions = np.zeros((0, 5 if moving else 4))
        return cls(angular_grid(receiver), angular_grid(sender), gains, directions)

    def __len__(self) -> int:
        return len(self.directions)

    @property
    def derivative_count(self) -> int:
        """How many complex derivatives a path has: by its gain, and by each frequency."""
        return 1 + self.directions.shape[1]

    @cached_property
    def arrivals(self) -> Complex:
        """The steering vectors at the receiver: (P, receivers)."""
        return self.receiver.steering_vectors(self.directions[:, :2])

    @cached_property
    def departures(self) -> Complex:
        """The steering vectors at the sender: (P, senders)."""
        return self.sender.steering_vectors(self.directions[:, 2:4])

    @property
    def weighted_arrivals(self) -> Complex:
        """Each path's steering vector at the receiver times its gain: (F, P, receivers)."""
        return self.arrivals * self.gains[:, :, None]

    @property
    def matrix(self) -> Complex:
        """The channel (F, receivers, senders)."""
        return self.weighted_arrivals.swapaxes(1, 2) @ self.departures

    def apply(self, columns: Complex) -> Complex:
        """Compute `matrix @ columns`, without forming the matrix."""
        return self.weighted_arrivals.swapaxes(1, 2) @ (self.departures @ columns)

    def with_path(self, gains: Complex, direction: Real) -> Self:
        """Add a path with the gains (F,), the direction (4,) and no Doppler shift."""
        row = np.append(direction, 0)[: self.directions.shape[1]]
        return replace(
            self,
            gains=np.column_stack([self.gains, gains]),
            directions=np.vstack([self.directions, row]),
        )

    def select(self, kept: Integer, gains: Complex) -> Self:
        """Keep the paths numbered in `kept`, with new gains."""
        return replace(self, gains=gains, directions=self.directions[kept])

    def after_step(self, step: Real) -> Self:
        """Add a step (F, derivative_count + 1, P): the gains' real and imaginary parts, then the shared frequencies."""
        gains = self.gains + step[:, 0] + 1j * step[:, 1]
        directions = self.directions + step[0, 2:].T
        return replace(self, gains=gains, directions=directions)

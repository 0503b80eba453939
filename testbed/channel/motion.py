"""How a channel changes with time. Times are in seconds from the start of its realisation.

On a band, matrices and precoders have a leading axis of F subbands. An axis of times comes before it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from testbed.phy.linalg import hermitian, towards
from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex, Real

BATCH_ENTRIES = 1 << 16
"""The size that the working arrays of one batch of times aim at."""
_SAMPLED_MATRICES = 16


class MovingMatrix(ABC):
    """A matrix that is a function of time."""

    @abstractmethod
    def at(self, seconds: float | Real) -> Complex:
        """The matrix ([F,] rows, columns) at one time, or a stack (T, [F,] rows, columns) at T times."""

    @abstractmethod
    def precoded(self, precoder: Complex, direction: Direction) -> "MovingMatrix":
        """H W for uplink data, and H^H W for downlink data, with W ([F,] transmit, streams)."""

    @property
    @abstractmethod
    def batch(self) -> int:
        """How many times to ask for at once, so that the working arrays stay small."""


class Motion(ABC):
    """The UE's two links as functions of time."""

    @abstractmethod
    def __call__(self, seconds: float) -> tuple[Complex, Complex]:
        """h_ub ([F,] N, M) and h_ui ([F,] L, M)."""

    def total(self, reflecting: Complex, direct_amplitude: float) -> MovingMatrix:
        """direct_amplitude h_ub + reflecting h_ui, where `reflecting` ([F,] N, L) is h_ib times the coefficients."""

        def total_at(seconds: float) -> Complex:
            h_ub, h_ui = self(seconds)
            return h_ub * direct_amplitude + reflecting @ h_ui

        return SampledMatrix(total_at, subbands=math.prod(reflecting.shape[:-2]))


@dataclass(frozen=True, eq=False)
class SampledMatrix(MovingMatrix):
    """Any function of time, called once for each slot."""

    function: Callable[[float], Complex]
    subbands: int = 1

    def at(self, seconds: float | Real) -> Complex:
        if isinstance(seconds, np.ndarray):
            return np.array([self.function(time) for time in seconds])
        return self.function(seconds)

    def precoded(self, precoder: Complex, direction: Direction) -> MovingMatrix:
        return SampledMatrix(lambda seconds: towards(direction, self.function(seconds)) @ precoder, self.subbands)

    @property
    def batch(self) -> int:
        return math.ceil(_SAMPLED_MATRICES / self.subbands)


@dataclass(frozen=True, eq=False)
class PathSum(MovingMatrix):
    """The sum over P paths of arrival[:, p] exp(j 2 pi doppler_hz[p] t) departure[p, :].

    The shapes are ([F,] rows, P), ([F,] P, columns) and ([F,] P).
    """

    arrival: Complex
    departure: Complex
    doppler_hz: Real

    def at(self, seconds: float | Real) -> Complex:
        turns = np.exp(2j * np.pi * np.multiply.outer(seconds, self.doppler_hz))
        return (self.arrival * turns[..., None, :]) @ self.departure

    def precoded(self, precoder: Complex, direction: Direction) -> "PathSum":
        if direction == "uplink":
            return PathSum(self.arrival, self.departure @ precoder, self.doppler_hz)
        return PathSum(hermitian(self.departure), hermitian(self.arrival) @ precoder, -self.doppler_hz)

    @property
    def batch(self) -> int:
        rows = math.prod(self.arrival.shape[:-1])
        return max(1, BATCH_ENTRIES // (rows * max(self.departure.shape[-2:])))


@dataclass(frozen=True, eq=False)
class TurningPaths(Motion):
    """Paths that keep their directions, while each turns in phase at its own Doppler frequency."""

    ub: PathSum
    ui: PathSum

    def __call__(self, seconds: float) -> tuple[Complex, Complex]:
        return self.ub.at(seconds), self.ui.at(seconds)

    def total(self, reflecting: Complex, direct_amplitude: float) -> PathSum:
        return PathSum(
            np.concatenate([self.ub.arrival * direct_amplitude, reflecting @ self.ui.arrival], axis=-1),
            np.concatenate([self.ub.departure, self.ui.departure], axis=-2),
            np.concatenate([self.ub.doppler_hz, self.ui.doppler_hz], axis=-1),
        )

"""The UEs' channels on the emulator's links. A link is one UE on one subband, so arrays begin with (U, F)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from testbed.channel.motion import MovingMatrix, SampledMatrix
from testbed.channel.realisation import LinkPowers, Realisation
from testbed.phy.linalg import towards
from testbed.phy.multiuser.interference import Streams
from testbed.phy.slots.timing import Direction
from testbed.phy.surface.response import Response
from testbed.phy.types import Complex, Real

Total = Complex | MovingMatrix
"""One UE's channel through the surface, (F, N, M). It is a plain array when the UE stands still."""


@dataclass(frozen=True, eq=False)
class LinkChannels:
    """Each UE's realisation, which has the axis F only on a band, as the emulator sees them."""

    realisations: Sequence[Realisation]
    subbands: int

    def on_links(self, read: Callable[[Realisation], Complex], dimensions: int = 2) -> Complex:
        """The array that `read` takes of each realisation, with (U, F) before its last `dimensions` axes."""
        arrays = stacked([read(one) for one in self.realisations])
        return arrays.reshape(len(arrays), self.subbands, *arrays.shape[-dimensions:])

    @property
    def direct(self) -> Complex:
        """(U, F, N, M)"""
        return self.on_links(lambda one: one.h_ub)

    @property
    def cascade(self) -> Complex:
        """(U, F, L, N, M)"""
        return self.on_links(lambda one: one.cascade, 3)

    @property
    def cascade_only(self) -> bool:
        return self.realisations[0].cascade_only

    def sample(self, seconds: float, gains: Sequence[LinkPowers]) -> "LinkChannels":
        sampled = [one.sample(seconds, own) for one, own in zip(self.realisations, gains, strict=True)]
        return LinkChannels(sampled, self.subbands)

    def total(self, ue: int, response: Response, gains: LinkPowers) -> Total:
        realisation = self.realisations[ue]
        total = realisation.total(response, gains)
        if isinstance(total, np.ndarray):
            return total if total.ndim == 3 else total[None]
        return total if realisation.h_ub.ndim == 3 else _OnOneSubband(total)

    def totals(self, response: Response) -> Complex:
        """All UEs' channels (U, F, N, M) through the surface, at the time 0."""
        of_ues = (self.total(ue, response, LinkPowers()) for ue in range(len(self.realisations)))
        return stacked([_as_moving(total).at(0.0) for total in of_ues])


def precoded(totals: Sequence[Total], streams: Streams) -> Complex | MovingMatrix:
    """What each receiver hears of all streams: (R, F, antennas, S)."""
    still = [total for total in totals if isinstance(total, np.ndarray)]
    if len(still) == len(totals):
        return streams.through(towards(streams.direction, stacked(still)))
    of_all = streams.side_by_side(streams.precoder)[0]
    precoders = streams.precoder if streams.direction == "uplink" else [of_all] * len(totals)
    pairs = zip(map(_as_moving, totals), precoders, strict=True)
    return _MovingStreams([total.precoded(precoder, streams.direction) for total, precoder in pairs], streams)


def stacked(arrays: Sequence[Complex]) -> Complex:
    """The UEs' arrays under an axis U. One alone is not copied."""
    return arrays[0][None] if len(arrays) == 1 else np.stack(arrays)


def _as_moving(total: Total) -> MovingMatrix:
    return SampledMatrix(lambda _: total, len(total)) if isinstance(total, np.ndarray) else total


@dataclass(frozen=True, eq=False)
class _OnOneSubband(MovingMatrix):
    matrix: MovingMatrix

    def at(self, seconds: float | Real) -> Complex:
        return self.matrix.at(seconds)[..., None, :, :]

    def precoded(self, precoder: Complex, direction: Direction) -> MovingMatrix:
        return _OnOneSubband(self.matrix.precoded(precoder[0], direction))

    @property
    def batch(self) -> int:
        return self.matrix.batch


@dataclass(frozen=True, eq=False)
class _MovingStreams(MovingMatrix):
    """Each UE's precoded channel, as the receivers hear them."""

    of_ues: Sequence[MovingMatrix]
    streams: Streams

    def at(self, seconds: float | Real) -> Complex:
        matrices = np.moveaxis(stacked([matrix.at(seconds) for matrix in self.of_ues]), 0, -4)
        return self.streams.side_by_side(matrices) if self.streams.direction == "uplink" else matrices

    def precoded(self, precoder: Complex, direction: Direction) -> MovingMatrix:
        raise TypeError("the streams are precoded already")

    @property
    def batch(self) -> int:
        return max(min(matrix.batch for matrix in self.of_ues) // len(self.of_ues), 1)

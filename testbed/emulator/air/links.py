"""A channel on the emulator's links. A link is one UE on one subband, so its arrays have the leading axes (U, F)."""

from dataclasses import dataclass

from testbed.channel.motion import MovingMatrix
from testbed.channel.realisation import LinkPowers, Realisation
from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex, Real


@dataclass(frozen=True, eq=False)
class LinkChannels:
    """A realisation, which has the axis F only on a band, as the emulator sees it."""

    realisation: Realisation
    axes: tuple[int, int]

    def on_links(self, array: Complex, dimensions: int = 2) -> Complex:
        """One of the realisation's arrays, with (U, F) before its last `dimensions` axes."""
        return array.reshape(self.axes + array.shape[-dimensions:])

    @property
    def direct(self) -> Complex:
        """(U, F, N, M)"""
        return self.on_links(self.realisation.h_ub)

    @property
    def cascade(self) -> Complex:
        """(U, F, L, N, M)"""
        return self.on_links(self.realisation.cascade, 3)

    def sample(self, seconds: float, gains: LinkPowers) -> "LinkChannels":
        return LinkChannels(self.realisation.sample(seconds, gains), self.axes)

    def total(self, coefficients: Complex, gains: LinkPowers) -> Complex | MovingMatrix:
        """The channel (U, F, N, M) through these coefficients, which is a plain array when the UE stands still."""
        total = self.realisation.total(coefficients, gains)
        if self.realisation.motion is None:
            return self.on_links(total)  # type: ignore[arg-type]
        return _MovingOnLinks(total, self)  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class _MovingOnLinks(MovingMatrix):
    matrix: MovingMatrix
    channels: LinkChannels

    def at(self, seconds: float | Real) -> Complex:
        matrices = self.matrix.at(seconds)
        return matrices.reshape(*getattr(seconds, "shape", ()), *self.channels.axes, *matrices.shape[-2:])

    def precoded(self, precoder: Complex, direction: Direction) -> MovingMatrix:
        own_axes = self.channels.realisation.h_ub.shape[:-2]
        precoded = self.matrix.precoded(precoder.reshape(own_axes + precoder.shape[-2:]), direction)
        return _MovingOnLinks(precoded, self.channels)

    @property
    def batch(self) -> int:
        return self.matrix.batch

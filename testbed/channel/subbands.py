"""The frequencies at which a model is evaluated, and the axis that they give its matrices."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from testbed.phy.band import Ofdm
from testbed.phy.types import Complex, Real


@dataclass(frozen=True, eq=False)
class Subbands:
    """The centres of a band's F subbands, or with no band the carrier alone.

    Every array here starts with `axes`, so a model that broadcasts over them serves both cases.

    >>> subbands = Subbands(1e9, Ofdm(subcarriers=100, spacing_khz=1000, subbands=2))
    >>> subbands.ratios
    array([0.975, 1.025])
    >>> np.angle(subbands.delayed(np.ones(1), np.array([10e-9]))[:, 0], deg=True)
    array([ 90., -90.])
    """

    carrier_hz: float
    band: Ofdm | None = None

    @cached_property
    def axes(self) -> tuple[int, ...]:
        """(F,), or () with no band."""
        return () if self.band is None else (self.band.subbands,)

    @cached_property
    def offsets_hz(self) -> Real:
        """Each centre less the carrier."""
        return np.zeros(()) if self.band is None else self.band.offsets_hz

    @cached_property
    def ratios(self) -> Real:
        """Each centre over the carrier."""
        return np.asarray(1 + self.offsets_hz / self.carrier_hz)

    @cached_property
    def highest_ratio(self) -> float:
        return float(self.ratios.max())

    def scaled(self, at_carrier: Real) -> Real:
        """What grows with the frequency, such as a Doppler shift or a length in wavelengths, on each subband."""
        return at_carrier if self.band is None else np.multiply.outer(self.ratios, at_carrier)

    def delayed(self, gains: Complex, delays_s: Real) -> Complex:
        """The gains g (P,) that paths have at the carrier, on each subband: g exp(-j 2 pi offset delay)."""
        if self.band is None:
            return gains
        return gains * np.exp(-2j * np.pi * np.outer(self.offsets_hz, delays_s))

    def each(self, gains: Complex, delays_s: Real) -> Iterable[tuple[float, Complex]]:
        """The ratio and the delayed gains (P,) of one subband after another, for sums too large to hold at once."""
        if self.band is None:
            return [(1.0, gains)]
        return zip(self.ratios, self.delayed(gains, delays_s), strict=True)

    def joined(self, parts: Sequence[Complex]) -> Complex:
        """One array (..., *axes, rows, columns), from one (..., rows, columns) for each subband."""
        return parts[0] if self.band is None else np.stack(parts, axis=-3)

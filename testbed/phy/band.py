"""An OFDM carrier, and the one subcarrier that stands for it where a scenario has none."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from testbed.base.settings import Settings
from testbed.phy.types import Real

_SYMBOL_OVER_USEFUL = 15 / 14
"""With NR's normal cyclic prefix, 14 symbols last as long as 15 would without it (3GPP TS 38.211, section 5.3.1)."""


class Ofdm(Settings):
    """An OFDM carrier. The channel is sampled at the centres of equal subbands, and one pattern serves them all.

    >>> band = Ofdm()
    >>> band.bandwidth_hz, band.subband_width, round(band.symbol_us, 2)
    (38160000.0, 53.0, 35.71)
    """

    subcarriers: int = Field(1272, ge=1, le=10**6)
    """The subcarriers in use: 12 for each resource block."""
    spacing_khz: float = Field(30, ge=1e-3, le=1e7)
    """The distance between subcarriers. It sets `frame.slot_us`, unless that is written."""
    subbands: int = Field(24, ge=1, le=4096)
    """The equal parts of the band, each with a channel and a precoder of its own."""
    pilot_ports: int = Field(4, ge=1, le=4096)
    """The pilots that one slot carries on orthogonal codes."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.subbands > self.subcarriers:
            fix = f"set ofdm.subbands to {self.subcarriers} or fewer"
            raise ValueError(f"{self.subbands} subbands need more than {self.subcarriers} subcarriers: {fix}")
        if self.pilot_ports > self.subband_width:
            fix = f"set ofdm.pilot_ports to {int(self.subband_width)} or fewer, or lower ofdm.subbands"
            width = f"a subband has {self.subband_width:.4g}"
            raise ValueError(f"{self.pilot_ports} pilot ports need a subcarrier each, and {width}: {fix}")
        return self

    @property
    def subband_width(self) -> float:
        """The subcarriers of one subband."""
        return self.subcarriers / self.subbands

    @property
    def bandwidth_hz(self) -> float:
        return self.subcarriers * self.spacing_khz * 1e3

    @property
    def offsets_hz(self) -> Real:
        """The centre of each subband (F,), from the carrier."""
        return (np.arange(self.subbands) - (self.subbands - 1) / 2) * (self.bandwidth_hz / self.subbands)

    @property
    def symbol_us(self) -> float:
        """The length of a symbol with its cyclic prefix."""
        return 1e3 * _SYMBOL_OVER_USEFUL / self.spacing_khz

    @property
    def cyclic_prefix_s(self) -> float:
        return (_SYMBOL_OVER_USEFUL - 1) / (1e3 * self.spacing_khz)


ONE_SUBCARRIER = Ofdm.model_construct(subcarriers=1, subbands=1, pilot_ports=1)

"""What a real modulation allows a stream to carry."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from testbed.base.settings import Settings
from testbed.phy.types import Real


class Modulation(Settings):
    """The limits of the highest modulation. The defaults are those of NR's 256-QAM.

    A stream with the SNR g carries min(max_bits, log2(1 + g / (1 + e^2 g))), with e the EVM. 7.41 is the highest
    efficiency of 3GPP TS 38.214, table 5.1.3.1-2, and 3.5% the EVM that TS 38.104 allows a BS at 256-QAM.

    >>> Modulation().stream_bits(np.array([100, 1000])).round(3)
    array([6.493, 7.41 ])
    """

    max_bits: Annotated[float, Field(ge=0.01, le=100)] | None = 7.41
    """The most that one stream carries in a slot, on each subcarrier; null is no limit."""
    evm_percent: Annotated[float, Field(ge=0, le=100)] | None = 3.5
    """The transmitter's error vector magnitude, which acts as noise that grows with the signal; null is none."""

    @property
    def has_limits(self) -> bool:
        return bool(self.max_bits or self.evm_percent)

    @property
    def full_snr(self) -> float:
        """The SNR at which a stream carries `max_bits`. It is infinite with no cap, or if the EVM keeps it lower."""
        needed = 2**self.max_bits - 1 if self.max_bits else math.inf
        distortion = self._distortion * needed if self.evm_percent else 0
        return needed / (1 - distortion) if distortion < 1 else math.inf

    def stream_bits(self, snrs: Real) -> Real:
        """What streams with these SNRs carry, in bit/s/Hz."""
        bits = np.log1p(snrs / (1 + self._distortion * snrs)) / np.log(2)
        return np.minimum(bits, self.max_bits) if self.max_bits else bits

    @property
    def _distortion(self) -> float:
        return ((self.evm_percent or 0) / 100) ** 2

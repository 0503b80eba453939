"""The bit error rate of uncoded QAM."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from testbed.emulator.records.result import DataStretch
from testbed.metrics.base import Metric
from testbed.metrics.block import EmulatedBlock
from testbed.phy.linalg import hermitian
from testbed.phy.types import Complex, Integer

_SYMBOLS_AT_ONCE = 2000


class BitErrorRate(Metric):
    """The bit error rate of uncoded, Gray-mapped QAM on every stream, behind an unbiased MMSE equaliser.

    Random symbols s go through the true precoded channel G of the data's slots, and meet noise. A receiver knows G,
    other UEs' streams included, and slices (I + G^H G)^-1 G^H y, with each stream's bias taken out.

    >>> import testbed
    >>> testbed.emulate({"metrics": ["ber"], "bs": {"power_dbm": 100}}, "perfect").row["ber"]
    0.0
    """

    name = "ber"
    display_name = "Bit error rate"
    higher_is_better = False
    logarithmic = True

    qam: Literal[4, 16, 64, 256, 1024] = 4
    """The points of the constellation; 4 is QPSK."""
    symbols: int = Field(2000, ge=1, le=10**8)
    """Those that each stream sends in a block, spread over its data slots and subbands."""

    def measure(self, block: EmulatedBlock) -> float | None:
        rng, slots = block.random(), sum(stretch.slots for stretch in block.data)
        wrong = sent = 0.0
        for stretch in block.data if block.row["data_slots"] else ():
            subbands = stretch.channel.shape[1]
            count = math.ceil(self.symbols * stretch.slots / (slots * subbands))
            for channel, own in _receivers(stretch):
                batches = np.diff([*range(0, count, _SYMBOLS_AT_ONCE), count])
                wrong += stretch.slots * sum(self._errors(channel, own, batch, rng) for batch in batches) / count
                sent += stretch.slots * own.sum() * math.log2(self.qam)
        # With data slots but no stream that arrives, the receiver guesses.
        return wrong / sent if sent else 0.5 if block.row["data_slots"] else None

    def _errors(self, channel: Complex, own: np.ndarray, count: int, rng: np.random.Generator) -> int:
        """Among so many symbols on each of the streams `own` (F, S) of a channel (F, antennas, S)."""
        side, (subbands, antennas, streams) = math.isqrt(self.qam), channel.shape
        half_step = (1.5 / (self.qam - 1)) ** 0.5
        levels = rng.integers(side, size=(subbands, streams, 2 * count))
        symbols = ((2 * levels - (side - 1)) * half_step).view(complex)
        heard = channel @ symbols + rng.normal(0, 0.5**0.5, (subbands, antennas, 2 * count)).view(complex)

        left, values, right = np.linalg.svd(channel, full_matrices=False)
        equaliser = hermitian(right) * (values / (1 + values**2))[:, None] @ hermitian(left)
        bias = np.einsum("fsa,fas->fs", equaliser, channel).real
        estimates = (equaliser @ heard).view(float) / np.where(bias > 0, bias, 1)[..., None]
        sliced = np.rint((estimates / half_step + side - 1) / 2).clip(0, side - 1).astype(int)
        flipped = (_gray(levels) ^ _gray(sliced))[own]
        return int(np.unpackbits(flipped.astype(np.uint8)).sum())


def _receivers(stretch: DataStretch) -> Iterator[tuple[Complex, np.ndarray]]:
    """Each receiver's channel, and which streams it decodes on each subband. Water-filling may leave some out."""
    for ue, channel in enumerate(stretch.channel if stretch.owners.size else ()):
        own = (stretch.owners == ue) | (stretch.direction == "uplink")
        is_sent = channel.any(axis=1) | ~channel.any(axis=(1, 2))[:, None]
        yield channel, own & is_sent


def _gray(levels: Integer) -> Integer:
    return levels ^ (levels >> 1)

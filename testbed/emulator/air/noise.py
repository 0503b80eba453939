"""Receiver noise.

The k-th pilot gets the k-th vector, whichever slot or UE it has, so a wait alone changes no estimate.
"""

from collections.abc import Callable

import numpy as np

from testbed.base.randomness import Seeds
from testbed.phy.types import Complex

_BATCH_VECTORS = 64


class NoiseDraws:
    """An endless sequence of CN(0, variance I) vectors on each subband, drawn as far as they have been asked for.

    `shape` is (F, antennas).
    """

    def __init__(self, seeds: Seeds, purpose: str, shape: tuple[int, int], variance: float) -> None:
        self._rng = seeds.generator(purpose)
        self._deviation = (variance / 2) ** 0.5
        self._drawn: Complex = np.empty((shape[0], 0, shape[1]), dtype=complex)

    def rows(self, start: int, stop: int) -> Complex:
        """These vectors as (F, vectors, antennas), which must not be written to."""
        if stop > self._drawn.shape[1]:
            subbands, held, antennas = self._drawn.shape
            count = max(stop - held, held // 2, _BATCH_VECTORS // subbands)
            fresh = self._rng.normal(0, self._deviation, (count, subbands, 2 * antennas)).view(complex)
            self._drawn = np.concatenate([self._drawn, fresh.swapaxes(0, 1)], axis=1)
            self._drawn.flags.writeable = False
        return self._drawn[:, start:stop]


Draws = Callable[[Seeds, str, tuple[int, int], float], NoiseDraws]


class Noise:
    """One block's sequences, each read from its start."""

    def __init__(self, seeds: Seeds, draws: Draws, subbands: int) -> None:
        self._seeds = seeds
        self._draws = draws
        self._subbands = subbands
        self._open: dict[str, tuple[NoiseDraws, int]] = {}

    def take(self, purpose: str, antennas: int, variance: float, count: int) -> Complex:
        """The next vectors for this purpose: (F, count, antennas)."""
        if purpose not in self._open:
            self._open[purpose] = self._draws(self._seeds, purpose, (self._subbands, antennas), variance), 0
        draws, start = self._open[purpose]
        self._open[purpose] = draws, start + count
        return draws.rows(start, start + count)

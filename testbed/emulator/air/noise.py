"""Receiver noise.

The k-th pilot gets the k-th vector, whichever slot it falls in, so a wait alone changes no estimate.
"""

from collections.abc import Callable

import numpy as np

from testbed.base.randomness import Seeds
from testbed.phy.types import Complex

_BATCH_VECTORS = 64


class NoiseDraws:
    """An endless sequence of CN(0, variance I) vectors on each link, drawn as far as they have been asked for.

    `shape` is (U, F, antennas).
    """

    def __init__(self, seeds: Seeds, purpose: str, shape: tuple[int, int, int], variance: float) -> None:
        self._rng = seeds.generator(purpose)
        self._deviation = (variance / 2) ** 0.5
        self._drawn: Complex = np.empty((*shape[:2], 0, shape[2]), dtype=complex)

    def rows(self, start: int, stop: int) -> Complex:
        """These vectors as (U, F, vectors, antennas), which must not be written to."""
        if stop > self._drawn.shape[2]:
            ues, subbands, held, antennas = self._drawn.shape
            count = max(stop - held, held // 2, _BATCH_VECTORS // (ues * subbands))
            fresh = self._rng.normal(0, self._deviation, (count, ues, subbands, 2 * antennas)).view(complex)
            self._drawn = np.concatenate([self._drawn, fresh.transpose(1, 2, 0, 3)], axis=2)
            self._drawn.flags.writeable = False
        return self._drawn[:, :, start:stop]


Draws = Callable[[Seeds, str, tuple[int, int, int], float], NoiseDraws]


class Noise:
    """One block's sequences, each read from its start."""

    def __init__(self, seeds: Seeds, draws: Draws, link_axes: tuple[int, int]) -> None:
        self._seeds = seeds
        self._draws = draws
        self._link_axes = link_axes
        self._open: dict[str, tuple[NoiseDraws, int]] = {}

    def take(self, purpose: str, antennas: int, variance: float, count: int) -> Complex:
        """The next vectors for this purpose: (U, F, count, antennas)."""
        if purpose not in self._open:
            self._open[purpose] = self._draws(self._seeds, purpose, (*self._link_axes, antennas), variance), 0
        draws, start = self._open[purpose]
        self._open[purpose] = draws, start + count
        return draws.rows(start, start + count)

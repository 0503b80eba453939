"""Receiver noise.

The k-th pilot gets the k-th vector, whichever slot or UE it has, so a wait alone changes no estimate.
"""

from collections.abc import Callable

import numpy as np

from testbed.base.randomness import Seeds
from testbed.phy.types import Complex

_BATCH_VECTORS = 64
_GROWTH = 1.5


class NoiseDraws:
    """An endless sequence of CN(0, variance I) vectors on each subband, drawn as far as they have been asked for.

    `shape` is (F, antennas).
    """

    def __init__(self, seeds: Seeds, purpose: str, shape: tuple[int, int], variance: float) -> None:
        self._rng = seeds.generator(purpose)
        self._deviation = (variance / 2) ** 0.5
        self._drawn = 0
        self._room: Complex = np.empty((0, *shape), dtype=complex)
        self._readable: Complex = self._room.swapaxes(0, 1)

    def rows(self, start: int, stop: int) -> Complex:
        """These vectors as (F, vectors, antennas), which must not be written to."""
        if stop > self._drawn:
            self._draw_up_to(max(stop, self._drawn + _BATCH_VECTORS // len(self._readable)))
        return self._readable[:, start:stop]

    def _draw_up_to(self, stop: int) -> None:
        if stop > len(self._room):
            held = self._room[: self._drawn]
            self._room = np.empty((int(_GROWTH * stop), *held.shape[1:]), dtype=complex)
            self._room[: self._drawn] = held
            self._readable = self._room.swapaxes(0, 1)
            self._readable.flags.writeable = False
        fresh = self._room[self._drawn : stop].view(float)
        self._rng.standard_normal(out=fresh)
        fresh *= self._deviation
        self._drawn = stop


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

"""Motion that is too costly to work out in every slot, followed by Chebyshev series instead.

No path turns faster than the largest Doppler shift, so while the UE travels a few wavelengths, a series through a few
exact samples gives the channel of every slot. Its last terms show its error. Where that is too large, as when the UE
crosses the plane of the surface, every slot is worked out exactly.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from testbed.channel.motion import BATCH_ENTRIES, Motion, MovingMatrix, towards
from testbed.phy.linalg import energy
from testbed.phy.radio import Radio
from testbed.phy.slots.timing import Direction
from testbed.phy.types import COMPLEX_BYTES, Complex, Real

TOLERANCE = 1e-5
"""The most that a series' last two terms may be, against the root mean square of its link."""

TERMS = 32
_WINDOW_WAVELENGTHS = 5
_LONGEST_WINDOW_S = 10.0
_KEPT_BYTES = 2**24
_MOST_WINDOWS_KEPT = 8
_FEW_SLOTS = 20
"""For fewer, as under one training pattern, it is quicker to sum the series first and apply the pattern after."""

_ORDERS = np.arange(TERMS)
_NODE_ANGLES = np.pi * (_ORDERS + 0.5) / TERMS
_SAMPLES_TO_TERMS = np.cos(np.outer(_ORDERS, _NODE_ANGLES)) * np.where(_ORDERS, 2, 1)[:, None] / TERMS

Links = tuple[Complex, Complex]
"""h_ub ([F,] N, M) and h_ui ([F,] L, M), or stacks of them over time."""


class InterpolatedMotion(Motion):
    """Exact single samples, and a series in each fixed window of time for the total channel.

    `exact(seconds)` gives the two links as stacks, with a matrix for each of several times. `doppler_hz` is the
    largest shift on any subband.
    """

    def __init__(self, exact: Callable[[Real], Links], doppler_hz: float) -> None:
        self._exact = exact
        self.window_s = _window_seconds(doppler_hz)
        self._kept: dict[int, Links | None] = {}

    def __call__(self, seconds: float) -> Links:
        h_ub, h_ui = self._exact(np.array([seconds]))
        return h_ub[0], h_ui[0]

    @cached_property
    def shapes(self) -> list[tuple[int, ...]]:
        return [link.shape for link in self(0.0)]

    def total(self, reflecting: Complex, direct_amplitude: float) -> MovingMatrix:
        return _InterpolatedMatrix(self, lambda h_ub, h_ui: h_ub * direct_amplitude + reflecting @ h_ui)

    def series(self, window: int) -> Links | None:
        """Each link's terms in a window, or None if they miss the tolerance. The latest few are kept for reuse."""
        if window not in self._kept:
            times = (window + (1 + np.cos(_NODE_ANGLES)) / 2) * self.window_s
            ub, ui = (_weighted(_SAMPLES_TO_TERMS, link) for link in self._exact(times))
            if len(self._kept) >= _windows_kept(ub[0].size + ui[0].size):
                del self._kept[next(iter(self._kept))]
            converged = all(energy(terms[-2:]) <= TOLERANCE**2 * energy(terms) / 2 for terms in (ub, ui))
            self._kept[window] = (ub, ui) if converged else None
        return self._kept[window]


def interpolation_bytes(radio: Radio, doppler_hz: float) -> int:
    """The most that the series take: those that each UE keeps of an episode, and three copies of one that is new."""
    entries = radio.band.subbands * (radio.bs.size + radio.irs.size) * radio.ue.size
    seconds = radio.episode_blocks * radio.timing.coherence_slots * radio.timing.slot_us * 1e-6
    # The band's upper edge is shifted further than its carrier, but never twice as far.
    windows = min(math.ceil(seconds / _window_seconds(2 * doppler_hz)), _windows_kept(entries))
    return COMPLEX_BYTES * TERMS * entries * (radio.ue_count * windows + 3)


def _window_seconds(doppler_hz: float) -> float:
    return _WINDOW_WAVELENGTHS / max(doppler_hz, _WINDOW_WAVELENGTHS / _LONGEST_WINDOW_S)


def _windows_kept(entries: int) -> int:
    return min(max(_KEPT_BYTES // (COMPLEX_BYTES * TERMS * entries), 1), _MOST_WINDOWS_KEPT)


@dataclass(eq=False)
class _InterpolatedMatrix(MovingMatrix):
    """A real-linear function of the two links, which therefore applies to their series term by term."""

    motion: InterpolatedMotion
    function: Callable[[Complex, Complex], Complex]
    _latest: tuple[int, Complex] | None = field(default=None, init=False)

    def at(self, seconds: float | Real) -> Complex:
        if not isinstance(seconds, np.ndarray):
            return self.at(np.array([seconds]))[0]
        if not len(seconds):
            return self.at(0.0)[None][:0]
        windows = seconds // self.motion.window_s
        edges = [0, *np.flatnonzero(np.diff(windows)) + 1, len(seconds)]
        return np.concatenate([self._within(int(windows[a]), seconds[a:b]) for a, b in pairwise(edges)])

    def precoded(self, precoder: Complex, direction: Direction) -> MovingMatrix:
        def function(h_ub: Complex, h_ui: Complex) -> Complex:
            return towards(direction, self.function(h_ub, h_ui)) @ precoder

        return _InterpolatedMatrix(self.motion, function)

    @cached_property
    def batch(self) -> int:
        zeros = (np.zeros(shape, dtype=complex) for shape in self.motion.shapes)
        return max(1, BATCH_ENTRIES // max(self.function(*zeros).size, TERMS))

    def _within(self, window: int, seconds: Real) -> Complex:
        if self._latest is None or self._latest[0] != window:
            links = self.motion.series(window)
            if links is None:
                return np.array([self.function(*self.motion(time)) for time in seconds])
            if len(seconds) < _FEW_SLOTS:
                weights = self._polynomials(seconds, window)
                return self.function(*(_weighted(weights, terms) for terms in links))
            self._latest = window, np.ascontiguousarray(self.function(*links))
        return _weighted(self._polynomials(seconds, window), self._latest[1])

    def _polynomials(self, seconds: Real, window: int) -> Real:
        place = np.clip(2 * (seconds / self.motion.window_s - window) - 1, -1, 1)
        return np.cos(np.outer(np.arccos(place), _ORDERS))


def _weighted(weights: Real, stack: Complex) -> Complex:
    """The sums of a stack's matrices under real weights, in real arithmetic."""
    flat = np.ascontiguousarray(stack).reshape(len(stack), -1).view(float)
    return (weights @ flat).view(complex).reshape(*weights.shape[:-1], *stack.shape[1:])

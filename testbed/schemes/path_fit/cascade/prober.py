"""Asking for pilots, and keeping their history."""

from collections.abc import Generator
from typing import Any

import numpy as np

from testbed.phy.linalg import hermitian
from testbed.phy.types import Complex, Integer, Real
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.inference.history import History
from testbed.schemes.requests import Pilots

_MOST_REPEATS = 8


class Prober:
    """Sounds patterns on B orthonormal `beams` (U, M, B) of each UE. It begins with the periods that chose them."""

    def __init__(self, link: Link, beams: Complex, patterns: Complex, seen: Complex, times: Real) -> None:
        self.beams = beams
        self.width = beams.shape[-1]
        self.noise = self._noise(link, self._repeats(link))
        """The variance of a usual probe's noise, which is the history's unit."""
        self.probes = len(patterns)
        self.history = self._of_periods(link, patterns, seen, times, is_probe=True)

    def probe(self, link: Link, patterns: Complex, fixed: bool) -> Generator[list[Pilots], Any, None]:
        """Each pattern is sounded for as long as the next one's command travels."""
        times = pilot_times(link, len(patterns), self.width, fixed)
        parts = [(patterns[:-1], self._repeats(link)), (patterns[-1:], 1)][len(patterns) == 1 :]
        beams = np.broadcast_to(self.beams[:, None], (*link.link_axes, *self.beams.shape[1:]))
        answers = yield [Pilots(part, np.tile(beams, repeats), fixed=fixed) for part, repeats in parts]
        seen, noises = [], []
        for answer, (part, repeats) in zip(answers, parts, strict=True):
            seen.append(np.mean(np.split(answer.uplink, repeats, axis=-1), axis=0))
            noises += [self._noise(link, repeats)] * len(part)
        rows = self._rows(link, patterns, np.concatenate(seen, axis=2), np.array(noises), times, is_probe=True)
        self.history = self.history.plus(rows)
        self.probes += len(patterns)

    def note(self, link: Link, pattern: Complex, seen: Complex) -> None:
        """Add a period (U, F, N, M) under a pattern for data, which has just ended."""
        times = np.array([link.slot - 1.0])
        self.history = self.history.plus(self._of_periods(link, pattern[None], seen[:, :, None], times, is_probe=False))

    def channel(self, on_beams: Complex) -> Complex:
        """What the beams hold (U, ..., N, B), in units of the noise, as matrices (U, ..., N, M)."""
        adjoints = hermitian(self.beams) * self.noise**0.5
        return on_beams @ np.expand_dims(adjoints, tuple(range(1, on_beams.ndim - 2)))

    def _repeats(self, link: Link) -> int:
        if link.uplink_share < 1 or link.timing.control.band == "in":
            return 1
        free = link.airtime.command_slots(stored=True) // link.airtime.pilot_slots(self.width)
        return int(np.clip(free, 1, _MOST_REPEATS))

    def _noise(self, link: Link, repeats: int) -> float:
        return link.pilot_noise(self.width * repeats) / repeats

    def _of_periods(self, link: Link, patterns: Complex, seen: Complex, times: Real, is_probe: bool) -> History:
        noises = np.full(len(times), link.uplink_noise)
        return self._rows(link, patterns, seen @ self.beams[:, None, None], noises, times, is_probe)

    def _rows(self, link: Link, patterns: Complex, seen: Complex, noises: Real, times: Real, is_probe: bool) -> History:
        heard, kinds = np.moveaxis(seen, 2, 0) / self.noise**0.5, np.full(len(times), is_probe)
        return History(patterns, heard, noises / self.noise, times, _windows(link, times), kinds)


def pilot_times(link: Link, patterns: int, beams: int, stored: bool, start: float | None = None) -> Real:
    """A forecast of the last slot under each pattern of a request that is made now, or at `start`."""
    airtime, slots = link.airtime, link.airtime.pilot_slots(beams)
    # The first command cannot travel during other pilots.
    waits = link.timing.think_slots + airtime.change_slots(0, stored) - airtime.change_slots(slots, stored)
    times = airtime.pilot_times("uplink", patterns, beams, stored, (link.slot if start is None else start) + waits)
    return times[:, -1] + slots - airtime.pilot_slots(beams, senders=1)


def _windows(link: Link, times: Real) -> Integer:
    slots, timing = times.astype(int), link.timing
    if not link.oscillator.keeps_phase and timing.tdd:
        return np.array([timing.calendar.count("downlink", 0, slot) for slot in slots])
    if not link.oscillator.keeps_phase and timing.control.band == "in":
        return slots
    return slots // timing.coherence_slots

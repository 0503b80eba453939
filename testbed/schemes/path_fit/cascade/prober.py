"""Requests the cascade search's pilots, and keeps their history."""

from collections.abc import Generator
from typing import Any

import numpy as np

from testbed.phy.linalg import hermitian
from testbed.phy.types import Complex, Integer, Real
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.inference.history import PilotHistory
from testbed.schemes.requests import Pilots

_MAX_REPEATS = 8


class CascadeProber:
    """Sounds patterns on B orthonormal `beams` (U, M, B) of each UE.

    Its history begins with the `periods` (U, F, T, N, M) that chose the beams, under `patterns` (T, L) at `times` (T,).
    """

    def __init__(self, link: Link, beams: Complex, patterns: Complex, periods: Complex, times: Real) -> None:
        self.beams = beams
        self.beam_count = beams.shape[-1]
        self.noise = self._averaged_noise(link, self._repeats(link))
        """The variance of a usual probe's noise, which is the history's unit."""
        self.probe_count = len(patterns)
        self.history = self._rows_of_periods(link, patterns, periods, times, is_probe=True)

    def probe(self, link: Link, patterns: Complex, fixed: bool) -> Generator[list[Pilots], Any, None]:
        """Sound each pattern (count, L) for as long as the next one's command travels, and record the averages."""
        # Patterns with their repeats. No command follows the last.
        parts = [(patterns[-1:], 1)]
        if len(patterns) > 1:
            parts.insert(0, (patterns[:-1], self._repeats(link)))
        beams = np.broadcast_to(self.beams[:, None], (*link.link_axes, *self.beams.shape[1:]))
        times = pilot_times(link, len(patterns), self.beam_count, fixed, link.ready_slot)
        answers = yield [Pilots(part, np.tile(beams, repeats), fixed=fixed) for part, repeats in parts]

        averages = []
        noises = []
        for answer, (part, repeats) in zip(answers, parts, strict=True):
            averages.append(np.mean(np.split(answer.uplink, repeats, axis=-1), axis=0))
            noises += [self._averaged_noise(link, repeats)] * len(part)
        received = np.concatenate(averages, axis=2)
        rows = self._rows(link, patterns, received, np.array(noises), times, is_probe=True)
        self.history = self.history.followed_by(rows)
        self.probe_count += len(patterns)

    def add_measurement(self, link: Link, pattern: Complex, period: Complex) -> None:
        """Record a period (U, F, N, M) under a pattern for data, which has just ended."""
        times = np.array([link.slot - 1.0])
        row = self._rows_of_periods(link, pattern[None], period[:, :, None], times, is_probe=False)
        self.history = self.history.followed_by(row)

    def to_antennas(self, on_beams: Complex) -> Complex:
        """Convert channels on the beams (U, ..., N, B), in units of the noise, to matrices (U, ..., N, M)."""
        adjoints = hermitian(self.beams) * self.noise**0.5
        rows = on_beams.reshape(len(on_beams), -1, self.beam_count)
        return (rows @ adjoints).reshape(*on_beams.shape[:-1], -1)

    def _repeats(self, link: Link) -> int:
        """Count how often the beams can be sent while a command travels."""
        if link.uplink_share < 1 or link.timing.control.band == "in":
            return 1
        command_slots = link.airtime.command_slots(stored=True)
        free = command_slots // link.airtime.pilot_slots(self.beam_count)
        return int(np.clip(free, 1, _MAX_REPEATS))

    def _averaged_noise(self, link: Link, repeats: int) -> float:
        return link.pilot_noise(self.beam_count * repeats) / repeats

    def _rows_of_periods(
        self,
        link: Link,
        patterns: Complex,
        periods: Complex,
        times: Real,
        is_probe: bool,
    ) -> PilotHistory:
        """Convert periods (U, F, T, N, M) to rows of the history."""
        noises = np.full(len(times), link.uplink_noise)
        on_beams = periods @ self.beams[:, None, None]
        return self._rows(link, patterns, on_beams, noises, times, is_probe)

    def _rows(
        self,
        link: Link,
        patterns: Complex,
        received: Complex,
        noises: Real,
        times: Real,
        is_probe: bool,
    ) -> PilotHistory:
        """Convert pilots on the beams (U, F, T, N, B) to rows of the history."""
        return PilotHistory(
            patterns=patterns,
            received=np.moveaxis(received, 2, 0) / self.noise**0.5,
            noises=noises / self.noise,
            times=times,
            phase_windows=_phase_windows(link, times),
            is_probe=np.full(len(times), is_probe),
        )


def pilot_times(link: Link, patterns: int, beams: int, stored: bool, start: int) -> Real:
    """Predict the last slot under each pattern of a request that is made in the slot `start`."""
    airtime = link.airtime
    slots = airtime.pilot_slots(beams)
    # The first command cannot travel during other pilots.
    first_change = airtime.change_slots(0, stored)
    later_change = airtime.change_slots(slots, stored)
    waits = link.timing.think_slots + first_change - later_change
    times = airtime.pilot_times("uplink", patterns, beams, stored, start + waits)
    return times[:, -1] + slots - airtime.pilot_slots(beams, senders=1)


def _phase_windows(link: Link, times: Real) -> Integer:
    """Number the times so that the UE's phase does not jump between those of one number."""
    slots = times.astype(int)
    timing = link.timing
    if not link.oscillator.keeps_phase and timing.tdd:
        return np.array([timing.calendar.count("downlink", 0, slot) for slot in slots])
    if not link.oscillator.keeps_phase and timing.control.band == "in":
        return slots
    return slots // timing.coherence_slots

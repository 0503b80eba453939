"""Requests the two-hop search's pilots, and separates them into the reflection and the direct link."""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex, Real
from testbed.schemes.link import Link
from testbed.schemes.path_fit.links import merge_links
from testbed.schemes.path_fit.reflected_pilots import ReflectedPilots, helmert_contrasts
from testbed.schemes.requests import Observation, Pilots


class _ProbeRound(NamedTuple):
    """Pilots on B beams, each under K patterns."""

    direction: Direction
    beams: Complex
    """(B, senders)."""
    patterns: Complex
    """(B, K, L)."""
    received: Complex
    """(F, B, K, receivers)."""
    times: Real
    """(B, K), in slots."""
    group_sizes: list[int]
    """How many beams in turn shared their patterns, and so their slots and their power."""


class HopProber:
    """Sounds B orthonormal UE beams, each under K patterns of its own, and keeps what the BS received.

    The beams are random: one from a DFT would be blind to most paths, and its slots wasted on them. They fall into
    `groups`, and the beams of a group share their patterns, so that the surface changes less often and a slot can
    carry several of them. Later pilots can be beamformed, in either direction. All subbands get the same beams.
    """

    def __init__(self, link: Link, beams: int, groups: int) -> None:
        self._link = link
        self._rng = link.random()
        self._groups = np.array_split(np.arange(beams), groups)
        self._group_sizes = [len(group) for group in self._groups]
        gaussian = self._rng.standard_normal((link.ue.size, 2 * beams)).view(complex)
        self.beams: Complex = np.linalg.qr(gaussian)[0]
        self.patterns: Complex = np.empty((beams, 0, link.irs.size), dtype=complex)
        shape = link.link_count, beams, 0, link.bs.size
        self.received: Complex = np.empty(shape, dtype=complex)
        self._next_slot = float(link.slot)
        self._times: Real = np.empty((beams, 0))
        self._beamformed: list[_ProbeRound] = []
        # Beamformed pilots' patterns have a generator of their own, so that they depend on no pilot and can be stored.
        (self._codebook_rng,) = self._rng.spawn(1)

    @property
    def patterns_per_beam(self) -> int:
        """K, the patterns so far under each random beam."""
        return self.patterns.shape[1]

    @property
    def noise(self) -> float:
        """The noise variance of one pilot on these beams. If the groups differ in size, it is the noisiest one's."""
        return max(map(self._link.pilot_noise, self._group_sizes))

    def draw_patterns(self, count: int) -> Complex:
        """Draw `count` more patterns for each group: (groups, count, L).

        Each element visits evenly spaced phases in an order of its own. The patterns then add up to zero, as far as
        the phase levels allow, so cancelling the direct link loses none of the surface's energy.
        """
        groups = len(self._groups)
        elements = self._link.irs.size
        levels = np.arange(count)[:, None] / count
        cycles = self._rng.permuted(np.broadcast_to(levels, (groups, count, elements)), axis=1)
        offsets = self._rng.random((groups, 1, elements))
        return self._link.quantise(2 * np.pi * (cycles + offsets))

    def preview(self, patterns: Complex) -> Generator[Pilots, Any, Complex]:
        """Sound the first group's beams under the first two of its drawn patterns: (F, 2, N, beams of the group)."""
        beams = self.beams[:, self._groups[0]]
        answer: Observation = yield Pilots(patterns[0, :2], uplink=beams, fixed=True)
        return merge_links(answer.uplink)

    def sound_round(self, patterns: Complex, preview: Complex | None = None) -> Generator[list[Pilots], Any, None]:
        """Sound each group under its drawn patterns, except for those that a preview has sounded already."""
        count = patterns.shape[1]
        is_first_round = not self.patterns_per_beam
        previewed = 0 if preview is None else preview.shape[1]
        remaining = [patterns[0, previewed:], *patterns[1:]]
        answers: list[Observation] = yield [
            Pilots(own, uplink=self.beams[:, group], fixed=is_first_round)
            for own, group in zip(remaining, self._groups, strict=True)
            if len(own)
        ]
        by_group = [merge_links(answer.uplink) for answer in answers]
        if preview is not None:
            rest_of_first = [by_group.pop(0)] if previewed < count else []
            by_group.insert(0, np.concatenate([preview, *rest_of_first], axis=1))

        times = self._advance_clock("uplink", count, self._group_sizes, stored=is_first_round)
        self._times = np.hstack([self._times, times])
        self.received = np.concatenate([self.received, _by_beam(by_group)], axis=2)
        by_beam = np.repeat(patterns, self._group_sizes, axis=0)
        self.patterns = np.concatenate([self.patterns, by_beam], axis=1)

    def sound_other_beams(self, pattern: Complex, received: Complex) -> Generator[Pilots, Any, tuple[Complex, float]]:
        """Complete the pilots under one pattern, of which the first few beams have been `received`.

        It returns the pilots on all beams (F, N, B), and the noise variance of the noisier of their two parts.
        """
        done = received.shape[2]
        rest = yield from sound(pattern, self.beams[:, done:])
        noise = max(self._link.pilot_noise(done), self._link.pilot_noise(rest.shape[2]))
        return np.concatenate([received, rest], axis=2), noise

    def codebook_phases(self, *shape: int) -> Real:
        """Draw random phases (*shape, L) for beamformed pilots. A controller can store them in advance."""
        return 2 * np.pi * self._codebook_rng.random((*shape, self._link.irs.size))

    def sound_beamformed(
        self,
        direction: Direction,
        beams: Complex,
        phases: Real,
        fixed: bool = True,
    ) -> Generator[list[Pilots], Any, Complex]:
        """Sound the columns of `beams`, in groups that share the patterns with these phases (groups, K, L).

        It returns what was received: (F, beams, K, receivers).
        """
        groups = np.array_split(beams, len(phases), axis=1)
        sizes = [group.shape[1] for group in groups]
        patterns = self._link.quantise(phases)
        requests = zip(patterns, groups, strict=True)
        if direction == "uplink":
            answers = yield [Pilots(own, uplink=group, fixed=fixed) for own, group in requests]
            by_group = [merge_links(answer.uplink) for answer in answers]
        else:
            # The downlink is the uplink's conjugate transpose. Conjugating beams and answers makes it the transpose.
            answers = yield [Pilots(own, downlink=group.conj(), fixed=fixed) for own, group in requests]
            by_group = [merge_links(answer.downlink.conj()) for answer in answers]
        received = _by_beam(by_group)
        times = self._advance_clock(direction, phases.shape[1], sizes, stored=fixed)
        by_beam = np.repeat(patterns, sizes, axis=0)
        self._beamformed.append(_ProbeRound(direction, beams.T, by_beam, received, times, sizes))
        return received

    def reflected_pilots(self, direction: Direction = "uplink") -> ReflectedPilots:
        """Return all pilots of one direction with the direct link cancelled, in units of their noise."""
        link = self._link
        receiver, sender = (link.bs, link.ue) if direction == "uplink" else (link.ue, link.bs)
        empty = ReflectedPilots(
            received=np.empty((link.link_count, receiver.size, 0), dtype=complex),
            patterns=np.empty((link.irs.size, 0), dtype=complex),
            beams=np.empty((sender.size, 0), dtype=complex),
            times=np.empty(0),
        )
        parts = [empty]
        on_random_beams = _ProbeRound(
            direction="uplink",
            beams=self.beams.T,
            patterns=self.patterns,
            received=self.received,
            times=self._times,
            group_sizes=self._group_sizes,
        )
        for burst in on_random_beams, *self._beamformed:
            if burst.direction == direction and burst.times.size:
                parts.append(_cancel_direct_link(link, burst))
        fields = zip(*parts, strict=True)
        return ReflectedPilots._make(np.concatenate(field, axis=-1) for field in fields)

    def means(self) -> tuple[Complex, Complex]:
        """Average each beam's pilots (F, N, B), which leaves 1 / K of the noise variance, and its patterns (L, B)."""
        received = self.received.mean(axis=2).swapaxes(1, 2)
        patterns = self.patterns.mean(axis=1).T
        return received, patterns

    def _advance_clock(self, direction: Direction, patterns: int, group_sizes: list[int], stored: bool) -> Real:
        """Predict the slots (beams, patterns) of the next pilots, and move past them."""
        airtime = self._link.airtime
        by_group = []
        for beams in group_sizes:
            times = airtime.pilot_times(direction, patterns, beams, stored, self._next_slot).T
            by_group.append(times)
            self._next_slot = times[-1, -1] + 1
        return np.vstack(by_group)


def sound(pattern: Complex, beams: Complex) -> Generator[Pilots, Any, Complex]:
    """Send pilots on the beams (M, B) or (U, F, M, B) under one pattern, and return what is received (F, N, B)."""
    answer: Observation = yield Pilots(pattern[None], uplink=beams)
    return merge_links(answer.uplink)[:, 0]


def _by_beam(by_group: list[Complex]) -> Complex:
    """Join the groups' answers (F, K, receivers, beams of the group) into one array (F, B, K, receivers)."""
    return np.concatenate([answer.transpose(0, 3, 1, 2) for answer in by_group], axis=1)


def _cancel_direct_link(link: Link, burst: _ProbeRound) -> ReflectedPilots:
    """Turn each beam's K pilots into K - 1 Helmert contrasts, in which the direct link cancels and noise stays white.

    A contrast's time is the weighted mean of its slots'. Its pattern carries the pilots' power, so that all bursts see
    the same channel: the true one over the root of `link.uplink_noise`.
    """
    count = burst.patterns.shape[1]
    weights = helmert_contrasts(count)
    period_mw = link.pilot_mw(link.ue.size)
    powers = [link.pilot_mw(size, burst.direction) / period_mw for size in burst.group_sizes]
    amplitudes = np.repeat(np.sqrt(powers), burst.group_sizes)[:, None, None]
    received = weights @ burst.received * (amplitudes / link.uplink_noise**0.5)
    patterns = weights @ burst.patterns * amplitudes
    return ReflectedPilots(
        received=received.reshape(len(received), -1, received.shape[-1]).swapaxes(1, 2),
        patterns=patterns.reshape(-1, link.irs.size).T,
        beams=np.repeat(burst.beams.T, count - 1, axis=1),
        times=(burst.times @ weights.T**2).ravel(),
    )

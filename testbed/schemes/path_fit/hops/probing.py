"""The pilots that the scheme asks for, and their split into what the surface did and what it did not."""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex, Real
from testbed.schemes.link import Link
from testbed.schemes.path_fit.contrasts import Contrasts, helmert
from testbed.schemes.path_fit.links import merged
from testbed.schemes.requests import Observation, Pilots


class _Burst(NamedTuple):
    """B beams (B, senders), each under K patterns (B, K, L), with what was heard (F, B, K, receivers) and when (B, K).

    `group_sizes` says how many beams in turn shared their patterns, and so their slots and their power.
    """

    direction: Direction
    beams: Complex
    patterns: Complex
    heard: Complex
    times: Real
    group_sizes: list[int]


class Probe:
    """Sounds B orthonormal UE beams, each under K patterns of its own, and keeps what the BS heard.

    The beams are random: one from a DFT would be blind to most paths, and its slots wasted on them. They fall into
    `groups`, and the beams of a group share their patterns, so that the surface changes less often and a slot can
    carry several of them. Later pilots can be aimed, in either direction. All subbands get the same beams.
    """

    def __init__(self, link: Link, beams: int, groups: int) -> None:
        self._link = link
        self._rng = link.random()
        self._groups = np.array_split(np.arange(beams), groups)
        self._group_sizes = [len(group) for group in self._groups]
        self.beams: Complex = np.linalg.qr(self._rng.standard_normal((link.ue.size, 2 * beams)).view(complex))[0]
        self.patterns: Complex = np.empty((beams, 0, link.irs.size), dtype=complex)
        self.heard: Complex = np.empty((link.link_count, beams, 0, link.bs.size), dtype=complex)
        self._slots = float(link.slot)
        self._times: Real = np.empty((beams, 0))
        self._aimed: list[_Burst] = []
        # Aimed patterns have a stream of their own, so that they depend on no observation and can be stored.
        (self._book,) = self._rng.spawn(1)

    @property
    def depth(self) -> int:
        """K, the patterns so far under each beam."""
        return self.patterns.shape[1]

    @property
    def noise(self) -> float:
        """The noise variance of one pilot on these beams. If the groups differ in size, it is the noisiest one's."""
        return max(map(self._link.pilot_noise, self._group_sizes))

    def draw(self, count: int) -> Complex:
        """`count` more patterns for each group: (groups, count, L).

        Each element visits evenly spaced phases in an order of its own. The patterns then add up to zero, as far as
        the phase levels allow, and all the surface's energy ends up in the contrasts.
        """
        shape = (len(self._groups), count, self._link.irs.size)
        turns = self._rng.permuted(np.broadcast_to(np.arange(count)[:, None] / count, shape), axis=1)
        return self._link.quantise(2 * np.pi * (turns + self._rng.random((shape[0], 1, shape[2]))))

    def preview(self, patterns: Complex) -> Generator[Pilots, Any, Complex]:
        """The first group's beams under the first two of its drawn patterns: (F, 2, N, beams of the group)."""
        answer: Observation = yield Pilots(patterns[0, :2], uplink=self.beams[:, self._groups[0]], fixed=True)
        return merged(answer.uplink)

    def deepen(self, patterns: Complex, previewed: Complex | None = None) -> Generator[list[Pilots], Any, None]:
        """Sound each group under its drawn patterns, except for the slots that a preview has sounded already."""
        done = 0 if previewed is None else previewed.shape[1]
        answers: list[Observation] = yield [
            Pilots(shared, uplink=self.beams[:, group], fixed=not self.depth)
            for shared, group in zip([patterns[0, done:], *patterns[1:]], self._groups, strict=True)
            if len(shared)
        ]
        parts = [merged(answer.uplink) for answer in answers]
        if previewed is not None:
            first = [parts.pop(0)] if done < patterns.shape[1] else []
            parts.insert(0, np.concatenate([previewed, *first], axis=1))
        times = self._pass("uplink", patterns.shape[1], self._group_sizes, stored=not self.depth)
        self._times = np.hstack([self._times, times])
        self.heard = np.concatenate([self.heard, _by_beam(parts)], axis=2)
        self.patterns = np.concatenate([self.patterns, np.repeat(patterns, self._group_sizes, axis=0)], axis=1)

    def complete(self, pattern: Complex, heard: Complex) -> Generator[Pilots, Any, tuple[Complex, float]]:
        """The total channel under one pattern times the beams (F, N, B), given that for the first few of them.

        It comes with the noise variance of the noisier of its two parts.
        """
        done = heard.shape[2]
        rest = yield from sound(pattern, self.beams[:, done:])
        noise = max(self._link.pilot_noise(done), self._link.pilot_noise(rest.shape[2]))
        return np.concatenate([heard, rest], axis=2), noise

    def stored_phases(self, *shape: int) -> Real:
        """Random phases (*shape, L) for aimed pilots."""
        return 2 * np.pi * self._book.random((*shape, self._link.irs.size))

    def aim(
        self, direction: Direction, beams: Complex, phases: Real, fixed: bool = True
    ) -> Generator[list[Pilots], Any, Complex]:
        """Sound the columns of `beams`, in groups that share the patterns with these phases (groups, depth, L).

        It returns what was heard: (F, beams, depth, receiving antennas).
        """
        groups = np.array_split(beams, len(phases), axis=1)
        sizes = [group.shape[1] for group in groups]
        patterns = self._link.quantise(phases)
        # The downlink is the uplink's conjugate transpose, so conjugating its beams and answers makes it the transpose.
        answers: list[Observation] = yield [
            Pilots(own, group, fixed=fixed) if direction == "uplink" else Pilots(own, None, group.conj(), fixed=fixed)
            for own, group in zip(patterns, groups, strict=True)
        ]
        parts = [answer.uplink if direction == "uplink" else answer.downlink.conj() for answer in answers]
        heard = _by_beam([merged(part) for part in parts])
        times = self._pass(direction, phases.shape[1], sizes, stored=fixed)
        self._aimed.append(_Burst(direction, beams.T, np.repeat(patterns, sizes, axis=0), heard, times, sizes))
        return heard

    def contrasts(self, direction: Direction = "uplink") -> Contrasts:
        """All the pilots of one direction, in units of their noise. Each beam gives one fewer than it has patterns.

        They are orthonormal combinations of each beam's slots with weights that add up to zero, so the direct link
        cancels and the noise stays white. A contrast's time is the weighted mean of its slots'.
        """
        link = self._link
        receivers, senders = (link.bs.size, link.ue.size) if direction == "uplink" else (link.ue.size, link.bs.size)
        shapes = (link.link_count, receivers, 0), (link.irs.size, 0), (senders, 0)
        observed, patterns, beams = (np.empty(shape, dtype=complex) for shape in shapes)
        parts = [Contrasts(observed, patterns, beams, np.empty(0))]
        unaimed = _Burst("uplink", self.beams.T, self.patterns, self.heard, self._times, self._group_sizes)
        for burst in unaimed, *self._aimed:
            if burst.direction == direction and burst.times.size:
                parts.append(_contrasts(link, burst))
        return Contrasts(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))

    def means(self) -> tuple[Complex, Complex]:
        """Each beam's mean observation (F, N, B), with 1 / K of the noise variance, and its mean pattern (L, B)."""
        return self.heard.mean(axis=2).swapaxes(1, 2), self.patterns.mean(axis=1).T

    def _pass(self, direction: Direction, patterns: int, group_sizes: list[int], stored: bool) -> Real:
        """A forecast of the next pilots' times (beams, patterns)."""
        times = []
        for beams in group_sizes:
            times.append(self._link.airtime.pilot_times(direction, patterns, beams, stored, self._slots).T)
            self._slots = times[-1][-1, -1] + 1
        return np.vstack(times)


def sound(pattern: Complex, beams: Complex) -> Generator[Pilots, Any, Complex]:
    """The total channel under one pattern times the beams (M, B) or (U, F, M, B). The result is (F, N, B)."""
    answer: Observation = yield Pilots(pattern[None], uplink=beams)
    return merged(answer.uplink)[:, 0]


def _by_beam(answers: list[Complex]) -> Complex:
    """The groups' answers (F, K, receivers, beams of the group) as one array (F, B, K, receivers)."""
    return np.concatenate([answer.transpose(0, 3, 1, 2) for answer in answers], axis=1)


def _contrasts(link: Link, burst: _Burst) -> Contrasts:
    """One burst's contrasts. Their patterns carry the pilots' power, so that all bursts see the same channel.

    That is the true one over the root of `link.uplink_noise`.
    """
    depth = burst.patterns.shape[1]
    weights = helmert(depth)
    powers = [link.pilot_mw(size, burst.direction) / link.pilot_mw(link.ue.size) for size in burst.group_sizes]
    gains = np.repeat(np.sqrt(powers), burst.group_sizes)[:, None, None]
    heard = weights @ burst.heard * (gains / link.uplink_noise**0.5)
    patterns = weights @ burst.patterns * gains
    return Contrasts(
        heard.reshape(len(heard), -1, heard.shape[-1]).swapaxes(1, 2),
        patterns.reshape(-1, link.irs.size).T,
        np.repeat(burst.beams.T, depth - 1, axis=1),
        (burst.times @ weights.T**2).ravel(),
    )

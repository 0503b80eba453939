"""The pilots that the scheme asks for, and their split into what the surface did and what it did not."""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from testbed.phy.timing import Direction
from testbed.phy.types import Complex, Real
from testbed.schemes.link import Link
from testbed.schemes.requests import Observation, Pilots


class Contrasts(NamedTuple):
    """T pilots as they would be with no direct link, in columns: y = H_IB diag(pattern) H_UI beam + noise.

    In the downlink the same holds with H_UI^T and H_IB^T in their places. `times` (T,) are slots since training began.
    """

    observed: Complex
    patterns: Complex
    beams: Complex
    times: Real


class _Burst(NamedTuple):
    """B beams (B, senders), each under K patterns (B, K, L), with what was heard (B, K, receivers) and when (B, K)."""

    direction: Direction
    beams: Complex
    patterns: Complex
    heard: Complex
    times: Real


class Probe:
    """Sounds B orthonormal UE beams, each under K patterns of its own, and keeps what the BS heard.

    The beams are random: one from a DFT would be blind to most paths, and its slots wasted on them. They fall into
    `groups`, and the beams of a group share their patterns, so that the surface changes less often. Later pilots can
    be aimed, in either direction.
    """

    def __init__(self, link: Link, beams: int, groups: int) -> None:
        self._link = link
        self._rng = link.random()
        self._groups = np.array_split(np.arange(beams), groups)
        self.beams: Complex = np.linalg.qr(self._rng.standard_normal((link.ue.size, 2 * beams)).view(complex))[0]
        self.patterns: Complex = np.empty((beams, 0, link.irs.size), dtype=complex)
        self.heard: Complex = np.empty((beams, 0, link.bs.size), dtype=complex)
        self._slots = 0.0
        self._times: Real = np.empty((beams, 0))
        self._aimed: list[_Burst] = []
        # Aimed patterns have a stream of their own, so that they depend on no observation and can be stored.
        (self._book,) = self._rng.spawn(1)

    @property
    def depth(self) -> int:
        """K, the patterns so far under each beam."""
        return self.patterns.shape[1]

    def draw(self, count: int) -> Complex:
        """`count` more patterns for each group: (groups, count, L).

        Each element visits evenly spaced phases in an order of its own. The patterns then add up to zero, as far as
        the phase levels allow, and all the surface's energy ends up in the contrasts.
        """
        shape = (len(self._groups), count, self._link.irs.size)
        turns = self._rng.permuted(np.broadcast_to(np.arange(count)[:, None] / count, shape), axis=1)
        return self._link.quantise(2 * np.pi * (turns + self._rng.random((shape[0], 1, shape[2]))))

    def preview(self, patterns: Complex) -> Generator[Pilots, Any, Complex]:
        """The first group's beams under the first two of its drawn patterns: (2, N, beams of the group)."""
        answer: Observation = yield Pilots(patterns[0, :2], uplink=self.beams[:, self._groups[0]], fixed=True)
        return answer.uplink

    def deepen(self, patterns: Complex, previewed: Complex | None = None) -> Generator[list[Pilots], Any, None]:
        """Sound each group under its drawn patterns, except for the slots that a preview has sounded already."""
        done = 0 if previewed is None else len(previewed)
        answers: list[Observation] = yield [
            Pilots(shared, uplink=self.beams[:, group], fixed=not self.depth)
            for shared, group in zip([patterns[0, done:], *patterns[1:]], self._groups, strict=True)
            if len(shared)
        ]
        parts = [answer.uplink for answer in answers]
        if previewed is not None:
            first = [parts.pop(0)] if done < patterns.shape[1] else []
            parts.insert(0, np.concatenate([previewed, *first]))
        heard = np.concatenate([part.transpose(2, 0, 1) for part in parts])
        times = [self._pass("uplink", patterns.shape[1], len(group), not self.depth).T for group in self._groups]
        self._times = np.hstack([self._times, np.vstack(times)])
        patterns = np.repeat(patterns, [len(group) for group in self._groups], axis=0)
        self.heard = np.concatenate([self.heard, heard], axis=1)
        self.patterns = np.concatenate([self.patterns, patterns], axis=1)

    def complete(self, pattern: Complex, heard: Complex) -> Generator[Pilots, Any, Complex]:
        """The total channel under one pattern times the beams, (N, B), given that for the first few of them."""
        answer: Observation = yield Pilots(pattern[None], uplink=self.beams[:, heard.shape[1] :])
        return np.hstack([heard, answer.uplink[0]])

    def aim(
        self, direction: Direction, beams: Complex, depth: int, shared: bool = False
    ) -> Generator[list[Pilots], Any, Complex]:
        """Sound each column of `beams` under `depth` random patterns, which are the same for all if `shared`.

        It returns what was heard: (beams, depth, receiving antennas).
        """
        groups = [beams] if shared else list(beams.T[:, :, None])
        patterns = self._link.quantise(2 * np.pi * self._book.random((len(groups), depth, self._link.irs.size)))
        # The downlink is the uplink's conjugate transpose, so conjugating its beams and answers makes it the transpose.
        answers: list[Observation] = yield [
            Pilots(own, group, fixed=True) if direction == "uplink" else Pilots(own, None, group.conj(), fixed=True)
            for own, group in zip(patterns, groups, strict=True)
        ]
        parts = [answer.uplink if direction == "uplink" else answer.downlink.conj() for answer in answers]
        heard = np.concatenate([part.transpose(2, 0, 1) for part in parts])
        times = np.vstack([self._pass(direction, depth, group.shape[1], True).T for group in groups])
        self._aimed.append(_Burst(direction, beams.T, np.repeat(patterns, groups[0].shape[1], axis=0), heard, times))
        return heard

    def contrasts(self, direction: Direction = "uplink") -> Contrasts:
        """All the pilots of one direction, in units of their noise. Each beam gives one fewer than it has patterns.

        They are orthonormal combinations of each beam's slots with weights that add up to zero, so the direct link
        cancels and the noise stays white. A contrast's time is the weighted mean of its slots'.
        """
        link = self._link
        ends = (link.bs.size, link.ue.size) if direction == "uplink" else (link.ue.size, link.bs.size)
        observed, patterns, beams = (np.empty((size, 0), dtype=complex) for size in (ends[0], link.irs.size, ends[1]))
        parts = [Contrasts(observed, patterns, beams, np.empty(0))]
        for burst in _Burst("uplink", self.beams.T, self.patterns, self.heard, self._times), *self._aimed:
            if burst.direction == direction and (depth := burst.patterns.shape[1]):
                heard, patterns = (np.vstack(list(_helmert(depth) @ each)).T for each in (burst.heard, burst.patterns))
                beams = np.repeat(burst.beams.T, depth - 1, axis=1)
                # The patterns carry the pilots' power, so that both directions see the channel in the uplink's units.
                gain = 1 if direction == "uplink" else (link.downlink_pilot_mw / link.uplink_pilot_mw) ** 0.5
                heard = heard * (gain / link.uplink_noise**0.5)
                parts.append(Contrasts(heard, patterns * gain, beams, (burst.times @ _helmert(depth).T ** 2).ravel()))
        return Contrasts(*map(np.hstack, zip(*parts, strict=True)))

    def means(self) -> tuple[Complex, Complex]:
        """Each beam's mean observation (N, B), with 1 / K of the noise variance, and its mean pattern (L, B)."""
        return self.heard.mean(axis=1).T, self.patterns.mean(axis=1).T

    def _pass(self, direction: Direction, patterns: int, beams: int, stored: bool) -> Real:
        """A forecast of the next pilots' times (patterns, beams). A TDD pattern is taken to begin with the training."""
        times = self._link.airtime.pilot_times(direction, patterns, beams, stored, self._slots)
        self._slots = times[-1, -1] + 1
        return times


def sound(pattern: Complex, beams: Complex) -> Generator[Pilots, Any, Complex]:
    """The total channel under one pattern times the beams."""
    answer: Observation = yield Pilots(pattern[None], uplink=beams)
    return answer.uplink[0]


def _helmert(size: int) -> Real:
    """size - 1 orthonormal rows, each adding up to zero."""
    rows = np.tri(size - 1, size) - np.arange(1, size)[:, None] * np.eye(size - 1, size, 1)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)

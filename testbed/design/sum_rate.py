"""The sum rate of several UEs, as `gradient` climbs it.

All three ways of sharing the channel have the rate of an uplink. If UE u sends on the beams T_u through H_u, and G
holds all H_u T_u side by side and scaled to unit noise, its streams have the SINRs 1 / e - c, for the eigenvalues e of
its diagonal block of

    E = (c I + G^H G)^-1

    the uplink       c = 1, and T_u is the UE's precoder
    wmmse            c = 1, and the T_u that are best at unit power in all: a downlink has the rates of its dual uplink
                     (Hunger and Joham, 2009), so they are climbed together with the phases
    zero_forcing     c = 0, T_u are the UE's modes at equal power, and each stream is a block of its own

Climbing the downlink's own beams would be slow, as each change of a phase spoils their nulls.
"""

from functools import partial

import numpy as np

from testbed.design.base import DesignProblem
from testbed.design.climbing import MOST_ROUNDS, NUDGE, climb, roundings
from testbed.phy.linalg import combine, hermitian
from testbed.phy.rates import svd_precoder
from testbed.phy.types import Complex, Real

_CLIMBS = 3
"""Beams that follow from the channel are held through a climb, and found anew for the next."""
_LEAST_LOADING = 1e-13
"""c is kept above this share of G's energy, where rounding errors would swamp it."""
_BATCH_ENTRIES = 1 << 16
_TINY = 1e-300


class SumRate:
    """The rates of all UEs and subbands, added up."""

    def __init__(self, problem: DesignProblem) -> None:
        self._problem = problem
        self._direct = problem.direct * problem.snr**0.5
        self._cascade = np.ascontiguousarray(problem.cascade * problem.snr**0.5, dtype=complex)
        self._uplink = problem.direction == "uplink"
        self._forcing = not self._uplink and problem.multiuser == "zero_forcing"

    def best(self, patterns: Complex) -> Complex:
        """The first of the patterns (Q, L) with the highest rate, as it will be scored."""
        return patterns[self.rates(patterns).argmax()]

    def rates(self, patterns: Complex) -> Real:
        """The scored rate under each row of coefficients (Q, L)."""
        return self.of_totals(self._problem.direct[:, :, None] + combine(patterns, self._problem.cascade))

    def of_totals(self, totals: Complex) -> Real:
        """The scored rate of each of Q total channels (U, F, Q, N, M)."""
        precoding, count = self._problem.precoding, totals.shape[2]
        totals = totals.reshape(len(totals), -1, *totals.shape[3:])
        channels = totals if self._uplink else hermitian(totals)
        return precoding.rates(channels, precoding.precoder(channels)).reshape(-1, count).sum(axis=0)

    def by_total(self, total: Complex) -> Complex:
        """G (U, F, N, M), such that a small change D raises the rate on the UEs' modes by Re Tr(G^H D)."""
        amplitude = self._problem.snr**0.5
        beams = self._modes(total * amplitude)
        return self._with_stream_slopes(total * amplitude, beams)[1] @ hermitian(beams) * amplitude

    def peak(self, phases: Real, steps: int) -> Complex:
        """The pattern that a climb from these phases leads to."""
        beams = self.beams(phases)
        if self._uplink or self._forcing:
            for _ in range(_CLIMBS if self._direct.shape[3] > 1 else 1):
                phases = climb(partial(self._with_held_beams, beams), phases, steps)
                beams = self.beams(phases)
        else:
            # At this length a step in the beams changes the rate about as much as one in the phases.
            length = (len(phases) / beams.shape[1]) ** 0.5
            start = np.append(phases, (beams * length).ravel().view(float))
            phases, beams, _ = self._parted(climb(self.with_free_beams, start, steps))
        return self._problem.quantise(phases) if self._problem.phase_bits is None else self._on_levels(phases, beams)

    def beams(self, phases: Real) -> Complex:
        """The UEs' modes (U, F, M, d) under these phases, with their powers."""
        return self._modes(self._total(np.exp(1j * phases)))

    def _modes(self, total: Complex) -> Complex:
        problem = self._problem
        if self._uplink:
            return svd_precoder(total, 1, problem.precoder, problem.max_streams, problem.modulation)
        modes = svd_precoder(total, 1, "equal", problem.max_streams)
        lengths = np.linalg.norm(modes, axis=2, keepdims=True)
        return _with_unit_power(modes / np.maximum(lengths, _TINY))[0]

    def with_slopes(self, phases: Real, beams: Complex) -> tuple[float, Real, Complex]:
        """The rate, its derivative by each phase, and those by the real and imaginary parts of the beams."""
        pattern = np.exp(1j * phases)
        total = self._total(pattern)
        rate, by_streams = self._with_stream_slopes(total, beams)
        by_total = (by_streams @ hermitian(beams)).reshape(*total.shape[:2], -1, 1)
        by_element = (self._cascade.reshape(*self._cascade.shape[:3], -1) @ by_total.conj()).sum(axis=(0, 1, 3))
        return rate, (1j * pattern * by_element).real, hermitian(total) @ by_streams

    def _with_stream_slopes(self, total: Complex, beams: Complex) -> tuple[float, Complex]:
        streams = _side_by_side(total @ beams)
        inverse, blocks = self._errors(streams)
        errors, bases = np.linalg.eigh(blocks)
        by_error = (self._bits(errors * (1 - NUDGE)) - self._bits(errors * (1 + NUDGE))) / (2 * NUDGE * errors)
        weights = (bases * by_error[..., None, :]) @ hermitian(bases)
        weighted = (weights @ inverse.reshape(*weights.shape[:3], -1)).reshape(inverse.shape)
        by_streams = (2 * streams @ inverse @ weighted).reshape(*streams.shape[:2], len(total), -1)
        return float(self._bits(errors).sum()), by_streams.transpose(2, 0, 1, 3)

    def with_free_beams(self, place: Real) -> tuple[float, Real]:
        """The rate and its gradient, for the phases followed by beams of any length."""
        phases, beams, lengths = self._parted(place)
        rate, by_phase, by_beams = self.with_slopes(phases, beams)
        outwards = (beams.conj() * by_beams).real.sum(axis=(0, 2, 3), keepdims=True)
        return rate, np.append(by_phase, ((by_beams - outwards * beams) / lengths).ravel().view(float))

    def _with_held_beams(self, beams: Complex, phases: Real) -> tuple[float, Real]:
        return self.with_slopes(phases, beams)[:2]

    def _parted(self, place: Real) -> tuple[Real, Complex, Real]:
        ues, subbands, elements, _, antennas = self._cascade.shape
        beams = place[elements:].copy().view(complex).reshape(ues, subbands, antennas, -1)
        return place[:elements], *_with_unit_power(beams)

    def _total(self, pattern: Complex) -> Complex:
        return self._direct + combine(pattern, self._cascade)

    def _errors(self, streams: Complex) -> tuple[Complex, Complex]:
        """E (..., S, S) of the streams (..., N, S), and its diagonal blocks (..., blocks, size, size)."""
        gram, count = hermitian(streams) @ streams, streams.shape[-1]
        energy = np.einsum("...ii->...", gram).real[..., None, None]
        loading = np.maximum(_LEAST_LOADING * energy, _LEAST_LOADING if self._forcing else 1)
        inverse = np.linalg.inv(gram + loading * np.eye(count))
        places = np.arange(count).reshape(count if self._forcing else len(self._direct), -1)
        return inverse, inverse[..., places[:, :, None], places[:, None]]

    def _bits(self, errors: Real) -> Real:
        sinrs = np.maximum(1 / np.maximum(errors, _TINY**0.5) - (not self._forcing), 0)
        modulation = self._problem.modulation
        return modulation.stream_bits(sinrs) if modulation else np.log1p(sinrs) / np.log(2)

    def _rates(self, streams: Complex) -> Real:
        """Of each stack of subbands in (Q, F, N, S)."""
        return self._bits(np.linalg.eigvalsh(self._errors(streams)[1])).sum(axis=(1, 2, 3))

    def _on_levels(self, phases: Real, beams: Complex) -> Complex:
        """Round, and then move the elements that would each gain by a neighbouring level, as many at once as pays."""
        problem = self._problem
        direct = _side_by_side(self._direct @ beams)
        cascade = _side_by_side(self._cascade @ beams[:, :, None]).swapaxes(0, 1).copy()
        levels = 2 ** (problem.phase_bits or 1)
        moves = np.exp(2j * np.pi / levels * np.array([1, -1][: levels - 1]))
        trials, pattern = roundings(problem, phases), None
        for _ in range(MOST_ROUNDS):
            totals = direct + np.tensordot(trials, cascade, 1)
            rates = self._rates(totals)
            if pattern is not None and rates.argmax() == 0:
                break
            pattern, total = trials[rates.argmax()], totals[rates.argmax()]
            gains = np.array([self._after_each(total, cascade, pattern * (move - 1)) for move in moves]) - rates.max()
            ranks = np.argsort(np.argsort(-gains.max(axis=0)))
            gaining = int((gains.max(axis=0) > 0).sum())
            counts = np.array([0, *(gaining >> halvings for halvings in range(gaining.bit_length()))])
            trials = np.where(ranks < counts[:, None], pattern * moves[gains.argmax(axis=0)], pattern)
        assert pattern is not None
        return problem.quantise(np.angle(pattern))

    def _after_each(self, total: Complex, cascade: Complex, changes: Complex) -> Real:
        """The rate (L,) when each element alone makes its change."""
        batch = max(_BATCH_ENTRIES // (total.size * max(total.shape[2] // total.shape[1], 1)), 1)
        parts = (slice(first, first + batch) for first in range(0, len(changes), batch))
        return np.concatenate([self._rates(total + changes[part, None, None, None] * cascade[part]) for part in parts])


def _side_by_side(of_ues: Complex) -> Complex:
    return np.concatenate(of_ues, axis=-1)


def _with_unit_power(beams: Complex) -> tuple[Complex, Real]:
    """The beams scaled to unit power on each subband, and the lengths that they had."""
    lengths = np.maximum(np.sqrt((abs(beams) ** 2).sum(axis=(0, 2, 3), keepdims=True)), _TINY)
    return beams / lengths, lengths

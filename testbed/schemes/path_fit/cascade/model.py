"""All that the search knows of the channel, and the patterns that follow from it."""

import math

import numpy as np

from testbed.phy.linalg import combine, hermitian, leading_factors, outer
from testbed.phy.radio import Radio
from testbed.phy.types import Complex, Real
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade import streams
from testbed.schemes.path_fit.cascade.cleaning import cleaned
from testbed.schemes.path_fit.cascade.inference.history import History
from testbed.schemes.path_fit.cascade.inference.learning import drifted_powers, learnt, update_pace
from testbed.schemes.path_fit.cascade.inference.phases import aligned
from testbed.schemes.path_fit.cascade.planning import OPENING
from testbed.schemes.path_fit.cascade.prober import Prober
from testbed.schemes.path_fit.contrasts import Contrasts, whitening
from testbed.schemes.path_fit.links import split
from testbed.schemes.path_fit.waves.reflection import fit_reflection, fit_sample

MOST_WAVE_PILOTS = 384
"""Plane waves are fitted to the latest so many pilots of each UE, which bounds the memory on many links."""

# These were chosen by trial, on drawn set-ups.
_MOVING_PROBES = 130
"""The probes that are remembered of a channel that moves."""
_LOOKS = 12
"""The periods under data patterns that are remembered."""
_LOUDEST = 8
_LEAST_DRIFT_PROBES = 6
_OUTLASTING = 3
"""Data that last this many times 1 / pace are served better by the directions' powers than by their phases."""
_WAVE_PROBES_PER_LOG = 1.6
"""Plane waves fit fewer than this times ln L probes whatever the channel. On a band, a probe counts twice."""
_WAVE_CONFIDENCE = 0.9
_WAVE_RETRY = 2.5
"""Waves that have failed a check are tried again only on this many times the probes."""


def with_shared_hop(cascade: Complex) -> Complex:
    """A cascade (U, F, L, N, B), moved halfway to one in which all UEs and beams reach the BS by the same IRS-BS link.

    Each element's matrix then has rank one, so the strong columns tell of those under the noise. On drawn set-ups,
    going all the way lost as much where the surface was poorly known as it gained elsewhere.
    """
    together = np.concatenate(cascade, axis=-1)
    if 1 in together.shape[-2:]:
        return cascade
    return (cascade + np.split(outer(*leading_factors(together)), len(cascade), axis=-1)) / 2


def fits_waves(radio: Radio, beams: int) -> bool:
    """Waves pay only for several streams, and need all UEs' beams to span one space."""
    return min(radio.bs.size, radio.ue_count * beams) > 1 and (radio.ue_count == 1 or beams == radio.ue.size)


class Model:
    """A belief about a prober's history, and the cascade of plane waves if those fit it.

    Plane waves on each hop also tell the weak streams, which the belief cannot lift out of the noise.
    """

    def __init__(self, link: Link, prober: Prober, plain: Real, outside: Complex, most_paths: int) -> None:
        self.prober = prober
        self.plain = plain
        """The streams' powers under the first patterns."""
        self._outside = outside
        """The direct link (U, F, N, M) outside the prober's beams."""
        self._most_paths = most_paths
        self._waves: Complex | None = None
        self._least_wave_probes = max(_WAVE_PROBES_PER_LOG * math.log(link.irs.size), OPENING + 1)
        self.wave_probes = 0
        """The probes that the waves rest on, or 0 if there are none."""
        self.belief = learnt(link, prober.history, None, is_first_burst=True)

    def learn(self, link: Link, began: int, is_first_burst: bool) -> None:
        """From new probes, in a training that began in this slot."""
        if self.belief.pace and not is_first_burst:
            self._forget_if_drifted(link, began)
        self.belief = learnt(link, self.prober.history, self.belief, is_first_burst)
        probes = self.belief.history.probes.latest(math.ceil(MOST_WAVE_PILOTS / self.prober.width), 0)
        if self.belief.pace:
            probes = probes.only(probes.times >= began)
        is_enough = len(probes.times) * min(link.band.subbands, 2) >= self._least_wave_probes
        self._waves = self._fit_waves(link, probes) if is_enough and fits_waves(link, self.prober.width) else None
        self.wave_probes = 0 if self._waves is None else len(probes.times)

    def note(self, link: Link, pattern: Complex, seen: Complex) -> None:
        """Take in a period under a data pattern, with the prior as it is."""
        prober, belief = self.prober, self.belief
        prober.note(link, pattern, seen)
        prober.history = prober.history.latest(_MOVING_PROBES if belief.pace else prober.probes, _LOOKS)
        if belief.pace:
            self._outside = np.zeros_like(self._outside)
        belief.take(prober.history)
        belief.solve()
        if not link.oscillator.is_perfect:
            belief.take(aligned(link, belief, prober.history))

    def begin_block(self, link: Link) -> None:
        """The held pattern has been sounded anew, which shows how fast the channel fades."""
        self._waves, self.wave_probes, before = None, 0, self.belief.pace
        update_pace(self.belief)
        if self.belief.pace > 2 * before:
            self.belief = learnt(link, self.prober.history, self.belief, is_first_burst=False)

    def distrust_waves(self) -> None:
        if self.wave_probes:
            self._least_wave_probes = _WAVE_RETRY * max(self.wave_probes, self._least_wave_probes)
        self._waves, self.wave_probes = None, 0

    def channel(self, now: int) -> tuple[Complex, Complex]:
        """The direct link and the cascade. Under motion they are taken a little back, where the probes still tell."""
        pace, time = self.belief.pace, float(now)
        if pace:
            times = self.belief.history.probes.times
            time = max(times[times > times[-1] - 2 / pace].mean(), now - 0.5 / pace)
        direct, cascade = self.belief.mean(time)
        shared = with_shared_hop(cascade)
        direct = direct + combine(self.belief.history.patterns.mean(axis=0), cascade - shared)
        direct, cascade = self.prober.channel(direct), self.prober.channel(shared)
        return direct + self._outside, cascade if self._waves is None else self._waves

    def cleaned(self, link: Link, pattern: Complex, seen: Complex, slot: int, noise: float) -> tuple[Complex, float]:
        """A sounding (U, F, N, M) with the help of all the probes, and the noise that is left in it."""
        believed = pattern if self._waves is None else self.belief.history.patterns.mean(axis=0)
        expected = self.prober.channel(self.belief.expected(believed, slot)) + self._outside
        if self._waves is not None:
            expected += combine(pattern - believed, self._waves)
        return cleaned(link, self.prober, self.belief.columns.at_bs, expected, seen, noise)

    def is_outlasted(self, slots: int) -> bool:
        return self._waves is None and self.belief.pace * slots > _OUTLASTING

    def promises(self, link: Link, patterns: Complex, channel: tuple[Complex, Complex], slots: int) -> Real:
        """The mean rate under each pattern, over so many slots from now."""
        if not self.is_outlasted(slots):
            return np.array([streams.rate(link, channel[0] + combine(pattern, channel[1])) for pattern in patterns])
        energies = self.belief.energies(patterns, link.slot + slots * np.linspace(0.05, 0.95, 10))
        return streams.rates(link, energies[..., None] * self.prober.noise / link.link_count).mean(axis=1)

    def best_probe(self, link: Link) -> Complex:
        """The pattern whose pilots showed the highest rate, among those with the most energy."""
        probes = self.belief.history.probes
        loudest = np.argsort(-(abs(probes.heard) ** 2).sum(axis=(1, 2, 3, 4)))[:_LOUDEST]
        heard = np.moveaxis(probes.heard[loudest], 0, 1) * self.prober.noise**0.5
        rates = streams.rates(link, streams.stream_powers(link, heard, self.prober.noise))
        return probes.patterns[loudest[rates.mean(axis=1).argmax()]]

    def _forget_if_drifted(self, link: Link, began: int) -> None:
        """Earlier looks stay, since they show the pace."""
        history = self.prober.history
        is_new = history.times >= began
        if np.sum(is_new & history.is_probe) >= _LEAST_DRIFT_PROBES:
            powers = drifted_powers(link, self.belief, history.only(is_new))
            if powers is not None:
                self.prober.history, self.belief.powers = history.only(is_new | ~history.is_probe), powers

    def _fit_waves(self, link: Link, probes: History) -> Complex | None:
        count, width, lens = len(probes.times), self.prober.width, self.belief.lens
        weights, first_beams = whitening(probes.noises), self.prober.beams[0]
        on_first = probes.heard @ (hermitian(self.prober.beams) @ first_beams)[:, None]
        observed = np.moveaxis(np.tensordot(weights, on_first, 1), 0, 3).reshape(link.link_count, link.bs.size, -1)
        patterns = np.repeat(weights @ probes.patterns * lens, width, axis=0).T
        times = weights**2 @ probes.times / (weights**2).sum(axis=1)
        heard = Contrasts(observed, patterns, np.tile(first_beams, count - 1), np.repeat(times, width))
        waves = fit_sample(link, heard, self._most_paths)
        if not waves or not waves.misfit:
            waves = fit_reflection(link, heard, self._most_paths, waves)
        if waves.misfit or waves.confidence < _WAVE_CONFIDENCE:
            return None
        h_ib = waves.h_ib * lens * math.sqrt(self.prober.noise / link.uplink_noise)
        return split(link, outer(np.ascontiguousarray(h_ib.swapaxes(1, 2)), waves.h_ui))

"""Estimates the direct link and the cascade from the probes so far, and predicts the rate of a pattern."""

import math

import numpy as np

from testbed.phy.linalg import combine, energy, hermitian, leading_factors, outer
from testbed.phy.radio import Radio
from testbed.phy.types import Complex, Integer, Real
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade import streams
from testbed.schemes.path_fit.cascade.computing import ComputingForecast
from testbed.schemes.path_fit.cascade.inference.history import PilotHistory
from testbed.schemes.path_fit.cascade.inference.learning import drifted_powers, learn_posterior, update_doppler_spread
from testbed.schemes.path_fit.cascade.inference.oscillator import derotate
from testbed.schemes.path_fit.cascade.planning import INITIAL_PERIODS, Horizon
from testbed.schemes.path_fit.cascade.prober import CascadeProber
from testbed.schemes.path_fit.cascade.wiener import wiener_filter
from testbed.schemes.path_fit.links import cascade_of, split_links
from testbed.schemes.path_fit.reflected_pilots import ReflectedPilots, whitened_contrasts
from testbed.schemes.path_fit.waves.reflection import fit_mid_band, fit_waves

MAX_WAVE_PILOTS = 384
"""Plane waves are fitted to the latest so many pilots of each UE, which bounds the memory on many links."""

# These were chosen by trial, on drawn set-ups.
_MOVING_PROBES = 130
"""The probes that are remembered of a channel that moves."""
_MEASUREMENTS = 12
"""The periods under data patterns that are remembered."""
_STRONGEST_PROBES = 8
"""The best probe is sought among so many with the most energy."""
_MIN_DRIFT_PROBES = 6
"""It takes so many new probes to tell that the directions have moved."""
_FADING_TIMES = 3
"""Data that last this many times 1 / Doppler spread are served better by the angular powers than by the phases."""
_WAVE_PROBES_PER_LOG = 1.6
"""Plane waves fit fewer than this times ln L probes whatever the channel."""
_MIN_WAVE_CONFIDENCE = 0.9
_MAX_WAVE_SHARE = 0.2
"""Where computing is charged, plane waves are left out if their fit would take more than this share of the horizon."""
_WAVE_RETRY_FACTOR = 2.5
"""Waves that have failed a check are tried again only on this many times the probes."""
_PATHS_PER_DIRECTION = 0.4
"""On a band, a hop gets so many paths for each of L directions that the probes' capacity could name."""
_MIN_PATHS = 2
_POOR_RETRY_FACTOR = 2
"""On a band, a poor fit is tried again only on this many times the probes."""


def towards_shared_hop(cascade: Complex) -> Complex:
    """Move a cascade (U, F, L, N, B) halfway to one in which all UEs and beams share one IRS-BS hop.

    Each element's matrix then has rank one, so its strong columns tell of those under the noise. On drawn set-ups,
    going all the way lost as much where the surface was poorly known as it gained elsewhere.
    """
    all_ues = np.concatenate(cascade, axis=-1)
    if 1 in all_ues.shape[-2:]:
        return cascade
    rank_one = outer(*leading_factors(all_ues))
    return (cascade + np.split(rank_one, len(cascade), axis=-1)) / 2


def can_fit_waves(radio: Radio, beams: int) -> bool:
    """Tell whether to try plane waves. They pay only for several streams, and need all UEs' beams to span one space."""
    has_several_streams = min(radio.bs.size, radio.ue_count * beams) > 1
    return has_several_streams and (radio.ue_count == 1 or beams == radio.ue.size)


def resolvable_paths(radio: Radio, pilots: ReflectedPilots, probes: int) -> int:
    """Count the paths of a hop that so many probes can tell apart: T ln(1 + SNR) nats, of which each takes ln L.

    On a band, further paths have enough gains of their own to fit any pilots. Finding them takes most of the time.
    """
    signal = max(energy(pilots.received) - pilots.received.size, 0)
    capacity = probes * math.log1p(signal / probes / radio.link_count)
    directions = capacity / math.log(radio.irs.size + 1)
    return max(math.ceil(_PATHS_PER_DIRECTION * directions), _MIN_PATHS)


def _counted_probes(radio: Radio, probes: PilotHistory) -> int:
    """Count the probes for a fit of plane waves: on a band, each of them twice."""
    return len(probes.times) * min(radio.band.subbands, 2)


class CascadeEstimator:
    """The `posterior` of a prober's history, and the cascade of plane waves if those fit it.

    Plane waves on each hop also give the weak streams, which the posterior cannot lift out of the noise.
    """

    def __init__(
        self,
        link: Link,
        prober: CascadeProber,
        untrained_powers: Real,
        off_beam_direct: Complex,
        max_paths: int,
    ) -> None:
        self.prober = prober
        self.untrained_powers = untrained_powers
        """The streams' powers under the first patterns."""
        self._off_beam_direct = off_beam_direct
        """The direct link (U, F, N, M) outside the prober's beams."""
        self._max_paths = max_paths
        self._wave_cascade: Complex | None = None
        needed = _WAVE_PROBES_PER_LOG * math.log(link.irs.size)
        self._min_wave_probes = max(needed, INITIAL_PERIODS + 1)
        self.wave_probes = 0
        """The probes that the plane waves rest on, or 0 if there are none."""
        self._has_tried_waves = False
        """Whether the latest fit included plane waves."""
        self.computing = ComputingForecast()
        with self.computing.timing(link, "posterior"):
            self.posterior = learn_posterior(link, prober.history, None, is_first_burst=True)

    @property
    def doppler_spread(self) -> float:
        """In radians per slot, and 0 for a channel that stands still."""
        return self.posterior.doppler_spread

    def round_slots(self, sizes: Integer) -> Real:
        """Predict the slots of the computing that leads from so many further probes to a new pattern."""
        return self.computing.round_slots(sizes, len(self.posterior.history.times), self._has_tried_waves)

    def learn(self, link: Link, horizon: Horizon, is_first_burst: bool) -> None:
        """Learn from new probes."""
        with self.computing.timing(link, "posterior"):
            if self.doppler_spread and not is_first_burst:
                self._forget_if_drifted(link, horizon.start)
            self.posterior = learn_posterior(link, self.prober.history, self.posterior, is_first_burst)

        beams = self.prober.beam_count
        probes = self.posterior.history.probes
        probes = probes.select(probes.latest_rows(math.ceil(MAX_WAVE_PILOTS / beams), 1))
        if self.doppler_spread:
            probes = probes.select(probes.times >= horizon.start)
        is_enough = _counted_probes(link, probes) >= self._min_wave_probes
        has_time = self.computing.slots("waves") <= _MAX_WAVE_SHARE * max(horizon.end - link.ready_slot, 0)
        self._has_tried_waves = is_enough and has_time and can_fit_waves(link, beams)
        if self._has_tried_waves:
            with self.computing.timing(link, "waves"):
                self._wave_cascade = self._fit_waves(link, probes)
        else:
            self._wave_cascade = None
        self.wave_probes = 0 if self._wave_cascade is None else len(probes.times)

    def add_measurement(self, link: Link, pattern: Complex, period: Complex) -> None:
        """Condition on a period (U, F, N, M) under a data pattern, with the prior as it is."""
        prober = self.prober
        prober.add_measurement(link, pattern, period)
        remembered = _MOVING_PROBES if self.doppler_spread else prober.probe_count
        kept = prober.history.latest_rows(remembered, _MEASUREMENTS)
        self.posterior.add_row(prober.history, kept)
        prober.history = self.posterior.history
        if self.doppler_spread:
            self._off_beam_direct = np.zeros_like(self._off_beam_direct)
        if not link.oscillator.is_perfect:
            self.posterior.set_received(derotate(link, self.posterior, prober.history))

    def begin_block(self, link: Link) -> None:
        """Drop the plane waves, and update the Doppler spread from the held pattern's new measurement."""
        self._drop_waves()
        before = self.doppler_spread
        update_doppler_spread(self.posterior)
        if self.doppler_spread > 2 * before:
            self.posterior = learn_posterior(link, self.prober.history, self.posterior, is_first_burst=False)

    def reject_waves(self) -> None:
        """Drop plane waves whose prediction has failed, and put off their next fit."""
        if self.wave_probes:
            too_few = max(self.wave_probes, self._min_wave_probes)
            self._min_wave_probes = _WAVE_RETRY_FACTOR * too_few
        self._drop_waves()

    def channel(self, now: int) -> tuple[Complex, Complex]:
        """Estimate the direct link (U, F, N, M) and the cascade (U, F, L, N, M).

        Under motion they are those of a little earlier, when the probes were still correlated with the channel.
        """
        history = self.posterior.history
        time = float(now)
        if self.doppler_spread:
            times = history.probes.times
            recent = times[times > times[-1] - 2 / self.doppler_spread]
            time = max(recent.mean(), now - 0.5 / self.doppler_spread)
        cascade = self._wave_cascade
        if cascade is None:
            cascade = self.prober.to_antennas(towards_shared_hop(self.posterior.mean_cascade(time)))
        # The channel is best known under the mean of the patterns so far.
        reference = history.patterns.mean(axis=0)
        return self._predict(reference, time) - combine(reference, cascade), cascade

    def filter(self, link: Link, pattern: Complex, measured: Complex, slot: int, noise: float) -> tuple[Complex, float]:
        """Wiener filter a measurement (U, F, N, M) with the probes' help. It also returns the noise that is left."""
        posterior = self.posterior
        # Plane waves, if there are any, predict the difference from the mean pattern.
        reference = pattern
        if self._wave_cascade is not None:
            reference = posterior.history.patterns.mean(axis=0)
        predicted = self._predict(reference, slot)
        if self._wave_cascade is not None:
            predicted += combine(pattern - reference, self._wave_cascade)
        bs_modes = posterior.basis.bs_modes
        return wiener_filter(link, self.prober, bs_modes, predicted, measured, noise)

    def fades_within(self, slots: int) -> bool:
        """Tell whether the paths' phases will be outdated early in so many slots of data."""
        return self._wave_cascade is None and self.doppler_spread * slots > _FADING_TIMES

    def predict_rates(self, link: Link, patterns: Complex, direct: Complex, cascade: Complex, slots: int) -> Real:
        """Predict the mean rate under each pattern (count, L), over so many slots from now."""
        if not self.fades_within(slots):
            channels = (direct + combine(pattern, cascade) for pattern in patterns)
            return np.array([streams.rate(link, channel) for channel in channels])
        times = link.slot + slots * np.linspace(0.05, 0.95, 10)
        energies = self.posterior.expected_energies(patterns, times)
        powers = energies[..., None] * self.prober.noise / link.link_count
        return streams.rates(link, powers).mean(axis=1)

    def best_probe(self, link: Link) -> Complex:
        """Find the probe (L,) whose pilots showed the highest rate, among those with the most energy."""
        probes = self.posterior.history.probes
        noise = self.prober.noise
        energies = (abs(probes.received) ** 2).sum(axis=(1, 2, 3, 4))
        strongest = np.argsort(-energies)[:_STRONGEST_PROBES]
        received = np.moveaxis(probes.received[strongest], 0, 1) * noise**0.5
        rates = streams.rates(link, streams.stream_powers(link, received, noise))
        return probes.patterns[strongest[rates.mean(axis=1).argmax()]]

    def _predict(self, pattern: Complex, time: float) -> Complex:
        """Predict the channel (U, F, N, M) under a pattern in a slot, from the posterior."""
        on_beams = self.posterior.predict_pilot(pattern, time)
        return self.prober.to_antennas(on_beams) + self._off_beam_direct

    def _drop_waves(self) -> None:
        self._wave_cascade = None
        self.wave_probes = 0

    def _forget_if_drifted(self, link: Link, start: int) -> None:
        """Drop earlier probes if the directions have moved. Measurements stay, since they show the Doppler spread."""
        history = self.prober.history
        is_new = history.times >= start
        if np.sum(is_new & history.is_probe) < _MIN_DRIFT_PROBES:
            return
        powers = drifted_powers(link, self.posterior, history.select(is_new))
        if powers is not None:
            self.prober.history = history.select(is_new | ~history.is_probe)
            self.posterior.powers = powers

    def _fit_waves(self, link: Link, probes: PilotHistory) -> Complex | None:
        """Fit plane waves to the probes, and return their cascade (U, F, L, N, M) if they fit well."""
        pilots = self._reflected_pilots(link, probes)
        max_paths = self._max_paths
        if link.band.subbands > 1:
            max_paths = min(max_paths, resolvable_paths(link, pilots, len(probes.times)))
        waves = fit_mid_band(link, pilots, max_paths)
        if not waves or not waves.is_poor:
            # If the middle of the band has taken all the paths, a search on the whole of it has none to add.
            has_room = not waves or max(map(len, waves.paths)) < max_paths
            waves = fit_waves(link, pilots, max_paths, mid_band=waves, searches_again=has_room)
        if waves.is_poor and link.band.subbands > 1:
            self._min_wave_probes = _POOR_RETRY_FACTOR * _counted_probes(link, probes)
        if waves.is_poor or waves.confidence < _MIN_WAVE_CONFIDENCE:
            return None
        scale = math.sqrt(self.prober.noise / link.uplink_noise)
        h_ib = waves.h_ib * self.posterior.near_field_phase * scale
        return split_links(link, cascade_of(h_ib, waves.h_ui))

    def _reflected_pilots(self, link: Link, probes: PilotHistory) -> ReflectedPilots:
        """Cancel the direct link in the probes, and express all UEs' pilots on the first UE's beams."""
        weights = whitened_contrasts(probes.noises)
        beams = self.prober.beams[0]
        beam_count = self.prober.beam_count
        on_beams = probes.received @ (hermitian(self.prober.beams) @ beams)[:, None]
        received = np.moveaxis(np.tensordot(weights, on_beams, 1), 0, 3)
        patterns = weights @ probes.patterns * self.posterior.near_field_phase
        times = weights**2 @ probes.times / (weights**2).sum(axis=1)
        return ReflectedPilots(
            received=received.reshape(link.link_count, link.bs.size, -1),
            patterns=np.repeat(patterns.T, beam_count, axis=1),
            beams=np.tile(beams, len(weights)),
            times=np.repeat(times, beam_count),
        )

"""Runs one training: measures the held pattern, probes while that pays, and measures patterns that may be better."""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from testbed.phy.denoising import denoise, for_precoder
from testbed.phy.linalg import combine, energy, hermitian
from testbed.phy.types import Complex
from testbed.schemes.base import Training
from testbed.schemes.helpers.final_sounding import MOST_PERIODS, sounded_on
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade import streams
from testbed.schemes.path_fit.cascade.abrupt_change import AbruptChangeDetector
from testbed.schemes.path_fit.cascade.blockage import BlockageDetector
from testbed.schemes.path_fit.cascade.codebook import Codebook
from testbed.schemes.path_fit.cascade.estimator import CascadeEstimator
from testbed.schemes.path_fit.cascade.measurement import PatternMeasurement
from testbed.schemes.path_fit.cascade.planning import INITIAL_PERIODS, Horizon, search_may_pay
from testbed.schemes.path_fit.cascade.probe_patterns import next_probes, probes_adapt
from testbed.schemes.path_fit.cascade.prober import CascadeProber, pilot_times
from testbed.schemes.path_fit.cascade.rounds import RoundPlanner
from testbed.schemes.path_fit.links import spread_subbands
from testbed.schemes.requests import Estimate, Periods

# These were chosen by trial, on drawn set-ups.
_LATER_WEIGHT = 0.2
"""What a slot of a later block counts for: the channel may change, and that block can train for itself."""
_STILL_WEIGHT = 0.5
"""The same once the channel has stood still."""
_LONG_FIT = 0.3
"""Where computing is charged and one fit takes this share of a block, all later blocks count in full."""
_AGEING_DISCOUNT = 0.93
"""Under motion a held pattern is older than a new one, so its measured rate counts for this share."""
_MEASURED_BONUS = 1.03
"""Once a prediction has been checked, a measured rate counts for this much more than another prediction."""
_MAX_SHORTFALL = 1
"""Plane waves are dropped if a pattern measures this many bit/s/Hz under their prediction."""
_PRECODER_LIFE = 2
"""A precoder serves for this many coherence times, each of 1 / Doppler spread slots."""
_MIN_WAIT = 2
"""It goes back to the data's pattern only for computing that lasts this many times as long as going back does."""
_DESIGN_SUBBANDS = 4
"""A pattern is designed on so many subbands, which are spread over the band."""
_MAX_TEST_SHARE = 0.1
"""The most of a block that the test of a blocked surface may take."""


class _CandidatePattern(NamedTuple):
    """A pattern (L,) for data, and whether the controller has it stored."""

    pattern: Complex
    is_stored: bool


class CascadeSearch:
    """Trains once in each block up to `last_block`, and keeps its estimator and the held pattern in between.

    The held pattern is the best that it has measured. That is the flat mirror at first, and if no search can pay.
    """

    def __init__(self, link: Link, max_paths: int, last_block: int) -> None:
        self._max_paths = max_paths
        self._last_block = last_block
        self._codebook = Codebook(link)
        flat_mirror = np.ones(link.irs.size, dtype=complex)
        nothing = np.empty(0, dtype=complex)
        self._held = PatternMeasurement(
            pattern=flat_mirror,
            is_stored=True,
            latest=nothing,
            slot=0,
            mean=nothing,
            periods=0,
        )
        self._surface_has_held = True
        self._data_pattern = flat_mirror
        """The held pattern of the last training, which data have until this one ends."""
        self._forget()

    def _forget(self) -> None:
        """Drop all that has been learnt, but for the held pattern."""
        self._estimator: CascadeEstimator | None = None
        self._rounds = RoundPlanner()
        self._blockage = BlockageDetector()
        self._change = AbruptChangeDetector()

    def train(self, link: Link) -> Training:
        horizon = self._horizon(link)
        previous = self._held.latest
        self._data_pattern = self._held.pattern
        yield from self._measure_held(link)
        if self._estimator:
            has_changed = self._change.detect(link, self._estimator, previous, self._held.latest)
            if has_changed or (yield from self._test_for_return(link)):
                self._forget()

        cascade = None
        if self._estimator:
            horizon = self._stretched(link, self._estimator, horizon)
            cascade = yield from self._later_search(link, self._estimator, horizon)
        elif search_may_pay(link, self._held.latest, horizon):
            self._estimator = yield from self._start_estimator(link)
            horizon = self._stretched(link, self._estimator, horizon)
            cascade = yield from self._first_search(link, self._estimator, horizon)
        self._blockage.record(self._held.latest)

        channel = yield from self._channel_for_precoder(link)
        pattern = self._held.pattern
        if cascade is None:
            return Estimate(channel, pattern=pattern)
        return Estimate(channel - combine(pattern, cascade), cascade, pattern)

    def _horizon(self, link: Link) -> Horizon:
        """Find how long this training's gain counts: in full until the next training, and later in part."""
        stands_still = self._estimator and not self._estimator.doppler_spread
        weight = _STILL_WEIGHT if stands_still else _LATER_WEIGHT
        if not link.slot:
            # No data can fill the first training's waits, so what can be left to a later block is cheaper there.
            weight *= link.uplink_share
        served_blocks = min(link.retrain_blocks, link.episode_blocks - link.block) - 1
        later_blocks = max(self._last_block - link.block - served_blocks, 0)
        blocks = served_blocks + weight * later_blocks
        later_slots = blocks * link.timing.coherence_slots
        block_end = (link.block + 1) * link.timing.coherence_slots
        return Horizon(link.slot, block_end + later_slots - link.timing.compute_slots)

    def _stretched(self, link: Link, estimator: CascadeEstimator, horizon: Horizon) -> Horizon:
        """Let later blocks count for more, the longer the computing is with which they would train for themselves."""
        block_slots = link.timing.coherence_slots
        last_end = (self._last_block + 1) * block_slots
        share = min(estimator.computing.slots("posterior") / (_LONG_FIT * block_slots), 1)
        return horizon._replace(end=horizon.end + share * max(last_end - horizon.end, 0))

    def _test_for_return(self, link: Link) -> Generator[Periods, Any, bool]:
        """Test whether a blocked surface is back: by the held pattern's energy, or by a random pattern if cheap."""
        if self._blockage.has_risen(self._held.latest):
            return True
        slots_per_period = link.airtime.change_slots() + link.airtime.pilot_slots(link.ue.size)
        slots = 2 * slots_per_period / link.uplink_share
        is_costly = slots > _MAX_TEST_SHARE * link.timing.coherence_slots
        if not self._blockage.is_blocked or is_costly:
            return False
        phases = 2 * np.pi * link.random().random((1, link.irs.size))
        periods = yield Periods(link.quantise(phases))
        self._surface_has_held = False
        period = periods[:, :, 0]
        return self._blockage.detect_return(self._held.latest, period, link.uplink_noise)

    def _start_estimator(self, link: Link) -> Generator[Periods, Any, CascadeEstimator]:
        """Sound whole periods under the first patterns, and choose from them a UE beam for each stream."""
        noise = link.uplink_noise
        drawn = self._codebook.draw(INITIAL_PERIODS - 1)
        drawn_times = pilot_times(link, len(drawn), link.ue.size, stored=True, start=link.ready_slot)
        times = np.append(link.slot - 1, drawn_times)
        answer = yield Periods(drawn, fixed=True)
        self._surface_has_held = False
        periods = np.concatenate([self._held.latest[:, :, None], answer], axis=2)
        untrained_powers = streams.stream_powers(link, periods, noise).mean(axis=(0, 1))

        mean = periods.mean(axis=2)
        # With an unknown phase in each period, their mean is no direct link.
        varying = periods - mean[:, :, None] * link.oscillator.is_perfect
        # If noise hides the reflection's beams, it probes on all.
        stands_out = energy(varying) > 2 * noise * varying.size * (1 - 1 / len(times))
        beam_count = link.most_streams if stands_out else link.ue.size
        _, eigenvectors = np.linalg.eigh((hermitian(varying) @ varying).sum(axis=(1, 2)))
        beams = eigenvectors[..., ::-1][..., :beam_count]

        off_beam = mean - mean @ (beams @ hermitian(beams))[:, None]
        off_beam_noise = noise / len(times) + energy(varying) / varying.size / len(drawn)
        off_beam = denoise(off_beam, off_beam_noise)
        patterns = np.vstack([self._held.pattern, drawn])
        prober = CascadeProber(link, beams, patterns, periods, times)
        return CascadeEstimator(link, prober, untrained_powers, off_beam, self._max_paths)

    def _first_search(self, link: Link, estimator: CascadeEstimator, horizon: Horizon) -> Generator[Any, Any, Complex]:
        """Probe in rounds and check the best pattern, and go on if its rate shows that more is to be had."""
        while True:
            while count := self._rounds.before_check(link, estimator, self._held.rate, horizon):
                yield from self._probe(link, estimator, count, horizon)
                estimator.learn(link, horizon, is_first_burst=True)
            cascade = yield from self._check_candidates(link, estimator, horizon.end)
            count = self._rounds.after_check(link, estimator, self._held.rate, horizon)
            if not count:
                self._blockage.test_first_burst(estimator.posterior)
                return cascade
            yield from self._probe(link, estimator, count, horizon)
            estimator.learn(link, horizon, is_first_burst=True)

    def _later_search(
        self,
        link: Link,
        estimator: CascadeEstimator,
        horizon: Horizon,
    ) -> Generator[Any, Any, Complex | None]:
        """Probe for one round if that pays, and check the best pattern. It returns the cascade if it has done so."""
        self._rounds.record_held_rate(self._held.rate)
        if self._rounds.is_settled(link, self._held.rate):
            return None
        estimator.begin_block(link)
        count = self._rounds.in_later_block(link, estimator, self._held.rate, horizon)
        if not count:
            return None
        yield from self._probe(link, estimator, count, horizon)
        earlier = estimator.posterior
        estimator.learn(link, horizon, is_first_burst=False)
        if self._blockage.detect_onset(earlier, estimator.posterior, count):
            return None
        cascade = yield from self._check_candidates(link, estimator, horizon.end)
        self._rounds.record_outcome(self._held.rate)
        return cascade

    def _probe(
        self, link: Link, estimator: CascadeEstimator, count: int, horizon: Horizon
    ) -> Generator[Any, Any, None]:
        """Sound a round of probes, and go back to the data's pattern if they can then go on during the fits."""
        patterns = next_probes(link, estimator, self._codebook, count)
        is_fixed = not probes_adapt(link, estimator.prober)
        yield from estimator.prober.probe(link, patterns, is_fixed)
        self._surface_has_held = False
        return_slots = link.airtime.change_slots() + link.airtime.pilot_slots(link.ue.size)
        if horizon.data_go_on(link) and estimator.round_slots(np.array([count]))[0] > _MIN_WAIT * return_slots:
            answer = yield Periods(self._data_pattern[None])
            estimator.prober.add_measurement(link, self._data_pattern, answer[:, :, 0])

    def _check_candidates(
        self,
        link: Link,
        estimator: CascadeEstimator,
        end: float,
    ) -> Generator[Periods, Any, Complex]:
        """Measure patterns while one is predicted to beat the held one, and hold the best. It returns the cascade."""
        self._held = self._with_rate(link, self._held)
        with estimator.computing.timing(link, "design"):
            direct, cascade = estimator.channel(link.slot)
            candidates = self._candidates(link, estimator, direct, cascade)
        patterns = np.array([candidate.pattern for candidate in candidates])
        predicted_rates = estimator.predict_rates(link, patterns, direct, cascade, _slots_left(link))
        are_stored = [candidate.is_stored for candidate in candidates]
        command_slots = np.array([link.airtime.change_slots(0, stored) for stored in are_stored])
        period_slots = link.airtime.pilot_slots(link.ue.size) / link.uplink_share

        # Entry 0 of `bits` is what stopping earns, and each other one what that candidate may earn.
        bits = predicted_rates * np.maximum(end - link.ready_slot - command_slots, 0)
        is_untried = np.arange(len(candidates)) > 0
        held_index = 0
        rate_to_beat = self._held.rate * (_AGEING_DISCOUNT if estimator.doppler_spread else 1)
        while best := int(np.argmax(bits)):
            measurement = yield from self._measure(link, *candidates[best])
            is_untried[best] = False
            if measurement.rate < predicted_rates[best] - _MAX_SHORTFALL:
                estimator.reject_waves()
            left = end - link.slot
            is_better = measurement.rate * left > rate_to_beat * (left - command_slots[held_index])
            self._surface_has_held = is_better
            if is_better:
                self._held = measurement
                rate_to_beat = measurement.rate
                held_index = best
            left_after_change = np.maximum(left - command_slots - period_slots, 0)
            left_if_stopped = max(left, 0) if is_better else left_after_change[held_index]
            bits = is_untried * predicted_rates * left_after_change
            bits[0] = _MEASURED_BONUS * rate_to_beat * left_if_stopped
        return cascade

    def _candidates(
        self,
        link: Link,
        estimator: CascadeEstimator,
        direct: Complex,
        cascade: Complex,
    ) -> list[_CandidatePattern]:
        """List the held pattern, the designer's, the best probe, and under fast fading the statistical pattern."""
        scale = streams.leakage_scale(link)
        subbands = spread_subbands(link.band.subbands, _DESIGN_SUBBANDS)
        designed = link.design(scale * direct[:, subbands], scale * cascade[:, subbands])
        probes_are_stored = not probes_adapt(link, estimator.prober)
        candidates = [
            _CandidatePattern(self._held.pattern, self._held.is_stored),
            _CandidatePattern(designed, is_stored=False),
            _CandidatePattern(estimator.best_probe(link), probes_are_stored),
        ]
        if estimator.fades_within(_slots_left(link)):
            statistical = estimator.posterior.statistical_pattern(link.quantise)
            candidates.append(_CandidatePattern(statistical, is_stored=False))
        return candidates

    def _measure(self, link: Link, pattern: Complex, is_stored: bool) -> Generator[Periods, Any, PatternMeasurement]:
        """Sound one period under a pattern. That of the held pattern is averaged with its earlier ones."""
        answer = yield Periods(pattern[None])
        period = answer[:, :, 0]
        if self._estimator:
            self._estimator.add_measurement(link, pattern, period)
        slot = link.slot - link.airtime.pilot_slots(link.ue.size)
        measurement = PatternMeasurement(pattern, is_stored, latest=period, slot=slot, mean=period)
        if self._held.periods and np.array_equal(pattern, self._held.pattern):
            measurement = measurement.averaged_with(link, self._held)
        return self._with_rate(link, measurement)

    def _measure_held(self, link: Link) -> Generator[Periods, Any, None]:
        self._held = yield from self._measure(link, self._held.pattern, self._held.is_stored)
        self._surface_has_held = True

    def _channel_for_precoder(self, link: Link) -> Generator[Periods, Any, Complex]:
        """Estimate the channel under the held pattern, from as many periods as pay and fit into this uplink window."""
        if not self._surface_has_held:
            yield from self._measure_held(link)
        held = self._held
        window = next(link.timing.calendar.runs("sounding", link.slot - 1))
        spare_periods = (len(window) - 1) // link.airtime.pilot_slots(link.ue.size)
        max_periods = min(held.periods + spare_periods, MOST_PERIODS)
        slots: float = _slots_left(link)
        if self._estimator and self._estimator.doppler_spread:
            slots = min(slots, _PRECODER_LIFE / self._estimator.doppler_spread)
        mean, periods = yield from sounded_on(
            link, held.pattern, held.mean, held.slot, slots, max_periods, held.periods
        )
        self._held = held._replace(mean=mean, periods=periods)
        channel, noise = self._filtered(link, self._held)
        return streams.leakage_scale(link) * for_precoder(link, channel, noise)

    def _with_rate(self, link: Link, measurement: PatternMeasurement) -> PatternMeasurement:
        channel, noise = self._filtered(link, measurement)
        return measurement._replace(rate=streams.rate(link, channel, noise))

    def _filtered(self, link: Link, measurement: PatternMeasurement) -> tuple[Complex, float]:
        """Return a measurement's channel (U, F, N, M) and its noise variance, Wiener filtered if there are probes."""
        noise = link.uplink_noise / measurement.periods
        if not self._estimator:
            return measurement.mean, noise
        return self._estimator.filter(link, measurement.pattern, measurement.mean, measurement.slot, noise)


def _slots_left(link: Link) -> int:
    """Count the slots from the end of the computing so far to the end of its block."""
    slots = link.timing.coherence_slots
    return slots - link.ready_slot % slots

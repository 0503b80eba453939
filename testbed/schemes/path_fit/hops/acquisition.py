"""Acquires the channel from nothing: sounds random patterns, fits the hops, and measures the data pattern if needed."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from testbed.phy.linalg import energy
from testbed.phy.types import Complex
from testbed.schemes.helpers.final_sounding import finish
from testbed.schemes.link import Link
from testbed.schemes.path_fit.denoising import correct_prediction, estimate_matrix
from testbed.schemes.path_fit.hops.beamformed_pilots import fit_scattering, plan_beamformed
from testbed.schemes.path_fit.hops.budget import TrainingPlan, plan_training
from testbed.schemes.path_fit.hops.prober import HopProber, sound
from testbed.schemes.path_fit.links import cascade_of, merge_links, split_links, spread_subbands
from testbed.schemes.path_fit.scattering.fit import scattered_share
from testbed.schemes.path_fit.waves.reflection import WaveFit, fit_mid_band, fit_waves
from testbed.schemes.requests import Estimate, Periods

_MAX_ROUNDS = 4
_SCATTERING_SUBBANDS = 12
_WAVE_SUBBANDS = 3
"""The pattern is designed on so many. Plane waves need fewer, as their directions and strengths are the same on all.
Either costs under 0.5% of the rate on 24 subbands, with seeds from 1000."""
_MAX_RESIDUAL = 4
"""Hops that leave more than this many times the noise's power unexplained are checked by a measurement. Under that,
its own noise hides what it could correct, and on CDL it gained less than its slots cost."""


@dataclass(frozen=True, eq=False)
class HopEstimate:
    """The direct link (F, N, M) and the hops (F, N, L) and (F, L, M), with the data pattern if it is chosen already.

    With no hops the surface was not learnt, and `direct` is the whole channel under the pattern.
    """

    direct: Complex
    hops: tuple[Complex, Complex] | None = None
    pattern: Complex | None = None

    def channel(self, pattern: Complex) -> Complex:
        """Predict the whole channel (F, N, M) under a pattern."""
        if not self.hops:
            return self.direct
        h_ib, h_ui = self.hops
        return self.direct + h_ib * pattern @ h_ui

    def as_estimate(self, link: Link) -> Estimate:
        """Convert to a scheme's result, with the axes (U, F) and with the hops as a cascade."""
        direct = split_links(link, self.direct)
        if not self.hops:
            return Estimate(direct, pattern=self.pattern)
        cascade = split_links(link, cascade_of(*self.hops))
        return Estimate(direct, cascade, self.pattern)

    def data_pattern(self, link: Link) -> Complex:
        """Return the pattern that is chosen already, or else design one for all subbands."""
        if self.pattern is not None:
            return self.pattern
        estimate = self.as_estimate(link)
        assert estimate.direct is not None and estimate.cascade is not None
        return link.design(estimate.direct, estimate.cascade)


class _FittedHops(NamedTuple):
    hops: tuple[Complex, Complex]
    fits_well: bool
    """Whether they explain the pilots well enough to go unchecked."""
    is_sparse: bool
    """Whether they are plane waves."""


def acquire(link: Link, max_paths: int) -> Generator[Any, Any, HopEstimate]:
    """Sound random patterns, and estimate the hops and the direct link. If that cannot pay, measure one pattern."""
    plan = plan_training(link)
    prober = HopProber(link, plan.beams, plan.groups)
    if not plan.patterns_per_beam:
        flat_mirror = np.ones(link.irs.size, dtype=complex)
        received = yield from sound(flat_mirror, prober.beams)
        channel = estimate_matrix(link, prober.beams, received, prober.noise, max_paths)
        return HopEstimate(channel, pattern=flat_mirror)

    patterns = prober.draw_patterns(plan.patterns_per_beam)
    preview = None
    if plan.needs_preview:
        preview = yield from prober.preview(patterns)
        if not plan.is_worth_finishing(preview):
            last_pattern = patterns[0, 1]
            received, noise = yield from prober.sound_other_beams(last_pattern, preview[:, 1])
            channel = estimate_matrix(link, prober.beams, received, noise, max_paths)
            return HopEstimate(channel, pattern=last_pattern)
    yield from prober.sound_round(patterns, preview)

    fitted = yield from _fit_hops(link, plan, prober, max_paths)
    h_ib, h_ui = fitted.hops
    direct_pilots = _direct_pilots(prober, h_ib, h_ui)
    direct_noise = prober.noise / prober.patterns_per_beam
    direct = estimate_matrix(link, prober.beams, direct_pilots, direct_noise, max_paths)
    estimate = HopEstimate(direct, fitted.hops, _design_on_sample(link, direct, fitted))
    if fitted.fits_well and link.ue_count == 1:
        return estimate

    # The precoder is to rest on a measurement, however wrong the hops are.
    pattern = estimate.data_pattern(link)
    reflected = h_ib * pattern @ h_ui
    channel = yield from measure_channel(link, pattern, direct + reflected)
    return HopEstimate(channel - reflected, fitted.hops, pattern)


def measure_channel(link: Link, pattern: Complex, predicted: Complex) -> Generator[Any, Any, Complex]:
    """Estimate the channel (F, N, M) under a pattern, from one period and a prediction.

    Between several UEs every error of a prediction becomes interference, so they are sounded for as long as pays.
    """
    if link.ue_count > 1:
        slots = link.timing.coherence_slots
        estimate = yield from finish(link, pattern, slots - link.slot % slots)
        return merge_links(estimate.total(pattern))
    periods = yield Periods(pattern[None])
    return correct_prediction(predicted, merge_links(periods)[:, 0], link.uplink_noise)


def _design_on_sample(link: Link, direct: Complex, fitted: _FittedHops) -> Complex | None:
    """Design the pattern on a sample of one UE's subbands, or return None if all links are needed."""
    most = _WAVE_SUBBANDS if fitted.is_sparse else _SCATTERING_SUBBANDS
    sample = spread_subbands(len(direct), most)
    if len(sample) == len(direct) or link.ue_count > 1:
        return None
    h_ib, h_ui = fitted.hops
    cascade = cascade_of(h_ib[sample], h_ui[sample])
    return link.design(direct[None, sample], cascade[None])


def _fit_hops(link: Link, plan: TrainingPlan, prober: HopProber, max_paths: int) -> Generator[Any, Any, _FittedHops]:
    """Fit the hops as plane waves. If those fit poorly and beamformed pilots are affordable, fit them as scattering."""
    pilots = prober.reflected_pilots()
    mid_band = fit_mid_band(link, pilots, max_paths)
    beamformed = None
    if mid_band and mid_band.is_poor:
        beamformed = plan_beamformed(link, scattered_share(pilots))
    if not beamformed:
        waves = yield from _fit_waves_in_rounds(link, plan, prober, max_paths, mid_band)
        if waves.is_poor:
            beamformed = plan_beamformed(link, scattered_share(prober.reflected_pilots()))
        if not beamformed:
            hops = waves.h_ib, waves.h_ui
            return _FittedHops(hops, fits_well=not waves.is_poor, is_sparse=True)
    hops = yield from fit_scattering(link, prober, beamformed)
    fits_well = _residual_power(link, prober, *hops) < _MAX_RESIDUAL
    return _FittedHops(hops, fits_well, is_sparse=False)


def _fit_waves_in_rounds(
    link: Link,
    plan: TrainingPlan,
    prober: HopProber,
    max_paths: int,
    mid_band: WaveFit | None,
) -> Generator[Any, Any, WaveFit]:
    """Fit plane waves, and sound further rounds while they leave only noise and more pilots pay."""
    waves = fit_waves(link, prober.reflected_pilots(), max_paths, mid_band)
    for _ in range(_MAX_ROUNDS - 1):
        if waves.is_poor:
            break
        direct_pilots = _direct_pilots(prober, waves.h_ib, waves.h_ui)
        sent = prober.patterns_per_beam
        more = plan.further_patterns(sent, waves, direct_pilots, prober.noise)
        if not more:
            break
        yield from prober.sound_round(prober.draw_patterns(more))
        waves = fit_waves(link, prober.reflected_pilots(), max_paths)
    return waves


def _residual_power(link: Link, prober: HopProber, h_ib: Complex, h_ui: Complex) -> float:
    """Measure the mean power that the hops leave of the reflected uplink pilots, in noise variances."""
    pilots = prober.reflected_pilots()
    predicted = h_ib @ (pilots.patterns * (h_ui @ pilots.beams))
    residual = pilots.received - predicted / link.uplink_noise**0.5
    return energy(residual) / residual.size


def _direct_pilots(prober: HopProber, h_ib: Complex, h_ui: Complex) -> Complex:
    """Isolate the direct link on the beams (F, N, B): the mean pilots, less the reflection of the mean patterns."""
    received, patterns = prober.means()
    return received - h_ib @ (patterns * (h_ui @ prober.beams))

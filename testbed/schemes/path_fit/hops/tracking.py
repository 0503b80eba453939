"""Tracks the two hops through an episode: acquires them once, monitors the channel, and searches again when due."""

from collections.abc import Generator
from dataclasses import replace
from typing import Any

import numpy as np

from testbed.phy.types import Complex
from testbed.schemes.base import Training
from testbed.schemes.link import Link
from testbed.schemes.path_fit.hops.acquisition import HopEstimate, acquire, measure_channel
from testbed.schemes.path_fit.hops.beamformed_pilots import BeamformedPlan, fit_scattering, plan_beamformed
from testbed.schemes.path_fit.hops.budget import plan_training, rate
from testbed.schemes.path_fit.hops.prober import HopProber, sound
from testbed.schemes.path_fit.hops.tracking_state import TrackingState, shows_reflection
from testbed.schemes.path_fit.links import merge_links, split_links
from testbed.schemes.requests import Estimate, Observation, Pilots

# These were chosen by trial, on the arena's cases with episodes and seeds from 1000.
_HORIZON_PILOTS = 2400
"""A search is planned as if it had to pay within the time of this many pilots, or in one block if that is longer."""
_MAX_OVERHEAD = 0.1
"""A search that would take more of the time left is not begun, nor a blockage test that would take more of a block."""
_MIN_RATE_GAIN = 0.01
"""A new pattern's predicted rate must be this share higher, since it was chosen on the pilots that predict it."""


class HopTracker:
    """Acquires once, then keeps the pattern and monitors the channel. When the rate falls, it fits H_UI anew.

    Searches are planned on a `long_link`, whose block is as long as the time over which they can pay.
    """

    def __init__(self, max_paths: int) -> None:
        self._max_paths = max_paths
        self._state: TrackingState | None = None
        self._block = 0

    def train(self, link: Link) -> Training:
        long_link = _with_horizon(link, link.episode_blocks - link.block)
        if self._state is None:
            acquired = yield from acquire(long_link, self._max_paths)
            pattern, channel = _design(link, acquired)
            state = TrackingState.start(link, acquired, pattern, channel)
            estimate = replace(acquired.as_estimate(link), pattern=pattern)
        else:
            blocks_passed = link.block - self._block
            self._state.pass_slots(blocks_passed * link.timing.coherence_slots)
            state = yield from self._monitor(link, long_link, self._state)
            estimate = Estimate(split_links(link, state.channel), pattern=state.pattern)
        self._state = state
        self._block = link.block
        return estimate

    def _monitor(self, link: Link, long_link: Link, state: TrackingState) -> Generator[Any, Any, TrackingState]:
        """Test the channel with a pilot or two. If it has changed, or that is due anyway, measure all of it."""
        is_unblocked = False
        if state.seems_blocked(link):
            is_unblocked = yield from _test_for_reflection(link, state)
        if not is_unblocked and not state.measurement_due(link):
            received = yield from sound(state.pattern, split_links(link, state.beam))
            if not state.has_changed(link, received):
                return state
        channel = yield from measure_channel(link, state.pattern, state.channel)
        state.record_measurement(link, channel)
        if state.has_lost_direct_link(link):
            return (yield from self._reacquire(long_link, state))
        is_unblocked = is_unblocked or state.has_risen
        return (yield from self._search_if_due(long_link, state, is_unblocked))

    def _reacquire(self, long_link: Link, state: TrackingState) -> Generator[Any, Any, TrackingState]:
        """Acquire everything again, since the last estimate is of no use. The old pattern stays if it is the better."""
        estimate = yield from acquire(long_link, self._max_paths)
        pattern, channel = _design(long_link, estimate)
        if rate(long_link, channel) < rate(long_link, state.channel):
            pattern = state.pattern
            channel = state.channel
        return TrackingState.start(long_link, estimate, pattern, channel)

    def _search_if_due(
        self,
        long_link: Link,
        state: TrackingState,
        is_unblocked: bool,
    ) -> Generator[Any, Any, TrackingState]:
        """Fit H_UI anew, or acquire everything again, and take the new pattern if it is better."""
        plan = plan_training(long_link)
        measurement_slots = long_link.airtime.pilot_slots(long_link.ue.size)
        command_slots = 2 * long_link.airtime.change_slots()
        cost = plan.first_round_slots + measurement_slots + command_slots
        needs_acquisition = is_unblocked or state.acquisition_due(cost) or not state.estimate.hops
        refit_plan = None
        if not needs_acquisition:
            refit_plan = plan_beamformed(long_link, scattered_share=0)
        if refit_plan:
            cost = refit_plan.slots(long_link) + measurement_slots + command_slots
        is_affordable = cost < _MAX_OVERHEAD * long_link.timing.coherence_slots
        is_due = is_unblocked or (is_affordable and state.search_due(cost))
        if not plan.patterns_per_beam or not is_due:
            return state

        if refit_plan:
            estimate = yield from _refit_ue_hop(long_link, state.estimate, refit_plan)
        else:
            estimate = yield from acquire(long_link, self._max_paths)
            state.slots_since_acquisition = 0
        pattern, channel = _design(long_link, estimate)
        old_rate = rate(long_link, state.channel)
        if estimate.hops:
            old_rate = max(old_rate, rate(long_link, estimate.channel(state.pattern)))
        rate_to_beat = (1 + _MIN_RATE_GAIN) * old_rate
        if refit_plan and rate(long_link, channel) > rate_to_beat:
            channel = yield from measure_channel(long_link, pattern, channel)
        if rate(long_link, channel) > rate_to_beat:
            return state.replaced_by(TrackingState.start(long_link, estimate, pattern, channel))
        state.keep_pattern(long_link)
        return state


def _with_horizon(link: Link, blocks_left: int) -> Link:
    """Stretch the link's block to the time over which a search can pay."""
    slots = link.timing.coherence_slots
    slots_per_pilot = 1 + link.airtime.change_slots(1, stored=True)
    horizon = min(blocks_left * slots, round(_HORIZON_PILOTS * slots_per_pilot))
    timing = link.timing.model_copy(update={"coherence_slots": max(slots, horizon)})
    return replace(link, timing=timing)


def _design(link: Link, estimate: HopEstimate) -> tuple[Complex, Complex]:
    """Choose the data pattern for an estimate, and predict the channel under it."""
    pattern = estimate.data_pattern(link)
    return pattern, estimate.channel(pattern)


def _test_for_reflection(link: Link, state: TrackingState) -> Generator[Pilots, Any, bool]:
    """Test a blocked surface for a reflection on a random beam, unless that is costly or has often misled."""
    # Two patterns with a pilot each, and then the data pattern again.
    slots = 2 + 3 * link.airtime.change_slots(1, stored=False)
    period_slots = link.airtime.pilot_slots(link.ue.size)
    is_too_soon = state.slots_since_search < state.backoff * period_slots
    if is_too_soon or slots > _MAX_OVERHEAD * link.timing.coherence_slots:
        return False
    rng = link.random()
    phases = 2 * np.pi * rng.random(link.irs.size)
    beam = np.exp(2j * np.pi * rng.random((link.ue.size, 1))) / link.ue.size**0.5
    opposite_patterns = link.quantise([phases, phases + np.pi])
    answer: Observation = yield Pilots(opposite_patterns, beam)
    return shows_reflection(link, merge_links(answer.uplink))


def _refit_ue_hop(link: Link, last: HopEstimate, plan: BeamformedPlan) -> Generator[Any, Any, HopEstimate]:
    """Estimate H_UI anew. The IRS-BS hop stands still, and the direct link's strengths change slowly."""
    assert last.hops
    prober = HopProber(link, beams=1, groups=1)
    hops = yield from fit_scattering(link, prober, plan, known=last.hops)
    return HopEstimate(last.direct, hops)

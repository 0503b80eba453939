"""The course of an episode, from one survey to the next."""

from collections.abc import Generator
from dataclasses import replace
from typing import Any

import numpy as np

from testbed.phy.types import Complex
from testbed.schemes.base import Training
from testbed.schemes.link import Link
from testbed.schemes.path_fit.hops.aiming import Aim, aim, aimed_fit
from testbed.schemes.path_fit.hops.budget import plan, rate
from testbed.schemes.path_fit.hops.probing import Probe, sound
from testbed.schemes.path_fit.hops.survey import Finding, resounded, survey
from testbed.schemes.path_fit.hops.track import Track
from testbed.schemes.path_fit.links import merged, split
from testbed.schemes.requests import Estimate, Observation, Pilots

# These were chosen by trial, on the arena's cases with episodes and seeds from 1000.
_HORIZON = 2400
"""A search is planned as if it had to pay within the time of this many pilots, or in one block if that is longer."""
_MOST_SHARE = 0.1
"""A search that would take more of the time left is not begun, nor a glance that would take more of a block."""
_LEAST_GAIN = 0.01
"""A new pattern has to promise this share more rate, since it was chosen on the pilots that make the promise."""


class HopTracker:
    """Surveys once, then keeps the pattern and watches the channel. When the rate falls, it fits H_UI anew."""

    def __init__(self, most_paths: int) -> None:
        self._most_paths = most_paths
        self._track: Track | None = None
        self._block = 0

    def train(self, link: Link) -> Training:
        ahead = _with_horizon(link, link.episode_blocks - link.block)
        if self._track is None:
            finding = yield from survey(ahead, self._most_paths)
            track = Track.begin(link, finding, *_designed(link, finding))
            estimate = replace(finding.estimate(link), pattern=track.pattern)
        else:
            self._track.pass_slots((link.block - self._block) * link.timing.coherence_slots)
            track = yield from self._watch(link, ahead, self._track)
            estimate = Estimate(split(link, track.total), pattern=track.pattern)
        self._track, self._block = track, link.block
        return estimate

    def _watch(self, link: Link, ahead: Link, track: Track) -> Generator[Any, Any, Track]:
        """Look at the channel with a pilot or two. If it has changed, or a sounding is due anyway, go further."""
        returned = track.reflects_nothing(link) and (yield from _glance(link, track))
        if not returned and not track.sounding_due(link):
            heard = yield from sound(track.pattern, split(link, track.beam))
            if not track.has_moved(link, heard):
                return track
        total = yield from resounded(link, track.pattern, track.total)
        track.sounded(link, total)
        if track.has_lost_direct_link(link):
            return (yield from self._begin_again(ahead, track))
        return (yield from self._search_if_due(ahead, track, returned or track.has_returned))

    def _begin_again(self, link: Link, track: Track) -> Generator[Any, Any, Track]:
        """Survey all again, since the last finding is of no use. The held pattern stays if it is still the better."""
        finding = yield from survey(link, self._most_paths)
        pattern, total = _designed(link, finding)
        if rate(link, total) < rate(link, track.total):
            pattern, total = track.pattern, track.total
        return Track.begin(link, finding, pattern, total)

    def _search_if_due(self, link: Link, track: Track, returned: bool) -> Generator[Any, Any, Track]:
        """Fit H_UI anew, or survey all again, and take the new pattern if it is better. `link` spans the horizon."""
        budget, aimed = plan(link), aim(link, 0)
        sounding = link.airtime.pilot_slots(link.ue.size)
        commands = 2 * link.airtime.change_slots()
        survey_slots = float(budget.slots(budget.depth)) + sounding + commands
        if returned or track.survey_due(survey_slots) or not track.finding.hops:
            aimed = None
        slots = aimed.slots(link) + sounding + commands if aimed else survey_slots
        in_time = slots < _MOST_SHARE * link.timing.coherence_slots
        if not budget.depth or not (returned or (in_time and track.search_due(slots))):
            return track

        if aimed:
            finding = yield from _refit(link, track.finding, aimed)
        else:
            finding, track.since_survey = (yield from survey(link, self._most_paths)), 0
        pattern, total = _designed(link, finding)
        held = max(rate(link, track.total), rate(link, finding.total(track.pattern)) if finding.hops else 0)
        if aimed and rate(link, total) > (1 + _LEAST_GAIN) * held:
            total = yield from resounded(link, pattern, total)
        if rate(link, total) > (1 + _LEAST_GAIN) * held:
            return track.followed_by(Track.begin(link, finding, pattern, total))
        track.keep(link)
        return track


def _with_horizon(link: Link, blocks_left: int) -> Link:
    """The link with a block as long as the time over which a search can pay."""
    slots = link.timing.coherence_slots
    horizon = min(blocks_left * slots, round(_HORIZON * (1 + link.airtime.change_slots(1, stored=True))))
    return replace(link, timing=link.timing.model_copy(update={"coherence_slots": max(slots, horizon)}))


def _designed(link: Link, finding: Finding) -> tuple[Complex, Complex]:
    """The data pattern for a finding, and the forecast of the channel under it."""
    pattern = finding.data_pattern(link)
    return pattern, finding.total(pattern)


def _glance(link: Link, track: Track) -> Generator[Pilots, Any, bool]:
    """Whether a reflection shows on a random beam. It is not looked for if that is costly, or has often misled."""
    # Two patterns with a pilot each, and then the data pattern again.
    slots = 2 + 3 * link.airtime.change_slots(1, stored=False)
    too_soon = track.since_search < track.patience * link.airtime.pilot_slots(link.ue.size)
    if too_soon or slots > _MOST_SHARE * link.timing.coherence_slots:
        return False
    rng = link.random()
    phases, beam = 2 * np.pi * rng.random(link.irs.size), np.exp(2j * np.pi * rng.random((link.ue.size, 1)))
    answer: Observation = yield Pilots(link.quantise([phases, phases + np.pi]), beam / link.ue.size**0.5)
    return track.has_lit_up(link, merged(answer.uplink))


def _refit(link: Link, last: Finding, aimed: Aim) -> Generator[Any, Any, Finding]:
    """H_UI anew. The link to the BS stands still, and the direct link's strengths change slowly."""
    assert last.hops
    return Finding(last.direct, (yield from aimed_fit(link, Probe(link, 1, 1), aimed, last.hops)))

"""The stopping rule of `precision`: when a scheme has run enough episodes at a sweep point.

All schemes take the episodes in one order, so any two can be compared in pairs. They are judged together after set
numbers of episodes, which sequential analysis calls looks. At a look:

- A scheme's width is the half-width of the 95% interval of its share of the yardstick's rate. With no yardstick, it
  is that of its mean rate, over the best mean.
- A scheme that is clearly behind the leader stops once its width is within the precision, or small beside its gap.
- The others go on until all of them are within the precision, since any of them may win.
- The leader and the yardstick are among those, so they run for as long as anyone does.

A run that stops because its first episodes happen to be alike has too narrow an interval. So there is a least number
of episodes, the looks are few, and `_corrected` widens each width. The intervals also allow for the rare events that
the scenario states. tests/campaign/test_stopping_rule.py measures the coverage.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from testbed.campaign.statistics import RareEvent, interval, linearised
from testbed.phy.types import Real
from testbed.scenario.settings.document import LEAST_EPISODES

Reason = Literal["precise", "behind", "blocks", "failed", "refused"]
Events = Mapping[int, Sequence[RareEvent]]
"""Each scheme's rare events, with their costs as shares of its rate."""

_LEAST_BLOCKS = 30
"""Before the first look. Single blocks are more skewed than the means of long episodes, so it takes more of them."""
_GROWTH = 1.25
"""The ratio of one look's episodes to the last one's. Closer looks waste fewer episodes, but stop by chance more."""
_CLEAR_WIDTHS = 2
"""A gap is clear at this many half-widths of its 95% interval. Chance gives that once in 500 looks, or less."""
_SMALL_BESIDE_GAP = 0.2
"""A scheme that is clearly behind stops once its width is at most this fraction of its gap to the leader."""
_CHOW_ROBBINS = 0.5
"""The constant c of `_corrected`."""


class Stop(NamedTuple):
    """A scheme's episodes at a sweep point, and why it stopped there. The reason is None while it runs."""

    episodes: int
    reason: Reason | None


class _Assessment(NamedTuple):
    """One scheme at a look, in shares of the yardstick's mean."""

    width: float
    clear_gap: float
    """How far it is behind the leader; 0 unless that is clear."""


@dataclass(frozen=True)
class Rule:
    """`precision` is a share, such as 0.02, and `most` counts episodes. Schemes are positions in the scenario."""

    precision: float
    most: int
    episode_blocks: int = 1
    yardstick: int | None = None
    references: Collection[int] = ()
    """Those that are given the true channel, and so cannot lead."""

    def next_look(self, episodes: int) -> int:
        """The episodes of the look that follows one at so many.

        Only the last look depends on `most`, and none on the precision, so a resume may change both.

        >>> [Rule(0.02, 100).next_look(episodes) for episodes in (0, 30, 94)], Rule(0.02, 100, 10).next_look(0)
        ([30, 38, 100], 8)
        """
        least = max(LEAST_EPISODES, math.ceil(_LEAST_BLOCKS / self.episode_blocks))
        return min(max(least, math.ceil(episodes * _GROWTH)), self.most)

    def judge(self, rates: Mapping[int, Real], events: Events) -> dict[int, Stop]:
        """Decide which schemes stop, from each one's effective rate in each episode so far; NaN where it failed.

        A scheme that goes on gets no reason, and the episodes that it is likely to need in all.
        """
        (episodes,) = {len(own) for own in rates.values()}
        failed = [scheme for scheme, own in rates.items() if np.isnan(own).any()]
        stops = dict.fromkeys(failed, Stop(episodes, "failed"))
        assessments = self._assess(rates, failed, events)

        if episodes >= self.most:
            for scheme, assessment in assessments.items():
                stops[scheme] = Stop(episodes, self._last_reason(assessment, episodes))
            return stops

        needs = {scheme: self._episodes_needed(assessment, episodes) for scheme, assessment in assessments.items()}
        longest = max(needs.values(), default=episodes)
        for scheme, assessment in assessments.items():
            cannot_win = assessment.clear_gap > 0 or scheme in self.references
            needed = needs[scheme] if cannot_win and scheme != self.yardstick else longest
            stops[scheme] = Stop(needed, self._reason(assessment) if needed == episodes else None)
        if self.yardstick in failed and longest > episodes:
            # The others' shares rest on the episodes that it does finish.
            stops[self.yardstick] = Stop(longest, None)
        return stops

    def _assess(self, rates: Mapping[int, Real], failed: Collection[int], events: Events) -> dict[int, _Assessment]:
        """The width and the gap of each scheme that has not failed."""
        means = {scheme: float(own.mean()) for scheme, own in rates.items() if scheme not in failed}
        rivals = [scheme for scheme in means if scheme not in self.references]
        leader = max(rivals, key=means.__getitem__, default=None)
        yardstick = self._usable_yardstick(rates)
        unit = (max(means.values(), default=0) or 1) if yardstick is None else interval(rates[yardstick]).mean

        def events_of(scheme: int, rate: float) -> list[RareEvent]:
            """A scheme's rare events, with what they would take from this rate."""
            return [event.scaled(rate / unit) for event in events.get(scheme, ())]

        def width(scheme: int) -> float:
            own_events = events_of(scheme, means[scheme])
            if yardstick is None:
                return interval(rates[scheme] / unit, events=own_events).half_width
            shares = linearised([rates[scheme], rates[yardstick]], np.divide)
            of_both = [] if scheme == yardstick else own_events + events_of(yardstick, means[scheme])
            return interval(shares, events=of_both).half_width

        def clear_gap(scheme: int) -> float:
            if leader is None or scheme not in rivals:
                return 0
            of_both = events_of(scheme, means[scheme]) + events_of(leader, means[leader])
            gap = interval((rates[leader] - rates[scheme]) / unit, events=of_both)
            is_clear = gap.mean > _CLEAR_WIDTHS * _corrected(gap.half_width, len(rates[scheme]))
            return gap.mean if is_clear else 0

        return {scheme: _Assessment(width(scheme), clear_gap(scheme)) for scheme in means}

    def _usable_yardstick(self, rates: Mapping[int, Real]) -> int | None:
        """The yardstick, if it has earned something and finished two episodes."""
        if self.yardstick is None or self.yardstick not in rates:
            return None
        rate = interval(rates[self.yardstick])
        return self.yardstick if rate.blocks > 1 and rate.mean > 0 else None

    def _allowed_width(self, assessment: _Assessment) -> float:
        return max(self.precision, _SMALL_BESIDE_GAP * assessment.clear_gap)

    def _episodes_needed(self, assessment: _Assessment, episodes: int) -> int:
        """The first look, from this one on, at which the width will be narrow enough if it falls as 1 / sqrt(n)."""
        look = episodes
        while look < self.most:
            width = assessment.width * math.sqrt(episodes / look)
            if _corrected(width, look) <= self._allowed_width(assessment):
                break
            look = self.next_look(look)
        return look

    def _reason(self, assessment: _Assessment) -> Reason:
        return "precise" if assessment.width <= self.precision else "behind"

    def _last_reason(self, assessment: _Assessment, episodes: int) -> Reason:
        """The reason at the last look. All stop there anyway, so it goes by the uncorrected width, as tables do."""
        if episodes < LEAST_EPISODES or assessment.width > self._allowed_width(assessment):
            return "blocks"
        return self._reason(assessment)


def _corrected(width: float, episodes: int) -> float:
    """The half-width w of n episodes, with the correction of Chow and Robbins (1965): sqrt(w^2 + (c / n)^2).

    It adds (c / 1.96)^2 / n to the sample variance. Without that, a scheme that fails once in ten episodes would often
    stop before its first failure, with a width of 0.
    """
    return math.hypot(width, _CHOW_ROBBINS / episodes)

"""When a scheme has run long enough at a sweep point. This is arithmetic alone: it knows no store and no worker.

All schemes take the episodes in one order, and are judged together after set numbers of them, the looks. So any two
have all the episodes of the shorter one in common. At a look:

- A scheme's width is the half-width of its share's 95% interval. With no yardstick, it is that of its own mean, as a
  share of the best mean.
- A scheme that is clearly behind the leader stops once its width is within the precision, or small beside its gap.
- The others go on until all of them are within the precision, since any of them may win.
- The leader and the yardstick are among those, so they run for as long as anyone does.

An interval is wrong too often if a run stops just because the episodes so far happen to be alike. The least number of
episodes, the few looks and `_UNSEEN` guard against that, and the intervals allow for the rare events that the scenario
states. tests/campaign/test_stopping_rule.py measures the coverage.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from testbed.campaign.statistics import RareEvent, interval, linearised
from testbed.phy.types import Real
from testbed.scenario.settings.document import LEAST_EPISODES

Reason = Literal["precise", "behind", "blocks", "failed"]
Events = Mapping[int, Sequence[RareEvent]]
"""What can befall each scheme, with costs that are shares of its rate."""

_LEAST_BLOCKS = 30
"""Single blocks are far more skewed than the means of long episodes, and cost less, so more of them come first."""
_GROWTH = 1.25
"""From one look to the next. Closer looks would waste fewer episodes, but give chance more tries."""
_CLEAR_WIDTHS = 2
"""A gap is clear at this many half-widths of its 95% interval. Chance gives that once in 500 looks, or less."""
_SMALL_BESIDE_GAP = 0.2
"""A scheme is out of the running once its width is at most this part of its gap to the leader."""
_UNSEEN = 0.5
"""Over the episodes, what a width is allowed for one more episode that lies a quarter of the yardstick off the mean.

Without it, a scheme that fails once in ten episodes would often stop before its first failure, with no width at all.
Chow and Robbins (1965) add such a term to the variance.
"""


class Stop(NamedTuple):
    """A scheme's episodes at a sweep point, and why there are no more. With no reason, those up to its next look."""

    episodes: int
    reason: Reason | None


class _Position(NamedTuple):
    """One scheme at a look, in shares of the yardstick's mean."""

    width: float
    guarded_width: float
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
        """Short of the last, the looks depend on neither the precision nor `blocks`, so a resume can change those.

        >>> [Rule(0.02, 100).next_look(episodes) for episodes in (0, 30, 94)], Rule(0.02, 100, 10).next_look(0)
        ([30, 38, 100], 8)
        """
        least = max(LEAST_EPISODES, math.ceil(_LEAST_BLOCKS / self.episode_blocks))
        return min(max(least, math.ceil(episodes * _GROWTH)), self.most)

    def judge(self, rates: Mapping[int, Real], events: Events | None = None) -> dict[int, Stop]:
        """What becomes of each running scheme, from its effective rate in each episode so far; NaN where it failed.

        A scheme that goes on has no reason, and the episodes that it is likely to need in all.
        """
        (episodes,) = {len(own) for own in rates.values()}
        failed = [scheme for scheme, own in rates.items() if np.isnan(own).any()]
        sound = {scheme: own for scheme, own in rates.items() if scheme not in failed}
        yardstick = rates.get(self.yardstick) if self.yardstick is not None else None
        found = self._positions(sound, yardstick, events or {})
        stops = dict.fromkeys(failed, Stop(episodes, "failed"))
        if episodes >= self.most:
            return stops | {scheme: Stop(episodes, self._last_reason(one, episodes)) for scheme, one in found.items()}
        needs = {scheme: self._needed(one, episodes) for scheme, one in found.items()}
        longest = max(needs.values(), default=episodes)
        for scheme, one in found.items():
            may_leave = scheme != self.yardstick and (one.clear_gap > 0 or scheme in self.references)
            needed = needs[scheme] if may_leave else longest
            reason: Reason = "precise" if one.width <= self.precision else "behind"
            stops[scheme] = Stop(needed, reason if needed == episodes else None)
        if self.yardstick in failed and longest > episodes:
            # The others' shares rest on the episodes that it does finish.
            stops[self.yardstick] = Stop(longest, None)
        return stops

    def _positions(self, rates: Mapping[int, Real], yardstick: Real | None, events: Events) -> dict[int, _Position]:
        means = {scheme: float(own.mean()) for scheme, own in rates.items()}
        competing = [scheme for scheme in rates if scheme not in self.references]
        leader = max(competing, key=means.__getitem__, default=None)
        measure = None if yardstick is None else interval(yardstick)
        if measure is not None and measure.blocks > 1 and measure.mean > 0:
            scale = measure.mean
        else:
            yardstick = None
            scale = max(means.values(), default=0) or 1

        def befalling(scheme: int | None, rate: float) -> list[RareEvent]:
            return [] if scheme is None else [event.scaled(rate / scale) for event in events.get(scheme, ())]

        found = {}
        for scheme, own in rates.items():
            shares = own / scale if yardstick is None else linearised([own, yardstick], np.divide)
            own_events = of_share = befalling(scheme, means[scheme])
            if yardstick is not None:
                of_share = [] if scheme == self.yardstick else own_events + befalling(self.yardstick, means[scheme])
            width, gap = interval(shares, events=of_share).half_width, None
            if leader is not None and scheme in competing:
                gap = interval((rates[leader] - own) / scale, events=own_events + befalling(leader, means[leader]))
            clear_gap = gap.mean if gap and gap.mean > _CLEAR_WIDTHS * _guarded(gap.half_width, len(own)) else 0
            found[scheme] = _Position(width, _guarded(width, len(own)), clear_gap)
        return found

    def _allowed(self, one: _Position) -> float:
        return max(self.precision, _SMALL_BESIDE_GAP * one.clear_gap)

    def _needed(self, one: _Position, episodes: int) -> int:
        """These episodes if they are enough. Otherwise the look at which the same spread would be narrow enough."""
        allowed = self._allowed(one)
        look, width = episodes, one.guarded_width
        while width > allowed and look < self.most:
            look = self.next_look(look)
            width = _guarded(one.width * math.sqrt(episodes / look), look)
        return look

    def _last_reason(self, one: _Position, episodes: int) -> Reason:
        """Nothing is decided any more, so the width that the tables show counts."""
        if episodes < LEAST_EPISODES or one.width > self._allowed(one):
            return "blocks"
        return "precise" if one.width <= self.precision else "behind"


def _guarded(width: float, episodes: int) -> float:
    return math.hypot(width, _UNSEEN / episodes)

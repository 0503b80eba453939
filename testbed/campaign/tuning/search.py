"""The search for one contestant's best entry: a coordinate search, in which each step races the entry that it has.

Both run on the same episodes, and on twice as many for as long as their paired difference is in doubt. Each round
allows four times as many as the last, so a search that is stopped at any time has the best entry so far.
"""

import math

import numpy as np

from testbed.campaign.statistics import interval
from testbed.campaign.tuning.contestant import Contestant, Variant
from testbed.campaign.tuning.trials import Asking, TrialChannels, Trials
from testbed.phy.types import Real

_ROUNDS = 3
_GROWTH = 4
_FIRST_BLOCKS = 6
_FIRST_EPISODES = 2
_LEAST_GAIN = 0.002
"""A step must raise the rate by this share, which keeps options that do next to nothing out of an entry."""


class Search:
    def __init__(self, contestant: Contestant, trials: Trials, channels: TrialChannels) -> None:
        self.contestant = contestant
        self.best = contestant.listed
        self.rounds = 0
        """Those that it has finished."""
        self.has_ended = False
        self._trials = trials
        self._channels = channels
        episode_blocks = self.best.points[0].settings.episode_blocks
        self._first_episodes = min(
            max(_FIRST_EPISODES, math.ceil(_FIRST_BLOCKS / episode_blocks)), len(channels.episodes)
        )
        self._episodes_of: dict[str, tuple[Variant, int]] = {}

    @property
    def priority(self) -> tuple[float, ...]:
        """No search begins a round while another needs the workers for an earlier one. In a round they share evenly."""
        return self.rounds, sum(self._trials.seconds(one) * count for one, count in self._episodes_of.values())

    @property
    def tried(self) -> int:
        """The entries that it has run, the listed one included."""
        return len(self._episodes_of)

    def run(self) -> Asking[None]:
        starts = [self.best, *self.contestant.starts()]
        means = np.nan_to_num(np.mean((yield from self._rates(starts, self._first_episodes)), axis=1), nan=-1)
        starts = [starts[place] for place in np.argsort(-means, kind="stable")]
        for self.rounds in range(_ROUNDS):
            most = self._most_episodes(self.rounds)
            # A later round also climbs from a weaker start, which may lie on another hill.
            for other in starts[self.rounds : self.rounds + 1] if self.rounds else ():
                starts.append((yield from self._climb(other, self._most_episodes(0))))
            for start in starts:
                if start.key != self.best.key and (yield from self._beats(start, self.best, most)):
                    self.best = start
            yield from self._climb(self.best, most)
        self.has_ended = True

    def _most_episodes(self, rounds: int) -> int:
        return min(self._first_episodes * _GROWTH ** (rounds + 1), len(self._channels.episodes))

    def _climb(self, entry: Variant, most: int) -> Asking[Variant]:
        tried = {entry.key}
        while step := next((step for step in self.contestant.steps(entry) if step.key not in tried), None):
            tried.add(step.key)
            if (yield from self._beats(step, entry, most)):
                self.best = step if self.best is entry else self.best
                entry = step
        return entry

    def _beats(self, step: Variant, entry: Variant, most: int) -> Asking[bool]:
        """A step must be ahead from a quarter of the `most` episodes on.

        It wins early only if that is beyond doubt, and at the end by about a standard error. Most steps from a good
        entry are for the worse, so a bare lead is more often luck than gain.
        """
        count = self._first_episodes
        while True:
            theirs, ours = yield from self._rates([step, entry], count)
            if np.isnan([theirs, ours]).any():
                return not np.isnan(theirs).any()
            gap = interval(theirs - ours - _LEAST_GAIN * ours.mean())
            if gap.high <= 0 or (gap.mean <= 0 and count >= most / _GROWTH):
                return False
            if gap.low > 0 and count > self._first_episodes:
                return True
            if count >= most:
                return gap.mean > gap.half_width / 2
            count = min(2 * count, most)

    def _rates(self, variants: list[Variant], count: int) -> Asking[list[Real]]:
        rates = yield from self._trials.rates(variants, self._channels, count)
        for one in variants:
            self._episodes_of[one.key] = one, max(count, self._episodes_of.get(one.key, (one, 0))[1])
        return rates

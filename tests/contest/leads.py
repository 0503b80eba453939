"""One scheme against the tuned rivals, in points of `perfect`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from testbed.campaign.statistics import Interval, interval, linearised
from testbed.phy.types import Real
from testbed.scenario.point import Point
from testbed.scenario.scenario import Scenario
from tests.contest.search import FINALISTS
from tests.contest.trials import Entry, Trials, source_digest
from tests.contest.tuning import Tuning

PERFECT = {"name": "perfect", "design": "gradient"}
MARGIN = 3
"""A scheme has clearly lost where its whole interval is more than so many points behind."""
_LEAST_EPISODES = 6


class Outcome(NamedTuple):
    """The mean effective rate of each episode. The rival is the finalist that did best on those very episodes."""

    perfect: Real
    rival: Entry
    theirs: Real
    ours: Real | None

    def share(self, rates: Real) -> float:
        return float(100 * rates.mean() / self.perfect.mean())

    @property
    def lead(self) -> Interval:
        """100 (ours - theirs) / perfect, of the means, with a paired 95% interval."""
        assert self.ours is not None
        return interval(linearised([self.ours - self.theirs, self.perfect], lambda gap, perfect: 100 * gap / perfect))


def contest(scenario: Scenario, point: Point, tuning: Tuning, blocks: int, scheme: Entry | None) -> Outcome:
    """On the point's own seed. The scheme's rates are kept apart, and for no longer than the code stays the same."""
    seed, episodes = point.settings.seed, max(_LEAST_EPISODES, -(-blocks // point.settings.episode_blocks))
    finalists = tuning.ranking(scenario, point)[:FINALISTS]
    trials = Trials(scenario, point, seed, tuning.cache, "rivals")
    rival = max(finalists, key=lambda entry: trials.rates(entry, episodes).mean())
    ours = None
    if scheme:
        ours = Trials(scenario, point, seed, tuning.cache, f"entrant-{source_digest()}").rates(scheme, episodes)
    return Outcome(trials.rates(PERFECT, episodes), rival, trials.rates(rival, episodes), ours)


def verdict(leads: Sequence[Interval]) -> str:
    """The mean's interval is over the set-ups. One set-up can move it by points, so the median is given too."""
    means = np.array([lead.mean for lead in leads])
    mean = interval(means)
    ahead = sum(lead.low > 0 for lead in leads)
    behind = sum(lead.high < -MARGIN for lead in leads)
    return (
        f"The mean lead over {len(leads)} set-ups is {mean.mean:+.1f} ± {mean.half_width:.1f} points, "
        f"and the median {np.median(means):+.1f}. "
        f"Clearly ahead in {ahead}, and clearly more than {MARGIN} points behind in {behind}."
    )

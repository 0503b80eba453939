"""The rivals' entries for one point of a scenario, chosen on a seed that the point does not use."""

import math
import sys
from functools import partial
from pathlib import Path
from typing import NamedTuple

from testbed.base.errors import InputError
from testbed.scenario.point import Point
from testbed.scenario.scenario import Scenario
from tests.contest import candidates
from tests.contest.search import Search
from tests.contest.trials import Entry, Trials, text_of

SEED_OFFSET = 1_000_000
_GLANCE_BLOCKS = 5
_GLANCE_EPISODES = 2


class Tuning(NamedTuple):
    """`effort` multiplies the episodes. A choice is kept, and with `again` made anew from the episodes that are."""

    cache: Path
    effort: float = 1
    least_steps: int = 0
    again: bool = False

    def ranking(self, scenario: Scenario, point: Point) -> list[Entry]:
        """Each rival that can train in time, as it is best entered, with the strongest first."""
        if point.channel.dataset is not None:
            raise InputError("an imported channel is the same under every seed: tune on a drawn one that is like it")
        trials = Trials(scenario, point, (point.settings.seed + SEED_OFFSET) % 2**64, self.cache, "tuning")
        system = point.system
        glance = math.ceil(self.effort * max(_GLANCE_EPISODES, _GLANCE_BLOCKS / system.episode_blocks))
        key = ["ranking", glance, self.least_steps]
        if self.again or trials.journal.get(key) is None:
            search = Search(partial(_score, trials, set()), partial(candidates.steps, system), glance, self.least_steps)
            trials.journal.put(key, search.ranking(candidates.starts(system)))
        return trials.journal.get(key)


def _score(trials: Trials, refused: set[str], entry: Entry, episodes: int) -> float:
    """An entry that the scenario refuses is out, which is said once."""
    if text_of(entry) not in refused:
        try:
            return float(trials.rates(entry, episodes).mean())
        except InputError as error:
            refused.add(text_of(entry))
            print(f"left out {text_of(entry)}: {error}", file=sys.stderr)
    return -math.inf

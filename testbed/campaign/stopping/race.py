"""The quota of a sweep point under `precision`: its schemes run until the stopping rule lets them go."""

import hashlib
from collections.abc import Sequence
from functools import cache

import numpy as np

from testbed.campaign.plan import RunPlan
from testbed.campaign.statistics import RareEvent, interval
from testbed.campaign.stopping.quota import Quota
from testbed.campaign.stopping.rare_events import StatedChances
from testbed.campaign.stopping.rule import Rule, Stop
from testbed.campaign.store.database import Store


def episode_order(plan: RunPlan, point: int) -> Sequence[int]:
    """The order in which the schemes take the episodes.

    The first realisations of an imported channel, such as one end of a street, are no fair sample of it. Its episodes
    are shuffled, in a way that depends on the seed alone.
    """
    episodes = plan.blocks // plan.episode_blocks[point]
    return _shuffled(episodes, plan.scenario["seed"]) if plan.imported else range(episodes)


def blocks_in(episodes: Sequence[int], length: int) -> np.ndarray:
    """The blocks of these episodes, in rising order."""
    return np.add.outer(length * np.sort(episodes).astype(int), np.arange(length)).ravel()


@cache
def _shuffled(episodes: int, seed: int) -> tuple[int, ...]:
    """A digest, unlike NumPy's generators, is the same in every version, and keeps the order as episodes are added."""
    return tuple(sorted(range(episodes), key=lambda episode: hashlib.sha256(f"{seed} {episode}".encode()).digest()))


class Race(Quota):
    """A quota that ends at the stopping rule's next look, and grows there for the schemes that go on.

    A look sees only the episodes that are due, so neither rows beyond them nor their order of arrival matter.
    """

    def __init__(self, plan: RunPlan, point: int, store: Store) -> None:
        super().__init__(plan, point, store)
        self._store = store
        self._labels = plan.labels
        self._chances = StatedChances(plan, point)
        self._rule = _rule_at(plan, point)
        self.order = episode_order(plan, point)
        self.due = self._rule.next_look(0)
        self.rows_of_first_look = self.due * self.length
        """Those of one scheme."""
        self.running = plan.running_at(point)
        self._forecast = dict.fromkeys(range(len(plan.labels)), Stop(0, "refused"))
        """Where each scheme stopped, or is likely to."""
        self._forecast |= dict.fromkeys(self.running, Stop(len(self.order), None))
        self._lacking: set[tuple[int, int]] = set()
        """Each scheme and episode that the next look waits for."""
        self._take_looks()

    @property
    def stops(self) -> list[Stop]:
        """For each scheme, the episodes that count."""
        return [stop if stop.reason else Stop(self.due, None) for stop in self._forecast.values()]

    def count(self, scheme: int, episode: int) -> None:
        if (scheme, episode) in self._lacking:
            self._lacking.remove((scheme, episode))
            self.rows_done += self.length
            if not self._lacking:
                self._take_looks()

    def _take_looks(self) -> None:
        """Take every look for which the store has the rows."""
        stored = {scheme: self._store.episode_rates(self.point, scheme, self.length) for scheme in self.running}
        while self.running:
            new = self.order[self.judged : self.due]
            self._lacking = {(scheme, one) for scheme in self.running for one in new if one not in stored[scheme]}
            if self._lacking:
                break
            self._look(stored)
        episodes_due = sum(stop.episodes for stop in self.stops)
        self.rows_done = self.length * (episodes_due - len(self._lacking))
        self.rows_expected = self.length * sum(stop.episodes for stop in self._forecast.values())

    def _look(self, stored: dict[int, dict[int, float]]) -> None:
        """Judge the running schemes by the episodes that are due. `stored` has each scheme's rate in each episode."""
        episodes = self.order[: self.due]
        rates = {scheme: np.array([stored[scheme][one] for one in episodes]) for scheme in self.running}
        events = {scheme: self._rare_events(scheme, episodes) for scheme in self.running}
        self._forecast |= self._rule.judge(rates, events)
        self.running = [scheme for scheme in self.running if not self._forecast[scheme].reason]
        self.judged = self.due
        self.due = self._rule.next_look(self.judged)

    def _rare_events(self, scheme: int, episodes: Sequence[int]) -> list[RareEvent]:
        def mean_of(column: str) -> float:
            blocks = blocks_in(episodes, self.length)
            size = max(self._store.blocks_begun(), blocks[-1] + 1)
            return interval(self._store.column(column, self.point, scheme, size)[blocks]).mean

        return self._chances.events(self._labels[scheme], mean_of)


def expected_rows(races: Sequence[Race]) -> tuple[int, str]:
    """The rows that a run will have in the end, and the word for how sure that is: `at most` or `about`.

    A point that has had no look is expected to go as many times past its first as the others do, on average.
    """
    multiples = [race.rows_expected / race.rows_of_first_look for race in races if race.judged]
    if not multiples:
        return sum(race.rows_expected for race in races), "at most"
    multiple = sum(multiples) / len(multiples)
    total = 0
    for race in races:
        like_the_others = round(multiple * race.rows_of_first_look)
        total += race.rows_expected if race.judged else min(race.rows_expected, like_the_others)
    return total, "about"


def _rule_at(plan: RunPlan, point: int) -> Rule:
    assert plan.precision is not None
    length = plan.episode_blocks[point]
    yardstick = plan.measured_against(point)
    given = [plan.given_at(label, point) for label in plan.labels]
    return Rule(
        precision=plan.precision / 100,
        most=plan.blocks // length,
        episode_blocks=length,
        yardstick=None if yardstick is None else plan.labels.index(yardstick),
        references=[scheme for scheme, names in enumerate(given) if "true_channel" in names],
    )

"""The schemes of one sweep point under the rule: which episodes each has to have, going by the stored rows."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from testbed.campaign.plan import RunPlan
from testbed.campaign.statistics import RareEvent, interval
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


@cache
def _shuffled(episodes: int, seed: int) -> tuple[int, ...]:
    """A digest, unlike NumPy's generators, is the same in every version, and keeps the order as episodes are added."""
    return tuple(sorted(range(episodes), key=lambda episode: hashlib.sha256(f"{seed} {episode}".encode()).digest()))


class Race:
    """It sees only the episodes up to each look, so neither rows beyond it nor their order of arrival matter."""

    def __init__(self, plan: RunPlan, point: int) -> None:
        assert plan.precision is not None
        self.point = point
        self.length = plan.episode_blocks[point]
        self.order = episode_order(plan, point)
        schemes = range(len(plan.labels))
        references = [scheme for scheme in schemes if "true_channel" in plan.given_at(plan.labels[scheme], point)]
        label = plan.measured_against(point)
        yardstick = None if label is None else plan.labels.index(label)
        self._rule = Rule(plan.precision / 100, len(self.order), self.length, yardstick, references)
        self._labels, self._chances = plan.labels, StatedChances(plan, point)
        self.first_look = self._rule.next_look(0)
        self.judged = 0
        """The episodes of the last look."""
        self.forecast = dict.fromkeys(schemes, Stop(len(self.order), None))
        """Where each scheme stopped, or is likely to."""

    @property
    def look(self) -> int:
        """The episodes of the next look."""
        return self._rule.next_look(self.judged)

    @property
    def running(self) -> list[int]:
        return [scheme for scheme, stop in self.forecast.items() if stop.reason is None]

    @property
    def stops(self) -> list[Stop]:
        return [stop if stop.reason else Stop(self.look, None) for stop in self.forecast.values()]

    def advance(self, store: Store) -> set[tuple[int, int]]:
        """Take every look for which the store has the rows. Returns each episode and scheme that the next one lacks."""
        stored = {scheme: store.episode_rates(self.point, scheme, self.length) for scheme in self.running}
        while self.running:
            lacking = self._lacking(stored)
            if lacking:
                return lacking
            episodes = self.order[: self.look]
            rates = {scheme: np.array([stored[scheme][one] for one in episodes]) for scheme in self.running}
            events = {scheme: self._events(store, scheme, episodes) for scheme in self.running}
            self.forecast |= self._rule.judge(rates, events)
            self.judged = len(episodes)
        return set()

    def _events(self, store: Store, scheme: int, episodes: Sequence[int]) -> list[RareEvent]:
        def mean_of(column: str) -> float:
            blocks = max(store.blocks_begun(), self.length * (max(episodes) + 1))
            taken = np.add.outer(self.length * np.sort(episodes), np.arange(self.length)).ravel()
            return interval(store.column(column, self.point, scheme, blocks)[taken]).mean

        return self._chances.events(self._labels[scheme], mean_of)

    def _lacking(self, stored: Mapping[int, Mapping[int, float]]) -> set[tuple[int, int]]:
        new = self.order[self.judged : self.look]
        return {(episode, scheme) for scheme in self.running for episode in new if episode not in stored[scheme]}

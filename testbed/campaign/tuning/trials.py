"""Emulating the episodes that searches ask for, each once, on any number of workers."""

import itertools
import math
from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from testbed.campaign.tasks import Outcome, Task
from testbed.campaign.tuning.contestant import Variant
from testbed.campaign.tuning.journal import TrialJournal
from testbed.campaign.workers.pools import Pool
from testbed.phy.types import Real

_TASK_SECONDS = 0.3


class TrialChannels(NamedTuple):
    """Episodes under the scenario's seed plus an offset."""

    seed_offset: int
    episodes: range


class Trial(NamedTuple):
    """One episode of a variant, at one of its points."""

    variant: Variant
    point: int
    seed_offset: int
    episode: int

    @property
    def key(self) -> str:
        return f"{self.variant.key} {self.point} {self.seed_offset} {self.episode}"


T = TypeVar("T")
Asking = Generator[list[Trial], None, T]
"""Yields trials, and goes on once they are in the journal."""


class Asker(Protocol):
    @property
    def priority(self) -> tuple[float, ...]:
        """The lowest is served first."""

    def run(self) -> Asking[None]: ...


class Trials:
    """The journal holds each trial's mean effective rate, or else its error, and its seconds."""

    def __init__(self, journal: TrialJournal, pool: Pool) -> None:
        self.workers = pool.workers
        self._journal = journal
        self._pool = pool
        self._seconds: dict[str, float] = {}
        self._running: dict[int, list[Trial]] = {}
        self._numbers = itertools.count()

    def rates(self, variants: Sequence[Variant], channels: TrialChannels, count: int) -> Asking[list[Real]]:
        """Each one's mean rate over its points, in each of the first episodes. NaN is an episode that failed."""
        wanted = [self._trials(one, channels, count) for one in variants]
        yield list(itertools.chain(*wanted))
        found = ([self._journal.values[trial.key] for trial in own] for own in wanted)
        rates = []
        for variant, own in zip(variants, found, strict=True):
            self._seconds[variant.key] = sum(seconds for _, seconds in own) / count
            numbers = [math.nan if isinstance(rate, str) else rate for rate, _ in own]
            rates.append(np.reshape(numbers, (-1, count)).mean(axis=0))
        return rates

    def error(self, variant: Variant, channels: TrialChannels, count: int) -> str | None:
        """That of the first of those episodes that failed."""
        rates = (self._journal.values[trial.key][0] for trial in self._trials(variant, channels, count))
        return next((rate for rate in rates if isinstance(rate, str)), None)

    def seconds(self, variant: Variant) -> float:
        """Those of one episode at all its points; 0 until it has had one."""
        return self._seconds.get(variant.key, 0)

    def serve(self, askers: Sequence[Asker], goes_on: Callable[[Asker], bool]) -> None:
        """Run the askers side by side, each until it has ended or `goes_on` says otherwise."""
        steps = {asker: asker.run() for asker in askers}
        wanted: dict[Asker, list[Trial]] = {asker: [] for asker in askers}
        while True:
            for asker in list(wanted):
                try:
                    while not (missing := [one for one in wanted[asker] if one.key not in self._journal.values]):
                        wanted[asker] = next(steps[asker])
                    wanted[asker] = missing
                except StopIteration:
                    del wanted[asker]
            for asker in sorted(filter(goes_on, wanted), key=lambda asker: asker.priority):
                self._submit(wanted[asker])
            if not self._running:
                return
            for outcome in self._pool.finished():
                self._keep(self._running.pop(outcome.point), outcome)

    def _trials(self, variant: Variant, channels: TrialChannels, count: int) -> list[Trial]:
        pairs = itertools.product(range(len(variant.points)), channels.episodes[:count])
        return [Trial(variant, point, channels.seed_offset, episode) for point, episode in pairs]

    def _submit(self, wanted: list[Trial]) -> None:
        """As many as the pool has room for, in tasks of a few tenths of a second."""
        under_way = {trial.key for own in self._running.values() for trial in own}
        free = {trial.key: trial for trial in wanted if trial.key not in under_way}.values()
        groups = itertools.groupby(free, lambda trial: trial.key.rpartition(" ")[0])
        for alike in (group for _, group in groups):
            while len(self._running) < self._pool.workers * self._pool.queued and (first := next(alike, None)):
                more = _TASK_SECONDS / (self.seconds(first.variant) or math.inf)
                trials, number = [first, *itertools.islice(alike, int(more))], next(self._numbers)
                point = first.variant.points[first.point]
                reseeded = point.reseeded((point.settings.seed + first.seed_offset) % 2**64)
                self._running[number] = trials
                self._pool.submit(Task(number, reseeded, {trial.episode: [0] for trial in trials}))

    def _keep(self, trials: list[Trial], outcome: Outcome) -> None:
        length = trials[0].variant.points[trials[0].point].settings.episode_blocks
        rates = dict.fromkeys((trial.episode for trial in trials), 0.0)
        for row in outcome.rows:
            rates[row["block"] // length] += row["effective_rate"] / length
        errors = {failure.block // length: failure.message for failure in outcome.failures}
        seconds = outcome.seconds / len(trials)
        self._journal.add({one.key: [errors.get(one.episode, rates[one.episode]), seconds] for one in trials})

"""Tuning a scenario: search for as long as the budget allows, check on fresh channels, and save."""

import itertools
import math
import numbers
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from testbed.base.errors import InputError
from testbed.campaign.plan import RunPlan
from testbed.campaign.runner import Listener, Progress, open_pool
from testbed.campaign.statistics import interval
from testbed.campaign.tuning.channels import Split, split_of
from testbed.campaign.tuning.contestant import Contestant
from testbed.campaign.tuning.journal import TrialJournal
from testbed.campaign.tuning.outcome import TunedEntry, Tuning
from testbed.campaign.tuning.saving import claimed_journal, save, tuned_data
from testbed.campaign.tuning.search import Search
from testbed.campaign.tuning.trials import Asker, Asking, TrialChannels, Trials
from testbed.phy.types import Real
from testbed.scenario.load import load_scenario
from testbed.scenario.scenario import Scenario

USUAL_MINUTES = 4.5
_MOST_CHECK_SHARE = 1 / 3
_LEAST_CHECKED = 2
"""The episodes that are checked, however late it is."""


def tune_scenario(
    scenario: Scenario, out: Path | None, minutes: float, workers: int, resume: bool, listener: Listener
) -> Tuning:
    """A case's other swept keys are averaged over, so that each scheme has one entry for each case."""
    if not isinstance(minutes, numbers.Real) or not 0 < minutes < 10**6:
        raise InputError(f"minutes must be a number over 0, such as 5, not {minutes!r}")
    clock, contestants = _Clock(60 * minutes, listener), list(_contestants(scenario))
    journal = claimed_journal(out, resume) if out else TrialJournal(None)
    with closing(open_pool(workers, None, listener)) as pool:
        trials = Trials(journal, pool)
        searches = [Search(contestant, trials, split.search) for contestant, split in contestants]
        checks = [_Check(search, trials, split.check) for search, (_, split) in zip(searches, contestants, strict=True)]

        def has_time_to_search(search: Asker) -> bool:
            return clock.has_time("searching", sum(check.seconds for check in checks) / trials.workers)

        trials.serve(searches, has_time_to_search)
        trials.serve(checks, lambda check: clock.has_time("checking", 0) or check.priority < (_LEAST_CHECKED,))
    entries = []
    for _, group in itertools.groupby(checks, lambda check: check.search.contestant.case):
        of_case = list(group)
        entries += [check.entry(min(one.episodes for one in of_case)) for check in of_case]
    data = tuned_data(scenario, entries, {contestant.case: split.scored for contestant, split in contestants})
    tuned = load_scenario(data, (), scenario.catalogue)
    if out:
        save(data, out, journal)
    return Tuning(tuned, entries)


def _contestants(scenario: Scenario) -> Iterator[tuple[Contestant, Split]]:
    for key in (key for key in scenario.settings.sweep if key.partition(".")[0] == "schemes"):
        fix = f"remove it from the sweep, or add --set {key}=VALUE"
        raise InputError(scenario.problem(f"sweep.{key}", f"tuning chooses the schemes' options itself: {fix}"))
    plan, varied = RunPlan.of(scenario), scenario.varied_points()
    for case in dict.fromkeys(point.settings.case for point in scenario.points):
        points = [one for one in varied if one.point.settings.case == case]
        split = split_of([one.point for one in points])
        for position, label in enumerate(plan.labels):
            if not all(label in one.point.refusals for one in points):
                yield Contestant(points, position, [plan.origins[label], plan.files]), split


class _Clock:
    def __init__(self, seconds: float, listener: Listener) -> None:
        self._seconds = seconds
        self._listener = listener
        self._began = time.monotonic()

    def has_time(self, doing: str, reserved: float) -> bool:
        """Whether any is left beside so many seconds. It also shows the progress."""
        spent = time.monotonic() - self._began
        total = max(math.ceil(self._seconds), int(spent))
        self._listener.watch(Progress(int(spent), total, doing, "at most"))
        return spent + min(reserved, _MOST_CHECK_SHARE * self._seconds) < self._seconds


class _Check:
    """The listed entry and the best, an episode at a time, so that all checks are about as far when the time is up."""

    def __init__(self, search: Search, trials: Trials, channels: TrialChannels) -> None:
        self.search = search
        self.episodes = 0
        self._trials = trials
        self._channels = channels
        self._rates: list[Real] = [np.empty(0)] * 2

    @property
    def priority(self) -> tuple[float, ...]:
        return (self.episodes,)

    @property
    def seconds(self) -> float:
        """A forecast of the whole."""
        different = {one.key: one for one in (self.search.contestant.listed, self.search.best)}
        return len(self._channels.episodes) * sum(map(self._trials.seconds, different.values()))

    def run(self) -> Asking[None]:
        both = [self.search.contestant.listed, self.search.best]
        while self.episodes < len(self._channels.episodes):
            self._rates = yield from self._trials.rates(both, self._channels, self.episodes + 1)
            self.episodes += 1

    def entry(self, episodes: int) -> TunedEntry:
        search, (before, after) = self.search, (rates[:episodes] for rates in self._rates)
        return TunedEntry(
            search.contestant.case,
            search.contestant.label,
            search.best.changes,
            interval(before),
            interval(after),
            interval(after - before),
            given=search.best.points[0].settings.schemes[0].scheme.known_names(),
            tried=search.tried,
            rounds=search.rounds + search.has_ended,
            error=self._trials.error(search.best, self._channels, episodes),
        )

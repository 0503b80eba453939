"""The tasks of a run with `precision`: at each sweep point, a round of episodes up to the next look."""

import math
from collections.abc import Iterable, Iterator

from testbed.campaign.sharing import shared_points
from testbed.campaign.stopping.race import Race
from testbed.campaign.stopping.rule import Stop
from testbed.campaign.store.database import Store
from testbed.campaign.tasks import Extent, Outcome, Task, episodes_in_task
from testbed.scenario.scenario import Scenario


class Rounds:
    """Does what `Backlog` does. The points take turns, so that a look at one need not idle a worker.

    A row goes to every point that shares it, whether or not that point turns out to need it.
    """

    def __init__(self, scenario: Scenario, store: Store) -> None:
        assert store.plan is not None
        self._scenario = scenario
        self._store = store
        self._races = [Race(store.plan, point) for point in range(len(scenario.points))]
        self._sharing = {
            (point, scheme): points
            for schemes in shared_points(scenario.points)
            for scheme, points in schemes.items()
            for point in points
        }
        self._seconds_per_block: dict[int, float] = {}
        self._awaited: dict[int, set[tuple[int, int]]] = {}
        """For each point that goes on, in turn: the episodes and schemes that its next look lacks."""
        self._reached = [0] * len(self._races)
        """For each point, the place in its order up to which the episodes have been handed out."""
        self._claimed: set[tuple[int, int, int]] = set()
        """The points, schemes and episodes that are with a worker, or have failed."""
        self._extents = [Extent(0, 0)] * len(self._races)
        """Each point's, as it will be when its round is done."""
        for race in self._races:
            self._start_round(race)

    @property
    def stops(self) -> list[list[Stop]]:
        return [race.stops for race in self._races]

    def extent(self) -> Extent:
        """A point that has had no look is taken to go as many times past its first as the others, on average."""
        awaited = sum(len(lacking) * self._races[point].length for point, lacking in self._awaited.items())
        done = sum(one.done for one in self._extents) - awaited
        pairs = list(zip(self._races, self._extents, strict=True))
        multiples = [one.total / (race.first_look * race.length) for race, one in pairs if race.judged]
        if not multiples:
            return Extent(done, sum(one.total for one in self._extents), "at most")
        multiple = sum(multiples) / len(multiples)
        totals = [
            one.total if race.judged else min(one.total, round(multiple * race.first_look * race.length))
            for race, one in pairs
        ]
        return Extent(done, sum(totals), "about")

    def learn(self, outcomes: Iterable[Outcome]) -> None:
        """Take note of outcomes that have been stored."""
        for outcome in outcomes:
            self._seconds_per_block[outcome.point] = outcome.seconds / outcome.blocks
            length = self._races[outcome.point].length
            stored = {(row["point"], row["scheme"], row["block"] // length) for row in outcome.rows}
            failed = {(one.point, one.scheme, one.block // length) for one in outcome.failures}
            self._claimed -= stored
            for point, scheme, episode in stored | failed:
                self._awaited.get(point, set()).discard((episode, scheme))
        for point in [point for point, lacking in self._awaited.items() if not lacking]:
            del self._awaited[point]
            self._start_round(self._races[point])

    def due(self, workers: int) -> Iterator[Task]:
        """What the next looks lack, and no worker has yet."""
        for point in self._awaited:
            race = self._races[point]
            # When few points are left, a round is split, so that the workers finish it together.
            share = math.ceil((race.look - race.judged) * len(self._awaited) / workers)
            yield from self._tasks(race, race.look, share)

    def ahead(self, workers: int) -> Iterator[Task]:
        """For workers that would be idle: episodes beyond the next look, which count only if the rule gets to them."""
        for point in self._awaited:
            race = self._races[point]
            end = min(race.look + max(race.look, workers), len(race.order))
            yield from self._tasks(race, end, math.ceil((race.look - race.judged) / workers))

    def _start_round(self, race: Race) -> None:
        lacking = race.advance(self._store)
        if lacking:
            self._awaited[race.point] = lacking
        self._reached[race.point] = max(self._reached[race.point], race.judged)
        self._extents[race.point] = Extent(
            done=race.length * sum(stop.episodes for stop in race.stops),
            total=race.length * sum(stop.episodes for stop in race.forecast.values()),
        )

    def _tasks(self, race: Race, end: int, most: int) -> Iterator[Task]:
        """Tasks of up to `most` episodes, for the places of the order before `end`."""
        point = race.point
        while self._reached[point] < end:
            rows_per_block = sum(len(self._sharing[point, scheme]) for scheme in race.running)
            seconds = self._seconds_per_block.get(point, 0) * len(race.running)
            size = min(most, episodes_in_task(seconds, rows_per_block, race.length))
            task = Task(point, self._scenario.points[point], {})
            while self._reached[point] < end and len(task.work) < size:
                self._claim(task, race, race.order[self._reached[point]])
                self._reached[point] += 1
            if task.work:
                yield task

    def _claim(self, task: Task, race: Race, episode: int) -> None:
        """Add the running schemes that lack this episode."""
        blocks = task.point.blocks_of(episode)[:1]

        def lacks(point: int, scheme: int) -> bool:
            return (point, scheme, episode) not in self._claimed and not self._store.finished(point, scheme, blocks)

        for scheme in race.running:
            if lacks(race.point, scheme):
                points = [point for point in self._sharing[race.point, scheme] if lacks(point, scheme)]
                task.work.setdefault(episode, []).append(scheme)
                task.recipients[episode, scheme] = points
                self._claimed.update((point, scheme, episode) for point in points)

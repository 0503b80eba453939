"""Cuts the episodes that a store lacks into tasks for the workers."""

import math
from collections.abc import Iterable, Iterator, Sequence

from testbed.campaign.sharing import shared_points
from testbed.campaign.stopping.quota import Quota
from testbed.campaign.stopping.race import Race, expected_rows
from testbed.campaign.stopping.rule import Stop
from testbed.campaign.store.database import Store
from testbed.campaign.tasks import Outcome, Task
from testbed.scenario.scenario import Scenario

_TASK_SECONDS = 0.4
"""Long enough to hide the cost of a hand-over and a disk sync, short enough to lose little when killed."""
_TASK_BLOCKS = 256
"""The most blocks of one scheme in a task."""
_TASK_ROWS = 1 << 14
"""The most rows of a task. A block gives one for each point that shares it."""


class Scheduler:
    """Hands out the episodes that each sweep point's quota asks for, point by point.

    With `precision`, a quota grows at each look. Its point then goes to the back of the queue, so that no worker
    waits for a look.

    Where points share a scheme's rows, the first to reach an episode runs it for all that lack it. Stored rows are
    never copied, since other code may have made them.
    """

    def __init__(self, scenario: Scenario, store: Store) -> None:
        assert store.plan is not None
        self._plan = store.plan
        self._points = scenario.points
        self._store = store

        numbers = range(len(self._points))
        self._races = [Race(self._plan, point, store) for point in numbers if self._plan.precision]
        quotas: Sequence[Quota] = self._races or [Quota(self._plan, point, store) for point in numbers]
        self._queue = {quota.point: quota for quota in quotas if quota.running}
        """The quotas that are not met yet, in the order in which they are served."""
        self.rows_done = sum(quota.rows_done for quota in quotas)
        """The rows that are due and have been stored, or lost with a failed episode."""

        self._sharing: dict[tuple[int, int], list[int]] = {}
        """For a point and a scheme, all the points at which that scheme has the same rows."""
        for schemes in shared_points(self._points):
            for scheme, points in schemes.items():
                self._sharing |= {(point, scheme): points for point in points}

        self._handed_out = [0] * len(self._points)
        """For each point, how far along its order of episodes the tasks have got."""
        self._claimed: set[tuple[int, int, int]] = set()
        """Each point, scheme and episode that is with a worker, or has failed."""
        self._seconds_per_block: dict[int, float] = {}

    @property
    def stops(self) -> list[list[Stop]]:
        """Where each scheme of each point stopped. It is empty without `precision`."""
        return [race.stops for race in self._races]

    def total(self) -> tuple[int, str]:
        """The rows that the run will have in the end, and `at most` or `about` if that is not known yet."""
        return expected_rows(self._races) if self._races else (self._plan.rows, "")

    def due(self, workers: int) -> Iterator[Task]:
        """Tasks for the episodes that are due, and that no worker has yet."""
        for point, quota in self._queue.items():
            while (left := quota.due - self._handed_out[point]) > 0:
                # When few points are left the tasks shrink, so that the workers finish together.
                most = math.ceil(left * len(self._queue) / workers)
                if task := self._next_task(quota, quota.due, most):
                    yield task

    def ahead(self, workers: int) -> Iterator[Task]:
        """Tasks for idle workers: episodes beyond the next look, which count only if the stopping rule gets to them."""
        for point, quota in self._queue.items():
            end = min(quota.due + max(quota.due, workers), len(quota.order))
            most = math.ceil((quota.due - quota.judged) / workers)
            while self._handed_out[point] < end:
                if task := self._next_task(quota, end, most):
                    yield task

    def receive(self, outcomes: Iterable[Outcome]) -> None:
        """Count outcomes that have been stored towards their points' quotas."""
        for outcome in outcomes:
            self._seconds_per_block[outcome.point] = outcome.seconds / outcome.blocks
            length = self._plan.episode_blocks[outcome.point]
            stored = {(row["point"], row["scheme"], row["block"] // length) for row in outcome.rows}
            failed = {(one.point, one.scheme, one.block // length) for one in outcome.failures}
            self._claimed -= stored
            for point, scheme, episode in stored | failed:
                if point in self._queue:
                    self._count(self._queue[point], scheme, episode)

    def _count(self, quota: Quota, scheme: int, episode: int) -> None:
        was_due = quota.due
        self.rows_done -= quota.rows_done
        quota.count(scheme, episode)
        self.rows_done += quota.rows_done
        if not quota.running:
            del self._queue[quota.point]
        elif quota.due > was_due:
            self._queue[quota.point] = self._queue.pop(quota.point)

    def _next_task(self, quota: Quota, end: int, most: int) -> Task | None:
        """Hand out up to `most` further episodes of the first `end`. None if those that it looked at are done."""
        point = quota.point
        start = self._handed_out[point]
        window = quota.order[start : min(end, start + max(1, _TASK_BLOCKS // quota.length))]
        lacking = {scheme: self._lacking(point, scheme, window) for scheme in quota.running}
        schemes = [scheme for scheme in lacking if lacking[scheme]]
        if not schemes:
            self._handed_out[point] += len(window)
            return None

        unfinished = set().union(*lacking.values())
        size = min(most, self._task_episodes(quota, schemes))
        episodes = [episode for episode in window if episode in unfinished][:size]
        self._handed_out[point] += window.index(episodes[-1]) + 1

        task = Task(point, self._points[point], {episode: [] for episode in episodes})
        for scheme in schemes:
            self._claim(task, scheme, [episode for episode in episodes if episode in lacking[scheme]])
        return task

    def _task_episodes(self, quota: Quota, schemes: list[int]) -> int:
        """The most episodes for a task of these schemes. It is 1 until one of the point's tasks has been timed."""
        seconds = self._seconds_per_block.get(quota.point, 0) * len(schemes)
        if not seconds:
            return 1
        rows_per_block = sum(len(self._sharing[quota.point, scheme]) for scheme in schemes)
        blocks = min(int(_TASK_SECONDS / seconds), _TASK_ROWS // rows_per_block)
        return max(1, blocks // quota.length)

    def _claim(self, task: Task, scheme: int, episodes: list[int]) -> None:
        """Add a scheme's episodes to a task, for every point that shares and lacks them."""
        for episode in episodes:
            task.work[episode].append(scheme)
        for point in self._sharing[task.number, scheme]:
            for episode in self._lacking(point, scheme, episodes):
                task.recipients.setdefault((episode, scheme), []).append(point)
                self._claimed.add((point, scheme, episode))

    def _lacking(self, point: int, scheme: int, episodes: Sequence[int]) -> set[int]:
        """Those of these episodes that are neither stored nor claimed."""
        unclaimed = {episode for episode in episodes if (point, scheme, episode) not in self._claimed}
        return unclaimed - self._store.finished(point, scheme, unclaimed, self._plan.episode_blocks[point])

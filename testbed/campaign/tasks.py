"""The unit of work: some episodes of one sweep point."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field

from threadpoolctl import threadpool_limits

from testbed.base.component import Component
from testbed.base.errors import RunError
from testbed.campaign.rows import Failure, Row, point_text
from testbed.campaign.shared_state import shared_state
from testbed.campaign.sharing import shared_points
from testbed.campaign.store.database import Store
from testbed.design.ascent import kernel_name
from testbed.emulator.workspace import Workspace
from testbed.scenario.plugin_code import plugin_file
from testbed.scenario.point import Point
from testbed.scenario.scenario import Scenario

_TARGET_SECONDS = 0.4
"""Long enough to hide the cost of a hand-over and a disk sync, short enough to lose little when killed."""
_MOST_BLOCKS = 256
_MOST_ROWS = 1 << 14
"""Of one task, in which a block that many points share gives many rows."""

Marker = Callable[[int, int], None]
"""Is told the scheme's position and the block, before each block runs."""


class BlasLimit(ExitStack):
    """Holds every BLAS library to one thread until it is closed."""

    _modules = 0

    def renew(self) -> None:
        """Finding the libraries takes milliseconds, and only an import can bring a new one."""
        if self._modules != len(sys.modules):
            self._modules = len(sys.modules)
            self.enter_context(threadpool_limits(1))


@dataclass
class Outcome:
    point: int
    rows: list[Row] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    seconds: float = 0
    blocks: int = 0
    """How many were emulated, or lost with a failed episode."""
    rows_tried: int = 0
    """Those, counted once for each point that shares them."""
    kernel: str = ""
    warnings: dict[str, str] = field(default_factory=dict)
    """Each with the label that it concerns."""


@dataclass(frozen=True)
class Task:
    """`work` gives, for each episode, the positions of the schemes that it still lacks."""

    number: int
    point: Point
    work: dict[int, list[int]]
    recipients: dict[tuple[int, int], list[int]] = field(default_factory=dict)
    """For an episode and a scheme, the points that get its rows or its failure; by default this one."""

    def run(self, blas: BlasLimit, mark: Marker = lambda scheme, block: None) -> Outcome:
        outcome, entries = Outcome(self.number, kernel=kernel_name()), self.point.settings.schemes
        for entry in entries:
            (entry.design or self.point.settings.design).prepare()
        blas.renew()
        plugins = [(entry.label, plugin) for entry in entries for plugin in self.point.plugins(entry)]
        before = [shared_state(plugin) for _, plugin in plugins]
        began, workspace = time.perf_counter(), Workspace()
        for episode, schemes in self.work.items():
            for scheme in schemes:
                self._add_episode(outcome, episode, scheme, workspace, mark)
        outcome.seconds = time.perf_counter() - began
        for (label, plugin), old in zip(plugins, before, strict=True):
            for name in (name for name, new in shared_state(plugin).items() if old.get(name) != new):
                outcome.warnings.setdefault(_leak_warning(plugin, name), label)
        return outcome

    def _add_episode(self, outcome: Outcome, episode: int, scheme: int, workspace: Workspace, mark: Marker) -> None:
        """All of its rows, or else one failure: an episode cannot be taken up in its middle."""
        blocks, rows = self.point.blocks_of(episode), list[Row]()
        points = self.recipients.get((episode, scheme), [self.number])
        outcome.blocks += len(blocks)
        outcome.rows_tried += len(blocks) * len(points)
        mark(scheme, blocks[0])
        try:
            for result in self.point.episode(self.point.settings.schemes[scheme], episode, workspace):
                rows.append({"scheme": scheme, "block": blocks[len(rows)]} | result.columns())
                if len(rows) < len(blocks):
                    mark(scheme, blocks[len(rows)])
        except RunError as error:
            message = str(error)[:2000].encode(errors="replace").decode()
            outcome.failures += [Failure(point, scheme, blocks[len(rows)], message) for point in points]
        else:
            outcome.rows += [{"point": point} | row for point in points for row in rows]

    @property
    def blocks(self) -> list[int]:
        return [block for episode in self.work for block in self.point.blocks_of(episode)]

    @property
    def plugins(self) -> list[Component]:
        return [plugin for entry in self.point.settings.schemes for plugin in self.point.plugins(entry)]

    def describe(self, scheme: int | None = None, block: int | None = None) -> str:
        """One of its blocks in words, or else all of them, with the files of the plugins that take part."""
        schemes = sorted({one for some in self.work.values() for one in some}) if scheme is None else [scheme]
        entries, blocks = (
            [self.point.settings.schemes[one] for one in schemes],
            self.blocks if block is None else [block],
        )
        files = dict.fromkeys(plugin_file(type(plugin)) for entry in entries for plugin in self.point.plugins(entry))
        text = f"block {blocks[0]}" if len(blocks) == 1 else f"blocks {blocks[0]} to {blocks[-1]}"
        text += f" of {', '.join(entry.label for entry in entries)}" + (f" ({', '.join(files)})" if files else "")
        return text + (f" at {point_text(self.point.values)}" if self.point.values else "")


def _leak_warning(plugin: Component, name: str) -> str:
    return (
        f"{plugin_file(type(plugin))}: {plugin.name} changes {name}, which cannot be given afresh to each episode, so "
        "rows may depend on what ran before: keep state in link.memory, and a cache in functools.cache"
    )


class Backlog:
    """Cuts the rows that a store lacks into tasks, sized by how long the point's earlier ones took.

    A scheme runs at the first of the points that share its rows, for each episode that any of them lacks. Stored rows
    are never copied, since other code may have made them.
    """

    def __init__(self, scenario: Scenario, store: Store) -> None:
        self._scenario = scenario
        self._store = store
        self._shared = shared_points(scenario.points)
        self._seconds_per_block: dict[int, float] = {}

    def learn(self, outcome: Outcome) -> None:
        self._seconds_per_block[outcome.point] = outcome.seconds / outcome.blocks

    def tasks(self, workers: int) -> Iterator[Task]:
        numbers = [number for number, schemes in enumerate(self._shared) if schemes]
        for place, number in enumerate(numbers):
            start, length = 0, self._scenario.points[number].settings.episode_blocks
            while start < (episodes := self._scenario.settings.blocks // length):
                size = 1
                if seconds := self._seconds_per_block.get(number):
                    # Towards the end the tasks shrink, so that the workers finish together.
                    share = ((len(numbers) - place) * episodes - start) // workers
                    size = max(1, min(int(_TARGET_SECONDS / seconds / len(self._shared[number]) / length), share))
                task, start = self._lacking(number, range(start, episodes), size)
                if task.work:
                    yield task

    def _lacking(self, number: int, episodes: range, most: int) -> tuple[Task, int]:
        """Up to `most` unfinished ones among the first of these episodes, and the episode to go on from."""
        task, shared = Task(number, self._scenario.points[number], {}), self._shared[number]
        length, rows_per_block = task.point.settings.episode_blocks, sum(map(len, shared.values()))
        window = episodes[: max(1, min(_MOST_BLOCKS, _MOST_ROWS // rows_per_block) // length)]
        blocks = range(window.start * length, window.stop * length)
        finished = {
            scheme: {point: self._store.finished(point, scheme, blocks) for point in points}
            for scheme, points in shared.items()
        }
        for episode in window:
            for scheme, stored in finished.items():
                if points := [point for point in stored if episode * length not in stored[point]]:
                    task.work.setdefault(episode, []).append(scheme)
                    task.recipients[episode, scheme] = points
            if len(task.work) == most:
                return task, episode + 1
        return task, window.stop

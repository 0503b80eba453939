"""One point of a sweep, ready to run."""

import json
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

from testbed.base.component import Component
from testbed.channel.realisation import Realisation
from testbed.channel.source import ChannelSource
from testbed.emulator.episode import Episode
from testbed.emulator.records.result import BlockResult
from testbed.emulator.records.training_log import TrainingLog
from testbed.emulator.system import System
from testbed.emulator.workspace import Workspace
from testbed.scenario.settings.document import Document, SchemeEntry
from testbed.session.session import Strategy

Given = Realisation | Sequence[Realisation] | None
"""A channel in the place of the model's, or one for each UE."""


@dataclass(frozen=True, eq=False)
class Point:
    """`values` holds each swept key's value as plain data, and `settings` has them applied."""

    values: dict[str, Any]
    settings: Document
    channel: ChannelSource

    @cached_property
    def system(self) -> System:
        return self.settings.system()

    def plugins(self, entry: SchemeEntry) -> list[Component]:
        """Those of a scheme, its designer and the channel model that are not built in."""
        parts = entry.scheme, entry.design or self.settings.design, self.settings.channel
        return [part for part in parts if not part.is_built_in()]

    def blocks_of(self, episode: int) -> range:
        return range(episode * self.settings.episode_blocks, (episode + 1) * self.settings.episode_blocks)

    def realisations(self, block: int, workspace: Workspace | None = None) -> tuple[Realisation, ...]:
        """Each UE's. A drawn channel is drawn for each episode. Of an imported one, each block has its own."""
        episode = block // self.settings.episode_blocks
        realise = workspace.realise if workspace else ChannelSource.realise_all
        return realise(self.channel, episode if self.channel.dataset is None else block, episode)

    def realisation(self, block: int) -> Realisation:
        """The first UE's."""
        return self.realisations(block)[0]

    def episode(
        self,
        entry: SchemeEntry,
        number: int,
        workspace: Workspace | None = None,
        channel: Given = None,
        log: TrainingLog | None = None,
    ) -> Generator[BlockResult, None, None]:
        """Run one scheme through one episode, a block at a time. `channel` takes the place of the model's."""
        yield from self.built_episode(entry, number, workspace, channel, log).run()

    def built_episode(
        self,
        entry: SchemeEntry,
        number: int,
        workspace: Workspace | None = None,
        channel: Given = None,
        log: TrainingLog | None = None,
    ) -> Episode:
        """The same episode before it has run."""
        settings = self.settings
        strategy = Strategy(
            entry.scheme.fresh(),
            (entry.design or settings.design).fresh(),
            entry.retrain_blocks,
            entry.resound_blocks,
            entry.phase_reference_slots,
            refresh_slots=settings.frame.compute_slots,
        )
        shared = workspace or Workspace()
        given = [channel] if isinstance(channel, Realisation) else channel

        def channel_of(block: int) -> Sequence[Realisation]:
            return given or self.realisations(block, shared)

        return Episode(
            self._system_of(entry), strategy, settings.seed, number, channel_of, settings.script, shared, log
        )

    def emulate(self, entry: SchemeEntry, block: int, channel: Given = None) -> BlockResult:
        """Run one scheme through one block, and through those of its episode that come before it."""
        number, place = divmod(block, self.settings.episode_blocks)
        with closing(self.episode(entry, number, channel=channel)) as results:
            return next(islice(results, place, None))

    def _system_of(self, entry: SchemeEntry) -> System:
        """The system with the entry's own times."""
        own = {key: value for key in ("compute_slots", "think_slots") if (value := getattr(entry, key)) is not None}
        if entry.scheme.is_yardstick():
            # It sees the surface, and so whether a command has arrived.
            own["control"] = self.settings.control.model_copy(update={"acknowledged": True})
        return replace(self.system, timing=self.system.timing.model_copy(update=own)) if own else self.system


def value_text(value: Any) -> str:
    """A swept value as `--set` takes it. A whole number has no decimal point."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    return value if isinstance(value, str) else json.dumps(value)


def point_text(values: dict[str, Any]) -> str:
    return ", ".join(f"{key}={value_text(value)}" for key, value in values.items())

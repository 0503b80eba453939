"""One point of a sweep, ready to run."""

import json
import threading
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any

from testbed.base.component import Component
from testbed.base.errors import InputError, Problem, RunError
from testbed.base.names import chosen_labels
from testbed.channel.base import ImportedModel
from testbed.channel.realisation import Realisation
from testbed.channel.source import ChannelSource
from testbed.emulator.episode import Episode
from testbed.emulator.records.result import BlockResult
from testbed.emulator.records.training_log import TrainingLog
from testbed.emulator.system import System
from testbed.emulator.workspace import Workspace
from testbed.scenario.settings.data import to_data
from testbed.scenario.settings.document import Document, SchemeEntry
from testbed.session.session import Strategy

Given = Realisation | Sequence[Realisation] | None
"""A channel in the place of the model's, or one for each UE."""

_WARM: set[tuple[Any, ...]] = set()


@dataclass(frozen=True, eq=False)
class Point:
    """`values` holds each swept key's value as plain data, and `settings` has them applied."""

    values: dict[str, Any]
    settings: Document
    channel: ChannelSource
    refusals: dict[str, str] = field(default_factory=dict)
    """The labels that are left out here, each with the reason."""

    @property
    def entries(self) -> list[SchemeEntry]:
        """Those that run here."""
        return [entry for entry in self.settings.schemes if entry.label not in self.refusals]

    def chosen(self, wanted: list[str]) -> list[str]:
        """The labels that were asked for, or else all that run here."""
        labels = [entry.label for entry in (self.settings.schemes if wanted else self.entries)]
        return chosen_labels(wanted, labels)

    @cached_property
    def system(self) -> System:
        return self.settings.system()

    def plugins(self, entry: SchemeEntry) -> list[Component]:
        """Those of a scheme, its designer, the channel model and the metrics that are not built in."""
        metrics = (one.metric for one in self.settings.metrics)
        parts = entry.scheme, entry.design or self.settings.design, self.settings.channel, *metrics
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

    def reseeded(self, seed: int) -> "Point":
        """With other noise, and other channels unless they are imported."""
        settings = self.settings.model_copy(update={"seed": seed})
        return replace(self, settings=settings, channel=replace(self.channel, seed=seed))

    def require_own_channels(self, purpose: str) -> None:
        """Whatever learns from an imported channel must be told which of its realisations it may see."""
        model = self.settings.channel
        if isinstance(model, ImportedModel) and model.realisations is None:
            cause = f"no seed changes an imported channel, so {purpose} would be made of the channels that you test on"
            count = self.channel.realisations or 1
            fix = f"give the first and the last to use, of 0 to {count - 1}, and test on the others"
            raise InputError(Problem(f"{cause}: {fix}", key="channel.realisations"))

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
        if entry.label in self.refusals:
            raise InputError(f"{entry.label} is left out here: {self.refusals[entry.label]}")
        if self.settings.frame.compute_speedup and not entry.scheme.is_yardstick():
            self._warm_up(entry, number, channel)
        return self._built(entry, number, workspace, channel, log)

    def _warm_up(self, entry: SchemeEntry, number: int, channel: Given) -> None:
        """Train twice for nothing, once in each thread, so that no imports, compiling or first calls are charged."""
        settings = self.settings.model_copy(update={"schemes": (entry,), "seed": 0})
        key = threading.get_ident(), type(entry.scheme), repr(to_data(settings))
        if key in _WARM:
            return
        _WARM.add(key)
        # The episode itself reports what goes wrong.
        with (
            suppress(RunError),
            closing(self._built(entry, number, None, channel, None, is_charged=False).run()) as run,
        ):
            list(islice((result for result in run if result.training_ms is not None), 2))

    def _built(
        self,
        entry: SchemeEntry,
        number: int,
        workspace: Workspace | None,
        channel: Given,
        log: TrainingLog | None,
        is_charged: bool = True,
    ) -> Episode:
        settings = self.settings
        strategy = Strategy(
            entry.scheme.fresh(),
            (entry.design or settings.design).fresh(),
            entry.retrain_blocks,
            entry.resound_blocks,
            entry.phase_reference_slots,
            refresh_slots=settings.frame.compute_slots,
            pays_for_computing=is_charged,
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

"""Making a data set's samples, on any number of workers."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from testbed.base import limits
from testbed.base.errors import InputError, Problem, RunError
from testbed.campaign.runner import Listener, Progress, open_pool
from testbed.campaign.tasks import BlasLimit, Marker, Outcome, Task
from testbed.campaign.workers.in_order import in_order
from testbed.emulator.workspace import Workspace
from testbed.scenario.point import Point
from testbed.scenario.samples import Sample, episode_samples, padded
from testbed.scenario.settings.document import SchemeEntry

Batch = dict[str, np.ndarray]
"""Samples along a first axis."""

BATCH_BYTES = 16 << 20
_TASK_SECONDS = 0.3


class TrainingSet(dict[str, np.ndarray]):
    """Arrays by name, which are also its attributes."""

    def __getattr__(self, name: str) -> np.ndarray:
        if name not in self:
            raise AttributeError(f"the data set has no array {name}: it has {', '.join(self)}")
        return self[name]

    def __repr__(self) -> str:
        return f"<data set: {', '.join(f'{name} {array.shape}' for name, array in self.items())}>"


def in_memory(point: Point, entry: SchemeEntry, workers: int, listener: Listener) -> TrainingSet:
    """The whole data set."""

    def check_size(forecast: dict[str, int]) -> None:
        if (size := sum(forecast.values())) > limits.BLOCK_BYTES:
            cause = f"the data set would take {size / 2**30:.1f} GB, and the limit in memory is 4"
            raise InputError(Problem(f"{cause}: use fewer, or save it with the dataset command", key="blocks"))

    return TrainingSet(joined(list(batches(point, entry, workers, listener, check_size))))


def batches(
    point: Point, entry: SchemeEntry, workers: int, listener: Listener, check_size: Callable[[dict[str, int]], None]
) -> Iterator[Batch]:
    """All samples in the order of their blocks. `check_size` is given a forecast of each array's bytes."""
    _check(point, entry)
    blocks, length = point.settings.blocks, point.settings.episode_blocks
    position, episodes_each, done, samples = point.settings.schemes.index(entry), 1, 0, 0

    def tasks() -> Iterator[Task]:
        first = number = 0
        while episodes := range(first, min(first + episodes_each, blocks // length)):
            yield _SampleTask(number, point, {episode: [position] for episode in episodes})
            first, number = episodes.stop, number + 1

    with closing(open_pool(min(workers, blocks // length), None, listener)) as pool:
        listener.watch(Progress(0, blocks, ""))
        for outcome in in_order(pool, tasks()):
            assert isinstance(outcome, _SampleOutcome)
            done += outcome.blocks
            sizes = {name: array.nbytes for name, array in outcome.batch.items()}
            check_size({name: size * blocks // outcome.blocks for name, size in sizes.items()})
            growth = min(_TASK_SECONDS / max(outcome.seconds, 1e-6), BATCH_BYTES / max(sum(sizes.values()), 1), 8)
            episodes_each = max(int(outcome.blocks / length * growth), 1)
            listener.watch(Progress(done, blocks, ""))
            if outcome.batch:
                samples += 1
                yield outcome.batch
    if not samples:
        fix = "raise frame.coherence_slots or episode_blocks"
        raise RunError(f"no training of {entry.label} ended within an episode, so there is no sample: {fix}")


def joined(parts: Sequence[Batch]) -> Batch:
    """One after another, with NaN where one has less than the others."""
    whole = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        example = next(part[name] for part in parts if name in part)
        nothing = (0,) * (example.ndim - 1)
        arrays = [
            part[name] if name in part else np.empty((len(part["block"]), *nothing), example.dtype) for part in parts
        ]
        largest = map(max, zip(*(array.shape[1:] for array in arrays), strict=True))
        whole[name] = np.concatenate(padded(arrays, (0, *largest)))
    return whole


def _check(point: Point, entry: SchemeEntry) -> None:
    if entry.scheme.is_yardstick():
        raise InputError(f"{entry.label} observes nothing: name another scheme, or save the channels with `export`")
    point.require_own_channels("a data set")


@dataclass
class _SampleOutcome(Outcome):
    batch: Batch = field(default_factory=dict)


class _SampleTask(Task):
    def run(self, blas: BlasLimit, mark: Marker = lambda scheme, block: None) -> Outcome:
        blas.renew()
        outcome, workspace, began = _SampleOutcome(self.number), Workspace(), time.perf_counter()
        samples: list[Sample] = []
        for episode, (scheme,) in self.work.items():
            blocks = self.point.blocks_of(episode)
            outcome.blocks += len(blocks)
            mark(scheme, blocks[0])
            try:
                samples += episode_samples(self.point, self.point.settings.schemes[scheme], episode, workspace)
            except RunError as error:
                raise RunError(f"the episode from {self.describe(scheme, blocks[0])} failed: {error}") from error
        outcome.batch = joined([{name: array[None] for name, array in sample.items()} for sample in samples])
        outcome.seconds = time.perf_counter() - began
        return outcome

"""A data set's samples: for each training, what the scheme observed beside the truth."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from testbed.emulator.records.training_log import AnsweredRequest, TrainingLog
from testbed.emulator.system import System
from testbed.emulator.trainings import EndedTraining, NeedsTiming, timed_trainings, untimed_trainings
from testbed.emulator.workspace import Workspace
from testbed.scenario.emulated_block import shown_channel
from testbed.scenario.point import Point
from testbed.scenario.settings.document import SchemeEntry

Sample = dict[str, np.ndarray]

_PATTERN_AXES = {"uplink": -3, "uplink_beams": -3, "downlink": -3, "downlink_beams": -3, "powers": -1}
"""Where each observed array has its axis Q."""


def episode_samples(point: Point, entry: SchemeEntry, number: int, workspace: Workspace) -> Iterator[Sample]:
    """One for each block in which a training by the scheme ends, with the numbers that `emulate` gives."""
    given = 0
    for trainings in (untimed_trainings, timed_trainings):
        log = TrainingLog()
        episode = point.built_episode(entry, number, workspace, log=log)
        samples = (_sample(point, number, ended, log) for ended in trainings(episode))
        try:
            for sample in islice(samples, given, None):
                given += 1
                yield sample
        except NeedsTiming:
            continue
        return


def padded(arrays: Sequence[np.ndarray], shape: Sequence[int] | None = None) -> list[np.ndarray]:
    """Filled up with NaN to the largest size along each axis, or to `shape`, where 0 leaves an axis alone."""
    shape = tuple(map(max, zip(*(array.shape for array in arrays), strict=True))) if shape is None else tuple(shape)

    def filled(array: np.ndarray) -> np.ndarray:
        room = [(0, max(size - own, 0)) for size, own in zip(shape, array.shape, strict=True)]
        return np.pad(array, room, constant_values=np.nan) if any(after for _, after in room) else array

    return list(map(filled, arrays))


def _sample(point: Point, number: int, ended: EndedTraining, log: TrainingLog) -> Sample:
    place, training = ended
    system, slots = point.system, training.slots
    truth = shown_channel(log.truth(slots[-1] if slots else slots.start), system)
    sample = _observed(log.take_observations(), system)
    sample |= {name: array for name, array in truth.items() if array is not None}
    return sample | {"block": np.array(point.blocks_of(number)[place]), "episode": np.array(number)}


def _observed(requests: Sequence[AnsweredRequest], system: System) -> Sample:
    """The requests one after another along Q. What one of them did not ask for is NaN."""
    if not requests:
        return {}
    joined = {"patterns": np.concatenate([request.patterns for request in requests])}
    for name, axis in _PATTERN_AXES.items():
        parts = [_of_all_ues(name, request, system.ue_count) for request in requests]
        if any(part.size for part in parts):
            shape = list(map(max, zip(*(part.shape for part in parts), strict=True)))
            shape[axis] = 0
            joined[name] = _without_needless_axes(name, np.concatenate(padded(parts, shape), axis), system)
    return joined


def _of_all_ues(name: str, request: AnsweredRequest, ue_count: int) -> np.ndarray:
    array = getattr(request, name)
    if array is None:
        return np.empty((0, len(request.patterns)))
    if request.ues.tolist() == list(range(ue_count)):
        return array
    whole = np.full((ue_count, *array.shape[1:]), np.nan, array.dtype)
    whole[request.ues] = array
    return whole


def _without_needless_axes(name: str, array: np.ndarray, system: System) -> np.ndarray:
    if name == "powers":
        return array if system.ue_count > 1 else array[0]
    return array if system.ofdm or system.ue_count > 1 else array[0, 0]

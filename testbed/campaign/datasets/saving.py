"""Saving a data set in bounded memory. The arrays' shapes are known only at its end, so it is spooled to disk first."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from testbed.base.errors import InputError, Problem
from testbed.campaign.datasets.making import BATCH_BYTES, Batch, batches, joined
from testbed.campaign.runner import Listener
from testbed.files.streamed import MAT_VARIABLE_BYTES, StreamedArray, write_mat, write_npz
from testbed.files.writing import new_file
from testbed.scenario.point import Point
from testbed.scenario.samples import padded
from testbed.scenario.settings.document import SchemeEntry

_WRITERS = {".npz": write_npz, ".mat": write_mat}


def save_dataset(
    point: Point, entry: SchemeEntry, scenario_yaml: str, path: Path, workers: int, listener: Listener
) -> dict[str, tuple[int, ...]]:
    """Write a new file, whole or not at all, and return each array's shape."""
    write = _WRITERS.get(path.suffix.lower())
    if write is None:
        raise InputError(Problem("the name has no known suffix: end it with .npz or .mat", str(path)))

    def check_size(sizes: dict[str, int]) -> None:
        for name, size in sizes.items():
            if write is write_mat and size > MAT_VARIABLE_BYTES:
                cause = f"{name} would take {size / 2**30:.1f} GB, and a variable of a .mat file holds 2"
                raise InputError(Problem(f"{cause}: use fewer blocks, or a .npz file", str(path)))

    with new_file(path) as draft:
        spool = _Spool(draft.parent)
        for batch in _of_full_size(batches(point, entry, workers, listener, check_size)):
            spool.add(batch)
        arrays = spool.arrays()
        check_size({name: array.nbytes for name, array in arrays.items()})
        write(draft, arrays, {"scenario": scenario_yaml})
    return {name: array.shape for name, array in arrays.items()}


def _of_full_size(small: Iterable[Batch]) -> Iterator[Batch]:
    held: list[Batch] = []
    for batch in small:
        held.append(batch)
        if sum(array.nbytes for one in held for array in one.values()) >= BATCH_BYTES:
            yield joined(held)
            held = []
    if held:
        yield joined(held)


class _Spool:
    """A file for each array of each batch, which is removed as it is read."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lengths: list[int] = []
        self._largest: dict[str, tuple[int, ...]] = {}
        self._kinds: dict[str, np.dtype] = {}

    def add(self, batch: Batch) -> None:
        for name, array in batch.items():
            np.save(self._file(name, len(self._lengths)), array)
            self._largest[name] = tuple(map(max, array.shape[1:], self._largest.get(name, array.shape[1:])))
            self._kinds[name] = array.dtype
        self._lengths.append(len(batch["block"]))

    def arrays(self) -> dict[str, StreamedArray]:
        count = sum(self._lengths)
        return {
            name: StreamedArray((count, *shape), self._kinds[name], self._pieces(name))
            for name, shape in self._largest.items()
        }

    def _pieces(self, name: str) -> Iterator[np.ndarray]:
        for number, length in enumerate(self._lengths):
            file, shape = self._file(name, number), (length, *self._largest[name])
            yield from padded([np.load(file)], shape) if file.exists() else [np.full(shape, np.nan, self._kinds[name])]
            file.unlink(missing_ok=True)

    def _file(self, name: str, batch: int) -> Path:
        return self._folder / f"{name}-{batch}.npy"

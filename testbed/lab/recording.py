"""Every reading of a bench, kept through a kill.

A reading is first appended to a journal, in one write. `recording.npz` is made of that by a process of its own, the
keeper, as soon as the bench has ended in any way.
"""

import os
import signal
import subprocess
import sys
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from testbed.base.atomic import replacing

RECORDING_NAME = "recording.npz"
JOURNAL_NAME = "recording.journal"
REFERENCE = -1
"""In the place of a scheme's position, for the reading under the pattern of all level 0."""

_SYNC_SECONDS = 1
"""A power cut loses the readings of at most so long."""
_KEEPER = "import sys; sys.path[:] = sys.argv[2:]; from testbed.lab.recording import keep; keep(sys.argv[1])"


class RecordedReading(NamedTuple):
    """A power in dBm or a complex channel, taken for the scheme in this position. `time` counts from 1970."""

    block: int
    scheme: int
    states: np.ndarray
    value: np.ndarray
    time: float
    command_s: float
    reading_s: float


class Journal:
    """Two .npy arrays, the `setup` and an empty one that gives the readings' layout, and then the bare readings."""

    def __init__(self, file: BinaryIO, setup: dict[str, np.ndarray]) -> None:
        self._file = file
        self._setup = setup
        self._synced = time.monotonic()
        _, self.earlier = _read(file)
        """The readings that it held when it was opened."""
        self._layout = self.earlier.dtype if len(self.earlier) else None
        file.seek(file.tell() if self._layout else 0)
        file.truncate()

    def add(self, reading: RecordedReading) -> None:
        if self._layout is None:
            self._layout = _layout_of(reading._asdict())
            np.save(self._file, np.array([tuple(self._setup.values())], _layout_of(self._setup)))
            np.save(self._file, np.empty(0, self._layout))
        self._file.write(np.array([tuple(reading)], self._layout).tobytes())
        self._file.flush()
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()


class ReadingsToRepeat:
    """The recorded readings of trainings that were cut short, each to be given once more."""

    def __init__(self, readings: np.ndarray, is_wanted: Callable[[int], bool]) -> None:
        self._waiting: dict[tuple[int, int, bytes], deque[RecordedReading]] = defaultdict(deque)
        for block in filter(is_wanted, np.unique(readings["block"]).tolist() if len(readings) else ()):
            for reading in map(RecordedReading._make, readings[readings["block"] == block]):
                self._waiting[block, int(reading.scheme), reading.states.tobytes()].append(reading)

    def take(self, block: int, scheme: int, states: np.ndarray) -> RecordedReading | None:
        waiting = self._waiting.get((block, scheme, states.tobytes()))
        return waiting.popleft() if waiting else None


@contextmanager
def recording_in(folder: Path, setup: dict[str, np.ndarray]) -> Iterator[Journal]:
    """The folder's journal, to go on with. `setup` has the arrays that the recording holds beside the readings."""
    (folder / JOURNAL_NAME).touch()
    save(folder)
    words = [sys.executable, "-c", _KEEPER, str(folder), *sys.path]
    with (
        subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True) as keeper,
        (folder / JOURNAL_NAME).open("r+b") as file,
    ):
        try:
            yield Journal(file, setup)
        finally:
            keeper.kill()
            save(folder)


def keep(folder: str) -> None:
    """The keeper's job. Its input ends when the bench does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdin.read()
    save(Path(folder))


def readings_in(folder: Path) -> np.ndarray:
    """All that the folder's journal holds, with the fields of a `RecordedReading`."""
    with (folder / JOURNAL_NAME).open("rb") as file:
        return _read(file)[1]


def save(folder: Path) -> None:
    """Make the recording of the journal."""
    with (folder / JOURNAL_NAME).open("rb") as file:
        setup, readings = _read(file)
    if len(readings):
        arrays = {"states": readings["states"], "readings": readings["value"]}
        arrays |= {"seconds": readings["time"] - readings["time"][0]}
        arrays |= {name: readings[name] for name in ("block", "scheme")}
        arrays |= {name: setup[name][0] for name in setup.dtype.names or ()}
        with replacing(folder / RECORDING_NAME) as draft, draft.open("wb") as file:
            np.savez(file, **arrays)  # type: ignore[arg-type]


def _read(file: BinaryIO) -> tuple[np.ndarray, np.ndarray]:
    """The setup and the whole readings, after which the file is left. A kill may have cut either short."""
    try:
        setup, layout = np.load(file), np.load(file).dtype
    except (EOFError, ValueError):
        return np.empty(0), np.empty(0)
    start, content = file.tell(), file.read()
    readings = np.frombuffer(content, layout, len(content) // layout.itemsize)
    file.seek(start + readings.nbytes)
    return setup, readings


def _layout_of(fields: dict[str, np.ndarray]) -> np.dtype:
    return np.dtype([(name, np.asarray(value).dtype, np.shape(value)) for name, value in fields.items()])

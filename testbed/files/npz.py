"""NumPy's .npy files and .npz archives, read one header at a time and never unpickled."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from testbed.files.parts import WHOLE, Part, streamed
from testbed.files.variables import Index, Numbers, damaged, unusable

UNNAMED = ""
"""The name of a .npy file's one array."""

_KINDS = {"O": "pickle", "U": "char", "S": "char", "V": "record array"}
_MAX_HEADER_BYTES = 10_000

_Opener = Callable[[], IO[bytes]]


@contextmanager
def open_npz(path: Path) -> Iterator[Index]:
    """The archive's arrays, which can be read while it is open."""
    with zipfile.ZipFile(path) as archive:
        index = {}
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            if name and name != member.filename:
                index[name] = partial(_describe, partial(archive.open, member), member.file_size)
        yield index


@contextmanager
def open_npy(path: Path) -> Iterator[Index]:
    """The file's one array, under the name UNNAMED."""
    yield {UNNAMED: partial(_describe, lambda: path.open("rb"), path.stat().st_size)}


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether the entries run column by column, and their type."""
    short = npy.read_magic(stream) == (1, 0)
    start = stream.tell()
    # NumPy reads the whole header before it looks at its length.
    if int.from_bytes(stream.read(2 if short else 4), "little") > _MAX_HEADER_BYTES:
        raise damaged("its header is too long")
    stream.seek(start)
    read_header = npy.read_array_header_1_0 if short else npy.read_array_header_2_0
    return read_header(stream)


def _describe(opener: _Opener, size: int) -> Numbers:
    with opener() as stream:
        shape, _, dtype = _header(stream)
        held = size - stream.tell()
    if dtype.kind not in "biufc":
        raise unusable(_KINDS.get(dtype.kind, dtype.name))
    if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize != held:
        raise damaged(f"its header gives the shape {shape}, but {held:,} bytes follow")
    return Numbers(shape, partial(_read, opener), dtype.kind == "c", is_logical=dtype.kind == "b")


def _read(opener: _Opener, part: Part = WHOLE) -> NDArray[Any]:
    with opener() as stream:
        if not part:
            return npy.read_array(stream, allow_pickle=False)
        shape, by_columns, dtype = _header(stream)
        return streamed(stream.read, dtype, shape, part, by_columns)

"""Opening a file of arrays, whose format is told by its first bytes."""

import math
import stat
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from testbed.base.errors import InputError, Problem
from testbed.files.foreign import foreign_format
from testbed.files.mat5 import HEADER_BYTES, open_mat5
from testbed.files.mat73 import open_mat73
from testbed.files.npz import open_npy, open_npz
from testbed.files.variables import FileFault, Index, damaged, find

ARRAY_SUFFIXES = (".npz", ".npy", ".mat")

_HDF5 = b"\x89HDF"


def read_array(path: Path, name: str | None, most_entries: int, logical: bool = False) -> NDArray[Any]:
    """The finite array of this name, or else the file's only one. It may be `logical` or not. Errors name the file."""
    with blaming(str(path)), opened(path) as index:
        if name is None and len(index) != 1:
            raise FileFault(f"holds {len(index)} variables: name one as `variable`, or save it alone")
        name = next(iter(index)) if name is None else name
        with blaming(f"{name} in {path}" if name else str(path)):
            numbers = find(index, name, logical)
            if math.prod(numbers.shape) > most_entries:
                raise FileFault(f"has the shape {numbers.shape}, and the limit is {most_entries:,} entries")
            values = numbers.read()
            if not np.isfinite(values).all():
                raise FileFault("holds NaN or infinity: save finite numbers")
    return values


@contextmanager
def blaming(subject: str, key: str | None = None) -> Iterator[None]:
    """Turn whatever goes wrong into a problem of `subject`. On a damaged file, zipfile and h5py raise anything."""
    try:
        yield
    except InputError:
        raise
    except FileFault as fault:
        raise InputError(Problem(f"{subject} {fault}", key=key)) from None
    except MemoryError:
        raise InputError(Problem(f"{subject} does not fit in memory: save fewer realisations", key=key)) from None
    except Exception as error:
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(Problem(f"{subject} {damaged(detail)}", key=key)) from error


def opened(path: Path, other_fix: str = "") -> AbstractContextManager[Index]:
    """The file's variables. `other_fix` follows the advice for a file of no known format."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise FileFault("is not a file: name a .npz, .npy or .mat file")
        with path.open("rb") as file:
            start = file.read(516)
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise FileFault("does not exist: check the path, which is relative to the scenario file") from None
    except OSError as error:
        raise FileFault(f"cannot be read ({error.strerror}): check the path and its permissions") from None
    version = start[HEADER_BYTES - 4 : HEADER_BYTES]
    if start.startswith(b"\x93NUMPY"):
        return open_npy(path)
    if version in (b"\x00\x01IM", b"\x01\x00MI"):
        return open_mat5(path)
    if version == b"\x00\x02IM" or (_HDF5 in (start[:4], start[512:]) and path.suffix.lower() == ".mat"):
        return open_mat73(path)
    foreign = foreign_format(path)
    if foreign:
        raise FileFault(foreign)
    if start.startswith(b"PK"):
        return open_npz(path)
    if not start:
        raise FileFault("is empty: copy or save the file again")
    if start.startswith(_HDF5):
        raise FileFault(
            "is HDF5 but not a .mat file, so the order of its axes is unknown: save the arrays with numpy.savez"
        )
    if start.startswith(b"MATLAB"):
        raise FileFault("is cut short or damaged in its header: copy or save the file again")
    raise FileFault(
        "is not a .npz or .npy file, or a .mat file of version 6 or later: save it with numpy.savez or MATLAB's "
        f"`save -v7`{other_fix}"
    )

"""MATLAB's -v7.3 files: HDF5 behind a 512-byte header, with the axes of every array reversed."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from testbed.files.parts import WHOLE, Part, transposed
from testbed.files.variables import (
    MAX_ENTRIES,
    MAX_NAMES,
    Cells,
    FileFault,
    Index,
    Node,
    Numbers,
    damaged,
    unusable,
)

_NUMERIC = {"double", "single", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"}
_COMPLEX_PARTS = (("real", "imag"), ("r", "i"), ("re", "im"))
_HEADER = b"MATLAB 7.3 MAT-file, Created by: irs-testbed HDF5 schema 1.00 .".ljust(116) + bytes(8) + b"\x00\x02IM"
_ELSEWHERE = "is a link to data kept elsewhere, which is never followed: save the array itself in the file"


def require_h5py() -> Any:
    """The module h5py, or a FileFault that says how to install it."""
    try:
        import h5py
    except ImportError:
        raise FileFault(
            "needs h5py, as it is in MATLAB's v7.3 format: run `python -m pip install h5py` "
            "(the extra irs-testbed[hdf5]), or use the classic format, -v7"
        ) from None
    return h5py


@contextmanager
def open_mat73(path: Path) -> Iterator[Index]:
    """The file's variables, which can be read while it is open."""
    with require_h5py().File(path, "r", locking=False) as file:
        yield _index(file)


def _index(group: Any) -> Index:
    names = (name for name in islice(group, MAX_NAMES) if not name.startswith("#"))
    return {name: partial(_describe, group, name) for name in names}


def _describe(group: Any, name: str) -> Node:
    h5py = require_h5py()
    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise FileFault(_ELSEWHERE)
    return _describe_node(group[name])


def _describe_node(node: Any) -> Node:
    h5py = require_h5py()
    declared = node.attrs.get("MATLAB_class", "")
    kind = declared.decode("latin-1") if isinstance(declared, bytes) else str(declared)
    if "MATLAB_sparse" in node.attrs:
        raise unusable("sparse")
    if isinstance(node, h5py.Group):
        if kind not in ("struct", ""):
            raise unusable(kind)
        return _index(node)
    if node.is_virtual or node.external:
        raise FileFault(_ELSEWHERE)
    if node.attrs.get("MATLAB_empty") or not node.size:
        raise unusable("empty")
    if math.prod(node.chunks or ()) > MAX_ENTRIES:
        raise damaged("its chunks are larger than any channel")
    if kind == "cell" and h5py.check_ref_dtype(node.dtype):
        return Cells(node.shape[::-1], partial(_cell, node), partial(_cells, node))
    if kind not in ("", "logical", *_NUMERIC):
        raise unusable(kind)
    if h5py.check_ref_dtype(node.dtype):
        raise unusable("struct array")
    if node.dtype.kind not in "iufc" and not _complex_parts(node.dtype):
        raise unusable("char" if h5py.check_string_dtype(node.dtype) else str(node.dtype))
    is_complex = node.dtype.kind not in "iuf"
    return Numbers(node.shape[::-1], partial(_read, node), is_complex, from_matlab=True, is_logical=kind == "logical")


def _cell(references: Any, number: int) -> Node:
    return _describe_node(references.file[references[np.unravel_index(number, references.shape)]])


def _cells(references: Any) -> Iterator[Node]:
    # The first comes alone: the rest are not loaded until the size of the whole has been checked.
    yield _cell(references, 0)
    file = references.file
    for reference in references[()].flat[1:]:
        yield _describe_node(file[reference])


def _complex_parts(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    for parts in _COMPLEX_PARTS:
        if set(dtype.names or ()) == set(parts) and all(dtype[part].kind in "iuf" for part in parts):
            return parts if dtype.itemsize <= 32 else None
    return None


def _read(dataset: Any, part: Part = WHOLE) -> NDArray[Any]:
    if not dataset.id.get_storage_size():
        raise damaged("it has a shape but no data")
    # HDF5 takes a list of indices along one axis only, and only the subcarriers need one.
    where: list[Any] = [slice(None)] * dataset.ndim
    for place, indices in transposed(part, dataset.ndim).items():
        where[place] = list(indices) if len(indices) > 1 else slice(indices[0], indices[0] + 1)
    stored = dataset[tuple(where)]
    parts = _complex_parts(stored.dtype)
    if not parts:
        return stored.T
    values = stored[parts[0]].astype(np.complex128)
    values.imag = stored[parts[1]]
    return values.T


def write_mat73(path: Path, variables: Mapping[str, NDArray[Any]]) -> None:
    """Write complex arrays as MATLAB does, which keeps no trailing axis of length 1 beyond the second."""
    pair = np.dtype([("real", np.float64), ("imag", np.float64)])
    with require_h5py().File(path, "w", userblock_size=512, libver="earliest", locking=False) as file:
        for name, values in variables.items():
            if values.shape[2:] == (1,):
                values = values[..., 0]
            dataset = file.create_dataset(name, data=np.ascontiguousarray(values.T, np.complex128).view(pair))
            dataset.attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as stream:
        stream.write(_HEADER)

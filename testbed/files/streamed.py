"""Writing arrays that come in pieces along their first axis, and are never in memory as a whole."""

import math
import struct
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

MAT_VARIABLE_BYTES = 2**31 - 1024
"""The most that MATLAB loads of one variable in its classic format."""
_MI_INT8, _MI_INT32, _MI_UINT32, _MI_DOUBLE, _MI_MATRIX = 1, 5, 6, 9, 14
_DOUBLE_CLASS, _COMPLEX_FLAG = 6, 0x800


class StreamedArray(NamedTuple):
    shape: tuple[int, ...]
    dtype: np.dtype
    pieces: Iterable[np.ndarray]

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


def write_npz(path: Path, arrays: Mapping[str, StreamedArray], texts: Mapping[str, str]) -> None:
    np.savez(path, **texts)  # type: ignore[arg-type]
    with zipfile.ZipFile(path, "a") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                header = {"descr": array.dtype.str, "fortran_order": False, "shape": array.shape}
                np.lib.format.write_array_header_1_0(member, header)
                for piece in array.pieces:
                    member.write(piece.tobytes())


def write_mat(path: Path, arrays: Mapping[str, StreamedArray], texts: Mapping[str, str]) -> None:
    """In MATLAB's classic format, as doubles. SciPy would need each array whole."""
    from scipy.io import savemat

    savemat(path, texts)
    with path.open("r+b") as file:
        for name, array in arrays.items():
            file.seek(0, 2)
            _append_variable(file, name, array)


def _append_variable(file: BinaryIO, name: str, array: StreamedArray) -> None:
    """The first axis runs fastest in the file, so a piece gives a short run for each of its other entries."""
    shape, is_complex = (*array.shape, 1)[: max(len(array.shape), 2)], array.dtype.kind == "c"
    part_bytes = 8 * math.prod(shape)
    header = _element(_MI_UINT32, struct.pack("=II", _DOUBLE_CLASS | _COMPLEX_FLAG * is_complex, 0))
    header += _element(_MI_INT32, np.array(shape, np.int32).tobytes()) + _element(_MI_INT8, name.encode())
    file.write(struct.pack("=II", _MI_MATRIX, len(header) + (1 + is_complex) * (8 + part_bytes)) + header)
    starts = [file.tell() + 8 + part * (8 + part_bytes) for part in range(1 + is_complex)]
    for start in starts:
        file.seek(start - 8)
        file.write(struct.pack("=II", _MI_DOUBLE, part_bytes))
    row = 0
    for piece in array.pieces:
        for start, part in zip(starts, (piece.real, piece.imag), strict=False):
            for column, run in enumerate(np.ascontiguousarray(part.T, float).reshape(-1, len(piece))):
                file.seek(start + 8 * (column * shape[0] + row))
                file.write(run.tobytes())
        row += len(piece)


def _element(kind: int, content: bytes) -> bytes:
    return struct.pack("=II", kind, len(content)) + content + bytes(-len(content) % 8)

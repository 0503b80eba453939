"""Classic .mat files (MATLAB's -v6 and -v7).

SciPy cannot show a struct's fields without loading them all, and it allocates whatever a tag asks for. This reader
walks the tags, so that only the wanted arrays are read, and only after their sizes were checked.
"""

import math
import os
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from testbed.files.parts import WHOLE, Part, streamed
from testbed.files.variables import (
    MAX_NAMES,
    Cells,
    FileFault,
    Index,
    Node,
    Numbers,
    damaged,
    unusable,
)

HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_STORAGE = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_CELL, _STRUCT, _OPAQUE, _NUMERIC = 1, 2, 17, range(6, 16)
_OTHER_CLASSES = {4: "char", 5: "sparse", 16: "function handle"}
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_CHUNK = 2**20
_MAX_VARIABLE_BYTES = 2**32
_MAX_AXES = 64
_ALIGNMENT = 8


class _Stream:
    """The bytes of one top-level variable, inflated as they are asked for."""

    def __init__(self, file: BinaryIO, order: str, start: int, size: int, compressed: bool) -> None:
        self.order = order
        self.position = 0
        self._file = file
        self._next = start
        self._end = start + size
        self._inflater = zlib.decompressobj() if compressed else None

    def _some(self, most: int) -> bytes:
        """Up to `most` bytes; none at the end."""
        if self._inflater is None:
            return self._stored(most)
        while not self._inflater.eof:
            source = self._inflater.unconsumed_tail or self._stored(2**16)
            data = self._inflater.decompress(source, most)
            if data or not source:
                return data
        return b""

    def _stored(self, most: int) -> bytes:
        self._file.seek(self._next)
        data = self._file.read(min(most, self._end - self._next))
        self._next += len(data)
        return data

    def _chunks(self, size: int) -> Iterator[bytes]:
        end = self.position + size
        while self.position < end:
            data = self._some(min(end - self.position, _CHUNK))
            if not data:
                raise damaged("its data end early")
            self.position += len(data)
            yield data

    def read(self, size: int) -> bytes:
        return b"".join(self._chunks(size))

    def skip_to(self, position: int) -> None:
        for _ in self._chunks(position - self.position):
            pass

    def verify(self) -> None:
        """Inflate what is left, as the checksum comes last."""
        while self._inflater and self.position < _MAX_VARIABLE_BYTES:
            data = self._some(_CHUNK)
            if not data:
                break
            self.position += len(data)

    def tag(self) -> tuple[int, int]:
        """The next element's type and size."""
        padding = -self.position % _ALIGNMENT
        self.skip_to(self.position + padding)
        (word,) = struct.unpack(self.order + "I", self.read(4))
        if word >> 16:  # The short form packs both into one word.
            return word & 0xFFFF, word >> 16
        return word, struct.unpack(self.order + "I", self.read(4))[0]

    def skip_element(self) -> None:
        _, size = self.tag()
        self.skip_to(self.position + size)

    def small_element(self) -> bytes:
        _, size = self.tag()
        if size > _CHUNK:
            raise damaged("a header is too long")
        return self.read(size)

    def integers(self) -> tuple[int, ...]:
        return tuple(np.frombuffer(self.small_element(), self.order + "u4").tolist())


_Opener = Callable[[], _Stream]


@dataclass(frozen=True)
class _Header:
    name: str
    flags: int
    shape: tuple[int, ...]

    @property
    def matlab_class(self) -> int:
        return self.flags & 0xFF


@contextmanager
def open_mat5(path: Path) -> Iterator[Index]:
    """The file's variables, which can be read while it is open."""
    with path.open("rb") as file:
        order = "<" if file.read(HEADER_BYTES).endswith(b"IM") else ">"
        length = os.fstat(file.fileno()).st_size
        start = HEADER_BYTES
        index = {}
        for _ in range(MAX_NAMES):
            if start >= length:
                break
            file.seek(start)
            kind, size = struct.unpack(order + "II", file.read(8))
            if start + 8 + size > length:
                raise damaged(f"it has {length:,} bytes of at least {start + 8 + size:,}")
            if kind == _COMPRESSED:
                opener = partial(_Stream, file, order, start + 8, size, compressed=True)
            else:
                opener = partial(_Stream, file, order, start, size + 8, compressed=False)
            name = _header(opener()).name
            if name:
                index[name] = partial(_describe, opener, 0)
            start += 8 + size
        else:
            raise FileFault(f"has over {MAX_NAMES:,} variables: save the three links alone")
        yield index


def _header(stream: _Stream) -> _Header:
    kind, size = stream.tag()
    if kind != _MATRIX:
        raise damaged("a variable has no header")
    if size == 0:
        return _Header("", _NUMERIC[0], (0, 0))
    flags = stream.integers()[0]
    shape = () if flags & 0xFF == _OPAQUE else stream.integers()
    if len(shape) > _MAX_AXES:
        raise damaged("a header is too long")
    return _Header(stream.small_element().decode("latin-1"), flags, shape)


def _describe(opener: _Opener, position: int) -> Node:
    stream = opener()
    stream.skip_to(position)
    header = _header(stream)
    if header.matlab_class == _STRUCT:
        if math.prod(header.shape) != 1:
            raise unusable("struct array")
        return _fields(opener, stream)
    if header.matlab_class == _CELL:
        if 0 in header.shape:
            raise unusable("empty")
        start = stream.position
        return Cells(
            header.shape, partial(_cell, opener, start), partial(_cells, opener, start, math.prod(header.shape))
        )
    return _numbers(stream, header, last=True)


def _cell(opener: _Opener, start: int, number: int) -> Node:
    stream = opener()
    stream.skip_to(start)
    for _ in range(number):
        stream.skip_element()
    return _describe(opener, stream.position)


def _cells(opener: _Opener, start: int, count: int) -> Iterator[Numbers]:
    """Each cell must be read before the next is asked for, as the stream only runs forwards."""
    stream = opener()
    stream.skip_to(start)
    for number in range(count):
        header = _header(stream)
        if header.matlab_class not in _NUMERIC:
            raise unusable("cell")
        yield _numbers(stream, header, last=number == count - 1)


def _numbers(stream: _Stream, header: _Header, last: bool) -> Numbers:
    if header.matlab_class not in _NUMERIC:
        raise unusable(_OTHER_CLASSES.get(header.matlab_class, "object"))
    is_complex, is_logical = (bool(header.flags & flag) for flag in (_COMPLEX_FLAG, _LOGICAL_FLAG))
    read = partial(_read, stream, header, last)
    return Numbers(header.shape, read, is_complex, from_matlab=True, is_logical=is_logical)


def _fields(opener: _Opener, stream: _Stream) -> Index:
    (width,) = stream.integers()
    names = stream.small_element()
    fields = {}
    for start in range(0, len(names), max(width, 1)):
        name = names[start : start + width].partition(b"\0")[0].decode("latin-1")
        fields[name] = partial(_describe, opener, stream.position)
        stream.skip_element()
    return fields


def _read(stream: _Stream, header: _Header, last: bool, part: Part = WHOLE) -> NDArray[Any]:
    values = _real_numbers(stream, header.shape, part)
    if header.flags & _COMPLEX_FLAG:
        values = values.astype(np.complex128)
        values.imag = _real_numbers(stream, header.shape, part)
    if last:
        stream.verify()
    return values


def _real_numbers(stream: _Stream, shape: tuple[int, ...], part: Part) -> NDArray[Any]:
    """The real or the imaginary part. MATLAB stores each in the smallest type that holds it."""
    kind, size = stream.tag()
    if kind not in _STORAGE:
        raise damaged("its numbers are of no known type")
    dtype = np.dtype(stream.order + _STORAGE[kind])
    if size != math.prod(shape) * dtype.itemsize:
        raise damaged(f"its header gives the shape {shape}, but {size:,} bytes follow")
    if part:
        return streamed(stream.read, dtype, shape, part, by_columns=True)
    return np.frombuffer(stream.read(size), dtype).reshape(shape, order="F")

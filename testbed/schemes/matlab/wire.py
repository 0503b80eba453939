"""Values as the vector of doubles in which they travel to and from the interpreter. Nothing in it is ever evaluated.

A value is its kind, its number of dimensions, its size, and then its entries in MATLAB's order. A complex array has its
real parts first. Text is UTF-8 bytes. A struct is two items: its names as one text, and a cell of its values.
`testbed_encode.m` and `testbed_decode.m` are the other end.
"""

import math
import os
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from testbed.phy.types import Real

_REAL, _COMPLEX, _LOGICAL, _TEXT, _CELL, _STRUCT, _OTHER = range(7)


class Other(NamedTuple):
    """A MATLAB value that cannot travel, such as a function handle."""

    class_name: str


def encode(value: Any) -> Real:
    """A list is a cell, a mapping a struct, a vector a row, and None is []."""
    return np.concatenate(list(_parts(value)), dtype=float)


def decode(numbers: Real) -> Any:
    """The value that `encode` would have been given. Every array has two dimensions or more.

    >>> decode(encode(["it's", {"x": [np.array([[1, 2j]])]}]))
    ["it's", {'x': [array([[1.+0.j, 0.+2.j]])]}]
    """
    return _value(numbers, 0)[0]


def _parts(value: Any) -> Iterator[ArrayLike]:
    if isinstance(value, str | os.PathLike):
        text = os.fspath(value).encode(errors="surrogateescape")
        yield _TEXT, 2, 1, len(text), *text
    elif isinstance(value, Mapping | list):
        items = value if isinstance(value, list) else [" ".join(value), list(value.values())]
        yield _CELL if isinstance(value, list) else _STRUCT, 2, 1, len(items)
        for item in items:
            yield from _parts(item)
    else:
        array = np.empty((0, 0)) if value is None else np.atleast_2d(value)
        kind = {"c": _COMPLEX, "b": _LOGICAL}.get(array.dtype.kind, _REAL)
        yield kind, array.ndim, *array.shape
        yield array.real.astype(float).ravel("F")
        if kind == _COMPLEX:
            yield array.imag.ravel("F")


def _value(numbers: Real, start: int) -> tuple[Any, int]:
    """The value at `start`, and where the next begins."""
    kind, first = int(numbers[start]), start + 2 + int(numbers[start + 1])
    shape = [int(size) for size in numbers[start + 2 : first]]
    count = math.prod(shape)
    if kind in (_CELL, _STRUCT):
        items = []
        for _ in range(count):
            item, first = _value(numbers, first)
            items.append(item)
        return items if kind == _CELL else dict(zip(items[0].split(), items[1], strict=False)), first
    end = first + count
    entries: Any = numbers[first:end]
    if kind in (_TEXT, _OTHER):
        text = entries.astype(np.uint8).tobytes().decode(errors="replace")
        return text if kind == _TEXT else Other(text), end
    if kind == _COMPLEX:
        entries = entries.astype(complex)
        entries.imag = numbers[end : end + count]
        end += count
    return entries.reshape(shape, order="F"), end

"""Reading some indices of an array's axes, without holding the rest."""

import math
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

Part = Mapping[int, Sequence[int]]
"""The rising indices that are wanted along some axes, by each axis's place. The other axes are wanted whole."""

WHOLE: Part = MappingProxyType({})
_ENTRIES_AT_ONCE = 2**16


def shape_of(part: Part, shape: Sequence[int]) -> tuple[int, ...]:
    """The shape of this part of an array."""
    return tuple(len(part[place]) if place in part else size for place, size in enumerate(shape))


def transposed(part: Part, dimensions: int) -> Part:
    """The same part of the array with its axes reversed."""
    return {dimensions - 1 - place: indices for place, indices in part.items()}


def taken(values: NDArray[Any], part: Part = WHOLE) -> NDArray[Any]:
    """The part of an array that is in memory."""
    for place, indices in part.items():
        values = values.take(indices, place)
    return values


def streamed(
    read: Callable[[int], Any], dtype: np.dtype[Any], shape: Sequence[int], part: Part, by_columns: bool
) -> NDArray[Any]:
    """The part of an array whose bytes `read(count)` gives in turn, with the first axis fastest if `by_columns`.

    >>> import io
    >>> values = np.arange(6).reshape(2, 3)
    >>> streamed(io.BytesIO(values.tobytes()).read, values.dtype, (2, 3), {1: [0, 2]}, by_columns=False).tolist()
    [[0, 2], [3, 5]]
    """
    if by_columns:
        return streamed(read, dtype, shape[::-1], transposed(part, len(shape)), by_columns=False).T
    entries = math.prod(shape)
    kept = np.empty(math.prod(shape_of(part, shape)), dtype)
    filled = 0
    for start in range(0, entries, _ENTRIES_AT_ONCE):
        numbers = np.arange(start, min(start + _ENTRIES_AT_ONCE, entries))
        wanted = np.ones(len(numbers), bool)
        for place, indices in part.items():
            wanted &= np.isin(numbers // math.prod(shape[place + 1 :]) % shape[place], indices)
        values = np.frombuffer(read(len(numbers) * dtype.itemsize), dtype)[wanted]
        kept[filled : filled + len(values)] = values
        filled += len(values)
    return kept.reshape(shape_of(part, shape))

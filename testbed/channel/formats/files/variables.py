"""What the readers of matrix files have in common: variables that are described before they are read."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_ENTRIES = 2**27
"""The most matrix entries in one file's three links: 2 GiB of complex numbers."""
MAX_NAMES = 100_000


class FileFault(Exception):
    """What is wrong with a file or a variable and how to fix it, worded to follow its name."""


@dataclass(frozen=True)
class Numbers:
    """A dense numeric array, known so far from its header alone."""

    shape: tuple[int, ...]
    read: Callable[[], NDArray[Any]]
    is_complex: bool
    from_matlab: bool = False
    cell_axes: int = 0
    """How many of the first axes are those of a cell array. A row or a column of cells has one."""


Index = Mapping[str, Callable[[], "Numbers | Index"]]
"""The variables of a file, or the fields of a struct. Calling one reads its header, or raises FileFault."""

_UNUSABLE = {
    "cell": "is a cell array that holds other things than matrices: put one numeric matrix in each cell",
    "struct array": "is a struct array: stack a field with cat(3, x.field) and set channel.realisation_axis: last",
    "sparse": "is a sparse matrix: save full(x) instead",
    "char": "is text: name a numeric array instead",
    "logical": "holds true and false, not gains: name a numeric array instead",
    "empty": "is empty: save at least one realisation",
    "pickle": "holds pickled Python objects, which are never loaded: save numpy.stack(x).astype(complex) instead",
}


def unusable(kind: str) -> FileFault:
    """The refusal of a variable that is not a dense numeric array. `kind` is MATLAB's name for it, if it has one."""
    return FileFault(_UNUSABLE.get(kind, f"is of type {kind[:40]!r}: save it as a plain numeric array"))


def damaged(detail: str) -> FileFault:
    return FileFault(f"is cut short or damaged ({detail}): copy or save the file again")


def stacked_cells(cells: tuple[int, ...], first: "Numbers | Index", each: Iterator["Numbers | Index"]) -> Numbers:
    """A cell array of the shape `cells` as one array. `each` gives the cells column by column, when they are read."""
    if not isinstance(first, Numbers):
        raise unusable("cell")
    shape, outer = first.shape, tuple(size for size in cells if size != 1) or (1,)

    def read() -> NDArray[Any]:
        # MATLAB stores a cell as real if it happens to be so, and the first may be such a one.
        values = np.empty((*outer, *shape), np.complex128)
        for number, cell in zip(range(math.prod(outer)), each, strict=True):
            if not isinstance(cell, Numbers):
                raise unusable("cell")
            if cell.shape != shape:
                raise FileFault(
                    f"is a cell array whose cell 1 has the shape {shape} and cell {number + 1} {cell.shape}: "
                    "give all its cells the same"
                )
            values[np.unravel_index(number, outer, order="F")] = cell.read()
        return values

    return Numbers((*outer, *shape), read, first.is_complex, from_matlab=True, cell_axes=len(outer))


def find(index: Index, name: str) -> Numbers:
    """The array that a name such as `results.H` leads to."""
    parts = [name] if name in index else name.split(".")
    found: Numbers | Index = index
    for depth, part in enumerate(parts):
        parent = ".".join(parts[:depth])
        if isinstance(found, Numbers):
            raise FileFault(f"is missing, as {parent} is an array and has no fields: write {parent} alone")
        if part not in found:
            raise Missing(f"is missing; {parent or 'the file'} holds {_listing(found)}")
        found = found[part]()
    if not isinstance(found, Numbers):
        example = f"{name}.{next(iter(found), 'field')}"
        raise FileFault(f"is a struct that holds {_listing(found)}: name one field, as in {example!r}")
    if 0 in found.shape:
        raise unusable("empty")
    return found


class Missing(FileFault):
    """A name that the file lacks. The fix depends on the layout, so the caller adds it."""


def _listing(index: Index) -> str:
    names = [name if name.isprintable() and len(name) < 64 else repr(name[:64]) for name in list(index)[:12]]
    more = f" and {len(index) - len(names)} more" if len(index) > len(names) else ""
    return ", ".join(names) + more or "nothing"

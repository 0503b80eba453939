"""What the readers of matrix files have in common: variables that are described before they are read."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from testbed.files.parts import WHOLE, Part, taken

MAX_ENTRIES = 2**27
"""The most matrix entries in one file's three links: 2 GiB of complex numbers."""
MAX_NAMES = 100_000

_STEP = re.compile(r"\{[^{}]*\}|[^.{]+|\{")
"""A field's name, or a cell's place in braces."""
_CELL_PLACE = re.compile(r"\{ *\d{1,9} *(, *\d{1,9} *)*\}")


class FileFault(Exception):
    """What is wrong with a file or a variable and how to fix it, worded to follow its name."""


@dataclass(frozen=True)
class Numbers:
    """A dense numeric array, known so far from its header alone."""

    shape: tuple[int, ...]
    read: Callable[..., NDArray[Any]]
    """Reads it all, or the `Part` that it is given. Only a cell array is held whole for that."""
    is_complex: bool
    from_matlab: bool = False
    cell_axes: int = 0
    """How many of the first axes are those of a cell array. A row or a column of cells has one."""
    is_logical: bool = False


@dataclass(frozen=True)
class Cells:
    """A MATLAB cell array, whose cells are counted from 0 and column by column."""

    shape: tuple[int, ...]
    cell: Callable[[int], "Node"]
    """Reads one cell's header."""
    each: Callable[[], Iterator["Node"]]
    """All the cells in turn. Each must be read before the next is asked for."""


Index = Mapping[str, Callable[[], "Node"]]
"""The variables of a file, or the fields of a struct. Calling one reads its header, or raises FileFault."""
Node = Numbers | Cells | Index

_UNUSABLE = {
    "cell": "is a cell array that holds other things than matrices: put one numeric matrix in each cell, or name "
    "one cell, as in x{1}",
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
    """The refusal of a file whose bytes are not what its format says."""
    return FileFault(f"is cut short or damaged ({detail}): copy or save the file again")


def _stacked(cells: Cells) -> Numbers:
    """A cell array of matrices as one array."""
    first = next(cells.each())
    if not isinstance(first, Numbers):
        raise unusable("cell")
    shape = first.shape
    outer = tuple(size for size in cells.shape if size != 1) or (1,)

    def read(part: Part = WHOLE) -> NDArray[Any]:
        # MATLAB stores a cell as real if it happens to be so, and the first may be such a one.
        values = np.empty((*outer, *shape), np.complex128)
        for number, cell in zip(range(math.prod(outer)), cells.each(), strict=True):
            if not isinstance(cell, Numbers):
                raise unusable("cell")
            if cell.is_logical:
                raise unusable("logical")
            if cell.shape != shape:
                raise FileFault(
                    f"is a cell array whose cell 1 has the shape {shape} and cell {number + 1} {cell.shape}: "
                    "if they are realisations, give them all the same; if they are links, name one cell, as in x{1}"
                )
            values[np.unravel_index(number, outer, order="F")] = cell.read()
        return taken(values, part)

    return Numbers((*outer, *shape), read, first.is_complex, from_matlab=True, cell_axes=len(outer))


def find(index: Index, name: str, logical: bool = False) -> Numbers:
    """The array that a name such as `results.H` or `links{2}` leads to, as in MATLAB. It may be `logical` or not."""
    steps = [name] if name in index else _STEP.findall(name)
    found: Node = index
    parent = ""
    for step in steps:
        if parent and step.startswith("{"):
            found = _cell(found, step, parent)
            parent += step
        else:
            found = _field(found, step, parent)
            parent += f".{step}" if parent else step
    if isinstance(found, Cells):
        found = _stacked(found)
    if not isinstance(found, Numbers):
        example = f"{name}.{next(iter(found), 'field')}"
        raise FileFault(f"is a struct that holds {_listing(found)}: name one field, as in {example!r}")
    if 0 in found.shape:
        raise unusable("empty")
    if found.is_logical and not logical:
        raise unusable("logical")
    return found


def _field(node: Node, name: str, parent: str) -> Node:
    if isinstance(node, Numbers):
        raise FileFault(f"is missing, as {parent} is an array and has no fields: write {parent} alone")
    if isinstance(node, Cells):
        raise FileFault(f'is missing, as {parent} is a cell array: name one cell, as in "{parent}{{1}}.{name}"')
    if name in node:
        return node[name]()
    indexed = re.split(r"[(\[]", name)[0]
    if indexed in node:
        raise FileFault(
            f'is missing, as only a cell is taken by its place, in braces and from 1, as in "{indexed}{{1}}": for a '
            "part of an array, name its axes in channel.axes and choose with channel.pick"
        )
    raise Missing(f"is missing; {parent or 'the file'} holds {_listing(node)}")


def _cell(node: Node, braces: str, parent: str) -> Node:
    """The cell at `{k}` or `{row, column}`, counted from 1."""
    if not isinstance(node, Cells):
        raise FileFault(f"is missing, as {parent} is not a cell array: leave out {braces}")
    count = math.prod(node.shape)
    if _CELL_PLACE.fullmatch(braces):
        place = [int(number) - 1 for number in braces[1:-1].split(",")]
        shape = (count,) if len(place) == 1 else node.shape
        if len(place) == len(shape) and all(0 <= index < size for index, size in zip(place, shape, strict=True)):
            return node.cell(int(np.ravel_multi_index(place, shape, order="F")))
    size = "x".join(map(str, node.shape))
    raise FileFault(f'is no cell of the {size} in {parent}: name one from "{parent}{{1}}" to "{parent}{{{count}}}"')


class Missing(FileFault):
    """A name that the file lacks. The fix depends on the layout, so the caller adds it."""


def _listing(index: Index) -> str:
    names = [name if name.isprintable() and len(name) < 64 else repr(name[:64]) for name in list(index)[:12]]
    more = f" and {len(index) - len(names)} more" if len(index) > len(names) else ""
    return ", ".join(names) + more or "nothing"

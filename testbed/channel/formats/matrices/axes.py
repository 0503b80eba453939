"""The ways in which one variable's axes can be read, found from its shape alone."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from testbed.base.errors import Problem
from testbed.channel.formats.matrices.further import KEPT_AXES
from testbed.channel.formats.matrices.layouts import CASCADE, NODES, End, LinkKeys
from testbed.files.variables import Numbers
from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex

REALISATION, COMPLEX, SPARE = "realisation", "complex", "spare"
PARTS = {"bs": "BS antennas", "ue": "UE antennas", "irs": "elements"}
DIRECTIONS: tuple[Direction, ...] = ("uplink", "downlink")
ENDS: tuple[End, ...] = ("first", "last")

Sizes = Mapping[str, int]
"""The antennas or elements of `bs`, `ue` and `irs`. A direct link that the cascade holds counts as an element."""


@dataclass(frozen=True, eq=False)
class Variable:
    """One link as it is stored. An array from Python has no file."""

    keys: LinkKeys
    name: str
    file: Path | None
    numbers: Numbers

    @property
    def link(self) -> str:
        """`ub`, `ib`, `ui` or `cascade`."""
        return self.keys.link

    @property
    def shape(self) -> tuple[int, ...]:
        """As NumPy or MATLAB shows it, after the axes of a cell array."""
        return self.numbers.shape

    def __str__(self) -> str:
        return " in ".join(str(part) for part in (self.name, self.file) if part)

    def problem(self, key: str, text: str) -> Problem:
        """A problem of this variable. A `key` such as `axes` stands for this link's entry under it."""
        return Problem(f"{self} {text}", key=key if key.startswith("channel.") else f"channel.{key}.{self.link}")

    def complex_place(self, end: str | None) -> int | None:
        """The axis at this end, if it could hold the real and the imaginary part."""
        inner = range(self.numbers.cell_axes, len(self.shape))
        if end not in ENDS or self.numbers.is_complex or not inner:
            return None
        place = inner[0 if end == "first" else -1]
        return place if self.shape[place] == 2 else None


class Reading(NamedTuple):
    """A name for each axis of a variable, and the direction of its gains."""

    axes: tuple[str, ...]
    shape: tuple[int, ...]
    direction: Direction
    realisation_axis: End | None = None
    """None if there is no such axis, or if its place is not in question."""
    whole: bool = True
    """Whether the axes are those of the layouts, or would be but for a last one that MATLAB dropped."""
    far_fetched: bool = False
    """Whether it has a node's axis of length 1 squeezed out, and yet one of a single realisation kept."""

    @property
    def realisations(self) -> int:
        """How many the variable holds if it is read so."""
        return self.shape[self.axes.index(REALISATION)] if REALISATION in self.axes else 1

    @property
    def meaning(self) -> tuple[str, ...]:
        """Readings with the same meaning give the same matrices."""
        long_axes = [name for name, size in zip(self.axes, self.shape, strict=True) if size > 1]
        return (self.direction, *long_axes)

    def to_stack(self, picked: NDArray[Any], link: str, sizes: Sizes) -> Complex:
        """A C-contiguous stack with the axes (realisation, *KEPT_AXES, *NODES[link]), and the gains as stored."""
        if COMPLEX in self.axes:
            real, imaginary = np.split(picked, 2, self.axes.index(COMPLEX))
            picked = real + 1j * imaginary
        wanted = [self.axes.index(name) for name in (REALISATION, *KEPT_AXES, *NODES[link]) if name in self.axes]
        ordered = np.moveaxis(picked, wanted, range(len(wanted)))
        kept = [picked.shape[self.axes.index(name)] if name in self.axes else 1 for name in KEPT_AXES]
        matrix_shape = [sizes[node] for node in NODES[link]]
        return np.ascontiguousarray(ordered, np.complex128).reshape(-1, *kept, *matrix_shape)


def node_axes(link: str, direction: Direction) -> tuple[str, ...]:
    """A matrix's axes, from receiver to sender."""
    return NODES[link] if direction == "uplink" else NODES[link][::-1]


def with_realisations(nodes: tuple[str, ...], end: End | None) -> tuple[str, ...]:
    """The axes of a stack of such matrices, with the realisations at this end. With None, those of one matrix."""
    if end is None:
        return nodes
    return (REALISATION, *nodes) if end == "first" else (*nodes, REALISATION)


def fits(axes: Sequence[str], shape: Sequence[int], sizes: Sizes) -> bool:
    """Whether there is a name for each axis, and those of the nodes and the complex parts have their lengths."""
    if len(axes) != len(shape):
        return False
    lengths = {**sizes, COMPLEX: 2}
    return all(lengths.get(name, size) == size for name, size in zip(axes, shape, strict=True))


def readings(variable: Variable, sizes: Sizes, complex_axis: str | None) -> list[Reading]:
    """Every reading that fits the sizes, in either direction and with the realisations at either end."""
    if variable.numbers.cell_axes > 1:
        return []
    known = dict.fromkeys(range(variable.numbers.cell_axes), REALISATION)
    place = variable.complex_place(complex_axis)
    if place is not None:
        known[place] = COMPLEX
    found = list(_fitting(variable, sizes, known))
    ones = {place: SPARE for place, size in enumerate(variable.shape) if size == 1}
    if not found and len(variable.shape) - len(known) > len(NODES[variable.link]) + 1:
        found = [one._replace(whole=False) for one in _fitting(variable, sizes, ones | known)]
    return found


def _fitting(variable: Variable, sizes: Sizes, known: dict[int, str]) -> Iterator[Reading]:
    """Name the axes that are not `known`."""
    shape = variable.shape
    rest = [place for place in range(len(shape)) if place not in known]
    ends = (None,) if REALISATION in known.values() else (None, *ENDS)
    for direction, end in product(DIRECTIONS, ends):
        usual = node_axes(variable.link, direction)
        for nodes in _node_orders(usual, sizes):
            names = with_realisations(nodes, end)
            if len(names) != len(rest):
                continue
            named = known | dict(zip(rest, names, strict=True))
            axes = tuple(named[place] for place in range(len(shape)))
            if not fits(axes, shape, sizes):
                continue
            reading = Reading(axes, shape, direction, end)
            squeezed = len(nodes) < len(usual)
            dropped = variable.numbers.from_matlab and end == "first" and nodes == usual[:-1] and len(nodes) == 1
            lone = end is not None and reading.realisations == 1
            yield reading._replace(whole=not squeezed or dropped, far_fetched=squeezed and lone)


def _node_orders(usual: tuple[str, ...], sizes: Sizes) -> Iterator[tuple[str, ...]]:
    """The usual axes with any of length 1 left out. A cascade may also have its elements first or last."""
    options = [(True, False) if sizes[node] == 1 else (True,) for node in usual]
    for kept in product(*options):
        yield tuple(compress(usual, kept))
    if len(usual) == len(NODES[CASCADE]):
        receiver, elements, sender = usual
        yield elements, receiver, sender
        yield receiver, sender, elements

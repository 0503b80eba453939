"""The ways in which one variable's axes can be read, found from its shape alone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from testbed.base.errors import InputError, Problem
from testbed.channel.formats.files.variables import Numbers
from testbed.channel.formats.matrices.layouts import CASCADE, NODES, End, LinkKeys
from testbed.phy.timing import Direction
from testbed.phy.types import Complex

REALISATION, COMPLEX, SPARE = "realisation", "complex", "spare"
PARTS = {"bs": "BS antennas", "ue": "UE antennas", "irs": "elements"}
DIRECTIONS: tuple[Direction, ...] = ("uplink", "downlink")
ENDS: tuple[End, ...] = ("first", "last")

Sizes = Mapping[str, int]
"""The antennas or elements of `bs`, `ue` and `irs`."""


@dataclass(frozen=True, eq=False)
class Variable:
    """One link as it is stored. An array from Python has no file."""

    keys: LinkKeys
    name: str
    file: Path | None
    numbers: Numbers

    @property
    def link(self) -> str:
        return self.keys.link

    @property
    def shape(self) -> tuple[int, ...]:
        return self.numbers.shape

    def __str__(self) -> str:
        return " in ".join(str(part) for part in (self.name, self.file) if part)

    def problem(self, key: str, text: str) -> Problem:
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
        return self.shape[self.axes.index(REALISATION)] if REALISATION in self.axes else 1

    @property
    def meaning(self) -> tuple[str, ...]:
        """Readings with the same meaning give the same matrices."""
        return (self.direction, *(name for name, size in zip(self.axes, self.shape, strict=True) if size > 1))

    def picked(self, pick: Mapping[str, int]) -> tuple[slice, ...]:
        """The part of the variable that is used."""
        return tuple(slice(pick[name], pick[name] + 1) if name in pick else slice(0, None) for name in self.axes)

    def to_uplink(self, picked: NDArray[Any], link: str, sizes: Sizes) -> Complex:
        """A C-contiguous stack with the axes (realisation, *NODES[link])."""
        if COMPLEX in self.axes:
            real, imaginary = np.split(picked, 2, self.axes.index(COMPLEX))
            picked = real + 1j * imaginary
        wanted = [self.axes.index(name) for name in (REALISATION, *NODES[link]) if name in self.axes]
        ordered = np.moveaxis(picked, wanted, range(len(wanted)))
        stack = np.ascontiguousarray(ordered, np.complex128).reshape(-1, *(sizes[node] for node in NODES[link]))
        return stack.conj() if self.direction == "downlink" else stack


def node_axes(link: str, direction: Direction) -> tuple[str, ...]:
    return NODES[link] if direction == "uplink" else NODES[link][::-1]


def readings(variable: Variable, sizes: Sizes, complex_axis: str | None, pick: Mapping[str, int]) -> list[Reading]:
    """Every reading that fits the sizes, in either direction and with the realisations at either end."""
    if variable.keys.axes:
        return _named_readings(variable, sizes, pick)
    if variable.numbers.cell_axes > 1:
        return []
    known = dict.fromkeys(range(variable.numbers.cell_axes), REALISATION)
    if (place := variable.complex_place(complex_axis)) is not None:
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
    for direction, end in product(DIRECTIONS, (None,) if REALISATION in known.values() else (None, *ENDS)):
        usual = node_axes(variable.link, direction)
        for nodes in _node_orders(usual, sizes):
            names = (REALISATION, *nodes) if end == "first" else (*nodes, REALISATION) if end else nodes
            if len(names) != len(rest):
                continue
            named = known | dict(zip(rest, names, strict=True))
            if all(sizes.get(name, shape[place]) == shape[place] for place, name in named.items()):
                reading = Reading(tuple(named[place] for place in range(len(shape))), shape, direction, end)
                squeezed = len(nodes) < len(usual)
                dropped = variable.numbers.from_matlab and end == "first" and nodes == usual[:-1] and len(nodes) == 1
                lone = end is not None and reading.realisations == 1
                yield reading._replace(whole=not squeezed or dropped, far_fetched=squeezed and lone)


def _node_orders(usual: tuple[str, ...], sizes: Sizes) -> Iterator[tuple[str, ...]]:
    """The usual axes with any of length 1 left out. A cascade may also have its elements first or last."""
    for kept in product(*((True, False) if sizes[node] == 1 else (True,) for node in usual)):
        yield tuple(node for node, keep in zip(usual, kept, strict=True) if keep)
    if usual in (NODES[CASCADE], NODES[CASCADE][::-1]):
        receiver, elements, sender = usual
        yield from ((elements, receiver, sender), (receiver, sender, elements))


def _named_readings(variable: Variable, sizes: Sizes, pick: Mapping[str, int]) -> list[Reading]:
    """The key `axes` names them. Unless a direction is given too, the receiver's axis comes first."""
    axes, nodes = variable.keys.axes, NODES[variable.link]
    shape = variable.shape
    if variable.numbers.from_matlab:
        shape += (1,) * (len(axes) - len(shape))
    if problems := list(_naming_problems(variable, shape, sizes, pick)):
        raise InputError(*problems)
    axes = axes[: len(variable.shape)]
    order = [nodes.index(name) for name in variable.keys.axes if name in nodes]
    if len(order) == len(NODES[CASCADE]):
        order.remove(nodes.index("irs"))
    by_order = DIRECTIONS if len(order) < 2 else (DIRECTIONS[order[0] > order[1]],)
    directions = (variable.keys.direction,) if variable.keys.direction else by_order
    return [Reading(axes, variable.shape, direction) for direction in directions]


def _naming_problems(
    variable: Variable, shape: tuple[int, ...], sizes: Sizes, pick: Mapping[str, int]
) -> Iterator[Problem]:
    axes, nodes = variable.keys.axes, NODES[variable.link]

    def problem(text: str, key: str = "axes") -> Problem:
        return variable.problem(key, f"has the shape {variable.shape}, {text}")

    if len(axes) != len(shape) or len(set(axes)) < len(axes):
        yield problem(f"but its axes are given as [{', '.join(axes)}]: give {len(shape)} different names")
        return
    if absent := [node for node in nodes if node not in axes and sizes[node] > 1]:
        yield problem(f"but no axis is named {absent[0]}: name that of the {sizes[absent[0]]} {PARTS[absent[0]]}")
        return
    for name, size in zip(axes, shape, strict=True):
        if name in nodes:
            if size != sizes[name]:
                fix = f"put the names in the order of the axes, or change {name}.array"
                yield problem(f"so {size} {PARTS[name]}, but the scenario has {sizes[name]}: {fix}")
        elif name in PARTS:
            yield problem(f"and as the link {variable.link} it has no axis {name}: name {' and '.join(nodes)}")
        elif name == COMPLEX:
            if size != 2 or variable.numbers.is_complex:
                yield problem("and its axis `complex` is not a real and an imaginary part: give it another name")
        elif name != REALISATION and not (pick[name] < size if name in pick else size == 1):
            fix = f"set channel.pick.{name} to one from 0 to {size - 1}"
            yield problem(f"with {size} along its axis {name}: {fix}", f"channel.pick.{name}")

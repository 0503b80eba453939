"""The arrays that a file seems made for, when its shapes do not fit the scenario's."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from testbed.channel.formats.matrices.advice import (
    as_list,
    renamed,
)
from testbed.channel.formats.matrices.axes import (
    COMPLEX,
    DIRECTIONS,
    ENDS,
    PARTS,
    REALISATION,
    Reading,
    Variable,
    node_axes,
)
from testbed.channel.formats.matrices.further import USUAL_NAMES
from testbed.channel.formats.matrices.layouts import End
from testbed.channel.formats.matrices.orientation import Choice, Headers
from testbed.phy.slots.timing import Direction


class OtherArrays(NamedTuple):
    """The arrays that the shapes agree on, where they are not the scenario's."""

    sizes: dict[str, int]
    user_keys: list[str]
    """The settings under which the UE's axis is one of users."""
    open_links: list[str]
    """The links that fit those arrays in another order too."""


def other_arrays(headers: Headers) -> OtherArrays:
    """The arrays that the file seems made for. It has no sizes if the shapes do not agree on any."""
    variables = headers.variables
    candidates = list(_candidates(headers))
    if not candidates:
        return OtherArrays({}, [], [])
    best = min(candidates, key=lambda one: (one.against_keys, one.directions, len(one.sizes)))
    rivals = [one.choice for one in candidates if (one.against_keys, one.sizes) == (best.against_keys, best.sizes)]
    user_keys = []
    for variable, reading in zip(variables, best.choice, strict=True):
        if "ue" in reading.axes:
            user_keys.append(f"channel.axes.{variable.link}: {as_list(renamed(reading.axes, 'ue', 'user'))}")
            if headers.direction(variable) is None:
                user_keys.append(f"channel.direction.{variable.link}: {reading.direction}")
    return OtherArrays(best.sizes, user_keys, headers.open_links(best.choice, rivals))


class _Contender(NamedTuple):
    against_keys: int
    directions: int
    sizes: dict[str, int]
    choice: Choice


def _candidates(headers: Headers) -> Iterator[_Contender]:
    """The ways to read the variables as stacks of matrices whose sizes agree with each other."""
    variables = headers.variables
    if len(variables) == 1:
        return  # A lone cascade with one axis too few could be anything.
    for end, directions in product(ENDS, product(DIRECTIONS, repeat=len(variables))):
        choice = []
        against_keys = 0
        for variable, direction in zip(variables, directions, strict=True):
            choice.append(_as_stack(headers, variable, direction, end))
            if headers.direction(variable) not in (None, direction) or headers.realisation_axis(variable) not in (
                None,
                end,
            ):
                against_keys += 1
        sizes = _shared_sizes(choice)
        if sizes:
            wrong = {node: size for node, size in sizes.items() if size != headers.sizes[node]}
            yield _Contender(against_keys, len(set(directions)), wrong, tuple(choice))


def _as_stack(headers: Headers, variable: Variable, direction: Direction, end: End) -> Reading:
    """A variable as a matrix or a stack of them, of whatever size. It has no axes if it can be neither."""
    axes = list(node_axes(variable.link, direction))
    cell_axes = variable.numbers.cell_axes
    complex_place = variable.complex_place(headers.keys.complex_axis)
    inner = len(variable.shape) - cell_axes
    if complex_place is not None:
        inner -= 1
    if inner > len(axes):
        axes.insert(0 if end == "first" else len(axes), REALISATION)
    if variable.keys.axes or inner != len(axes):
        return Reading((), (), direction)
    cell_names = [REALISATION] if cell_axes == 1 and REALISATION not in axes else USUAL_NAMES[::-1][:cell_axes]
    axes = [*cell_names, *axes]
    if complex_place is not None:
        axes.insert(complex_place, COMPLEX)
    return Reading(tuple(axes), variable.shape, direction)


def _shared_sizes(choice: list[Reading]) -> dict[str, int]:
    """The nodes' sizes, if the links agree on them and on the realisations."""
    sizes: dict[str, int] = {}
    for reading in choice:
        if not reading.axes or len(reading.axes) != len(reading.shape):
            return {}
        for name, size in zip(reading.axes, reading.shape, strict=True):
            if name == REALISATION and size == 1:
                continue
            if sizes.setdefault(name, size) != size:
                return {}
    return {node: size for node, size in sizes.items() if node in PARTS}

"""Reading a variable whose axes the key `axes` names, and what to change if the names do not fit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations

from testbed.base.errors import Problem
from testbed.channel.formats.matrices.advice import antennas_or_users, as_list, elements_or_direct_link, renamed
from testbed.channel.formats.matrices.axes import (
    COMPLEX,
    DIRECTIONS,
    PARTS,
    REALISATION,
    Reading,
    Sizes,
    Variable,
    fits,
)
from testbed.channel.formats.matrices.further import USER
from testbed.channel.formats.matrices.layouts import CASCADE, NODES, FileKeys

_MAX_AXES_TO_REORDER = 7
_MAX_ORDERS_SHOWN = 3


def named_readings(variable: Variable) -> list[Reading]:
    """The readings of a variable whose names fit. Unless a direction is given too, the receiver's axis comes first."""
    nodes = NODES[variable.link]
    ends = [name for name in variable.keys.axes if name in nodes]
    if len(ends) == len(NODES[CASCADE]):
        ends.remove("irs")
    directions = DIRECTIONS
    if variable.keys.direction:
        directions = (variable.keys.direction,)
    elif len(ends) == 2:
        directions = ("uplink",) if nodes.index(ends[0]) < nodes.index(ends[1]) else ("downlink",)
    axes = variable.keys.axes[: len(variable.shape)]
    return [Reading(axes, variable.shape, direction) for direction in directions]


def as_one_realisation(variable: Variable, sizes: Sizes) -> Variable:
    """The variable with `realisation` left out of its names, if it has too few axes and the other names fit."""
    axes = variable.keys.axes
    if len(axes) <= len(variable.shape) or axes.count(REALISATION) != 1:
        return variable
    others = tuple(name for name in axes if name != REALISATION)
    if not others or not fits(others, _named_shape(variable, others), sizes):
        return variable
    return replace(variable, keys=replace(variable.keys, axes=others))


def naming_problems(variables: Sequence[Variable], sizes: Sizes, keys: FileKeys) -> list[Problem]:
    """What keeps the names from fitting. An axis that several links share is spoken of once."""
    problems: list[Problem] = []
    for variable in variables:
        if variable.keys.axes:
            spoken_of = {problem.key for problem in problems}
            problems += [one for one in _problems(variable, sizes, keys) if one.key not in spoken_of]
    return problems


def _named_shape(variable: Variable, axes: Sequence[str]) -> tuple[int, ...]:
    """Its shape, with the last axes of length 1 that MATLAB does not save."""
    if not variable.numbers.from_matlab:
        return variable.shape
    return variable.shape + (1,) * (len(axes) - len(variable.shape))


def _problems(variable: Variable, sizes: Sizes, keys: FileKeys) -> Iterator[Problem]:
    axes = variable.keys.axes
    nodes = NODES[variable.link]
    shape = _named_shape(variable, axes)

    def problem(text: str, key: str = "axes") -> Problem:
        return variable.problem(key, f"has the shape {variable.shape}, {text}")

    if len(axes) != len(shape) or len(set(axes)) < len(axes):
        yield problem(f"but its axes are given as {as_list(axes)}: give {len(shape)} different names")
        return
    for node in nodes:
        if node not in axes and sizes[node] > 1:
            fix = f"name that of the {sizes[node]} {PARTS[node]}, or if there is one, set {node}.array: [1, 1]"
            yield problem(f"but no axis is named {node}: {fix}")
            return
    for name, size in zip(axes, shape, strict=True):
        if name in nodes:
            if size != sizes[name]:
                yield problem(_wrong_length(variable, name, size, sizes, keys))
        elif name in PARTS:
            yield problem(f"and as the link {variable.link} it has no axis {name}: name {' and '.join(nodes)}")
        elif name == COMPLEX:
            if size != 2 or variable.numbers.is_complex:
                yield problem("and its axis `complex` is not a real and an imaginary part: give it another name")
        elif name != REALISATION and fits(axes, shape, sizes):
            advice = keys.further.advice(name, size)
            if advice and name == USER and keys.further.ue_count > 1:
                text = f"{variable} has the shape {variable.shape}, with {size} along its axis {name}: {advice}"
                yield Problem(text, key="ue.count")
            elif advice:
                yield problem(f"with {size} along its axis {name}: {advice}", f"channel.pick.{name}")


def _wrong_length(variable: Variable, node: str, size: int, sizes: Sizes, keys: FileKeys) -> str:
    """What a node's axis of this length may mean, worded to follow the shape."""
    axes = variable.keys.axes
    key = f"channel.axes.{variable.link}"
    wanted = str(sizes[node])
    if node == "irs" and keys.direct_in_cascade:
        wanted = f"{keys.elements(sizes[node])} and the direct link"
    readings = []
    orders = _fitting_orders(variable, sizes)
    if orders:
        readings.append(f"if the names are out of order, set {key}: {' or '.join(map(as_list, orders))}")
    if node == "irs" and variable.link == CASCADE:
        readings.append(elements_or_direct_link(size, sizes, keys))
    elif node == "ue" and size > 1 and USER not in axes:
        readings.append(antennas_or_users(size, sizes, keys, [f"{key}: {as_list(renamed(axes, 'ue', 'user'))}"]))
    else:
        readings.append(f"if the file is for {size} {PARTS[node]}, change {node}.array")
    return f"so {size} {PARTS[node]}, but the scenario has {wanted}: {'; '.join(readings)}"


def _fitting_orders(variable: Variable, sizes: Sizes) -> list[tuple[str, ...]]:
    """Orders of the names that fit the shape. Those that only move the realisations come first."""
    axes = variable.keys.axes
    if len(axes) > _MAX_AXES_TO_REORDER:
        return []
    shape = _named_shape(variable, axes)
    orders = [order for order in permutations(axes) if fits(order, shape, sizes)]
    others = [name for name in axes if name != REALISATION]
    orders.sort(key=lambda order: [name for name in order if name != REALISATION] != others)
    orders.sort(key=lambda order: REALISATION not in (order[0], order[-1]))
    return orders[:_MAX_ORDERS_SHOWN]

"""Why a channel's shapes do not fit the scenario, and which keys make them fit."""

import math
from collections.abc import Iterator
from itertools import permutations, product

from testbed.base.errors import Problem
from testbed.channel.formats.matrices.axes import (
    COMPLEX,
    DIRECTIONS,
    ENDS,
    PARTS,
    REALISATION,
    Variable,
    node_axes,
    readings,
)
from testbed.channel.formats.matrices.layouts import CASCADE, NODES, End
from testbed.channel.formats.matrices.orientation import Choice, Headers, agree
from testbed.phy.timing import Direction

_FURTHER_AXES = ("user", "subcarrier", "time", "other")


def misfit(headers: Headers) -> list[Problem]:
    """The likeliest reason why the keys allow no reading."""
    source_key = headers.variables[0].keys.source_key.rpartition(".")[0]
    key = "path" if headers.keys.one_file else source_key
    if choices := list(filter(agree, product(*headers.readings))):
        return [_other_keys(headers, choices)]
    for end in ENDS if headers.keys.complex_axis is None else ():
        split = [readings(one, headers.sizes, end, dict(headers.keys.pick)) for one in headers.variables]
        if any(map(agree, product(*split))):
            text = f"are real, and fit if their {end} axis holds the real and the imaginary part"
            return [headers.problem("complex_axis", f"{text}: set channel.complex_axis: {end}")]
    if all(headers.readings):
        *others, last = (str(options[0].realisations) for options in headers.readings)
        fix = "give them as many each, or one that all blocks share; name an axis of users in channel.axes"
        return [headers.problem(key, f"hold {', '.join(others)} and {last} realisations: {fix}")]
    if wrong := other_sizes(headers):
        found = " and ".join(f"{size} {PARTS[node]}, not {headers.sizes[node]}" for node, size in wrong.items())
        fix = " and ".join(f"{node}.array (such as {_squarest(size)})" for node, size in wrong.items())
        return [headers.problem(key, f"are for {found}: set {fix} to the shape that the file was made for")]
    counts = {one.realisations for options in headers.readings for one in options} - {1}
    unfit = [one for one, options in zip(headers.variables, headers.readings, strict=True) if not options]
    return [_wrong_shape(headers, variable, counts) for variable in unfit]


def other_sizes(headers: Headers) -> dict[str, int]:
    """The nodes' sizes that differ from the scenario's, if the shapes agree on them."""
    variables = headers.variables
    candidates = []
    for end, directions in product(ENDS, product(DIRECTIONS, repeat=len(variables))):
        if sizes := _implied_sizes(headers, directions, end):
            against_keys = sum(
                headers.direction(one) not in (None, direction) or headers.realisation_axis(one) not in (None, end)
                for one, direction in zip(variables, directions, strict=True)
            )
            wrong = {node: size for node, size in sizes.items() if size != headers.sizes[node]}
            candidates.append(((against_keys, len(set(directions)), len(wrong)), wrong))
    return min(candidates, key=lambda candidate: candidate[0])[1] if candidates else {}


def _implied_sizes(headers: Headers, directions: tuple[Direction, ...], end: End) -> dict[str, int]:
    sizes: dict[str, int] = {}
    for variable, direction in zip(headers.variables, directions, strict=True):
        nodes, skipped = node_axes(variable.link, direction), variable.complex_place(headers.keys.complex_axis)
        shape = [size for k, size in enumerate(variable.shape) if k >= variable.numbers.cell_axes and k != skipped]
        if variable.keys.axes or len(shape) - len(nodes) not in (0, 1):
            return {}
        matrix = shape[-len(nodes) :] if end == "first" else shape[: len(nodes)]
        if (
            len(shape) > len(nodes)
            and sizes.setdefault(REALISATION, count := math.prod(shape) // math.prod(matrix)) != count
        ):
            return {}
        if any(sizes.setdefault(node, size) != size for node, size in zip(nodes, matrix, strict=True)):
            return {}
    # A cascade with one axis too few could be anything.
    return {node: size for node, size in sizes.items() if node in PARTS} if len(headers.variables) > 1 else {}


def _other_keys(headers: Headers, choices: list[Choice]) -> Problem:
    """The directions and axes that would fit, with the fewest differences between the links."""

    def settings(choice: Choice) -> dict[str, dict[str, str]]:
        """The value of each key that has to change, for each link."""
        changes = {}
        for key in ("direction", "realisation_axis"):
            pairs = [
                (one, value)
                for one, read in zip(headers.variables, choice, strict=True)
                if (value := getattr(read, key))
            ]
            given = {one.link: getattr(headers, key)(one) for one, _ in pairs}
            free = {value for one, value in pairs if given[one.link] is None}
            if len(free) > 1 or any(given[one.link] not in (None, value) for one, value in pairs):
                changes[key] = {one.link: value for one, value in pairs}
        return changes

    def oddness(choice: Choice) -> tuple[int, ...]:
        kinds = len({one.direction for one in choice}) + len({one.realisation_axis for one in choice} - {None})
        return (
            sum(one.far_fetched for one in choice),
            sum(not one.whole for one in choice),
            kinds,
            len(settings(choice)),
        )

    best = min(choices, key=oddness)
    changes = settings(best)
    fix = " and ".join(f"channel.{key}: {_one_or_each(values)}" for key, values in changes.items())
    if "direction" in changes:
        fix += ". That takes conjugate transposes; if a matrix is plainly transposed, name its axes in channel.axes"
    open_links = [
        variable.link
        for place, variable in enumerate(headers.variables)
        if any(one[place].meaning != best[place].meaning and not one[place].far_fetched for one in choices)
    ]
    if open_links:
        fix += f". The shape of {' and '.join(open_links)} fits in another way too, so check that in the file's code"
    return headers.problem(next(iter(changes), "axes"), f"fit the arrays only when read another way: set {fix}")


def _one_or_each(values: dict[str, str]) -> str:
    if len(set(values.values())) == 1:
        return next(iter(values.values()))
    return "{" + ", ".join(f"{link}: {value}" for link, value in values.items()) + "}"


def _wrong_shape(headers: Headers, variable: Variable, counts: set[int]) -> Problem:
    nodes = node_axes(variable.link, direction := headers.direction(variable) or "uplink")
    key, start = f"channel.axes.{variable.link}", f"has the shape {variable.shape}"
    if namings := list(_namings(headers, variable, counts)):
        fix = f"name them, as in {key}: [{', '.join(namings[0])}]"
        if further := [name for name in namings[0] if name in _FURTHER_AXES]:
            fix += f", and choose with channel.pick: {{{', '.join(f'{name}: 0' for name in further)}}}"
        if len(namings) > 1:
            fix += ". The sizes allow another order too, so check it in the file's code"
        return variable.problem(key, f"{start}, whose axes are not those of a stack of matrices: {fix}")
    matrix = ", ".join(str(headers.sizes[node]) for node in nodes)
    stack = f"({matrix}, S)" if headers.realisation_axis(variable) == "last" else f"(S, {matrix})"
    parts = " by ".join(f"{headers.sizes[node]} {PARTS[node]}" for node in nodes)
    fix = f"change {' or '.join(f'{node}.array' for node in nodes)}, or name another variable"
    if variable.link == CASCADE:
        fix += "; an axis that joins two nodes must be parted in the order in which the file's code joined them"
    text = (
        f"{start}, but the {direction} {'cascade' if variable.link == CASCADE else 'matrix'} of {parts} needs {stack}"
    )
    return variable.problem(variable.keys.source_key, f"{text} for S realisations, or ({matrix}): {fix}")


def _namings(headers: Headers, variable: Variable, counts: set[int]) -> Iterator[list[str]]:
    """Names for the axes under which the nodes have their sizes, the likeliest first."""
    shape = variable.shape
    nodes = [node for node in NODES[variable.link] if headers.sizes[node] > 1]
    if len(shape) > len(nodes) + len(_FURTHER_AXES):
        return
    for places in permutations(range(len(shape)), len(nodes)):
        if any(shape[place] != headers.sizes[node] for place, node in zip(places, nodes, strict=True)):
            continue
        named = dict(zip(places, nodes, strict=True))
        rest = [place for place in range(len(shape)) if place not in named]
        if not variable.numbers.is_complex and (pairs := [place for place in rest if shape[place] == 2]):
            named[pairs[-1]] = COMPLEX
            rest.remove(pairs[-1])
        if headers.realisation_axis(variable) == "last":
            rest.reverse()
        for place in [place for place in rest if shape[place] in counts] or rest or [-1]:
            further = dict(zip(sorted(set(rest) - {place}), _FURTHER_AXES, strict=False))
            yield [(named | further).get(k, REALISATION) for k in range(len(shape))]


def _squarest(size: int) -> list[int]:
    rows = next(rows for rows in range(min(math.isqrt(size), 4096), 0, -1) if size % rows == 0)
    return [rows, size // rows]

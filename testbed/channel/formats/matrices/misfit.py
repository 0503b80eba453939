"""Why a channel's shapes do not fit the scenario, and which keys make them fit."""

from collections.abc import Iterator
from itertools import islice, permutations, product
from typing import NamedTuple

from testbed.base.errors import Problem
from testbed.channel.formats.matrices.advice import (
    antennas_or_users,
    array_of,
    as_list,
    elements_or_direct_link,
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
from testbed.channel.formats.matrices.layouts import CASCADE, NODES, End
from testbed.channel.formats.matrices.orientation import Choice, Headers, agree
from testbed.phy.timing import Direction

_FURTHER_AXES = ("user", "subcarrier", "time", "other")
_MAX_NAMINGS_SHOWN = 4


class OtherArrays(NamedTuple):
    """The arrays that the shapes agree on, where they are not the scenario's."""

    sizes: dict[str, int]
    user_keys: list[str]
    """The settings under which the UE's axis is one of users."""
    open_links: list[str]
    """The links that fit those arrays in another order too."""


def misfit(headers: Headers) -> list[Problem]:
    """The likeliest reason why the keys allow no reading."""
    key = "path" if headers.keys.one_file else headers.variables[0].keys.source_key.rpartition(".")[0]
    cells = [str(variable) for variable in headers.variables if variable.numbers.cell_axes]
    for variable in headers.variables:
        if cells.count(str(variable)) > 1:
            return [variable.problem("variables", f"is a cell array, named for several links: {_one_cell(variable)}")]
    choices = _agreeing(headers.readings)
    if choices:
        return [_other_keys(headers, choices)]
    for end in ENDS:
        if headers.keys.complex_axis is None and _agreeing(headers.readings_with(headers.sizes, end)):
            text = f"are real, and fit if their {end} axis holds the real and the imaginary part"
            return [headers.problem("complex_axis", f"{text}: set channel.complex_axis: {end}")]
    if all(headers.readings):
        *others, last = (str(options[0].realisations) for options in headers.readings)
        fix = "give them as many each, or one that all blocks share; name an axis of users in channel.axes"
        return [headers.problem(key, f"hold {', '.join(others)} and {last} realisations: {fix}")]
    length = _other_cascade_length(headers)
    if length and _agreeing(headers.readings_with({**headers.sizes, "irs": length}, headers.keys.complex_axis)):
        return [headers.problem(key, _for_other_arrays(headers, OtherArrays({"irs": length}, [], [])))]
    other = other_arrays(headers)
    if other.sizes:
        return [headers.problem(key, _for_other_arrays(headers, other))]
    counts = {one.realisations for options in headers.readings for one in options} - {1}
    unfit = [one for one, options in zip(headers.variables, headers.readings, strict=True) if not options]
    return [_wrong_shape(headers, variable, counts) for variable in unfit]


def other_arrays(headers: Headers) -> OtherArrays:
    """The arrays that the file seems made for. It has no sizes if the shapes do not agree on any."""
    variables = headers.variables
    candidates = []
    # A lone cascade with one axis too few could be anything.
    if len(variables) > 1:
        for end, directions in product(ENDS, product(DIRECTIONS, repeat=len(variables))):
            choice = [_as_stack(headers, one, way, end) for one, way in zip(variables, directions, strict=True)]
            sizes = _shared_sizes(choice)
            if sizes:
                against_keys = sum(
                    headers.direction(one) not in (None, way) or headers.realisation_axis(one) not in (None, end)
                    for one, way in zip(variables, directions, strict=True)
                )
                wrong = {node: size for node, size in sizes.items() if size != headers.sizes[node]}
                candidates.append(_Candidate(against_keys, len(set(directions)), wrong, tuple(choice)))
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
    return OtherArrays(best.sizes, user_keys, _open_links(headers, best.choice, rivals))


class _Candidate(NamedTuple):
    against_keys: int
    directions: int
    sizes: dict[str, int]
    choice: Choice


def _agreeing(readings: list[list[Reading]]) -> list[Choice]:
    return [choice for choice in product(*readings) if agree(choice)]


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
    cell_names = [REALISATION] if cell_axes == 1 and REALISATION not in axes else _FURTHER_AXES[::-1][:cell_axes]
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


def _other_cascade_length(headers: Headers) -> int | None:
    """The length of the cascade's axis of elements if `direct_in_cascade` is wrongly given, or wrongly left out."""
    if headers.variables[-1].link != CASCADE:
        return None
    return headers.sizes["irs"] + (-1 if headers.keys.direct_in_cascade else 1)


def _for_other_arrays(headers: Headers, other: OtherArrays) -> str:
    """The sizes that differ, and each thing that they may mean."""
    found, arrays, readings = [], [], []
    for node, size in other.sizes.items():
        wanted = str(headers.sizes[node])
        if node == "irs" and headers.keys.direct_in_cascade:
            wanted = f"{headers.keys.elements(headers.sizes[node])} and the direct link"
        found.append(f"{size} {PARTS[node]}, not {wanted}")
        if node == "ue" and size > 1:
            advice = antennas_or_users(size, headers.sizes, other.user_keys)
            readings.append((node, advice + _check_too(other.open_links)))
        elif node == "irs" and headers.variables[-1].link == CASCADE:
            readings.append((node, elements_or_direct_link(size, headers.sizes, headers.keys)))
        else:
            arrays.append(array_of(node, size))
    fixes = [f"set {' and '.join(arrays)} to the shape that the file was made for"] if arrays else []
    for node, advice in readings:
        fixes.append(f"As for the {PARTS[node]}, {advice}" if fixes else advice)
    return f"are for {' and '.join(found)}: {'. '.join(fixes)}"


def _open_links(headers: Headers, best: Choice, choices: list[Choice]) -> list[str]:
    """The links that another of the choices reads in another way."""
    return [
        variable.link
        for place, variable in enumerate(headers.variables)
        if any(one[place].meaning != best[place].meaning and not one[place].far_fetched for one in choices)
    ]


def _check_too(links: list[str]) -> str:
    if not links:
        return ""
    return f". The shape of {' and '.join(links)} fits in another way too, so check that in the file's code"


def _one_cell(variable: Variable) -> str:
    return f'if each cell is a link, name one, as in channel.variables.{variable.link}: "{variable.name}{{1}}"'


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
    fix += _check_too(_open_links(headers, best, choices))
    return headers.problem(next(iter(changes), "axes"), f"fit the arrays only when read another way: set {fix}")


def _one_or_each(values: dict[str, str]) -> str:
    if len(set(values.values())) == 1:
        return next(iter(values.values()))
    return "{" + ", ".join(f"{link}: {value}" for link, value in values.items()) + "}"


def _wrong_shape(headers: Headers, variable: Variable, counts: set[int]) -> Problem:
    direction = headers.direction(variable) or "uplink"
    nodes = node_axes(variable.link, direction)
    start = f"has the shape {variable.shape}"
    namings = list(islice(_namings(headers, variable, counts), _MAX_NAMINGS_SHOWN))
    if namings:
        fix = _name_the_axes(headers, variable, namings)
        return variable.problem("axes", f"{start}, whose axes are not those of a stack of matrices: {fix}")
    matrix = ", ".join(str(headers.sizes[node]) for node in nodes)
    stack = f"({matrix}, S)" if headers.realisation_axis(variable) == "last" else f"(S, {matrix})"
    parts = " by ".join(f"{headers.sizes[node]} {PARTS[node]}" for node in nodes)
    fix = f"change {' or '.join(f'{node}.array' for node in nodes)}, or name another variable"
    if variable.link == CASCADE:
        fix += "; an axis that joins two nodes must be parted in the order in which the file's code joined them"
        length = _other_cascade_length(headers)
        if length and length in variable.shape:
            fix += f". As for its axis of {length}, {elements_or_direct_link(length, headers.sizes, headers.keys)}"
    if variable.numbers.cell_axes:
        fix += f"; {_one_cell(variable)}"
    text = (
        f"{start}, but the {direction} {'cascade' if variable.link == CASCADE else 'matrix'} of {parts} needs {stack}"
    )
    return variable.problem(variable.keys.source_key, f"{text} for S realisations, or ({matrix}): {fix}")


def _name_the_axes(headers: Headers, variable: Variable, namings: list[list[str]]) -> str:
    """The likeliest names, under each thing that a further axis may be, and then the other orders."""
    key = f"channel.axes.{variable.link}"
    axes, *others = namings
    lengths = dict(zip(axes, variable.shape, strict=True))
    further = [name for name in axes if name in _FURTHER_AXES and lengths[name] > 1]
    fix = f"name them, as in {key}: {as_list(axes)}"
    if further:
        picks = " and ".join(f"channel.pick.{name}: 0" for name in further)
        name = further[-1]
        paths = [f"{key}: {as_list(renamed(axes, name, 'path'))}", "channel.sum: [path]"]
        paths += [f"channel.pick.{other}: 0" for other in further[:-1]]
        fix = (
            f"if its axis of {lengths[name]} holds separate channels, such as users' or subcarriers', set {key}: "
            f"{as_list(axes)} and {picks}; if it holds paths or taps that add up, set {' and '.join(paths)}"
        )
        if "ue" in NODES[variable.link] and headers.sizes["ue"] == 1:
            fix += f"; if it holds the antennas of one UE, set {array_of('ue', lengths[name])}"
    if others:
        fix += f". The sizes allow {' and '.join(map(as_list, others))} too, so check the order in the file's code"
    return fix


def _namings(headers: Headers, variable: Variable, counts: set[int]) -> Iterator[list[str]]:
    """Names for the axes under which the nodes have their sizes, the likeliest first."""
    shape = variable.shape
    nodes = [node for node in NODES[variable.link] if headers.sizes[node] > 1]
    usual_end = "last" if variable.numbers.from_matlab and not variable.numbers.cell_axes else "first"
    # All users share the link between the surface and the BS.
    names = _FURTHER_AXES[1:] if variable.link == "ib" else _FURTHER_AXES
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
        if (headers.realisation_axis(variable) or usual_end) == "last":
            rest.reverse()
        for place in [place for place in rest if shape[place] in counts] or rest or [-1]:
            further = dict(zip(sorted(set(rest) - {place}), names, strict=False))
            yield [(named | further).get(k, REALISATION) for k in range(len(shape))]

"""Why a channel's shapes do not fit the scenario, and which keys make them fit."""

from collections.abc import Iterable, Iterator
from itertools import islice, permutations, product

from testbed.base import limits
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
    ENDS,
    PARTS,
    REALISATION,
    Reading,
    Variable,
    node_axes,
)
from testbed.channel.formats.matrices.further import SUBCARRIER, USER, USUAL_NAMES
from testbed.channel.formats.matrices.layouts import CASCADE, NODES
from testbed.channel.formats.matrices.orientation import Choice, Headers, agree
from testbed.channel.formats.matrices.other_arrays import OtherArrays, other_arrays
from testbed.channel.formats.reverse import ASK_FOR_REVERSE

_MAX_NAMINGS_SHOWN = 4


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


def _agreeing(readings: list[list[Reading]]) -> list[Choice]:
    return [choice for choice in product(*readings) if agree(choice)]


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
            advice = antennas_or_users(size, headers.sizes, headers.keys, other.user_keys)
            readings.append((node, advice + _check_too(other.open_links)))
        elif node == "irs" and headers.variables[-1].link == CASCADE:
            readings.append((node, elements_or_direct_link(size, headers.sizes, headers.keys)))
        else:
            arrays.append(array_of(node, size))
    fixes = [f"set {' and '.join(arrays)} to the shape that the file was made for"] if arrays else []
    for node, advice in readings:
        fixes.append(f"As for the {PARTS[node]}, {advice}" if fixes else advice)
    return f"are for {' and '.join(found)}: {'. '.join(fixes)}"


def _check_too(links: list[str]) -> str:
    if not links:
        return ""
    return f". The shape of {' and '.join(links)} fits in another way too, so check that in the file's code"


def _one_cell(variable: Variable) -> str:
    return f'if each cell is a link, name one, as in channel.variables.{variable.link}: "{variable.name}{{1}}"'


def _other_keys(headers: Headers, choices: list[Choice]) -> Problem:
    """The directions and axes that would fit, with the fewest differences between the links."""

    def oddness(choice: Choice) -> tuple[int, ...]:
        far_fetched = sum(one.far_fetched for one in choice)
        squeezed = sum(not one.whole for one in choice)
        directions = {one.direction for one in choice}
        ends = {one.realisation_axis for one in choice} - {None}
        return far_fetched, squeezed, len(directions) + len(ends), len(_changes(headers, choice))

    best = min(choices, key=oddness)
    changes = _changes(headers, best)
    fix = " and ".join(f"channel.{key}: {_one_or_each(values)}" for key, values in changes.items())
    if len({reading.direction for reading in best}) > 1 and headers.keys.reverse is None:
        fix += f", and {ASK_FOR_REVERSE}"
    elif "direction" in changes and headers.keys.reverse != "transpose":
        fix += ". That takes conjugate transposes; if a matrix is plainly transposed, name its axes in channel.axes"
    fix += _check_too(headers.open_links(best, choices))
    return headers.problem(next(iter(changes), "axes"), f"fit the arrays only when read another way: set {fix}")


def _changes(headers: Headers, choice: Choice) -> dict[str, dict[str, str]]:
    """For each key that has to change to allow this choice, its value for each link."""
    changes = {}
    for key in ("direction", "realisation_axis"):
        needed, given = {}, {}
        for variable, reading in zip(headers.variables, choice, strict=True):
            if getattr(reading, key):
                needed[variable.link] = getattr(reading, key)
                given[variable.link] = getattr(headers, key)(variable)
        left_out = {value for link, value in needed.items() if given[link] is None}
        if len(left_out) > 1 or any(given[link] not in (None, value) for link, value in needed.items()):
            changes[key] = needed
    return changes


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
    kind = "cascade" if variable.link == CASCADE else "matrix"
    text = f"{start}, but the {direction} {kind} of {parts} needs {stack}"
    return variable.problem(variable.keys.source_key, f"{text} for S realisations, or ({matrix}): {fix}")


def _name_the_axes(headers: Headers, variable: Variable, namings: list[list[str]]) -> str:
    """The likeliest names, under each thing that a further axis may be, and then the other orders."""
    key = f"channel.axes.{variable.link}"
    axes, *others = _band_first(namings, variable.shape) if headers.keys.further.subbands else namings
    lengths = dict(zip(axes, variable.shape, strict=True))
    further = [name for name in axes if name in USUAL_NAMES and lengths[name] > 1]
    fix = f"name them, as in {key}: {as_list(axes)}"
    if further:
        picks = " and ".join(f"channel.pick.{name}: 0" for name in further)
        name = further[-1]
        paths = [f"{key}: {as_list(renamed(axes, name, 'path'))}", "channel.sum: [path]"]
        paths += [f"channel.pick.{other}: 0" for other in further[:-1]]
        fix = (
            f"if its axis of {lengths[name]} holds separate channels, such as users' or subcarriers', set {key}: "
            f"{as_list(axes)} and {picks}; if it holds {headers.keys.further.parts_that_add} that add up, set "
            f"{' and '.join(paths)}"
        )
        for band in _possible_bands(headers, lengths, further):
            fix += f"; {_as_band(headers, key, lengths, further, band)}"
        fix += headers.keys.further.taps_on_band
        if USER in further and lengths[USER] <= limits.UES:
            kept = (USER, SUBCARRIER) if headers.keys.further.subbands else (USER,)
            settings = [f"{key}: {as_list(axes)}", f"ue.count: {lengths[USER]}"]
            settings += [f"channel.pick.{other}: 0" for other in further if other not in kept]
            fix += f"; if its axis of {lengths[USER]} holds users who are all served, set {' and '.join(settings)}"
        if "ue" in NODES[variable.link] and headers.sizes["ue"] == 1:
            fix += f"; if it holds the antennas of one UE, set {array_of('ue', lengths[name])}"
    if others:
        fix += f". The sizes allow {' and '.join(map(as_list, others))} too, so check the order in the file's code"
    return fix


def _band_first(namings: list[list[str]], shape: tuple[int, ...]) -> list[list[str]]:
    """On a band, names that leave one subcarrier and many realisations come after their reverse."""
    lengths = dict(zip(namings[0], shape, strict=True))
    if lengths.get(SUBCARRIER) != 1 or lengths[REALISATION] == 1:
        return namings
    swapped = _as_subcarriers(namings[0], REALISATION)
    return [swapped, *(axes for axes in namings if axes != swapped)]


def _as_subcarriers(axes: Iterable[str], name: str) -> list[str]:
    """The same axes, where `name` and the subcarriers have changed places."""
    swapped = {name: SUBCARRIER, SUBCARRIER: name}
    return [swapped.get(axis, axis) for axis in axes]


def _possible_bands(headers: Headers, lengths: dict[str, int], further: list[str]) -> list[str]:
    """The axes that may span a band. On one, that of the realisations may, and one that is too short comes last."""
    names = [SUBCARRIER if SUBCARRIER in further else further[-1]]
    subbands = headers.keys.further.subbands
    if not subbands or lengths[REALISATION] == 1:
        return names
    return sorted([*names, REALISATION], key=lambda name: lengths[name] < subbands)


def _as_band(headers: Headers, key: str, lengths: dict[str, int], further: list[str], name: str) -> str:
    """The keys that make the axis `name` the band."""
    settings = [f"{key}: {as_list(_as_subcarriers(lengths, name))}"]
    served = [USER] if lengths.get(USER) == headers.keys.further.ue_count else []
    settings += [f"channel.pick.{other}: 0" for other in further if other not in (name, SUBCARRIER, *served)]
    settings += headers.keys.further.band_settings(lengths[name])
    return f"if its axis of {lengths[name]} spans a band, set {' and '.join(settings)}"


def _namings(headers: Headers, variable: Variable, counts: set[int]) -> Iterator[list[str]]:
    """Names for the axes under which the nodes have their sizes, the likeliest first."""
    shape = variable.shape
    nodes = [node for node in NODES[variable.link] if headers.sizes[node] > 1]
    usual_end = "last" if variable.numbers.from_matlab and not variable.numbers.cell_axes else "first"
    # All users share the link between the surface and the BS.
    names = USUAL_NAMES[1:] if variable.link == "ib" else USUAL_NAMES
    if len(shape) > len(nodes) + len(USUAL_NAMES):
        return
    for places in permutations(range(len(shape)), len(nodes)):
        if any(shape[place] != headers.sizes[node] for place, node in zip(places, nodes, strict=True)):
            continue
        named = dict(zip(places, nodes, strict=True))
        rest = [place for place in range(len(shape)) if place not in named]
        pairs = [place for place in rest if shape[place] == 2]
        if pairs and not variable.numbers.is_complex:
            named[pairs[-1]] = COMPLEX
            rest.remove(pairs[-1])
        if (headers.realisation_axis(variable) or usual_end) == "last":
            rest.reverse()
        like_other_links = [place for place in rest if shape[place] in counts]
        if not rest:
            yield [named[k] for k in range(len(shape))]
        for place in like_other_links or rest:
            further = dict(zip(sorted(set(rest) - {place}), names, strict=False))
            yield [(named | further).get(k, REALISATION) for k in range(len(shape))]

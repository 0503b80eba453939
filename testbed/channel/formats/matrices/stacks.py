"""Reading a channel's matrices, and checking their values against what the keys and the shapes said."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from testbed.base.errors import InputError, Problem
from testbed.channel.formats.matrices.advice import antennas_or_users, array_of, as_list
from testbed.channel.formats.matrices.axes import COMPLEX, ENDS, PARTS, REALISATION, Reading, Variable
from testbed.channel.formats.matrices.cascade import direct_link_as_element, factorise, split_direct_link
from testbed.channel.formats.matrices.containers import find_variables
from testbed.channel.formats.matrices.further import IF_TAPS
from testbed.channel.formats.matrices.layouts import CASCADE, FileKeys
from testbed.channel.formats.matrices.misfit import misfit
from testbed.channel.formats.matrices.orientation import Choice, Headers
from testbed.channel.formats.matrices.other_arrays import other_arrays
from testbed.channel.formats.matrices.unnamed_links import unnamed_links
from testbed.channel.formats.matrices.users import shared_by_users, without_users
from testbed.channel.formats.reverse import check_reverse, conjugated_links
from testbed.channel.realisation import Realisation
from testbed.files.opening import blaming
from testbed.files.parts import Part, shape_of
from testbed.files.variables import MAX_ENTRIES, FileFault
from testbed.phy.arrays import PlanarArray
from testbed.phy.types import Complex

MAX_MAGNITUDE = 1e30
"""Products of larger gains could overflow."""


@dataclass(frozen=True, eq=False)
class Stacks:
    """Uplink matrices h_ub (S, N, M), h_ib (S, N, L) and h_ui (S, L, M). A stack of one serves every block.

    A link that varies across a band has an axis of its F subbands after the first. With several UEs, an axis
    of them comes before that, of length 1 in a link that they share, and entry s U + u is UE u's realisation s.
    """

    h_ub: Complex
    h_ib: Complex
    h_ui: Complex
    cascade_only: bool = False
    warnings: tuple[Problem, ...] = ()
    assumptions: tuple[Problem, ...] = ()
    ue_count: int = 1
    folded_advice: str | None = None
    """What to do if neighbouring subbands have little in common. None if no axis gives the band."""
    line_of_sight: Complex | None = None
    """The known part of h_ib, as a stack like it."""

    def __len__(self) -> int:
        return self.ue_count * max(len(self.h_ub), len(self.h_ib), len(self.h_ui))

    def __getitem__(self, entry: int) -> Realisation:
        """Copies, so that the points of a sweep can share the stacks."""
        number, ue = divmod(range(len(self))[entry], self.ue_count)

        def own(stack: Complex) -> Complex:
            link = stack[number % len(stack)]
            return (link[ue % len(link)] if self.ue_count > 1 else link).copy()

        sighted = None if self.line_of_sight is None else own(self.line_of_sight)
        links = map(own, (self.h_ub, self.h_ib, self.h_ui))
        return Realisation(*links, cascade_only=self.cascade_only, model_line_of_sight=sighted)


def read_stacks(keys: FileKeys, bs: PlanarArray, ue: PlanarArray, irs: PlanarArray) -> Stacks:
    """The uplink matrices. No array is read until all the headers fit the arrays and the limit."""
    sizes = {"bs": bs.size, "ue": ue.size, "irs": irs.size + 1 if keys.direct_in_cascade else irs.size}
    stacks: dict[str, Complex] = {}
    warnings: list[Problem] = []
    with ExitStack() as files:
        variables = find_variables(keys, files)
        _check_keys_are_used(variables, keys)
        headers = Headers(variables, keys, sizes)
        problems = list(unnamed_links(headers))
        if problems:
            raise InputError(*problems)
        choice = headers.choose()
        if choice is None:
            raise InputError(*misfit(headers))
        problems = list(without_users(headers, choice))
        if problems:
            raise InputError(*problems)
        directions = {variable.link: reading.direction for variable, reading in zip(variables, choice, strict=True)}
        warnings += check_reverse(directions, keys.reverse)
        conjugated = conjugated_links(directions, keys.reverse)
        _check_entries(headers, choice)
        for place, (variable, reading) in enumerate(zip(variables, choice, strict=True)):
            stack = _read_stack(variable, reading, headers)
            if variable.link in conjugated:
                stack = stack.conj()
            stacks[variable.link] = shared_by_users(stack, variable) if variable.link == "ib" else stack
            if stack.any():
                warnings += headers.doubts(place, choice)
            warnings += _real_numbers(variable, reading, stack, keys)
    h_ub = stacks.get("ub", np.zeros((1, 1, 1, bs.size, ue.size), np.complex128))
    if CASCADE in stacks:
        cascade = stacks[CASCADE]
        if keys.direct_in_cascade:
            h_ub, cascade = split_direct_link(cascade, keys.direct_in_cascade, stacks.get("ub"), variables[-1])
        else:
            warnings += direct_link_as_element(cascade, h_ub, variables[-1])
        stacks["ib"], stacks["ui"] = factorise(cascade, variables[-1])
    warnings += _antennas_as_realisations(headers, choice)
    counts = _subcarrier_counts(headers, choice)
    assumptions = (*_assumptions(headers, choice, conjugated), *_band_assumption(counts))
    folded_advice = keys.further.folded_advice(min(counts)) if counts else None
    ue_count = keys.further.ue_count
    h_ub, h_ib, h_ui = (_squeezed(stack, ue_count) for stack in (h_ub, stacks["ib"], stacks["ui"]))
    return Stacks(h_ub, h_ib, h_ui, CASCADE in stacks, tuple(warnings), assumptions, ue_count, folded_advice)


def _squeezed(stack: Complex, ue_count: int) -> Complex:
    """A stack (S, U, F, rows, columns), without the axis of one subband, or that of a UE that is alone."""
    if stack.shape[2] == 1:
        stack = stack[:, :, 0]
    return stack[:, 0] if ue_count == 1 else stack


def _read_stack(variable: Variable, reading: Reading, headers: Headers) -> Complex:
    further = headers.keys.further
    with blaming(str(variable), variable.keys.source_key), np.errstate(all="ignore"):
        part = further.part(reading.axes, reading.shape)
        values = np.asarray(variable.numbers.read(part))
        _check_values(values, part, variable.numbers.from_matlab)
        return reading.to_stack(further.reduce(values, reading.axes), variable.link, headers.sizes)


def _check_entries(headers: Headers, choice: Choice) -> None:
    entries = 0
    for variable, reading in zip(headers.variables, choice, strict=True):
        used = shape_of(headers.keys.further.part(reading.axes, reading.shape), reading.shape)
        entries += math.prod(variable.shape if variable.numbers.cell_axes else used)
    if entries > MAX_ENTRIES:
        text = f"hold {entries:,} entries, over the limit of {MAX_ENTRIES:,}: save fewer realisations in each file"
        raise InputError(headers.problem(headers.variables[0].keys.source_key, text))


def _check_keys_are_used(variables: Sequence[Variable], keys: FileKeys) -> None:
    further = {name for one in variables for name in one.keys.axes} - {REALISATION, COMPLEX, *PARTS}
    for name, key in keys.further.key_of_each().items():
        if name not in further:
            fix = "name it in channel.axes, as in {ub: [realisation, user, bs, ue]}, or remove this key"
            raise InputError(Problem(f"no link has a further axis called {name}: {fix}", key=key))
    if keys.complex_axis in ENDS and all(one.complex_place(keys.complex_axis) is None for one in variables):
        text = f"is not real with a {keys.complex_axis} axis of length 2, and nor is another link: remove this key"
        raise InputError(variables[-1].problem("channel.complex_axis", f"{variables[-1].shape} {text}"))


def _check_values(values: NDArray[Any], part: Part, matlab: bool) -> None:
    bad = ~(np.abs(values) <= np.float64(MAX_MAGNITUDE)) | ~np.isfinite(values)
    if not bad.any():
        return
    place = np.unravel_index(bad.argmax(), bad.shape)
    value = values[place]
    what = f"a gain over {MAX_MAGNITUDE:g}"
    if not np.isfinite(value):
        what = "NaN" if np.isnan(value) else "infinity"
    in_file = [part[axis][i] if axis in part else int(i) for axis, i in enumerate(place)]
    index = tuple(i + 1 for i in in_file) if matlab else in_file
    raise FileFault(
        f"holds {what} at {index} ({bad.sum():,} of its {bad.size:,} "
        "entries cannot be used): write 0 for a blocked path, or leave the realisation out"
    )


def _real_numbers(variable: Variable, reading: Reading, stack: Complex, keys: FileKeys) -> Iterator[Problem]:
    """A channel has phases. Only a constant, such as zeros or a line of sight at broadside, is real by nature."""
    if keys.complex_axis == "none" or stack.imag.any() or (stack == stack.flat[0]).all():
        return
    fix = f"name both parts, as in channel.variables.{variable.link}: [H_real, H_imag]"
    for end in ENDS:
        place = variable.complex_place(end)
        if place is not None:
            taken = f"which is now read as 2 {PARTS.get(reading.axes[place], 'realisations')}"
            fix = f"if its {end} axis, {taken}, holds the two parts, set channel.complex_axis: {end}"
    text = (
        f"has no imaginary part, which a channel has: {fix}. If it is meant to be real, set channel.complex_axis: none"
    )
    yield variable.problem("channel.complex_axis", text)


def _antennas_as_realisations(headers: Headers, choice: Choice) -> Iterator[Problem]:
    """Squeezed stacks can look like one realisation of a larger array."""
    pairs = list(zip(headers.variables, choice, strict=True))
    stacked = [(variable, one) for variable, one in pairs if one.realisations > 1]
    if not stacked or any(one.whole or headers.realisation_axis(variable) for variable, one in stacked):
        return
    other = other_arrays(headers)
    reading = stacked[0][1]
    for node, size in other.sizes.items():
        fix = f"if they are realisations, set channel.realisation_axis: {reading.realisation_axis}; "
        if node == "ue" and size > 1:
            fix += antennas_or_users(size, headers.sizes, headers.keys, other.user_keys)
        else:
            fix += f"if they are {PARTS[node]}, set {array_of(node, size)}"
        text = f"are read as {reading.realisations} realisations, but fit one with {size} {PARTS[node]} too"
        yield headers.problem("realisation_axis", f"{text}: {fix}")


def _subcarrier_counts(headers: Headers, choice: Choice) -> list[int]:
    """The distinct lengths of the axes that give the band."""
    axes = [axis for reading in choice for axis in zip(reading.axes, reading.shape, strict=True)]
    return list(dict.fromkeys(size for name, size in axes if headers.keys.further.is_band(name, size)))


def _band_assumption(counts: list[int]) -> Iterator[Problem]:
    """A file does not hold its frequencies."""
    if counts:
        listed = " and ".join(f"{count:,}" for count in counts)
        text = f"the channel's {listed} subcarriers rise evenly across the whole band"
        yield Problem(f"{text}, and each subband takes the one nearest its centre; {IF_TAPS}", key="ofdm")


def _assumptions(headers: Headers, choice: Choice, conjugated: set[str]) -> Iterator[Problem]:
    """What no key said, and the file has nothing against."""
    for variable, reading in zip(headers.variables, choice, strict=True):
        if not variable.keys.direction:
            effect = ", and so conjugated" if variable.link in conjugated else ""
            yield variable.problem("direction", f"is read as {as_list(reading.axes)}, {reading.direction}{effect}")

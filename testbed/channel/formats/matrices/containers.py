"""Finding each link's variable in the files of a channel."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from testbed.base.errors import InputError, Problem
from testbed.channel.formats.matrices.advice import without_direct_link
from testbed.channel.formats.matrices.axes import Variable
from testbed.channel.formats.matrices.layouts import CASCADE, LAYOUTS, FileKeys, LinkKeys
from testbed.channel.realisation import LINKS
from testbed.files.npz import UNNAMED
from testbed.files.opening import blaming, opened
from testbed.files.parts import WHOLE, Part, taken
from testbed.files.variables import FileFault, Index, Missing, Numbers, find


def find_variables(keys: FileKeys, files: ExitStack) -> list[Variable]:
    """Each link's variable, of which only the header has been read. `files` keeps the files open."""
    indexes: dict[Path, Index] = {}
    for link in keys.links:
        path = link.source
        if isinstance(path, Path) and path not in indexes:
            with blaming(str(path), link.source_key):
                indexes[path] = files.enter_context(opened(path, ", or use `model: rays` for a path list"))
    if keys.one_file:
        ((path, index),) = indexes.items()
        keys = replace(keys, links=_links_of_one_file(path, index, keys))
    variables, problems = [], []
    for link in keys.links:
        if isinstance(link.source, Path):
            try:
                variables.append(_variable(link, link.source, indexes[link.source], keys))
            except InputError as error:
                problems += error.problems
        else:
            values = link.source.values
            numbers = Numbers(values.shape, partial(taken, values), values.dtype.kind == "c")
            variables.append(Variable(link, link.source_key, None, numbers))
    if problems:
        raise InputError(*problems)
    return variables


def _links_of_one_file(path: Path, index: Index, keys: FileKeys) -> tuple[LinkKeys, ...]:
    """The links to look for in a file that holds them all."""
    if UNNAMED in index:
        fix = "give each link its file, as in path: {ub: ub.npy, ib: ib.npy, ui: ui.npy}"
        raise InputError(Problem(f"{path} is a .npy file, which holds one array: {fix}", key="channel.path"))
    if any(link.names or link.link == CASCADE for link in keys.links if link.link != "ub"):
        return keys.links
    usual = [keys.usual_name(link) for link in LINKS]
    if CASCADE in index and not any(name in index for name in usual[1:]):
        return (keys.links[0], keys.cascade) if keys.direct_link else (keys.cascade,)
    if not any(name in index for name in usual) and not keys.links[0].names:
        for known, (names, _) in LAYOUTS.items():
            if all(name in index for name in names):
                text = f"{path} holds {', '.join(names)}, not {', '.join(usual)}: set channel.layout: {known}"
                raise InputError(Problem(text, key="channel.layout"))
    return keys.links


def _variable(link: LinkKeys, path: Path, index: Index, keys: FileKeys) -> Variable:
    key = f"channel.variables.{link.link}"
    names = link.names or (keys.usual_name(link.link),)
    if UNNAMED in index and link.names:
        raise InputError(Problem(f"{path} is a .npy file, whose one array has no name: remove this key", key=key))
    if not link.names and not keys.one_file and len(index) == 1:
        names = tuple(index)
    parts = []
    for name in names:
        with blaming(f"{name} in {path}" if name else str(path), key if name else link.source_key):
            try:
                parts.append(find(index, name))
            except Missing as fault:
                raise FileFault(f"{fault}: give its name as {key}{_if_absent(link.link, keys)}") from None
    with blaming(f"{' and '.join(names)} in {path}", key):
        return Variable(link, " + j ".join(names), path, parts[0] if len(parts) == 1 else _joined(*parts))


def _if_absent(link: str, keys: FileKeys) -> str:
    """What else a variable's absence may mean."""
    if link == CASCADE:
        return ""
    if link != "ub":
        return ", or if the file has only the cascade, name that alone as channel.variables.cascade"
    if keys.direct_in_cascade:
        return ", or remove this key, as the cascade holds the direct link"
    return f", or {without_direct_link(keys.links[-1].link == CASCADE)}"


def _joined(real: Numbers, imaginary: Numbers) -> Numbers:
    if real.is_complex or imaginary.is_complex:
        raise FileFault("are not both real, so they are not a real and an imaginary part: name the complex one alone")
    if (real.shape, real.cell_axes) != (imaginary.shape, imaginary.cell_axes):
        raise FileFault(f"have the shapes {real.shape} and {imaginary.shape}: name two parts of one array")

    def read(part: Part = WHOLE) -> NDArray[Any]:
        values = real.read(part).astype(np.complex128)
        values.imag = imaginary.read(part)
        return values

    return replace(real, read=read, is_complex=True)

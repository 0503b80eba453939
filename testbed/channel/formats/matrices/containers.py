"""Opening the files of a channel, whose format is told by their first bytes, and finding each link's variable."""

import stat
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from testbed.base.errors import InputError, Problem
from testbed.channel.formats.files.mat5 import HEADER_BYTES, open_mat5
from testbed.channel.formats.files.mat73 import open_mat73
from testbed.channel.formats.files.npz import UNNAMED, open_npy, open_npz
from testbed.channel.formats.files.parts import WHOLE, Part, taken
from testbed.channel.formats.files.variables import FileFault, Index, Missing, Numbers, damaged, find
from testbed.channel.formats.foreign import foreign_format
from testbed.channel.formats.matrices.advice import without_direct_link
from testbed.channel.formats.matrices.axes import Variable
from testbed.channel.formats.matrices.layouts import CASCADE, LAYOUTS, FileKeys, LinkKeys
from testbed.channel.realisation import LINKS

_HDF5 = b"\x89HDF"


def find_variables(keys: FileKeys, files: ExitStack) -> list[Variable]:
    """Each link's variable, of which only the header has been read. `files` keeps the files open."""
    indexes: dict[Path, Index] = {}
    for link in keys.links:
        path = link.source
        if isinstance(path, Path) and path not in indexes:
            with blaming(str(path), link.source_key):
                indexes[path] = files.enter_context(_opener(path)(path))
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


@contextmanager
def blaming(subject: str, key: str) -> Iterator[None]:
    """Turn whatever goes wrong into a problem of `subject`. On a damaged file, zipfile and h5py raise anything."""
    try:
        yield
    except InputError:
        raise
    except FileFault as fault:
        raise InputError(Problem(f"{subject} {fault}", key=key)) from None
    except MemoryError:
        raise InputError(Problem(f"{subject} does not fit in memory: save fewer realisations", key=key)) from None
    except Exception as error:
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(Problem(f"{subject} {damaged(detail)}", key=key)) from error


def _opener(path: Path) -> Callable[[Path], AbstractContextManager[Index]]:
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise FileFault("is not a file: name a .npz, .npy or .mat file")
        with path.open("rb") as file:
            start = file.read(516)
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise FileFault("does not exist: check the path, which is relative to the scenario file") from None
    except OSError as error:
        raise FileFault(f"cannot be read ({error.strerror}): check the path and its permissions") from None
    version = start[HEADER_BYTES - 4 : HEADER_BYTES]
    if start.startswith(b"\x93NUMPY"):
        return open_npy
    if version in (b"\x00\x01IM", b"\x01\x00MI"):
        return open_mat5
    if version == b"\x00\x02IM" or (_HDF5 in (start[:4], start[512:]) and path.suffix.lower() == ".mat"):
        return open_mat73
    foreign = foreign_format(path)
    if foreign:
        raise FileFault(foreign)
    if start.startswith(b"PK"):
        return open_npz
    if not start:
        raise FileFault("is empty: copy or save the file again")
    if start.startswith(_HDF5):
        raise FileFault(
            "is HDF5 but not a .mat file, so the order of its axes is unknown: save the arrays with numpy.savez"
        )
    if start.startswith(b"MATLAB"):
        raise FileFault("is cut short or damaged in its header: copy or save the file again")
    raise FileFault(
        "is not a .npz or .npy file, or a .mat file of version 6 or later: save it with numpy.savez or MATLAB's "
        "`save -v7`, or use `model: rays` for a path list"
    )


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

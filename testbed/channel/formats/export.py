"""Writing a model's realisations to a file that `model: file` reads back."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from testbed.base.errors import InputError, Problem
from testbed.channel.formats.matrices.axes import REALISATION
from testbed.channel.formats.matrices.further import SUBCARRIER, USER
from testbed.channel.formats.matrices.layouts import CASCADE, LAYOUTS, LayoutName
from testbed.channel.realisation import LINKS, Realisation
from testbed.channel.source import ChannelSource
from testbed.files.mat73 import require_h5py, write_mat73
from testbed.files.opening import blaming
from testbed.files.variables import MAX_ENTRIES, FileFault
from testbed.files.writing import new_file
from testbed.phy.types import Complex

Format = Literal["npz", "mat", "mat73"]

_SUFFIXES: dict[Format, str] = {"npz": ".npz", "mat": ".mat", "mat73": ".mat"}


def export_channel(
    source: ChannelSource, blocks: int, path: Path, layout: LayoutName = "native", file_format: Format | None = None
) -> dict[str, tuple[int, ...]]:
    """Write the matrices at the start of the first `blocks` blocks, and return each variable's shape.

    The format is by default that of the suffix. The file appears whole or not at all, and never replaces another.
    """
    try:
        file_format = _format(path, file_format)
        if file_format == "mat73":
            require_h5py()
        with new_file(path, _SUFFIXES[file_format]) as draft:
            names, orientation = LAYOUTS[layout]
            name_of = dict(zip(LINKS, names, strict=True)) | {CASCADE: CASCADE}
            variables = {
                name_of[link]: orientation.from_uplink(stack, link, _leading_axes(source, link))
                for link, stack in _stacks(source, blocks).items()
            }
            _write(draft, variables, file_format)
    except FileFault as fault:
        raise InputError(Problem(f"{path} {fault}")) from None
    return {name: values.shape for name, values in variables.items()}


def save_arrays(path: Path, variables: Mapping[str, Complex]) -> None:
    """Write a new file in the format of its suffix."""
    with blaming(str(path)):
        file_format = _format(path, None)
    with new_file(path) as draft:
        _write(draft, variables, file_format)


def exported_axes(source: ChannelSource, layout: LayoutName) -> dict[str, tuple[str, ...]]:
    """The names of each link's axes in the file, as `channel.axes` takes them."""
    orientation = LAYOUTS[layout][1]
    return {link: orientation.axes(link, _leading_axes(source, link)) for link in _known(source.realise(0))}


def _leading_axes(source: ChannelSource, link: str) -> tuple[str, ...]:
    axes = [REALISATION]
    if source.ue_count > 1 and link != "ib":
        axes.append(USER)
    if source.band:
        axes.append(SUBCARRIER)
    return tuple(axes)


def _format(path: Path, asked: Format | None) -> Format:
    suffix = path.suffix.lower()
    if asked is None:
        if suffix not in _SUFFIXES.values():
            raise FileFault("has no known suffix: end the name with .npz or .mat")
        return "npz" if suffix == ".npz" else "mat"
    if suffix != _SUFFIXES[asked] and suffix in _SUFFIXES.values():
        raise FileFault(f"is the wrong name for the format {asked}: end it with {_SUFFIXES[asked]}")
    return asked


def _stacks(source: ChannelSource, blocks: int) -> dict[str, Complex]:
    if not 1 <= blocks <= (source.realisations or max(blocks, 1)):
        raise FileFault(f"cannot hold {blocks} blocks: ask for 1 to {source.realisations or 'any number'}")
    matrices = _of_block(source.realise_all(0))
    most = MAX_ENTRIES // sum(h.size for h in matrices.values())
    if blocks > most:
        fix = f"set blocks to {most} or less" if most else "use smaller arrays, or fewer ofdm.subbands or UEs"
        raise FileFault(f"would hold over {MAX_ENTRIES:,} entries, the limit of one file: {fix}")
    stacks: dict[str, Complex] = {link: np.empty((blocks, *h.shape), np.complex128) for link, h in matrices.items()}
    for block in range(blocks):
        for link, matrix in _of_block(source.realise_all(block)).items():
            stacks[link][block] = matrix
    return stacks


def _of_block(channels: Sequence[Realisation]) -> dict[str, Complex]:
    """With several UEs, each link but the one that they share has a leading axis of them."""
    first, *others = map(_known, channels)
    if not others:
        return first
    return {link: h if link == "ib" else np.stack([h, *(one[link] for one in others)]) for link, h in first.items()}


def _known(channel: Realisation) -> dict[str, Complex]:
    """The three links, or the direct one and the cascade (..., N, L, M) if no more is known."""
    if channel.cascade_only:
        return {"ub": channel.h_ub, CASCADE: channel.cascade.swapaxes(-3, -2)}
    return {"ub": channel.h_ub, "ib": channel.h_ib, "ui": channel.h_ui}


def _write(path: Path, variables: Mapping[str, Complex], file_format: Format) -> None:
    if file_format == "npz":
        np.savez(path, **variables)  # type: ignore[arg-type]
    elif file_format == "mat":
        from scipy.io import savemat

        savemat(path, variables)
    else:
        write_mat73(path, variables)

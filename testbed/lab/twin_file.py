"""A recording's twin as a channel file."""

from collections.abc import Iterator
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from testbed.base.errors import InputError, Problem
from testbed.channel.formats.export import save_arrays
from testbed.channel.formats.matrices.axes import REALISATION
from testbed.channel.formats.matrices.further import SUBCARRIER, USER
from testbed.files.variables import MAX_ENTRIES
from testbed.lab.recorded import Recording, read_recording
from testbed.lab.twin import fitted_twin
from testbed.phy.types import Complex, Real

USUAL_BLOCKS = 100


class TwinFile(NamedTuple):
    """`channel` is the scenario's section that reads it."""

    channel: dict[str, Any]
    errors_db: Real
    """The error in the power of each reading that was held out, by a fit to the others."""
    notes: list[str]


def fit_file(source: Path, path: Path, blocks: int, phase_bits: int | None) -> TwinFile:
    """Write a new file that has the same room in each block, so that blocks differ only by their noise."""
    recording = read_recording(source, phase_bits)
    elements, (ues, subbands, *_) = recording.elements, recording.link_shape
    most = MAX_ENTRIES // int((elements.size + 1) * np.prod(recording.link_shape))
    if not isinstance(blocks, Integral) or not 1 <= blocks <= most:
        raise InputError(Problem(f"the file cannot hold {blocks!r} blocks: ask for 1 to {most}", str(path)))
    terms, errors_db = fitted_twin(recording, str(source))
    # A control's cascade is shared out among the elements of its tile.
    cascade = np.empty((elements.size, *recording.link_shape), dtype=complex)
    cascade[elements] = _of_rank_one(terms[1:])[:, None] / elements.shape[1]
    further = {USER: ues, SUBCARRIER: subbands}
    leading = [size for size in further.values() if size > 1]
    links = {"h_ub": terms[0], "cascade": np.moveaxis(cascade, 0, -2)}
    stacks = {name: link.reshape(*leading, *link.shape[2:]) for name, link in links.items()}
    save_arrays(path, {name: np.broadcast_to(stack, (blocks, *stack.shape)) for name, stack in stacks.items()})

    channel: dict[str, Any] = {"model": "file", "path": str(path.absolute()), "direction": "uplink"}
    if leading:
        first = [REALISATION, *(name for name, size in further.items() if size > 1)]
        channel["axes"] = {"ub": [*first, "bs", "ue"], "cascade": [*first, "bs", "irs", "ue"]}
    if "carrier_ghz" in recording.setup:
        channel["carrier_ghz"] = recording.setup["carrier_ghz"].item()
    return TwinFile(channel, errors_db, list(_notes(recording)))


def _of_rank_one(matrices: Complex) -> Complex:
    """The nearest that one element can have. Noise and tiles add more, which only matters with arrays at both ends."""
    left, values, right = np.linalg.svd(matrices, full_matrices=False)
    return values[..., :1, None] * left[..., :1] @ right[..., :1, :]


def _notes(recording: Recording) -> Iterator[str]:
    if "reflections" not in recording.setup:
        yield "the twin includes the surface's own losses, so use it with no irs.states, amplitude or tile"
    if not recording.has_phases and "pilot_dbm" not in recording.setup:
        yield "the powers are taken to be those of 0 dBm, so set pilot_power_dbm to 0 to get them back"
    if not recording.has_phases and np.prod(recording.link_shape) > 1:
        yield "powers do not tell antennas or subbands apart, so the twin is true only for schemes that read powers"
    if recording.elements.shape[1] > 1:
        yield "the elements of a tile were measured together, so keep irs.tile"

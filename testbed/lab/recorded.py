"""Reading a recording, from the bench or from a lab's own script."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from testbed.base.errors import InputError, Problem
from testbed.files.opening import blaming, opened, read_array
from testbed.files.variables import MAX_ENTRIES, FileFault
from testbed.lab.recording import RECORDING_NAME
from testbed.phy.patterns import phase_levels
from testbed.phy.types import Complex, Integer

_SETUP = ("link_shape", "pilot_dbm", "carrier_ghz", "elements", "reflections")
_LARGEST = {"f": 400, "c": 1e30}
"""Of a power in dBm, and of a channel."""


@dataclass(frozen=True, eq=False)
class Recording:
    """Q readings of a surface with K controls. `setup` is what the bench adds of its scenario."""

    states: np.ndarray
    """(Q, K): state numbers, or else the coefficients themselves."""
    readings: np.ndarray
    """Powers in dBm (Q,), or channels (Q, U, F, N, M)."""
    reflections: Complex | None
    """What each state reflects with, off last: (F or 1, states). None if `states` has the coefficients."""
    link_shape: tuple[int, ...]
    """(U, F, N, M)"""
    setup: dict[str, np.ndarray]

    @property
    def has_phases(self) -> bool:
        return self.readings.ndim > 1

    @property
    def elements(self) -> Integer:
        """The elements of each control: (K, elements of a tile)."""
        controls = self.states.shape[1]
        return self.setup.get("elements", np.arange(controls)).reshape(controls, -1).astype(int)


def read_recording(path: Path, phase_bits: int | None = None) -> Recording:
    """From a file, or a bench's folder. State numbers over 1 need `phase_bits`, unless the bench wrote them."""
    given, path = path, path / RECORDING_NAME if path.is_dir() else path
    if not path.exists():
        cause = f"this folder has no {RECORDING_NAME}" if given.is_dir() else "there is no such file or folder"
        raise InputError(Problem(f"{cause}: name the folder of a bench, or a .npz or .mat file", str(given)))
    with blaming(str(path)), opened(path) as index:
        names = [name for name in _SETUP if name in index]
    states = read_array(path, "states", MAX_ENTRIES, logical=True)
    readings, *rest = (read_array(path, name, MAX_ENTRIES) for name in ("readings", *names))
    setup = dict(zip(names, rest, strict=True))
    with blaming(str(path)):
        readings = _by_pattern(readings, states)
        # MATLAB stores a complex array as real if it happens to be so, but no channel is.
        if readings.dtype.kind != "c" and readings.shape[1] > 1:
            raise FileFault("has several real numbers for each pattern: save one power in dBm, or complex numbers")
        if abs(readings).max() > _LARGEST.get(readings.dtype.kind, _LARGEST["f"]):
            raise FileFault("has a reading that is no measurement, such as SCPI's 9.91e37: remove it with its states")
        shape = (
            tuple(setup["link_shape"].ravel().astype(int)) if "link_shape" in setup else (1, readings.shape[1], 1, 1)
        )
        readings = readings.reshape(-1, *shape).astype(complex) if readings.dtype.kind == "c" else readings[:, 0] + 0.0
        reflections = _reflections(states, setup.get("reflections"), phase_bits)
    return Recording(states if reflections is None else states.astype(int), readings, reflections, shape, setup)


def _by_pattern(readings: np.ndarray, states: np.ndarray) -> np.ndarray:
    """With a row for each row of the states."""
    if states.ndim != 2:
        raise FileFault(f"has states of the shape {states.shape}: save a row for each reading, and a column a control")
    if readings.shape[:1] != (len(states),) and readings.shape != (1, len(states)):
        fix = "save a row of states for each reading, and the readings along their first axis"
        raise FileFault(f"has states of the shape {states.shape}, and readings of {readings.shape}: {fix}")
    return readings.reshape(len(states), -1)


def _reflections(states: np.ndarray, recorded: Complex | None, phase_bits: int | None) -> Complex | None:
    if states.dtype.kind == "c" or np.isin(states, (-1, 1)).all():
        return None
    if recorded is None and phase_bits is None and states.max() > 1:
        fix = "number them from 0 by rising phase, and give --phase-bits; or save the complex coefficients as states"
        raise FileFault(f"has states up to {states.max():g}, and does not say what they reflect with: {fix}")
    table = np.atleast_2d(phase_levels(phase_bits or 1) if recorded is None else recorded)
    count = table.shape[1]
    if not np.isin(states, np.arange(count + (recorded is not None))).all():
        bits = f"with {int(math.log2(count))} phase bits they are whole numbers from 0 to {count - 1}"
        raise FileFault(f"has states from {states.min():g} to {states.max():g}, but {bits}: save those")
    return np.insert(table.astype(complex), count, 0, axis=1)

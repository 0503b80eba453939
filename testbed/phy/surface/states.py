"""The measured states of an element: what each reflects with, over frequency."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field, PrivateAttr

from testbed.base.errors import InputError, Problem
from testbed.base.quantities import unit_size
from testbed.base.settings import Settings
from testbed.files.named import content_of
from testbed.files.tables import NamedTable, Row, read_columns
from testbed.files.touchstone import read_touchstone
from testbed.phy.types import Complex, Real

LOSSLESS = 1 + 1e-4
"""The largest gain that counts as passive, since a file rounds its numbers."""

_MOST_STATES = 2**16
_UNITS = {"frequency": (None, "hz", "khz", "mhz", "ghz"), "state": (None,), "gain": ("db",), "phase": ("deg",)}
_LEAST_HZ = 1e6
"""No surface works below this, so smaller numbers are in another unit."""
_NO_GAIN_DB = -400


class StateCurve(NamedTuple):
    """One state at rising frequencies, or with no frequencies at all alike."""

    frequencies_hz: Real | None
    gain_db: Real
    phase_deg: Real

    def at(self, frequencies_hz: Real) -> Complex:
        """Its reflection (F,). The gain in dB and the unwrapped phase are interpolated linearly."""
        known = [0] if self.frequencies_hz is None else self.frequencies_hz
        gain_db = np.interp(frequencies_hz, known, self.gain_db)
        phase_deg = np.interp(frequencies_hz, known, np.unwrap(self.phase_deg, period=360))
        return np.exp(gain_db * math.log(10) / 20 + 1j * np.radians(phase_deg)).astype(complex)


@dataclass(frozen=True, eq=False)
class StateTable:
    """A curve for each state number."""

    curves: Sequence[StateCurve]

    def __post_init__(self) -> None:
        count = len(self.curves)
        if not 2 <= count <= _MOST_STATES or count & (count - 1):
            states = "1 state" if count == 1 else f"{count:,} states"
            raise ValueError(f"the table has {states}, but B phase bits make 2^B: give 2, 4, 8 or so on")

    @property
    def phase_bits(self) -> int:
        return len(self.curves).bit_length() - 1

    @property
    def range_hz(self) -> tuple[float, float]:
        """The frequencies between which every state is known."""
        known = [curve.frequencies_hz for curve in self.curves if curve.frequencies_hz is not None]
        return max((one[0] for one in known), default=0), min((one[-1] for one in known), default=math.inf)

    def at(self, frequencies_hz: Real) -> Complex:
        """(F, states)"""
        return np.transpose([curve.at(frequencies_hz) for curve in self.curves])

    def numbers(self, carrier_hz: float) -> tuple[int, ...]:
        """The state of each level: state 0, and then the others by rising phase from it.

        >>> table_of([State(phase_deg=phase) for phase in (10, 100, -80, 190)]).numbers(3.5e9)
        (0, 1, 3, 2)
        """
        phases = np.angle(self.at(np.array([carrier_hz]))[0], deg=True)
        return tuple(np.argsort((phases - phases[0]).round(9) % 360, kind="stable").tolist())


class State(Settings):
    """What an element reflects with in one state, at every frequency."""

    phase_deg: float = Field(ge=-1e6, le=1e6)
    """The phase of its reflection."""
    gain_db: float = Field(0, ge=_NO_GAIN_DB)
    """The gain of its reflection, at most 0."""

    def model_post_init(self, context: Any) -> None:
        if self.gain_db > 0:
            raise ValueError(_active(self.gain_db))


class StateFile(Settings):
    """The states over frequency."""

    file: Path | tuple[Path, ...]
    """A table with the columns frequency, state, gain_db and phase_deg, or a Touchstone file for each state."""

    _table: StateTable = PrivateAttr()

    def model_post_init(self, context: Any) -> None:
        files = self.file if isinstance(self.file, tuple) else (self.file,)
        if len(files) == 1 and files[0].suffix.lower() != ".s1p":
            self._table = StateTable(content_of(_curves_in_table, files[0]))
        else:
            self._table = StateTable([content_of(_curve_in_touchstone, file) for file in files])


def table_of(states: Sequence[State] | StateFile) -> StateTable:
    if isinstance(states, StateFile):
        return states._table
    return StateTable([StateCurve(None, np.array([one.gain_db]), np.array([one.phase_deg])) for one in states])


def _active(gain_db: float) -> str:
    return f"a gain of {gain_db:.4g} dB is over 0, so the surface would amplify: write a loss as a negative gain"


def _curve_in_touchstone(path: Path) -> StateCurve:
    frequencies, scattering = read_touchstone(path)
    if scattering.shape[1] != 1:
        message = f"the file has {scattering.shape[1]} ports, and a state has one: save its reflection alone, as .s1p"
        raise InputError(Problem(message, str(path)))
    reflection = scattering[:, 0, 0]
    gain_db = 20 * np.log10(np.maximum(abs(reflection), 10 ** (_NO_GAIN_DB / 20)))
    if abs(reflection).max() > LOSSLESS:
        raise InputError(
            Problem(f"at {frequencies[gain_db.argmax()] / 1e9:g} GHz, {_active(gain_db.max())}", str(path))
        )
    return StateCurve(frequencies, np.minimum(gain_db, 0), np.angle(reflection, deg=True))


def _curves_in_table(path: Path) -> list[StateCurve]:
    table = read_columns(path, _UNITS, required=("state", "gain", "phase"))
    hertz = _hertz_per_unit(table, path)
    of_states: dict[float, dict[float, Row]] = {}
    for row in table.rows:
        rows, frequency = of_states.setdefault(row.values["state"], {}), row.values.get("frequency", 0)
        if frequency in rows:
            fix = "keep one of them" if hertz else "keep one of them, or head their frequencies as frequency_ghz"
            raise InputError(Problem(f"line {rows[frequency].line} has this state too: {fix}", str(path), row.line))
        if row.values["gain"] > 20 * math.log10(LOSSLESS):
            raise InputError(Problem(_active(row.values["gain"]), str(path), row.line))
        rows[frequency] = row
    _check_numbering(sorted(of_states), path)
    curves = []
    for _, rows in sorted(of_states.items()):
        values = [(frequency, row.values["gain"], row.values["phase"]) for frequency, row in sorted(rows.items())]
        frequencies, gain_db, phase_deg = np.transpose(values)
        curves.append(StateCurve(frequencies * hertz if hertz else None, gain_db.clip(_NO_GAIN_DB, 0), phase_deg % 360))
    return curves


def _hertz_per_unit(table: NamedTable, path: Path) -> float | None:
    """None if the table has no frequencies."""
    if "frequency" not in table.headings:
        return None
    unit = table.headings["frequency"].unit
    if unit is None and max(row.values["frequency"] for row in table.rows) < _LEAST_HZ:
        fix = "name their unit in the header, as in frequency_ghz"
        raise InputError(Problem(f"the frequencies are too low to be in Hz: {fix}", str(path)))
    return float(unit_size(unit or "hz", "hz") or 1)


def _check_numbering(numbers: list[float], path: Path) -> None:
    """They count from 0 or from 1, or are the bits of such a count from 0."""
    counted = range(len(numbers))
    if numbers not in (list(counted), [k + 1 for k in counted], [int(f"{k:b}") for k in counted]):
        shown = ", ".join(f"{number:g}" for number in numbers[:8]) + ", ..." * (len(numbers) > 8)
        raise InputError(Problem(f"the states are {shown}: number them from 0, with no gaps", str(path)))

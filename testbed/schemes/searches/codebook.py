"""The strongest of the user's own patterns."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PrivateAttr

from testbed.base.component import PlotStyle
from testbed.files.named import content_of
from testbed.files.opening import ARRAY_SUFFIXES, read_array
from testbed.files.tables import read_matrix
from testbed.phy.radio import Radio
from testbed.phy.types import Complex, Real
from testbed.schemes.base import Training
from testbed.schemes.helpers.final_sounding import finish
from testbed.schemes.helpers.spending import open_slots
from testbed.schemes.link import Link
from testbed.schemes.searches.power_search import PatternChooser, received_powers

_MOST_ENTRIES = 2**24
_TURNS = 16
"""An aimed beam is rounded at so many turns, each a fraction of a level."""

Metres = Annotated[float, Field(ge=-1e7, le=1e7)]


class OwnCodebook(PatternChooser):
    """One report under each of your own patterns. The strongest wins.

    It takes Q reports, or none if there is only one pattern, and then the final sounding. A beam that is aimed at a
    position brings the lines of sight from there by all elements into phase, with each other and with the direct one.

    >>> import testbed
    >>> two = {"name": "codebook", "patterns": [[0] * 8, [0, 2] * 4]}
    >>> (row,) = testbed.run({"blocks": 1, "pilot_power_dbm": 300, "schemes": [two]}).rows()
    >>> row["pilot_slots"]
    6
    """

    name = "codebook"
    display_name = "Codebook"
    plot_style = PlotStyle("#6b6b1f", r"$\heartsuit$", "dashed")

    patterns: tuple[tuple[int, ...], ...] | Path | None = None
    """State numbers, with a row for each pattern and a column for each control: a list, or a file."""
    variable: str | None = None
    """Their name in a .npz or .mat file that has several variables."""
    aim_at: tuple[tuple[Metres, Metres, Metres], ...] = ()
    """In a geometry, surveyed positions [x, y, z] in metres, each of which gets a beam."""

    _states: Real = PrivateAttr()

    def model_post_init(self, context: Any) -> None:
        if isinstance(self.patterns, Path):
            self._states = content_of(_read_states, self.patterns, self.variable)
        elif len(set(map(len, self.patterns or ()))) > 1:
            raise ValueError("the patterns differ in length: give each a state for every control")
        else:
            self._states = np.array(self.patterns or np.empty((0, 0)), dtype=float)

    def known_names(self) -> tuple[str, ...]:
        return (*self.side_information, "survey") if self.aim_at else self.side_information

    def refusal(self, radio: Radio) -> str | None:
        states, controls = self._states, radio.irs.size
        if not len(states):
            return None if self.aim_at else "it has no patterns: give it the option patterns, or aim_at"
        if radio.phase_bits is None:
            return "its patterns are state numbers, which continuous phases lack: set irs.phase_bits"
        if states.shape[1] != controls:
            fix = "give each pattern a row, with no index before it"
            return f"its patterns have {states.shape[1]:,} states each, and the surface {controls:,} controls: {fix}"
        for row, column in np.argwhere(~np.isin(states, range(2**radio.phase_bits)))[:1]:
            fix = f"use the numbers 0 to {2**radio.phase_bits - 1}, under no header of numbers"
            return f"row {row + 1} of its patterns has the state {states[row, column]:g}: {fix}"
        return None

    def pattern_count(self, radio: Radio) -> int:
        return len(self._states) + len(self.aim_at)

    def train(self, link: Link) -> Training:
        given = [link.code.pattern(states) for states in self._states.astype(int)]
        patterns = np.array([*given, *(_aimed(link, np.array(position)) for position in self.aim_at)])
        best, first_slot = 0, link.slot
        if len(patterns) > 1:
            best = int((yield from received_powers(link, patterns, fixed=True)).argmax())
        return (yield from finish(link, patterns[best], open_slots(link) - (link.slot - first_slot)))


def _aimed(link: Link, position_m: Real) -> Complex:
    paths = link.known("survey").lines_of_sight(position_m)
    turns = (np.arange(_TURNS) / _TURNS - 0.5) * (2 * np.pi / 2**link.phase_bits if link.phase_bits else 0)
    roundings = link.quantise(turns[:, None] - np.angle(paths))
    return roundings[abs(roundings @ paths).argmax()]


def _read_states(path: Path, variable: str | None) -> Real:
    if path.suffix.lower() not in ARRAY_SUFFIXES:
        return np.array(read_matrix(path))
    states = np.atleast_2d(read_array(path, variable, _MOST_ENTRIES, logical=True))
    if states.ndim > 2 or states.imag.any():
        raise ValueError(f"{path} must hold a matrix of state numbers, with a row for each pattern, not coefficients")
    return states.real.astype(float)

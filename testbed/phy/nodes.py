"""The settings of the BS, the UE and the surface."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field, field_validator

from testbed.base import limits
from testbed.base.settings import Dbm, Element, Probability, Settings, Shape, Slots
from testbed.phy.arrays import PlanarArray, Spacing, Spacings
from testbed.phy.band import Ofdm
from testbed.phy.surface.amplitude import AmplitudeLaw
from testbed.phy.surface.commands import StateCode
from testbed.phy.surface.coupling import Coupling
from testbed.phy.surface.panel import ReflectingPanel
from testbed.phy.surface.states import State, StateFile, StateTable, table_of
from testbed.phy.surface.tiles import Tiling

_ROUNDING = 1e-12

Wavelengths = Annotated[float, Field(ge=1e-3, le=1000)]


class Calibration(Settings):
    """A fixed Gaussian error on each antenna or element, drawn for each episode and the same in both directions."""

    phase_deg: float = Field(0, ge=0, le=3600)
    """The standard deviation of its phase."""
    gain_db: float = Field(0, ge=0, le=20)
    """The standard deviation of its gain."""


class Oscillator(Settings):
    """The UE's phase against the BS's: a steady drift, plus a random walk of variance 2 pi linewidth t."""

    offset_hz: float = Field(0, ge=0, le=1e9)
    """The size of the frequency error. Its sign is drawn for each episode."""
    linewidth_hz: float = Field(0, ge=0, le=1e9)
    """The width of the phase noise's spectrum, 3 dB under its peak."""
    keeps_phase: bool = True
    """If false, the phase also takes a new uniform value at each change of direction."""

    @property
    def is_perfect(self) -> bool:
        return self.keeps_phase and not self.offset_hz and not self.linewidth_hz

    def wander(self, seconds: float) -> float:
        """The root mean square of the phase's change in this time, within one window, in radians."""
        turns = 2 * math.pi * seconds
        return math.hypot(turns * self.offset_hz, math.sqrt(turns * self.linewidth_hz))


class BsSettings(Settings):
    """The base station."""

    array: Shape = (2, 4)
    """Antennas: [vertical, horizontal]."""
    spacing: Wavelengths | tuple[Wavelengths, Wavelengths] = 0.5
    """The distance between antennas in wavelengths: a number, or [vertical, horizontal]."""
    calibration: Calibration = Calibration()
    power_dbm: Dbm = 30
    """The power of downlink data."""
    pilot_power_dbm: Dbm | None = None
    """The power of downlink pilots; null is `pilot_power_dbm`, or else the BS's power."""


class UeSettings(Settings):
    """The user equipment. Several UEs have the same arrays and powers."""

    array: Shape = (2, 2)
    """Antennas: [vertical, horizontal]."""
    spacing: Wavelengths | tuple[Wavelengths, Wavelengths] = 0.5
    """The distance between antennas in wavelengths: a number, or [vertical, horizontal]."""
    calibration: Calibration = Calibration()
    power_dbm: Dbm | None = None
    """The power of uplink data and pilots; null is the BS's power, through a sweep too."""
    pilot_power_dbm: Dbm | None = None
    """The power of uplink pilots alone; null is `pilot_power_dbm`, or else the UE's power."""
    oscillator: Oscillator = Oscillator()
    count: int = Field(1, ge=1, le=limits.UES)
    """The UEs, which are all served at once under one pattern."""


class IrsSettings(Settings):
    """The reflecting surface."""

    array: Shape = (2, 4)
    """Elements: [vertical, horizontal], numbered row by row from 0."""
    spacing: Wavelengths | tuple[Wavelengths, Wavelengths] = 0.5
    """The distance between elements in wavelengths: a number, or [vertical, horizontal]."""
    calibration: Calibration = Calibration()
    phase_bits: Annotated[int, Field(ge=1, le=16)] | None = 2
    """The bits of each phase, which `states` set; null is continuous."""
    can_switch_off: bool = True
    """Whether an element has an off state. If not, the BS sounds it at +1 and at -1, and averages."""
    settle_slots: Slots = 0
    """The silence after each change of pattern."""
    phase_error_deg: float = Field(0, ge=0, le=3600)
    """The standard deviation of a Gaussian phase error, drawn for each element at each change of pattern."""
    amplitude: AmplitudeLaw | None = None
    """Amplitude against phase; null is lossless, and {} takes the usual values."""
    stuck_elements: tuple[Element, ...] = ()
    """Elements that ignore every command."""
    stuck_probability: Probability = 0
    """The chance that any other element is stuck, drawn for each episode."""
    stuck_phase_deg: float | None = 0
    """The phase of a stuck element; null is stuck off."""
    tile: Shape = (1, 1)
    """The elements that are wired to one control: [vertical, horizontal]."""
    states: tuple[State, ...] | StateFile | None = None
    """What each of an element's 2^B states really reflects with; null is lossless and evenly spaced."""
    coupling: Coupling | None = None
    """The mutual coupling of the elements; null is none."""

    @field_validator("states")
    @classmethod
    def _has_whole_bits(cls, states: Any) -> Any:
        if states is not None:
            table_of(states)
        return states

    def model_post_init(self, context: Any) -> None:
        table = self.table
        if table and "phase_bits" not in self.model_fields_set:
            vars(self)["phase_bits"] = table.phase_bits

    @property
    def tiling(self) -> Tiling:
        return Tiling(PlanarArray(*self.array), self.tile)

    @property
    def table(self) -> StateTable | None:
        return None if self.states is None else table_of(self.states)

    def code(self, carrier_hz: float) -> StateCode:
        table = self.table
        return StateCode(self.phase_bits, table.numbers(carrier_hz) if table else ())

    def panel(self, carrier_hz: float, band: Ofdm | None) -> ReflectingPanel:
        """The surface on a band. Ideal states and a scattering matrix of zeros are the same as none."""
        code, table, tiling = self.code(carrier_hz), self.table, self.tiling
        measured = scattering = None
        if table:
            measured = table.at(carrier_hz + (band.offsets_hz if band else np.zeros(1)))
            measured = measured[0] if (measured == measured[0]).all() else measured
            if abs(measured - code.pattern(np.arange(len(table.curves)))).max() < _ROUNDING:
                measured = None
        if self.coupling:
            scattering = self.coupling.scattering(tiling.elements, spacing_of(self), carrier_hz)
            scattering = scattering if scattering.any() else None
        return ReflectingPanel(code, tiling, self.amplitude, measured, scattering)


Nodes = tuple[BsSettings, UeSettings, IrsSettings]


def spacing_of(node: BsSettings | UeSettings | IrsSettings) -> Spacing:
    """One number stands for both directions."""
    return Spacing(*node.spacing) if isinstance(node.spacing, tuple) else Spacing(node.spacing, node.spacing)


def spacings_of(nodes: Nodes) -> Spacings:
    return Spacings(spacing_of(nodes[0]), spacing_of(nodes[1]), spacing_of(nodes[2]))

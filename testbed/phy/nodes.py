"""The settings of the BS, the UE and the surface."""

import math
from typing import Annotated

from pydantic import Field

from testbed.base import limits
from testbed.base.settings import Dbm, Element, Probability, Settings, Shape, Slots
from testbed.phy.arrays import Spacing, Spacings
from testbed.phy.hardware import AmplitudeLaw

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
    """The bits of each phase; null is continuous."""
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


Nodes = tuple[BsSettings, UeSettings, IrsSettings]


def spacings_of(nodes: Nodes) -> Spacings:
    """The nodes' spacings, with one number standing for both directions."""
    written = (node.spacing for node in nodes)
    return Spacings(*(Spacing(*one) if isinstance(one, tuple) else Spacing(one, one) for one in written))

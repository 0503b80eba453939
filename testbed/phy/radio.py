"""What the BS knows of its own link, which the emulator and the schemes share."""

import math
from dataclasses import dataclass, field
from functools import cached_property

from testbed.phy.arrays import PlanarArray, Spacings
from testbed.phy.band import ONE_SUBCARRIER, Ofdm
from testbed.phy.modulation import Modulation
from testbed.phy.nodes import Oscillator
from testbed.phy.rates import MultiuserRule, PowerRule
from testbed.phy.slots.airtime import Airtime
from testbed.phy.slots.timing import FROM_SAMPLES, Direction, MeasurementSettings, Timing
from testbed.phy.surface.commands import StateCode


@dataclass(frozen=True, eq=False)
class Radio:
    """The array sizes, powers (mW) and timing that the BS knows. `data_mw` is the BS's unless data is uplink.

    `irs` is the grid of the surface's controls, and `spacing.irs` their pitch. A control drives one element, or a tile.
    """

    bs: PlanarArray
    ue: PlanarArray
    irs: PlanarArray
    phase_bits: int | None
    uplink_pilot_mw: float
    downlink_pilot_mw: float
    data_mw: float
    precoder: PowerRule
    timing: Timing
    can_switch_off: bool
    max_streams: int | None
    episode_blocks: int
    spacing: Spacings
    ofdm: Ofdm | None
    modulation: Modulation | None
    """None if nothing limits a stream's bits."""
    oscillator: Oscillator
    ue_count: int = field(default=1, kw_only=True)
    multiuser: MultiuserRule = field(default="wmmse", kw_only=True)
    state_numbers: tuple[int, ...] = field(default=(), kw_only=True)
    """The state of each level, if the states were measured."""
    measurement: MeasurementSettings = field(default=FROM_SAMPLES, kw_only=True)

    @property
    def compute_speedup(self) -> float | None:
        """How many times as fast as this machine the BS computes; None if computing is free."""
        return self.timing.compute_speedup

    @cached_property
    def code(self) -> StateCode:
        """Turns patterns into state numbers, and back."""
        return StateCode(self.phase_bits, self.state_numbers)

    @property
    def band(self) -> Ofdm:
        """The carrier, which with no `ofdm` is one subcarrier."""
        return self.ofdm or ONE_SUBCARRIER

    @cached_property
    def link_axes(self) -> tuple[int, int]:
        """(U, F), the UEs and the subbands. A link is one UE on one subband."""
        return self.ue_count, self.band.subbands

    @property
    def link_count(self) -> int:
        return math.prod(self.link_axes)

    @property
    def most_streams(self) -> int:
        """Of one UE."""
        return min(self.bs.size, self.ue.size, self.max_streams or self.ue.size)

    @cached_property
    def uplink_share(self) -> float:
        """The fraction of all slots in which the UE may send a pilot."""
        return self.timing.calendar.share("sounding")

    @cached_property
    def airtime(self) -> Airtime:
        """How long commands, pilots and feedback take."""
        surface = self.irs.size, self.phase_bits, self.can_switch_off
        return Airtime(self.timing, *surface, self.ue.size, self.band, self.ue_count)

    def pilot_mw(self, beams: int, direction: Direction = "uplink", ues: int | None = None) -> float:
        """The power with which each of a sender's beams under one pattern is heard, once its code is undone.

        In the uplink so many `ues` send together, by default all.
        """
        if direction == "uplink":
            return self.uplink_pilot_mw * self.airtime.pilots(beams, ues).gain
        return self.downlink_pilot_mw * self.airtime.pilots(beams, senders=1).gain

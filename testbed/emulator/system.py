"""Everything about the system that stays the same from block to block."""

from dataclasses import dataclass
from functools import cached_property

from testbed.phy.multiuser.precoders import Precoding
from testbed.phy.nodes import IrsSettings
from testbed.phy.patterns import period_beams
from testbed.phy.radio import Radio
from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex


@dataclass(frozen=True)
class System(Radio):
    """The radio, and what a scheme is not told of it: the noise, the surface's imperfections, and the UE's speed."""

    noise_mw: float
    hardware: IrsSettings
    power_mw: dict[Direction, float]
    """The BS's and the UE's power outside their pilots."""
    doppler_hz: float
    names_modulation: bool
    """Whether the scenario has a `modulation`, if only one with no limits."""

    @property
    def episode_slots(self) -> int:
        return self.episode_blocks * self.timing.coherence_slots

    @cached_property
    def lacks_modulation(self) -> bool:
        """Whether it describes a real cell, by a TDD pattern or a band, but says nothing of its modulation."""
        return bool(self.timing.tdd or self.ofdm) and not self.names_modulation

    def precoding(self, direction: Direction) -> Precoding:
        snr = self.power_mw[direction] / self.noise_mw
        return Precoding(direction, snr, self.precoder, self.multiuser, self.max_streams, self.modulation)

    @cached_property
    def period_beams(self) -> Complex:
        """The UE's beams through one period."""
        return period_beams(self.ue.size)

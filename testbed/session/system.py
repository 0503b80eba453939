"""What the BS knows of the system."""

from dataclasses import dataclass
from functools import cached_property

from testbed.phy.multiuser.precoders import Precoding
from testbed.phy.patterns import period_beams
from testbed.phy.radio import Radio
from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex


@dataclass(frozen=True)
class KnownSystem(Radio):
    """The radio, and what the BS knows without telling a scheme: the noise, both ends' powers and the UE's speed."""

    noise_mw: float
    power_mw: dict[Direction, float]
    """The BS's and the UE's power outside their pilots."""
    doppler_hz: float

    @property
    def episode_slots(self) -> int:
        return self.episode_blocks * self.timing.coherence_slots

    def precoding(self, direction: Direction) -> Precoding:
        snr = self.power_mw[direction] / self.noise_mw
        return Precoding(direction, snr, self.precoder, self.multiuser, self.max_streams, self.modulation)

    @cached_property
    def period_beams(self) -> Complex:
        """The UE's beams through one period."""
        return period_beams(self.ue.size)

"""Everything about the system that stays the same from block to block."""

from dataclasses import dataclass
from functools import cached_property

from testbed.phy.nodes import IrsSettings
from testbed.phy.surface import ReflectingPanel
from testbed.session.system import KnownSystem


@dataclass(frozen=True)
class System(KnownSystem):
    """What the BS knows, and the surface's imperfections, which it does not."""

    hardware: IrsSettings
    names_modulation: bool
    """Whether the scenario has a `modulation`, if only one with no limits."""

    @cached_property
    def panel(self) -> ReflectingPanel:
        return ReflectingPanel(self.phase_bits, self.hardware.amplitude)

    @cached_property
    def lacks_modulation(self) -> bool:
        """Whether it describes a real cell, by a TDD pattern or a band, but says nothing of its modulation."""
        return bool(self.timing.tdd or self.ofdm) and not self.names_modulation

"""Everything about the system that stays the same from block to block."""

from dataclasses import dataclass, replace
from functools import cached_property

from testbed.phy.nodes import IrsSettings, spacing_of
from testbed.phy.radio import Radio
from testbed.phy.surface.panel import ReflectingPanel
from testbed.session.system import KnownSystem


@dataclass(frozen=True)
class System(KnownSystem):
    """What the BS knows, and the surface's imperfections, which it does not."""

    hardware: IrsSettings
    carrier_hz: float
    names_modulation: bool
    """Whether the scenario has a `modulation`, if only one with no limits."""

    @cached_property
    def panel(self) -> ReflectingPanel:
        return self.hardware.panel(self.carrier_hz, self.ofdm)

    @property
    def by_elements(self) -> Radio:
        """The radio as the channel sees it, whose surface is the array of elements."""
        spacing = self.spacing._replace(irs=spacing_of(self.hardware))
        return replace(self, irs=self.hardware.tiling.elements, spacing=spacing)

    @cached_property
    def lacks_modulation(self) -> bool:
        """Whether it describes a real cell, by a TDD pattern or a band, but says nothing of its modulation."""
        return bool(self.timing.tdd or self.ofdm) and not self.names_modulation

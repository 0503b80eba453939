"""Work that the schemes and blocks of one task would otherwise each do again.

The few tables that outlive a task depend on their arguments alone, and belong to the module that computes them.
"""

from collections.abc import Callable
from functools import lru_cache

from testbed.channel.realisation import Realisation
from testbed.channel.source import ChannelSource
from testbed.emulator.air.noise import Draws, NoiseDraws
from testbed.phy.surface.response import CoupledResponses
from testbed.session.checks import Snap, snap_to_levels


class Workspace:
    """Small caches of values that depend on their keys alone, for one thread. Sharing one changes no result."""

    def __init__(self) -> None:
        self.noise: Draws = lru_cache(maxsize=4)(NoiseDraws)
        """The schemes of a block meet the same noise, so it is drawn once."""
        self.snap: Snap = lru_cache(maxsize=32)(snap_to_levels)
        """Most schemes train with the same patterns in every block, so those are checked once."""
        self.realise: Callable[..., tuple[Realisation, ...]] = lru_cache(maxsize=1)(ChannelSource.realise_all)
        """The schemes of a block meet the same channel."""
        self.coupled = CoupledResponses()
        """A coupled surface is solved once for each of those patterns."""

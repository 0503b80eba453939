"""Work that the schemes and blocks of one task would otherwise each do again.

The few tables that outlive a task depend on their arguments alone, and belong to the module that computes them.
"""

from collections.abc import Callable
from functools import lru_cache

from testbed.channel.realisation import Realisation
from testbed.channel.source import ChannelSource
from testbed.emulator.air.noise import Draws, NoiseDraws
from testbed.emulator.bs.checks import snap_to_levels
from testbed.emulator.records.trace import Record
from testbed.phy.types import Complex

_SHORT_BURST = 32


class Workspace:
    """Small caches of values that depend on their keys alone, for one thread. Sharing one changes no result."""

    def __init__(self) -> None:
        self.noise: Draws = lru_cache(maxsize=4)(NoiseDraws)
        """The schemes of a block meet the same noise, so it is drawn once."""
        self.snap: Callable[[bytes, int | None], Complex | None] = lru_cache(maxsize=32)(snap_to_levels)
        """Most schemes train with the same patterns in every block, so those are checked once."""
        self._short_pilots = lru_cache(maxsize=1 << 10)(_pilots)
        self.realise: Callable[..., tuple[Realisation, ...]] = lru_cache(maxsize=1)(ChannelSource.realise_all)
        """The schemes of a block meet the same channel."""

    def pilots(self, start: int, count: int, sender: str, ue: int | None = None) -> list[Record]:
        """The records of a burst. Sharing the short ones spares the garbage collector thousands of objects a block."""
        return (self._short_pilots if count <= _SHORT_BURST else _pilots)(start, count, sender, ue)


def _pilots(start: int, count: int, sender: str, ue: int | None) -> list[Record]:
    details = {} if ue is None else {"ue": ue}
    return [Record(slot, sender, "pilot", 1, details) for slot in range(start, start + count)]

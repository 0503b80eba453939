"""What came of one block."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from testbed.emulator.records.columns import COLUMNS
from testbed.emulator.records.trace import Record, in_block
from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex, Integer, Real
from testbed.schemes.requests import Estimate
from testbed.session.soundings import Beamforming

_MOST_STREAM_BITS = 10
"""Those of uncoded 1024-QAM."""


class DataStretch(NamedTuple):
    """Slots in which the data, with its references, met about the same channel."""

    direction: Direction
    slots: int
    channel: Complex
    """The true precoded channel at unit noise: (receivers, F, antennas, streams). The UEs receive, or the BS alone."""
    owners: Integer
    """The UE of each stream."""


@dataclass(frozen=True, eq=False)
class BlockResult:
    """`estimate` and `beamforming` are None when no training finished in the block."""

    rate: float | None
    effective_rate: float
    budget: dict[str, int]
    streams: int
    slots: range
    """The block's slots in its episode, in which `records` count too."""
    records: list[Record]
    estimate: Estimate | None
    beamforming: Beamforming | None
    nmse_db: float | None
    cascade_energy: float | None
    design_ms: float | None
    estimate_ms: float | None
    training_ms: float | None
    copies_disagreed: bool
    """Whether the copies of a scheme that knows one link asked for different things, so that one led."""
    snr_db: float | None
    throughput_mbps: float
    worst_ue_rate: float
    stream_bits: float
    """The most that a stream carried, in a cell with no modulation; elsewhere 0."""
    data: tuple[DataStretch, ...]
    """It is kept only with a log."""
    link_rates: Real
    """The effective rate on each link: (U, F)."""
    trained: int | None
    """1 if the episode's trainings have learnt of the surface so far, 0 if not, and None until one has finished."""

    def columns(self) -> dict[str, Any]:
        """The value of each result column."""
        return {
            name: self.budget[one.events[0]] if one.events else getattr(self, name) for name, one in COLUMNS.items()
        }

    def warnings(self, label: str) -> Iterator[str]:
        """What the block has shown that a reader of this scheme's rows should know. A run says each once."""
        if self.copies_disagreed:
            links, leader = "subbands", "the middle subband"
            if len(self.link_rates) > 1:
                links, leader = "UEs", "the first UE"
            yield (
                f"{label} knows one link, and its copies on the {links} disagreed, so {leader} led and "
                f"most of its pilots went unused: give its class joint = True, and let it take all {links}"
            )

    def notes(self) -> Iterator[str]:
        """What the block has shown of the metric itself. A run says each once."""
        if self.stream_bits > _MOST_STREAM_BITS:
            yield (
                f"modulation: there is none, so these are Shannon rates, and a stream carries over {_MOST_STREAM_BITS} "
                "bits; modulation: {} limits them to 256-QAM's"
            )

    @property
    def trace(self) -> list[Record]:
        return in_block(self.records, self.slots)

"""One block laid open: what `testbed.emulate` returns, and what a metric measures."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from testbed.base.randomness import Seeds
from testbed.emulator.records.result import DataStretch
from testbed.emulator.records.training_log import AnsweredRequest
from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex, Real
from testbed.schemes.requests import Estimate
from testbed.session.system import KnownSystem


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EmulatedBlock:
    """One scheme in one block, as plain data of its own. N, M and L count BS antennas, UE antennas and elements.

    On a band or with several UEs, the channels, observations, estimate and precoders have the leading axes (U, F).
    """

    row: dict[str, Any]
    """The block's row, as `Results.rows` gives it."""
    direct: Complex
    """The true direct link (N, M), uplink, in `channel_slot`."""
    cascade: Complex
    """The true cascade (L, N, M): an ideal surface with the pattern x gives direct + sum of x[l] cascade[l].

    With tiles it has a matrix for each control, and so do the patterns. The two links stay those of the elements.
    """
    h_ib: Complex | None
    """The true IRS-BS link (N, L); None if only the cascade was imported."""
    h_ui: Complex | None
    """The true UE-IRS link (L, M); None likewise."""
    channel_slot: int
    """The block's slot in which its training ends, as for `nmse_db`; its last if none ends in it."""
    observations: tuple[AnsweredRequest, ...]
    """Every request of the training that ends in this block, those of earlier blocks too."""
    estimate: Estimate | None
    """What that training returned; None if none ends in this block."""
    data_pattern: Complex | None
    """The latest that the BS has chosen (L,), in this block or before; None until the episode's first."""
    precoders: dict[Direction, Complex]
    """Those that go with it, of unit power: (N, streams) for `downlink` and (M, streams) for `uplink`."""
    snr: dict[Direction, float]
    """For each direction of the data, its transmit power over the noise power."""
    trace: list[dict[str, Any]]
    """The block's events, as `timeline --trace` writes them."""
    link_rates: Real
    """The effective rate of each UE on each subband: (U, F), with no band too."""
    frequencies_hz: Real
    """The centre of each subband: (F,)."""
    warnings: tuple[str, ...]
    """What a run would warn of on account of this block."""
    notes: tuple[str, ...]
    """What it would note."""
    data: tuple[DataStretch, ...]
    """The channels that its data really met, through the surface as it is built."""
    cascade_energy: float | None
    """What `nmse_db` is measured against; None where that is empty."""
    radio: KnownSystem
    """The arrays, powers and timing, as in a `Link`."""
    driven_elements: int
    """The elements that have a controller."""
    seeds: Seeds

    def random(self) -> np.random.Generator:
        """A generator for this block, the same for every scheme and on every rerun."""
        return self.seeds.generator("metric")

    @property
    def ue_rates(self) -> Real:
        """The effective rate of each UE: (U,)."""
        return self.link_rates.mean(axis=1)

    def __repr__(self) -> str:
        row = self.row
        return f"<EmulatedBlock {row['block']} of {row['scheme']}: {row['effective_rate']:.2f} bit/s/Hz effective>"

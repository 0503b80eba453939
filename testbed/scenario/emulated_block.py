"""One block laid open: what `testbed.emulate` returns."""

from contextlib import closing
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from testbed.base.errors import RunError
from testbed.emulator.records.columns import METRICS
from testbed.emulator.records.training_log import AnsweredRequest, TrainingLog
from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex, Real
from testbed.scenario.point import Point, point_text
from testbed.scenario.settings.document import SchemeEntry
from testbed.schemes.requests import Estimate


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

    @property
    def ue_rates(self) -> Real:
        """The effective rate of each UE: (U,)."""
        return self.link_rates.mean(axis=1)

    def __repr__(self) -> str:
        row = self.row
        return f"<EmulatedBlock {row['block']} of {row['scheme']}: {row['effective_rate']:.2f} bit/s/Hz effective>"


def emulate_block(point: Point, entry: SchemeEntry, block: int) -> EmulatedBlock:
    """Run the block's episode up to its end."""
    log, system = TrainingLog(), point.system
    episode = block // point.settings.episode_blocks
    with closing(point.episode(entry, episode, log=log)) as results:
        for reached in range(point.blocks_of(episode).start, block + 1):
            try:
                result = next(results)
            except RunError as error:
                place = f" at {point_text(point.values)}" if point.values else ""
                raise RunError(f"{entry.label} failed in block {reached}{place}: {error}") from error
        last = log.last
        own = last if result.estimate else None
        slot, truth = (own.slot, own.truth) if own else (result.slots[-1], log.truth(result.slots[-1]))
    names, columns = {"scheme": entry.label, "block": block}, result.columns()
    has_axes = system.ofdm or system.ue_count > 1

    def shown(array: Any) -> Any:
        """A copy, with the axes (U, F) only where they are needed."""
        return None if array is None else (array if has_axes else array[0, 0]).copy()

    def shown_request(one: AnsweredRequest) -> AnsweredRequest:
        powers = one.powers if one.powers is None or system.ue_count > 1 else one.powers[0]
        return AnsweredRequest._make([one.patterns, *map(shown, one[1:-1]), powers])

    observations = map(shown_request, own.observations if own else ())
    estimate = own.estimate if own else None
    precoders = last.beamforming.precoders if last else {}
    return EmulatedBlock(
        row=deepcopy(point.values) | names | {name: _plain(columns[name]) for name in METRICS} | {"episode": episode},
        direct=shown(truth.direct),
        cascade=shown(system.panel.tiling.summed(truth.cascade, axis=-3)),
        h_ib=None if truth.cascade_only else shown(truth.on_links(lambda one: one.h_ib)),
        h_ui=None if truth.cascade_only else shown(truth.on_links(lambda one: one.h_ui)),
        channel_slot=slot - result.slots.start,
        observations=tuple(observations),
        estimate=estimate and replace(estimate, direct=shown(estimate.direct), cascade=shown(estimate.cascade)),
        data_pattern=last.beamforming.pattern.coefficients if last else None,
        precoders={direction: shown(precoder) for direction, precoder in precoders.items()},
        snr={way: system.power_mw[way] / system.noise_mw for way in system.timing.data_directions},
        trace=[record.as_dict() | names for record in result.trace],
        warnings=tuple(result.warnings(entry.label)),
        notes=tuple(result.notes()),
        link_rates=result.link_rates,
        frequencies_hz=system.carrier_hz + system.band.offsets_hz,
    )


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value

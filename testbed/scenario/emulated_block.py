"""Laying the blocks of an episode open, for `testbed.emulate` and for the scenario's metrics."""

import math
from collections.abc import Iterator
from contextlib import closing
from copy import deepcopy
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from testbed.base.errors import RunError, as_run_error
from testbed.base.randomness import Seeds
from testbed.emulator.air.links import LinkChannels
from testbed.emulator.records.columns import METRICS
from testbed.emulator.records.result import BlockResult
from testbed.emulator.records.training_log import AnsweredRequest, TrainingLog
from testbed.emulator.system import System
from testbed.metrics.base import Metric
from testbed.metrics.block import EmulatedBlock
from testbed.scenario.point import Point, point_text
from testbed.scenario.settings.document import SchemeEntry


class MetricValues(NamedTuple):
    """Each metric's value by its label, and a warning for each that failed."""

    values: dict[str, float | None]
    warnings: list[str]


class BlockReader:
    """Follows one scheme through one episode, which must be given its `log`. Read each block as soon as it ends."""

    def __init__(self, point: Point, entry: SchemeEntry) -> None:
        self.log = TrainingLog()
        self._point = point
        self._entry = entry
        self._metrics = {one.label: one.metric.fresh() for one in point.settings.metrics}

    def row(self, result: BlockResult, block: int) -> dict[str, Any]:
        """As `Results.rows` gives it, but for the scenario's metrics."""
        point, columns = self._point, result.columns()
        row = deepcopy(point.values) | {"scheme": self._entry.label, "block": block}
        row |= {name: _plain(columns[name]) for name in METRICS}
        return row | {"episode": block // point.settings.episode_blocks}

    def measured(self, result: BlockResult, block: int) -> MetricValues:
        """A metric that fails loses only its own value. What a plugin's does to its block reaches no other."""
        found = MetricValues(dict.fromkeys(self._metrics), [])
        opened = None
        for label, metric in self._metrics.items():
            opened = opened or self.opened(result, block)
            try:
                found.values[label] = _number(metric, opened)
            except (Exception, SystemExit) as error:
                failure = f"the metric {label} failed for {self._entry.label}, and is left empty where it does"
                found.warnings.append(f"{failure}: in block {block}, {str(as_run_error(error))[:500]}")
            opened = opened if metric.is_built_in() else None
        return found

    def opened(self, result: BlockResult, block: int) -> EmulatedBlock:
        """The block, as plain data of its own."""
        system, entry, last = self._point.system, self._entry, self.log.last
        own = last if result.estimate else None
        slot, truth = (own.slot, own.truth) if own else (result.slots[-1], self.log.truth(result.slots[-1]))
        estimate = own.estimate if own else None
        if estimate:
            of_links = {name: shown(getattr(estimate, name), system) for name in ("direct", "cascade", "precoder")}
            estimate = replace(estimate, pattern=deepcopy(estimate.pattern), **of_links)
        precoders = last.beamforming.precoders if last else {}
        return EmulatedBlock(
            row=self.row(result, block),
            **shown_channel(truth, system),
            channel_slot=slot - result.slots.start,
            observations=tuple(shown_request(one, system) for one in (own.observations if own else ())),
            estimate=estimate,
            data_pattern=last.beamforming.pattern.coefficients.copy() if last else None,
            precoders={direction: shown(precoder, system) for direction, precoder in precoders.items()},
            snr={way: system.power_mw[way] / system.noise_mw for way in system.timing.data_directions},
            trace=[record.as_dict() | {"scheme": entry.label, "block": block} for record in result.trace],
            warnings=tuple(result.warnings(entry.label)),
            notes=tuple(result.notes()),
            link_rates=result.link_rates.copy(),
            frequencies_hz=system.carrier_hz + system.band.offsets_hz,
            data=deepcopy(result.data),
            cascade_energy=result.cascade_energy,
            radio=system,
            driven_elements=system.panel.tiling.elements.size * (entry.scheme.surface_mode == "controlled"),
            seeds=Seeds(self._point.settings.seed, block),
        )


def emulate_block(point: Point, entry: SchemeEntry, block: int) -> EmulatedBlock:
    """Run the block's episode up to its end."""
    reader, episode = BlockReader(point, entry), block // point.settings.episode_blocks
    with closing(point.episode(entry, episode, log=reader.log)) as results:
        for reached in range(point.blocks_of(episode).start, block + 1):
            result = _next_block(results, point, entry, reached)
            values, warnings = reader.measured(result, reached)
        opened = reader.opened(result, block)
    episode = opened.row.pop("episode")
    return replace(opened, row=opened.row | values | {"episode": episode}, warnings=(*opened.warnings, *warnings))


def shown(array: Any, system: System) -> Any:
    """A copy, with the axes (U, F) only where they are needed."""
    return None if array is None else (array if system.ofdm or system.ue_count > 1 else array[0, 0]).copy()


def shown_channel(truth: LinkChannels, system: System) -> dict[str, Any]:
    """`direct`, `cascade`, `h_ib` and `h_ui`."""
    arrays: dict[str, Any] = {"direct": truth.direct, "cascade": system.panel.tiling.summed(truth.cascade, axis=-3)}
    arrays["h_ib"] = None if truth.cascade_only else truth.on_links(lambda one: one.h_ib)
    arrays["h_ui"] = None if truth.cascade_only else truth.on_links(lambda one: one.h_ui)
    return {name: shown(array, system) for name, array in arrays.items()}


def shown_request(request: AnsweredRequest, system: System) -> AnsweredRequest:
    powers = request.powers if request.powers is None or system.ue_count > 1 else request.powers[0]
    others = deepcopy((powers, request.uplink_noise, request.downlink_noise, request.ues))
    return AnsweredRequest._make([request.patterns.copy(), *(shown(one, system) for one in request[1:5]), *others])


def _next_block(results: Iterator[BlockResult], point: Point, entry: SchemeEntry, block: int) -> BlockResult:
    try:
        return next(results)
    except RunError as error:
        place = f" at {point_text(point.values)}" if point.values else ""
        raise RunError(f"{entry.label} failed in block {block}{place}: {error}") from error


def _number(metric: Metric, block: EmulatedBlock) -> float | None:
    value: Any = metric.measure(block)
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if value is not None and not (isinstance(value, Real) and math.isfinite(value)):
        raise ValueError(f"measure must return a finite, real number or None, not {value!r:.80}")
    return None if value is None else float(value)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value

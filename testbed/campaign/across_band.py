"""A few blocks of one scheme, subband by subband, which the rows of a run do not keep."""

from contextlib import closing
from dataclasses import dataclass

import numpy as np

from testbed.base.errors import RunError
from testbed.campaign.statistics import Interval, interval
from testbed.emulator.records.result import BlockResult
from testbed.emulator.records.training_log import TrainingLog
from testbed.phy.surface.panel import ReflectingPanel
from testbed.phy.surface.response import CoupledResponses
from testbed.phy.types import Real
from testbed.scenario.point import Point
from testbed.scenario.settings.document import SchemeEntry

BAND_METRICS = {"rate": "Effective rate (bit/s/Hz)", "gain": "Channel gain (dB)"}
"""Each with its title."""


@dataclass(frozen=True, eq=False)
class AcrossBand:
    """`values` holds each metric in each block and subband (blocks, F), with NaN where there is none."""

    values: dict[str, Real]
    episode_blocks: int
    warnings: tuple[str, ...]

    def means(self, metric: str) -> list[Interval]:
        """The mean over the blocks on each subband."""
        return [interval(subband, self.episode_blocks) for subband in self.values[metric].T]


def across_band(point: Point, entry: SchemeEntry, blocks: int) -> AcrossBand:
    """Emulate the first blocks as a run would."""
    rates: list[Real] = []
    gains: list[Real] = []
    warnings: list[str] = []
    length = point.settings.episode_blocks
    (entry.design or point.settings.design).prepare()
    try:
        for first in range(0, blocks, length):
            log = TrainingLog()
            with closing(point.episode(entry, first // length, log=log)) as results:
                for _, result in zip(range(first, blocks), results, strict=False):
                    gains.append(_gain_db(point.system.panel, log, result, entry))
                    rates.append(result.link_rates.sum(axis=0))
                    warnings += result.warnings(entry.label)
    except RunError as error:
        raise RunError(f"{entry.label} failed in block {len(rates)}: {error}") from error
    return AcrossBand({"rate": np.array(rates), "gain": np.array(gains)}, length, tuple(dict.fromkeys(warnings)))


def _gain_db(panel: ReflectingPanel, log: TrainingLog, result: BlockResult, entry: SchemeEntry) -> Real:
    """The mean power gain between two antennas (F,), through a faultless surface under the latest data pattern.

    The channel is that at the end of the block's training, or of the block if none ends in it.
    """
    if log.last is None:
        return np.full(result.link_rates.shape[1], np.nan)
    truth = log.last.truth if result.estimate else log.truth(result.slots[-1])
    pattern = log.last.beamforming.pattern.coefficients
    if entry.scheme.surface_mode == "absent":
        pattern = np.zeros_like(pattern)
    response = CoupledResponses().of(panel.scattering, panel.reflections(panel.code.command(pattern)))
    total = truth.totals(response)
    power = (abs(total) ** 2).mean(axis=(0, 2, 3))
    return 10 * np.log10(np.where(power > 0, power, np.nan))

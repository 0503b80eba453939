"""Each scheme's rate or gain at a few places across the band."""

from collections.abc import Iterator, Mapping

import numpy as np
from rich.console import Console, RenderableType
from rich.text import Text

from testbed.campaign.across_band import BAND_METRICS, AcrossBand
from testbed.phy.types import Real
from testbed.views.tables.layout import folded_table

_MOST_SUBBANDS = 5


def subband_table(
    console: Console, schemes: Mapping[str, AcrossBand], metric: str, offsets_hz: Real
) -> Iterator[RenderableType]:
    """Subbands from edge to edge, and then the mean, the lowest and the highest of them all."""
    means = np.array([[found.mean for found in one.means(metric)] for one in schemes.values()])
    shown = np.unique(np.linspace(0, len(offsets_hz) - 1, _MOST_SUBBANDS).round().astype(int))
    columns = [(f"{offsets_hz[subband] / 1e6:+.4g}", means[:, subband]) for subband in shown]
    columns += [("mean", means.mean(axis=1)), ("lowest", means.min(axis=1)), ("highest", means.max(axis=1))]
    blocks = len(next(iter(schemes.values())).values[metric])
    counted = "1 block" if blocks == 1 else f"means of {blocks} blocks"
    yield Text.assemble((BAND_METRICS[metric], "bold"), f" by MHz from the carrier, {counted}")
    cells = [(heading, [_cell(value, metric) for value in values]) for heading, values in columns]
    yield from folded_table(console, list(schemes), cells)


def _cell(value: float, metric: str) -> Text:
    return Text("-" if np.isnan(value) else format(value, ".1f" if metric == "gain" else ".2f"))

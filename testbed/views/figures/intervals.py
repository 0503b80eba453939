"""95% intervals as bands and error bars. An interval that lacks an end runs off the axes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from matplotlib.axes import Axes

from testbed.campaign.statistics import Interval
from testbed.phy.types import Real

_FAR = 1000
"""Where a missing end is drawn, in sizes of the largest value."""


def draw_intervals(axes: Axes, x: Real, found: Sequence[Interval], colour: str) -> None:
    """`x` rises. Where there is no width for a band, it draws bars."""
    with _ends(axes, x, found) as (lows, highs):
        if len({place for place, one in zip(x, found, strict=True) if one.blocks}) > 1:
            axes.fill_between(x, lows, highs, color=colour, alpha=0.16, lw=0)
        else:
            axes.vlines(x, lows, highs, color=colour, lw=0.8)


def draw_level_bar(axes: Axes, y: float, found: Interval) -> None:
    """A horizontal error bar."""
    with _ends(axes, np.array([y]), [found], upright=False) as (lows, highs):
        axes.errorbar(found.mean, y, xerr=[found.mean - lows, highs - found.mean], fmt="none", capsize=2, c="#444444")


@contextmanager
def _ends(axes: Axes, places: Real, found: Sequence[Interval], upright: bool = True) -> Iterator[Real]:
    """The lows and the highs to draw, of which only the finite ones set the scale."""
    ends = np.array([[one.low for one in found], [one.high for one in found]])
    if not np.isinf(ends).any():
        yield ends
        return
    limits, values = axes.dataLim.frozen(), np.array([one.mean for one in found])
    far = _FAR * (np.nanmax(abs(values)) + 1)
    yield np.nan_to_num(ends, nan=np.nan, posinf=far, neginf=-far)
    axes.dataLim.set(limits)
    corners = np.column_stack([np.tile(places, 2), ends.ravel()])
    axes.update_datalim(corners if upright else corners[:, ::-1])
    axes.autoscale()

"""The BS, the UEs and the surface, as they look from above."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from testbed.channel.placement import level
from testbed.phy.types import Real

NODE_COLOURS = {"bs": "#0072b2", "ue": "#d55e00", "irs": "#009e73"}


def draw_node(axes: Axes, centre: Real, facing_deg: float, width_m: float, colour: str, span: float) -> Line2D:
    """A bar along the array, widened where it would be too small in a picture of `span` metres, and its normal."""
    half = level(facing_deg + 90)[:2] * max(width_m, 0.04 * span) / 2
    (bar,) = axes.plot(*np.array([centre[:2] - half, centre[:2] + half]).T, color=colour, linewidth=3)
    tip = centre[:2] + 0.05 * span * level(facing_deg)[:2]
    axes.annotate("", tuple(tip), tuple(centre[:2]), arrowprops={"arrowstyle": "->", "color": colour, "shrinkA": 0})
    axes.update_datalim([tip])
    return bar

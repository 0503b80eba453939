"""A geometry, drawn from above."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from testbed.channel.placement import PlacedArray, Placement, Reach
from testbed.views.figures import LOOK
from testbed.views.tables.geometry import NODE_LABELS

_COLOURS = ("#0072b2", "#d55e00", "#009e73")


def draw_from_above(placements: Sequence[Placement], reach: Reach) -> Figure:
    """The first placement in full, with the UE's reach, and the places that the others give a node as rings."""
    nodes = placements[0]
    centres = np.array([[node.centre[:2] for node in placement] for placement in placements])
    span = max(np.ptp(np.vstack([*centres, (nodes.ue.centre + reach.track)[:2]]), axis=0).max(), nodes.irs.width_m)
    with matplotlib.rc_context(LOOK):
        figure = Figure(figsize=(6.4, 4.2), dpi=150, layout="constrained")
        axes = figure.subplots()
        axes.plot(*centres[0, [0, 1, 2, 0]].T, color="#999999", linewidth=0.8)
        for node, label, colour, places in zip(nodes, NODE_LABELS, _COLOURS, centres.swapaxes(0, 1), strict=True):
            _draw_node(axes, node, label, colour, span)
            if len(others := places[(places != places[0]).any(axis=1)]):
                axes.plot(*others.T, "o", color=colour, markerfacecolor="none", markersize=4, label=f"{label}, swept")
        _draw_reach(axes, nodes.ue, reach)
        # Added as an artist, so that a wide near field does not set the scale.
        boundary: Any = {"fill": False, "color": _COLOURS[2], "linestyle": ":"}
        label = f"IRS near field, {nodes.irs.near_field_m:.3g} m"
        axes.add_artist(Circle(tuple(centres[0, 2]), nodes.irs.near_field_m, label=label, **boundary))
        axes.set(xlabel="x (m)", ylabel="y (m)")
        axes.set_aspect("equal", adjustable="datalim")
        axes.margins(0.1)
        axes.grid()
        figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def _draw_node(axes: Axes, node: PlacedArray, label: str, colour: str, span: float) -> None:
    """A bar along the array, widened where it would be too small to see, and an arrow along its normal."""
    centre, half = node.centre[:2], node.across[:2] * max(node.width_m, 0.04 * span) / 2
    axes.plot(
        *np.array([centre - half, centre + half]).T,
        color=colour,
        linewidth=3,
        label=f"{label}, {node.centre[2]:g} m high",
    )
    tip = centre + 0.05 * span * node.normal[:2]
    axes.annotate("", tuple(tip), tuple(centre), arrowprops={"arrowstyle": "->", "color": colour, "shrinkA": 0})
    axes.update_datalim([tip])


def _draw_reach(axes: Axes, ue: PlacedArray, reach: Reach) -> None:
    ends = np.array([ue.centre, ue.centre + reach.track])[:, :2]
    if reach.track.any():
        axes.plot(*ends.T, "--", color=_COLOURS[1], linewidth=1, marker="x", markevery=[1], label="UE's track")
    if reach.radius_m:
        axes.add_patch(Circle(tuple(ends[0]), reach.radius_m, color=_COLOURS[1], alpha=0.15, label="UE's range"))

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
from testbed.views.figures.nodes import NODE_COLOURS, draw_node
from testbed.views.tables.geometry import NODE_LABELS

_COLOURS = tuple(NODE_COLOURS[node] for node in Placement._fields)


def draw_from_above(points: Sequence[Sequence[Placement]], reach: Reach) -> Figure:
    """The first sweep point in full, with the UEs' reach, and the places that the others give a node as rings.

    A point has a placement for each position of its UEs.
    """
    placements = points[0]
    nodes, ues = placements[0], [placement.ue for placement in placements]
    centres = np.array([[node.centre[:2] for node in placement] for point in points for placement in point])
    shown = centres[: len(placements)]
    span = max(np.ptp(np.vstack([*centres, shown[:, 1] + reach.track[:2]]), axis=0).max(), nodes.irs.width_m)
    with matplotlib.rc_context(LOOK):
        figure = Figure(figsize=(6.4, 4.2), dpi=150, layout="constrained")
        axes = figure.subplots()
        for corners in shown:
            axes.plot(*corners[[0, 1, 2, 0]].T, color="#999999", linewidth=0.8)
        kinds = ([nodes.bs], ues, [nodes.irs])
        for kind, (arrays, label, colour) in enumerate(zip(kinds, NODE_LABELS, _COLOURS, strict=True)):
            _draw_nodes(axes, arrays, label, colour, span)
            places = centres[:, kind]
            others = places[(places[:, None] != shown[:, kind]).any(axis=2).all(axis=1)]
            if len(others):
                axes.plot(*others.T, "o", color=colour, markerfacecolor="none", markersize=4, label=f"{label}, swept")
        for number, ue in enumerate(ues):
            _draw_reach(axes, ue, reach, in_legend=number == 0)
            if len(ues) > 1:
                axes.annotate(
                    str(number), tuple(ue.centre[:2]), (4, -10), textcoords="offset points", color=_COLOURS[1]
                )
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


def _draw_nodes(axes: Axes, nodes: Sequence[PlacedArray], label: str, colour: str, span: float) -> None:
    for node in nodes:
        bar = draw_node(axes, node.centre, node.facing_deg, node.width_m, colour, span)
    heights = [node.centre[2] for node in nodes]
    ends = dict.fromkeys(f"{height:g}" for height in (min(heights), max(heights)))
    bar.set_label(f"{label}, {' to '.join(ends)} m high")


def _draw_reach(axes: Axes, ue: PlacedArray, reach: Reach, in_legend: bool) -> None:
    ends = np.array([ue.centre, ue.centre + reach.track])[:, :2]
    track_label, range_label = ("UE's track", "UE's range") if in_legend else (None, None)
    if reach.track.any():
        axes.plot(*ends.T, "--", color=_COLOURS[1], linewidth=1, marker="x", markevery=[1], label=track_label)
    if reach.radius_m:
        axes.add_patch(Circle(tuple(ends[0]), reach.radius_m, color=_COLOURS[1], alpha=0.15, label=range_label))

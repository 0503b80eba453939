"""The ground under a coverage map: what part of it is shown, and the nodes on it. x runs right, and y up."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from testbed.campaign.ue_places import Area
from testbed.channel.placement import level
from testbed.phy.types import Real
from testbed.views.figures.nodes import NODE_COLOURS, draw_node

_WIDEST_VIEW = 4
"""In spans of the UE's places. A node that would make the view wider is shown on its edge."""
_MARGIN = 0.1
_LEAST_SIDE = 0.4
"""Of the longer side."""


class FixedNode(NamedTuple):
    name: str
    kind: str
    centre: Real
    """(2,)"""
    facing_deg: float


def nodes_of(area: Area) -> list[FixedNode]:
    """All but the UE whose place varies."""
    positions, facings = area.geometry.position_m, area.geometry.facing_deg
    fixed = [
        FixedNode(kind.upper(), kind, np.array(getattr(positions, kind)[:2]), getattr(facings, kind))
        for kind in ("irs", "bs")
    ]
    return fixed + [
        FixedNode(f"UE {k}", "ue", at[:2], facings.ue) for k, at in enumerate(positions.ues) if k != area.ue
    ]


def view_of(places: Real, nodes: Sequence[FixedNode]) -> Real:
    """The lower left and upper right corners (2, 2) around these places (P, 2), and the nodes that are near enough."""
    widest, shown = _WIDEST_VIEW * np.ptp(places, axis=0).max(), places
    for node in sorted(nodes, key=lambda node: float(np.linalg.norm(node.centre - places.mean(axis=0)))):
        wider = np.vstack([shown, node.centre])
        if not widest or np.ptp(wider, axis=0).max() <= widest:
            shown = wider
    middle, sides = (shown.min(axis=0) + shown.max(axis=0)) / 2, np.ptp(shown, axis=0)
    span = sides.max() or 1
    halves = np.maximum(sides, _LEAST_SIDE * span) / 2 + _MARGIN * span
    return np.array([middle - halves, middle + halves])


def draw_ground(axes: Axes, view: Real, nodes: Sequence[FixedNode]) -> None:
    """To scale. A node outside the view is an arrow on the edge, with its distance from the middle."""
    middle, halves = view.mean(axis=0), np.ptp(view, axis=0) / 2
    span = 2 * halves.max()
    for node in nodes:
        colour, away = NODE_COLOURS[node.kind], node.centre - middle
        style: Any = {"color": colour, "fontsize": 7, "fontweight": "bold", "in_layout": False}
        style |= {"path_effects": [withStroke(linewidth=2, foreground="white")], "textcoords": "offset points"}
        beyond = (abs(away) / halves).max()
        if beyond <= 1:
            draw_node(axes, node.centre, node.facing_deg, 0, colour, 1.3 * span)
            behind = -11 * level(node.facing_deg)[:2] * (1, 0.8)
            axes.annotate(node.name, tuple(node.centre), tuple(behind), ha="center", va="center", **style)
            continue
        distance, edge = np.linalg.norm(away), middle + 0.99 * away / beyond
        style |= {"arrowprops": {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}}
        style |= {"ha": "right" if away[0] > 0 else "left", "va": "top" if away[1] > 0 else "bottom"}
        axes.annotate(f"{node.name}, {distance:.0f} m", tuple(edge), tuple(-12 * away / distance), **style)
    axes.set(xlim=view[:, 0], ylim=view[:, 1], aspect="equal")

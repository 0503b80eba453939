"""The distances, angles and near-field boundaries of a geometry."""

from collections.abc import Iterator, Sequence

import numpy as np
from rich.console import RenderableType
from rich.text import Text

from testbed.channel.placement import PlacedArray, Placement
from testbed.views.tables.layout import plain_table

NODE_LABELS = ("BS", "UE", "IRS")


def _named_ues(placements: Sequence[Placement]) -> dict[str, PlacedArray]:
    """The UE of each placement. They are numbered if there are several."""
    if len(placements) == 1:
        return {"UE": placements[0].ue}
    return {f"UE {number}": nodes.ue for number, nodes in enumerate(placements)}


def geometry_tables(placements: Sequence[Placement]) -> Iterator[RenderableType]:
    """What each node sees of those that it has a link to, and each array's size and near-field boundary.

    There is a placement for each position of the UEs.
    """
    nodes, ues = placements[0], _named_ues(placements)
    named = {"BS": nodes.bs, **ues, "IRS": nodes.irs}
    yield Text.assemble(("Geometry", "bold"), " from centre to centre; an azimuth counts from the array's normal")
    table = plain_table("from", "to", "distance m", "azimuth deg", "elevation deg", "field")
    for name, node in named.items():
        for other_name, other in named.items():
            if other is not node and not (name in ues and other_name in ues):
                metres = float(np.linalg.norm(other.centre - node.centre))
                angles = (f"{round(angle, 1) + 0:.1f}" for angle in node.bearing_deg(other.centre))
                table.add_row(
                    name, other_name, f"{metres:.2f}", *angles, "near" if metres < node.near_field_m else "far"
                )
    yield table
    yield Text()
    table = plain_table("array", "height m", "width m", "near-field boundary m")
    for name, node in zip(NODE_LABELS, nodes, strict=True):
        table.add_row(name, f"{node.height_m:.3f}", f"{node.width_m:.3f}", f"{node.near_field_m:.2f}")
    yield table
    yield Text()

"""The distances, angles and near-field boundaries of a geometry."""

from collections.abc import Iterator

import numpy as np
from rich.console import RenderableType
from rich.text import Text

from testbed.channel.placement import Placement
from testbed.views.tables.layout import plain_table

NODE_LABELS = ("BS", "UE", "IRS")


def geometry_tables(nodes: Placement) -> Iterator[RenderableType]:
    """What each node sees of the other two, and each array's size and near-field boundary."""
    named = dict(zip(NODE_LABELS, nodes, strict=True))
    yield Text.assemble(("Geometry", "bold"), " from centre to centre; an azimuth counts from the array's normal")
    table = plain_table("from", "to", "distance m", "azimuth deg", "elevation deg", "field")
    for name, node in named.items():
        for other_name, other in named.items():
            if other is not node:
                metres = float(np.linalg.norm(other.centre - node.centre))
                angles = (f"{round(angle, 1) + 0:.1f}" for angle in node.bearing_deg(other.centre))
                table.add_row(
                    name, other_name, f"{metres:.2f}", *angles, "near" if metres < node.near_field_m else "far"
                )
    yield table
    yield Text()
    table = plain_table("array", "height m", "width m", "near-field boundary m")
    for name, node in named.items():
        table.add_row(name, f"{node.height_m:.3f}", f"{node.width_m:.3f}", f"{node.near_field_m:.2f}")
    yield table
    yield Text()

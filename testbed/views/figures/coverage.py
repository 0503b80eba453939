"""A coverage map: each scheme's metric over the UE's position."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize

from testbed.base.errors import InputError
from testbed.campaign.ue_places import Area, areas_of, drawn_places
from testbed.phy.types import Real
from testbed.views.figures.axes import MOST_PANELS
from testbed.views.figures.ground import draw_ground, nodes_of, view_of
from testbed.views.figures.sheet import Sheet
from testbed.views.names import display_name, setting_name
from testbed.views.selection import Selection

_COLOURS = "viridis"


class Coverage(NamedTuple):
    """One scheme's values in one area."""

    scheme: str
    area: Area
    places: Real
    """(P, 2), in metres."""
    values: Real
    """(P,), in the unit of the metric's title."""
    is_drawn: bool
    """Whether the places are those of the episodes, and not of the sweep."""


def coverage(sheet: Sheet, chosen: Selection) -> None:
    """A panel for each scheme and area, all with one scale of colours."""
    areas = areas_of(chosen.results.plan, chosen.points)
    if all(len(area.points) == 1 and not area.geometry.ue_spread_m for area in areas):
        fix = "sweep channel.position_m.ue.0 and channel.position_m.ue.1, or set channel.ue_spread_m"
        raise InputError(f"a coverage map needs the UE in several places: {fix}")
    if (count := len(areas) * len(chosen.schemes)) > MOST_PANELS:
        raise InputError(f"that makes {count} maps, and 1 to {MOST_PANELS} can be drawn: pick with --scheme or --where")
    maps = [one for area in areas for one in _coverages(chosen, area)]
    view = view_of(np.vstack([_outline(one) for one in maps]), [node for area in areas for node in nodes_of(area)])
    titles = [_title(chosen, one, areas) for one in maps]
    grid = _grid(sheet, view, titles, len(chosen.schemes) if len(areas) > 1 else 3)
    scale = ScalarMappable(_norm(chosen, np.concatenate([one.values for one in maps])), _COLOURS)
    for number, (axes, one) in enumerate(zip(grid, maps, strict=True)):
        _paint(axes, one, scale, sheet.panel_width / float(np.ptp(view[:, 0])))
        draw_ground(axes, view, nodes_of(one.area))
        bold = "bold" if one.scheme in chosen.results.plan.own_labels else "normal"
        axes.set_title("\n".join(sheet.fitted(line, sheet.panel_width - 0.3) for line in titles[number]), weight=bold)
        if number + sheet.across >= len(grid):
            axes.set_xlabel("x (m)")
    sheet.label_rows(grid, "y (m)")
    bar = sheet.figure.colorbar(scale, ax=grid, location="top", aspect=40, shrink=0.8, fraction=0.1 / len(grid) ** 0.5)
    bar.set_label(sheet.fitted(chosen.quantity.title, sheet.figure.get_figwidth() - 0.5))
    sheet.notes += _notes(maps)


def _coverages(chosen: Selection, area: Area) -> Iterator[Coverage]:
    results = chosen.results
    if len(area.points) > 1 or not area.geometry.ue_spread_m:
        for scheme in chosen.schemes:
            means = [chosen.mean(scheme, point).mean for point in area.points]
            yield Coverage(scheme, area, area.places[:, :2], np.array(means), is_drawn=False)
        return
    values = [results.episode_values(chosen.metric, scheme, area.points[0]) for scheme in chosen.schemes]
    places = drawn_places(results.plan, area, len(values[0]))[:, :2]
    for scheme, own in zip(chosen.schemes, values, strict=True):
        yield Coverage(scheme, area, places, own * (100 if chosen.quantity.percent else 1), is_drawn=True)


def _title(chosen: Selection, one: Coverage, areas: Sequence[Area]) -> list[str]:
    """The scheme, and the swept values that hold throughout its area."""
    first = one.area.points[0]
    fixed = [key for key in first if all(point[key] == first[key] for point in one.area.points)]
    settings = [setting_name(chosen.results, key, first[key]) for key in fixed]
    if len({area.places[0, 2] for area in areas}) > 1 and not any("position_m.ue" in key for key in fixed):
        settings.append(f"UE height: {one.area.places[0, 2]:g} m")
    return [display_name(chosen.results, one.scheme), *settings]


def _grid(sheet: Sheet, view: Real, titles: Sequence[list[str]], most_across: int) -> list[Axes]:
    """Panels of the view's shape, with room above for the scale."""
    wide, high = np.ptp(view, axis=0)
    grid = sheet.panels(len(titles), min(3.2, 3.6 * wide / high + 0.4), 1, most_across)
    ground = min((sheet.panel_width - 0.2 - 0.4 / sheet.across) * high / wide, 2 if sheet.width else 3.6)
    each = ground + 0.3 + 0.15 * max(map(len, titles))
    sheet.figure.set_figheight(each * math.ceil(len(grid) / sheet.across) + (0.85 if sheet.width else 1.25))
    return grid


def _norm(chosen: Selection, values: Real) -> Normalize:
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0, 1)
    if low == high:
        return Normalize(min(low, 0), max(high, 0) + (not high))
    return LogNorm(low, high) if chosen.quantity.logarithmic and low > 0 else Normalize(low, high)


def _cell_edges(one: Coverage) -> list[Real] | None:
    """Along x and y, halfway between the places, if those fill a grid."""
    lines = [np.unique(along) for along in one.places.T]
    if one.is_drawn or min(map(len, lines)) < 2 or len(lines[0]) * len(lines[1]) != len(one.places):
        return None
    beyond = (np.pad(line, 1, mode="reflect", reflect_type="odd") for line in lines)
    return [(line[1:] + line[:-1]) / 2 for line in beyond]


def _outline(one: Coverage) -> Real:
    """Points (P, 2) that the view must hold."""
    edges = _cell_edges(one)
    if edges:
        return np.array([along[[0, -1]] for along in edges]).T
    radius = one.area.geometry.ue_spread_m * one.is_drawn
    return np.vstack([one.area.places[:, :2] - radius, one.area.places[:, :2] + radius])


def _paint(axes: Axes, one: Coverage, scale: ScalarMappable, inches_per_m: float) -> None:
    """Cells for a grid, and otherwise dots, which are about as large as leaves them apart."""
    colours: Any = {"norm": scale.norm, "cmap": scale.cmap}
    edges = _cell_edges(one)
    if edges:
        by_rows = one.values[np.lexsort(one.places.T)].reshape(len(edges[1]) - 1, -1)
        axes.pcolormesh(edges[0], edges[1], by_rows, **colours)
        return
    apart_m = np.ptp(_outline(one), axis=0).max() / len(one.places) ** 0.5
    points = np.clip(0.5 * 72 * inches_per_m * apart_m, 2, 9)
    axes.scatter(one.places[:, 0], one.places[:, 1], c=one.values, s=points**2, linewidths=0, **colours)


def _notes(maps: Sequence[Coverage]) -> Iterator[str]:
    for one in maps:
        spread = one.area.geometry.ue_spread_m
        if one.is_drawn:
            yield "Each dot is one episode, where its UE began."
        elif spread:
            yield f"The UE began each episode within {spread:g} m of the place shown."
        elif one.area.geometry.speed_mps:
            yield "The UE began each episode at the place shown."
        if len(one.area.geometry.position_m.ues) > 1:
            yield f"The places are those of UE {one.area.ue}, and the values those of all the UEs."

"""Where the UE of a run stood: at the positions of a sweep, or where each episode drew it."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from testbed.base.errors import InputError
from testbed.base.randomness import Seeds
from testbed.campaign.plan import RunPlan
from testbed.campaign.point_settings import section_at
from testbed.channel.base import Scene
from testbed.channel.models.geometry import Geometry
from testbed.phy.arrays import PlanarArray
from testbed.phy.types import Real
from testbed.scenario.parse.tree import within

Point = dict[str, Any]

_PLACING_KEYS = ("position_m", "facing_deg", "ue_spread_m", "speed_mps")
_ANY_ARRAYS = (PlanarArray(1, 1),) * 3


class Area(NamedTuple):
    """Sweep points that differ in nothing but the place of one UE."""

    points: list[Point]
    geometry: Geometry
    """The first point's, with only the keys that place the nodes."""
    ue: int
    """Which of the geometry's UE positions varies."""
    places: Real
    """That UE's position at each point: (points, 3)."""


def areas_of(plan: RunPlan, points: Sequence[Point]) -> list[Area]:
    """The points, gathered into areas. Heights get areas of their own where they lie above each other."""
    geometries = [_geometry_at(plan, point) for point in points]
    ue = _swept_ue(geometries)
    places = np.array([one.position_m.ues[min(ue, len(one.position_m.ues) - 1)] for one in geometries])
    settings = [_all_but_the_place(plan, point, one) for point, one in zip(points, geometries, strict=True)]
    is_stacked = len({(others, x, y) for others, (x, y, _) in zip(settings, places, strict=True)}) < len(points)
    members: dict[tuple[str, float], list[int]] = {}
    for number, others in enumerate(settings):
        members.setdefault((others, places[number, 2] * is_stacked), []).append(number)
    return [Area([points[k] for k in own], geometries[own[0]], ue, places[own]) for own in members.values()]


def drawn_places(plan: RunPlan, area: Area, episodes: int) -> Real:
    """Where the only UE of an area of one point began each episode: (episodes, 3)."""
    (point,) = area.points
    if (section_at(plan, point, "ue") or {}).get("count", 1) > 1:
        cause = "a row is that of all the UEs, and each was drawn at a place of its own"
        raise InputError(f"{cause}: run with ue.count=1, or sweep one UE's position, as channel.position_m.ue.0.0")
    seed = section_at(plan, point, "seed")
    offsets = [area.geometry.ue_start(Scene(*_ANY_ARRAYS, Seeds(seed, episode)))[0] for episode in range(episodes)]
    return area.places[0] + np.reshape(offsets, (-1, 3))


def _geometry_at(plan: RunPlan, point: Point) -> Geometry:
    channel = section_at(plan, point, "channel")
    keys = channel if isinstance(channel, dict) else {"model": channel}
    if keys.get("model") != Geometry.name:
        where = ", or pick such a sweep point with --where" * bool(point)
        raise InputError(f"a coverage map needs positions: run with channel: {{model: geometry}}{where}")
    return Geometry(**{key: keys[key] for key in _PLACING_KEYS if key in keys})


def _swept_ue(geometries: Sequence[Geometry]) -> int:
    """A UE that only some points have does not count."""
    of_each_ue = zip(*(one.position_m.ues for one in geometries), strict=False)
    swept = [ue for ue, places in enumerate(of_each_ue) if np.ptp(places, axis=0)[:2].any()]
    if len(swept) > 1:
        raise InputError(
            f"a coverage map follows one UE, and the sweep moves {len(swept)}: hold the others with --where"
        )
    return swept[0] if swept else 0


def _all_but_the_place(plan: RunPlan, point: Point, geometry: Geometry) -> str:
    """Text that is equal for points whose cases and swept values differ only in the UEs' positions."""
    changes = plan.scenario.get("cases", {}).get(point.get("case"), {}) | point
    others = {key: value for key, value in changes.items() if key != "case" and not within(key, "channel")}
    channel = section_at(plan, point, "channel")
    of_channel = (channel if isinstance(channel, dict) else {}) | {"position_m": None}
    positions = geometry.position_m
    return json.dumps([others, of_channel, positions.bs, positions.irs, len(positions.ues)], sort_keys=True)

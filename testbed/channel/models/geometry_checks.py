"""What is wrong, or doubtful, in where a geometry puts its nodes.

Arrays that can come within a wavelength of each other are refused, by the UE's spread or by its track through an
episode too. A random heading counts as every heading.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from testbed.channel.placement import PlacedArray, Placement, Reach, gap_m

Findings = Iterator[tuple[str, str]]
"""Keys under `channel`, each with its fault and the fix."""

_IN_THE_PLANE_M = 1e-9
"""A node this near the surface's plane is in it, but for rounding."""
_BEHIND = "behind the surface, which reflects nothing there"


@dataclass(frozen=True, eq=False)
class Layout:
    """A placement for each position of the UEs, and how far they get from there."""

    placements: Sequence[Placement]
    spread_m: float
    reach: Reach
    travel_m: float
    any_heading: bool

    def collisions(self) -> Findings:
        """Arrays that are, or can get, within a wavelength of each other. No link joins two UEs, so those may."""
        bs, _, irs = self.placements[0]
        if gap_m(irs, bs, Reach()) < irs.wavelength_m:
            yield "position_m.bs", _coincides("the BS", "the surface", irs.wavelength_m)
        for key, name, ue in self._ues():
            for other, fixed in (("the surface", irs), ("the BS", bs)):
                least = fixed.wavelength_m
                if gap_m(fixed, ue, Reach()) < least:
                    yield key, _coincides(name, other, least)
                elif gap_m(fixed, ue, Reach(radius_m=self.spread_m)) < least:
                    yield "ue_spread_m", f"{name} could be put on {other}: lower the spread, or move them apart"
                elif gap_m(fixed, ue, self.reach) < least:
                    verb, change = ("could", "set") if self.any_heading else ("would", "change")
                    fix = f"{change} heading_deg, move the UE, or shorten the episode"
                    yield "speed_mps", f"{name} {verb} pass through {other} {self._travel}: {fix}"

    def behind_the_surface(self) -> Findings:
        """Each node that is there, and of the UEs that can get there the nearest."""
        bs, _, irs = self.placements[0]
        in_front = []
        for key, name, node in [("position_m.bs", "the BS", bs), *self._ues()]:
            ahead = float(irs.ahead_m(node.centre)) - _IN_THE_PLANE_M
            if ahead <= 0:
                where = f"level with or {_BEHIND}" if ahead > -2 * _IN_THE_PLANE_M else _BEHIND
                yield key, f"{name} is {where}: move it, or change channel.facing_deg.irs"
            elif node is not bs:
                in_front.append((ahead, name))
        if not in_front:
            return
        ahead, name = min(in_front)
        track, radius = self.reach
        if ahead <= self.spread_m:
            yield "ue_spread_m", f"some episodes put {name} {_BEHIND}: keep the spread under {ahead:.3g} m"
        elif ahead <= radius - min(float(track @ irs.normal), 0):
            verb = "can go" if radius else "goes"
            yield "speed_mps", f"{self._travel} {name} {verb} {_BEHIND}: check channel.heading_deg"

    def shared_places(self, ue_count: int) -> Findings:
        """UEs that start every episode within a wavelength of each other."""
        least = self.placements[0].ue.wavelength_m
        if ue_count == 1 or self.spread_m >= least:
            return
        together = [
            f"{name} and {other_name}"
            for (_, name, ue), (_, other_name, other) in combinations(self._ues(), 2)
            if np.linalg.norm(ue.centre - other.centre) < least
        ]
        if len(self.placements) == 1:
            together = [f"all {ue_count} UEs"]
        if together:
            cause = f"{together[0]} stand in one place, and so have the same lines of sight"
            fix = "give each its own position, as in [[64, 12, 1.5], [55, 10, 1.5]], or set channel.ue_spread_m"
            yield "position_m.ue", f"{cause}: {fix}"

    def _ues(self) -> list[tuple[str, str, PlacedArray]]:
        """The key, the name and the array of each."""
        if len(self.placements) == 1:
            return [("position_m.ue", "the UE", self.placements[0].ue)]
        return [(f"position_m.ue.{k}", f"UE {k}", nodes.ue) for k, nodes in enumerate(self.placements)]

    @property
    def _travel(self) -> str:
        return f"in an episode's {self.travel_m:.3g} m"


def _coincides(name: str, other: str, wavelength_m: float) -> str:
    return f"{name} coincides with {other}: leave at least a wavelength ({wavelength_m:.3g} m) between their arrays"

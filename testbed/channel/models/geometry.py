"""A channel from the positions of the nodes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from testbed.base.settings import Settings
from testbed.channel.base import SPEED_OF_LIGHT_MPS, Azimuth, ChannelModel, KFactor, PathCount, Scene, block_seconds
from testbed.channel.interpolation import InterpolatedMotion, Links, interpolation_bytes
from testbed.channel.models.geometry_checks import Layout
from testbed.channel.placement import PlacedArray, Placement, Reach, level
from testbed.channel.realisation import LinkDelays, LinkPowers, Realisation, SharedLink
from testbed.channel.spherical import SphericalLink, draw_scatterers
from testbed.phy.arrays import Arrays, Spacings
from testbed.phy.decibels import from_db
from testbed.phy.radio import Radio
from testbed.phy.survey import Survey
from testbed.phy.types import COMPLEX_BYTES, Real

Coordinate = Annotated[float, Field(ge=-1e7, le=1e7)]
Position = tuple[Coordinate, Coordinate, Coordinate]
Loss = Annotated[float, Field(ge=-400, le=10_000)]


class Positions(Settings):
    """The centre of each array: [x, y, height]."""

    bs: Position = (0, 0, 10)
    """The BS's, in metres."""
    irs: Position = (60, 20, 5)
    """The surface's, in metres."""
    ue: Position | Annotated[tuple[Position, ...], Field(min_length=1)] = (64, 12, 1.5)
    """The UE's at the start of an episode, in metres, or a list with one for each UE."""

    @property
    def ues(self) -> list[Real]:
        """The UEs' positions (3,). One alone is that of all."""
        return list(np.array(self.ue, dtype=float, ndmin=2))


class Facings(Settings):
    """The azimuth that each upright array faces: 0 is along x, and 90 along y."""

    bs: Azimuth = 0
    """The BS's, in degrees."""
    irs: Azimuth = 270
    """The surface's, in degrees. It reflects on this side alone."""
    ue: Azimuth = 90
    """The UE's, in degrees."""


class GeometricLink(Settings):
    """What a link has beside its line of sight."""

    nlos_paths: PathCount = 4
    """The paths that bounce once, each off a point of its own."""
    k_factor_db: KFactor = 5
    """The line of sight's power over that of the other paths."""
    loss_db: Loss = 0
    """A loss on all of the link's paths, beyond that of free space."""


class ObstructedLink(GeometricLink):
    """What the direct link has beside its line of sight."""

    loss_db: Loss = 40
    """A loss on all of the link's paths, beyond that of free space."""


class Geometry(ChannelModel):
    """Spherical waves between a BS, a surface and a UE that you place.

    Between two antennas at the distance d, the uplink's line of sight is

        lambda / (4 pi d) exp(-j 2 pi d / lambda)

    (Friis), and on each of its two hops an element with a cell of area A multiplies it by
    sqrt(4 pi A cos(theta) / lambda^2), or by 0 from behind. Far away, L aligned elements then have a plate's gain
    (L A)^2 cos(theta_in) cos(theta_out) / (4 pi d_1 d_2)^2. Paths that bounce once off fixed points add 1 / K of the
    line of sight's power. The UE moves in a straight line, which gives h_ub (N, M) and h_ui (L, M) their Doppler.
    On a band, lambda is that of each subband, which gives the delays and the squint.

    >>> from testbed.base.randomness import Seeds
    >>> from testbed.phy.arrays import PlanarArray
    >>> model = Geometry(position_m={"bs": (0, 0, 2), "ue": (100, 0, 2)}, ub={"nlos_paths": 0, "loss_db": 0})
    >>> channel = model.draw(Scene(*[PlanarArray(1, 1)] * 3, Seeds(0, 0)))
    >>> round(float(20 * np.log10(abs(channel.h_ub[0, 0]))), 1)
    -83.3
    """

    name = "geometry"
    display_name = "Geometry"
    can_move = True
    includes_direct_loss = True
    gives_delays = True

    position_m: Positions = Positions()
    facing_deg: Facings = Facings()
    ue_spread_m: float = Field(0, ge=0, le=1e7)
    """Each episode puts each UE anywhere within this distance of its position, at the same height."""
    heading_deg: Azimuth | None = None
    """The azimuth along which the UEs move; null is random for each UE and episode."""
    ui: GeometricLink = GeometricLink()
    ib: GeometricLink = GeometricLink()
    ub: ObstructedLink = ObstructedLink()

    @property
    def wavelength_m(self) -> float:
        return SPEED_OF_LIGHT_MPS / (self.carrier_ghz * 1e9)

    def placement(self, arrays: Arrays, spacing: Spacings, ue_index: int = 0) -> Placement:
        """The arrays where the scenario puts them, before this UE is spread or moves."""
        ues = self.position_m.ues
        centres = {"bs": self.position_m.bs, "ue": ues[ue_index if len(ues) > 1 else 0], "irs": self.position_m.irs}

        def placed(node: str) -> PlacedArray:
            where = np.array(centres[node], dtype=float), getattr(self.facing_deg, node)
            return PlacedArray(getattr(arrays, node), getattr(spacing, node), self.wavelength_m, *where)

        return Placement(*map(placed, Placement._fields))

    def placements(self, arrays: Arrays, spacing: Spacings) -> list[Placement]:
        """One for each position that the UEs are given."""
        return [self.placement(arrays, spacing, ue_index) for ue_index in range(len(self.position_m.ues))]

    def reach(self, radio: Radio) -> Reach:
        """Where a UE can be in an episode, from its position."""
        metres = self.speed_mps * episode_seconds(radio)
        if self.heading_deg is None:
            return Reach(radius_m=self.ue_spread_m + metres)
        return Reach(metres * level(self.heading_deg), self.ue_spread_m)

    def ue_start(self, scene: Scene) -> tuple[Real, float]:
        """How far (3,) from its position the scene's UE starts, and its heading in degrees."""
        # Random azimuths count from the surface's facing, so that they turn with the scene.
        share, bearing, heading = scene.random("ue").random(3)
        offset = self.ue_spread_m * share**0.5 * level(self.facing_deg.irs + 360 * bearing)
        return offset, self.facing_deg.irs + 360 * heading if self.heading_deg is None else self.heading_deg

    def draw(self, scene: Scene) -> Realisation:
        bs, ue, irs = self.placement(Arrays(scene.bs, scene.ue, scene.irs), scene.spacing, scene.ue_index)
        offset, heading_deg = self.ue_start(scene)
        ue = replace(ue, centre=ue.centre + offset)

        ib = scene.shared(self._draw_ib)
        ub = self._link(scene, "ub", bs, ue)
        ui = self._link(scene, "ui", irs, ue)
        ub_sight = ub.line_of_sight(ue.points)
        ui_sight = ui.line_of_sight(ue.points)
        motion, delays = None, None
        if self.speed_mps:
            walk = _Walk(ub, ui, ue.points, self.speed_mps * level(heading_deg))
            motion = InterpolatedMotion(walk, self.doppler_hz * scene.subbands.highest_ratio)
        if scene.subbands.band:
            delays = LinkDelays(ub.profile(ue.centre), ib.profile, ui.profile(ue.centre))
        return Realisation(
            ub.with_scattering(ub_sight, ue.points),
            ib.matrix,
            ui.with_scattering(ui_sight, ue.points),
            motion=motion,
            model_powers=LinkPowers(ub.mean_power(ub_sight), ib.power, ui.mean_power(ui_sight)),
            model_line_of_sight=ib.line_of_sight,
            delays=delays,
            side_information={"survey": Survey(bs.centre, irs.points[:, None], self.wavelength_m)},
        )

    def key_problems(self, radio: Radio) -> Iterator[tuple[str, str]]:
        yield from super().key_problems(radio)
        given = len(self.position_m.ues)
        if given not in (1, radio.ue_count):
            cause = f"there are {given} positions, but ue.count is {radio.ue_count}"
            yield "position_m.ue", f"{cause}: set ue.count to {given}, or give one position, or one for each UE"
            return
        yield from self._layout(radio).collisions()

    def warnings(self, radio: Radio) -> Iterator[tuple[str, str]]:
        layout = self._layout(radio)
        yield from layout.behind_the_surface()
        yield from layout.shared_places(radio.ue_count)

    def memory_bytes(self, radio: Radio) -> int:
        bs, ue, irs, subbands = radio.bs.size, radio.ue.size, radio.irs.size, radio.band.subbands
        links = ((self.ub, bs, ue), (self.ib, bs, irs), (self.ui, irs, ue))
        ub, ib, ui = (rows * columns + link.nlos_paths * (rows + columns) for link, rows, columns in links)
        waves = ib + radio.ue_count * (ub + ui)
        moving = 5 * interpolation_bytes(radio, self.doppler_hz) // 4 if self.speed_mps else 0
        return super().memory_bytes(radio) + 4 * COMPLEX_BYTES * subbands * waves + moving

    def _draw_ib(self, scene: Scene) -> SharedLink:
        bs, _, irs = self.placement(Arrays(scene.bs, scene.ue, scene.irs), scene.spacing)
        link = self._link(scene, "ib", irs, bs)
        sight = link.line_of_sight(bs.points)
        matrix = link.with_scattering(sight, bs.points).swapaxes(-1, -2)
        return SharedLink(matrix, sight.swapaxes(-1, -2), link.mean_power(sight), link.profile(bs.centre))

    def _link(self, scene: Scene, name: str, fixed: PlacedArray, other: PlacedArray) -> SphericalLink:
        link, reflects = getattr(self, name), name != "ub"
        amplitude = from_db(-(link.loss_db + (0 if reflects else self.direct_loss_db)) / 2)
        scatterers = draw_scatterers(scene.random(name), link.nlos_paths, fixed, other.centre, in_front=reflects)
        return SphericalLink(fixed, reflects, amplitude, scatterers, from_db(-link.k_factor_db), scene.subbands)

    def _layout(self, radio: Radio) -> Layout:
        placements = self.placements(Arrays(radio.bs, radio.ue, radio.irs), radio.spacing)
        metres = self.speed_mps * episode_seconds(radio)
        return Layout(placements, self.ue_spread_m, self.reach(radio), metres, self.heading_deg is None)


def episode_seconds(radio: Radio) -> float:
    return radio.episode_blocks * block_seconds(radio)


@dataclass(frozen=True, eq=False)
class _Walk:
    """The UE's two links while its antennas move from `start` (M, 3) at a constant velocity."""

    ub: SphericalLink
    ui: SphericalLink
    start: Real
    velocity_mps: Real

    def __call__(self, seconds: Real) -> Links:
        places = [self.start + self.velocity_mps * time for time in seconds]
        h_ub = np.array([self.ub.matrix(points) for points in places])
        h_ui = np.array([self.ui.matrix(points) for points in places])
        return h_ub, h_ui

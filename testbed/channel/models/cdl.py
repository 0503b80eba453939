"""The clustered delay lines of 3GPP TR 38.901."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from testbed.base.settings import Settings
from testbed.channel.base import ChannelModel, Nanoseconds, Scene
from testbed.channel.interpolation import TERMS, InterpolatedMotion, Links, interpolation_bytes
from testbed.channel.models.cdl_profiles import PROFILES, RAY_OFFSETS, Profile
from testbed.channel.motion import PathSum
from testbed.channel.realisation import DelayProfile, LinkDelays, LinkPowers, Realisation, SharedLink
from testbed.channel.subbands import Subbands
from testbed.phy.arrays import PlanarArray, Spacing
from testbed.phy.decibels import from_db
from testbed.phy.linalg import outer
from testbed.phy.radio import Radio
from testbed.phy.types import COMPLEX_BYTES, Complex, Real

ProfileName = Literal["A", "B", "C", "D", "E"]
Gain = Annotated[float, Field(ge=-400, le=400)]
_End = tuple[PlanarArray, Spacing]

_OFFSETS = np.outer(RAY_OFFSETS, (1, -1)).ravel()
_LEAST_TURN_DEG = 10
"""Within less, UEs lie in one beam of most arrays: 8 columns have a beam of 13 degrees."""


class CdlUi(Settings):
    """The link between the surface and the UE."""

    profile: ProfileName = "D"
    """A, B and C have no line of sight; D and E have one."""
    gain_db: Gain = -49
    """The mean power of an entry."""
    delay_spread_ns: Nanoseconds = 100
    """On a band, the root mean square spread of the delays, by which those of the table are multiplied."""
    delay_ns: Nanoseconds = 0
    """On a band, a delay that is added to all of the link's."""


class CdlIb(CdlUi):
    """The link between the BS and the surface."""

    gain_db: Gain = -79.5
    """The mean power of an entry."""


class CdlUb(CdlUi):
    """The direct link between the BS and the UE."""

    profile: ProfileName = "C"
    """A, B and C have no line of sight; D and E have one."""
    gain_db: Gain = -119
    """The mean power of an entry."""


class Cdl(ChannelModel):
    """The clustered delay lines CDL-A to CDL-E of 3GPP, with one polarisation.

    In the downlink, a link with the mean entry power mu is the (receive, transmit) matrix

        H(t, f) = sqrt(mu) sum over rays of sqrt(w) exp(j phi + j 2 pi (f_D cos(el) cos(az - heading) t - f tau)) a b^T

    with the profile's powers w, which add up to 1, and uniform phases phi. The responses a and b are those of upright
    arrays to a ray's arrival (az, el) and its departure. They face 180 and 0 degrees, each turned at random. The UE
    moves level on one uniform heading, and h_ib stands still. At the offset f from the carrier f_c, the spacing and f_D
    are 1 + f / f_c times the carrier's, and tau is the delay of the ray's cluster. Source: 3GPP TR 38.901, sections
    7.7.1 and 7.7.3.

    Each UE's links are turned apart, so the BS and the surface see each UE at an azimuth of its own, within `turn_deg`
    of their normal. The elevations are the table's for all.

    A cluster is 20 rays of equal power, at its four angles plus the profile's spreads times the 20 ray offsets, coupled
    at random. The line of sight that a scheme may be given is the specular ray, or under A to C the leading singular
    component.

    >>> from testbed.base.randomness import Seeds
    >>> channel = Cdl().draw(Scene(PlanarArray(2, 4), PlanarArray(2, 2), PlanarArray(8, 8), Seeds(0, 0)))
    >>> channel.h_ib.shape, int(np.linalg.matrix_rank(channel.h_ib))
    ((8, 64), 8)
    """

    name = "cdl"
    display_name = "3GPP CDL"
    can_move = True
    includes_direct_loss = True
    gives_delays = True

    ui: CdlUi = CdlUi()
    ib: CdlIb = CdlIb()
    ub: CdlUb = CdlUb()
    turn_deg: float = Field(60, ge=0, le=180)
    """The most by which each end of each link is turned, at random, from facing the other."""

    def draw(self, scene: Scene) -> Realisation:
        heading = scene.random("heading").uniform(0, 2 * np.pi)
        ib = scene.shared(self._draw_ib)
        ub = self._draw_link(scene, "ub", "bs", "ue", heading)
        ui = self._draw_link(scene, "ui", "irs", "ue", heading)
        if self.speed_mps:
            turning = _TurningRays(list(ub.uplink_paths()), list(ui.uplink_paths()), scene.subbands)
            motion = InterpolatedMotion(turning, self.doppler_hz * scene.subbands.highest_ratio)
            h_ub, h_ui = (_summed(paths, scene.subbands) for paths in (turning.ub, turning.ui))
        else:
            motion = None
            h_ub, h_ui = (_summed(link.uplink_paths(), scene.subbands) for link in (ub, ui))
        return Realisation(
            h_ub,
            ib.matrix,
            h_ui,
            motion=motion,
            model_powers=LinkPowers(ub.power, ib.power, ui.power),
            model_line_of_sight=ib.line_of_sight,
            delays=LinkDelays(ub.profile, ib.profile, ui.profile) if scene.subbands.band else None,
        )

    def warnings(self, radio: Radio) -> Iterator[tuple[str, str]]:
        if radio.ue_count == 1:
            return
        if self.turn_deg < _LEAST_TURN_DEG:
            cause = f"all {radio.ue_count} UEs lie within {self.turn_deg:g} degrees of one direction"
            yield "turn_deg", f"{cause}, so beams hardly part them: raise it, as to 60"
        upright = [node for node in ("bs", "irs") if getattr(radio, node).columns == 1 < getattr(radio, node).rows]
        if upright:
            cause = "the UEs differ in azimuth alone, which an array of one column does not see"
            yield "model", f"{cause}: give {upright[0]}.array more columns, or use model: geometry"

    def memory_bytes(self, radio: Radio) -> int:
        bs, ue, irs, subbands = radio.bs.size, radio.ue.size, radio.irs.size, radio.band.subbands
        ub, ib, ui = (len(PROFILES[link.profile].clusters) * len(_OFFSETS) + 1 for link in (self.ub, self.ib, self.ui))
        to_the_ue = ub * (bs + ue) + ui * (irs + ue)
        # The responses of two subbands are held at a time. Each further subband adds its gains and line of sight.
        entries = 2 * (to_the_ue + ib * (bs + irs)) + (subbands - 1) * (3 * max(ub, ib, ui) + 2 * bs * irs)
        series = 0
        if self.speed_mps:
            entries += (radio.link_count - 1) * (to_the_ue + ub + ui) + TERMS * max(ub, ui) * (ue + 3)
            series = interpolation_bytes(radio, self.doppler_hz)
        # Each further UE keeps the delays and powers of its rays.
        entries += (radio.ue_count - 1) * (ub + ui)
        return super().memory_bytes(radio) + COMPLEX_BYTES * entries + series

    def _draw_ib(self, scene: Scene) -> SharedLink:
        link = self._draw_link(scene, "ib", "bs", "irs")
        matrix, first_ray = link.matrix_and_first_ray()
        return SharedLink(matrix, first_ray if PROFILES[self.ib.profile].specular else None, link.power, link.profile)

    def _draw_link(self, scene: Scene, name: str, sender: str, receiver: str, heading: float = 0) -> "RayLink":
        """The downlink from one node to another."""
        link = getattr(self, name)
        power = from_db(link.gain_db - (self.direct_loss_db if name == "ub" else 0))
        rays = draw_rays(scene.random(name), PROFILES[link.profile], self.turn_deg)
        delays_s = 1e-9 * (link.delay_spread_ns * rays.delays + link.delay_ns)
        shifts_hz = doppler_shifts(rays, self.doppler_hz, heading)
        departure, arrival = ((getattr(scene, node), getattr(scene.spacing, node)) for node in (sender, receiver))
        return RayLink(rays, power, delays_s, shifts_hz, departure, arrival, scene.subbands)


class ClusterRays(NamedTuple):
    """The downlink rays (P,) of one link, the line of sight first.

    Angles are in radians from each array's normal, and delays in units of the delay spread.
    """

    gains: Complex
    departure_azimuth: Real
    arrival_azimuth: Real
    departure_elevation: Real
    arrival_elevation: Real
    delays: Real


def draw_rays(rng: np.random.Generator, profile: Profile, turn_deg: float) -> ClusterRays:
    """Twenty rays for each cluster, with their four offsets coupled at random, and one for a line of sight."""
    facing_deg = np.array([0, 180]) + turn_deg * rng.uniform(-1, 1, 2)
    rows = np.repeat(np.array(profile.clusters, dtype=float), len(_OFFSETS), axis=0)
    offsets = rng.permuted(np.tile(_OFFSETS, (4, len(profile.clusters), 1)), axis=-1)
    rows[:, 0] -= 10 * np.log10(len(_OFFSETS))
    rows[:, 1:5] += offsets.reshape(4, -1).T * profile.spreads_deg
    rows = np.vstack([*profile.specular, rows])
    powers = 10 ** (rows[:, 0] / 10)
    gains = np.sqrt(powers / powers.sum()) * np.exp(2j * np.pi * rng.random(len(rows)))
    azimuths = np.radians(rows[:, 1:3] - facing_deg).T
    elevations = np.radians(90 - rows[:, 3:5]).T
    return ClusterRays(gains, azimuths[0], azimuths[1], elevations[0], elevations[1], rows[:, 5])


def doppler_shifts(rays: ClusterRays, doppler_hz: float, heading: float) -> Real:
    """Each ray's, when the arrival end moves level along `heading`, in radians from its normal."""
    return doppler_hz * np.cos(rays.arrival_elevation) * np.cos(rays.arrival_azimuth - heading)


@dataclass(frozen=True, eq=False)
class RayLink:
    """The downlink rays between two arrays, with their delays (P,) and their Doppler shifts (P,) at the carrier."""

    rays: ClusterRays
    power: float
    delays_s: Real
    shifts_hz: Real
    departure: _End
    arrival: _End
    subbands: Subbands

    @property
    def profile(self) -> DelayProfile:
        return DelayProfile(self.delays_s, abs(self.rays.gains) ** 2)

    def uplink_paths(self) -> Iterator[PathSum]:
        """The conjugate transpose of the rays' sum, for one subband after another, which keeps them in the cache."""
        rays = self.rays
        (receiver, receiver_spacing), (sender, sender_spacing) = self.departure, self.arrival
        at_receiver = np.array(receiver_spacing.frequencies(rays.departure_azimuth, rays.departure_elevation))
        at_sender = np.array(sender_spacing.frequencies(rays.arrival_azimuth, rays.arrival_elevation))
        for ratio, gains in self.subbands.each(rays.gains, self.delays_s):
            receiving = _conjugate_response(receiver, ratio * at_receiver)
            receiving *= self.power**0.5 * gains.conj()
            sending = _conjugate_response(sender, ratio * at_sender)
            yield PathSum(receiving, sending.T, -ratio * self.shifts_hz)

    def matrix_and_first_ray(self) -> tuple[Complex, Complex]:
        """The uplink matrix ([F,] rows, columns) at time 0, and the part of it that the first ray gives."""
        matrices, first_rays = [], []
        for paths in self.uplink_paths():
            matrices.append(paths.arrival @ paths.departure)
            first_rays.append(outer(paths.arrival[:, 0], paths.departure[0]))
        return self.subbands.joined(matrices), self.subbands.joined(first_rays)


@dataclass(frozen=True, eq=False)
class _TurningRays:
    """The UE's two links at any times, from their paths on each subband."""

    ub: list[PathSum]
    ui: list[PathSum]
    subbands: Subbands

    def __call__(self, seconds: Real) -> Links:
        h_ub = self.subbands.joined([_turned(paths, seconds) for paths in self.ub])
        h_ui = self.subbands.joined([_turned(paths, seconds) for paths in self.ui])
        return h_ub, h_ui


def _summed(on_each_subband: Iterable[PathSum], subbands: Subbands) -> Complex:
    return subbands.joined([paths.arrival @ paths.departure for paths in on_each_subband])


def _turned(paths: PathSum, seconds: Real) -> Complex:
    """As `PathSum.at`, but with one large product for all the times, which is quicker for hundreds of rays."""
    turns = np.exp(2j * np.pi * np.outer(seconds, paths.doppler_hz))
    turned = (turns[:, None] * paths.departure.T).reshape(-1, len(paths.doppler_hz))
    return (turned @ paths.arrival.T).reshape(len(seconds), -1, len(paths.arrival)).swapaxes(1, 2)


def _conjugate_response(array: PlanarArray, frequencies: Real) -> Complex:
    """The conjugate of `PlanarArray.response` (size, P) to spatial frequencies (2, P).

    It is made by products, as hundreds of rays would spend their time on exponentials.
    """
    down, across = np.exp(-1j * frequencies)
    rows = np.vander(down, array.rows, increasing=True).T.copy()
    columns = np.vander(across, array.columns, increasing=True).T.copy()
    return (rows[:, None] * columns).reshape(array.size, -1)

"""The Rician three-link channel of Kim et al., with per-path Doppler on the UE's two links."""

from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from testbed.base.settings import Settings
from testbed.channel.base import (
    SPEED_OF_LIGHT_MPS,
    ChannelModel,
    KFactor,
    Nanoseconds,
    PathCount,
    Scene,
    reversed_range,
)
from testbed.channel.motion import PathSum, TurningPaths
from testbed.channel.realisation import DelayProfile, LinkDelays, LinkPowers, Realisation, SharedLink
from testbed.channel.subbands import Subbands
from testbed.phy.arrays import PlanarArray, Spacing
from testbed.phy.decibels import from_db
from testbed.phy.linalg import hermitian, outer
from testbed.phy.radio import Radio
from testbed.phy.types import COMPLEX_BYTES, Complex, Real

Metres = Annotated[float, Field(ge=1e-3, le=1e8)]
Distance = Metres | tuple[Metres, Metres]
Exponent = Annotated[float, Field(ge=0, le=10)]
_End = tuple[PlanarArray, Spacing]
_MOTION_ENTRIES = 5 << 16


class UiLink(Settings):
    """The link from the UE to the surface."""

    distance_m: Distance = (5, 10)
    """A number, or a uniform range."""
    exponent: Exponent = 2.2
    """The path-loss exponent."""
    k_factor_db: KFactor = 5
    """The line of sight's power over that of the other paths."""
    nlos_paths: PathCount = 4
    """The paths beside the line of sight."""
    delay_spread_ns: Nanoseconds = 100
    """On a band, the mean of those paths' exponential delays after the line of sight."""


class IbLink(UiLink):
    """The link from the surface to the BS."""

    distance_m: Distance = (90, 100)
    """A number, or a uniform range."""
    exponent: Exponent = 2.5
    """The path-loss exponent."""


class UbLink(Settings):
    """The direct link from the UE to the BS."""

    distance_m: Distance | None = None
    """A number, or a uniform range; null is uniform between the difference and the sum of the other two links'."""
    exponent: Exponent = 4.5
    """The path-loss exponent."""
    k_factor_db: KFactor = 3
    """The line of sight's power over that of the other paths."""
    nlos_paths: PathCount = 7
    """The paths beside the line of sight."""
    delay_spread_ns: Nanoseconds = 100
    """On a band, the mean of those paths' exponential delays after the line of sight."""


class _DrawnLink(NamedTuple):
    paths: PathSum
    mean_power: float
    profile: DelayProfile

    @property
    def matrix(self) -> Complex:
        return self.paths.arrival @ self.paths.departure


class Rician(ChannelModel):
    """The paper's three Rician links, drawn anew for each episode.

    A link of length d with G scattered paths is the (receive, transmit) matrix

        H(t, f) = sqrt(mu) sum over p = 0..G of sqrt(w_p) g_p exp(j 2 pi (f_D cos(u_p) t - f tau_p)) a_p b_p^H

    with the mean entry power mu = 10^(-reference_loss_db / 10) d^-exponent, gains g_p from CN(0, 1), and the shares
    w_0 = K / (K + 1) and w_p = 1 / (G (K + 1)). The responses a_p and b_p have the spatial frequencies
    2 pi s_v sin(vertical) and 2 pi s_h sin(horizontal) cos(vertical) for the spacing s, with both angles uniform on
    [-90, 90] degrees. The headings u_p are uniform, and h_ib stands still. At the offset f from the carrier f_c, s and
    f_D are 1 + f / f_c times the carrier's. The delay tau_p is d / c, and for p > 0 an exponential delay more. Source:
    Kim et al., arXiv 2104.14161, to which the spacing, the motion and the delays are added. Each UE has
    lengths of its own for ui and ub.

    >>> from testbed.base.randomness import Seeds
    >>> channel = Rician().draw(Scene(PlanarArray(4, 8), PlanarArray(2, 2), PlanarArray(8, 8), Seeds(0, 0)))
    >>> channel.h_ib.shape, int(np.linalg.matrix_rank(channel.h_ib))
    ((32, 64), 5)
    """

    name = "rician"
    display_name = "Rician"
    can_move = True
    includes_direct_loss = True
    gives_delays = True

    reference_loss_db: float = Field(30, ge=-400, le=400)
    """The path loss at 1 m."""
    ui: UiLink = UiLink()
    ib: IbLink = IbLink()
    ub: UbLink = UbLink()

    def draw(self, scene: Scene) -> Realisation:
        ib_m, ib = scene.shared(self._draw_ib)
        rng = scene.random("distances")
        ui_m, _ = self._draw_hops(rng)
        ub_m = _draw_distance(rng, self.ub.distance_m or (abs(ib_m - ui_m), ib_m + ui_m))
        bs, ue, irs = zip((scene.bs, scene.ue, scene.irs), scene.spacing, strict=True)
        ub = self._draw_link(scene, "ub", ub_m, bs, ue)
        ui = self._draw_link(scene, "ui", ui_m, irs, ue)
        return Realisation(
            ub.matrix,
            ib.matrix,
            ui.matrix,
            motion=TurningPaths(ub.paths, ui.paths) if self.speed_mps else None,
            model_powers=LinkPowers(ub.mean_power, ib.power, ui.mean_power),
            model_line_of_sight=ib.line_of_sight,
            delays=LinkDelays(ub.profile, ib.profile, ui.profile) if scene.subbands.band else None,
        )

    def key_problems(self, radio: Radio) -> Iterator[tuple[str, str]]:
        yield from super().key_problems(radio)
        for name, link in (("ui", self.ui), ("ib", self.ib), ("ub", self.ub)):
            span = link.distance_m
            if isinstance(span, tuple) and span[0] > span[1]:
                yield f"{name}.distance_m", reversed_range(span)

    def memory_bytes(self, radio: Radio) -> int:
        bs, ue, irs = radio.bs.size, radio.ue.size, radio.irs.size
        ues = radio.ue_count
        links = ((self.ub, ues * (bs + ue)), (self.ib, bs + irs), (self.ui, ues * (irs + ue)))
        responses = sum((one.nlos_paths + 1) * ends for one, ends in links)
        # Calibration errors keep a second copy of each link, and moving data is scored in batches of slots.
        entries = radio.band.subbands * (3 * responses + 2 * irs * (bs + ues * ue))
        if self.speed_mps:
            entries += _MOTION_ENTRIES
        return super().memory_bytes(radio) + COMPLEX_BYTES * entries

    def _draw_hops(self, rng: np.random.Generator) -> tuple[float, float]:
        """The lengths of ui and ib, in metres. Only the first UE's length of ib counts."""
        return _draw_distance(rng, self.ui.distance_m), _draw_distance(rng, self.ib.distance_m)

    def _draw_ib(self, scene: Scene) -> tuple[float, SharedLink]:
        """The link's length in metres, and the link."""
        _, metres = self._draw_hops(scene.random("distances"))
        link = self._draw_link(scene, "ib", metres, (scene.bs, scene.spacing.bs), (scene.irs, scene.spacing.irs))
        line_of_sight = outer(link.paths.arrival[..., 0], link.paths.departure[..., 0, :])
        return metres, SharedLink(link.matrix, line_of_sight, link.mean_power, link.profile)

    def _draw_link(self, scene: Scene, name: str, metres: float, receiver: _End, sender: _End) -> _DrawnLink:
        link: UiLink | UbLink = getattr(self, name)
        rng, subbands = scene.random(name), scene.subbands
        power = from_db(-self.reference_loss_db) * metres**-link.exponent
        if name == "ub":
            power *= from_db(-self.direct_loss_db)
        # A line of sight that is alone takes all of the link's power.
        weights = np.array([from_db(link.k_factor_db), *[1 / max(link.nlos_paths, 1)] * link.nlos_paths])
        shares = weights / weights.sum()
        count = len(shares)
        gains = rng.standard_normal(2 * count).view(complex) * np.sqrt(power * shares / 2)
        arrival = _draw_responses(rng, *receiver, count, subbands)
        departure = _draw_responses(rng, *sender, count, subbands)
        shifts_hz = self.doppler_hz * np.cos(rng.uniform(0, 2 * np.pi, count))
        delays_s = _draw_delays(scene, name, link, metres)
        arrival = arrival * subbands.delayed(gains, delays_s)[..., None, :]
        paths = PathSum(arrival, hermitian(departure), subbands.scaled(shifts_hz))
        return _DrawnLink(paths, power, DelayProfile(delays_s, shares))


def _draw_distance(rng: np.random.Generator, span: float | tuple[float, float]) -> float:
    return rng.uniform(*(span if isinstance(span, tuple) else (span, span)))


def _draw_delays(scene: Scene, name: str, link: UiLink | UbLink, metres: float) -> Real:
    """The line of sight's first. With no band they would have no effect, and are left at 0."""
    delays_s = np.zeros(1 + link.nlos_paths)
    if scene.subbands.band:
        delays_s[1:] = scene.random(f"delays of {name}").exponential(1e-9 * link.delay_spread_ns, link.nlos_paths)
        delays_s += metres / SPEED_OF_LIGHT_MPS
    return delays_s


def _draw_responses(
    rng: np.random.Generator, array: PlanarArray, spacing: Spacing, paths: int, subbands: Subbands
) -> Complex:
    """The array's responses ([F,] size, paths) to uniform angles."""
    vertical, horizontal = rng.uniform(-np.pi / 2, np.pi / 2, (2, paths))
    # `Spacing.frequencies` multiplies in another order, which would move the last digit of stored results.
    nu = 2 * np.pi * spacing.vertical * np.sin(vertical)
    xi = 2 * np.pi * spacing.horizontal * np.sin(horizontal) * np.cos(vertical)
    return array.response(subbands.scaled(nu), subbands.scaled(xi)).swapaxes(0, -2)

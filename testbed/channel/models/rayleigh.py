"""The textbook channel: complex Gaussian entries, with correlation in space, time and frequency."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from pydantic import Field

from testbed.base.settings import Settings
from testbed.channel.base import ChannelModel, KFactor, Nanoseconds, Scene
from testbed.channel.correlation import Correlation, correlation_matrix, correlation_root
from testbed.channel.interpolation import InterpolatedMotion, Links, interpolation_bytes
from testbed.channel.motion import BATCH_ENTRIES
from testbed.channel.realisation import (
    LINKS,
    DelayProfile,
    EndCorrelations,
    LinkCorrelations,
    LinkDelays,
    LinkPowers,
    Realisation,
    SharedLink,
)
from testbed.phy.arrays import PlanarArray, Spacing
from testbed.phy.decibels import from_db
from testbed.phy.linalg import combine, outer
from testbed.phy.radio import Radio
from testbed.phy.types import COMPLEX_BYTES, Complex, Real

TAPS = 32
"""The Gaussian matrices that make up a link which moves or has delays. Each has one delay and one Doppler shift."""
ENDS = {"ub": ("bs", "ue"), "ib": ("bs", "irs"), "ui": ("irs", "ue")}
"""The nodes of each link's rows and columns."""

_LINK_COPIES = 5
"""A link's one tap, its line of sight, its copy with calibration errors, and what making those takes."""
_TAP_COPIES = 4
"""The taps, and what drawing and correlating them takes."""
_ROOT_COPIES = 3
"""A correlation matrix, its eigenvectors, their workspace and its root, in complex entries."""
_BATCH_COPIES = 5
_FIXED_BYTES = 2**15
"""The generators and small arrays of a draw of any size."""


class RayleighLink(Settings):
    """One of the three links."""

    gain_db: float = Field(0, ge=-400, le=400)
    """The mean power of an entry."""
    k_factor_db: KFactor | None = None
    """The line of sight's power over that of the rest; null is no line of sight."""
    delay_spread_ns: Nanoseconds = 100
    """On a band, the mean of the scattered power's exponential delays."""

    @property
    def shares(self) -> tuple[float, float]:
        """Those of the power in the line of sight, K / (K + 1), and in the rest."""
        ratio = 0 if self.k_factor_db is None else from_db(self.k_factor_db)
        return ratio / (ratio + 1), 1 / (ratio + 1)


class Correlations(Settings):
    """The correlation of the scattered waves at each array."""

    bs: Correlation = 0
    """That of neighbouring antennas, from 0 to 1, or isotropic."""
    ue: Correlation = 0
    """That of neighbouring antennas, from 0 to 1, or isotropic."""
    irs: Correlation = 0
    """That of neighbouring elements, from 0 to 1, or isotropic."""


class _End(NamedTuple):
    correlation: Correlation
    array: PlanarArray
    spacing: Spacing


@dataclass(frozen=True, eq=False)
class _TappedLink:
    """A line of sight ([F,] rows, columns), which may be None, and taps (P, rows, columns).

    `turns` and `shifts_hz` ([F,] 1 + P) are the phases of their delays and their Doppler shifts, in that order.
    """

    line_of_sight: Complex | None
    taps: Complex
    turns: Complex
    shifts_hz: Real
    profile: DelayProfile

    def at(self, seconds: float | Real) -> Complex:
        """The matrix ([F,] rows, columns), or one for each of several times."""
        weights = self.turns * np.exp(2j * np.pi * np.multiply.outer(seconds, self.shifts_hz))
        matrices = combine(weights[..., 1:], self.taps)
        if self.line_of_sight is not None:
            matrices += weights[..., :1, None] * self.line_of_sight
        return matrices


class Rayleigh(ChannelModel):
    """Complex Gaussian links of a given mean power, which by default is 1.

    A link with the mean entry power g and the K-factor K, by default 0, is the (receive, transmit) matrix

        H = sqrt(g K / (K + 1)) exp(j theta) a b^H + sqrt(g / (K + 1)) C_r^(1/2) W C_t^(1/2)

    where W has independent entries from CN(0, 1), and C_r and C_t are the correlations of its two arrays at the
    carrier. The phase theta is uniform, and a and b are the responses to directions that are uniform on the sphere.

    With motion or on a band, W(t, f) is the sum of 32 independent Gaussian matrices W_p exp(j 2 pi (f_D cos(u_p) t -
    f tau_p)), so its entries are Gaussian at every time and frequency. The headings u_p and the quantiles of the
    exponential delays tau_p are evenly spaced from a random start. With the mean delay tau, that gives

        E[W(t, f) conj(W(0, 0))] = J0(2 pi f_D t) / (1 + j 2 pi f tau)

    The line of sight has no delay and a uniform heading, and h_ib stands still. H(0, 0) depends on neither the speed
    nor the band.

    >>> from testbed.base.randomness import Seeds
    >>> channel = Rayleigh().draw(Scene(PlanarArray(4, 8), PlanarArray(2, 2), PlanarArray(8, 8), Seeds(0, 0)))
    >>> int(np.linalg.matrix_rank(channel.h_ib)), round(float(np.mean(abs(channel.h_ib) ** 2)), 1)
    (32, 1.0)
    """

    name = "rayleigh"
    display_name = "Rayleigh"
    can_move = True
    includes_direct_loss = True
    gives_delays = True

    ui: RayleighLink = RayleighLink()
    ib: RayleighLink = RayleighLink()
    ub: RayleighLink = RayleighLink()
    correlation: Correlations = Correlations()

    @property
    def powers(self) -> LinkPowers:
        """The mean power of each link's entries."""
        gains_db = self.ub.gain_db - self.direct_loss_db, self.ib.gain_db, self.ui.gain_db
        return LinkPowers(*map(from_db, gains_db))

    def draw(self, scene: Scene) -> Realisation:
        ib = scene.shared(self._draw_ib)
        ub = self._draw_link(scene, "ub")
        ui = self._draw_link(scene, "ui")
        motion = None
        if self.speed_mps:
            motion = InterpolatedMotion(partial(_both_at, ub, ui), self.doppler_hz * scene.subbands.highest_ratio)
        return Realisation(
            ub.at(0.0),
            ib.matrix,
            ui.at(0.0),
            motion=motion,
            model_powers=self.powers,
            model_line_of_sight=ib.line_of_sight,
            model_correlations=partial(self._correlations, scene),
            delays=LinkDelays(ub.profile, ib.profile, ui.profile) if scene.subbands.band else None,
        )

    def uses_spacing(self, node: str) -> bool:
        """Whether the spacing of `bs`, `ue` or `irs` makes a difference."""
        sighted = any(getattr(self, name).k_factor_db is not None for name in LINKS if node in ENDS[name])
        return sighted or getattr(self.correlation, node) == "isotropic"

    def memory_bytes(self, radio: Radio) -> int:
        bs, ue, irs, subbands = radio.bs.size, radio.ue.size, radio.irs.size, radio.band.subbands
        moving, still = ue * (bs + irs), bs * irs
        further = (radio.ue_count - 1) * (_FIXED_BYTES + COMPLEX_BYTES * _LINK_COPIES * subbands * moving)
        tapped = moving + still if radio.ofdm else moving if self.speed_mps else 0
        entries = _TAP_COPIES * TAPS * (tapped + subbands) + _LINK_COPIES * subbands * (moving + still)
        entries += _ROOT_COPIES * sum(getattr(radio, node).size ** 2 for node, given in self.correlation if given)
        series = 0
        if self.speed_mps:
            entries += _BATCH_COPIES * BATCH_ENTRIES + _TAP_COPIES * TAPS**2 * subbands
            series = interpolation_bytes(radio, self.doppler_hz)
            # A UE that moves keeps its taps.
            entries += (radio.ue_count - 1) * TAPS * (moving + _TAP_COPIES * subbands)
        return super().memory_bytes(radio) + COMPLEX_BYTES * entries + series + further + _FIXED_BYTES

    def _ends(self, scene: Scene, name: str) -> list[_End]:
        return [_End(*(getattr(one, node) for one in (self.correlation, scene, scene.spacing))) for node in ENDS[name]]

    def _correlations(self, scene: Scene) -> LinkCorrelations:
        """Over its random directions, a line of sight has the isotropic correlation."""

        def of_link(name: str) -> EndCorrelations:
            sighted, scattered = getattr(self, name).shares
            matrices = []
            for end in self._ends(scene, name):
                matrix = scattered * correlation_matrix(*end)
                if sighted:
                    matrix += sighted * correlation_matrix("isotropic", end.array, end.spacing)
                matrices.append(matrix)
            return EndCorrelations(*matrices)

        return LinkCorrelations(*map(of_link, LINKS))

    def _draw_ib(self, scene: Scene) -> SharedLink:
        link = self._draw_link(scene, "ib")
        return SharedLink(link.at(0.0), link.line_of_sight, self.powers.ib, link.profile)

    def _draw_link(self, scene: Scene, name: str) -> _TappedLink:
        link: RayleighLink = getattr(self, name)
        subbands, power = scene.subbands, getattr(self.powers, name)
        sighted, scattered = link.shares
        receiver, sender = self._ends(scene, name)
        doppler_hz = 0 if name == "ib" else self.doppler_hz

        rng = scene.random(name)
        taps = _gaussian(rng, 1, receiver.array.size, sender.array.size)
        headings, delays_s = np.zeros(2), np.zeros(2)
        if doppler_hz or subbands.band:
            headings = 2 * np.pi * np.append(rng.uniform(), rng.permutation(_even_fractions(rng)))
            delays_s = np.append(0, -1e-9 * link.delay_spread_ns * np.log1p(-_even_fractions(rng)))
            taps = _split(rng, taps[0])
        taps = _correlated(receiver, _correlated(sender, taps.swapaxes(1, 2)).swapaxes(1, 2))
        taps = np.ascontiguousarray(taps * (power * scattered) ** 0.5)

        line_of_sight = None
        if sighted:
            line_of_sight = (power * sighted) ** 0.5 * _draw_line_of_sight(scene, name, receiver, sender)
        turns = subbands.delayed(np.ones(len(delays_s), dtype=complex), delays_s)
        profile = DelayProfile(delays_s, np.append(sighted, np.full(len(taps), scattered / len(taps))))
        return _TappedLink(line_of_sight, taps, turns, subbands.scaled(doppler_hz * np.cos(headings)), profile)


def _both_at(ub: _TappedLink, ui: _TappedLink, seconds: Real) -> Links:
    return ub.at(seconds), ui.at(seconds)


def _gaussian(rng: np.random.Generator, count: int, rows: int, columns: int) -> Complex:
    return rng.normal(0, 0.5**0.5, (count, rows, 2 * columns)).view(complex)


def _even_fractions(rng: np.random.Generator) -> Real:
    """One number in [0, 1) for each tap. They are evenly spaced, and one picked at random is uniform."""
    return (np.arange(TAPS) + rng.uniform()) / TAPS


def _split(rng: np.random.Generator, whole: Complex) -> Complex:
    """Independent matrices (TAPS, rows, columns) with entries from CN(0, 1 / TAPS), drawn given that sum."""
    taps = _gaussian(rng, TAPS, *whole.shape)
    taps *= TAPS**-0.5
    taps += (whole - taps.sum(axis=0)) / TAPS
    return taps


def _correlated(end: _End, matrices: Complex) -> Complex:
    """C^(1/2) times each matrix, in real arithmetic."""
    if not end.correlation:
        return matrices
    return (correlation_root(*end) @ np.ascontiguousarray(matrices).view(float)).view(complex)


def _draw_line_of_sight(scene: Scene, name: str, receiver: _End, sender: _End) -> Complex:
    """A matrix ([F,] rows, columns) of rank one, whose entries have unit modulus."""
    rng = scene.random(f"line of sight of {name}")

    def response(end: _End) -> Complex:
        azimuth = rng.uniform(-np.pi, np.pi, 1)
        elevation = np.arcsin(rng.uniform(-1, 1, 1))
        frequencies = map(scene.subbands.scaled, end.spacing.frequencies(azimuth, elevation))
        return end.array.response(*frequencies)[..., 0].T

    return np.exp(2j * np.pi * rng.uniform()) * outer(response(receiver), response(sender).conj())

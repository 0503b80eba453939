"""One episode's channel, and its sample at a time. Matrices run uplink; the downlink is the conjugate transpose."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from testbed.channel.motion import Motion, MovingMatrix
from testbed.phy.linalg import energy, leading_factors, outer
from testbed.phy.surface.response import CoupledResponse, Response
from testbed.phy.types import Complex, Real


class LinkPowers(NamedTuple):
    """A power ratio for each link: UE to BS, IRS to BS, and UE to IRS."""

    ub: float = 1.0
    ib: float = 1.0
    ui: float = 1.0


class EndCorrelations(NamedTuple):
    """Those of a link's matrix H, with ones on their diagonals.

    `rows[i, j]` is the mean of H[i, k] conj(H[j, k]) over the entries' mean power, and `columns[i, j]` that of
    H[k, i] conj(H[k, j]).
    """

    rows: Real | Complex
    columns: Real | Complex


class LinkCorrelations(NamedTuple):
    """The correlations at both ends of each link."""

    ub: EndCorrelations
    ib: EndCorrelations
    ui: EndCorrelations


class DelayProfile(NamedTuple):
    """The delay (P,) of each of a link's paths, and its power (P,) on any scale."""

    delays_s: Real
    powers: Real


class LinkDelays(NamedTuple):
    """The delay profile of each link."""

    ub: DelayProfile
    ib: DelayProfile
    ui: DelayProfile


class SharedLink(NamedTuple):
    """What a model draws of the IRS-BS link, once for all UEs. The matrices are ([F,] N, L)."""

    matrix: Complex
    line_of_sight: Complex | None
    power: float
    profile: DelayProfile


LINKS = LinkPowers._fields
NEEDS_SEPARATE_LINKS = ("path_losses", "ib_line_of_sight", "ib_channel")
"""The side information that neither a cascade alone nor a surface of tiles has."""

_UNCHANGED = LinkPowers()
_MANY_ELEMENTS = 32
"""From here on it pays to look for the elements that are on."""


@dataclass(frozen=True, eq=False)
class Realisation:
    """The three links at the start of an episode: h_ub (N, M), h_ib (N, L) and h_ui (L, M).

    If the UE moves, `motion(seconds)` gives h_ub and h_ui that much later. A statistical model also gives each link's
    mean entry power and the line-of-sight term of h_ib. `without_errors` is the channel before any calibration error.
    With `cascade_only`, h_ib and h_ui are just some factors of the true cascade, and mean nothing apart.

    On a band, every matrix here has a leading axis of F subbands, and may be a read-only view. A model that knows its
    paths then gives their `delays`.
    """

    h_ub: Complex
    h_ib: Complex
    h_ui: Complex
    _: KW_ONLY
    motion: Motion | None = None
    model_powers: LinkPowers | None = None
    model_line_of_sight: Complex | None = None
    without_errors: "Realisation | None" = None
    cascade_only: bool = False
    delays: LinkDelays | None = None
    model_correlations: Callable[[], LinkCorrelations] | None = None
    """A function, since the matrices are large and few schemes ask for them."""
    side_information: Mapping[str, Any] = field(default_factory=dict)
    """The model's own, by name, for the schemes that declare it."""

    @property
    def nominal(self) -> "Realisation":
        """The channel of arrays that have no calibration errors. Side information comes from it."""
        return self.without_errors or self

    @cached_property
    def powers(self) -> LinkPowers:
        """The mean power of each link's nominal entries, over the band: the model's, or else that of the matrices."""
        links = (self.nominal.h_ub, self.nominal.h_ib, self.nominal.h_ui)
        return self.model_powers or LinkPowers(*(energy(h) / h.size for h in links))

    @cached_property
    def line_of_sight(self) -> Complex:
        """The line-of-sight term of the nominal h_ib: the model's, or else its leading singular component."""
        if self.model_line_of_sight is not None:
            return self.model_line_of_sight
        return outer(*leading_factors(self.nominal.h_ib))

    def correlations(self) -> LinkCorrelations:
        """The correlations of the nominal links: the model's, or else identity matrices."""
        if self.model_correlations is not None:
            return self.model_correlations()
        links = (self.h_ub, self.h_ib, self.h_ui)
        return LinkCorrelations(*(EndCorrelations(np.eye(h.shape[-2]), np.eye(h.shape[-1])) for h in links))

    @cached_property
    def cascade(self) -> Complex:
        """R_l = h_ib[:, l] h_ui[l, :], with shape (L, N, M), or (F, L, N, M)."""
        return outer(np.ascontiguousarray(self.h_ib.swapaxes(-1, -2)), self.h_ui)

    @cached_property
    def untrained_gain(self) -> float:
        """The mean power of the total channel's entries, over the subbands and over uniformly random phases."""
        ib, ui = ((link * link.conj()).real for link in (self.h_ib, self.h_ui))
        return (energy(self.h_ub) + np.vdot(ib.sum(axis=-2), ui.sum(axis=-1))) / self.h_ub.size

    def sample(self, seconds: float, gains: LinkPowers) -> "Realisation":
        """The links as they stand at a time, with their powers multiplied by `gains`."""
        if gains == _UNCHANGED and self.motion is None:
            return self
        h_ub, h_ui = self.motion(seconds) if self.motion else (self.h_ub, self.h_ui)
        return Realisation(
            h_ub * gains.ub**0.5,
            self.h_ib * gains.ib**0.5,
            h_ui * gains.ui**0.5,
            cascade_only=self.cascade_only,
        )

    def total(self, response: Response, gains: LinkPowers) -> Complex | MovingMatrix:
        """h_ub + h_ib R h_ui for the surface's response R, which is a plain matrix when the UE stands still."""
        direct = self.h_ub if gains.ub == 1 else self.h_ub * gains.ub**0.5
        amplitude = (gains.ib * gains.ui) ** 0.5
        if isinstance(response, CoupledResponse):
            reflecting = response.after(self.h_ib) * amplitude
        else:
            diagonal = response if amplitude == 1 else response * amplitude
            if self.motion is None:
                return self._reflected(diagonal) + direct
            reflecting = self.h_ib * diagonal[..., None, :]
        return self.motion.total(reflecting, gains.ub**0.5) if self.motion else reflecting @ self.h_ui + direct

    def _reflected(self, diagonal: Complex) -> Complex:
        if diagonal.ndim == 1 and len(diagonal) >= _MANY_ELEMENTS:
            (on,) = diagonal.nonzero()
            if len(on) == 1:
                return diagonal[on[0]] * self.cascade[..., on[0], :, :]
        leaving = diagonal[..., None] * self.h_ui
        # `dot` takes no stacks, but starts sooner than `@`, which counts for small arrays.
        return self.h_ib.dot(leaving) if leaving.ndim == 2 else self.h_ib @ leaving

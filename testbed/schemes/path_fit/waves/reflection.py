"""Fits the reflection as two hops of plane waves, and tests how well they explain the pilots."""

from dataclasses import dataclass

import numpy as np

from testbed.phy.linalg import energy, hermitian
from testbed.phy.types import Complex
from testbed.schemes.link import Link
from testbed.schemes.path_fit.denoising import noise_amplitude, noise_edge
from testbed.schemes.path_fit.links import middle_subbands, stack_columns
from testbed.schemes.path_fit.reflected_pilots import ReflectedPilots
from testbed.schemes.path_fit.waves.models import TwoHops
from testbed.schemes.path_fit.waves.paths import Paths
from testbed.schemes.path_fit.waves.pursuit import detection_threshold, pursue_two_hops, refit_gains

_DENSE_SHARE = 0.75
"""A hop that takes this share of the paths allowed is probably not sparse. Not so on a band, where squint splits each
strong path into several."""
_SQUINT_SHARE = 5e-3
"""Directions from the middle of a band may miss this share of the power on the whole of it. Fitting that squint with
further paths took several times as long, and gained no rate on the paper's channel, with seeds from 1000."""


@dataclass(frozen=True, eq=False)
class WaveFit:
    """The hops H_IB (F, N, L) and H_UI (F, L, M) as plane waves, and the goodness of their fit.

    Only the products of a column of one hop and a row of the other are identifiable.
    """

    h_ib: Complex
    h_ui: Complex
    explained: float
    """The energy that they explain on a mean subband, in noise variances."""
    confidence: float
    """From 0, where noise alone would explain as much, to 1."""
    is_poor: bool
    """Whether more than noise is left over, or a hop has used too many paths."""
    paths: tuple[Paths, ...]


def fit_waves(
    link: Link,
    pilots: ReflectedPilots,
    max_paths: int,
    mid_band: WaveFit | None = None,
    searches_again: bool = True,
) -> WaveFit:
    """Fit plane waves to uplink pilots, with the same directions on every subband.

    The directions of `mid_band` are tried first, which saves the search on all subbands. They miss other UEs' paths.
    If they fit poorly, that search follows only with `searches_again`.
    """
    if link.ue_count > 1:
        mid_band = None
    received = pilots.received
    subbands = len(received)
    scale = noise_amplitude(received, 1)
    empty = TwoHops(
        ib=Paths.empty(link.bs, link.irs, subbands),
        ui=Paths.empty(link.irs, link.ue, subbands, moving=True),
        patterns=pilots.patterns,
        beams=pilots.beams,
        times=(pilots.times - pilots.times.mean()) / (pilots.times.std() or 1),
    )
    if mid_band:
        model = refit_gains(empty.with_hops(*mid_band.paths), received / scale)
    else:
        model = pursue_two_hops(empty, received / scale, max_paths)

    residual = stack_columns(received - scale * model.prediction)
    path_count = max(len(model.ib), len(model.ui))
    is_dense = subbands == 1 and path_count >= _DENSE_SHARE * max_paths
    squint_energy = _SQUINT_SHARE * energy(received) if mid_band else 0
    largest_eigenvalue = np.linalg.eigvalsh(residual @ hermitian(residual))[-1]
    is_poor = is_dense or largest_eigenvalue > noise_edge(residual) ** 2 + squint_energy
    if mid_band and is_poor and searches_again:
        return fit_waves(link, pilots, max_paths)

    explained = max(energy(received) - energy(residual), 0)
    grids = model.ib.receiver, model.ib.sender, model.ui.sender
    by_chance = detection_threshold(subbands, *grids)
    confidence = 1 - (by_chance / max(explained, by_chance)) ** 2
    return WaveFit(
        h_ib=model.ib.matrix * (scale * confidence * link.uplink_noise**0.5),
        h_ui=model.ui.matrix,
        explained=explained / subbands,
        confidence=confidence,
        is_poor=bool(is_poor),
        paths=model.hops,
    )


def fit_mid_band(link: Link, pilots: ReflectedPilots, max_paths: int) -> WaveFit | None:
    """Fit the middle subbands alone, or return None if there are no others. A poor fit there is poor on all."""
    subbands = len(pilots.received)
    middle = middle_subbands(subbands)
    if len(middle) == subbands:
        return None
    return fit_waves(link, pilots._replace(received=pilots.received[middle]), max_paths)

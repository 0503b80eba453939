"""The reflection as two hops of plane waves, and how well they explain the pilots."""

from dataclasses import dataclass

import numpy as np

from testbed.phy.linalg import energy, hermitian
from testbed.phy.types import Complex
from testbed.schemes.link import Link
from testbed.schemes.path_fit.contrasts import Contrasts
from testbed.schemes.path_fit.denoising import noise_edge, unit
from testbed.schemes.path_fit.links import middle_subbands, side_by_side
from testbed.schemes.path_fit.waves.models import TwoHops
from testbed.schemes.path_fit.waves.paths import Paths
from testbed.schemes.path_fit.waves.pursuit import grow_two_hops, threshold, with_gains

_FULL = 0.75
"""A hop that takes this share of the paths allowed is probably no sum of a few. Not so on a band, where squint
splits each strong path into several."""
_SQUINT = 5e-3
"""Directions from the middle of a band may miss this share of the power on the whole of it. Fitting that squint with
further paths took several times as long, and gained no rate on the paper's channel, with seeds from 1000."""


@dataclass(frozen=True, eq=False)
class Reflection:
    """The two hops through the surface, H_IB (F, N, L) and H_UI (F, L, M), and how well they explain the pilots.

    Only the products of a column of one and a row of the other mean anything. `explained` is the energy that they
    explain on a mean subband, in noise variances, and `confidence` runs from 0, where noise alone would explain as
    much, to 1. `misfit` says that more than noise is left over, or that a hop has used too many paths.
    """

    h_ib: Complex
    h_ui: Complex
    explained: float
    confidence: float
    misfit: bool
    paths: tuple[Paths, ...]


def fit_reflection(link: Link, heard: Contrasts, most_paths: int, sample: Reflection | None = None) -> Reflection:
    """Plane waves for the uplink contrasts, with the same directions on every subband.

    Those of a `sample` of the subbands are tried first, which saves the search on all. They miss other UEs' paths.
    """
    sample = sample if link.ue_count == 1 else None
    subbands = len(heard.observed)
    scale = unit(heard.observed, 1)
    times = (heard.times - heard.times.mean()) / (heard.times.std() or 1)
    links = Paths.none(link.bs, link.irs, subbands), Paths.none(link.irs, link.ue, subbands, moving=True)
    empty = TwoHops(*links, heard.patterns, heard.beams, times)
    if sample:
        model = with_gains(empty.with_links(*sample.paths), heard.observed / scale)
    else:
        model = grow_two_hops(empty, heard.observed / scale, most_paths)

    residual = side_by_side(heard.observed - scale * model.prediction)
    is_full = subbands == 1 and max(map(len, model.links)) >= _FULL * most_paths
    squinted = _SQUINT * energy(heard.observed) if sample else 0
    strongest = np.linalg.eigvalsh(residual @ hermitian(residual))[-1]
    misfit = is_full or strongest > noise_edge(residual) ** 2 + squinted
    if sample and misfit:
        return fit_reflection(link, heard, most_paths)
    explained = max(energy(heard.observed) - energy(residual), 0)
    by_chance = threshold(subbands, model.ib.receiver, model.ib.sender, model.ui.sender)
    confidence = 1 - (by_chance / max(explained, by_chance)) ** 2
    h_ib = model.ib.matrix * (scale * confidence * link.uplink_noise**0.5)
    return Reflection(h_ib, model.ui.matrix, explained / subbands, confidence, bool(misfit), model.links)


def fit_sample(link: Link, heard: Contrasts, most_paths: int) -> Reflection | None:
    """The plane waves of the middle subbands, or None if there are no others. A misfit there is one on all."""
    sampled = middle_subbands(len(heard.observed))
    if len(sampled) == len(heard.observed):
        return None
    return fit_reflection(link, heard._replace(observed=heard.observed[sampled]), most_paths)

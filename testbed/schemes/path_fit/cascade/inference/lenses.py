"""The curvature of a wave that comes from close to the surface."""

import math

import numpy as np

from testbed.phy.types import Complex
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.inference.belief import Belief

_NEAREST = 1.5
"""No sender is taken to be closer than this many times the surface's longer side."""
_STEP = 1.5
"""The lenses differ by this phase at the surface's edge, in radians."""
_MOST_STEPS = 8
_ASTIGMATIC = 2.5
"""From this phase at the edge on, a wave from the side is tried too, which is half as curved across."""
_COLUMNS = 3
"""A lens is sought in so many of the strongest columns."""


def likely_lens(link: Link, belief: Belief) -> Complex | None:
    """The phases (L,) of the curved wave that explains most of the pilots, unless a plane one does nearly as well."""
    lenses = _lenses(link)
    if len(lenses) == 1:
        return None
    times = belief.history.times
    is_recent = belief.pace * (times - times[0]) < 2
    strongest = min(_COLUMNS, belief.columns.edges[belief.columns.reflecting])
    heard, patterns = belief.observed[is_recent, :strongest], belief.history.patterns[is_recent]
    matched = (patterns - patterns.mean(axis=0)).T @ (heard - heard.mean(axis=0)).conj()
    peaks = abs(belief.grid.scan(lenses[:, :, None] * matched)).max(axis=1).astype(float) ** 2
    shares = peaks / np.maximum(len(heard) * (abs(matched) ** 2).sum(axis=0), 1e-300)

    # One wave that explains a share of T pilots has this log-likelihood. A weaker column must first earn its direction.
    evidences = -len(heard) * np.log1p(-np.minimum(shares, 0.9))
    evidences[:, 1:] = np.maximum(evidences[:, 1:] - math.log(len(belief.grid.grid)), 0)
    best = np.argmax(evidences.sum(axis=1) - (np.arange(len(lenses)) > 0))
    return lenses[best] if best else None


def _lenses(link: Link) -> Complex:
    """(count, L), with the flat one first. A sender at the distance D adds the phase -pi s^2 / D, in wavelengths."""
    shape = np.array(link.irs)
    places = (np.indices(link.irs).reshape(2, -1).T - (shape - 1) / 2) * link.spacing.irs
    sides = shape * link.spacing.irs * (shape > 1)
    sharpest = np.pi / (_NEAREST * (sides.max() or 1))
    at_edges = sharpest * (sides / 2) ** 2
    steps = min(round(at_edges.max() / _STEP), _MOST_STEPS)
    curvatures = [(0.0, 0.0)]
    for share in np.arange(1, steps + 1) / (steps or 1):
        curvatures += [(share, share), (share, share / 2)] if share * at_edges.min() > _ASTIGMATIC else [(share, share)]
    return np.exp(-1j * sharpest * np.array(curvatures) @ places.T**2)

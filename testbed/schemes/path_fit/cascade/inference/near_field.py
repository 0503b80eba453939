"""Estimates the quadratic (Fresnel) phase of a wave that comes from close to the surface."""

import math

import numpy as np

from testbed.phy.types import Complex
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.inference.posterior import Posterior

_MIN_DISTANCE = 1.5
"""No sender is taken to be closer than this many times the surface's longer side."""
_EDGE_PHASE_STEP = 1.5
"""The candidates differ by this phase at the surface's edge, in radians."""
_MAX_STEPS = 8
_OBLIQUE_EDGE_PHASE = 2.5
"""From this phase at the edge on, a wave from the side is tried too, which is half as curved horizontally."""
_COMPONENTS = 3
"""The curvature is sought in so many of the strongest components."""


def estimate_near_field_phase(link: Link, posterior: Posterior) -> Complex | None:
    """Find the factors (L,) of the curved wave that explains most pilots, or None if a plane wave does as well."""
    candidates = _candidates(link)
    if len(candidates) == 1:
        return None
    history = posterior.history
    basis = posterior.basis
    is_coherent = posterior.doppler_spread * (history.times - history.times[0]) < 2
    strongest = min(_COMPONENTS, basis.edges[basis.reflecting_groups])
    received = posterior.components[is_coherent, :strongest]
    patterns = history.patterns[is_coherent]
    pilots = len(received)

    patterns = patterns - patterns.mean(axis=0)
    received = received - received.mean(axis=0)
    matched = patterns.T @ received.conj()
    beamspace = posterior.grid.to_beamspace(candidates[:, :, None] * matched)
    peaks = abs(beamspace).max(axis=1).astype(float) ** 2
    energies = pilots * (abs(matched) ** 2).sum(axis=0)
    shares = peaks / np.maximum(energies, 1e-300)

    # One wave that explains a share of T pilots has this log-likelihood. Weaker components pay ln G for a direction.
    likelihoods = -pilots * np.log1p(-np.minimum(shares, 0.9))
    direction_penalty = math.log(len(posterior.grid.directions))
    likelihoods[:, 1:] = np.maximum(likelihoods[:, 1:] - direction_penalty, 0)
    curvature_penalties = np.arange(len(candidates)) > 0
    best = np.argmax(likelihoods.sum(axis=1) - curvature_penalties)
    return candidates[best] if best else None


def _candidates(link: Link) -> Complex:
    """List the phase factors (count, L) to try, the far field's first.

    A sender at the distance D adds the phase -pi s^2 / D at the distance s from the centre, all in wavelengths.
    """
    shape = np.array(link.irs)
    indices = np.indices(link.irs).reshape(2, -1).T
    positions = (indices - (shape - 1) / 2) * link.spacing.irs
    sides = shape * link.spacing.irs * (shape > 1)
    max_curvature = np.pi / (_MIN_DISTANCE * (sides.max() or 1))
    edge_phases = max_curvature * (sides / 2) ** 2
    steps = min(round(edge_phases.max() / _EDGE_PHASE_STEP), _MAX_STEPS)

    # The vertical and the horizontal curvature, as shares of the largest.
    shares = [(0.0, 0.0)]
    for step in range(1, steps + 1):
        share = step / steps
        shares.append((share, share))
        if share * edge_phases.min() > _OBLIQUE_EDGE_PHASE:
            shares.append((share, share / 2))
    return np.exp(-1j * max_curvature * np.array(shares) @ positions.T**2)

"""Improving a model's paths off the grid, and dropping those that explain nothing. The noise has unit variance."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from testbed.phy.linalg import energy
from testbed.phy.types import Complex, Integer, Real
from testbed.schemes.path_fit.waves.models import OneHop, TwoHops
from testbed.schemes.path_fit.waves.paths import Paths

Model = TypeVar("Model", OneHop, TwoHops)

_FIRST_DAMPING = 1e-2
_LEAST_DAMPING = 1e-5
"""Above the rounding of single precision. It also fixes the scale and the tilt that two hops can trade."""
_ATTEMPTS = 4
_SETTLED = 3.0
"""A step that explains less energy than this many noise samples is the last."""
_SHRINKAGE = 0.3
"""A path that only just passes its threshold keeps 1 / (1 + this) of its gain."""


def refine(model: Model, observed: Complex, steps: int) -> tuple[Model, Complex]:
    """Levenberg-Marquardt on every gain and direction at once. Also returns the last J^H J."""
    derivative, factor, prior = _real_parameters(model.links)
    first = (model.links[0].derivatives + 1) * len(model.links[0])
    residual = observed - model.prediction
    cost, damping = energy(residual), _FIRST_DAMPING
    for _ in range(steps):
        gram, slope = model.normal_equations(residual)
        curvature = ((gram[derivative] * factor.conj()[:, None])[:, derivative] * factor).real
        descent = (slope[derivative] * factor.conj()).real
        diagonal = curvature.diagonal().copy()
        for _ in range(_ATTEMPTS):
            np.fill_diagonal(curvature, diagonal * (1 + damping) + prior)
            step = np.linalg.solve(curvature, descent)
            parts = step[:first].reshape(-1, len(model.links[0])), step[first:].reshape(-1, len(model.links[-1]))
            trial = model.with_links(*(link.moved(parts[k]) for k, link in enumerate(model.links)))
            trial_residual = observed - trial.prediction
            if (gained := cost - energy(trial_residual)) > 0:
                model, residual, cost = trial, trial_residual, cost - gained
                damping = max(damping / 10, _LEAST_DAMPING)
                break
            damping *= 10
        if gained < _SETTLED:
            break
    return model, gram


def _real_parameters(links: Sequence[Paths]) -> tuple[Integer, Complex, Real]:
    """For each real parameter: its complex derivative, that one's factor (j for an imaginary part), and a floor.

    The floor on the curvature keeps a frequency still where the data say nothing about it, as on an axis of length 1.
    """
    derivative, factor, prior = [], [], []
    start = 0
    for link in links:
        count, frequencies = len(link), [1] * (link.derivatives - 1)
        derivative += [np.arange(start, start + count), np.arange(start, start + link.derivatives * count)]
        factor.append(np.repeat([1, 1j, *frequencies], count))
        prior.append(np.repeat([1e-20, 1e-20, *frequencies], count))
        start += link.derivatives * count
    return np.concatenate(derivative), np.concatenate(factor), np.concatenate(prior)


def prune(model: Model, gram: Complex, thresholds: Sequence[float], shrink: bool = False) -> Model:
    """Drop each path that explains less than its link's threshold beyond what the link's others can take over.

    With `shrink`, the weak ones that stay also lose part of their gain, since the fit has added noise to it.
    """
    links, start = [], 0
    for link, threshold in zip(model.links, thresholds, strict=True):
        block = gram[start : start + len(link), start : start + len(link)].astype(complex)
        kept, gains = _eliminate(link.gains, block, threshold)
        if shrink:
            explained = abs(gains) ** 2 * block.diagonal().real[kept]
            gains = gains * (explained / (explained + _SHRINKAGE * threshold))
        links.append(link if gains is link.gains else link.only(kept, gains))
        start += link.derivatives * len(link)
    return model if tuple(links) == model.links else model.with_links(*links)


def _eliminate(gains: Complex, gram: Complex, threshold: float) -> tuple[Integer, Complex]:
    """Backward elimination: the numbers of the paths that stay, at least one, and their refitted gains."""
    covariance = np.linalg.inv(gram + np.diag(_LEAST_DAMPING * gram.diagonal().real + 1e-20))
    kept = np.arange(len(gains))
    while len(kept) > 1:
        worth = abs(gains) ** 2 / covariance.diagonal().real
        weakest = worth.argmin()
        if worth[weakest] >= threshold:
            break
        others = np.arange(len(kept)) != weakest
        share = covariance[others, weakest] / covariance[weakest, weakest]
        gains, kept = gains[others] - share * gains[weakest], kept[others]
        covariance = covariance[others][:, others] - np.outer(share, covariance[weakest, others])
    return kept, gains

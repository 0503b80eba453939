"""Improving a model's paths off the grid, and dropping those that explain nothing. The noise has unit variance."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from testbed.phy.linalg import energy, outer
from testbed.phy.types import Complex, Integer, Real
from testbed.schemes.path_fit.waves.models import OneHop, TwoHops
from testbed.schemes.path_fit.waves.paths import Paths

Model = TypeVar("Model", OneHop, TwoHops)

_FIRST_DAMPING = 1e-2
_LEAST_DAMPING = 1e-5
"""Above the rounding of single precision. It also fixes the scale and the tilt that two hops can trade."""
_FREQUENCY_FLOOR = 1.0
"""This much curvature keeps a frequency still where the data say nothing about it, as on an axis of length 1."""
_GAIN_FLOOR = 1e-20
"""It keeps the equations solvable where no pilot met a path."""
_ATTEMPTS = 4
_SETTLED = 3.0
"""A step that explains less energy than this many noise samples on each subband is the last."""
_SHRINKAGE = 0.3
"""A path that only just passes its threshold keeps 1 / (1 + this) of its gain."""


def refine(model: Model, observed: Complex, steps: int) -> tuple[Model, Complex]:
    """Levenberg-Marquardt on every gain and direction at once. Also returns the last J^H J (F, D, D)."""
    derivative, factor, is_gain = _real_parameters(model.links)
    floor = np.where(is_gain, _GAIN_FLOOR, _FREQUENCY_FLOOR)
    each = np.arange(len(derivative))
    residual = observed - model.prediction
    cost, damping = energy(residual), _FIRST_DAMPING
    for _ in range(steps):
        gram, slope = model.normal_equations(residual)
        curvature = ((gram[:, derivative] * factor.conj()[:, None]).take(derivative, axis=2) * factor).real
        descent = (slope[:, derivative] * factor.conj()).real
        diagonal = curvature[:, each, each]
        for _ in range(_ATTEMPTS):
            curvature[:, each, each] = diagonal * (1 + damping) + floor
            trial = _moved(model, _joint_step(curvature, descent, is_gain))
            trial_residual = observed - trial.prediction
            gained = cost - energy(trial_residual)
            if gained > 0:
                model, residual, cost = trial, trial_residual, cost - gained
                damping = max(damping / 10, _LEAST_DAMPING)
                break
            damping *= 10
        if gained < _SETTLED * len(observed):
            break
    return model, gram


def _joint_step(curvature: Real, descent: Real, is_gain: NDArray[np.bool_]) -> Real:
    """The step (F, R) for all subbands' equations (F, R, R) and (F, R), if they share all parameters but the gains.

    The gains of the later subbands are eliminated, and what those say of the frequencies is added to the first one's
    equations (a Schur complement). So the time grows only in proportion to F.
    """
    own, shared = np.flatnonzero(is_gain), np.flatnonzero(~is_gain)
    later = np.concatenate([curvature[1:], descent[1:, :, None]], axis=2)
    kept_columns = np.append(shared, -1)
    own_rows, shared_rows = later[:, own], later[:, shared]
    eliminated = np.linalg.solve(own_rows[:, :, own], own_rows[:, :, kept_columns])
    added = (shared_rows[:, :, kept_columns] - shared_rows[:, :, own] @ eliminated).sum(axis=0)

    system, target = curvature[0].copy(), descent[0].copy()
    system[np.ix_(shared, shared)] += added[:, :-1]
    target[shared] += added[:, -1]
    step = np.tile(np.linalg.solve(system, target), (len(descent), 1))
    step[1:, own] = eliminated[:, :, -1] - eliminated[:, :, :-1] @ step[0, shared]
    return step


def _moved(model: Model, step: Real) -> Model:
    """The model after a step (F, R) in its real parameters."""
    links, start = [], 0
    for link in model.links:
        end = start + (link.derivatives + 1) * len(link)
        links.append(link.moved(step[:, start:end].reshape(len(step), -1, len(link))))
        start = end
    return model.with_links(*links)


def _real_parameters(links: Sequence[Paths]) -> tuple[Integer, Complex, NDArray[np.bool_]]:
    """For each of a subband's R real parameters: its complex derivative, that one's factor, and whether it is a gain's.

    The factor is j for an imaginary part, and otherwise 1.
    """
    derivative, factor, is_gain = [], [], []
    start = 0
    for link in links:
        count, frequencies = len(link), link.derivatives - 1
        derivative += [np.arange(start, start + count), np.arange(start, start + link.derivatives * count)]
        factor.append(np.repeat([1, 1j] + [1] * frequencies, count))
        is_gain.append(np.repeat([True, True] + [False] * frequencies, count))
        start += link.derivatives * count
    return np.concatenate(derivative), np.concatenate(factor), np.concatenate(is_gain)


def prune(model: Model, gram: Complex, thresholds: Sequence[float], shrink: bool = False) -> Model:
    """Drop each path that explains less than its link's threshold beyond what the link's others can take over.

    With `shrink`, the weak ones that stay also lose part of their gain, since the fit has added noise to it.
    """
    links, start = [], 0
    for link, threshold in zip(model.links, thresholds, strict=True):
        block = gram[:, start : start + len(link), start : start + len(link)].astype(complex)
        kept, gains = _eliminate(link.gains, block, threshold)
        if shrink:
            explained = (abs(gains) ** 2 * _diagonals(block)[:, kept]).sum(axis=0)
            gains = gains * (explained / (explained + _SHRINKAGE * threshold))
        links.append(link if gains is link.gains else link.only(kept, gains))
        start += link.derivatives * len(link)
    return model if tuple(links) == model.links else model.with_links(*links)


def _eliminate(gains: Complex, gram: Complex, threshold: float) -> tuple[Integer, Complex]:
    """Backward elimination: the numbers of the paths that stay, at least one, and their refitted gains (F, kept)."""
    kept = np.arange(gains.shape[1])
    loading = _LEAST_DAMPING * _diagonals(gram) + _GAIN_FLOOR
    covariance = np.linalg.inv(gram + loading[:, :, None] * np.eye(len(kept)))
    while len(kept) > 1:
        worth = (abs(gains) ** 2 / _diagonals(covariance)).sum(axis=0)
        weakest = worth.argmin()
        if worth[weakest] >= threshold:
            break
        others = np.arange(len(kept)) != weakest
        share = covariance[:, others, weakest] / covariance[:, weakest, weakest, None]
        gains = gains[:, others] - share * gains[:, weakest, None]
        covariance = covariance[:, others][:, :, others] - outer(share, covariance[:, weakest, others])
        kept = kept[others]
    return kept, gains


def _diagonals(matrices: Complex) -> Real:
    return matrices.diagonal(axis1=1, axis2=2).real

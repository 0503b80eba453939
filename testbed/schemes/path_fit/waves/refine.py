"""Refines a model's paths off the grid, and prunes those that explain nothing. The noise has unit variance."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from testbed.phy.linalg import energy, outer
from testbed.phy.types import Complex, Integer, Real
from testbed.schemes.path_fit.waves.models import OneHop, TwoHops
from testbed.schemes.path_fit.waves.paths import Paths

Model = TypeVar("Model", OneHop, TwoHops)

_INITIAL_DAMPING = 1e-2
_MIN_DAMPING = 1e-5
"""Above the rounding of single precision. It also fixes the scale and the phase gradient that two hops can trade."""
_FREQUENCY_LOADING = 1.0
"""This diagonal loading keeps a frequency still where the data say nothing about it, as on an axis of length 1."""
_GAIN_LOADING = 1e-20
"""It keeps the equations solvable where no pilot excited a path."""
_MAX_ATTEMPTS = 4
_CONVERGED = 3.0
"""A step that explains less energy than this many noise samples on each subband is the last."""
_SHRINKAGE = 0.3
"""A path that only just passes its threshold keeps 1 / (1 + this) of its gain."""


def refine(model: Model, received: Complex, steps: int) -> tuple[Model, Complex]:
    """Run Levenberg-Marquardt on all gains and directions at once. Return the model and the last J^H J (F, D, D)."""
    derivative, factor, is_gain = _real_parameters(model.hops)
    loading = np.where(is_gain, _GAIN_LOADING, _FREQUENCY_LOADING)
    indices = np.arange(len(derivative))
    residual = received - model.prediction
    cost = energy(residual)
    damping = _INITIAL_DAMPING
    for _ in range(steps):
        gram, matched = model.normal_equations(residual)
        # The Gauss-Newton equations of the real parameters.
        hessian = _real_hessian(gram, derivative, factor)
        descent = (matched[:, derivative] * factor.conj()).real
        diagonal = hessian[:, indices, indices]
        for _ in range(_MAX_ATTEMPTS):
            hessian[:, indices, indices] = diagonal * (1 + damping) + loading
            trial = _after_step(model, _joint_step(hessian, descent, is_gain))
            trial_residual = received - trial.prediction
            improvement = cost - energy(trial_residual)
            if improvement > 0:
                model = trial
                residual = trial_residual
                cost -= improvement
                damping = max(damping / 10, _MIN_DAMPING)
                break
            damping *= 10
        if improvement < _CONVERGED * len(received):
            break
    return model, gram


def _real_hessian(gram: Complex, derivative: Integer, factor: Complex) -> Real:
    """Expand J^H J (F, D, D) to the real parameters of `_real_parameters`: (F, R, R)."""
    rows = gram[:, derivative] * factor.conj()[:, None]
    return (rows.take(derivative, axis=2) * factor).real


def _joint_step(hessian: Real, descent: Real, is_gain: NDArray[np.bool_]) -> Real:
    """Solve all subbands' equations (F, R, R) and (F, R) for a step (F, R) in which only the gains differ.

    The gains of the later subbands are eliminated, and what those say of the frequencies is added to the first one's
    equations (a Schur complement). So the time grows only in proportion to F.
    """
    own = np.flatnonzero(is_gain)
    shared = np.flatnonzero(~is_gain)
    # The later subbands' equations, with the right-hand side as a last column.
    augmented = np.concatenate([hessian[1:], descent[1:, :, None]], axis=2)
    kept_columns = np.append(shared, -1)
    own_rows = augmented[:, own]
    shared_rows = augmented[:, shared]
    eliminated = np.linalg.solve(own_rows[:, :, own], own_rows[:, :, kept_columns])
    complements = shared_rows[:, :, kept_columns] - shared_rows[:, :, own] @ eliminated
    complement = complements.sum(axis=0)

    system = hessian[0].copy()
    system[np.ix_(shared, shared)] += complement[:, :-1]
    target = descent[0].copy()
    target[shared] += complement[:, -1]
    step = np.tile(np.linalg.solve(system, target), (len(descent), 1))
    step[1:, own] = eliminated[:, :, -1] - eliminated[:, :, :-1] @ step[0, shared]
    return step


def _after_step(model: Model, step: Real) -> Model:
    """Add a step (F, R) to the model's real parameters."""
    hops = []
    start = 0
    for hop in model.hops:
        end = start + (hop.derivative_count + 1) * len(hop)
        own_step = step[:, start:end].reshape(len(step), -1, len(hop))
        hops.append(hop.after_step(own_step))
        start = end
    return model.with_hops(*hops)


def _real_parameters(hops: Sequence[Paths]) -> tuple[Integer, Complex, NDArray[np.bool_]]:
    """List a subband's R real parameters: each one's complex derivative, its factor, and whether it is a gain's.

    The factor is j for an imaginary part, and otherwise 1.
    """
    derivative = []
    factor = []
    is_gain = []
    start = 0
    for hop in hops:
        count = len(hop)
        frequencies = hop.derivative_count - 1
        end = start + hop.derivative_count * count
        # The derivative by a gain serves both its real and its imaginary part.
        derivative.append(np.arange(start, start + count))
        derivative.append(np.arange(start, end))
        factor.append(np.repeat([1, 1j] + [1] * frequencies, count))
        is_gain.append(np.repeat([True, True] + [False] * frequencies, count))
        start = end
    return np.concatenate(derivative), np.concatenate(factor), np.concatenate(is_gain)


def prune(model: Model, gram: Complex, thresholds: Sequence[float], shrink: bool = False) -> Model:
    """Drop each path that explains less than its hop's threshold beyond what the hop's other paths can take over.

    With `shrink`, the weak ones that stay also lose part of their gain, since the fit has added noise to it.
    """
    hops = []
    start = 0
    for hop, threshold in zip(model.hops, thresholds, strict=True):
        of_gains = slice(start, start + len(hop))
        gain_gram = gram[:, of_gains, of_gains].astype(complex)
        kept, gains = _backward_elimination(hop.gains, gain_gram, threshold)
        if shrink:
            explained = (abs(gains) ** 2 * _diagonals(gain_gram)[:, kept]).sum(axis=0)
            gains = gains * (explained / (explained + _SHRINKAGE * threshold))
        hops.append(hop if gains is hop.gains else hop.select(kept, gains))
        start += hop.derivative_count * len(hop)
    if tuple(hops) == model.hops:
        return model
    return model.with_hops(*hops)


def _backward_elimination(gains: Complex, gram: Complex, threshold: float) -> tuple[Integer, Complex]:
    """Return the numbers of the paths that stay, at least one, and their refitted gains (F, kept)."""
    kept = np.arange(gains.shape[1])
    loading = _MIN_DAMPING * _diagonals(gram) + _GAIN_LOADING
    covariance = np.linalg.inv(gram + loading[:, :, None] * np.eye(len(kept)))
    while len(kept) > 1:
        explained = (abs(gains) ** 2 / _diagonals(covariance)).sum(axis=0)
        weakest = explained.argmin()
        if explained[weakest] >= threshold:
            break
        others = np.arange(len(kept)) != weakest
        regression = covariance[:, others, weakest] / covariance[:, weakest, weakest, None]
        gains = gains[:, others] - regression * gains[:, weakest, None]
        downdate = outer(regression, covariance[:, weakest, others])
        covariance = covariance[:, others][:, :, others] - downdate
        kept = kept[others]
    return kept, gains


def _diagonals(matrices: Complex) -> Real:
    return matrices.diagonal(axis1=1, axis2=2).real

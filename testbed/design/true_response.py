"""Fitting a pattern to what a faulty surface really reflects with. Only `perfect` knows that."""

from collections.abc import Callable

import numpy as np

from testbed.design.base import DesignProblem
from testbed.design.gradient import scored_rate
from testbed.phy.types import Complex, Real

_MOST_PHASE_BITS = 5
"""Finer phases are tried on this grid."""
_TURNS = 8
_SINGLE_MOVES = 16
_MOST_ROUNDS = 30
_SETTLED = 1e-4
"""The search ends when a round raises the rate by less than this share."""


def fitted_to_response(problem: DesignProblem, pattern: Complex, respond: Callable[[Complex], Complex]) -> Complex:
    """From a pattern (L,) for an ideal surface, the one that a local search on the true rate leads to.

    `respond` turns patterns (..., L) into the elements' responses, each of which depends on its own phase alone.
    The search starts from the best turn of the whole pattern. In each round, the rate's slope ranks all changes of one
    element's phase. The best are tried alone and together, and the trial with the highest true rate is kept.
    """
    rate = scored_rate(problem)
    levels = 2 ** min(problem.phase_bits or _MOST_PHASE_BITS, _MOST_PHASE_BITS)
    choices = problem.quantise(2 * np.pi * np.arange(levels) / levels)
    responses = respond(np.repeat(choices[:, None], len(pattern), axis=1))
    turns = choices[:: max(levels // _TURNS, 1)]
    trials, best = problem.quantise(np.angle(np.outer(turns, pattern))), 0.0
    for _ in range(_MOST_ROUNDS):
        rates = rate.rates(respond(trials))
        if rates.max() <= best * (1 + _SETTLED):
            break
        pattern, best = trials[rates.argmax()], rates.max()
        response = respond(pattern)
        gains = ((responses - response) * rate.slopes(response)).real
        gains[np.isclose(responses, response)] = -np.inf
        trials = _changed(pattern, choices, gains)
    return pattern


def _changed(pattern: Complex, choices: Complex, gains: Real) -> Complex:
    """Patterns with the best changes by their `gains` (choices, L): each alone, and the best 2, 4, 8 and so on."""
    best = np.argsort(-gains, axis=None)[:_SINGLE_MOVES]
    chosen, elements = np.unravel_index(best, gains.shape)
    alone = np.tile(pattern, (len(best), 1))
    alone[np.arange(len(best)), elements] = choices[chosen]

    ranks = np.argsort(np.argsort(-gains.max(axis=0)))
    gaining = int((gains.max(axis=0) > 0).sum())
    counts = np.minimum(2 ** np.arange(1, gaining.bit_length() + 1), gaining)
    together = np.where(ranks < counts[:, None], choices[gains.argmax(axis=0)], pattern)
    return np.vstack([alone, together])

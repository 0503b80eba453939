"""Fitting a pattern to what a surface really reflects with. Only `perfect` knows that."""

import itertools
from collections.abc import Callable

import numpy as np

from testbed.design.base import DesignProblem
from testbed.design.gradient import scored_rate
from testbed.design.true_channels import TrueChannel
from testbed.phy.patterns import phase_levels
from testbed.phy.types import Complex, Real

MOST_CHOICES = 32
"""Finer phases are tried on this grid."""
_TURNS = 8
_SINGLE_MOVES = 16
_MOST_ROUNDS = 100
_SETTLED = 1e-4
"""A climb ends when a round raises the rate by less than this share."""
_RANDOM_STARTS = 64
_TRIALS_OF_A_CLIMB = 200


class TrueResponseSearch:
    """A local search on the true rate, by the rules of `problem`.

    `reflect` turns patterns (Q, K) into the controls' reflections ([F,] Q, L). In each round of a climb, the rate's
    slope ranks all changes of one control's state. The best are tried alone and together, and the trial with the
    highest true rate is kept.
    """

    def __init__(self, problem: DesignProblem, channel: TrueChannel, reflect: Callable[[Complex], Complex]) -> None:
        self._problem = problem
        self._rate = scored_rate(problem)
        self._channel = channel
        self._reflect = reflect
        levels = min(2**problem.phase_bits, MOST_CHOICES) if problem.phase_bits else MOST_CHOICES
        self._choices = problem.quantise(2 * np.pi * np.arange(levels) / levels)

    def best_from(self, pattern: Complex) -> Complex:
        """Climb from the best turn of a pattern (K,) or of the flat mirror, and from the best of random ones."""
        problem, choices, controls = self._problem, self._choices, len(pattern)
        if (
            problem.phase_bits
            and 2 ** (problem.phase_bits * controls) <= _TRIALS_OF_A_CLIMB * self._channel.further_climbs
        ):
            return self._best_of_all(controls)
        turns = choices[:: max(len(choices) // _TURNS, 1)]
        turned = problem.quantise(np.angle(np.outer(turns, pattern)))
        starts = [np.vstack([turned, np.outer(turns, np.ones(controls))])]
        starts += list(problem.random().choice(choices, (self._channel.further_climbs, _RANDOM_STARTS, controls)))
        peaks = [self._climb(trials) for trials in starts]
        return max(peaks, key=lambda peak: peak[0])[1]

    def _best_of_all(self, controls: int) -> Complex:
        """Where there are so few patterns that this is quicker than the climbs."""
        levels = phase_levels(self._problem.phase_bits)
        patterns = np.array(list(itertools.product(levels, repeat=controls)))
        batches = np.array_split(patterns, -(-len(patterns) // _RANDOM_STARTS))
        rates = [self._rate.of_totals(self._channel.totals(self._reflections(batch))) for batch in batches]
        return patterns[np.concatenate(rates).argmax()]

    def _climb(self, trials: Complex) -> tuple[float, Complex]:
        """The rate and the pattern that the best of these patterns (Q, K) leads to."""
        channel, choices = self._channel, self._choices
        of_choices = self._reflections(np.repeat(choices[:, None], trials.shape[1], axis=1))
        pattern, best = trials[0], 0.0
        for _ in range(_MOST_ROUNDS):
            reflections = self._reflections(trials)
            totals = channel.totals(reflections)
            rates = self._rate.of_totals(totals)
            winner = rates.argmax()
            if rates[winner] <= best * (1 + _SETTLED):
                break
            pattern, best = trials[winner], rates[winner]
            channel.move_to(reflections[:, winner])
            gains = channel.gains(of_choices, self._rate.by_total(totals[:, :, winner]))
            # The state that a control has, and any state of one that is stuck, is no change.
            gains[gains == 0] = -np.inf
            trials = _changed(pattern, choices, gains)
        return best, pattern

    def _reflections(self, patterns: Complex) -> Complex:
        return np.array(self._reflect(patterns), ndmin=3)


def _changed(pattern: Complex, choices: Complex, gains: Real) -> Complex:
    """Patterns with the best changes by their `gains` (choices, K): each alone, and the best 2, 4, 8 and so on."""
    best = np.argsort(-gains, axis=None)[:_SINGLE_MOVES]
    chosen, controls = np.unravel_index(best, gains.shape)
    alone = np.tile(pattern, (len(best), 1))
    alone[np.arange(len(best)), controls] = choices[chosen]

    ranks = np.argsort(np.argsort(-gains.max(axis=0)))
    gaining = int((gains.max(axis=0) > 0).sum())
    counts = np.minimum(2 ** np.arange(1, gaining.bit_length() + 1), gaining)
    together = np.where(ranks < counts[:, None], choices[gains.argmax(axis=0)], pattern)
    return np.vstack([alone, together])

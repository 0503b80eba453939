"""Decides how many probes the next round gets: as many as give the most bits in the forecast, which may be none."""

from typing import NamedTuple

import numpy as np

from testbed.phy.types import Integer
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.estimator import CascadeEstimator
from testbed.schemes.path_fit.cascade.forecast import RateForecast, Rates
from testbed.schemes.path_fit.cascade.planning import Horizon, SlotBudget, round_ends, round_sizes
from testbed.schemes.path_fit.cascade.probe_patterns import probes_adapt

# These were chosen by trial, on drawn set-ups.
_PATTERN_LIFE = 4.5
"""A new pattern serves for this many times 1 / Doppler spread slots. Much of a spread is common to all paths."""
_LASTING_SHORTFALL = 0.7
"""The share of a check's shortfall that more probes will not make up."""
_MIN_GROWTH = 0.2
"""A round of the first burst is not worth another fit unless it adds more than this share to the probes."""
_MIN_GAIN = 0.01
"""Nor is one in a later block, unless it promises this share more bits."""
_MIN_MOVING_GAIN = 0.05
"""The same once the first burst is over, if the channel moves, so that no measurement anchors the forecast."""
_MIN_LATER_PROBES = 3
_SETTLED_BLOCKS = 3
_SETTLED_SHARE = 0.98
"""Once no round has paid, so many blocks go without a forecast while the held pattern keeps this share of its rate."""
_REMEMBERED_BLOCKS = 8
_RECENT_BLOCKS = 3
"""The held pattern is taken to go on as in these, and a new one to age to the mean of those that are remembered."""


class _Options(NamedTuple):
    """The numbers of probes to weigh, from 0, with the slots of each, and the most that one round may take."""

    sizes: Integer
    budget: SlotBudget
    max_size: int


class RoundPlanner:
    """Sizes the rounds, and remembers by how much the forecast has overrated the patterns that were measured."""

    def __init__(self) -> None:
        self._bias = 0.0
        self._predicted_rate = 0.0
        self._aged_rates: list[float] = []
        self._settled_rate = 0.0
        self._settled_until = -1

    def record_held_rate(self, rate: float) -> None:
        """Remember the rate with which a later block begins."""
        self._aged_rates = [*self._aged_rates, rate][-_REMEMBERED_BLOCKS:]

    def is_settled(self, link: Link, held_rate: float) -> bool:
        """Tell whether a recent forecast, in which no round paid, still stands."""
        return link.block <= self._settled_until and held_rate >= _SETTLED_SHARE * self._settled_rate

    def before_check(self, link: Link, estimator: CascadeEstimator, held_rate: float, horizon: Horizon) -> int:
        """Size a round of the first burst, when the alternative is to measure the best pattern so far."""
        options = _options(link, estimator, horizon, must_check=True)
        rates = RateForecast(link, estimator).rates(options.sizes, options.budget.duration)
        count = _best_size(estimator, options, held_rate, rates, _min_gain(horizon))
        return _if_worth_a_fit(estimator, count)

    def after_check(self, link: Link, estimator: CascadeEstimator, held_rate: float, horizon: Horizon) -> int:
        """Size a round of the first burst, when the alternative is to send data at the rate just measured."""
        options = _options(link, estimator, horizon, must_check=False)
        forecast = RateForecast(link, estimator)
        self._bias = forecast.calibrate(held_rate)
        predicted = forecast.rates(options.sizes, options.budget.duration)
        rates = _anchored(predicted, held_rate, moves=bool(estimator.doppler_spread))
        count = _best_size(estimator, options, held_rate, rates, _min_gain(horizon))
        return _if_worth_a_fit(estimator, count)

    def in_later_block(self, link: Link, estimator: CascadeEstimator, held_rate: float, horizon: Horizon) -> int:
        """Size the one round of a later block, when the alternative is to keep an earlier block's pattern."""
        options = _options(link, estimator, horizon, must_check=False)
        forecast = RateForecast(link, estimator)
        if estimator.doppler_spread:
            predicted = forecast.rates(options.sizes, options.budget.duration)
            floor = max(predicted.aged[0], float(np.mean(self._aged_rates)))
            aged = np.maximum(predicted.aged, floor)
            aged[0] = np.mean(self._aged_rates[-_RECENT_BLOCKS:])
            fresh = np.append(held_rate, predicted.fresh[1:] - self._bias)
            rates = Rates(fresh, aged)
        else:
            forecast.calibrate(held_rate)
            predicted = forecast.rates(options.sizes, options.budget.duration)
            rates = _anchored(predicted, held_rate, moves=False)
        min_gain = _MIN_MOVING_GAIN if estimator.doppler_spread else _MIN_GAIN
        count = _best_size(estimator, options, held_rate, rates, min_gain)
        if count < _MIN_LATER_PROBES:
            self._settled_rate = held_rate
            self._settled_until = link.block + _SETTLED_BLOCKS
            return 0
        self._settled_until = -1
        self._predicted_rate = predicted.fresh[count]
        return count

    def record_outcome(self, rate: float) -> None:
        """Update the forecast's bias, from the rate of the pattern with which a later block's round has ended."""
        self._bias = (self._bias + self._predicted_rate - rate) / 2


def _options(link: Link, estimator: CascadeEstimator, horizon: Horizon, must_check: bool) -> _Options:
    """List the rounds to weigh. With `must_check`, even that of no probes ends in a measurement."""
    prober = estimator.prober
    sizes, max_size = round_sizes(prober.probe_count, moves=bool(estimator.doppler_spread))
    stored = not probes_adapt(link, prober)
    ends = round_ends(link, sizes, prober.beam_count, stored)
    computing_slots = estimator.round_slots(sizes)
    if not must_check:
        ends[0] = link.slot
        computing_slots[0] = 0
    budget = horizon.budget(link, ends, stored)
    budget = budget.with_computing(link.owed_slots() + computing_slots, horizon.data_go_on(link))
    return _Options(sizes, budget, max_size)


def _anchored(predicted: Rates, held_rate: float, moves: bool) -> Rates:
    """Correct predicted rates by how far the measured rate fell short of that for no further probes."""
    shortfall = predicted.fresh[0] - held_rate
    correction = min(shortfall, _LASTING_SHORTFALL * shortfall)
    fresh = np.append(held_rate, predicted.fresh[1:] - correction)
    return Rates(fresh, predicted.aged if moves else fresh)


def _best_size(estimator: CascadeEstimator, options: _Options, held_rate: float, rates: Rates, min_gain: float) -> int:
    """Choose the round with the most bits: during its waits, under a fresh pattern, and once that has aged.

    It must have the share `min_gain` more than no round.
    """
    budget = options.budget
    fresh_slots = budget.data_after
    if estimator.doppler_spread:
        fresh_slots = np.minimum(fresh_slots, _PATTERN_LIFE / estimator.doppler_spread)
    aged_slots = budget.data_after - fresh_slots
    bits = held_rate * budget.data_during
    bits += rates.fresh * fresh_slots
    bits += rates.aged * aged_slots
    bits[0] *= 1 + min_gain
    return min(int(options.sizes[np.argmax(bits)]), options.max_size)


def _min_gain(horizon: Horizon) -> float:
    """Return the gain that a round of the first burst must promise. An episode's first training takes any."""
    return _MIN_GAIN if horizon.start else 0


def _if_worth_a_fit(estimator: CascadeEstimator, count: int) -> int:
    return count if count > _MIN_GROWTH * estimator.prober.probe_count else 0

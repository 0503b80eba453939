"""Means with their confidence intervals."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from testbed.phy.types import Real

_Z = 1.959964
_TAIL = 0.025
_NO_VARIANCE = 1e-20
"""Less is what rounding leaves of episodes that are all alike."""
_MARGIN = 2
"""On the most that an event moves the mean. With none, an outage puts the truth at the interval's very end."""


class RareEvent(NamedTuple):
    """Bounds on the chance that an episode meets an event, and the most by which that moves the episode's value."""

    least_chance: float
    most_chance: float
    cost: float

    def may_be_missed(self, episodes: int) -> bool:
        """Whether so many episodes all miss it more often than one side of an interval may be wrong."""
        return (1 - self.least_chance) ** episodes > _TAIL

    def scaled(self, mean: float) -> "RareEvent":
        """From a cost that is a share of this mean, to one in its unit."""
        return self._replace(cost=self.cost * abs(mean))


class Interval(NamedTuple):
    """A mean and the half-width of its 95% interval, from `blocks` values.

    The mean is NaN without values, and the half-width is NaN unless they come from two episodes or more.
    """

    mean: float
    half_width: float
    blocks: int

    @property
    def low(self) -> float:
        return self.mean - self.half_width

    @property
    def high(self) -> float:
        return self.mean + self.half_width

    def scaled(self, factor: float) -> "Interval":
        """In another unit. The factor is positive."""
        return Interval(factor * self.mean, factor * self.half_width, self.blocks)

    def not_below(self, least: float) -> "Interval":
        """Cut off at the least value that the quantity can have."""
        return UnevenInterval.of(self.mean, least, self.high, self.blocks) if self.low < least else self


class UnevenInterval(Interval):
    """One whose ends lie unevenly about its value, `mean`, and may be infinite. `half_width` is its longer side."""

    _ends: tuple[float, float]

    @classmethod
    def of(cls, value: float, low: float, high: float, blocks: int) -> "UnevenInterval":
        found = cls(value, max(value - low, high - value), blocks)
        found._ends = low, high
        return found

    @property
    def low(self) -> float:
        return self._ends[0]

    @property
    def high(self) -> float:
        return self._ends[1]

    def scaled(self, factor: float) -> Interval:
        return self.of(factor * self.mean, factor * self.low, factor * self.high, self.blocks)


def interval(values: Real, episode_blocks: int = 1, events: Sequence[RareEvent] = ()) -> Interval:
    """The mean of a value for each block, with an interval over the episodes. Empty values, NaN, are left out.

    It is Student's, or with `events` Wilson's score interval.

    The blocks of an episode are not independent, so each episode is one observation. Where episodes have different
    numbers of values, the variance is that of a ratio: of the episodes' sums to their counts.
    """
    present = ~np.isnan(values)
    count, episodes = int(present.sum()), np.flatnonzero(present) // episode_blocks
    if not count or episodes[0] == episodes[-1]:
        return Interval(float(values[present].mean()) if count else math.nan, math.nan, count)
    mean = float(values[present].mean())
    residuals: Real = values[present] - mean
    if episode_blocks == 1:
        width = _t_quantile(count - 1) * float(values[present].std(ddof=1)) / count**0.5
    else:
        residuals = np.bincount(np.unique(episodes, return_inverse=True)[1], residuals).astype(float)
        error = math.sqrt(residuals @ residuals * len(residuals) / (len(residuals) - 1)) / count
        width = _t_quantile(len(residuals) - 1) * error
    if events:
        width = _score_width(width, residuals * len(residuals) / count, events)
    return Interval(mean, width, count)


def _score_width(student: float, residuals: Real, events: Sequence[RareEvent]) -> float:
    """The longer side of Wilson's (1927) score interval, from Student's half-width w and n episodes' residuals.

    It takes the variance that the episodes would have if their mean were at the interval's end. Moving the mean by h,
    through more episodes that lie D away, adds about h D to the variance. So

        h^2 = w^2 + z^2 h D / n

    Episodes that are all alike get h = 3.84 D / n, as Wilson's interval does for no failure in n trials. Of the events
    that they have met, the episodes tell D themselves: it is their third moment over their second. One that they may
    all have missed gives its cost, but cannot move the mean by more than its chance times that.
    """
    episodes = len(residuals)

    def half_width(distance: float) -> float:
        shift = _Z**2 * distance / (2 * episodes)
        return shift + math.hypot(shift, student)

    squares = float(residuals @ residuals)
    of_met = half_width(abs(float((residuals**3).sum())) / squares if squares else 0)
    missed = [event for event in events if event.may_be_missed(episodes)]
    of_missed = half_width(max((event.cost for event in missed), default=0))
    most_bias = sum(event.most_chance * event.cost for event in missed)
    return max(of_met, min(of_missed, student + _MARGIN * most_bias))


def probability_interval(values: Real, episode_blocks: int) -> Interval:
    """Wilson's interval for the mean p of values that are 0 or 1.

    An episode's blocks count as p (1 - p) / Var(p) independent trials, and as at most one each. Where all episodes are
    alike, which shows nothing of that, each is one trial.
    """
    found = interval(values, episode_blocks)
    if math.isnan(found.half_width):
        return found
    p, episodes = found.mean, episode_count(values, episode_blocks)
    variance = (found.half_width / _t_quantile(episodes - 1)) ** 2 * (episodes - 1) / episodes
    trials = min(p * (1 - p) / variance, found.blocks) if variance > _NO_VARIANCE else episodes
    centre, root = p + _Z**2 / (2 * trials), _Z * math.sqrt(p * (1 - p) / trials + (_Z / (2 * trials)) ** 2)
    low, high = ((centre + sign * root) / (1 + _Z**2 / trials) for sign in (-1, 1))
    return UnevenInterval.of(p, low if p > 0 else 0, high if p < 1 else 1, found.blocks)


def probability_difference(gaps: Real, episode_blocks: int) -> Interval:
    """Student's interval of paired gaps, but no narrower than Wilson's for a gap that no episode has shown."""
    found = interval(gaps, episode_blocks)
    unseen = _Z**2 / (episode_count(gaps, episode_blocks) + _Z**2)
    return found._replace(half_width=unseen) if found.half_width < unseen else found


def episode_count(values: Real, episode_blocks: int) -> int:
    return len(np.unique(np.flatnonzero(~np.isnan(values)) // episode_blocks))


def linearised(terms: Sequence[Real], of_means: Callable[..., Any]) -> Real:
    """Values for each block whose mean is f(means of the terms), and whose interval is that of the delta method.

    With m_i the mean of the term x_i over the blocks that have every term, block k gets

        f(m) + sum over i of (df / dm_i) (x_ik - m_i)

    Differences of these are paired like those of any column. The slopes are Im f(m + j h) / h for a tiny h.

    >>> round(interval(linearised([np.array([1.0, 19.0])], lambda power: 10 * np.log10(power))).mean, 9)
    10.0
    """
    stacked = np.array(terms)
    present = ~np.isnan(stacked).any(axis=0)
    if not present.any():
        return np.full(len(present), np.nan)
    means = stacked[:, present].mean(axis=1)
    steps = 1e-20 * np.where(means == 0, 1, abs(means))
    with np.errstate(all="ignore"):
        slopes = np.array([np.imag(of_means(*(means + 1j * step))) for step in np.diag(steps)]) / steps
        values = of_means(*means) + slopes @ (stacked - means[:, None])
    return np.where(present & np.isfinite(values), values, np.nan)


def _t_quantile(degrees_of_freedom: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(degrees_of_freedom, 0.975))

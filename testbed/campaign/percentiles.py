"""Percentiles of the blocks' values, with 95% intervals over the episodes. Empty values, NaN, are left out."""

import math

import numpy as np

from testbed.campaign.statistics import Interval, UnevenInterval
from testbed.phy.types import Real

_TAIL = 0.025
_RESAMPLES = 1000
_VALUES_AT_ONCE = 2_000_000


def episodes_needed(percent: float) -> int:
    """The fewest that give an interval two ends: n with (1 - p)^n <= 2.5%, where p is the share in the nearer tail.

    >>> episodes_needed(5), episodes_needed(50), episodes_needed(99)
    (72, 6, 368)
    """
    return math.ceil(math.log(_TAIL) / math.log1p(-min(percent, 100 - percent) / 100))


def percentile_interval(values: Real, percent: float, episode_blocks: int = 1) -> Interval:
    """NumPy's percentile, with the distribution-free interval between two order statistics.

    Of n independent values, a Binomial(n, p) number lie below the true percentile. With l and u - 1 that number's 2.5%
    and 97.5% points, the interval runs from the l-th value to the u-th, and has no end where l = 0 or u > n.

    The blocks of an episode may be all alike, so n counts episodes, and the ends are the blocks' values at the same
    shares l / n and u / n. Where the blocks do vary, it covers the truth more often than 95% of the time.

    >>> found = percentile_interval(np.arange(1.0, 101), 5)
    >>> round(found.mean, 2), found.low, found.high
    (5.95, 1.0, 11.0)
    """
    from scipy.special import bdtr

    present = np.flatnonzero(~np.isnan(values))
    ordered, count, episodes = np.sort(values[present]), len(present), len(np.unique(present // episode_blocks))
    value = float(np.percentile(ordered, percent)) if count else math.nan
    if episodes < 2:
        return Interval(value, math.nan, count)
    at_most = bdtr(np.arange(episodes + 1), episodes, percent / 100)
    lower, upper = np.searchsorted(at_most, [_TAIL, 1 - _TAIL]) + np.array([0, 1])
    low = float(ordered[(lower - 1) * count // episodes]) if lower else -math.inf
    high = float(ordered[-(-upper * count // episodes) - 1]) if upper <= episodes else math.inf
    return UnevenInterval.of(value, min(low, value), max(high, value), count)


def percentile_difference(first: Real, second: Real, percent: float, episode_blocks: int, least: float) -> Interval:
    """The first's percentile less the second's, of values in the same blocks, none of which can be below `least`.

    Its interval is the bootstrap's, over whole episodes and paired. A bootstrap knows nothing of a tail that the
    episodes may have missed, so under `episodes_needed` it is the widest difference that the two own intervals allow.
    """
    one, other = (percentile_interval(values, percent, episode_blocks).not_below(least) for values in (first, second))
    gap = one.mean - other.mean
    if math.isnan(one.half_width):
        return Interval(gap, math.nan, one.blocks)
    episodes = np.array([by_episode(first, episode_blocks), by_episode(second, episode_blocks)])
    episodes = episodes[:, ~np.isnan(episodes[0]).all(axis=1)]
    if episodes.shape[1] < episodes_needed(percent):
        return UnevenInterval.of(gap, one.low - other.high, one.high - other.low, one.blocks)
    low, high = np.quantile(_resampled_gaps(episodes, percent), [_TAIL, 1 - _TAIL])
    return UnevenInterval.of(gap, min(float(low), gap), max(float(high), gap), one.blocks)


def by_episode(values: Real, episode_blocks: int) -> Real:
    """With the shape (episodes, blocks). An unfinished episode is filled with NaN."""
    return np.pad(values, (0, -len(values) % episode_blocks), constant_values=np.nan).reshape(-1, episode_blocks)


def row_percentiles(rows: Real, percent: float) -> Real:
    """As `np.nanpercentile` along the last axis, which would take one row at a time."""
    ordered = np.sort(rows, axis=-1)
    rank = percent / 100 * np.maximum((~np.isnan(rows)).sum(axis=-1, keepdims=True) - 1, 0)
    below, above = (np.take_along_axis(ordered, whole(rank).astype(int), axis=-1) for whole in (np.floor, np.ceil))
    return (below + rank % 1 * (above - below))[..., 0]


def _resampled_gaps(episodes: Real, percent: float) -> Real:
    """`episodes` is (2, episodes, blocks). The seed is fixed, so that a table is the same each time."""
    random, count = np.random.default_rng(0), episodes.shape[1]
    batch, gaps = max(_VALUES_AT_ONCE // episodes.size, 1), []
    for done in range(0, _RESAMPLES, batch):
        drawn = random.integers(count, size=(min(batch, _RESAMPLES - done), count))
        first, second = row_percentiles(episodes[:, drawn].reshape(2, len(drawn), -1), percent)
        gaps.append(first - second)
    return np.concatenate(gaps)

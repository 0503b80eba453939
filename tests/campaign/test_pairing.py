"""Whatever compares two schemes takes only the blocks that both have."""

import numpy as np
import pytest
from scipy import stats

from tests.support import made_up

NAN = np.nan


def test_a_share_and_its_interval_are_those_of_the_blocks_that_both_schemes_have():
    ours, best = np.array([1, 2, 4, 3, 90, NAN]), np.array([2, 5, 6, 7, NAN, 50])
    _, results = made_up({"ours": ours, "perfect": best})
    ratio = ours[:4].sum() / best[:4].sum()
    error = stats.sem(ours[:4] - ratio * best[:4]) / best[:4].mean()
    assert results.mean("share", "ours") == pytest.approx((ratio, stats.t.ppf(0.975, 3) * error, 4))


def test_a_difference_of_shares_leaves_out_a_block_that_any_of_the_three_lacks():
    rates = {"ours": [1, 2, 4, 9, NAN, 8], "other": [1, 1, 1, NAN, 30, 1], "perfect": [2, 5, 7, 9, 40, NAN]}
    difference = made_up(rates)[1].difference("share", "ours", "other")
    assert (difference.mean, difference.blocks) == (pytest.approx(4 / 14), 3)

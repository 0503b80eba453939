"""Verdicts on rows that are made up, so that each lies on a known side of its interval."""

import io
import json

import numpy as np
import pytest
from rich.console import Console

import testbed
from testbed.campaign.checks.expectations import verify
from testbed.views.tables.comparisons import comparison, differences
from tests.support import made_up

BASE = np.array([10.0, 20, 30, 40])
CLEAR = BASE + np.array([1.0, 1.1, 0.9, 1.0])
"""Ahead by 1.00 +- 0.13, though the two means' own intervals overlap."""
DOUBTFUL = BASE + np.array([4.0, -2, 3, -1])
"""Ahead by 1.00 +- 4.68."""


def passes(ours, **expectation):
    keys = {"scheme": "ours", "metric": "effective_rate"} | expectation
    scenario, results = made_up({"ours": ours, "other": BASE}, expect=[keys])
    (verdict,) = verify(scenario, results)
    return verdict.passed


def printed(renderables):
    console = Console(file=io.StringIO(), width=120)
    for renderable in renderables(console):
        console.print(renderable)
    return console.file.getvalue()


@pytest.mark.parametrize(
    ("ours", "expectation", "passed"),
    [
        (CLEAR, {"above": "other", "confident": True}, True),
        (DOUBTFUL, {"above": "other", "confident": True}, False),
        (DOUBTFUL, {"above": "other"}, True),
        (2 * BASE - CLEAR, {"below": "other", "confident": True}, True),
        (2 * BASE - DOUBTFUL, {"below": "other", "confident": True}, False),
        (CLEAR, {"below": "other", "confident": True}, False),
        (CLEAR, {"above": 20, "confident": True}, False),
        (CLEAR, {"above": 5, "confident": True}, True),
        (CLEAR, {"above": "other", "confident": True, "blocks": [0]}, False),
        (DOUBTFUL, {"above": "other", "blocks": [1, 3]}, False),
        (BASE, {"above": "other"}, False),
        (BASE, {"below": 25}, False),
        (BASE, {"between": [25, 25]}, True),
        (BASE, {"between": [25.1, 30]}, False),
        (BASE, {"between": [20, 24.9]}, False),
        (CLEAR, {"equals": "other", "tolerance": 1.01}, True),
        (CLEAR, {"equals": "other", "tolerance": 0.99}, False),
        (2 * BASE - CLEAR, {"equals": "other", "tolerance": 0.99}, False),
        (BASE * np.nan, {"below": 100}, False),
    ],
    ids=lambda value: json.dumps(value) if isinstance(value, dict) else "",
)
def test_an_expectation_is_judged_as_the_manual_says(ours, expectation, passed):
    assert passes(ours, **expectation) is passed


@pytest.mark.parametrize(
    ("ours", "said"),
    [
        (CLEAR, "ours wins, ahead of other by 1.00 ±0.13"),
        (DOUBTFUL, "Undecided: ours leads other by 1.00 ±4.68"),
    ],
)
def test_a_scheme_wins_only_when_the_paired_interval_excludes_zero(ours, said):
    _, results = made_up({"last": BASE - 9, "other": BASE, "ours": ours})
    text = printed(lambda console: comparison(console, results))
    assert said in text and ("wins" in text) == ("wins" in said)


def test_a_mean_over_only_some_blocks_does_not_win():
    _, results = made_up({"ours": np.array([np.nan, np.nan, 90, 91]), "other": CLEAR, "last": BASE})
    assert "other wins, ahead of last" in printed(lambda console: comparison(console, results))


def test_compare_stars_only_a_difference_that_excludes_zero():
    _, results = made_up({"base": BASE, "clear": CLEAR, "doubtful": DOUBTFUL, "behind": BASE - 9})
    text = printed(lambda console: differences(console, results, "effective_rate", "base", results.schemes[1:]))
    assert ["*" in line for line in text.strip().splitlines()[-3:]] == [True, False, True]


def test_an_expectation_that_overrides_leave_without_rows_is_not_checked(cli):
    done = cli("check", "regression/cost_settle", "--set", "schemes=[obo]")
    assert done.status == 2 and "no scheme has the label" in done.err
    assert testbed.run(testbed.load("regression/cost_settle", {"schemes": ["obo"]})).complete

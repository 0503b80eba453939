"""Who wins where: shares of `perfect`, ties, and a user's own scheme."""

import io

import numpy as np
import pytest
import yaml
from rich.console import Console
from scipy import stats

import testbed
from testbed.views.standings import standing
from testbed.views.tables.comparisons import comparison
from testbed.views.winners import place
from tests.support import ROOT, made_up
from tests.views.contest import BASE, contest


def printed(results):
    console = Console(file=io.StringIO(), width=80)
    for renderable in comparison(console, results):
        console.print(renderable)
    return [" ".join(line.split()) for line in console.file.getvalue().splitlines()]


def test_a_share_is_a_ratio_of_means_with_its_interval_over_episodes():
    ours, best = np.random.default_rng(0).uniform(1, 9, (2, 12))
    found = made_up({"ours": ours, "perfect": best}, episode_blocks=3)[1].mean("share", "ours")
    ratio = ours.mean() / best.mean()
    residuals = (ours - ratio * best).reshape(4, 3).mean(axis=1)
    assert found.mean == pytest.approx(ratio)
    assert found.half_width == pytest.approx(stats.t.ppf(0.975, 3) * stats.sem(residuals) / best.mean())


def test_a_relabelled_perfect_is_still_the_reference_of_a_share():
    results = testbed.run({"blocks": 2, "schemes": ["spac", {"name": "perfect", "label": "genie"}]})
    spac, genie = (results.mean("effective_rate", label).mean for label in results.schemes)
    assert results.mean("share", "spac").mean == pytest.approx(spac / genie)


@pytest.mark.parametrize("perfect", [True, False])
def test_the_words_name_winners_ties_and_the_users_place(perfect):
    lines = printed(contest(perfect))
    for line in (
        "calm serom wins, ahead of spac by 1.00 ±0.13",
        "close undecided between mine and serom",
        "dead no scheme earns anything",
        "serom wins 1 of 3; too few episodes to tell in 1.",
        "Your scheme mine wins 0 of 3; too few episodes to tell in 1.",
        "More blocks may decide what rests on under 5 episodes: close.",
        "calm 3rd of 3, behind serom by 13.50 ±10.23",
        "close 1st of 3, undecided against serom",
    ):
        assert line in lines
    (row,) = (line for line in lines if line.startswith("serom *"))
    assert row.startswith("serom *52.0 ±" if perfect else "serom *26.00 ±") and row.count("?") == 1 and "=" not in row


def test_a_tie_on_enough_episodes_is_called_one(monkeypatch):
    monkeypatch.setattr("testbed.views.standings.FEW_EPISODES", 4)
    lines = printed(contest())
    assert {"serom wins 1 of 3, and ties for first in 1.", "close a tie of mine and serom"} <= set(lines)
    assert not any("undecided" in line for line in lines)


def test_a_tie_is_not_only_with_the_runner_up():
    wild = BASE + np.array([9.0, -9, 9, -9])
    results = made_up({"wild": wild - 1, "second": BASE, "first": BASE + 1})[1]
    assert standing(results, "effective_rate", {}) == (["first", "second", "wild"], ["first", "wild"])
    found = standing(results, "effective_rate", {})
    assert place(results, {}, found, "first", False) == "1st of 3, undecided against wild"


def test_the_lowest_error_wins():
    assert standing(made_up({"high": BASE, "low": BASE - 1}, "nmse_db")[1], "nmse", {}).leaders[0] == "low"


def test_the_quick_arena_differs_only_in_its_precision_schemes_and_cell():
    listed = yaml.safe_load((ROOT / "scenarios" / "arena_quick.yaml").read_text("utf-8"))["schemes"]
    entered = testbed.load("arena", ["case=paper"]).resolved()["schemes"]
    *quick, cell = testbed.load("arena_quick").points
    assert cell.settings.ofdm
    assert all(entry in entered for entry in testbed.load("arena_quick", ["case=paper"]).resolved()["schemes"])
    for short, full in zip(quick, testbed.load("arena", {"schemes": listed}).points, strict=True):
        differing = {key for key, value in short.settings if value != getattr(full.settings, key)}
        assert differing <= {"name", "description", "precision", "cases", "sweep"}
    assert all(point.settings.blocks >= 8 * point.settings.episode_blocks for point in quick)

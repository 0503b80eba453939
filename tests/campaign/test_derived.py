"""Metrics that are functions of means, and comparisons over the blocks that two schemes both have."""

import math
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import testbed
from testbed.campaign import results as results_module
from testbed.campaign.checks.expectations import verify
from testbed.emulator.records.columns import QUANTITIES, Column, Derivation
from tests.support import made_up, read_csv

SPIKY, STEADY = np.array([-20.0, -20, -20, 10]), np.array([-1.0, 0, 1, 0])
NAN = np.nan


def decibels_of_mean(values):
    return 10 * np.log10(np.mean(10 ** (values / 10)))


def test_nmse_is_the_decibels_of_the_mean_and_can_reverse_a_ranking():
    expect = [
        {"scheme": "spiky", "metric": "nmse", "above": "steady"},
        {"scheme": "spiky", "metric": "nmse", "above": "3 dB"},
    ]
    scenario, results = made_up({"spiky": SPIKY, "steady": STEADY}, "nmse_db", expect=expect)
    assert results.mean("nmse_db", "spiky").mean == -12.5
    assert results.mean("nmse", "spiky").mean == pytest.approx(decibels_of_mean(SPIKY))
    gap = results.difference("nmse", "spiky", "steady").mean
    assert gap == pytest.approx(decibels_of_mean(SPIKY) - decibels_of_mean(STEADY)) and gap > 0
    assert results.values("nmse", "spiky") == pytest.approx(SPIKY)
    assert [verdict.passed for verdict in verify(scenario, results)] == [True, True]


def test_its_intervals_are_the_delta_methods_over_episodes():
    ours, theirs = np.random.default_rng(0).normal(-150, 3, (2, 12))
    _, results = made_up({"ours": ours, "theirs": theirs}, "nmse_db", episode_blocks=3)
    a, b = ((10 ** (one / 10)).reshape(4, 3).mean(axis=1) for one in (ours, theirs))
    scale = 10 / math.log(10) * stats.t.ppf(0.975, 3)
    assert results.mean("nmse", "ours").half_width == pytest.approx(scale * stats.sem(a) / a.mean())
    paired = scale * stats.sem(a / a.mean() - b / b.mean())
    assert results.difference("nmse", "ours", "theirs").half_width == pytest.approx(paired)


def test_a_ratio_to_another_scheme_needs_only_its_declaration(monkeypatch):
    ratio = Derivation(lambda read: (read("effective_rate"), read("effective_rate", "best")), lambda a, b: a / b)
    monkeypatch.setitem(QUANTITIES, "ratio", Column("ratio", "Ratio", derivation=ratio))
    ours, best = np.array([1.0, 2, 4, 3]), np.array([2.0, 5, 6, 7])
    found = made_up({"ours": ours, "best": best})[1].mean("ratio", "ours")
    assert found.mean == pytest.approx(0.5)
    assert found.half_width == pytest.approx(stats.t.ppf(0.975, 3) * stats.sem(ours - 0.5 * best) / best.mean())
    assert made_up({"ours": ours})[1].mean("ratio", "ours").blocks == 0


def test_nmse_reaches_the_summary_tables_and_figures_of_a_released_store(cli):
    old = Path(__file__).parent / "format_1"
    results, where = testbed.open_results(old), {"frame.coherence_slots": 150}
    wanted = decibels_of_mean(results.values("nmse_db", "spac", where))
    (row,) = (row for row in results.summary() if where.items() <= row.items() and row["scheme"] == "spac")
    assert row["nmse_mean"] == pytest.approx(wanted)
    assert list(row).index("nmse_mean") > list(row).index("idle_slots_ci95_high")
    assert "NMSE of the cascade (dB)" in cli("compare", old, "spac", "--metric", "nmse").out
    assert wanted == pytest.approx(
        testbed.plot(results, "nmse", schemes="spac", where=where).axes[0].lines[0].get_ydata()[0]
    )

    done = cli("run", "paper_small", "--set", "blocks=5", "--set", "schemes=[lskrf]", "--workers", 1, "--out", "new")
    (summary,) = read_csv("new/summary.csv")
    assert (
        f" {float(summary['nmse_mean']):.1f} " in done.out and f" {float(summary['nmse_db_mean']):.1f} " not in done.out
    )


@pytest.mark.parametrize(("condition", "passed"), [("above", False), ("below", True)])
def test_two_schemes_are_compared_in_the_blocks_that_both_have(condition, passed):
    expect = [{"scheme": "ours", "metric": "rate", condition: "other"}]
    (verdict,) = verify(*made_up({"ours": [NAN, NAN, 8, 9], "other": [1, 1, 9, 10]}, "rate", expect=expect))
    assert verdict.passed is passed and verdict.observed == "8.5 in the 2 blocks that both have"
    (verdict,) = verify(*made_up({"ours": [NAN, 8], "other": [9, NAN]}, "rate", expect=expect))
    assert not verdict.passed and verdict.observed == "no block has both"


def test_the_scheme_that_knows_the_channel_is_not_called_a_bound(cli):
    Path("s.yaml").write_text("blocks: 3\nschemes: [{name: perfect, compute_slots: 140}, no_irs]")
    printed = cli("run", "s.yaml", "--workers", 1).out
    assert "perfect (reference)" in printed and "perfect is no upper bound" in printed and "(bound)" not in printed


def test_a_point_is_found_without_a_search_whatever_its_values(monkeypatch):
    sweep = {"irs.array": [[1, 2], [2, 2]], "control": [{"latency_slots": 1}, {"latency_slots": 2}]}
    results = testbed.run({"blocks": 1, "schemes": ["all_zero"], "sweep": sweep})
    monkeypatch.setattr(results_module, "matches", None)
    assert [row["control_slots_mean"] for row in results.summary()] == [1, 2, 1, 2]
    assert results.mean("control_slots", "all_zero", {"control": {"latency_slots": 2}, "irs.array": (2, 2)}).mean == 2


def test_an_unfinished_run_is_read_in_the_memory_of_its_stored_blocks():
    _, small = made_up({"ours": [1.0, 2], "other": [2.0, 4]})
    small.summary()
    small._store.begin(replace(small.plan, blocks=10**7))
    results = testbed.Results(small._store, None)
    tracemalloc.start()
    try:
        assert results.summary()[0]["blocks"] == 2 and results.difference("effective_rate", "other", "ours").mean == 1.5
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()

"""Episodes as the unit of intervals, tasks and resuming."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import testbed
from testbed.campaign.checks.expectations import verify
from testbed.campaign.statistics import interval
from tests.support import made_up, read_csv

CELL = """
blocks: 6
episode_blocks: 3
frame: {tdd: {}, data: both, coherence_slots: 210}
receiver: {mode: pilots}
channel: {speed_mps: 3}
irs: {can_switch_off: false, settle_slots: 50 us}
schemes: [{name: serom, retrain_blocks: 2}, no_irs]
"""


def test_an_interval_is_the_t_interval_of_the_episodes_means():
    values = np.random.default_rng(0).normal(size=(7, 4))
    low, high = stats.t.interval(0.95, 6, values.mean(), stats.sem(values.mean(axis=1)))
    found = interval(values.ravel(), 4)
    assert (found.low, found.high, found.blocks) == pytest.approx((low, high, 28))


@pytest.mark.parametrize("empty", [0, 0.3])
def test_intervals_of_correlated_episodes_cover_the_true_mean_95_times_in_100(empty):
    rng, covered = np.random.default_rng(1), {1: 0, 8: 0}
    for _ in range(1500):
        values = (rng.normal(size=(10, 1)) + 0.5 * rng.normal(size=(10, 8))).ravel()
        values[rng.random(80) < empty] = np.nan
        for length in covered:
            covered[length] += abs((found := interval(values, length)).mean) < found.half_width
    assert 0.93 < covered[8] / 1500 < 0.97 and covered[1] / 1500 < 0.7


@pytest.mark.slow
def test_intervals_of_emulated_episodes_cover_the_mean_of_all_seeds():
    tiny = {"bs": {"array": "1x2"}, "ue": {"array": "1x1"}, "irs": {"array": "1x1"}, "schemes": ["all_zero"]}
    results = testbed.run(tiny | {"blocks": 32, "episode_blocks": 4, "sweep": {"seed": range(100)}})
    found = [results.mean("effective_rate", "all_zero", where) for where in results.points]
    truth = np.mean([one.mean for one in found])
    assert sum(one.low < truth < one.high for one in found) >= 87


def test_a_confident_expectation_and_a_difference_count_episodes_not_blocks():
    ours, expect = (
        np.repeat([3.0, 0.1], 6),
        [{"scheme": "ours", "metric": "effective_rate", "above": "other", "confident": True}],
    )
    for length, passed in ((1, True), (6, False)):
        scenario, results = made_up({"ours": ours, "other": np.zeros(12)}, expect=expect, episode_blocks=length)
        assert (
            verify(scenario, results)[0].passed
            is passed
            is (results.difference("effective_rate", "ours", "other").low > 0)
        )


def test_one_episode_has_no_interval_and_says_so(cli):
    Path("cell.yaml").write_text(CELL)
    done = cli("run", "cell.yaml", "--set", "blocks=3", "--workers", 1, "--out", "out")
    assert (
        "one episode of 3 blocks, which gives no interval" in done.out
        and "±" not in done.out
        and "wins" not in done.out
    )
    assert read_csv("out/summary.csv")[0]["rate_ci95_low"] == ""
    done = cli("run", "cell.yaml", "--workers", 1, "--out", "out", "--resume")
    assert "intervals over 2 episodes" in done.out


def test_workers_and_resuming_give_the_same_rows_with_new_columns_last(cli):
    Path("cell.yaml").write_text(CELL)
    testbed.run("cell.yaml", "whole")
    testbed.run(testbed.load("cell.yaml", {"blocks": 3}), "grown")
    assert (
        cli("run", "grown/scenario.yaml", "--set", "blocks=6", "--out", "grown", "--resume", "--workers", 2).status == 0
    )
    assert Path("grown/blocks.csv").read_bytes() == Path("whole/blocks.csv").read_bytes()
    assert list(read_csv("whole/blocks.csv")[0])[12:15] == ["streams", "reference_slots", "idle_slots"]
    assert testbed.open_results("whole").mean("estimate_ms", "serom").mean > 0


def test_a_failure_loses_its_episode_and_names_its_block():
    class Tiring(testbed.Scheme):
        name = "tiring"

        def train(self, link):
            1 / (link.seeds.block - 4)
            (total,) = yield testbed.Periods(link.off)
            return testbed.Estimate(total, pattern=link.off)

    with pytest.raises(testbed.RunError, match="failed in block 4") as raised:
        testbed.run({"blocks": 9, "episode_blocks": 3, "schemes": [Tiring()]})
    assert [row["block"] for row in raised.value.results.rows()] == [0, 1, 2, 6, 7, 8]


def test_each_point_of_a_sweep_has_its_own_episodes():
    results = testbed.run({"schemes": ["no_irs"], "blocks": 6, "sweep": {"episode_blocks": [1, 3, 6]}})
    widths = [results.mean("rate", "no_irs", where).half_width for where in results.points]
    assert (
        widths[0] > 0 and widths[1] > 0 and np.isnan(widths[2]) and "one episode gives none" in results.describe_means()
    )


def test_the_timeline_trace_and_fingerprint_follow_a_later_block(cli):
    Path("cell.yaml").write_text(CELL + "fingerprint: true\n")
    done = cli("timeline", "cell.yaml", "--block", 4, "--scheme", "serom", "--slots", "0:70", "--trace", "t.jsonl")
    assert "number 1 of episode 1" in done.out and "holds pattern data" in done.out and "R reference" in done.out
    trace = [json.loads(line) for line in Path("t.jsonl").read_text().splitlines()]
    assert [event["slot"] for event in trace if event["event"] == "pilot"] == [0, 1, 2, 3]
    assert cli("check", "cell.yaml", "--update").status == 0 and cli("check", "cell.yaml").status == 0
    moved = cli("check", "cell.yaml", "--set", "schemes.serom.retrain_blocks=1")
    assert moved.status == 1 and "block 1" in " ".join(moved.out.split())

"""The search on a known landscape, the cache, and the contest's arithmetic."""

import math

import numpy as np
import pytest
from scipy import stats

import testbed
from testbed.campaign.statistics import Interval
from testbed.scenario.point import Point
from tests.contest import candidates
from tests.contest.__main__ import main
from tests.contest.leads import Outcome, verdict
from tests.contest.search import Search
from tests.contest.trials import Journal, Trials

TINY = {"seed": 7, "bs": {"array": [1, 2]}, "ue": {"array": [1, 1]}, "irs": {"array": [2, 2]}, "schemes": ["static"]}


def test_the_search_climbs_each_close_rival_and_takes_no_step_on_luck():
    def score(entry, episodes):
        if entry["name"] == "refused":
            return -math.inf
        height, best = {"flat": (90, 0), "peaked": (100, 3), "weak": (10, 5)}[entry["name"]]
        luck = 50 if entry == {"name": "flat", "length": 1} and episodes == 2 else 0
        return height - 5 * abs(entry["length"] - best) + luck

    def steps(entry):
        return [entry | {"length": entry["length"] + change} for change in (1, -1)]

    starts = [{"name": name, "length": 0} for name in ("weak", "refused", "flat", "peaked")]
    ranking = Search(score, steps, glance=2).ranking(starts)
    assert [tuple(entry.values()) for entry in ranking] == [("peaked", 3), ("flat", 0), ("weak", 3)]


def test_only_what_can_matter_is_tried():
    def tried(overrides):
        system = testbed.load(TINY, overrides).points[0].system
        starts = candidates.starts(system)
        return starts + [step for start in starts for step in candidates.steps(system, start)]

    timely = {"retrain_blocks", "resound_blocks", "phase_reference_slots"}
    assert not timely & {key for entry in tried({}) for key in entry}
    moving = {"episode_blocks": 4, "channel.speed_mps": 1, "ue.oscillator.offset_hz": 35}
    assert timely <= {key for entry in tried(moving) for key in entry}
    assert {"name": "ls"} in tried({}) and {"name": "ls"} not in tried({"irs.array": "16x16"})


def test_trials_are_a_runs_rates_and_are_emulated_once(tmp_path, monkeypatch):
    scenario = testbed.load(TINY, {"episode_blocks": 2, "blocks": 4})
    rates = Trials(scenario, scenario.points[0], 9, tmp_path, "x").rates({"name": "serom"}, 2)
    run = testbed.run(testbed.load(scenario, {"seed": 9, "schemes": ["serom"]}))
    assert np.allclose(rates, run.values("effective_rate", "serom").reshape(2, 2).mean(axis=1))

    monkeypatch.setattr(Point, "episode", None)
    longer, louder = (testbed.load(scenario, change) for change in ({"blocks": 8}, {"bs.power_dbm": 31}))
    assert np.array_equal(Trials(longer, longer.points[0], 9, tmp_path, "x").rates({"name": "serom"}, 2), rates)
    assert Trials(louder, louder.points[0], 9, tmp_path, "x").journal.get([{"name": "serom"}, 0]) is None


def test_a_journal_goes_on_after_a_line_that_was_cut(tmp_path):
    path = tmp_path / "cut.jsonl"
    path.write_text('["a", 1]\n["b", 2')
    Journal(path).put("c", 3)
    assert [Journal(path).get(key) for key in "abc"] == [1, None, 3]


def test_the_lead_is_paired_and_in_points_of_perfect():
    theirs, gaps = np.array([1.0, 9, 3, 6]), np.array([0.5, 0.7, 0.4, 0.8])
    lead = Outcome(np.full(4, 20.0), {}, theirs, theirs + gaps).lead
    assert (lead.mean, lead.half_width) == pytest.approx((3, 5 * stats.t.ppf(0.975, 3) * stats.sem(gaps)))
    said = verdict([Interval(mean, 2, 9) for mean in (-6, -4, 1, 3, 16)])
    assert "is +2.0 ±" in said and "median +1.0" in said
    assert said.endswith("ahead in 2, and clearly more than 3 points behind in 1.")


@pytest.mark.slow
def test_a_contest_tunes_on_another_seed_and_reruns_only_its_entrant(tmp_path, capsys, monkeypatch):
    script = tmp_path / "draw.py"
    script.write_text(f"def draw(number, simple):\n    return {TINY} | {{'blocks': -number or 1}}\n")
    command = ["drawn", str(script), "--cache", str(tmp_path), "--effort", "0.1", "--blocks", "6"]
    assert main([*command, "0-1"]) == 1
    assert "set-up 1: " in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.glob("*/*.jsonl")) == ["rivals-7.jsonl", "tuning-1000007.jsonl"]

    ran, episode = [], Point.episode
    monkeypatch.setattr(
        Point, "episode", lambda self, entry, *rest: ran.append(entry.label) or episode(self, entry, *rest)
    )
    assert main([*command, "0", "--scheme", "perfect"]) == 0
    assert ran == ["perfect"] * 6 and "| 100.0 |" in capsys.readouterr().out

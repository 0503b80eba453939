"""A scheme runs once for all the points at which nothing that reaches it differs, and no row shows it."""

import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

import testbed
from testbed.campaign import scheduler
from testbed.campaign.runner import Listener, run_campaign
from testbed.campaign.sharing import shared_points
from testbed.scenario.point import Point
from tests.support import SCHEMES, WITHOUT_OPTIONS

SWEPT = {
    "blocks": 6,
    "episode_blocks": 2,
    "control": {"loss_probability": 0.1},
    "schemes": ["spac", "serom", "all_zero"],
    "sweep": {"schemes.serom.periods": [3, 5, 7], "bs.power_dbm": [20, 40]},
}


class Fragile(testbed.Scheme):
    name = "fragile"

    def train(self, link):
        if link.seeds.block == 3:
            raise ValueError("not this one")
        (total,) = yield testbed.Periods(link.off)
        return testbed.Estimate(total, pattern=link.off)

    def designed_elements(self, rows, columns):
        return 0


class Refusing(testbed.Designer):
    name = "refusing"

    def design(self, problem):
        raise ValueError("the designer was called")


def unshared(scenario, folder):
    with pytest.MonkeyPatch.context() as patch:
        alone = [{k: [n] for k in range(len(point.settings.schemes))} for n, point in enumerate(scenario.points)]
        patch.setattr(scheduler, "shared_points", lambda points: alone)
        return run_campaign(scenario, folder)


def table(folder):
    return (folder / "blocks.csv").read_bytes()


@pytest.fixture
def episodes(monkeypatch):
    """The label of each episode that is emulated."""
    labels, episode = [], Point.episode
    monkeypatch.setattr(
        Point, "episode", lambda self, one, *rest, **keys: labels.append(one.label) or episode(self, one, *rest, **keys)
    )
    return labels


OWN = {"name": "spac", "label": "own", "design": {"method": "alternating"}}


@pytest.mark.parametrize(
    ("varied", "runs"),
    [
        ({"sweep": {"schemes.serom.periods": [3, 5]}}, [2, 1, 1, 1]),
        ({"sweep": {"schemes.serom.compute_slots": [3, 5]}}, [2, 1, 1, 1]),
        ({"sweep": {"schemes.own.design.sweeps": [1, 5]}}, [1, 2, 1, 1]),
        ({"sweep": {"design.method": ["closed_form", "alternating"]}}, [2, 1, 1, 2]),
        ({"design": "alternating", "sweep": {"design.sweeps": [1, 5]}}, [2, 2, 1, 2]),
        ({"cases": {"a": {}, "b": {"schemes.serom.retrain_blocks": 2}, "c": {"noise_dbm": -80}}}, [3, 2, 2, 2]),
        ({"sweep": {"channel.direct_loss_db": [0, 5]}}, [2, 2, 2, 2]),
        ({"sweep": {"seed": [0, 5]}}, [2, 2, 2, 2]),
    ],
)
def test_a_scheme_runs_once_for_each_setting_that_reaches_it(varied, runs, episodes, tmp_path):
    scenario = testbed.load(
        {"blocks": 2, "episode_blocks": 2, "schemes": ["serom", OWN, "all_zero", Fragile()]} | varied
    )
    results = run_campaign(scenario, tmp_path / "shared")
    assert [episodes.count(label) for label in results.schemes] == runs
    unshared(scenario, tmp_path / "alone")
    assert table(tmp_path / "shared") == table(tmp_path / "alone")


def test_a_built_in_scheme_with_nothing_to_design_never_calls_the_designer():
    names = [name for name in WITHOUT_OPTIONS if not SCHEMES.find(name)().designed_elements(2, 4)]
    assert "all_zero" in names
    assert testbed.run({"blocks": 2, "episode_blocks": 2, "schemes": names, "design": Refusing()}).complete


def test_a_failure_is_one_at_every_point_and_the_progress_adds_up(tmp_path):
    scenario, seen = testbed.load(SWEPT | {"schemes": ["serom", Fragile()]}), []
    expected = list(unshared(scenario, tmp_path / "alone").failures())
    assert len(expected) == 6
    for resume in (False, True):
        results = run_campaign(scenario, tmp_path / "shared", resume=resume, listener=Listener(watch=seen.append))
        assert list(results.failures()) == expected
        assert table(tmp_path / "shared") == table(tmp_path / "alone")
        assert max(one.done for one in seen) == seen[-1].done == seen[-1].total == 72


def test_a_store_with_any_gaps_is_filled_and_its_rows_are_kept(episodes, tmp_path):
    scenario, seen = testbed.load(SWEPT), []
    unshared(scenario, tmp_path)
    expected = table(tmp_path)
    with closing(sqlite3.connect(tmp_path / "results.sqlite")) as database, database:
        database.execute("DELETE FROM blocks WHERE (point + scheme + block / 2) % 3 = 0")
        database.execute("UPDATE blocks SET design_ms = -1")
    results = run_campaign(scenario, tmp_path, resume=True, listener=Listener(watch=seen.append))
    assert table(tmp_path) == expected
    assert (seen[0].done, seen[-1].done, seen[-1].total) == (72, 108, 108)
    times = [results.values("design_ms", label, where) for label in results.schemes for where in results.points]
    assert sum((one == -1).sum() for one in times) == 72

    episodes.clear()
    testbed.run(scenario, tmp_path, redo="spac")
    assert (episodes, table(tmp_path)) == (["spac"] * 6, expected)


@pytest.mark.slow
def test_workers_that_are_killed_and_resumed_give_the_same_rows(campaign, tmp_path):
    file, plugin = campaign.words[1], campaign.words[3]
    file.write_text("blocks: 12\nschemes: [serom, gated]\nsweep: {schemes.serom.periods: [3, 5, 7]}")
    scenario = testbed.load(file, plugins=[plugin])
    assert shared_points(scenario.points)[0][1] == [0, 1, 2]
    unshared(scenario, tmp_path / "alone")
    words = [sys.executable, "-m", "testbed", *map(str, campaign.words), "--workers", "2"]
    with subprocess.Popen(words, env=campaign.env, stdout=subprocess.DEVNULL) as process:
        try:
            campaign.held()
            campaign.wait_for(lambda: list(testbed.open_results(campaign.out).rows()))
        finally:
            process.kill()
    assert not testbed.open_results(campaign.out).complete
    testbed.run(scenario, campaign.out, resume=True)
    assert table(campaign.out) == table(tmp_path / "alone")

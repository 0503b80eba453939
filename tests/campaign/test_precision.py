"""Runs with the key `precision`."""

import json
import random
import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import testbed
from testbed.campaign import runner
from testbed.campaign.runner import Listener, run_campaign
from testbed.campaign.store.database import Store
from testbed.campaign.tasks import Task
from testbed.campaign.workers.pools import ThisProcess
from testbed.schemes.baselines import AllZero
from tests.support import read_csv

KEYS = {
    "blocks": 200,
    "precision": 4,
    "bs": {"array": [1, 2], "power_dbm": 40},
    "ue": {"array": [1, 1]},
    "irs": {"array": [1, 4]},
    "frame": {"coherence_slots": 20},
    "schemes": ["perfect", "all_zero", {"name": "no_irs", "compute_slots": 15}],
}


def tables(folder):
    return [Path(folder, name).read_bytes() for name in ("blocks.csv", "summary.csv")]


def stored_rows(folder):
    with closing(Store.read(Path(folder, "results.sqlite"))) as store:
        return store.count()


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return testbed.run(KEYS, tmp_path_factory.mktemp("plain"))


class Crowd(ThisProcess):
    """Seven workers, whose outcomes arrive in any order."""

    workers = 7

    def __init__(self, *ignored):
        super().__init__(lambda block: None)
        self.waiting, self.busy, self.random = [], [], random.Random(0)

    def submit(self, task):
        self.waiting.append(task)

    def finished(self):
        self.busy.append(len(self.waiting))
        super().submit(self.waiting.pop(self.random.randrange(len(self.waiting))))
        return super().finished()


class Brittle(AllZero):
    name = "brittle"

    def train(self, link):
        if link.seeds.block == int(Path("breaks").read_text()):
            raise ValueError("it broke")
        return super().train(link)


def test_each_scheme_has_the_first_rows_of_a_whole_run_and_no_more_than_it_needs(plain):
    counts = {scheme: plain.episodes(scheme) for scheme in plain.schemes}
    assert 30 == counts["no_irs"] < counts["all_zero"] == counts["perfect"] < 200
    assert plain.complete and plain.mean("share", "all_zero").half_width <= 0.04
    whole = testbed.run(KEYS | {"precision": None, "blocks": counts["perfect"]})
    assert list(plain.rows()) == [row for row in whole.rows() if row["block"] < counts[row["scheme"]]]
    assert stored_rows(plain.folder) == sum(counts.values())
    summary = read_csv(plain.folder / "summary.csv")
    assert list(summary[0]) == [*whole.summary()[0], "episodes", "stopped"]
    assert [(row["episodes"], row["stopped"]) for row in summary[1:]] == [
        (str(counts["all_zero"]), "precise"),
        ("30", "precise"),
    ]
    assert json.loads((plain.folder / "manifest.json").read_text())["status"] == "complete"


def test_idle_workers_run_ahead_and_no_result_shows_it(plain, tmp_path, monkeypatch):
    crowd = Crowd()
    monkeypatch.setattr(runner, "open_pool", lambda *ignored: crowd)
    results = testbed.run(KEYS, tmp_path)
    assert tables(tmp_path) == tables(plain.folder) and len(results.to_numpy()) == len(list(plain.rows()))
    assert stored_rows(tmp_path) > stored_rows(plain.folder) and np.median(crowd.busy) == 7


@pytest.mark.slow
def test_real_workers_give_the_same_rows(plain, tmp_path):
    testbed.run(KEYS, tmp_path, workers=2)
    assert tables(tmp_path) == tables(plain.folder)


@pytest.mark.slow
def test_an_interrupted_run_has_no_winner_and_resumes_to_the_same_rows(plain, cli):
    seen = []

    def interrupt(progress):
        seen.append(progress)
        if progress.done > 90:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_campaign(testbed.load(KEYS), Path("out"), listener=Listener(interrupt))
    assert seen[0] == (0, 600, "", "at most") and seen[-1].bound == "about" and seen[-1].total < 600
    half = testbed.open_results("out")
    assert not half.complete and half.stopped("no_irs") and half.stopped("all_zero") is None
    assert half.blocks_due("no_irs") == 200
    run_campaign(testbed.load(KEYS), Path("out"), resume=True, listener=Listener(seen.append))
    assert tables("out") == tables(plain.folder) and seen[-1].done == seen[-1].total == stored_rows("out")


@pytest.mark.parametrize("less", [{"precision": 10}, {"blocks": 33}], ids=str)
@pytest.mark.slow
def test_a_resume_can_ask_for_more(plain, tmp_path, less):
    before = testbed.run(KEYS | less, tmp_path)
    assert before.complete and before.episodes("all_zero") < plain.episodes("all_zero")
    testbed.run(KEYS, tmp_path, resume=True)
    assert tables(tmp_path) == tables(plain.folder)


def test_asking_for_less_warns_and_loses_nothing(plain, tmp_path, monkeypatch):
    shutil.copytree(plain.folder, tmp_path / "out")
    monkeypatch.delattr(Task, "run")
    with pytest.warns(UserWarning, match="may leave out stored rows.*--set precision=4"):
        assert testbed.run(KEYS | {"precision": 10}, tmp_path / "out", resume=True).episodes("all_zero") == 30
    testbed.run(KEYS, tmp_path / "out", resume=True)
    assert tables(tmp_path / "out") == tables(plain.folder)


def test_a_finished_run_keeps_its_rows_under_another_rule(plain, monkeypatch):
    monkeypatch.setattr("testbed.campaign.stopping.rule._CHOW_ROBBINS", 100)
    again = testbed.open_results(plain.folder)
    assert again.complete and again.summary() == plain.summary()


@pytest.mark.slow
@pytest.mark.parametrize("fixture", sorted(Path(__file__).parent.glob("format_*")), ids=lambda path: path.name)
def test_the_store_of_an_earlier_release_goes_on_with_a_precision(cli, fixture):
    shutil.copytree(fixture, "old")
    more = ["--set", "blocks=60", "--set", "precision=30", "--workers", 1]
    assert cli("run", "old/scenario.yaml", "--out", "old", "--resume", *more).status == 0
    assert {row["stopped"] for row in read_csv("old/summary.csv")} == {"precise"}


@pytest.mark.slow
def test_points_that_share_a_scheme_run_it_once_and_each_stops_by_itself(plain, monkeypatch):
    ran, run = [], Task.run

    def noted(task, *others):
        ran.extend((episode, scheme) for episode, schemes in task.work.items() for scheme in schemes)
        return run(task, *others)

    monkeypatch.setattr(Task, "run", noted)
    results = testbed.run(KEYS | {"sweep": {"schemes.all_zero.compute_slots": [17, 0]}})
    assert [results.episodes("perfect", where) for where in results.points] == [30, plain.episodes("perfect")]
    assert sorted(episode for episode, scheme in ran if scheme == 0) == list(range(plain.episodes("perfect")))


@pytest.mark.slow
def test_a_failure_counts_only_in_an_episode_that_the_rule_asks_for(plain, cli, monkeypatch):
    monkeypatch.setattr(runner, "open_pool", Crowd)
    scenario = testbed.load(KEYS | {"schemes": ["perfect", "all_zero", Brittle()]}, {"schemes.2.compute_slots": 15})
    Path("breaks").write_text("4")
    with pytest.raises(testbed.RunError, match="brittle failed in block 4") as raised:
        testbed.run(scenario, "out")
    assert raised.value.results.stopped("brittle") == "failed" and not raised.value.results.complete
    assert raised.value.results.episodes("all_zero") == plain.episodes("all_zero")
    Path("breaks").write_text("30")
    assert testbed.run(scenario, "again").complete
    with closing(Store.read(Path("again/results.sqlite"))) as store:
        assert [failure.block for failure in store.failures()] == [30]
    assert testbed.run(scenario, "out", resume=True).complete and tables("out") == tables("again")


@pytest.mark.filterwarnings("ignore:irs-testbed")
@pytest.mark.slow
def test_an_imported_channel_is_sampled_from_end_to_end(tmp_path):
    """The direct link grows along the file, so its first realisations would give a share that is far too low."""
    turns = np.exp(2j * np.pi * np.random.default_rng(0).random((3, 120, 4, 4)))
    direct = np.geomspace(1e-7, 1e-4, 120)[:, None, None] * turns[0, :, :2, :1]
    np.savez(tmp_path / "walk.npz", h_ub=direct, h_ib=1e-3 * turns[1, :, :2], h_ui=1e-3 * turns[2, :, :, :1])
    channel = {"model": "file", "path": tmp_path / "walk.npz"}
    keys = KEYS | {"blocks": 120, "channel": channel, "schemes": ["perfect", "no_irs"]}
    found = testbed.run(keys | {"precision": 15}).mean("share", "no_irs")
    whole = testbed.run(keys | {"precision": None})
    first = np.mean(whole.values("share", "no_irs")[: found.blocks])
    assert found.blocks < 60 and first < found.low < whole.mean("share", "no_irs").mean < found.high


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("precision: 0", "bad.yaml:2: precision: 0 is out of range"),
        ("precision: true", "write the number"),
        ("sweep: {precision: [1, 2]}", "precision is the same for the whole run"),
        ("precision: 2\nscript: [{action: block_link, link: ub, block: 3}]", "bad.yaml:3: script.0.block: precision"),
        ("precision: 2\nexpect: [{scheme: spac, metric: rate, above: 0, blocks: [1]}]", "expect.0.blocks: with"),
    ],
)
def test_what_is_refused(cli, line, message):
    Path("bad.yaml").write_text(f"schemes: [spac]\n{line}\n")
    done = cli("run", "bad.yaml")
    assert done.status == 2 and message in done.err


def test_what_is_warned_of():
    def warned(**keys):
        return " ".join(map(str, testbed.load(KEYS | keys).warnings))

    assert warned(precision="2%") == ""
    assert "for 2% of perfect's rate, write 2" in warned(precision=0.02)
    assert "200 blocks hold 4, so intervals may be very wide: raise blocks to 400" in warned(episode_blocks=50)

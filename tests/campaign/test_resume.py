import json
import os
import shlex
from pathlib import Path

import numpy as np
import pytest

import testbed
from testbed.campaign.tasks import BlasLimit, Task
from testbed.campaign.workers.packing import pack, unpack
from tests.support import gaussian, read_csv

RUN = ["run", "paper_small", "--set", "schemes=[spac,all_zero]", "--workers", "1"]

FLAKY = """
import os
import testbed

class Flaky(testbed.Scheme):
    name = "flaky"

    def train(self, link):
        (total,) = yield testbed.Periods(link.off)
        if link.seeds.block == 2 and link.data_mw > 500 and "FIXED" not in os.environ:
            raise ZeroDivisionError("not this one")
        return testbed.Estimate(total, pattern=link.off)
"""


def test_resume_starts_afresh_then_extends_and_redoes_nothing(cli, monkeypatch):
    cli(*RUN, "--set", "blocks=7", "--out", "whole")
    assert cli(*RUN, "--set", "blocks=3", "--out", "grown", "--resume").status == 0
    run, emulated = Task.run, []
    monkeypatch.setattr(Task, "run", lambda self, blas: (emulated.extend(self.work), run(self, blas))[1])
    assert cli(*RUN, "--set", "blocks=7", "--out", "grown", "--resume").status == 0
    assert emulated == [3, 4, 5, 6]
    for name in ("blocks.csv", "summary.csv", "scenario.yaml"):
        assert Path("grown", name).read_bytes() == Path("whole", name).read_bytes()


def test_without_a_folder_each_run_gets_a_new_one_and_resume_takes_the_latest(cli):
    for words in (["--set", "blocks=1"], ["--set", "blocks=2"], ["--set", "blocks=3", "--resume"]):
        assert cli(*RUN, *words).status == 0
    assert [testbed.open_results(folder).blocks for folder in sorted(Path("results").iterdir())] == [1, 3]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ([], "already holds results"),
        (["--resume", "--set", "bs.power_dbm=31"], "bs.power_dbm: the stored run has 30"),
        (["--resume", "--set", "schemes=[spac]"], 'schemes: the stored run has ["spac", "all_zero"]'),
        (["--resume", "--set", "sweep.seed=[1,2]"], "sweep.seed"),
        (["--resume", "--set", "blocks=1"], "blocks: the stored run has 2"),
    ],
)
def test_stored_results_are_never_overwritten(cli, words, complaint):
    cli(*RUN, "--set", "blocks=2", "--out", "out")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    done = cli(*RUN, "--set", "blocks=2", "--out", "out", *words)
    assert done.status == 2 and complaint in done.err
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


@pytest.mark.parametrize("name", ["blocks.csv", "scenario.yaml", "results.sqlite"])
def test_a_strangers_file_is_never_overwritten(cli, name):
    Path(name).write_text("mine, and long enough to be told from an empty database")
    assert cli(*RUN, "--out", ".", "--resume").status == 2
    assert Path(name).read_text().startswith("mine")


def test_a_channel_file_may_move_but_not_change(cli):
    def save(name, seed):
        rng = np.random.default_rng(seed)
        np.savez(name, h_ub=gaussian(rng, 3, 8, 4), h_ib=gaussian(rng, 8, 8), h_ui=gaussian(rng, 3, 8, 4))

    def resume(name):
        return cli(
            *RUN, "--set", f"channel={{model: file, path: {name}}}", "--set", "blocks=3", "--out", "o", "--resume"
        )

    save("first.npz", 0)
    assert resume("first.npz").status == 0
    Path("first.npz").rename("moved.npz")
    assert resume("moved.npz").status == 0
    save("moved.npz", 1)
    done = resume("moved.npz")
    assert done.status == 2 and "channel.path" in done.err


def test_a_scheme_that_raises_is_reported_replayed_and_retried(cli, monkeypatch):
    Path("flaky.py").write_text(FLAKY)
    Path("s.yaml").write_text(
        "blocks: 4\nschemes: [spac, {name: flaky, label: my one}]\nsweep: {bs.power_dbm: [20, 30]}"
    )
    words = ["run", "s.yaml", "--plugin", "flaky.py", "--out", "out", "--workers", "1"]
    done = cli(*words)
    assert done.status == 3
    assert (
        "my one failed in block 2 at bs.power_dbm=30: ZeroDivisionError: not this one (flaky.py, line 11)" in done.err
    )
    assert len(read_csv("out/blocks.csv")) == 15
    assert json.loads(Path("out/manifest.json").read_text())["status"] == "failed"

    advised = done.err.partition("replay it with: irs-testbed")[2].splitlines()[0]
    replay = cli(*shlex.split(advised.replace(os.sep, "/")))
    assert replay.status == 3 and 'flaky.py", line 11' in replay.err
    with pytest.raises(testbed.RunError, match="not this one") as raised:
        testbed.run(testbed.load("s.yaml", plugins="flaky.py"))
    assert len(raised.value.results.to_numpy()) == 15

    monkeypatch.setenv("FIXED", "1")
    assert cli(*words, "--resume").status == 0
    assert len(read_csv("out/blocks.csv")) == 16


def test_a_run_that_was_made_too_long_can_be_ended_at_what_it_has(cli, monkeypatch):
    def interrupt(self, blas):
        raise KeyboardInterrupt

    cli(*RUN, "--set", "blocks=2", "--out", "out")
    with monkeypatch.context() as patch:
        patch.setattr(Task, "run", interrupt)
        assert cli(*RUN, "--set", "blocks=500000", "--out", "out", "--resume").status == 130
    assert cli(*RUN, "--set", "blocks=3", "--out", "out", "--resume").status == 0
    assert len(read_csv("out/blocks.csv")) == 6


def test_a_task_carries_its_own_realisations_and_needs_no_file(tmp_path):
    rng, file = np.random.default_rng(0), tmp_path / "channels.npz"
    np.savez(file, h_ub=gaussian(rng, 500, 8, 4), h_ib=gaussian(rng, 8, 8), h_ui=gaussian(rng, 500, 8, 4))
    (point,) = testbed.load({"schemes": ["spac"], "channel": {"model": "file", "path": file}}).points
    packed = pack(Task(0, point, {7: [0]}))
    assert len(packed) < file.stat().st_size / 20
    file.unlink()
    with BlasLimit() as blas:
        (row,) = unpack(packed).run(blas).rows
    assert (row["block"], row["rate"]) == (7, point.emulate(point.settings.schemes[0], 7).rate)


def test_the_order_of_the_swept_keys_cannot_change(cli):
    first, second = "sweep.seed=[1,2]", "sweep.noise_dbm=[-90,-80]"
    cli(*RUN, "--set", "blocks=1", "--set", first, "--set", second, "--out", "out")
    done = cli(*RUN, "--set", "blocks=2", "--set", second, "--set", first, "--out", "out", "--resume")
    assert done.status == 2 and "swept keys" in done.err


@pytest.mark.parametrize(
    ("stored", "now"),
    [
        ({"sweep.seed": [1, 2]}, {"sweep.seed": [2, 1]}),
        ({"schemes": ["spac", "obo"]}, {"schemes": ["obo", "spac"]}),
        ({"script": [{"action": "noise_burst"}]}, {"script": [{"action": "noise_burst", "slot": 1}]}),
        ({"schemes": [{"name": "obo", "label": "a"}]}, {"schemes": [{"name": "lskrf", "label": "a"}]}),
        ({}, {"schemes.spac.design.sweeps": 1}),
        ({}, {"irs.amplitude": {}}),
        (
            {"sweep.design.sweeps": [1, 2], "schemes.spac.design.refine": True},
            {"sweep.design.sweeps": [1, 2], "schemes.spac.design": {"refine": True, "sweeps": 10}},
        ),
    ],
    ids=str,
)
def test_no_change_that_moves_a_row_is_resumed(tmp_path, stored, now):
    testbed.run(testbed.load({"blocks": 1, "schemes": ["spac"]}, stored), tmp_path)
    with pytest.raises(testbed.InputError, match="different scenario"):
        testbed.run(testbed.load({"blocks": 2, "schemes": ["spac"]}, now), tmp_path, resume=True)

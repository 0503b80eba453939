"""What made the rows is recorded, and a plugin's state stays within its episode."""

import json
import shutil
import threading
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest
from pydantic import PrivateAttr

import testbed
from testbed.campaign.store import origins
from testbed.scenario.plugin_code import code_digest
from tests.support import read_csv, run_command

PLUGIN = """
from pathlib import Path
import testbed

class Mine(testbed.Scheme):
    name = "mine"
    weights: Path
    more: dict[str, list[str]] = {}

    def train(self, link):
        seen = yield testbed.Periods([link.off] * (int(self.weights.read_text()) + 0))
        return testbed.Estimate(seen[0], pattern=link.off)
"""
RUN = ["run", "s.yaml", "--plugin", "mine.py", "--workers", 1, "--out", "out", "--resume"]


@pytest.fixture
def begun(cli):
    Path("mine.py").write_text(PLUGIN)
    Path("w.txt").write_text("1")
    Path("deep.txt").write_text("1")
    Path("s.yaml").write_text("blocks: 2\nschemes: [no_irs, {name: mine, weights: w.txt, more: {a: [deep.txt]}}]")
    assert "warning" not in cli(*RUN).err


def made(label, folder="out"):
    return json.loads(Path(folder, "manifest.json").read_text())["origins"][label]


def pilots():
    return [int(row["pilot_slots"]) for row in read_csv("out/blocks.csv") if row["scheme"] == "mine"]


@pytest.mark.parametrize(
    ("file", "text", "said", "slots"),
    [
        ("mine.py", PLUGIN.replace("+ 0", "+ 1"), "other code for the plugin mine", 8),
        ("w.txt", "2", "the file in mine.weights", 8),
        ("deep.txt", "2", "the file in mine.more.a", 4),
    ],
    ids=["code", "weights", "nested"],
)
def test_an_edit_is_warned_of_marked_and_cured_by_redo(cli, begun, file, text, said, slots):
    Path(file).write_text(text)
    idle = cli(*RUN)
    assert said in idle.err and "(mixed)" not in idle.out and len(made("mine")) == 1

    done = cli(*RUN, "--set", "blocks=3")
    assert done.status == 0 and "warning: stored rows of mine were" in done.err and "--redo mine" in done.err
    assert "mine (mixed)" in done.out and "no_irs (mixed)" not in done.out
    assert [origin["rows"] for origin in made("mine")] == [2, 1] and pilots() == [4, 4, slots]
    compared = cli("compare", "out", "no_irs")
    assert "mine (mixed)" in compared.out and said in compared.err
    assert testbed.plot("out").axes[0].get_yticklabels()[1].get_text() == "mine (mixed)"

    done = cli(*RUN[:-1], "--set", "blocks=3", "--redo", "mine")
    assert "warning" not in done.err and "mixed" not in done.out and pilots() == [slots] * 3
    assert [origin["rows"] for label in ("mine", "no_irs") for origin in made(label)] == [3, 3]


def test_a_file_may_move_and_line_ends_may_change(cli, begun):
    Path("w.txt").rename("moved.txt")
    Path("mine.py").write_bytes(PLUGIN.replace("\n", "\r\n").encode())
    done = cli(*RUN, "--set", "blocks=3", "--set", "schemes.mine.weights=moved.txt")
    assert done.status == 0 and "warning" not in done.err and len(made("mine")) == 1


@pytest.mark.slow
def test_a_module_beside_the_plugin_is_part_of_its_code(cli, begun):
    Path("mine.py").write_text("import mine_helper\n" + PLUGIN)
    Path("mine_helper.py").write_text("")
    cli(*RUN, "--redo", "mine")
    Path("mine_helper.py").write_text("GAIN = 2")
    assert "other code for the plugin mine" in run_command(*RUN).stderr


def test_a_class_in_a_notebook_counts_by_its_own_code():
    def digest(cell):
        exec(cell, space := {"__name__": "__main__"})
        return code_digest(space["Mine"])

    cell = "GAIN = 1\nblocks = 5\ndef helper():\n    return GAIN\n" + PLUGIN.replace("+ 0", "+ helper()")
    assert digest(cell) == digest(cell.replace("blocks = 5", "blocks = 6\n"))
    assert digest(cell) not in (digest(cell.replace("GAIN = 1", "GAIN = 2")), digest(cell.replace("[0]", "[-1]")))


@pytest.mark.parametrize(("name", "value"), [("VERSION", "9.0"), ("kernel_name", lambda: "other")])
def test_another_release_or_kernel_is_recorded_beside_the_first(cli, begun, monkeypatch, name, value):
    (first,) = made("no_irs")
    monkeypatch.setattr(origins, name, value)
    assert "stored rows of no_irs, mine were made with" in cli(*RUN, "--set", "blocks=3").err
    assert made("no_irs")[0] == first and first["release"] == testbed.__version__ and len(made("no_irs")) == 2


def test_a_released_store_says_what_is_unknown(cli):
    shutil.copytree(Path(__file__).parent / "format_1", "old")
    assert testbed.open_results("old").mixed == []
    with pytest.warns(UserWarning, match="release 0.1.0, whose kernel, plugin code and files are unknown"):
        results = testbed.run(testbed.load("old/scenario.yaml", {"blocks": 4}), "old", redo="spac")
    assert results.mixed == [label for label in results.schemes if label != "spac"]
    assert made(results.mixed[0], "old")[0].items() >= {"release": "0.1.0", "kernel": None}.items()
    with pytest.raises(testbed.InputError, match="did you mean spac"):
        testbed.run("old/scenario.yaml", "old", redo=["spak"])


CALLS = []
RNG = np.random.default_rng(0)


class Stateful(testbed.Scheme):
    name = "stateful"
    keeps: str = "self"
    everyone: ClassVar[dict] = {}
    _seen: list = PrivateAttr(default_factory=list)
    _lock: object = PrivateAttr(default_factory=threading.Lock)

    def train(self, link):
        self._seen.append(0)
        if self.keeps == "global":
            CALLS.append(0)
        elif self.keeps == "class":
            self.everyone[link.data_mw] = 0
        elif self.keeps == "generator":
            RNG.random()
        seen = yield testbed.Periods([link.off] * len(self._seen))
        return testbed.Estimate(seen[0], pattern=link.off)


def run_stateful(keeps, out=None):
    schemes, sweep = [Stateful(keeps=keeps)], {"bs.power_dbm": [20, 30]}
    return testbed.run({"blocks": 4, "episode_blocks": 2, "schemes": schemes, "sweep": sweep}, out)


def test_state_on_a_scheme_lasts_for_one_episode():
    results = run_stateful("self")
    assert [row["pilot_slots"] for row in results.rows()] == [4, 8] * 4 and not results.warnings


@pytest.mark.parametrize(("keeps", "name"), [("global", "CALLS"), ("class", "Stateful.everyone"), ("generator", "RNG")])
def test_state_that_cannot_be_isolated_is_reported(tmp_path, keeps, name):
    with pytest.warns(UserWarning, match=f"test_origins.py: stateful changes {name},") as caught:
        run_stateful(keeps, tmp_path)
    assert sum("warning:" in str(one.message) for one in caught) == 1
    assert name in json.loads((tmp_path / "manifest.json").read_text())["warnings"][0]


@pytest.mark.parametrize(("switch", "kernel"), [("1", "compiled"), ("0", "interpreted")])
def test_the_manifest_names_the_kernel(cli, monkeypatch, switch, kernel):
    pytest.importorskip("numba")
    monkeypatch.setenv("IRS_TESTBED_FAST", switch)
    assert cli("run", "paper_small", "--set", "blocks=1", "--workers", 1, "--out", "out").status == 0
    assert [one["kernel"] for one in made("spac", "out")] == [kernel]


def test_the_manifest_has_the_kernel_that_ran_when_numba_is_there_but_broken(cli, monkeypatch):
    for module in ("store.origins", "runner"):
        monkeypatch.setattr(f"testbed.campaign.{module}.kernel_name", lambda: "compiled")
    monkeypatch.setenv("IRS_TESTBED_FAST", "0")
    for blocks in (1, 2):
        done = cli("run", "paper_small", "--set", f"blocks={blocks}", "--workers", 1, "--out", "out", "--resume")
        assert done.status == 0 and "kernel" not in done.err
        assert [(one["kernel"], one["rows"]) for one in made("spac", "out")] == [("interpreted", blocks)]

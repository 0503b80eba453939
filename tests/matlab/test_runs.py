"""A MATLAB scheme in whole runs: commands, workers, Dask, resuming, and the end of its interpreters."""

import contextlib
import os
import re
import signal
import sys
from pathlib import Path

import pytest

import testbed
from tests.matlab.support import LOOK, MINE, rates, wait_until
from tests.support import ROOT, command, started
from tests.test_docs import commands, fenced, same_line

pytestmark = pytest.mark.usefixtures("octave")

NOTE_PROCESS = "fclose(fopen(sprintf('%s/%d.pid', link.options.folder, getpid()), 'w'));"


@pytest.fixture
def noting(write, tmp_path):
    """Writes a scheme that leaves a file for each interpreter that runs it."""
    if sys.platform == "win32":
        pytest.skip("these tests use signals and /proc")
    return lambda *body: write("noting", f"% @option folder = '{tmp_path}'", NOTE_PROCESS, *body)


def interpreters(folder):
    return [int(path.stem) for path in folder.glob("*.pid")]


def is_alive(process):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


@pytest.mark.slow
def test_a_run_starts_one_interpreter_and_ends_it(noting, tmp_path):
    scenario = {"blocks": 3, "schemes": ["noting", "mine"], "sweep": {"bs.power_dbm": [30, 40]}}
    assert testbed.run(testbed.load(scenario, plugins=[noting(LOOK), MINE])).complete
    assert list(map(is_alive, interpreters(tmp_path))) == [False]


@pytest.mark.slow
def test_resume_notices_an_edit_of_a_file_beside_it(write, cli):
    plugin = write("top", "helper();", LOOK)
    words = ["run", "paper_small", "--plugin", plugin, "--set", "schemes=[top]", "--out", "out", "--workers", 1]
    words += ["--set", "blocks=1", "--resume"]
    write("helper", signature="{}()")
    assert cli(*words).status == 0
    assert "other code" not in cli(*words).err
    write("helper", "x = 1;", signature="{}()")
    assert "other code for the plugin top" in cli(*words).err


@pytest.mark.slow
def test_timeline_replays_a_failure_with_no_python_frames(write, cli):
    done = cli("timeline", "paper_small", "--plugin", write("bad", "error('no');"), "--set", "schemes=[bad]")
    assert done.err.strip().endswith("bad failed in block 0: no (bad.m, line 2)")


@pytest.mark.slow
def test_the_code_that_was_loaded_runs_even_when_its_files_have_gone(write):
    helper, plugin = (
        write("lib/helper", "y = 1;", signature="y = {}()"),
        write("top", "addpath('lib'); helper();", LOOK),
    )
    scenario = testbed.load({"schemes": ["top"]}, plugins=[plugin])
    helper.unlink()
    plugin.unlink()
    assert testbed.emulate(scenario).row["rate"] > 0


@pytest.mark.slow
def test_workers_give_the_same_rows_with_an_interpreter_each(noting, tmp_path):
    plugin = noting("link.periods(link.quantise(7 * rand(link.L, 1)));", LOOK)
    scenario = testbed.load({"blocks": 40, "schemes": ["noting"]}, plugins=[plugin])
    found = rates(testbed.run(scenario, workers=2), "noting")
    assert len(interpreters(tmp_path)) in (1, 2)
    wait_until(lambda: not any(map(is_alive, interpreters(tmp_path))))
    assert found == rates(testbed.run(scenario), "noting")


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_no_interpreter_outlives_a_run_that_is_stopped(noting, tmp_path, workers, name):
    words = ["run", "paper_small", "--plugin", noting("while true, end"), "--set", "schemes=[noting]"]
    (tmp_path / "scratch").mkdir()
    environment = os.environ | {"TMPDIR": str(tmp_path / "scratch")}
    with started(command(*words, "--workers", workers), environment, cwd=tmp_path) as run:
        wait_until(lambda: len(interpreters(tmp_path)) == workers)
        assert all(map(is_alive, interpreters(tmp_path)))
        run.send_signal(signal.Signals[name])
        wait_until(lambda: not any(map(is_alive, interpreters(tmp_path))))
        wait_until(lambda: not list((tmp_path / "scratch").glob("irs-testbed-*")))
        assert "Traceback" not in run.stderr.read()


@pytest.mark.slow
def test_dask_gives_the_same_rows_and_its_interpreters_end_with_the_run(noting, tmp_path):
    distributed = pytest.importorskip("distributed")
    scenario = testbed.load({"blocks": 12, "schemes": ["noting", "mine", "obo"]}, plugins=[noting(LOOK), MINE])
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster:
        results = testbed.run(scenario, scheduler=cluster.scheduler_address)
        assert rates(results, "mine") == pytest.approx(rates(results, "obo"))
        finished = interpreters(tmp_path)
        assert len(finished) in (1, 2)
        wait_until(lambda: not any(map(is_alive, finished)))

        words = ["run", "paper_small", "--plugin", noting("while true, end"), "--set", "schemes=[noting]"]
        with started(command(*words, "--scheduler", cluster.scheduler_address), os.environ, cwd=tmp_path) as run:
            wait_until(lambda: len(interpreters(tmp_path)) == len(finished) + 2)
            run.kill()
            wait_until(lambda: not any(map(is_alive, interpreters(tmp_path))))


def test_the_manual_prints_the_example_files():
    printed = [text for language, text in fenced(ROOT / "docs" / "matlab.md") if language == "matlab"]
    assert sorted(printed) == sorted(path.read_text() for path in (ROOT / "docs" / "examples").glob("*.m"))


@pytest.mark.slow
def test_the_manual_runs_and_its_output_is_real(cli):
    printed = []
    for language, text in fenced(ROOT / "docs" / "matlab.md"):
        if language == "matlab":
            Path(re.match(r"function \w+ = (\w+)", text)[1] + ".m").write_text(text)
        elif language == "text":
            for line in filter(str.strip, text.splitlines()):
                assert any(same_line(line, other) for other in printed), line
        else:
            for words in commands(text):
                # The whole arena takes minutes.
                shorter = (
                    ["--set", "schemes=[obo]", "--set", "blocks=20", "--workers", 1] if language == "console" else []
                )
                done = cli(*words, *shorter)
                assert done.status == 0, (words, done.err)
                printed += done.out.splitlines()
    assert "my_ls" in done.out

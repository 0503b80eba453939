"""The worker's side of the bridge, against a stand-in for MATLAB. These tests run on Windows too."""

import os
import sqlite3
import stat
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

import testbed
from testbed.schemes.matlab.program import LIMIT_VARIABLE, PROGRAM_VARIABLE
from testbed.schemes.matlab.session import end_session, thread_session
from tests.matlab.support import BAND, MINE, assert_same_rows, error_of, rates, rows_of, wait_until, write_program
from tests.support import command

SCENARIO = {"blocks": 6, "schemes": ["mine", "obo"]}


@pytest.fixture(autouse=True)
def _stand_in(monkeypatch, tmp_path):
    """It runs under a launcher, as MATLAB does on Windows."""
    program = write_program(tmp_path / "Program Files" / "matlab", Path(__file__).with_name("stand_in.py"))
    monkeypatch.setenv(PROGRAM_VARIABLE, str(program))
    monkeypatch.setenv("STAND_IN_LOCK", str(tmp_path / "lock"))
    yield
    end_session()


def scratch_folders(tmp_path):
    """One for each start."""
    return [Path(line) for line in (tmp_path / "starts").read_text().splitlines()]


def assert_nothing_is_left(tmp_path):
    with closing(sqlite3.connect(tmp_path / "lock", timeout=60)) as lock:
        lock.execute("BEGIN EXCLUSIVE")
    wait_until(lambda: not any(folder.exists() for folder in scratch_folders(tmp_path)))


def test_rows_come_through_a_private_folder_and_a_quick_start_is_silent(tmp_path, capsys):
    for settings in ({}, {"bs.array": [16, 16], "ue.array": [4, 4]}):
        assert_same_rows(rows_of("mine", MINE, settings), rows_of("obo", MINE, settings))
    (scratch,) = scratch_folders(tmp_path)
    assert sys.platform == "win32" or stat.S_IMODE(scratch.stat().st_mode) == 0o700
    end_session()
    assert not scratch.exists()
    assert not capsys.readouterr().err.strip()


@pytest.mark.slow
def test_workers_have_an_interpreter_each(tmp_path):
    results = testbed.run(testbed.load(SCENARIO, plugins=[MINE]), workers=2)
    assert rates(results, "mine") == pytest.approx(rates(results, "obo"))
    assert len(scratch_folders(tmp_path)) in (1, 2)
    assert_nothing_is_left(tmp_path)


def test_an_interpreter_that_cannot_start_is_quoted_and_stops_the_run(monkeypatch, tmp_path):
    monkeypatch.setenv("STAND_IN", "refuses")
    with pytest.raises(testbed.RunError) as caught:
        testbed.run(testbed.load(SCENARIO, plugins=[MINE]))
    said = "Checking out a licence for -singleCompThread -batch License Manager Error -4"
    assert f"did not start ({said}): check that it runs; use fewer workers" in str(caught.value)
    assert len(scratch_folders(tmp_path)) == 1


@pytest.mark.slow
def test_a_start_that_waits_is_shown_and_given_up_once(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("STAND_IN", "waits")
    monkeypatch.setenv(LIMIT_VARIABLE, "5")
    for _ in range(2):
        message = error_of(MINE, BAND)
        assert "did not start within 5 s (Checking out a licence" in message
        assert LIMIT_VARIABLE in message
    shown = capsys.readouterr().err
    assert shown.startswith("Waiting up to 5 s for ")
    assert "Checking out a licence" in shown
    assert len(scratch_folders(tmp_path)) == 1
    assert_nothing_is_left(tmp_path)


@pytest.mark.parametrize("limit", ["soon", "0"])
def test_a_wrong_limit_is_refused_before_the_run(monkeypatch, limit):
    monkeypatch.setenv(LIMIT_VARIABLE, limit)
    with pytest.raises(testbed.InputError, match=LIMIT_VARIABLE):
        testbed.load(SCENARIO, plugins=[MINE])


def test_an_interpreter_that_ends_gives_its_status(monkeypatch):
    monkeypatch.setenv("STAND_IN", "exits")
    assert "the interpreter ended (status 3) in mine.m" in error_of(MINE)


def test_another_thread_can_kill_the_interpreter_under_its_launcher(monkeypatch, tmp_path):
    monkeypatch.setenv("STAND_IN", "hangs")
    interpreter = thread_session().interpreter
    interpreter.kill()
    wait_until(lambda: not interpreter.is_running)
    end_session()
    assert_nothing_is_left(tmp_path)


@pytest.mark.slow
def test_no_interpreter_outlives_a_run_that_is_killed(tmp_path):
    words = command("run", "paper_small", "--plugin", MINE, "--set", "schemes=[mine]", "--workers", 1)
    environment = os.environ | {"STAND_IN": "hangs"}
    with subprocess.Popen(words, env=environment, cwd=tmp_path, stderr=subprocess.PIPE) as run:
        try:
            assert any(b"thinking" in line for line in run.stderr)
        finally:
            run.kill()
    assert_nothing_is_left(tmp_path)


def test_the_interpreters_cpu_time_is_charged(monkeypatch):
    """The stand-in says that each of its two steps took a quarter of a second."""
    monkeypatch.setattr("testbed.base.cpu.time", SimpleNamespace(thread_time=lambda: 0))
    (row,) = rows_of("mine", MINE, {"frame": {"compute_speedup": 1000, "slot_us": 10}})
    assert row["compute_slots"] == 50

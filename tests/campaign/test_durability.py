"""Real processes, really stopped. However a run goes, it ends in the same blocks.csv."""

import contextlib
import json
import os
import shlex
import signal
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest

import testbed
from testbed.campaign.store.database import Store
from tests.support import command, run_command, started

linux = pytest.mark.skipif(sys.platform != "linux", reason="uses signals, process groups and /proc")


def alive(pid):
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


def stored_rows(campaign):
    return len(list(testbed.open_results(campaign.out).rows()))


def assert_resumes(cli, campaign, words=None):
    assert not (campaign.out / "blocks.csv").exists()
    assert cli(*(words or [*campaign.words, "--resume"]), "--workers", 1).status == 0
    assert (campaign.out / "blocks.csv").read_bytes() == campaign.expected


@pytest.mark.slow
def test_two_workers_give_the_rows_of_one(campaign):
    campaign.gate.unlink()
    done = run_command(*campaign.words, "--workers", 2)
    assert done.returncode == 0, done.stderr
    assert (campaign.out / "blocks.csv").read_bytes() == campaign.expected


@linux
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_ctrl_c_stops_in_mid_block_and_says_how_to_go_on(cli, campaign, workers):
    with started(command(*campaign.words, "--workers", workers), campaign.env) as run:
        campaign.held()
        os.killpg(run.pid, signal.SIGINT)
        said = run.communicate(timeout=60)[1]
    assert run.returncode == 130 and "Traceback" not in said
    assert json.loads((campaign.out / "manifest.json").read_text())["status"] == "unfinished"
    words = shlex.split(said.partition("Go on with: ")[2])
    assert words[:2] == command()
    assert_resumes(cli, campaign, words[2:])


@linux
@pytest.mark.slow
def test_a_folder_in_use_is_refused_and_a_kill_leaves_no_worker_and_no_lock(cli, campaign):
    with started(command(*campaign.words, "--workers", 2), campaign.env) as run:
        workers = campaign.held()
        campaign.wait_for(lambda: stored_rows(campaign))
        second = cli(*campaign.words, "--resume", "--workers", 1)
        assert second.status == 2 and "in use by another run" in second.err
        run.kill()
        campaign.wait_for(lambda: not any(map(alive, workers)))
    assert 0 < stored_rows(campaign) < 72
    assert_resumes(cli, campaign)


@linux
@pytest.mark.slow
def test_a_dead_worker_ends_the_run_with_the_way_on(cli, campaign):
    with started(command(*campaign.words, "--workers", 2), campaign.env) as run:
        os.kill(campaign.held()[0], signal.SIGKILL)
        said = run.communicate(timeout=60)[1]
    assert run.returncode == 3 and "a worker died" in said and "--resume" in said and "Traceback" not in said
    assert_resumes(cli, campaign)


KILLED_AT = """
import os, signal, sqlite3, sys, pathlib
from testbed.cli.main import main

moment = sys.argv.pop(1)
connect, replace = sqlite3.connect, pathlib.Path.replace

def kill_at(text):
    if moment in text:
        os.kill(os.getpid(), signal.SIGKILL)

def traced(*arguments, **options):
    database = connect(*arguments, **options)
    database.set_trace_callback(kill_at)
    return database

sqlite3.connect = traced
pathlib.Path.replace = lambda self, target: (kill_at(f"rename to {target.name}"), replace(self, target))
main()
"""


@linux
@pytest.mark.parametrize("moment", ["NOT EXISTS failures", ") VALUES (1, 1, 3,", "rename to blocks.csv"])
@pytest.mark.slow
def test_a_kill_in_the_middle_of_a_write_loses_nothing(cli, campaign, moment):
    campaign.gate.unlink()
    words = [sys.executable, "-c", KILLED_AT, moment, *campaign.words, "--workers", "1"]
    assert subprocess.run(words, env=campaign.env, check=False, timeout=100).returncode == -signal.SIGKILL
    assert_resumes(cli, campaign)


def test_a_full_disk_ends_the_run_with_the_way_on(cli, campaign, monkeypatch):
    begin = Store.begin

    def begin_on_a_small_disk(self, plan, **options):
        self._database.execute("PRAGMA page_size = 512")
        begin(self, plan, **options)
        (pages,) = self._database.execute("PRAGMA page_count").fetchone()
        self._database.execute(f"PRAGMA max_page_count = {pages + 8}")

    with monkeypatch.context() as patch:
        patch.setattr(Store, "begin", begin_on_a_small_disk)
        done = cli(*campaign.words, "--workers", 1)
    assert done.status == 3 and "disk is full" in done.err and "--resume" in done.err
    assert 0 < stored_rows(campaign) < 72
    assert_resumes(cli, campaign)


IMPATIENT = """
import sys
from testbed.campaign.workers import cluster
from testbed.cli import main, progress

cluster._ASK_SECONDS, cluster._NOTICE_SECONDS, cluster._GIVE_UP_SECONDS, progress._LOG_SECONDS = 0.1, 1, 3, 0
sys.exit(main.main())
"""


@linux
@pytest.mark.slow
def test_dask_gives_the_same_rows_though_a_worker_is_killed_and_its_scheduler_freezes(campaign, tmp_path):
    pytest.importorskip("distributed")
    dask, address_file = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--scheduler-file", str(address_file)]
    # The workers start elsewhere and are told nothing of the plugin: it has to travel with the tasks.
    worker = [*dask, "worker", *local, "--nthreads", "1", "--no-nanny", "--local-directory", str(tmp_path / "dask")]

    def address():
        with contextlib.suppress(OSError, ValueError):
            return json.loads(address_file.read_text())["address"]

    with contextlib.ExitStack() as stack:
        scheduler = stack.enter_context(started([*dask, "scheduler", *local, "--port", "0"], campaign.env))
        for _ in range(2):
            stack.enter_context(started(worker, campaign.env, cwd="/"))
        words = command(*campaign.words, "--scheduler", campaign.wait_for(address))
        impatient = [sys.executable, "-c", IMPATIENT, *words[2:]]
        run = stack.enter_context(started(impatient, campaign.env))
        held = campaign.held()
        scheduler.send_signal(signal.SIGSTOP)
        said = run.communicate(timeout=100)[1]
        assert run.returncode == 3 and "no answer from the Dask scheduler" in said and "has not answered" in said
        assert "--resume" in said and "Traceback" not in said
        scheduler.send_signal(signal.SIGCONT)

        run = stack.enter_context(started([*words, "--resume"], campaign.env))
        os.kill(held[0], signal.SIGKILL)
        campaign.gate.unlink()
        said = run.communicate(timeout=100)[1]
    assert run.returncode == 0, said
    assert (campaign.out / "blocks.csv").read_bytes() == campaign.expected


def test_a_newer_format_is_refused_and_left_alone(cli, campaign):
    cli(*campaign.words, "--workers", 1)
    with contextlib.closing(sqlite3.connect(campaign.out / "results.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    before = (campaign.out / "results.sqlite").read_bytes()
    for done in (cli(*campaign.words, "--resume"), cli("plot", campaign.out)):
        assert done.status == 2 and "newer format 99" in done.err and "upgrade" in done.err
    assert (campaign.out / "results.sqlite").read_bytes() == before


@linux
@pytest.mark.slow
def test_stopping_a_run_frees_its_dask_workers_or_says_that_they_are_busy(campaign, tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "long.yaml").write_text("blocks: 1000000\nepisode_blocks: 1000000\nschemes: [no_irs]")
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(env={"GATE": str(campaign.gate)}, **options) as cluster,
        cluster.get_client() as client,
    ):

        def is_busy():
            return any(client.run(lambda dask_worker: len(dask_worker.state.executing)).values())

        def stopped(words, ready):
            with started(command(*words, "--scheduler", cluster.scheduler_address), campaign.env) as run:
                campaign.wait_for(ready)
                run.send_signal(signal.SIGINT)
                said = run.communicate(timeout=30)[1]
            assert run.returncode == 130, said
            return said

        assert "workers are still busy" in stopped(campaign.words, campaign.held) and is_busy()
        campaign.gate.unlink()
        campaign.wait_for(lambda: not is_busy())
        assert "busy" not in stopped(["run", tmp_path / "long.yaml", "--out", tmp_path / "long"], is_busy)
        assert not is_busy()

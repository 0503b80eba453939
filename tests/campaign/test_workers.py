"""A plugin that works alone works in a worker, and one that misbehaves cannot keep a run from ending."""

import multiprocessing
import os
import shutil
import signal
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

import testbed
from testbed.campaign.tasks import Task
from testbed.campaign.workers.packing import pack, run_packed
from tests.support import command, gaussian, processes_of, run_command, started

linux = pytest.mark.skipif(sys.platform != "linux", reason="uses process groups and /proc")
# Windows has no signal.SIGKILL.
SIGKILL = 9

PLUGIN = """
import ctypes, functools, os, threading
from pathlib import Path
from pydantic import PrivateAttr
import testbed
{top}

class Mine(testbed.Scheme):
    name = "mine"
    {member}

    def train(self, link):
        {step}
        seen = yield testbed.Periods([link.off] * periods)
        return testbed.Estimate(seen[0], pattern=link.off)
"""
CACHED = "@functools.cache\ndef helper(n):\n    return n and 1 + helper(n - 1)"
AWKWARD = {
    "cached": (CACHED, "", "periods = helper(2)"),
    "locked": ("LOCK, LOG = threading.Lock(), open(os.devnull)", "", "with LOCK: periods = 2 + len(LOG.read())"),
    "own_lock": ("", "_lock = PrivateAttr(default_factory=threading.Lock)", "with self._lock: periods = 2"),
    "beside": ("", "", "from mine_parts.deep import TWO as periods"),
    "weights": ("TWO = int(Path(__file__).with_name('w.txt').read_text())", "", "periods = TWO"),
}


def write_plugin(path, top="", member="", step="periods = 1"):
    Path(path).write_text(PLUGIN.format(top=top, member=member, step=step))
    return path


@pytest.mark.slow
def test_awkward_plugins_work_here_and_on_a_machine_without_their_files(tmp_path):
    (folder := tmp_path / "plugins" / "mine_parts").mkdir(parents=True)
    (folder / "__init__.py").touch()
    (folder / "deep.py").write_text("from .deeper import TWO")
    (folder / "deeper.py").write_text("TWO = 2")
    (folder.parent / "w.txt").write_text("2")
    files = [write_plugin(folder.parent / f"{name}.py", *parts) for name, parts in AWKWARD.items()]
    scenarios = [testbed.load({"blocks": 1, "schemes": ["mine"]}, plugins=[file]) for file in files]
    exec(PLUGIN.format(top=CACHED, member="", step="periods = helper(2)"), notebook := {"__name__": "__main__"})
    scenarios.append(testbed.load({"blocks": 1, "schemes": [notebook["Mine"]]}))
    tasks = [Task(0, scenario.points[0], {0: [0]}) for scenario in scenarios]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as worker:
        for far in (False, True):
            parcels = [pack(task, f"run {far}", far) for task in tasks]
            if far:
                shutil.rmtree(folder.parent)
            for parcel in parcels:
                outcome = worker.submit(run_packed, testbed.__version__, parcel).result()
                assert not outcome.failures and not outcome.warnings and next(iter(outcome.rows))["pilot_slots"] == 8


def test_the_contract_uses_a_real_process_and_names_the_file(cli):
    only_here = f"if os.getpid() != {os.getpid()}: import not_installed"
    done = cli("contract", "--plugin", write_plugin("homesick.py", only_here))
    assert done.status == 1 and "1 failed" in done.out and "homesick.py" in done.out and "not_installed" in done.out


@linux
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_a_plugin_that_ends_its_process_is_named_with_its_block(cli, workers):
    """The imported channel makes each task larger than a pipe holds."""
    rng = np.random.default_rng(0)
    np.savez("c.npz", h_ub=gaussian(rng, 8, 8, 4), h_ib=gaussian(rng, 8, 1024), h_ui=gaussian(rng, 8, 1024, 4))
    Path("s.yaml").write_text("irs: {array: 32x32}\nchannel: {model: file, path: c.npz}\nschemes: [no_irs, mine]")
    plugin = write_plugin("quits.py", step="periods = link.seeds.block != 3 or os._exit(7)")
    done = run_command("run", "s.yaml", "--plugin", plugin, "--workers", workers)
    assert done.returncode == (7, 3)[workers - 1] and "block 3 of mine (quits.py)" in done.stderr
    assert "--resume" in done.stderr and "Traceback" not in done.stderr


@linux
@pytest.mark.parametrize(
    ("workers", "number", "status"),
    [(2, signal.SIGINT, 130), (2, signal.SIGTERM, 143), (2, SIGKILL, -9), (1, signal.SIGINT, -9)],
)
@pytest.mark.slow
def test_compiled_code_that_never_returns_cannot_outlive_a_signal(cli, wait_for, workers, number, status):
    # `sum` neither looks for signals nor lets another thread run.
    step = "periods = link.seeds.block < 4 or Path('held').touch() or sum(range(10**15))"
    Path("s.yaml").write_text("blocks: 6\nschemes: [mine]\nsweep: {seed: [0, 1]}")
    words = ["run", "s.yaml", "--plugin", write_plugin("stuck.py", step=step), "--out", "out", "--workers", workers]
    with started(command(*words), os.environ | {"IRS_TESTBED_FAST": "0"}) as run:
        wait_for(Path("held").exists)
        before = wait_for(lambda: list(testbed.open_results("out").rows()))
        time.sleep(0.1)
        for _ in range(3):
            (os.killpg if number == signal.SIGINT else os.kill)(run.pid, number)
        said = run.communicate(timeout=30)[1]
        wait_for(lambda: not processes_of(run.pid))
    assert run.returncode == status and "Traceback" not in said and ("--resume" in said) == (number != signal.SIGKILL)
    assert workers > 1 or "It was in block 4 of mine (stuck.py) at seed=0." in said
    assert all(row in list(testbed.open_results("out").rows()) for row in before)


@linux
@pytest.mark.parametrize(("workers", "number"), [(1, signal.SIGTERM), (2, signal.SIGINT), ("cluster", signal.SIGINT)])
@pytest.mark.slow
def test_a_plugin_that_never_returns_is_named_as_it_runs_and_when_it_is_stopped(cli, workers, number):
    step = "periods = link.seeds.block != 2 or __import__('time').sleep(100)"
    Path("s.yaml").write_text("blocks: 4\nschemes: [no_irs, mine]")
    words = ["run", "s.yaml", "--plugin", write_plugin("asleep.py", step=step), "--out", "out"]
    with ExitStack() as stack:
        if workers == "cluster":
            options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
            cluster = stack.enter_context(pytest.importorskip("distributed").LocalCluster(**options))
            words += ["--scheduler", cluster.scheduler_address]
        else:
            words += ["--workers", workers]
        run = stack.enter_context(started(command(*words), os.environ | {"IRS_TESTBED_FAST": "0"}))
        assert any("block 2 of mine (asleep.py) is still running after" in line for line in run.stderr)
        run.send_signal(number)
        assert "block 2 of mine (asleep.py) for " in run.stderr.read()


def test_an_interrupt_in_python_notes_the_block():
    class Interrupted(testbed.Scheme):
        name = "interrupted"

        def train(self, link):
            yield testbed.Periods(link.off)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt, match="It had been in block 0 of interrupted"):
        testbed.run({"blocks": 2, "schemes": [Interrupted()]})


@linux
def test_a_signal_to_a_plugins_own_child_does_not_stop_the_run(cli):
    top = """
import multiprocessing, time

def child(ready):
    ready.set()
    time.sleep(20)

def status_of_a_terminated_child():
    context = multiprocessing.get_context("fork")
    (process := context.Process(target=child, args=[ready := context.Event()])).start()
    ready.wait(), process.terminate(), process.join()
    return process.exitcode
"""
    plugin = write_plugin("forks.py", top, step="periods = -status_of_a_terminated_child()")
    Path("s.yaml").write_text("blocks: 1\nschemes: [mine]")
    assert cli("run", "s.yaml", "--plugin", plugin, "--out", "out").status == 0
    assert testbed.open_results("out").mean("pilot_slots", "mine").mean == 4 * signal.SIGTERM

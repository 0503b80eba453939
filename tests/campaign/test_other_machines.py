"""Windows, shared file systems and other programs. Readers of the store are real; the rest is simulated."""

import copy
import errno
import multiprocessing.connection
import pickle
import sqlite3
import sys
import threading
from contextlib import closing
from pathlib import Path

import pytest

import testbed
from testbed.base.shell import command_line
from testbed.campaign.store import database as store
from testbed.campaign.tasks import BlasLimit, Task
from testbed.campaign.workers.packing import unpack
from testbed.campaign.workers.processes import _death
from tests.support import read_csv

RUN = ["run", "paper_small", "--set", "schemes=[no_irs]", "--workers", 1, "--out", "out", "--resume"]


def test_a_reader_never_stops_a_run(cli, monkeypatch):
    monkeypatch.setattr(store, "_READER_SECONDS", 0.01)
    cli(*RUN, "--set", "blocks=2")
    with closing(sqlite3.connect("out/results.sqlite")) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM blocks").fetchone()
        for blocks in (4, 5):
            done = cli(*RUN, "--set", f"blocks={blocks}")
            assert done.status == 0 and "warning: another program is reading" in done.err
            assert len(read_csv("out/blocks.csv")) == len(list(testbed.open_results("out").rows())) == blocks
    assert "warning" not in cli(*RUN, "--set", "blocks=6").err and not Path("out", store.SPARE_NAME).exists()
    assert list(testbed.open_results("out").rows()) == list(testbed.run("out/scenario.yaml").rows())


def test_a_reader_that_comes_and_goes_in_mid_run_leaves_no_trace(cli, monkeypatch):
    monkeypatch.setattr(store, "_READER_SECONDS", 0.01)
    run, readers = Task.run, []

    def watched(self, *others):
        if readers:
            assert Path("out", store.SPARE_NAME).exists()
            readers[0].close()
        else:
            readers.append(sqlite3.connect("out/results.sqlite"))
            readers[0].execute("BEGIN").execute("SELECT * FROM run")
        return run(self, *others)

    monkeypatch.setattr(Task, "run", watched)
    done = cli(*RUN, "--set", "blocks=3")
    assert done.status == 0 and "warning" not in done.err and not Path("out", store.SPARE_NAME).exists()
    assert testbed.open_results("out").complete


def sqlite_error(code):
    error = sqlite3.OperationalError("as SQLite says it")
    error.sqlite_errorcode = code
    return error


def raising(error):
    def fail(*arguments, **options):
        raise error

    return fail


@pytest.mark.parametrize("when", ["sqlite3.connect", "testbed.campaign.store.database.Store.add"])
@pytest.mark.parametrize(
    ("error", "locks", "said"),
    [
        (OSError(errno.EDQUOT, "quota"), None, "disk is full"),
        (OSError(errno.EROFS, "no"), None, "read-only"),
        (sqlite_error(sqlite3.SQLITE_READONLY_DIRECTORY), None, "read-only"),
        (sqlite_error(sqlite3.SQLITE_BUSY), None, "locked the results"),
        (sqlite_error(sqlite3.SQLITE_BUSY), errno.ENOLCK, "no file locks"),
        (sqlite_error(sqlite3.SQLITE_IOERR_LOCK), errno.ENOSYS, "no file locks"),
    ],
)
def test_each_cause_of_a_failed_write_has_its_own_message(cli, monkeypatch, when, error, locks, said):
    if locks:
        monkeypatch.setattr(pytest.importorskip("fcntl"), "lockf", raising(OSError(locks, "no")))
    monkeypatch.setattr(when, raising(error))
    done = cli(*RUN, "--set", "blocks=1")
    assert done.status in (2, 3) and said in done.err and ("full" in done.err) == ("full" in said)


def test_a_csv_that_is_open_in_excel_is_named_and_costs_no_row(cli, monkeypatch):
    replace = Path.replace

    def as_on_windows(self, target):
        if target.name == "summary.csv":
            raise PermissionError(errno.EACCES, "Access is denied", str(self), None, str(target))
        return replace(self, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        done = cli(*RUN, "--set", "blocks=2")
    assert done.status == 3 and "summary.csv is open in another program" in done.err and "full" not in done.err
    assert testbed.open_results("out").complete and "--resume" in done.err


def test_a_suggested_command_has_the_quotes_of_windows(monkeypatch):
    words = [r"C:\Python\python.exe", "C:\\My runs\\", "--set", 'case="a b"', "irs.array=[2, 4]", "a&b"]
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line(words) == r'C:\Python\python.exe "C:\My runs\\" --set "case=""a b""" "irs.array=[2, 4]" "a&b"'


@pytest.mark.parametrize(
    ("status", "said"), [(0xC0000005, "crashed"), (-11, "crashed"), (-9, "killed"), (7, "status 7")]
)
def test_a_workers_exit_status_is_put_into_words(status, said):
    task = Task(0, testbed.load({"schemes": ["no_irs"]}).points[0], {0: [0]})
    assert said in str(_death(status, task, 0, 0))


def test_more_workers_than_windows_can_wait_for_at_once(monkeypatch):
    """Threads stand in for the 70 processes, and all must hold a task at the same time."""
    wait, everyone = multiprocessing.connection.wait, threading.Barrier(70, timeout=30)

    def limited(handles, timeout=None):
        assert len(handles) <= 61
        return wait(handles, timeout)

    def work(pipe):
        with pipe:
            packed = pipe.recv_bytes()
            everyone.wait()
            with turn, BlasLimit() as blas:
                pipe.send(unpack(packed).run(blas))

    class Thread(threading.Thread):
        pid = None

        def __init__(self, target, args):
            # The thread takes over the worker's end of the pipe, which the run would close.
            super().__init__(target=work, args=[copy.copy(args[0])])
            args[0]._handle = None

        def is_alive(self):
            return True

    turn = threading.Lock()
    monkeypatch.setattr(multiprocessing.connection, "wait", limited)
    monkeypatch.setattr(multiprocessing.get_context("spawn"), "Process", Thread)
    assert testbed.run({"blocks": 70, "schemes": ["no_irs"]}, workers=70).complete


def test_nothing_needs_sqlite_to_serialize(monkeypatch, tmp_path):
    class Limited(sqlite3.Connection):
        serialize = deserialize = None

    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda *given, **options: connect(*given, factory=Limited, **options))
    for out in (None, tmp_path):
        results = testbed.run({"blocks": 2, "schemes": ["no_irs"]}, out)
        assert pickle.loads(pickle.dumps(results)).summary() == results.summary()

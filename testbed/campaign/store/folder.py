"""A run's folder: choosing it, locking it, and never overwriting what it holds."""

import itertools
import re
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from testbed.base.atomic import file_name
from testbed.base.errors import InputError, Problem
from testbed.campaign.plan import RunPlan
from testbed.campaign.store.database import STORE_NAME, Store
from testbed.campaign.store.disk import advice, has_locks, is_busy
from testbed.campaign.store.migration import MANIFEST_NAME, SCENARIO_NAME
from testbed.scenario.settings.document import Document

RESULTS_ROOT = Path("results")
BLOCKS_NAME = "blocks.csv"
SUMMARY_NAME = "summary.csv"


def default_folder(name: str, resume: bool) -> Path:
    """A new folder under results/, named after the scenario and the time; to resume, the latest such folder."""
    stem = file_name(name)
    if resume:
        runs = {
            (match[1], int(match[2] or 1)): path
            for path in RESULTS_ROOT.glob("*/")
            if (match := re.fullmatch(rf"{re.escape(stem)}-(\d{{8}}-\d{{6}})(?:-(\d+))?", path.name))
        }
        if runs:
            return runs[max(runs)]
    stamped = f"{stem}-{time.strftime('%Y%m%d-%H%M%S')}"
    with _usable(RESULTS_ROOT):
        RESULTS_ROOT.mkdir(exist_ok=True)
        for count in itertools.count(1):
            folder = RESULTS_ROOT / (stamped if count == 1 else f"{stamped}-{count}")
            try:
                folder.mkdir()
            except FileExistsError:
                continue
            return folder
    raise AssertionError("unreachable")


@contextmanager
def claimed(folder: Path, plan: RunPlan, settings: Document, resume: bool) -> Iterator[Store]:
    """The folder's store, for this process alone, once it is clear that `plan` overwrites nothing."""
    with _usable(folder):
        folder.mkdir(parents=True, exist_ok=True)
    if not (folder / STORE_NAME).exists():
        _refuse_other_files(folder)
    with _locked(folder):
        with _usable(folder):
            store = Store(folder / STORE_NAME)
        with closing(store):
            if store.plan is None:
                _refuse_other_files(folder)
            elif not resume:
                fix = "add --resume to continue them, or choose another folder with --out"
                raise InputError(Problem(f"this folder already holds results: {fix}", str(folder)))
            elif differences := plan.differences(store.plan, store.blocks_begun(), settings):
                fix = f"cannot resume with a different scenario: run {folder / SCENARIO_NAME}, or choose another --out"
                raise InputError(*(Problem(text, str(folder), key=key) for key, text in differences), fix)
            yield store


def stored_run(folder: Path) -> Store:
    """The store of a run that has started, for reading."""
    if (folder / STORE_NAME).is_file():
        with _usable(folder):
            store = Store.read(folder / STORE_NAME)
        if store.plan:
            return store
    raise InputError(Problem(f"no results here: give a folder that `run` wrote, with its {STORE_NAME}", str(folder)))


def _refuse_other_files(folder: Path) -> None:
    for name in (BLOCKS_NAME, SUMMARY_NAME, MANIFEST_NAME, SCENARIO_NAME):
        if (folder / name).exists():
            raise InputError(Problem(f"a run would overwrite the {name} here: choose another --out", str(folder)))


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """SQLite's file lock works on every platform, and the system lifts it however the process ends."""
    with _usable(folder):
        lock = sqlite3.connect(folder / ".lock", timeout=0.2, isolation_level=None)
    with closing(lock):
        with _usable(folder, "this folder is in use by another run: wait for it, or choose another --out"):
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        yield


@contextmanager
def _usable(folder: Path, when_busy: str = "") -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        busy = when_busy and is_busy(error) and has_locks(folder)
        message = when_busy if busy else f"cannot use this as a folder for results: {advice(error, folder)}"
        raise InputError(Problem(message, str(folder))) from error

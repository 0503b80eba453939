"""The durable store of a run: one SQLite file, written a transaction at a time.

A store holds the columns of the release that wrote it, and gains the others when it is opened in memory or resumed.
So a new column, key or field of the plan needs no new format; only a change of meaning does, with its step in
`testbed.campaign.store.migration`.

A program that holds the file open for reading keeps SQLite from writing it. The run then goes on in a copy, the spare,
which is the true store for as long as it exists, and is copied back at the first chance.
"""

import json
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator, Set
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from testbed.base.atomic import replacing
from testbed.base.errors import InputError, Problem
from testbed.campaign.plan import RunPlan
from testbed.campaign.rows import Failure, Row, SharedRows
from testbed.campaign.store.disk import is_busy
from testbed.campaign.store.migration import FORMAT_VERSION, migrated_plan
from testbed.campaign.store.origins import continued, with_rows
from testbed.emulator.records.columns import COLUMNS
from testbed.phy.types import Real

STORE_NAME = "results.sqlite"
SPARE_NAME = "results.spare.sqlite"

_READER_SECONDS = 1
"""How long a write waits for a reader."""

_APPLICATION_ID = int.from_bytes(b"IRST")
_KEY = "point INTEGER NOT NULL, scheme INTEGER NOT NULL, block INTEGER NOT NULL"
_SCHEMA = (
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
    "CREATE TABLE IF NOT EXISTS run (plan TEXT NOT NULL)",
    f"CREATE TABLE IF NOT EXISTS blocks ({_KEY}, PRIMARY KEY (point, scheme, block)) WITHOUT ROWID",
    f"CREATE TABLE IF NOT EXISTS failures ({_KEY}, message TEXT, PRIMARY KEY (point, scheme, block)) WITHOUT ROWID",
)


class Store:
    """A run's plan, rows and failures. With no path it lives in memory.

    It keeps SQLite's rollback journal: a write-ahead log would not work on a cluster's network file system.
    """

    def __init__(self, path: Path | None = None) -> None:
        self._path, self.in_spare = path, bool(path and path.with_name(SPARE_NAME).exists())
        self._database = self._connect()
        self.plan = self._read_plan(path)

    def _connect(self) -> sqlite3.Connection:
        if self._path and self.in_spare:
            return sqlite3.connect(self._path.with_name(SPARE_NAME), timeout=60, check_same_thread=False)
        return sqlite3.connect(self._path or ":memory:", timeout=_READER_SECONDS, check_same_thread=False)

    @classmethod
    def read(cls, path: Path) -> Self:
        """A copy in memory, with today's columns. The file and its folder stay as they are."""
        store = cls()
        try:
            store._load(path.with_name(SPARE_NAME))
        except FileNotFoundError:
            store._load(path)
        plan = store._read_plan(path)
        if plan:
            store.begin(plan, retry=False)
        return store

    def _load(self, path: Path) -> None:
        def load(uri: str) -> None:
            with closing(sqlite3.connect(uri, uri=True, timeout=60)) as source:
                _copy(source, self._database)

        path.stat()
        try:
            load(f"{path.absolute().as_uri()}?mode=ro")
        except sqlite3.DatabaseError:
            # A killed run can leave a journal, which only a writer can roll back. That is done on a copy.
            with tempfile.TemporaryDirectory() as folder:
                for file in {path, *path.parent.glob(f"{path.name}*")}:
                    shutil.copyfile(file, Path(folder, file.name))
                try:
                    load(Path(folder, path.name).as_uri())
                except sqlite3.DatabaseError as error:
                    raise _unreadable(path, error) from error

    def _read_plan(self, path: Path | None) -> RunPlan | None:
        """None for an empty file, which is what a run leaves when it is killed before its first transaction."""
        try:
            if not self._one("SELECT count(*) FROM sqlite_master"):
                return None
            if self._one("PRAGMA application_id") != _APPLICATION_ID:
                raise InputError(Problem("this is not a result store of irs-testbed: use another folder", str(path)))
            version = self._one("PRAGMA user_version")
            if version > FORMAT_VERSION:
                message = (
                    f"these results have the newer format {version}, and this release reads up to {FORMAT_VERSION}"
                )
                raise InputError(Problem(f"{message}: upgrade irs-testbed", str(path)))
            verdict = self._one("PRAGMA quick_check(1)")
            if verdict != "ok":
                raise sqlite3.DatabaseError(" ".join(str(verdict).split()))
            return RunPlan.from_data(migrated_plan(json.loads(self._one("SELECT plan FROM run")), version))
        except (sqlite3.DatabaseError, ValueError, TypeError, LookupError) as error:
            if is_busy(error):
                raise
            raise _unreadable(path, error) from error

    def _one(self, query: str) -> Any:
        return self._database.execute(query).fetchone()[0]

    def begin(self, plan: RunPlan, retry: bool = True, redo: Iterable[int] = ()) -> None:
        """Start a run, or migrate the stored one and continue it, in one transaction.

        Failed blocks are forgotten, and so are the rows of the schemes in `redo`.
        """
        forgotten = [(scheme,) for scheme in redo]

        def write(database: sqlite3.Connection) -> None:
            statements = ["BEGIN IMMEDIATE", *_SCHEMA, "DELETE FROM run"]
            if retry:
                statements.append("DELETE FROM failures")
            for statement in statements:
                database.execute(statement)
            present = {name for _, name, *_ in database.execute("PRAGMA table_info(blocks)")}
            columns = [*COLUMNS.values(), *(one.column for one in plan.own_columns)]
            for name, column in zip(plan.stored_names.values(), columns, strict=True):
                kind, absent = "INTEGER" if column.whole else "REAL", "NULL" if column.absent is None else column.absent
                if name not in present:
                    database.execute(f"ALTER TABLE blocks ADD COLUMN {name} {kind} DEFAULT {absent}")
            database.executemany("DELETE FROM blocks WHERE scheme = ?", forgotten)
            database.execute("INSERT INTO run VALUES (?)", [plan.to_json()])

        self._transact(write)
        self.plan = plan

    def add(
        self,
        rows: list[Row] | SharedRows,
        failures: list[Failure],
        warnings: dict[str, str] | None = None,
        kernel: str = "",
        notes: Set[str] = frozenset(),
    ) -> None:
        """Store all of these or none, with their workers' warnings, kernel and notes. On return they are on disk."""
        assert self.plan is not None
        names = ["point", "scheme", "block", *self.plan.stored_names.values()]
        plan = self._made_with(kernel) if kernel else self.plan
        if warnings:
            plan = replace(plan, worker_warnings=plan.worker_warnings | warnings)
        if not notes <= set(plan.worker_notes):
            plan = replace(plan, worker_notes=sorted({*plan.worker_notes, *notes}))

        def write(database: sqlite3.Connection) -> None:
            database.executemany(f"INSERT INTO blocks ({', '.join(names)}) VALUES (:{', :'.join(names)})", rows)
            database.executemany("INSERT INTO failures VALUES (?, ?, ?, ?)", failures)
            if plan is not self.plan:
                database.execute("UPDATE run SET plan = ?", [plan.to_json()])

        self._transact(write)
        self.plan = plan

    def _made_with(self, kernel: str) -> RunPlan:
        """The plan, in which the rows that come next were made with this kernel."""
        assert self.plan is not None
        planned = self.plan.origins
        if all(origins[-1]["kernel"] == kernel for origins in planned.values()):
            return self.plan
        made = self.origins()
        origins = {label: continued(made[label], planned[label][-1] | {"kernel": kernel}) for label in planned}
        return replace(self.plan, origins=origins)

    def _transact(self, write: Callable[[sqlite3.Connection], None]) -> None:
        try:
            with self._database:
                write(self._database)
        except sqlite3.OperationalError as error:
            if not is_busy(error) or self._path is None or self.in_spare:
                raise
            self._database.rollback()
            with replacing(self._path.with_name(SPARE_NAME)) as temporary:
                temporary.unlink(missing_ok=True)
                with closing(sqlite3.connect(temporary)) as spare:
                    _copy(self._database, spare)
            self._reopen(in_spare=True)
            self._transact(write)

    def leave_spare(self) -> None:
        """Go back to the usual file, unless it is still being read."""
        if self._path is None or not self.in_spare:
            return
        with closing(sqlite3.connect(self._path, timeout=_READER_SECONDS)) as usual:
            try:
                _copy(self._database, usual)
            except sqlite3.OperationalError as error:
                if is_busy(error):
                    return
                raise
        self._database.close()
        with suppress(PermissionError):
            self._path.with_name(SPARE_NAME).unlink()
        self._reopen(self._path.with_name(SPARE_NAME).exists())

    def _reopen(self, in_spare: bool) -> None:
        self._database.close()
        self.in_spare = in_spare
        self._database = self._connect()

    def count(self, point: int | None = None) -> int:
        """The rows of one sweep point, or of all."""
        where = "" if point is None else f"WHERE point = {point}"
        return int(self._one(f"SELECT count(*) FROM blocks {where}"))

    def origins(self) -> dict[str, list[dict[str, Any]]]:
        """What made the stored rows of each label, each with its number of `rows`."""
        if self.plan is None:
            return {}
        counts = dict(self._database.execute("SELECT scheme, count(*) FROM blocks GROUP BY scheme"))
        origins = self.plan.origins
        return {label: with_rows(origins.get(label), counts.get(k, 0)) for k, label in enumerate(self.plan.labels)}

    def blocks_begun(self) -> int:
        return int(self._one("SELECT coalesce(max(block) + 1, 0) FROM blocks"))

    def finished(self, point: int, scheme: int, episodes: Collection[int], episode_blocks: int) -> set[int]:
        """Those of these episodes that have their rows."""
        firsts = [episode * episode_blocks for episode in episodes]
        marks = ", ".join("?" * len(firsts))
        query = f"SELECT block FROM blocks WHERE point = ? AND scheme = ? AND block IN ({marks})"
        found = self._database.execute(query, (point, scheme, *firsts))
        return {block // episode_blocks for (block,) in found}

    def episode_rates(self, point: int, scheme: int, episode_blocks: int) -> dict[int, float]:
        """The mean effective rate of each episode that has been tried; NaN for one that failed."""
        query = (
            "SELECT block / :length, avg(effective_rate) FROM blocks WHERE point = :point AND scheme = :scheme "
            "GROUP BY 1 UNION ALL "
            "SELECT block / :length, NULL FROM failures WHERE point = :point AND scheme = :scheme"
        )
        found = self._database.execute(query, {"point": point, "scheme": scheme, "length": episode_blocks})
        return {episode: np.nan if rate is None else rate for episode, rate in found}

    def rows(self, columns: Iterable[str]) -> Iterator[Row]:
        """Every row with these columns, in the order of point, scheme and block."""
        names = ["point", "scheme", "block", *columns]
        found = self._database.execute(f"SELECT {', '.join(names)} FROM blocks ORDER BY 1, 2, 3")
        return (dict(zip(names, values, strict=True)) for values in found)

    def column(self, metric: str, point: int, scheme: int, blocks: int) -> Real:
        """One value for each block; NaN where it is empty or not stored."""
        query = f"SELECT block, {metric} FROM blocks WHERE point = ? AND scheme = ? AND {metric} IS NOT NULL"
        found = np.fromiter(self._database.execute(query, (point, scheme)), [("block", int), ("value", float)])
        values = np.full(blocks, np.nan)
        values[found["block"]] = found["value"]
        return values

    def failures(self) -> Iterator[Failure]:
        return map(Failure._make, self._database.execute("SELECT * FROM failures ORDER BY 1, 2, 3"))

    def __getstate__(self) -> tuple[RunPlan | None, list[Row], list[Failure]]:
        return self.plan, list(self.rows(self.plan.stored_names.values() if self.plan else ())), list(self.failures())

    def __setstate__(self, state: tuple[RunPlan, list[Row], list[Failure]]) -> None:
        Store.__init__(self)
        plan, rows, failures = state
        self.begin(plan)
        self.add(rows, failures)

    def close(self) -> None:
        self._database.close()

    def __del__(self) -> None:
        if hasattr(self, "_database"):
            self.close()


def _copy(source: sqlite3.Connection, target: sqlite3.Connection) -> None:
    def give_up_when_busy(status: int, remaining: int, total: int) -> None:
        """Python would try again for ever."""
        if status == sqlite3.SQLITE_BUSY:
            error = sqlite3.OperationalError("database is locked")
            error.sqlite_errorcode = status
            raise error

    source.backup(target, progress=give_up_when_busy)


def _unreadable(path: Path | None, error: Exception) -> InputError:
    return InputError(Problem(f"cannot read the results ({error}): restore the file or use another folder", str(path)))

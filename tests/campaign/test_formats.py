"""The results of earlier releases. The folders format_N are never regenerated."""

import contextlib
import json
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import testbed
from testbed.campaign.store.migration import FORMAT_VERSION
from tests.support import read_csv

FIXTURES = sorted(Path(__file__).parent.glob("format_*"))
RESUME = ["run", "old/scenario.yaml", "--out", "old", "--resume", "--workers", 1]


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def cut_to(rows, earlier):
    return [{key: row[key] for key in earlier[0]} for row in rows]


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.name)
def test_a_stored_run_opens_whole_unchanged_and_goes_on(cli, fixture):
    shutil.copytree(fixture, "old")
    results, kept = testbed.open_results("old"), read_csv(fixture / "blocks.csv")
    assert results.complete and len(kept) >= 18
    for row, expected in zip(cut_to(results.rows(), kept), read_csv(fixture / "blocks.csv"), strict=True):
        assert row.pop("scheme") == expected.pop("scheme")
        assert row == {key: float(text) if text else None for key, text in expected.items()}
    assert cli("plot", "old", "--out", "figures").status == 0 and contents("old") == contents(fixture)
    assert cli(*RESUME, "--set", f"blocks={2 * results.blocks}").status == 0
    assert cut_to((row for row in read_csv("old/blocks.csv") if int(row["block"]) < results.blocks), kept) == kept
    assert json.loads(Path("old/manifest.json").read_text())["format_version"] == FORMAT_VERSION


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.name)
def test_a_stored_run_is_what_its_scenario_gives_today(fixture):
    kept = read_csv(fixture / "blocks.csv")
    stored, again = testbed.open_results(fixture), testbed.run(fixture / "scenario.yaml")
    for old, new in zip(cut_to(stored.rows(), kept), cut_to(again.rows(), kept), strict=True):
        label = old.pop("scheme")
        assert new.pop("scheme") == label
        if (fixture.name, label, old["block"] % 2) == ("format_2", "serom-2", 1):
            # These precoders came from a raw period, which is a wrong result that has been corrected.
            assert new["pilot_slots"] == old["pilot_slots"] and new["streams"] <= old["streams"]
            continue
        assert {key: pytest.approx(value) if value else value for key, value in old.items()} == new


@pytest.fixture
def older(cli):
    """Format 1, as if it had come before three keys and two columns."""
    shutil.copytree(FIXTURES[0], "old")
    with contextlib.closing(sqlite3.connect("old/results.sqlite")) as database, database:
        plan = json.loads(database.execute("SELECT plan FROM run").fetchone()[0])
        scenario = plan["scenario"]
        del scenario["frame"]["turnaround_slots"], scenario["feedback"], scenario["schemes"][1]["pseudo_inverse"]
        database.execute("UPDATE run SET plan = ?", [json.dumps(plan)])
        database.execute("ALTER TABLE blocks DROP COLUMN guard_slots")
        database.execute("ALTER TABLE blocks DROP COLUMN nmse_db")
    return contents("old")


def test_a_key_that_it_lacks_is_the_default_and_a_column_is_empty_or_0_slots(cli, older):
    results, where = testbed.open_results("old"), {"frame.coherence_slots": 150}
    assert results.scenario["frame"]["turnaround_slots"] == 0
    assert list(results.values("guard_slots", "spac", where)) == [0, 0, 0]
    assert np.isnan(results.values("nmse_db", "spac", where)).all() and contents("old") == older

    assert cli(*RESUME, "--set", "blocks=4").status == 0
    resumed = testbed.open_results("old")
    assert list(np.isnan(resumed.values("nmse_db", "spac", where))) == [True, True, True, False]
    assert list(resumed.values("guard_slots", "spac", where)) == [0, 0, 0, 0]


@pytest.mark.parametrize(
    "change", ["frame.turnaround_slots=1", "feedback.mode=analog", "schemes.1.pseudo_inverse=true"]
)
def test_a_key_that_it_lacks_cannot_be_resumed_at_another_value(cli, older, change):
    done = cli(*RESUME, "--set", change)
    assert done.status == 2 and change.partition("=")[0] in done.err
    assert contents("old")["results.sqlite"] == older["results.sqlite"]


def test_a_migration_that_fails_changes_nothing(cli, older, monkeypatch):
    def full(self):
        raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr("testbed.campaign.plan.RunPlan.to_json", full)
    assert cli(*RESUME).status == 3 and contents("old")["results.sqlite"] == older["results.sqlite"]


KILLED_WHILE_WRITING = """
import os, sqlite3
database = sqlite3.connect("old/results.sqlite")
database.execute("PRAGMA cache_size = 1")
database.execute("DELETE FROM blocks")
database.execute("INSERT INTO run VALUES (zeroblob(1000000))")
os._exit(1)
"""


def test_reading_a_killed_run_sees_the_last_transaction_and_leaves_its_journal(cli, older):
    subprocess.run([sys.executable, "-c", KILLED_WHILE_WRITING], check=False)
    left = contents("old")
    assert "results.sqlite-journal" in left
    assert testbed.open_results("old").complete and contents("old") == left

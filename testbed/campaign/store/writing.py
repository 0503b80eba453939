"""The files of a run's folder that are made from its store. Each is replaced in one step."""

import csv
import json
import platform
import re
import time
from collections.abc import Iterable
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from testbed.base.atomic import replacing, write_text
from testbed.base.version import VERSION
from testbed.campaign.results import Results
from testbed.campaign.store.folder import BLOCKS_NAME, SUMMARY_NAME
from testbed.campaign.store.migration import FORMAT_VERSION, MANIFEST_NAME, SCENARIO_NAME
from testbed.scenario.point import value_text
from testbed.scenario.scenario import Scenario

_PACKAGES = ("numpy", "scipy", "simpy", "pydantic", "numba")


def write_description(folder: Path, scenario: Scenario, results: Results) -> None:
    """What is about to run, so that a folder describes itself however the run ends."""
    write_text(folder / SCENARIO_NAME, scenario.to_yaml())
    _write_manifest(folder, results, "unfinished")


def earlier_release(folder: Path) -> str | None:
    """The release that last wrote the folder's manifest, if that can be read."""
    try:
        return str(json.loads((folder / MANIFEST_NAME).read_bytes())["versions"]["irs-testbed"])
    except (OSError, ValueError, LookupError, TypeError):
        return None


def write_tables(folder: Path, results: Results) -> None:
    swept = list(results.points[0])
    _write_csv(folder / BLOCKS_NAME, [*swept, "scheme", "block", *results.columns], swept, results.rows())
    summary = results.summary()
    _write_csv(folder / SUMMARY_NAME, list(summary[0]), swept, summary)
    _write_manifest(folder, results, "complete" if results.complete else "failed")


def _write_manifest(folder: Path, results: Results, status: str) -> None:
    manifest = {
        "format_version": FORMAT_VERSION,
        "name": results.scenario["name"],
        "status": status,
        "written": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
        "blocks": results.blocks,
        "versions": {"irs-testbed": VERSION, "python": platform.python_version()}
        | {package: _version(package) for package in _PACKAGES},
        "origins": results.origins,
        "warnings": results.warnings,
        "notes": [*results.plan.notes, *results.plan.worker_notes],
    }
    write_text(folder / MANIFEST_NAME, json.dumps(manifest, indent=2) + "\n")


@cache
def _version(package: str) -> str | None:
    """Looking through the installed packages takes as long as several small blocks."""
    try:
        return version(package)
    except PackageNotFoundError:
        return None


def _write_csv(path: Path, header: list[str], swept: list[str], rows: Iterable[dict[str, Any]]) -> None:
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, header))
        for row in rows:
            cells = row | {key: _cell(row[key]) for key in (*swept, "scheme")}
            writer.writerow([cells[name] for name in header])


def _cell(value: Any) -> str:
    """An apostrophe keeps a spreadsheet from running a formula. It may start a cell at a semicolon too."""
    return re.sub(r"(^|;)(?=[\s\"]*[=+@-])", r"\1'", value) if isinstance(value, str) else value_text(value)

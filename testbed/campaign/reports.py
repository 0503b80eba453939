"""Saying which blocks failed, and how to see each failure again."""

import itertools
import json
from collections.abc import Sequence

from testbed.base.shell import command_line
from testbed.campaign.results import Results
from testbed.campaign.store.folder import SCENARIO_NAME
from testbed.scenario.point import point_text

_MOST_REPORTED = 10


def failure_report(
    results: Results, plugins: Sequence[str] = (), program: Sequence[str] = ("irs-testbed",)
) -> list[str]:
    """An entry for each scheme and sweep point that has failures, with a command that replays the first."""
    entries: list[str] = []
    unreported = 0
    for (where, scheme), group in itertools.groupby(results.failures(), lambda row: (row["where"], row["scheme"])):
        first, *rest = group
        others = len(rest)
        if len(entries) == _MOST_REPORTED:
            unreported += 1 + others
            continue
        place = f"block {first['block']}" + (f" at {point_text(where)}" if where else "")
        entry = f"{scheme} failed in {place}{f', and in {others} more' if others else ''}: {first['message']}"
        if results.folder:
            words = [*program, "timeline", str(results.folder / SCENARIO_NAME)]
            words += [f"--scheme={scheme}"] if scheme.startswith("-") else ["--scheme", scheme]
            words += ["--block", str(first["block"])]
            words += [word for key, value in where.items() for word in ("--set", f"{key}={json.dumps(value)}")]
            words += [word for plugin in plugins for word in ("--plugin", plugin)]
            entry += f"\n  replay it with: {command_line(words)}"
        entries.append(entry)
    return entries + ([f"{unreported} more blocks failed"] if unreported else [])

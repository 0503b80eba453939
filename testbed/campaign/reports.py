"""Saying which rows are missing: who was left out, which blocks failed, and how to see each failure again."""

import itertools
import json
from collections.abc import Sequence

from testbed.base.shell import command_line
from testbed.campaign.results import Results
from testbed.campaign.store.folder import SCENARIO_NAME
from testbed.scenario.point import point_text

_MOST_REPORTED = 10


def left_out_lines(results: Results) -> list[str]:
    """A sentence for each reason and set of sweep points at which schemes were left out."""
    places: dict[tuple[str, str], list[str]] = {}
    for point, where in enumerate(results.points):
        for label, reason in results.plan.refusals_at(point).items():
            places.setdefault((label, reason), []).append(point_text(results.as_typed(where)))
    labels: dict[tuple[str, str], list[str]] = {}
    for (label, reason), named in places.items():
        more = f"; and {len(named) - _MOST_REPORTED} more" if len(named) > _MOST_REPORTED else ""
        place = f" at {'; '.join(named[:_MOST_REPORTED])}{more}" if len(named) < len(results.points) else ""
        labels.setdefault((place, reason), []).append(label)
    return [f"Left out{place}: {', '.join(own)}. The reason: {reason}." for (place, reason), own in labels.items()]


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
        place = f"block {first['block']}" + (f" at {point_text(results.as_typed(where))}" if where else "")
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

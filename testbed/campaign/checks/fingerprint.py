"""Pinning a scenario's timing: the integers and names of every trace, in a file beside the scenario."""

import hashlib
import itertools
import json
from pathlib import Path

from testbed.base.atomic import write_text
from testbed.base.errors import InputError, Problem
from testbed.base.text import read_text
from testbed.campaign.checks.expectations import Verdict
from testbed.emulator.records.trace import Record
from testbed.scenario.point import point_text
from testbed.scenario.scenario import Scenario

_FORMAT_VERSION = 1
_MAX_BYTES = 1 << 28
_UPDATE = "run check with --update"

Events = list[str]
Timings = dict[str, list[Events]]
"""For each scheme at each sweep point, the events of each block."""


def verify_fingerprint(scenario: Scenario, update: bool) -> list[Verdict]:
    """A verdict for each scheme and sweep point. With `update`, the file is first made to agree."""
    assert scenario.source is not None
    path = scenario.source.with_suffix(".fingerprint")
    pinned = None if update else _read(path)
    observed = _timings(scenario)
    if pinned is None:
        _write(path, observed)
        return [Verdict("fingerprint", "updated", f"{path.name} written", True)]
    return [_compare(run, pinned.get(run, []), observed.get(run, [])) for run in pinned | observed]


def _timings(scenario: Scenario) -> Timings:
    timings: Timings = {}
    distinct: dict[str, Events] = {}
    for point in scenario.points:
        for entry in point.entries:
            run = entry.label + (f" ({point_text(point.values)})" if point.values else "")
            episodes = range(scenario.settings.blocks // point.settings.episode_blocks)
            traces = (_events(result.trace) for number in episodes for result in point.episode(entry, number))
            timings[run] = [distinct.setdefault(_digest(events), events) for events in traces]
    return timings


def _events(trace: list[Record]) -> Events:
    """Within a slot the events are sorted, so that only timing is pinned and not the order of the processes."""
    lines = []
    for slot, node, event, slots, details in trace:
        words = [
            f"slot {slot}: {node} {event}",
            f"slots={slots}",
            *(f"{key}={details[key]}" for key in sorted(details)),
        ]
        lines.append((slot, " ".join(words)))
    return [line for _, line in sorted(lines)]


def _digest(events: Events) -> str:
    return hashlib.sha256("\n".join(events).encode()).hexdigest()[:12]


def _compare(run: str, pinned: list[Events], observed: list[Events]) -> Verdict:
    subject = f"{run} fingerprint"
    for block, (old, new) in enumerate(zip(pinned, observed, strict=False)):
        for expected, found in itertools.zip_longest(old, new, fillvalue="no more events"):
            if expected != found:
                return Verdict(
                    f"{subject}, first difference in block {block}", expected, found, False, pins_timing=True
                )
    if len(pinned) != len(observed):
        return Verdict(subject, f"{len(pinned)} blocks", f"{len(observed)} blocks", False, pins_timing=True)
    digest = _digest([_digest(events) for events in observed])
    return Verdict(subject, digest, digest, True)


def _write(path: Path, timings: Timings) -> None:
    content = {
        "format_version": _FORMAT_VERSION,
        "runs": {run: [_digest(events) for events in blocks] for run, blocks in timings.items()},
        "traces": {_digest(events): events for blocks in timings.values() for events in blocks},
    }
    try:
        write_text(path, json.dumps(content, indent=1) + "\n")
    except OSError as error:
        raise InputError(Problem(f"cannot write the fingerprint ({error.strerror})", str(path))) from error


def _read(path: Path) -> Timings:
    if not path.exists():
        raise InputError(Problem(f"the scenario's fingerprint has not been recorded: {_UPDATE}", str(path)))
    try:
        content = json.loads(read_text(path, _MAX_BYTES))
        if content["format_version"] > _FORMAT_VERSION:
            raise InputError(Problem("this fingerprint has a newer format: upgrade irs-testbed", str(path)))
        traces = {digest: [str(event) for event in events] for digest, events in content["traces"].items()}
        return {run: [traces[digest] for digest in blocks] for run, blocks in content["runs"].items()}
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(Problem(f"the fingerprint is damaged: restore it, or {_UPDATE}", str(path))) from error

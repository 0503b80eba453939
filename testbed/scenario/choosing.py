"""Picking one scheme and one block of a sweep point, as a caller in Python names them."""

from dataclasses import replace
from numbers import Integral
from typing import Any

from testbed.base.errors import InputError
from testbed.base.names import matching, spelling, unknown_label
from testbed.scenario.load import load_scenario
from testbed.scenario.point import Point
from testbed.scenario.scenario import Scenario
from testbed.scenario.settings.data import to_data
from testbed.scenario.settings.document import SchemeEntry
from testbed.scenario.sweep.kept_schemes import listed_label
from testbed.schemes.base import Scheme

_OF_THE_WHOLE_RUN = ("sweep", "cases", "case", "expect", "plot", "plugin_schemes", "skip_refusals")


def only_point(scenario: Scenario, purpose: str) -> Point:
    """That of a scenario with no sweep."""
    first, *others = scenario.points
    if others:
        key = next(key for key, value in first.values.items() if any(one.values[key] != value for one in others))
        raise InputError(f"the scenario sweeps {key}, and {purpose} has one value of it: add --set {key}=VALUE")
    return first


def listed_entry(scenario: Scenario, point: Point, scheme: Any) -> SchemeEntry | None:
    """The entry with this label, or for None the only one. None is returned for a scheme that is not listed."""
    entries = {entry.label: entry for entry in point.settings.schemes}
    if scheme is None:
        if len(entries) > 1:
            raise InputError(f"the scenario has {len(entries)} schemes: name one of {', '.join(entries)}")
        return point.settings.schemes[0]
    if isinstance(scheme, type):
        entry = entries.get(getattr(scheme, "name", ""))
        return entry if entry and type(entry.scheme) is scheme else None
    if not isinstance(scheme, str):
        return None
    if label := listed_label(scheme, list(entries), scenario.catalogue):
        return entries[label]
    names = [name for member in scenario.catalogue[Scheme] for name in (member.name, *member.other_names)]
    if not matching(scheme, names, spelling):
        raise InputError(unknown_label(scheme, dict.fromkeys([*entries, *names])))
    return None


def chosen_entry(scenario: Scenario, point: Point, scheme: Any) -> tuple[Scenario, Point, SchemeEntry]:
    """The listed entry, or else the point as a scenario of its own with that scheme alone."""
    if entry := listed_entry(scenario, point, scheme):
        return scenario, point, entry
    alone = with_only(scenario, point, scheme)
    return alone, replace(alone.points[0], values=point.values), alone.points[0].settings.schemes[0]


def with_only(scenario: Scenario, point: Point, scheme: Any) -> Scenario:
    """The point as a scenario of its own with this one entry in `schemes`, checked as any other is."""
    data = {key: value for key, value in to_data(point.settings).items() if key not in _OF_THE_WHOLE_RUN}
    if point.settings.tx_snr_db is not None:
        del data["noise_dbm"]
    return load_scenario(data | {"schemes": [scheme], "partial": True}, (), scenario.catalogue)


def checked_block(point: Point, block: Any) -> int:
    """A drawn channel has blocks beyond the scenario's `blocks`. An imported one has those of its whole episodes."""
    if not isinstance(block, Integral) or isinstance(block, bool) or not 0 <= int(block) < 10**10:
        raise InputError(f"block must be a whole number from 0, of at most 10 digits, not {block!r:.80}")
    count, length = point.channel.realisations, point.settings.episode_blocks
    if count is not None and int(block) >= (usable := count - count % length):
        raise InputError(f"the channel has {count} realisations: give a block from 0 to {usable - 1}, not {block}")
    return int(block)

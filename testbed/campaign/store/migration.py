"""Runs of earlier formats, brought up to this one, so that they go on under the rules that they began with.

Format 3 changed the defaults of some keys, and asks for others that had one. An earlier run may lack such a key, in
its plan and in its scenario.yaml alike, and is given the value that held then. Any other key that it lacks still has
the default of its day.
"""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from testbed.scenario.parse.python_tree import PythonTrees
from testbed.scenario.parse.tree import Node

FORMAT_VERSION = 3
SCENARIO_NAME = "scenario.yaml"
MANIFEST_NAME = "manifest.json"

_FILES_LINKS = ("ub", "ib", "ui", "cascade")

Data = dict[str, Any]


def migrated_plan(stored: Data, version: int) -> Data:
    """A stored plan in this format. Its points keep the values by which its rows are known."""
    if version == FORMAT_VERSION:
        return stored
    side_information = stored.get("side_information", stored.get("handed"))
    scenario = _with_former_defaults(stored["scenario"], stored.get("origins", {}))
    return stored | {"side_information": side_information, "scenario": scenario}


def migrated_scenario(tree: Node, file: Path) -> Node:
    """The tree of a scenario file. If it is the scenario.yaml of an earlier format's run, it is migrated."""
    try:
        manifest = json.loads(file.with_name(MANIFEST_NAME).read_bytes())
        if file.name != SCENARIO_NAME or manifest["format_version"] >= FORMAT_VERSION:
            return tree
        saved = tree.untyped()
        migrated = _with_former_defaults(saved, manifest.get("origins", {}))
        return _grafted(tree, saved, _with_former_points(migrated))
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        # It is no run's folder, or the file has been edited into mistakes that loading will name.
        return tree


def _with_former_defaults(scenario: Data, origins: Data) -> Data:
    """The scenario with the former defaults in its own sections, and in those that its sweep and cases replace."""
    sweep, cases = scenario.get("sweep", {}), scenario.get("cases", {})
    varied = [*sweep, *(key for case in cases.values() for key in case)]
    former = _FormerDefaults(_any_within(sweep, "frame.tdd."), varied)
    migrated = former.of_keys({"receiver": None} | scenario)
    migrated["schemes"] = [_of_scheme(entry, origins) for entry in scenario["schemes"]]
    if sweep:
        migrated["sweep"] = {key: [former.of_key(key, one) for one in values] for key, values in sweep.items()}
    if cases:
        migrated["cases"] = {name: former.of_case(case) for name, case in cases.items()}
    return migrated


def _with_former_points(data: Any) -> Any:
    """Expectations and figures name a sweep point by its values, so each `where` follows the sweep."""
    if isinstance(data, list):
        return [_with_former_points(item) for item in data]
    if not isinstance(data, dict):
        return data
    inner = {key: _with_former_points(data[key]) for key in data.keys() & {"expect", "plot", "figures"}}
    return data | inner | ({"where": _FormerDefaults().of_keys(data["where"])} if data.get("where") else {})


class _FormerDefaults(NamedTuple):
    """Writes them into the value of a dotted key."""

    always_tdd: bool = False
    """Whether a swept key brings in a TDD pattern wherever there is none."""
    varied: Sequence[str] = ()
    """The keys of the sweep and the cases."""

    def of_case(self, case: Data) -> Data:
        return self.of_keys(case) | ({"frame.tdd.start_slot": 0} if _any_within(case, "frame.tdd.") else {})

    def of_keys(self, values: Data) -> Data:
        return {key: self.of_key(key, value) for key, value in values.items()}

    def of_key(self, key: str, value: Any) -> Any:
        section = value or {}
        match key, value:
            case "frame", dict() | None if self.always_tdd or section.get("tdd") is not None:
                return section | {"tdd": self.of_key("frame.tdd", section.get("tdd"))}
            case "frame.tdd", str():
                return {"pattern": value, "start_slot": 0}
            case "frame.tdd", dict() | None if self.always_tdd or value is not None:
                return {"start_slot": 0} | section
            case "receiver", dict() | None:
                return {"mode": "ideal"} | section
            case "design", dict() | None if not value:
                return "closed_form"
            case "channel", {"model": "rays"}:
                return {"carrier_ghz": 3.5} | section
            case "channel", {"model": "file"}:
                return self._of_matrix_file(section)
            case "channel.axes", dict() | None:
                return section | {link: section.get(link) or [] for link in _FILES_LINKS}
        return value

    def _of_matrix_file(self, channel: Data) -> Data:
        """Links in mixed directions were conjugated, and a link with no axes was read by its shape."""
        if isinstance(channel.get("direction"), dict) or _any_within(self.varied, "channel.direction"):
            channel = channel | {"reverse": channel.get("reverse") or "conjugate"}
        axes = channel.get("axes") or {}
        if any(axes.values()) or _any_within(self.varied, "channel.axes"):
            channel = channel | {"axes": self.of_key("channel.axes", axes)}
        return channel


def _of_scheme(entry: Any, origins: Data) -> Any:
    if entry["name"] != "no_irs":
        return entry
    is_plugin = any("no_irs" in (origin["plugins"] or ()) for origin in origins.get(entry["label"], ()))
    return entry if is_plugin else {"sounding": "once"} | entry


def _any_within(keys: Iterable[str], section: str) -> bool:
    return any(key.startswith(section) for key in keys)


def _grafted(node: Node, old: Any, new: Any) -> Node:
    """The tree of `old` with the values of `new`. What is unchanged keeps its line of the file."""
    if old == new:
        return node
    if isinstance(old, list) and isinstance(new, list):
        return node.holding(list(map(_grafted, node.items, old, new)))
    if isinstance(old, dict) and isinstance(new, dict):
        absent = node.holding(None)
        return node.holding({key: _grafted(node.entries.get(key, absent), old.get(key), new[key]) for key in new})
    return PythonTrees().tree(new, node.place)

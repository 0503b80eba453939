"""A checked scenario written out again, as plain data and as YAML."""

import sys
from collections.abc import Sequence
from typing import Any

import yaml

from testbed.base.text import parse_number
from testbed.files.python_array import PythonArray
from testbed.scenario.convert.draft import Draft, leaves_design_open, leaves_receiver_open
from testbed.scenario.convert.durations import sweeps_slot_length, with_times
from testbed.scenario.parse.shorthand import LISTS, listed_entries
from testbed.scenario.parse.tree import Node, overlap
from testbed.scenario.settings.data import to_data
from testbed.scenario.settings.document import Document
from testbed.scenario.sweep.editing import node_at
from testbed.scenario.sweep.swept_keys import SELECTORS, as_written


def resolved(settings: Document, tree: Node, points: Sequence[Draft]) -> dict[str, Any]:
    """Every key with its value. A section whose method or model varies keeps only the keys that were written.

    A default that is written down would outlive a change of method or model, or hide an inherited value. The
    receiver and the designer follow other keys by default, and stay null unless all `points` agree on them.
    """
    data, swept = to_data(settings), [*settings.sweep, *(key for case in settings.cases.values() for key in case)]
    if not settings.partial:
        del data["partial"]
    if (settings.tx_snr_db is not None or "tx_snr_db" in swept) and "noise_dbm" not in tree.entries:
        del data["noise_dbm"]
    if any(overlap(key, "ofdm.spacing_khz") for key in swept) and node_at(tree, ("frame", "slot_us")) is None:
        del data["frame"]["slot_us"]
    if node_at(tree, ("irs", "phase_bits")) is None and not (points and _keeps_states(swept)):
        del data["irs"]["phase_bits"]
    for section in ("channel", "design"):
        if f"{section}.{getattr(settings, section).selector_key}" in swept:
            data[section] = _written_keys(data[section], node_at(tree, (section,)), section)
    if leaves_receiver_open(tree) and not (points and _receiver_holds_throughout(settings, tree, points)):
        data["receiver"]["mode"] = None
    if leaves_design_open(tree) and not (points and _design_holds_throughout(settings, points)):
        data["design"] = None
    for index, entry in enumerate(data["schemes"]):
        selectors = {f"schemes.{name}.design.method" for name in (entry["label"], index, "*")}
        if "design" in entry and any(overlap(key, "design") or key in selectors for key in swept):
            entry["design"] = _written_keys(entry["design"], node_at(tree, ("schemes", str(index), "design")))
    return with_times(data, tree.without(["sweep", "cases", "expect"])) if sweeps_slot_length(swept) else data


def only_written(data: dict[str, Any], tree: Node) -> dict[str, Any]:
    """Resolved data cut down to the keys of its tree. The sections that refer to other keys stay whole."""
    whole = ("sweep", "cases", "expect", "plot", "partial")
    lists = {key: node.holding(listed_entries(node)) for key, node in tree.entries.items() if key in LISTS}
    written, selectors = tree.holding(tree.entries | lists).without(whole), (*SELECTORS, "name", "driver")
    cut = {key: as_written(data[key], node, key, selectors) for key, node in written.entries.items() if key in data}
    kept = {key: data[key] for key in whole if key in data and (key in tree.entries or key == "partial")}
    return with_times(cut, written) | kept


def _keeps_states(swept: Sequence[str]) -> bool:
    """Whether no other table of states takes the place of the scenario's."""
    return not any(key.startswith("irs.states") for key in swept)


def _receiver_holds_throughout(settings: Document, tree: Node, points: Sequence[Draft]) -> bool:
    """Whether each point that leaves the receiver's mode open has the scenario's receiver, and comes to its mode."""
    return all(
        one.tree.entries.get("receiver") is tree.entries.get("receiver")
        and one.settings.receiver.mode == settings.receiver.mode
        for one in points
        if leaves_receiver_open(one.tree)
    )


def _design_holds_throughout(settings: Document, points: Sequence[Draft]) -> bool:
    """The same for the default designer. An option with no method is the closed form's, unless another is written."""
    concerned = (one for one in points if leaves_design_open(one.tree) or settings.needs_gradient)
    return all(one.settings.design == settings.design for one in concerned)


def _written_keys(section: dict[str, Any], node: Node | None, key: str = "") -> dict[str, Any]:
    if node is None:
        return {}
    written = as_written(section, node, key)
    if isinstance(written, str):
        return {next(iter(section)): written}
    return written | {name: to_data(child.untyped()) for name, child in node.entries.items() if name not in written}


class _Writer(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _text(writer: _Writer, text: str) -> yaml.Node:
    """Quote whatever the reader would otherwise repair, or take for a number."""
    try:
        parse_number(text)
    except ValueError:
        bare = text.isascii() and text.isprintable() and not {"]", "("} & set(text)
    else:
        bare = False
    return writer.represent_scalar("tag:yaml.org,2002:str", text, style=None if bare else '"')


def _list(writer: _Writer, items: list[Any]) -> yaml.Node:
    inline = not any(isinstance(item, dict) for item in items)
    return writer.represent_sequence("tag:yaml.org,2002:seq", items, flow_style=inline)


_Writer.add_representer(str, _text)
_Writer.add_representer(PythonArray, lambda writer, array: _text(writer, str(array)))
_Writer.add_representer(list, _list)


def as_yaml(data: Any) -> str:
    return yaml.dump(data, Dumper=_Writer, sort_keys=False, allow_unicode=True, width=sys.maxsize)

"""`--set KEY=VALUE`, and its counterpart in Python."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from testbed.base import limits
from testbed.base.errors import InputError, Problem
from testbed.base.text import excerpt, normalise
from testbed.scenario.catalogue import Catalogue
from testbed.scenario.parse.python_tree import PythonTrees
from testbed.scenario.parse.tree import INVALID, OVERRIDE, Node, Place, key_text
from testbed.scenario.parse.yaml_tree import parse_yaml
from testbed.scenario.sweep.cases import with_new_list_in_cases, with_override_in_cases
from testbed.scenario.sweep.editing import Address, address, assigned, flattened, found_address, names_a_label
from testbed.scenario.sweep.kept_schemes import with_kept_entries, with_labels_for_positions

Overrides = Sequence[str] | Mapping[str, Any]

_PLACE = Place(OVERRIDE)


class Overridden(NamedTuple):
    """The tree after its overrides, and whether they may have left out what its events and expectations name."""

    tree: Node
    blocks_changed: bool
    rows_changed: bool


def read_overrides(overrides: Overrides, python: PythonTrees, problems: list[Problem]) -> list[tuple[str, Node]]:
    if isinstance(overrides, Mapping):
        return [(key_text(str(key)), python.tree(value, _PLACE)) for key, value in overrides.items()]
    pairs = []
    for typed in [overrides] if isinstance(overrides, str) else overrides:
        key, *value = re.split("[=\uff1d]", str(typed), maxsplit=1)
        key = key_text(key)
        if not key or not value:
            problems.append(
                _PLACE.problem(None, f"{excerpt(str(typed))} is not KEY=VALUE: write as in bs.power_dbm=20")
            )
            continue
        try:
            pairs.append((key, typed_value(key, value[0].strip(), problems)))
        except InputError as error:
            problems += error.problems
            pairs.append((key, Node(INVALID, _PLACE)))
    return pairs


def typed_value(key: str, typed: str, problems: list[Problem]) -> Node:
    """Only brackets and quotes make a value YAML, so that a path or a name may hold `#` and `:`."""
    if len(typed) > limits.SCENARIO_BYTES:
        raise InputError(
            _PLACE.problem(key, f"the value passes the limit of {limits.SCENARIO_BYTES:,} bytes: shorten it")
        )
    if not typed and key != "description":
        raise InputError(_PLACE.problem(key, "the value is empty: write one after =, or null"))
    if typed.startswith('"'):
        with suppress(ValueError):
            return Node(json.loads(typed), _PLACE, quoted=True)
    if normalise(typed).startswith(("[", "{", '"', "'", "!!")):
        return parse_yaml(typed, _PLACE, problems, key)
    return Node(typed, _PLACE)


def apply_overrides(
    tree: Node, overrides: list[tuple[str, Node]], catalogue: Catalogue, problems: list[Problem]
) -> Overridden:
    blocks_changed = rows_changed = False
    for key, value in overrides:
        before = tree
        try:
            if key.startswith("sweep."):
                tree = _with_swept_key(tree, key.removeprefix("sweep."), value, catalogue)
                rows_changed = True
                continue
            where = address(key, tree, catalogue)
            if where.key == "schemes":
                before = with_labels_for_positions(tree, catalogue)
                tree = assigned(before, where, with_kept_entries(value, before, catalogue), catalogue)
                tree = with_new_list_in_cases(tree, value, catalogue)
            else:
                tree = assigned(tree, where, value, catalogue)
                tree = with_override_in_cases(tree, where, value, catalogue)
            if where.key != "sweep":
                tree = _without_swept_keys(before, tree, where, catalogue)
        except ValueError as error:
            problems.append(_PLACE.problem(key[:200], str(error)))
            tree = before
            continue
        blocks_changed |= where.key == "blocks"
        rows_changed |= (
            where.relabels
            or where.steps[0] in ("case", "cases")
            or tree.entries.get("sweep") is not before.entries.get("sweep")
        )
    return Overridden(tree, blocks_changed, rows_changed)


def _swept(tree: Node) -> list[tuple[str, Node]]:
    return flattened(tree.entries["sweep"].entries) if "sweep" in tree.entries else []


def _with_sweep(tree: Node, axes: dict[str, Node]) -> Node:
    sweep = tree.entries.get("sweep") or Node({}, _PLACE)
    return tree.holding(tree.entries | {"sweep": sweep.holding(axes)})


def _with_swept_key(tree: Node, key: str, values: Node, catalogue: Catalogue) -> Node:
    """Replace a swept key's values in its place, add the key at the end, or with null take it out."""
    where, axes = address(key, tree, catalogue), dict(_swept(tree))
    same = (name for name in axes if (other := found_address(name, tree, catalogue)) and other.steps == where.steps)
    name = next(same, where.key)
    axes[name] = values
    if values.is_null:
        del axes[name]
    return _with_sweep(tree, axes)


def _without_swept_keys(before: Node, after: Node, where: Address, catalogue: Catalogue) -> Node:
    """A key that is set is no longer swept, and neither are the options of a scheme that is gone."""
    axes, kept = _swept(before), {}
    for key, values in axes:
        swept = found_address(key, before, catalogue)
        if swept is None:
            kept[key] = values
        elif where.key == "schemes":
            if swept.steps[0] != "schemes" or names_a_label(key, after, catalogue):
                kept[key] = values
        elif where.relabels:
            if found_address(key, after, catalogue):
                kept[key] = values
            elif where.steps[2:] == ("label",):
                kept[".".join(swept.steps)] = values
        elif not where.holds(swept):
            if swept.holds(where):
                raise ValueError(f"the sweep replaces all of {swept.key}: set that as a whole, or set sweep.{key}")
            kept[key] = values
    return after if list(kept) == list(dict(axes)) else _with_sweep(after, kept)

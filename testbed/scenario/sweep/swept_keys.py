"""The sweep: its keys and their values, and the tree of each point."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from testbed.base import limits
from testbed.base.errors import InputError, Problem
from testbed.base.units import unit_at
from testbed.scenario.catalogue import Catalogue
from testbed.scenario.parse.ranges import check_shared_unit, with_ranges
from testbed.scenario.parse.shorthand import MAIN_KEYS
from testbed.scenario.parse.tree import INVALID, Node, dotted
from testbed.scenario.settings.data import to_data
from testbed.scenario.sweep.editing import Address, address, assigned, check_variable, flattened

SELECTORS = ("method", "model", "action")
"""The keys whose value may stand for the section that they are in."""


@dataclass
class SweptKey:
    """One swept key. `values` fills with the normal form of each node as points are read."""

    where: Address
    nodes: list[Node]
    values: dict[int, Any] = field(default_factory=dict)

    def value(self, index: int) -> Any:
        """A key that no point has, such as `sweeps` beside a method without it, stays as it was typed."""
        return self.values[index] if index in self.values else to_data(self.nodes[index].untyped())

    def repeats(self) -> Iterator[Problem]:
        seen = set()
        for index, value in sorted(self.values.items()):
            if (text := json.dumps(value, sort_keys=True)) in seen:
                message = f"the value {text[:80]} is repeated: remove one"
                yield self.nodes[index].place.problem(f"sweep.{self.where.key}", message)
            seen.add(text)


def read_swept_keys(tree: Node, catalogue: Catalogue, problems: list[Problem]) -> tuple[list[SweptKey], bool]:
    """The swept keys that can be run, and whether those are all of them."""
    sweep, axes, refused = tree.entries.get("sweep", Node(None, tree.place)), list[SweptKey](), []
    if not sweep.is_mapping:
        refused.append((sweep, "sweep", sweep.not_a_mapping("bs.power_dbm")))
    for key, node in flattened(sweep.entries):
        if len(refused) > limits.PROBLEMS:
            break
        try:
            where = address(key, tree, catalogue)
            values = node if where.key == "case" else with_ranges(node)
            _check(where, values, axes)
            assigned(tree, where, values.items[0], catalogue)
            axes.append(SweptKey(where, values.items))
        except ValueError as error:
            refused.append((node, f"sweep.{key[:200]}", str(error)))
        if len(axes) > limits.SWEEP_KEYS:
            refused.append((sweep, "sweep", f"the sweep passes the limit of {limits.SWEEP_KEYS} keys: sweep fewer"))
            break
    if (count := math.prod(len(axis.nodes) for axis in axes)) > limits.SWEEP_POINTS:
        message = f"{count:,} points pass the limit of {limits.SWEEP_POINTS:,}: sweep fewer values, or split the run"
        refused.append((sweep, "sweep", message))
        axes = []
    problems += [node.place.problem(key, message) for node, key, message in refused if node.value is not INVALID]
    return axes, not refused


def _check(where: Address, node: Node, earlier: list[SweptKey]) -> None:
    check_variable(where, "swept")
    for other in earlier:
        if other.where.holds(where) or where.holds(other.where):
            raise ValueError(f"it overlaps the swept key {other.where.key}: keep one of them")
    if not node.items:
        what = "the list is empty" if isinstance(node.value, list) else f"{node.shown} is not a list"
        raise ValueError(f"{what}: write the values in brackets, as in [10, 20, 30], or as start:step:stop")
    check_shared_unit(node.items, unit_at(where.key))


def point_indices(axes: Sequence[SweptKey]) -> Iterator[tuple[int, ...]]:
    return product(*(range(len(axis.nodes)) for axis in axes))


def point_tree(tree: Node, values: Iterable[tuple[SweptKey, Node]], catalogue: Catalogue) -> Node:
    """Methods and models go first, so that what they drop is never a swept value."""
    for axis, node in sorted(values, key=lambda pair: not pair[0].where.selects):
        try:
            tree = assigned(tree, axis.where, node, catalogue)
        except ValueError as error:
            raise InputError(node.place.problem(f"sweep.{axis.where.key}", str(error))) from None
    return tree


def as_written(value: Any, written: Node, key: str = "", selectors: Sequence[str] = SELECTORS) -> Any:
    """A section cut down to the keys that were written, or to its bare name when that says the same."""
    if isinstance(value, list) and len(value) == len(written.items):
        return [as_written(*pair, "", selectors) for pair in zip(value, written.items, strict=True)]
    if not isinstance(value, dict):
        # The receiver's default differs from point to point.
        return None if key == "receiver.mode" and written.is_null else value
    tag = next((name for name in selectors if name in value), None)
    if tag and (written.text is not None or list(written.entries) == [tag]):
        return value[tag]
    if MAIN_KEYS.get(key) in value and not written.is_mapping:
        return value[MAIN_KEYS[key]]
    kept = (name for name in value if name in written.entries)
    return {name: as_written(value[name], written.entries[name], dotted(key, name), selectors) for name in kept}

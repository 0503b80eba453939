"""Dotted keys: finding what one names in a tree, and a copy of the tree with its value replaced."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from pydantic import BaseModel

from testbed.base import limits, names
from testbed.base.component import Component
from testbed.base.text import excerpt
from testbed.channel.base import ChannelModel
from testbed.design.base import Designer
from testbed.scenario.catalogue import Catalogue
from testbed.scenario.parse.shorthand import LISTS, chosen, expanded, labels_of, listed_entries, pair, with_main_key
from testbed.scenario.parse.tree import OVERRIDE, Node, Place, key_text
from testbed.scenario.settings import annotations
from testbed.scenario.settings.document import Document, SchemeEntry
from testbed.schemes.base import Scheme

KeyParts = tuple[str, ...]

UNSWEPT = (
    "name",
    "description",
    "blocks",
    "precision",
    "plugin_schemes",
    "skip_refusals",
    "sweep",
    "cases",
    "expect",
    "fingerprint",
    "plot",
    "partial",
)


def _family(steps: KeyParts) -> type[Component] | None:
    """The kind of component that the section at these steps holds, if any."""
    match steps:
        case ("channel",):
            return ChannelModel
        case ("design",) | ("schemes", _, "design"):
            return Designer
        case (section, _):
            return LISTS.get(section)
    return None


class Address(NamedTuple):
    """A dotted key in its usual spelling, and the steps to it, in which a scheme goes by its index."""

    key: str
    steps: KeyParts

    def holds(self, other: "Address") -> bool:
        """Whether it sets all that the other does. A wildcard is taken to reach every scheme."""
        if self.is_wildcard and other.steps[0] == "schemes":
            return other.steps[2 : len(self.steps)] == self.steps[2:]
        return other.steps[: len(self.steps)] == self.steps

    @property
    def is_wildcard(self) -> bool:
        """Whether it names an option of every scheme that has it, as `schemes.*.periods` does."""
        return self.steps[:2] == ("schemes", "*")

    def of_entry(self, index: int) -> "Address":
        """What a wildcard names in one scheme."""
        return self._replace(steps=("schemes", str(index), *self.steps[2:]))

    @property
    def selects(self) -> bool:
        """Whether the key chooses which other keys its section has."""
        family = _family(self.steps[:-1])
        return family is not None and self.steps[-1] == family.selector_key

    @property
    def relabels(self) -> bool:
        """Whether the key decides which schemes or metrics there are, or what they are called."""
        return self.steps[0] in LISTS and self.steps[2:] in ((), ("label",), ("name",))


def check_variable(where: Address, how: str) -> None:
    """A ValueError says why the key cannot differ between the points of a run."""
    if where.steps[0] in UNSWEPT:
        raise ValueError(f"{where.steps[0]} is the same for the whole run and cannot be {how}: set it at the top level")
    if where.relabels:
        section = where.steps[0]
        fix = f"list them all under {section}, and vary an option as {section}.LABEL.OPTION"
        raise ValueError(f"the {section} and their labels cannot be {how}: {fix}")


def address(typed: str, tree: Node, catalogue: Catalogue) -> Address:
    """A ValueError says why the key names nothing. An unknown name is left for the reader to report."""
    parts = key_text(typed).split(".")
    if len(parts) > limits.NESTING:
        raise ValueError(f"the nesting is deeper than the limit of {limits.NESTING}: shorten the key")
    if parts[0] in LISTS and len(parts) > 1:
        section, labels = parts[0], labels_of(tree, catalogue, parts[0])
        label, following = _leading_name(parts[1:], labels)
        if label is not None:
            rest = _steps(following)
            return Address(".".join((section, label, *rest)), (section, str(labels.index(label)), *rest))
        typed_label = _first_name(parts[1:])[0]
        if typed_label == "*" and section == "schemes":
            if len(parts) == 2 or parts[2] in ("name", "label"):
                raise ValueError("* stands for every scheme that has an option: name one, as in schemes.*.periods")
        elif section == "metrics" and not typed_label.isdecimal():
            raise ValueError(f"no metric has the label {excerpt(typed_label)}: {names.suggestion(typed_label, labels)}")
        elif not typed_label.isdecimal():
            raise ValueError(names.unknown_label(typed_label, labels))
    steps = _case_steps(parts[1:], tree) if parts[0] == "cases" and len(parts) > 1 else _steps(parts)
    return Address(".".join(steps), steps)


def found_address(typed: str, tree: Node, catalogue: Catalogue) -> Address | None:
    """The address of a key, or None if it names nothing."""
    with suppress(ValueError):
        return address(typed, tree, catalogue)
    return None


def names_a_label(key: str, tree: Node, catalogue: Catalogue) -> bool:
    """Whether a key under `schemes` goes on with one of the tree's labels, or with a * that reaches a scheme."""
    where = found_address(key, tree, catalogue)
    if where and where.is_wildcard:
        return bool(each_address(where, tree, catalogue))
    return _leading_name(key_text(key).split(".")[1:], labels_of(tree, catalogue))[0] is not None


def _case_steps(parts: list[str], tree: Node) -> KeyParts:
    """A case's name, which may hold points, and then one of its dotted keys."""
    cases = tree.entries["cases"].entries if "cases" in tree.entries else {}
    name, rest = _leading_name(parts, list(cases))
    if name is None:
        name, rest = _first_name(parts)
    if not name:
        raise ValueError("the case has no name: write it as in cases.near.bs.power_dbm")
    return ("cases", name, ".".join(rest)) if rest else ("cases", name)


def _leading_name(parts: list[str], known: list[str]) -> tuple[str | None, list[str]]:
    """The name that a dotted key starts with, and the rest. A name may hold points, so the longest is taken."""
    for stop in range(len(parts), 0, -1):
        typed, rest = ".".join(parts[:stop]), parts[stop:]
        name = names.matching(typed, known)
        # `1.5 m` does not start with the name `1`.
        cuts_number = typed[-1:].isdecimal() and "".join(rest)[:1].isdecimal()
        if name is not None and name.count(".") == typed.count(".") and not cuts_number:
            return name, rest
    return None, parts


def _first_name(parts: list[str]) -> tuple[str, list[str]]:
    """A name that is not known, with its decimal points, and the rest. No key starts with a digit."""
    stop = next((stop for stop in range(1, len(parts)) if not parts[stop][:1].isdecimal()), len(parts))
    return ".".join(parts[:stop]).strip(), parts[stop:]


def _steps(parts: list[str]) -> KeyParts:
    steps = [step.strip() for part in parts for step in re.sub(r"\[(\d+)\]", r".\1", part).split(".")]
    if not all(steps):
        raise ValueError("the key has an empty part: write it as in bs.power_dbm")
    return tuple(str(int(step)) if step.isdecimal() and len(step) < 20 else step for step in steps)


def assigned(tree: Node, where: Address, value: Node, catalogue: Catalogue) -> Node:
    """The tree with one value replaced. A ValueError says why a list has no such item."""
    if where.is_wildcard:
        reached = each_address(where, tree, catalogue)
        if not reached:
            raise ValueError(f"no listed scheme has the option {excerpt(where.steps[2])}: `list` shows their options")
        for own in reached:
            tree = assigned(tree, own, value, catalogue)
        return tree
    edited = _Editor(value, catalogue).put(tree, where.steps, (), Document)
    return _without_old_options(tree, edited, where.steps[:-1], catalogue) if where.selects else edited


def each_address(where: Address, tree: Node, catalogue: Catalogue) -> list[Address]:
    """Those that a wildcard stands for. Any other stands for itself."""
    if not where.is_wildcard:
        return [where]
    schemes = (chosen(catalogue[Scheme], entry) for entry in listed_entries(tree.entries.get("schemes")))
    options = ({*annotations.fields(scheme), *SchemeEntry.model_fields} if scheme else () for scheme in schemes)
    return [where.of_entry(index) for index, own in enumerate(options) if where.steps[2] in own]


def node_at(tree: Node, steps: KeyParts) -> Node | None:
    node: Node | None = tree
    for index, step in enumerate(steps):
        if node is None:
            break
        node = _opened(node, steps[:index])
        in_list = step.isdecimal() and int(step) < len(node.items)
        node = node.items[int(step)] if in_list else node.entries.get(step)
    return node


def _opened(node: Node, steps: KeyParts) -> Node:
    """A short form as the list or mapping that it stands for."""
    if len(steps) == 1 and steps[0] in LISTS:
        return node.holding(listed_entries(node))
    family = _family(steps)
    return expanded(node, family.selector_key) if family else with_main_key(node, ".".join(steps))


class _Editor(NamedTuple):
    value: Node
    catalogue: Catalogue

    def put(self, node: Node | None, steps: KeyParts, above: KeyParts, default: Any) -> Node:
        """`default` is the model or value that holds here when nothing is written."""
        if not steps:
            return self.value
        step, place = steps[0], self.value.place
        if node is None and isinstance(default, tuple):
            node = Node([Node(item, place) for item in default], place)
        node = _opened(node or Node({}, place), above)
        if family := _family(above):
            default = chosen(self.catalogue[family], node)
        if not isinstance(node.value, list) and (above == ("cases",) or not step.isdecimal()):
            if not isinstance(node.value, dict):
                node = Node({}, place)
            child = self.put(node.entries.get(step), steps[1:], (*above, step), _default_of(default, step))
            return node.holding(node.entries | {step: child})
        items = list(pair(node, whole=True) or pair(node, whole=False) or node.items)
        name = ".".join(above) or "the scenario"
        if not items:
            raise ValueError(f"{name} has no items to pick from: set it as a whole")
        if not step.isdecimal() or len(step) > 20 or int(step) >= len(items):
            raise ValueError(f"{name} has no item {excerpt(step)}: use an index from 0 to {len(items) - 1}")
        items[int(step)] = self.put(items[int(step)], steps[1:], (*above, step), None)
        return node.holding(items)


def _default_of(model: Any, name: str) -> Any:
    if isinstance(model, BaseModel):
        return getattr(model, name) if name in type(model).model_fields else None
    field = annotations.fields(model).get(name) if annotations.is_a(model, BaseModel) else None
    return field.default if field else None


def _without_old_options(before: Node, after: Node, section: KeyParts, catalogue: Catalogue) -> Node:
    """Drop the file's keys that only the earlier method or model has, also from the designs that follow it."""
    family = _family(section)
    if family is None or family in LISTS.values():
        return after
    old, new = (chosen(catalogue[family], node_at(one, section), node_at(one, section[-1:])) for one in (before, after))
    if old is None or new is None or old is new:
        return after
    stale = annotations.fields(old).keys() - annotations.fields(new).keys()
    sections = [section]
    if section == ("design",):
        for index, entry in enumerate(listed_entries(after.entries.get("schemes"))):
            own = entry.entries.get("design")
            if own and own.entries and "method" not in own.entries:
                sections.append(("schemes", str(index), "design"))
    for steps in sections:
        node = node_at(after, steps) or Node({}, Place())
        dropped = [name for name in stale & node.entries.keys() if node.entries[name].place.file != OVERRIDE]
        after = _Editor(node.without(dropped), catalogue).put(after, steps, (), None)
    return after


def flattened(entries: Mapping[str, Node], prefix: str = "") -> list[tuple[str, Node]]:
    """`{bs: {power_dbm: [10, 20]}}` as `bs.power_dbm: [10, 20]`."""
    return [
        pair
        for name, node in entries.items()
        for pair in (flattened(node.entries, f"{prefix}{name}.") if node.entries else [(prefix + name, node)])
    ]

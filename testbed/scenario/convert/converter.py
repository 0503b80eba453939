"""Nodes to typed values, led by pydantic annotations, so that a plugin's options are read like any other key."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from enum import Enum
from pathlib import Path
from types import NoneType
from typing import Any, Literal, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ValidationError

from testbed.base import limits, names
from testbed.base.errors import Problem
from testbed.base.registry import Registry
from testbed.base.settings import OneLine
from testbed.base.text import normalise
from testbed.base.units import unit_at
from testbed.files.python_array import PythonArray
from testbed.scenario.catalogue import Catalogue
from testbed.scenario.convert import k_factors, scalars
from testbed.scenario.convert.durations import in_slots
from testbed.scenario.convert.unknown import Members, unknown_key, unknown_member
from testbed.scenario.parse.python_tree import PythonTrees
from testbed.scenario.parse.ranges import check_shared_unit, with_ranges
from testbed.scenario.parse.shorthand import MAIN_KEYS, expanded, pair, split_words, with_main_key
from testbed.scenario.parse.tree import INVALID, Node, dotted
from testbed.scenario.settings import annotations
from testbed.scenario.settings.annotations import Rules
from testbed.scenario.settings.outputs import ColumnName

_LISTS = (tuple, list, set, frozenset, Sequence)
ARRAYS = ("bs.array", "ue.array", "irs.array")


class Converter:
    """Converts as much as it can, and collects every mistake.

    A value that cannot be had is INVALID. A model takes its default in place of such a value, and `invalid_keys`
    lists those keys, so that later checks can leave out what would only repeat a mistake.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        slot_us: float,
        unit: str | None = None,
        members: Members = (),
        metrics: Sequence[str] = (),
    ) -> None:
        self.catalogue = catalogue
        self.slot_us = slot_us
        """The length of a slot, for keys in slots that are given a time."""
        self.unit = unit
        """The unit of numbers whose key names none."""
        self.members = members
        """The scenario's channel model and designer, whose keys are those that a misplaced key can move to."""
        self.metrics = metrics
        """The labels of the scenario's metrics."""
        self.problems: list[Problem] = []
        self.notes: list[Problem] = []
        """What was taken for a short form that leaves something open."""
        self.invalid_keys: list[str] = []

    @property
    def full(self) -> bool:
        """Whether there are more mistakes than will be shown."""
        return len(self.problems) > limits.PROBLEMS

    def refuse(self, node: Node, key: str, message: str) -> Any:
        self.invalid_keys.append(key)
        if node.value is not INVALID:
            self.problems.append(node.place.problem(key, message))
        return INVALID

    def attempt(self, node: Node, key: str, read: Callable[..., Any], *arguments: Any) -> Any:
        """Apply one of the functions in `scalars`."""
        try:
            return read(node, *arguments)
        except ValueError as error:
            return self.refuse(node, key, str(error))

    def value(self, node: Node, annotation: Any, key: str, rules: Rules = ()) -> Any:
        if self.full:
            return INVALID
        if node.value is INVALID:
            return self.refuse(node, key, "")
        annotation, rules = annotations.unwrapped(annotation, rules)
        origin = get_origin(annotation) or annotation
        if members := annotations.branches(annotation):
            return self._union(node, members, key, rules)
        for column in (rule for rule in rules if isinstance(rule, ColumnName)):
            return self.attempt(node, key, scalars.column, column.built_in, self.metrics)
        if annotation is PythonArray:
            return self.attempt(node, key, scalars.array)
        if isinstance(node.value, np.ndarray) and not annotations.is_a(annotation, BaseModel):
            node = PythonTrees().listed(node)
        if annotations.is_a(annotation, BaseModel):
            family = self.catalogue.families.get(annotation)
            return self.member(node, family, key) if family else self.model(node, annotation, key)
        if origin in _LISTS:
            return self._list(node, annotation, key, rules)
        if origin in (dict, Mapping):
            return self._dict(node, annotation, key)
        return self.attempt(node, key, _scalar, annotation, unit_at(key) or self.unit, rules, self.slot_us)

    def field(self, node: Node, model: type[BaseModel], name: str, key: str) -> Any:
        field = annotations.fields(model)[name]
        if annotations.parses_itself(model, name):
            return node.untyped()
        if node.is_null and field.annotation is str and not field.is_required():
            return field.get_default(call_default_factory=True)
        known = len(self.problems)
        value = self.value(node, field.annotation, key, (field, *field.metadata))
        hint = ""
        if self.problems[known:] and (node.text or "")[:1].isalpha() and NoneType in get_args(field.annotation):
            hint = _meaning_of_null(annotations.help_texts(model).get(name, ""))
        if name == "k_factor_db":
            hint += k_factors.refusal_hint(node, model)
            note = k_factors.low_factor_note(value, model)
            if note:
                self.notes.append(node.place.problem(key, note))
        self.problems[known:] = [replace(one, message=one.message + hint) for one in self.problems[known:]]
        return value

    def is_mapping(self, node: Node, key: str, example: str) -> bool:
        if not node.is_mapping:
            self.refuse(node, key, node.not_a_mapping(example))
        return node.is_mapping

    def model(
        self, node: Node, model: type[BaseModel], key: str, family: Registry[Any] | None = None, start: Any = None
    ) -> Any:
        """A mapping as a model. If `start` is one of its class, keys that are left out take their values from it."""
        fields = annotations.fields(model)
        if MAIN_KEYS.get(key) in fields:
            node = with_main_key(node, key)
        if not self.is_mapping(node, key, next(iter(fields), "key")):
            return INVALID
        values = {model.model_fields[name].alias or name: value for name, value in start or () if type(start) is model}
        for name, child in self.known_entries(node, model, key, family).items():
            values[name] = self.field(child, model, name, dotted(key, name))
        return self.validated(node, model, key, values)

    def member(self, node: Node, family: Registry[Any], key: str, start: Any = None) -> Any:
        """The member of a family that a section names, with its options. With no name it is like `start`."""
        selector = family.selector
        node = expanded(node, selector)
        if not self.is_mapping(node, key, selector):
            return INVALID
        named = node.entries.get(selector)
        model = family.find(named.text or "") if named else type(start) if start else family.find(family.default or "")
        if model is None:
            self.invalid_keys.append(key)
            # An entry of a list goes by its name, so that needs no key of its own.
            at = key if selector == "name" else dotted(key, selector)
            return self.refuse(named or node, at, unknown_member(node, family))
        fields = annotations.fields(model)
        ignored = (name for name in (selector, *getattr(model, "ignored_options", ())) if name not in fields)
        return self.model(node.without(ignored), model, key, family, start)

    def known_entries(
        self, node: Node, model: type[BaseModel], key: str, family: Registry[Any] | None = None
    ) -> dict[str, Node]:
        fields = annotations.fields(model)
        for name, child in node.entries.items():
            if name not in fields and not self.full:
                message, meant = unknown_key(name, model, key, family, self.catalogue, self.members)
                if home := getattr(model, "misplaced_keys", {}).get(name):
                    message, meant = f"unknown key here: write {home}: {{{name}: ...}}", dotted(key, home)
                self.refuse(child.holding(None), dotted(key, name[:100]), message)
                self.invalid_keys += [meant] if meant else []
        return {name: child for name, child in node.entries.items() if name in fields}

    def validated(self, node: Node, model: type[BaseModel], key: str, values: dict[str, Any]) -> Any:
        """The model itself has the last word, through its own validators."""
        valid = {name: value for name, value in values.items() if value is not INVALID}
        try:
            return model.model_validate(valid)
        except ValidationError as error:
            for detail in error.errors():
                name = str(detail["loc"][0]) if detail["loc"] else ""
                inner = dotted(key, name) if name else key
                if detail["type"] != "missing":
                    if name or len(valid) == len(values):
                        message = detail["msg"].removeprefix("Value error, ").replace("Input should", "it must")
                        self.refuse(node.entries.get(name, node), inner, message)
                elif inner not in self.invalid_keys:
                    about = annotations.help_texts(model).get(name)
                    self.refuse(node, inner, "this key is missing: add it" + (f" ({_clause(about)})" if about else ""))
        except Exception as error:
            self.refuse(node, key, f"checking the options of {model.__name__} raised {error!r}: fix its validator")
        self.invalid_keys.append(key)
        return INVALID

    def _union(self, node: Node, members: tuple[Any, ...], key: str, rules: Rules) -> Any:
        if NoneType in members:
            members = tuple(member for member in members if member is not NoneType)
            word = normalise(node.text or "").strip().lower()
            if node.is_null or (word in ("none", "null") and not any(_takes_word(one, word) for one in members)):
                return None
        if tag := next((rule.discriminator for rule in rules if getattr(rule, "discriminator", None)), None):
            default = next(filter(None, (getattr(getattr(rule, "default", None), tag, None) for rule in rules)), None)
            return self.member(node, Registry(tag, tag, default, annotations.tagged(members, tag)), key)
        if str in members and node.quoted and node.text is not None:
            return self.value(node, str, key, rules)
        failures = []
        for member in sorted(members, key=lambda member: _misfit(member, node)):
            trial = Converter(self.catalogue, self.slot_us, self.unit, self.members, self.metrics)
            value = trial.value(node, member, key, rules)
            if not trial.invalid_keys:
                return value
            failures.append((trial, value))
        trial, value = failures[0]
        self.problems += trial.problems
        self.invalid_keys += trial.invalid_keys
        return value

    def _list(self, node: Node, annotation: Any, key: str, rules: Rules) -> Any:
        kinds = get_args(annotation) or (Any, ...)
        if get_origin(annotation) is tuple and kinds[-1] is not ...:
            whole = annotations.unwrapped(kinds[0])[0] is int
            items = (len(kinds) == 2 and pair(node, whole)) or node.items
            if key in ARRAYS and len(items) < 2 and _is_count(items[0] if items else node):
                return self._counted_array(items[0] if items else node, kinds[0], key)
            if len(items) != len(kinds):
                example = ", such as [4, 8] or 4x8" if whole else ", such as [5, 10]"
                fix = f"write {len(kinds)} values in brackets{example if len(kinds) == 2 else ''}"
                return self.refuse(node, key, f"{node.shown} is not a list of {len(kinds)}: {fix}")
        else:
            if annotations.unwrapped(kinds[0])[0] in (int, float):
                node = self.attempt(node, key, with_ranges)
                if node is INVALID:
                    return INVALID
            items = self.items(node, key, words=_is_word(kinds[0]))
            if items is INVALID:
                return INVALID
            kinds = kinds[:1] * len(items)
            if len(items) < (least := max((getattr(rule, "min_length", 0) or 0 for rule in rules), default=0)):
                return self.refuse(node, key, f"the list is too short: give it at least {least}")
        try:
            check_shared_unit(items, unit_at(key))
        except ValueError as error:
            return self.refuse(node, key, str(error))
        values = [
            self.value(item, kind, dotted(key, index))
            for index, (item, kind) in enumerate(zip(items, kinds, strict=True))
        ]
        if any(value is INVALID for value in values):
            return INVALID
        origin = get_origin(annotation) or annotation
        return tuple(values) if origin is tuple else values

    def _counted_array(self, node: Node, kind: Any, key: str) -> Any:
        count = self.value(node, kind, key)
        if count is INVALID:
            return INVALID
        rows, columns = scalars.squarest(count)
        if count > 1:
            other = f"1x{count} is a line" if rows > 1 else f"{count}x1 stands upright"
            message = f"{count} is taken as {rows}x{columns} (vertical x horizontal); {other}"
            self.notes.append(node.place.problem(key, message))
        return rows, columns

    def items(self, node: Node, key: str, words: bool = False) -> Any:
        """A list's items. One value alone is a list of one, and `words` may be parted by commas without brackets."""
        if isinstance(node.value, list) or node.is_null:
            return node.items
        if isinstance(node.value, dict) or node.value is INVALID:
            return self.refuse(node, key, "a mapping is not a list: start each item with a dash and a space")
        return split_words(node) if words else [node]

    def _dict(self, node: Node, annotation: Any, key: str) -> Any:
        if not self.is_mapping(node, key, "key"):
            return INVALID
        kind = (get_args(annotation) or (str, Any))[1]
        values = {name: self.value(child, kind, dotted(key, name)) for name, child in node.entries.items()}
        return INVALID if any(value is INVALID for value in values.values()) else values


def _scalar(node: Node, annotation: Any, unit: str | None, rules: Rules, slot_us: float) -> Any:
    if annotation in (int, float):
        node = in_slots(node, unit, slot_us)
        value = scalars.whole_number(node, unit) if annotation is int else float(scalars.number(node, unit))
        scalars.within_bounds(value, rules, unit)
        return value
    if get_origin(annotation) is Literal:
        return scalars.choice(node, get_args(annotation))
    if annotations.is_a(annotation, Enum):
        return annotation(scalars.choice(node, [member.value for member in annotation]))
    if annotation is bool:
        return scalars.boolean(node)
    if annotation is str:
        longest = next((rule.longest for rule in rules if isinstance(rule, OneLine)), None)
        return scalars.one_line(node, longest) if longest else scalars.text(node)
    return scalars.path(node) if annotation is Path else node.untyped()


def _misfit(member: Any, node: Node) -> int:
    """The order in which to try a union's members. The first one's complaint is the one that is shown."""
    bare = annotations.unwrapped(member)[0]
    origin = get_origin(bare) or bare
    if origin in _LISTS:
        if not isinstance(node.value, list | np.ndarray) and not pair(node, whole=False):
            return 3
        # Of a list of numbers and a list of lists, the one that is as deep as what was written comes first.
        inner = annotations.unwrapped((get_args(bare) or (Any,))[0])[0]
        return 0 if (get_origin(inner) in _LISTS) == any(item.items for item in node.items) else 1
    if origin in (dict, Mapping) or annotations.is_a(bare, BaseModel):
        return 0 if isinstance(node.value, dict) else 3
    if origin is Literal and (node.text or "")[:1].isalpha():
        return 0
    return 2 if bare in (str, Path) else 1


def _meaning_of_null(help_text: str) -> str:
    """For someone who wrote `continuous` or `inf`: the help text's " (null is continuous)"."""
    match = re.search(r"\bnull (is|blocks) [^.,;]+", help_text)
    return f" ({match[0]})" if match else ""


def _is_count(node: Node) -> bool:
    return isinstance(node.untyped(), int | float) or (node.text or "").strip().isdecimal()


def _is_word(annotation: Any) -> bool:
    bare, rules = annotations.unwrapped(annotation)
    is_column = any(isinstance(rule, ColumnName) for rule in rules)
    return is_column or all(get_origin(member) is Literal for member in annotations.branches(bare) or (bare,))


def _takes_word(annotation: Any, word: str) -> bool:
    bare = annotations.unwrapped(annotation)[0]
    choices = get_args(bare) if get_origin(bare) is Literal else list(bare) if annotations.is_a(bare, Enum) else ()
    words = (str(getattr(one, "value", one)) for one in choices)
    return bare is str or names.matching(word, words, names.spelling) is not None


def _clause(sentence: str) -> str:
    first = sentence.partition("\n")[0].rstrip(".")
    return first[:1].lower() + first[1:]

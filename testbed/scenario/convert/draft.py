"""One tree read as a Document, as far as its mistakes allow."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from pydantic import BaseModel

from testbed.base.errors import Problem
from testbed.base.quantities import split_unit
from testbed.base.units import unit_of
from testbed.channel.base import ChannelModel
from testbed.design.base import Designer
from testbed.design.closed_form import ClosedForm
from testbed.design.gradient import Gradient
from testbed.emulator.events import Event
from testbed.phy.band import Ofdm
from testbed.phy.slots.timing import FrameSettings
from testbed.scenario.catalogue import Catalogue
from testbed.scenario.convert.converter import Converter
from testbed.scenario.convert.metric_list import read_metrics
from testbed.scenario.convert.scheme_list import read_schemes
from testbed.scenario.convert.unknown import Members
from testbed.scenario.parse.shorthand import chosen, labels_of
from testbed.scenario.parse.tree import INVALID, Node, overlap
from testbed.scenario.settings.data import fields_of, to_data
from testbed.scenario.settings.document import Document, SchemeEntry
from testbed.scenario.settings.outputs import Expectation
from testbed.scenario.sweep.editing import Address, node_at
from testbed.scenario.sweep.swept_keys import as_written


@dataclass(frozen=True)
class Draft:
    """`settings` holds defaults in place of invalid values. The lists' valid entries keep their indices beside it."""

    tree: Node
    settings: Document
    schemes: dict[int, SchemeEntry]
    script: dict[int, Event]
    expect: dict[int, Expectation]
    problems: list[Problem]
    invalid_keys: list[str]
    notes: list[Problem]

    def valid(self, *keys: str) -> bool:
        """Whether these keys hold what was written, so that a check on them means something."""
        return not any(overlap(key, other) for key in keys for other in self.invalid_keys)

    def problem(self, key: str, message: str, *causes: str) -> Problem:
        """A problem at `key`; or, where the file leaves that to its default, at the first cause that it holds."""
        written = next((one for one in (key, *causes) if one.partition(".")[0] in self.tree.entries), key)
        return self.tree.place_of(written).problem(key, message)

    def has_unit(self, key: str) -> bool:
        """Whether a key's number was typed with a unit, which leaves no doubt about what it means."""
        node = node_at(self.tree, tuple(key.split(".")))
        return node is not None and any(split_unit(one.text or "")[1] for one in node.items or [node])

    def value_at(self, where: Address, written: Node) -> Any:
        """What a key came to, as plain data; INVALID when the draft has no valid value for it."""
        if where.is_wildcard:
            own = (self.value_at(where.of_entry(index), written) for index in self.schemes)
            return next((value for value in own if value is not INVALID), INVALID)
        if not self.valid(".".join(where.steps)):
            return INVALID
        value: Any = dict(self.settings) | {"schemes": self.schemes, "script": self.script}
        for step in where.steps:
            if isinstance(value, BaseModel):
                value = dict(value) | fields_of(value)
            elif isinstance(value, tuple | list):
                value = dict(enumerate(value))
            value = value.get(int(step) if step.isdecimal() else step, INVALID) if isinstance(value, dict) else INVALID
        if where.steps == ("script",):
            value = self.settings.script
        return value if value is INVALID else as_written(to_data(value), written, where.key)


class Drafts(NamedTuple):
    """A scenario as its file has it, before any override, and as each sweep point has it."""

    written: Draft
    points: tuple[Draft, ...]


class Drafter:
    """Reads the trees of a scenario's sweep points. A section that they share is converted once."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._defaults = Document.model_construct(schemes=())
        self._done: dict[tuple[Any, ...], tuple[Any, Converter]] = {}

    def draft(self, tree: Node) -> Draft:
        slot_us = self._slot_us(tree)
        members = self._members(tree)
        metrics = tuple(labels_of(tree, self._catalogue, "metrics"))
        whole = Converter(self._catalogue, slot_us, members=members)

        def section(read: Callable[[Converter], Any], *identity: Any) -> Any:
            identity = (*identity, slot_us, members, metrics)
            if identity not in self._done:
                converter = Converter(self._catalogue, slot_us, members=members, metrics=metrics)
                self._done[identity] = read(converter), converter
            value, converter = self._done[identity]
            whole.problems += converter.problems
            whole.invalid_keys += converter.invalid_keys
            whole.notes += converter.notes
            return value

        given = whole.known_entries(tree, Document, "")
        for name, default in (("channel", self._defaults.channel), ("design", self._defaults.design)):
            # A plugin may have taken the default's name.
            if type(default) not in self._catalogue:
                given.setdefault(name, tree.holding({}))
        values = {
            name: section(partial(_section, name, node), name, node)
            for name, node in given.items()
            if name not in ("schemes", "sweep")
        }
        schemes = {}
        if "schemes" in given:
            shared = values.get("design", self._defaults.design)
            read = partial(read_schemes, node=given["schemes"], shared=shared)
            schemes = section(read, "schemes", given["schemes"], given.get("design"))
        elif "schemes" not in whole.invalid_keys:
            whole.refuse(tree, "schemes", "this key is missing: add it, as in schemes: [spac, serom]")
        script, expect = values.get("script", {}), values.get("expect", {})
        listed = {"schemes": schemes, "script": script, "expect": expect, "metrics": values.get("metrics", {})}
        for name, entries in listed.items():
            values[name] = tuple(entries.values())
        # Each value has been through its own annotation, and a draft must exist even without schemes.
        valid = {name: value for name, value in values.items() if value is not INVALID}
        settings = self._defaults.model_copy(update=valid)
        if settings.frame.slot_us != slot_us:
            settings = settings.model_copy(update={"frame": settings.frame.model_copy(update={"slot_us": slot_us})})
        following: dict[str, Any] = {"receiver": settings.actual_receiver}
        if settings.needs_gradient and leaves_design_open(tree) and type(settings.design) is ClosedForm:
            following["design"] = Gradient()
        settings = settings.model_copy(update=following)
        return Draft(tree, settings, schemes, script, expect, whole.problems, whole.invalid_keys, whole.notes)

    def _members(self, tree: Node) -> Members:
        sections = (("channel", ChannelModel), ("design", Designer))
        found = ((key, chosen(self._catalogue[family], tree.entries.get(key))) for key, family in sections)
        return tuple((key, member) for key, member in found if member)

    def _slot_us(self, tree: Node) -> float:
        """The one that is written, or else the band's symbol.

        It is read first, as times are converted with it. A mistake in it is reported with its section.
        """
        default = self._defaults.frame.slot_us
        converter = Converter(self._catalogue, default)
        written = node_at(tree, ("frame", "slot_us"))
        if written:
            value = converter.field(written, FrameSettings, "slot_us", "slot_us")
            return default if value is INVALID else value
        band = converter.field(tree.entries["ofdm"], Document, "ofdm", "ofdm") if "ofdm" in tree.entries else None
        return band.symbol_us if isinstance(band, Ofdm) else default


def leaves_receiver_open(tree: Node) -> bool:
    """Whether a scenario gives the receiver no mode."""
    node = node_at(tree, ("receiver", "mode"))
    return node is None or node.untyped() is None


def leaves_design_open(tree: Node) -> bool:
    """Whether a scenario names neither a designer nor an option of one."""
    node = tree.entries.get("design")
    return node is None or (node.is_mapping and not node.entries)


def _section(name: str, node: Node, converter: Converter) -> Any:
    if name == "metrics":
        return read_metrics(converter, node)
    if name in ("script", "expect"):
        return _entries(converter, node, name, Event if name == "script" else Expectation)
    return converter.field(node, Document, name, name)


def _entries(converter: Converter, node: Node, key: str, annotation: Any) -> dict[int, Any]:
    items = converter.items(node, key)
    entries = {}
    for index, item in enumerate([] if items is INVALID else items):
        before, metric = len(converter.invalid_keys), item.entries.get("metric")
        converter.unit = unit_of(metric.text or "") if metric else None
        value = converter.value(item, annotation, f"{key}.{index}")
        if value is not INVALID and len(converter.invalid_keys) == before:
            entries[index] = value
    return entries

"""Loading a scenario: read it, apply its overrides, and check every point of its sweep before anything runs.

The folders beside this file are the stages, in order: parse, sweep, convert, validate.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from testbed.base import limits
from testbed.base.errors import InputError, Problem
from testbed.channel.source import ChannelSource
from testbed.scenario.catalogue import BUILT_IN, Catalogue
from testbed.scenario.convert.draft import Draft, Drafter, Drafts
from testbed.scenario.convert.durations import sweeps_slot_length, with_times
from testbed.scenario.parse.python_tree import PythonTrees
from testbed.scenario.parse.shorthand import with_plugin_schemes
from testbed.scenario.parse.sources import Source, default_name, read_source
from testbed.scenario.parse.tree import INVALID, OVERRIDE, Node
from testbed.scenario.point import Point
from testbed.scenario.scenario import Scenario
from testbed.scenario.settings.data import to_data
from testbed.scenario.settings.document import Document
from testbed.scenario.sweep.cases import read_cases, with_all_cases_swept, with_case
from testbed.scenario.sweep.editing import Address, assigned, each_address, node_at
from testbed.scenario.sweep.overrides import Overridden, Overrides, apply_overrides, read_overrides
from testbed.scenario.sweep.swept_keys import SweptKey, point_indices, point_tree, read_swept_keys
from testbed.scenario.typed_units import TypedUnit, typed_units
from testbed.scenario.validate.baselines import too_few_periods
from testbed.scenario.validate.between_keys import late_events, point_problems
from testbed.scenario.validate.channels import Channels
from testbed.scenario.validate.noise import noise_problems, without_saved_noise
from testbed.scenario.validate.precision import named_blocks
from testbed.scenario.validate.references import References
from testbed.scenario.validate.refusals import refusal_problems, refusals_at
from testbed.scenario.validate.sizes import size_problems


def load_scenario(
    source: Source,
    overrides: Overrides = (),
    catalogue: Catalogue = BUILT_IN,
    migrate: Callable[[Node, Path], Node] = lambda tree, file: tree,
) -> Scenario:
    """A scenario from a file, a bundled scenario's name or a mapping. One InputError holds all of its mistakes.

    Overrides are `KEY=VALUE` strings, or a mapping of dotted keys. `migrate` is applied to a file's tree before them.

    >>> load_scenario({"schemes": ["SPAC", "Co-OBO"]}, ["blocks=2e1", "sweep.irs.array=[2x4, 4x8]"])
    <Scenario scenario: spac, co_obo; 20 blocks; 2 points of irs.array>
    """
    problems: list[Problem] = []
    python = PythonTrees()
    tree, file = read_source(source, python, problems)
    if file:
        tree = migrate(tree, file)
    changes = read_overrides(overrides, python, problems)
    if python.classes:
        catalogue = catalogue.extended(python.classes)
    if "name" not in tree.entries or tree.entries["name"].is_null:
        tree = tree.holding(tree.entries | {"name": Node(default_name(file), tree.place, quoted=True)})
    tree = without_saved_noise(tree, [key for key, _ in changes])
    overridden = apply_overrides(tree, changes, catalogue, problems)
    complete = with_all_cases_swept(with_plugin_schemes(overridden.tree, catalogue))
    loader = _Loader(overridden._replace(tree=complete), catalogue, problems)
    settings, points = loader.load()
    drafts = Drafts(loader.drafter.draft(tree) if changes else loader.base, loader.drafts)
    return Scenario(settings, points, file, catalogue, loader.unmatched, loader.units, loader.base.tree, drafts)


@dataclass(frozen=True)
class _DraftPoint:
    """One point of the sweep, before what all points share is settled."""

    indices: tuple[int, ...]
    draft: Draft
    channel: ChannelSource | None
    refusals: dict[int, str]
    """By the scheme's position."""

    def point(self, values: dict[str, Any], shared: dict[str, Any]) -> Point:
        assert self.channel is not None
        refusals = {self.draft.schemes[index].label: reason for index, reason in self.refusals.items()}
        return Point(values, self.draft.settings.model_copy(update=shared), self.channel, refusals)


class _Loader:
    def __init__(self, overridden: Overridden, catalogue: Catalogue, problems: list[Problem]) -> None:
        self._overridden = overridden
        self._catalogue = catalogue
        self.drafter = Drafter(catalogue)
        self._problems = problems
        self._axes, self._sweep_is_valid = read_swept_keys(overridden.tree, catalogue, problems)
        self._cases = read_cases(overridden.tree, catalogue, problems)
        self._saved_cases = {
            name: {where.key: to_data(node.untyped()) for where, node in changes}
            for name, changes in self._cases.items()
        }
        self._varied = [
            *(axis.where for axis in self._axes),
            *(where for one in self._cases.values() for where, _ in one),
        ]
        self._channels = Channels(problems)
        self.unmatched: tuple[Problem, ...] = ()
        self.drafts: tuple[Draft, ...] = ()

    @cached_property
    def base(self) -> Draft:
        """The scenario without its sweep. A required key that only the sweep gives takes its first value."""
        tree = self._overridden.tree
        draft = self.drafter.draft(tree)
        for axis in self._axes:
            for where in each_address(axis.where, tree, self._catalogue):
                if ".".join(where.steps) in draft.invalid_keys and node_at(tree, where.steps) is None:
                    tree = assigned(tree, where, axis.nodes[0], self._catalogue)
        return draft if tree is draft.tree else self.drafter.draft(tree)

    @property
    def units(self) -> dict[str, TypedUnit]:
        return typed_units(self._axes)

    def load(self) -> tuple[Document, tuple[Point, ...]]:
        self._problems += self.base.problems
        readings = self._readings()
        shared = self._shared(readings)
        if self._problems:
            raise InputError(*_in_order(self._problems))
        self.drafts = tuple(reading.draft for reading in readings if reading.channel is not None)
        points = tuple(one.point(self._values(one.indices), shared) for one in readings if one.channel is not None)
        return self.base.settings.model_copy(update=shared), points

    def _values(self, indices: tuple[int, ...]) -> dict[str, Any]:
        return {axis.where.key: axis.value(index) for axis, index in zip(self._axes, indices, strict=True)}

    def _draft(self, nodes: list[Node]) -> Draft:
        """The point with these values. Its case comes first, so that a swept key may lie inside what that sets."""
        values = list(zip(self._axes, nodes, strict=True))
        case = [pair for pair in values if pair[0].where.key == "case"]
        tree = with_case(
            point_tree(self.base.tree, case, self._catalogue), self._cases, self._catalogue, self._problems
        )
        return self.drafter.draft(point_tree(tree, (pair for pair in values if pair not in case), self._catalogue))

    def _note_case(self, draft: Draft) -> Iterator[Problem]:
        """Keep the normal form of what the point's case sets, which a swept key must not undo."""
        name = draft.settings.case or ""
        for where, node in self._cases.get(name, ()):
            if swept := next((axis.where.key for axis in self._axes if axis.where.holds(where)), None):
                yield node.place.problem(f"cases.{name}.{where.key}", f"the sweep replaces {swept}: keep one of them")
            elif (value := self._value(draft, where, node)) is not INVALID:
                self._saved_cases[name][where.key] = value

    def _readings(self) -> list[_DraftPoint]:
        readings = []
        for indices in point_indices(self._axes):
            draft = self._draft([axis.nodes[index] for axis, index in zip(self._axes, indices, strict=True)])
            for axis, index in zip(self._axes, indices, strict=True):
                if (
                    index not in axis.values
                    and (value := self._value(draft, axis.where, axis.nodes[index])) is not INVALID
                ):
                    axis.values[index] = value
            too_large = size_problems(draft)
            found = [*draft.problems, *too_large, *point_problems(draft), *self._note_case(draft)]
            found += [*noise_problems(draft), *too_few_periods(draft), *named_blocks(draft)]
            channel = None if too_large else self._channels.model(draft)
            readings.append(_DraftPoint(indices, draft, channel, refusals_at(draft, channel)))
            found += refusal_problems(draft, readings[-1].refusals)
            if found:
                self._problems[:] = dict.fromkeys([*self._problems, *found])
            if len(self._problems) > limits.PROBLEMS:
                break
        for axis in self._axes:
            self._problems += axis.repeats()
        return readings

    def _shared(self, readings: list[_DraftPoint]) -> dict[str, Any]:
        """The settings that are the same at every point, and that depend on all of them."""
        base, (_, blocks_changed, rows_changed) = self.base, self._overridden
        blocks = self._blocks(readings)
        references = References(base, self._catalogue, self._axes, self._normal_value, blocks)
        expect = tuple(references.expectation(*entry) for entry in base.expect.items())
        plot = references.plot(rows_changed or not self._sweep_is_valid)
        late = [problem for reading in readings for problem in late_events(reading.draft, blocks)] if blocks else []
        self._problems += references.mistakes
        self.unmatched = tuple(references.unmatched)
        if not base.settings.partial:
            self._problems += [] if blocks_changed else late
            if self._sweep_is_valid and not (blocks_changed or rows_changed):
                self._problems += references.unmatched
        return {
            "blocks": blocks,
            "sweep": {axis.where.key: tuple(map(axis.value, range(len(axis.nodes)))) for axis in self._axes},
            "cases": self._saved_cases,
            "expect": expect,
            "plot": plot,
            # So that the saved scenario, which has no overrides to excuse them, loads again.
            "partial": base.settings.partial or bool(late or references.unmatched),
        }

    def _blocks(self, readings: list[_DraftPoint]) -> int | None:
        """None when a mistake keeps it from being known."""
        base, held = self.base, self._channels.realisations()
        if not base.valid("blocks"):
            return None
        blocks, whole = base.settings.blocks, math.lcm(*(one.draft.settings.episode_blocks for one in readings))
        if "blocks" not in base.tree.entries:
            if any(one.channel is None for one in readings):
                return None
            # By default there are whole episodes: enough of a drawn channel, and as many as an imported one holds.
            blocks = max(held // whole, 1) * whole if held else -(-blocks // whole) * whole
        if blocks % whole:
            fix = f"use a multiple of {whole}, such as {-(-blocks // whole) * whole}"
            self._problems.append(base.problem("blocks", f"{blocks} blocks are not whole episodes: {fix}"))
        elif held is not None and blocks > held:
            fix = f"ask for at most {held}, or leave blocks out" if whole <= held else "use shorter episodes"
            message = f"{blocks} blocks are more than the channel's {held} realisations: {fix}"
            self._problems.append(base.problem("blocks", message, "episode_blocks"))
        return blocks

    def _normal_value(self, axis: SweptKey, node: Node) -> Any:
        """A value as it would be if it stood in the axis."""
        draft = self._draft([node if other is axis else other.nodes[0] for other in self._axes])
        return self._value(draft, axis.where, node)

    def _value(self, draft: Draft, where: Address, node: Node) -> Any:
        value = draft.value_at(where, node)
        timed = sweeps_slot_length(one.key for one in self._varied)
        return with_times(value, node, where.key) if timed else value


def _in_order(problems: Iterable[Problem]) -> list[Problem]:
    """Each problem once, down the file and then the overrides."""
    ordered = sorted(dict.fromkeys(problems), key=lambda one: (one.file == OVERRIDE, one.file or "", one.line or 0))
    if len(ordered) > limits.PROBLEMS:
        return [*ordered[: limits.PROBLEMS], Problem(f"only the first {limits.PROBLEMS} mistakes are shown")]
    return ordered

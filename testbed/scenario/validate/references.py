"""What `expect` and `plot` refer to: labels, swept keys and their values, each brought to its usual spelling."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from testbed.base import names
from testbed.base.errors import Problem
from testbed.base.quantities import parse_quantity
from testbed.base.text import excerpt
from testbed.base.units import unit_of
from testbed.channel.base import reversed_range
from testbed.emulator.records.columns import QUANTITIES
from testbed.scenario.catalogue import Catalogue
from testbed.scenario.convert.draft import Draft
from testbed.scenario.convert.where import same_values
from testbed.scenario.parse.shorthand import labels_of
from testbed.scenario.parse.tree import INVALID, OVERRIDE, Node
from testbed.scenario.settings.data import to_data
from testbed.scenario.settings.outputs import Expectation, Figure, Plot
from testbed.scenario.sweep.editing import address, node_at
from testbed.scenario.sweep.swept_keys import SweptKey

_CONDITIONS = ("equals", "between", "above", "below")


@dataclass
class References:
    """`mistakes` are wrong in any run. `unmatched` name something that this run lacks, which overrides may explain."""

    draft: Draft
    catalogue: Catalogue
    axes: list[SweptKey]
    normal_value: Callable[[SweptKey, Node], Any]
    blocks: int | None
    mistakes: list[Problem] = field(default_factory=list)
    unmatched: list[Problem] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._labels = labels_of(self.draft.tree, self.catalogue)

    def expectation(self, index: int, expectation: Expectation) -> Expectation:
        key = f"expect.{index}"
        if all(getattr(expectation, name) is None for name in _CONDITIONS):
            self._mistake(key, "the expectation has no condition: add equals, between, above or below")
        if expectation.between and expectation.between[0] > expectation.between[1]:
            self._mistake(f"{key}.between", reversed_range(expectation.between))
        if expectation.blocks == ():
            self._mistake(f"{key}.blocks", "the list is empty: name some blocks, or remove it to take them all")
        if expectation.blocks and self.blocks and max(expectation.blocks) >= self.blocks:
            self._unmatched(
                f"{key}.blocks", f"block {max(expectation.blocks)} is never run: use 0 to {self.blocks - 1}"
            )
        update: dict[str, Any] = {"scheme": self._label(f"{key}.scheme", expectation.scheme)}
        for name in ("equals", "above", "below"):
            if isinstance(other := getattr(expectation, name), str):
                update[name] = self._label_or_number(f"{key}.{name}", other, unit_of(expectation.metric))
                if update[name] == update["scheme"]:
                    self._mistake(f"{key}.{name}", "the scheme is compared with itself: name another one")
        where = node_at(self.draft.tree, ("expect", str(index), "where"))
        update["where"] = self._where(f"{key}.where", where.entries if where else {})
        return expectation.model_copy(update=update)

    def plot(self, rows_changed: bool) -> Plot:
        plot = self.draft.settings.plot
        figures = (self._figure(index, figure, rows_changed) for index, figure in enumerate(plot.figures))
        titles = self._case_titles(plot.case_titles, rows_changed)
        plot = plot.model_copy(update={"figures": tuple(filter(None, figures)), "case_titles": titles})
        if plot.x is None:
            return plot
        axis = self._axis(plot.x)
        written = self.draft.tree.place_of("plot.x")
        if axis is None and not (rows_changed and written.file != OVERRIDE):
            self._mistake("plot.x", self._not_swept(plot.x))
        return plot.model_copy(update={"x": axis.where.key if axis else None})

    def _case_titles(self, titles: dict[str, str], rows_changed: bool) -> dict[str, str]:
        """Overrides may take away a case, whose title is then dropped."""
        node = node_at(self.draft.tree, ("cases",))
        cases = list(node.entries) if node else []
        known = {}
        for typed, title in titles.items():
            key = f"plot.case_titles.{typed}"
            case = names.matching(typed, cases)
            if case is not None:
                known[case] = title
            elif not rows_changed or self.draft.tree.place_of(key).file == OVERRIDE:
                fix = names.suggestion(typed, cases) if cases else "add it under cases, or remove this"
                self._mistake(key, f"there is no case {excerpt(typed)}: {fix}")
        return known

    def _figure(self, index: int, figure: Figure, rows_changed: bool) -> Figure | None:
        """Overrides may take away a point that it picks, which is then dropped, or its axis, which drops it all."""
        key, own = f"plot.figures.{index}", replace(self, unmatched=[])
        node = node_at(self.draft.tree, ("plot", "figures", str(index), "where"))
        picked = own._where(f"{key}.where", node.entries if node else {})
        swept = {axis.where.key: list(axis.values.values()) for axis in self.axes}
        where = {name: value for name, value in picked.items() if value in swept.get(name, ())}
        axis = self._axis(figure.x) if figure.x else None
        has_axis = axis is not None or figure.x in (
            None,
            "block",
            *QUANTITIES,
            *(one.label for one in self.draft.settings.metrics),
        )
        if not has_axis:
            own._unmatched(f"{key}.x", self._not_swept(figure.x or ""))
        self.mistakes += [problem for problem in own.unmatched if not rows_changed or problem.file == OVERRIDE]
        if not has_axis:
            return None
        return figure.model_copy(update={"x": axis.where.key if axis else figure.x, "where": where})

    def _mistake(self, key: str, message: str) -> None:
        self.mistakes.append(self.draft.problem(key, message))

    def _unmatched(self, key: str, message: str) -> None:
        self.unmatched.append(self.draft.problem(key, message))

    def _label(self, key: str, typed: str) -> str:
        label = names.matching(typed, self._labels)
        if label is None and self.draft.valid("schemes"):
            self._unmatched(key, names.unknown_label(typed, self._labels))
        return label or typed

    def _label_or_number(self, key: str, typed: str, unit: str | None) -> str | float:
        if typed in self._labels:
            return typed
        try:
            return float(parse_quantity(typed, unit))
        except ValueError as error:
            if names.matching(typed, self._labels) is None and not typed[:1].isalpha():
                self._unmatched(key, str(error))
                return typed
        return self._label(key, typed)

    def _axis(self, typed: str) -> SweptKey | None:
        try:
            steps = address(typed, self.draft.tree, self.catalogue).steps
        except ValueError:
            return None
        return next((axis for axis in self.axes if axis.where.steps == steps), None)

    def _not_swept(self, typed: str) -> str:
        fix = (
            names.suggestion(typed, [axis.where.key for axis in self.axes]) if self.axes else "sweep it, or remove this"
        )
        return f"{excerpt(typed)} is not a swept key: {fix}"

    def _where(self, key: str, entries: dict[str, Node], prefix: str = "") -> dict[str, Any]:
        where: dict[str, Any] = {}
        for name, node in entries.items():
            axis = self._axis(prefix + name)
            if axis is None and node.entries:
                where |= self._where(key, node.entries, f"{prefix}{name}.")
                continue
            value = self.normal_value(axis, node) if axis else INVALID
            value = to_data(node.untyped()) if value is INVALID else value
            if axis and value not in axis.values.values():
                # One of the two may be a section's short form.
                value = next(iter(same_values(axis.where.key, value, list(axis.values.values()), None)), value)
            where[axis.where.key if axis else prefix + name] = value
            if axis is None:
                self._unmatched(f"{key}.{prefix}{name}", self._not_swept(prefix + name))
            elif len(values := list(axis.values.values())) == len(axis.nodes) and value not in values:
                listed = ", ".join(json.dumps(one, ensure_ascii=False) for one in values[:20])
                self._unmatched(
                    f"{key}.{prefix}{name}", f"{node.shown} is not among the swept values: use one of {listed}"
                )
        return where

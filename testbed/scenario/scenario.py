"""A scenario that has been read and checked."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from testbed.base.errors import Problem
from testbed.scenario.catalogue import Catalogue
from testbed.scenario.convert.draft import Drafts
from testbed.scenario.parse.tree import Node
from testbed.scenario.point import Point
from testbed.scenario.saving import as_yaml, only_written, resolved
from testbed.scenario.settings.document import Document
from testbed.scenario.typed_units import TypedUnit
from testbed.scenario.validate.warnings import scenario_warnings
from testbed.scenario.varying import VariedPoint


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """`settings` is the scenario as written, and `points` is its sweep in order, with the last key fastest."""

    settings: Document
    points: tuple[Point, ...]
    source: Path | None
    catalogue: Catalogue
    unmatched: tuple[Problem, ...]
    """Expectations that name a scheme, block or point that overrides left out. They can be run, but not checked."""
    units: dict[str, TypedUnit]
    """For each swept key whose values were typed in another unit than its own."""
    _tree: Node
    _drafts: Drafts

    @cached_property
    def warnings(self) -> tuple[Problem, ...]:
        """What can be run, but may not give what was meant. It samples the channel, so it is found on first use."""
        return scenario_warnings(self.points, self._drafts)

    @property
    def notes(self) -> tuple[Problem, ...]:
        """What was taken for a short form that leaves something open, such as `array: 64`, and what is idealised."""
        notes = [note for draft in self._drafts.points for note in draft.notes]
        if any(one.settings.channel.speed_mps and one.settings.receiver.mode == "ideal" for one in self.points):
            notes.append(self.problem("receiver.mode", "this receiver knows the moving channel without any pilots"))
        return tuple(dict.fromkeys(notes))

    def resolved(self) -> dict[str, Any]:
        """Plain data in the file's own form, with every default filled in and every path absolute."""
        return resolved(self.settings, self._tree, self._drafts.points)

    def to_vary(self) -> dict[str, Any]:
        """The resolved scenario for further overrides, in which a default that follows other keys still does."""
        return resolved(self.settings, self._tree, ())

    def as_written(self) -> dict[str, Any]:
        """The same with only the keys that were written or overridden, and with times as they were typed."""
        return only_written(self.to_vary(), self._tree)

    def varied_points(self) -> list[VariedPoint]:
        """The points, for trying their schemes under other options."""
        return [VariedPoint(*pair, self.catalogue) for pair in zip(self.points, self._drafts.points, strict=True)]

    def to_yaml(self) -> str:
        """The resolved scenario as a file, which loads again to the same values."""
        return as_yaml(self.resolved())

    def problem(self, key: str, message: str) -> Problem:
        """A problem at the file and line of a dotted key, such as `expect.2`."""
        return self._tree.place_of(key).problem(key, message)

    def __repr__(self) -> str:
        settings = self.settings
        labels = ", ".join(entry.label for entry in settings.schemes)
        sweep = f"; {len(self.points)} points of {', '.join(settings.sweep)}" if settings.sweep else ""
        return f"<Scenario {settings.name}: {labels}; {settings.blocks} blocks{sweep}>"

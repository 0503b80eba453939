"""One scheme of a sweep point under other options, checked as a scenario's own would be."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from testbed.scenario.catalogue import Catalogue
from testbed.scenario.convert.draft import Draft, Drafter
from testbed.scenario.parse.python_tree import PythonTrees
from testbed.scenario.parse.shorthand import listed_entries
from testbed.scenario.point import Point
from testbed.scenario.validate.baselines import too_few_periods
from testbed.scenario.validate.between_keys import point_problems
from testbed.scenario.validate.refusals import refusal_of
from testbed.scenario.validate.sizes import size_problems


class VariedPoint:
    """It keeps the point's channel, so that no file is read again."""

    def __init__(self, point: Point, draft: Draft, catalogue: Catalogue) -> None:
        self.point = point
        self._tree = draft.tree
        self._drafter = Drafter(catalogue)

    def with_only(self, position: int, changes: Mapping[str, Any]) -> Point | None:
        """The point with that scheme alone, these keys of its entry changed, and no metrics. None if it cannot run."""
        listed = self._tree.entries["schemes"]
        entry = listed_entries(listed)[position]
        entry = entry.holding(entry.entries | PythonTrees().tree(changes, entry.place).entries)
        draft = self._drafter.draft(self._tree.holding(self._tree.entries | {"schemes": listed.holding([entry])}))
        if draft.problems or size_problems(draft) or [*point_problems(draft), *too_few_periods(draft)]:
            return None
        settings = self.point.settings.model_copy(update={"schemes": draft.settings.schemes, "metrics": ()})
        if refusal_of(settings.schemes[0].scheme, settings, self.point.channel):
            return None
        return replace(self.point, settings=settings, refusals={})

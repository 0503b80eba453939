"""The figures that a scenario lists under `plot.figures`."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from testbed.base.atomic import file_name
from testbed.campaign.results import Results, matches
from testbed.views.panels import schemes_with_values


class NamedFigure(NamedTuple):
    """The name of a figure's file, without its suffix, and what it shows."""

    name: str
    metric: str
    x: str | None
    where: Mapping[str, Any]


def listed_figures(results: Results, schemes: Sequence[str] | None = None) -> Iterator[NamedFigure]:
    """Those in which any of these schemes has a value. Figures that would share a name are numbered."""
    taken = Counter[str]()
    for figure in results.scenario["plot"]["figures"]:
        metric, x, where = figure["metric"], figure["x"], figure["where"]
        # A swept key may hold a label, and a label any character.
        axis = "".join(letter if letter.isalnum() else "_" for letter in (x or "")[-100:])
        name = file_name(metric) + (f"_by_{axis}" if x else "")
        taken[name] += 1
        points = [point for point in results.points if matches(point, where)]
        if schemes_with_values(results, metric, schemes or results.schemes, points):
            yield NamedFigure(name if taken[name] == 1 else f"{name}_{taken[name]}", metric, x, where)

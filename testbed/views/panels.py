"""A sweep as panels: one key runs along the axis, and each combination of the others gets a panel."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from testbed.base.errors import InputError
from testbed.campaign.results import Results
from testbed.scenario.point import point_text, value_text


class Panel(NamedTuple):
    fixed: dict[str, Any]
    points: list[dict[str, Any]]


def axis_key(results: Results, wanted: str | None = None) -> str | None:
    """The key asked for, or the scenario's `plot.x`, or the one with the most values; None when nothing is swept."""
    swept = list(results.points[0])
    if wanted and wanted not in swept:
        raise InputError(f"{wanted} is not swept in this run: choose from {', '.join(swept) or 'none'}")
    if (key := wanted or results.scenario["plot"]["x"]) in swept:
        return str(key)
    return max(swept, key=lambda key: len({value_text(point[key]) for point in results.points}), default=None)


def map_axis_key(results: Results, wanted: str | None = None) -> str | None:
    """As `axis_key`, but a node's x goes before its y unless that is asked for, so that a map lies as the top view."""
    key = axis_key(results, wanted)
    if key and not wanted and key != results.scenario["plot"]["x"] and key.startswith("channel.position_m."):
        along_x = f"{key.removesuffix('.1')}.0"
        return along_x if along_x in results.points[0] else key
    return key


def panels_of(points: list[dict[str, Any]], *within: str | None) -> list[Panel]:
    """The keys `within` vary inside a panel."""
    panels: dict[str, Panel] = {}
    for point in points:
        fixed = {key: value for key, value in point.items() if key not in within}
        panels.setdefault(point_text(fixed), Panel(fixed, [])).points.append(point)
    return list(panels.values())


def schemes_with_values(
    results: Results, metric: str, schemes: Sequence[str], points: Sequence[Mapping[str, Any]]
) -> list[str]:
    return [scheme for scheme in schemes if any(results.mean(metric, scheme, point).blocks for point in points)]


def default_metrics(results: Results) -> list[str]:
    """The scenario's `plot.metrics`, with the effective rate for a share where `perfect` did not run."""
    metrics = results.scenario["plot"]["metrics"]
    if "share" in metrics and not schemes_with_values(results, "share", results.schemes, results.points):
        return list(dict.fromkeys("effective_rate" if metric == "share" else metric for metric in metrics))
    return list(metrics)


def filled_metrics(results: Results) -> list[str]:
    """The default metrics and the scenario's own, but for those with no values, unless that is all of them."""
    defaults = list(dict.fromkeys([*default_metrics(results), *results.own_metrics]))
    return [one for one in defaults if schemes_with_values(results, one, results.schemes, results.points)] or defaults

"""Figures of curves: means against a swept key, another column or the block of an episode, and distributions."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D

from testbed.base.errors import InputError
from testbed.campaign.statistics import Interval
from testbed.views.disclosures import left_out
from testbed.views.figures.axes import panels_for, place, set_log_scale, set_title, spans_decades
from testbed.views.figures.curves import Curve, Point, curves_of, option_keys, values_of
from testbed.views.figures.faults import mark_faults
from testbed.views.figures.intervals import draw_intervals
from testbed.views.figures.sheet import Entry, Sheet
from testbed.views.names import amount, axis_title
from testbed.views.panels import panels_of, schemes_with_values
from testbed.views.selection import Selection

MOST_MARKERS = 12
_CDF_MARKERS = 5
_BOUND_LINE: dict[str, Any] = {"color": "black", "linestyle": "dotted", "linewidth": 1.2, "zorder": 5}


def against_key(sheet: Sheet, chosen: Selection, key: str) -> None:
    """A scheme that the key does not concern is a level, with one marker and one interval."""
    bound = _bound(chosen)
    entries = [Entry(Line2D([], [], **_BOUND_LINE), "Cramér-Rao bound", False)] if bound else []
    for axes, curves, points in _panels(
        sheet, chosen, [key], axis_title(chosen.results, key), chosen.quantity.title, entries
    ):
        values = values_of(key, points)
        positions = place(sheet, axes, key, [amount(chosen.results, key, value) for value in values])
        if bound:
            at_values = ([point for point in points if point[key] == value] for value in values)
            lowest = [
                np.fmin.reduce([bound.mean(one, at).mean for one in bound.schemes for at in own]) for own in at_values
            ]
            axes.plot(*np.transpose(sorted(zip(positions, lowest, strict=True))), **_BOUND_LINE)
        for number, curve in enumerate(curves):
            means = [chosen.drawn(curve.scheme, point) for point in curve.among(points)]
            if key in curve.ignored:
                axes.axhline(means[0].mean, **curve.options).set_marker("")
                _band(sheet, axes, chosen, curve, [positions[number % len(positions)]], means)
            else:
                _band(sheet, axes, chosen, curve, list(positions), means)
        _scale(axes.yaxis, chosen)


def against_column(sheet: Sheet, chosen: Selection, column: str) -> None:
    """Each scheme's mean against its own mean of another column. A scheme that stays in one place is one point."""
    of_means = chosen.results.using(None, chosen.results.statistic.skip_blocks)
    across = Selection.of(of_means, column, chosen.schemes, None)._replace(points=chosen.points)
    chosen = chosen._replace(schemes=across.schemes)
    sheet.notes += left_out(chosen.results, across.dropped, "value on the horizontal axis")
    for axes, curves, points in _panels(sheet, chosen, _moving(across), across.quantity.title, chosen.quantity.title):
        drawn = []
        for curve in curves:
            own = curve.among(points)
            positions = [across.mean(curve.scheme, point).mean for point in own]
            _band(sheet, axes, chosen, curve, positions, [chosen.drawn(curve.scheme, point) for point in own])
            drawn += [position for position in positions if not math.isnan(position)]
        if drawn and column.endswith(("_slots", "_ms")) and spans_decades(drawn):
            set_log_scale(axes.xaxis)
        _scale(axes.yaxis, chosen)


def against_block(sheet: Sheet, chosen: Selection) -> None:
    """The mean over the episodes of each block of an episode. Points without episodes are left out."""
    results = chosen.results
    with_episodes = [point for point in chosen.points if results.episode_blocks(point) > 1]
    if len(with_episodes) < len(chosen.points):
        sheet.notes.append("The sweep points whose episodes have one block are left out.")
    chosen = chosen._replace(points=with_episodes)
    if not chosen.points:
        raise InputError("the episodes of this run have one block each: run it with episode_blocks above 1")
    for axes, curves, points in _panels(sheet, chosen, [], "Block of the episode", chosen.quantity.title):
        for curve in curves:
            for point in curve.among(points):
                length = results.episode_blocks(point)
                places = [range(block, results.blocks, length) for block in range(length)]
                means = [chosen.drawn(curve.scheme, point, blocks) for blocks in places]
                _band(sheet, axes, chosen, curve, range(length), means, results.blocks // length)
        mark_faults(sheet, axes, results, points[0])
        axes.locator_params(axis="x", integer=True)
        _scale(axes.yaxis, chosen)


def distributions(sheet: Sheet, chosen: Selection) -> None:
    """The share of the blocks in which the metric is at most the value on the axis."""
    results, metric = chosen.results, chosen.metric
    for axes, curves, points in _panels(sheet, chosen, [], results.block_title(metric), "Empirical CDF"):
        for number, curve in enumerate(curves):
            for point in curve.among(points):
                values = results.values(metric, curve.scheme, point) * (100 if chosen.quantity.percent else 1)
                values = np.sort(values[np.isfinite(values)])
                if not (count := len(values)):
                    continue
                # Each curve has its markers at heights of its own, so that curves on top of each other all show.
                heights = (np.arange(_CDF_MARKERS) + (number + 0.5) / len(curves)) / _CDF_MARKERS
                marked = np.unique(np.ceil(heights * count).astype(int)).tolist()
                steps = np.r_[values[0], values], np.arange(count + 1) / count
                axes.plot(*steps, drawstyle="steps-post", markevery=marked, **curve.options)
                if count < chosen.full_blocks:
                    _mark_count(sheet, axes, curve, (values[count // 2], 0.5), count, f"{chosen.full_blocks} blocks")
        axes.set_ylim(-0.03, 1.03)
        _scale(axes.xaxis, chosen)


def _bound(chosen: Selection) -> Selection | None:
    """A figure of the pooled NMSE shows the lowest bound on its schemes, if the run measured that."""
    results = chosen.results
    labels = [one["label"] for one in results.scenario["metrics"] if one["name"] == "nmse_bound"]
    if chosen.metric != "nmse_pooled" or not labels or results.statistic.percentile is not None:
        return None
    bounded = schemes_with_values(results, labels[0], chosen.schemes, chosen.points)
    return chosen._replace(metric=labels[0], schemes=bounded) if bounded else None


def _panels(
    sheet: Sheet, chosen: Selection, along: Sequence[str], x_title: str, y_title: str, more: Sequence[Entry] = ()
) -> Iterator[tuple[Axes, list[Curve], list[Point]]]:
    """Titled axes for each combination of the keys that are neither `along` the curves nor one scheme's option."""
    panels, curves = panels_for(chosen, *along, *option_keys(chosen.results)), curves_of(chosen, along)
    grid = sheet.panels(len(panels))
    sheet.label_rows(grid, y_title)
    sheet.legend([*(curve.entry for curve in curves), *more])
    for number, (axes, panel) in enumerate(zip(grid, panels, strict=True)):
        set_title(sheet, axes, chosen, panel)
        if number + sheet.across >= len(grid):
            axes.set_xlabel(sheet.fitted(x_title, sheet.panel_width - 0.3))
        axes.grid()
        yield axes, curves, panel.points


def _moving(across: Selection) -> list[str]:
    """The keys that the curves run along: the one that moves the column most, or each scheme's own such option."""
    owners = option_keys(across.results)

    def spread(key: str) -> float:
        panels = panels_of(across.points, key)
        runs = (
            [across.mean(scheme, point).mean for point in one.points] for one in panels for scheme in across.schemes
        )
        return max(np.ptp([mean for mean in run if not math.isnan(mean)] or [0]) for run in runs)

    spreads = {key: spread(key) for key in across.points[0]}
    keys = sorted((key for key in spreads if spreads[key] > 0), key=lambda key: -spreads[key])
    if keys and keys[0] in owners:
        return list({owners[key]: key for key in reversed(keys) if key in owners}.values())
    return keys[:1]


def _band(
    sheet: Sheet,
    axes: Axes,
    chosen: Selection,
    curve: Curve,
    positions: Sequence[float],
    found: Sequence[Interval],
    episodes: int | None = None,
) -> None:
    """Means with their intervals: a band, or bars where there is no width for one."""
    order = np.argsort(positions, kind="stable")
    x, (means, _, counts) = np.array(positions)[order], np.array(found)[order].T
    axes.plot(x, means, markevery=math.ceil(len(x) / MOST_MARKERS), **curve.options)
    if sheet.intervals:
        draw_intervals(axes, x, [found[place] for place in order], curve.options["color"])
    whole = f"{episodes} episodes" if episodes else f"{chosen.full_blocks} blocks"
    for position, mean, count in zip(x, means, counts, strict=True):
        if 0 < count < min(episodes or math.inf, chosen.full_blocks):
            _mark_count(sheet, axes, curve, (position, mean), count, whole)


def _mark_count(sheet: Sheet, axes: Axes, curve: Curve, at: tuple[float, float], count: float, whole: str) -> None:
    style: Any = {"textcoords": "offset points", "ha": "center", "fontsize": 6, "color": curve.options["color"]}
    axes.annotate(f"n={count:.0f}", at, (0, 5), **style)
    sheet.notes.append(f"n: it rests on only that many of the {whole}.")


def _scale(axis: Axis, chosen: Selection) -> None:
    if chosen.quantity.logarithmic and axis.get_data_interval()[1] > 0:
        set_log_scale(axis)

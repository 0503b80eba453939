"""Figures of cells: who wins over two swept keys, and every scheme in every case."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from testbed.base.component import PlotStyle
from testbed.base.errors import InputError
from testbed.views.figures.axes import panels_for, set_names, set_title
from testbed.views.figures.bars import row_names, set_rows, written_mean
from testbed.views.figures.curves import Point, values_of
from testbed.views.figures.sheet import Entry, Sheet
from testbed.views.figures.styles import line_options, styles_of
from testbed.views.names import amount, axis_title, display_name, value_name
from testbed.views.selection import Selection
from testbed.views.standings import Undecided, best_first, meaning_of_undecided, references, standing

_TIE: Any = {"hatch": "////", "facecolor": "none", "edgecolor": "white", "linewidth": 0}
_UNDECIDED_GREY = "#e8e8e8"
_CELL_PADDING = 0.09
"""The inches beside a cell's text, for its box."""


def winners(sheet: Sheet, chosen: Selection, x: str | None) -> None:
    """A cell has its winner's colour, and its name or marker. A tie is hatched, and split among its schemes."""
    results, metric = chosen.results, chosen.metric
    if x is None:
        raise InputError("a map of winners needs a sweep: run the scenario with one or two keys under sweep")
    if not chosen.quantity.better:
        contests = ", ".join(name for name, column in results.quantities.items() if column.better)
        raise InputError(f"no scheme wins by {metric}: choose from {contests}")
    if len(set(chosen.schemes) - set(references(results, chosen.points))) < 2:
        raise InputError("a map of winners needs two schemes that are not given the true channel: choose or run more")
    others = [key for key in chosen.points[0] if key != x]
    y = max(others, key=lambda key: len(values_of(key, chosen.points)), default="")
    columns, rows = _ordered(x, chosen), _ordered(y, chosen) if y else [None]
    panels, styles = panels_for(chosen, x, y), styles_of(results)
    grid = sheet.panels(len(panels), max(3.6, 0.5 * len(columns)), 0.75 + 0.32 * len(rows), 1 if sheet.is_narrow else 2)
    leaders, undecided = [], False
    sheet.notes.append(winners_subject(chosen))
    sheet.notes += _not_competing(chosen)
    for axes, panel in zip(grid, panels, strict=True):
        for point in panel.points:
            found = standing(results, metric, point, chosen.schemes)
            cell = columns.index(point[x]), rows.index(point.get(y))
            if isinstance(found, Undecided):
                undecided = True
                _undecided_cell(axes, *cell)
                continue
            leaders.append(found.leaders)
            name = display_name(results, leaders[-1][0]) if len(leaders[-1]) == 1 else ""
            fits = sheet.inches(name) * 0.9 + 0.05 < (sheet.panel_width - 0.8) / len(columns)
            _cell(axes, *cell, [styles[scheme] for scheme in chosen.schemes if scheme in leaders[-1]], name * fits)
        below = set_names(sheet, axes, [value_name(results, x, value) for value in columns], sheet.panel_width - 0.7)
        beside = [value_name(results, y, value) if y else "" for value in rows]
        axes.set_yticks(range(len(rows)), beside, parse_math=sheet.math)
        axes.set(xlim=(-0.5, len(columns) - 0.5), ylim=(-0.5, len(rows) - 0.5), xlabel=axis_title(results, x))
        _bare(axes)
        set_title(sheet, axes, chosen, panel)
    sheet.grow(higher=below * math.ceil(len(grid) / sheet.across))
    sheet.label_rows(grid, axis_title(results, y) if y else "")
    entries = [
        Entry(_key(styles[scheme]), display_name(results, scheme), scheme in results.plan.own_labels)
        for scheme in chosen.schemes
        if any(scheme in tied for tied in leaders)
    ]
    if any(len(tied) > 1 for tied in leaders):
        entries.append(Entry((Patch(facecolor="#bbbbbb"), Patch(**_TIE)), "tie"))
    if undecided:
        entries.append(Entry(Patch(facecolor=_UNDECIDED_GREY), "undecided (?)"))
        sheet.notes.append(f"?: {meaning_of_undecided(chosen.results)}.")
    if not all(leaders):
        entries.append(Entry(Patch(facecolor="white", edgecolor="#bbbbbb"), "no winner"))
    sheet.legend(entries)


def winners_subject(chosen: Selection) -> str:
    """What a map of winners shows."""
    return (
        f"{chosen.quantity.title}: the best, and its ties by the paired 95% interval{chosen.results.statistic.skipped}."
    )


def _not_competing(chosen: Selection) -> Iterator[str]:
    """A map shows only winners, so it says who could not be one."""
    results = chosen.results
    apart = [scheme for scheme in references(results, chosen.points) if scheme in chosen.schemes]
    if apart:
        yield f"Given the true channel, and not competing: {', '.join(display_name(results, one) for one in apart)}."
    unranked: set[str] = set()
    for point in chosen.points:
        ranked = standing(results, chosen.metric, point, chosen.schemes).ranked
        unranked |= set(chosen.schemes) - {*ranked, *references(results, [point])}
    if unranked:
        names = ", ".join(display_name(results, scheme) for scheme in chosen.schemes if scheme in unranked)
        yield f"Not competing where some blocks have no value: {names}."


def cases(sheet: Sheet, chosen: Selection) -> None:
    """Schemes down, best first, and cases across. A cell holds the mean and its interval."""
    results, metric = chosen.results, chosen.metric
    chosen = chosen._replace(schemes=best_first(results, metric, chosen.schemes, chosen.points))
    panels, names = panels_for(chosen, "case"), row_names(sheet, chosen)
    count, beside = len(panels[0].points), max(map(sheet.inches, names)) + 0.2
    texts = [written_mean(sheet, chosen, scheme, point) for scheme in chosen.schemes for point in chosen.points]
    widest = max(sheet.inches(" ".join(["?", *parts])) for parts in texts) + _CELL_PADDING
    cell_width = (sheet.width - beside) / count if sheet.width else max(0.8, widest)
    stacked = cell_width < widest
    lines = max(max(map(len, texts)) if stacked else 1, *(name.count("\n") + 1 for name in names))
    row_height = max(0.08 + 0.11 * lines, 0 if sheet.width else 0.28)
    grid = sheet.panels(len(panels), beside + cell_width * count - 0.8, 0.3 + row_height * len(names), 1)
    for axes, panel in zip(grid, panels, strict=True):
        for column, point in enumerate(panel.points):
            _case(sheet, axes, chosen, column, point, cell_width if stacked else None)
        titles = [value_name(results, "case", point["case"]) for point in panel.points]
        below = set_names(sheet, axes, titles, sheet.panel_width - beside)
        set_rows(sheet, axes, chosen)
        axes.set(xlim=(-0.5, count - 0.5), ylim=(len(names) - 0.5, -0.5))
        _bare(axes)
        set_title(sheet, axes, chosen, panel)
        title = sheet.fitted(chosen.quantity.title, sheet.panel_width - beside)
        axes.set_title(f"{title}\n{axes.get_title()}".strip())
        sheet.grow(higher=below + 0.14 * (len(panel.fixed) + title.count("\n")))
    if chosen.quantity.better:
        sheet.notes.insert(0, "Solid box: wins. Dashed: ties for first.")
    for sign, name in {"±": "±", "[": "[ ]"}.items():
        if not sheet.width and any(part.startswith(sign) for parts in texts for part in parts):
            sheet.notes.insert(0, f"{name}: the 95% interval.")


def _case(sheet: Sheet, axes: Axes, chosen: Selection, column: int, point: Point, narrow: float | None) -> None:
    """The better a mean, the darker: on one scale for shares, and otherwise within the case.

    In cells of only `narrow` inches, the parts of a text stand above each other, in type that is small enough.
    """
    quantity, found = chosen.quantity, standing(chosen.results, chosen.metric, point, chosen.schemes)
    if isinstance(found, Undecided):
        sheet.notes.append(f"?: {meaning_of_undecided(chosen.results)}.")
    means = [chosen.mean(scheme, point) for scheme in chosen.schemes]
    scores = np.array([one.mean for one in means]) * (quantity.better or 1)
    present = [score for score in scores if not math.isnan(score)] or [0]
    low, high = (0, 100) if quantity.percent else (min(present), max(present))
    for row, scheme in enumerate(chosen.schemes):
        if not means[row].blocks:
            continue
        shade = 0.6 * np.clip((scores[row] - low) / (high - low or 1), 0, 1) ** 2
        axes.add_patch(Rectangle((column - 0.5, row - 0.5), 1, 1, fc=matplotlib.colormaps["Blues"](shade), ec="white"))
        mark = found.mark(scheme)
        leads = mark in ("*", "=")
        if leads:
            dash: Any = "-" if mark == "*" else (0, (2.5, 1.5))
            axes.add_patch(Rectangle((column - 0.46, row - 0.45), 0.92, 0.9, fill=False, lw=0.9, ls=dash, zorder=2))
        text = "?" * (mark == "?") + ("\n" if narrow else " ").join(written_mean(sheet, chosen, scheme, point))
        size = min(7, sheet.look["font.size"] * 0.84 * narrow / sheet.inches(text)) if narrow else 8
        style: Any = {"fontsize": size, "fontweight": "bold" if leads else "normal", "linespacing": 0.9}
        axes.text(column, row + 0.03, text, ha="center", va="center", in_layout=False, **style)


def _cell(axes: Axes, column: int, row: int, styles: Sequence[PlotStyle], name: str) -> None:
    left, bottom = column - 0.5, row - 0.5
    for number, style in enumerate(styles):
        width = 1 / len(styles)
        axes.add_patch(Rectangle((left + number * width, bottom), width, 1, fc=_tint(style), lw=0))
        if name:
            axes.text(column, row, name, ha="center", va="center", fontsize=0.9 * matplotlib.rcParams["font.size"])
            continue
        # The markers of a tie climb across the cell, so that many fit.
        axes.add_line(_marker(style, [left + (number + 0.5) * width], [bottom + (number + 1) / (len(styles) + 1)]))
    if len(styles) > 1:
        axes.add_patch(Rectangle((left, bottom), 1, 1, **_TIE))
    axes.add_patch(Rectangle((left, bottom), 1, 1, fill=False, ec="white", lw=2))


def _undecided_cell(axes: Axes, column: int, row: int) -> None:
    axes.add_patch(Rectangle((column - 0.5, row - 0.5), 1, 1, fc=_UNDECIDED_GREY, ec="white", lw=2))
    axes.text(column, row, "?", ha="center", va="center")


def _key(style: PlotStyle) -> tuple[Patch, Line2D]:
    return Patch(facecolor=_tint(style)), _marker(style, [], [])


def _marker(style: PlotStyle, x: list[float], y: list[float]) -> Line2D:
    options: Any = line_options(style, stands_out=True) | {"linestyle": "none", "markersize": 4.5}
    return Line2D(x, y, **options)


def _tint(style: PlotStyle) -> tuple[float, float, float]:
    red, green, blue = (0.6 + 0.4 * part for part in to_rgb(style.color))
    return red, green, blue


def _ordered(key: str, chosen: Selection) -> list[Any]:
    values = values_of(key, chosen.points)
    size = partial(amount, chosen.results, key)
    return sorted(values, key=size) if all(type(size(value)) in (int, float) for value in values) else values


def _bare(axes: Axes) -> None:
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)

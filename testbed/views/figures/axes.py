"""Scales, ticks and the titles of panels."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from testbed.base.errors import InputError
from testbed.views.figures.sheet import Sheet
from testbed.views.names import setting_name
from testbed.views.panels import Panel, panels_of
from testbed.views.quantities import value_title
from testbed.views.selection import Selection, where_example

MOST_PANELS = 16


def panels_for(chosen: Selection, *within: str) -> list[Panel]:
    panels = panels_of(chosen.points, *within)
    if len(panels) > MOST_PANELS:
        fix = f"pick as in {where_example(chosen.results)}"
        raise InputError(f"that makes {len(panels)} panels, and 1 to {MOST_PANELS} can be drawn: {fix}")
    return panels


def set_title(sheet: Sheet, axes: Axes, chosen: Selection, panel: Panel) -> None:
    settings = [setting_name(chosen.results, key, value) for key, value in panel.fixed.items()]
    axes.set_title("\n".join(sheet.fitted(setting, sheet.panel_width - 0.3) for setting in settings))


def set_names(sheet: Sheet, axes: Axes, names: Sequence[str], room: float) -> float:
    """Evenly spaced names along the bottom, and their height.

    Where they need more than `room` inches they are broken into lines, and if that is not enough, slanted.
    """
    each = room / len(names) - 0.05
    broken = [sheet.fitted(name, each) for name in names]
    slanted = max(map(sheet.inches, broken)) > each
    names = names if slanted else broken
    slant: Any = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    axes.set_xticks(range(len(names)), names, parse_math=sheet.math, **slant)
    if slanted:
        return 0.65 * max(map(sheet.inches, names))
    return 0.1 + 0.13 * max(name.count("\n") for name in names)


def set_log_scale(axis: Axis) -> None:
    """With plain numbers, and some between the decades where there are few of those."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
    axis.set_major_formatter("{x:g}")
    low, high = axis.get_data_interval()
    steps = "123456789" if high < 4 * low else "25" if high < 30 * low else ""
    axis.set_minor_formatter(lambda value, _: f"{value:g}" if f"{value:e}"[0] in steps else "")


def spans_decades(values: Sequence[float]) -> bool:
    """Whether most of the values would be crowded into one end of a linear scale."""
    return bool(min(values) > 0 and max(values) >= 16 * min(values) and np.median(values) < 0.3 * max(values))


def place(sheet: Sheet, axes: Axes, key: str, values: list[Any]) -> np.ndarray:
    """Numbers and array sizes lie on a scale, logarithmic if they span one. Other values are evenly spaced."""
    sizes = [math.prod(value) if key.endswith(".array") else value for value in values]
    if not all(type(size) in (int, float) for size in sizes) or len(set(sizes)) < len(sizes):
        set_names(sheet, axes, [value_title(key, value) for value in values], sheet.panel_width - 0.6)
        return np.arange(len(values))
    if spans_decades(sizes) and not key.endswith(("_db", "_dbm")):
        axes.set_xscale("log")
        ticks, apart = [min(sizes)], (max(sizes) / min(sizes)) ** min(0.5, 0.35 / sheet.panel_width)
        for size in sorted(sizes):
            if size >= ticks[-1] * apart:
                ticks.append(size)
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.set_xticks([], minor=True)
    elif all(float(size).is_integer() for size in sizes):
        axes.locator_params(axis="x", integer=True)
    return np.array(sizes, dtype=float)

"""A run without a sweep: a bar for each scheme."""

import math
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes

from testbed.views.figures.intervals import draw_level_bar
from testbed.views.figures.sheet import Sheet
from testbed.views.figures.styles import styles_of
from testbed.views.names import display_name
from testbed.views.selection import Selection


def bars(sheet: Sheet, chosen: Selection) -> None:
    results = chosen.results
    names, styles = row_names(sheet, chosen), styles_of(results)
    lines = sum(name.count("\n") + 1 for name in names)
    height = 0.5 + 0.19 * lines if sheet.width else 1.1 + 0.28 * lines
    (axes,) = sheet.panels(1, 3.6 + max(map(sheet.inches, names)), height)
    for row, scheme in enumerate(chosen.schemes):
        found = chosen.drawn(scheme, {})
        side = 1 if found.mean >= 0 else -1
        edge = "black" if scheme in results.plan.own_labels else "none"
        axes.barh(row, found.mean, 0.7, color=styles[scheme].color, ec=edge)
        end, behind = found.mean, None
        if sheet.intervals and found.half_width > 0:
            draw_level_bar(axes, row, found)
            end = found.high if side > 0 else found.low
        if math.isinf(end):
            end, behind = found.mean, {"facecolor": "white", "edgecolor": "none", "pad": 1}
        text = " ".join(written_mean(sheet, chosen, scheme, {}))
        place: Any = {"textcoords": "offset points", "ha": "left" if side > 0 else "right", "va": "center"}
        axes.annotate(text, (end, row), (4 * side, 0), bbox=behind, **place)
    set_rows(sheet, axes, chosen)
    axes.invert_yaxis()
    # The longest text must fit beside the longest bar, on each side that has bars.
    written = max(sheet.inches(text.get_text()) for text in axes.texts) + 0.1
    sides = len({chosen.mean(scheme, {}).mean >= 0 for scheme in chosen.schemes})
    room = sheet.panel_width - max(map(sheet.inches, names)) - 0.3
    axes.margins(x=written / max(room - sides * written, written))
    axes.set_xlabel(chosen.quantity.title)
    axes.grid(axis="x")


def written_mean(sheet: Sheet, chosen: Selection, scheme: str, point: Mapping[str, Any]) -> list[str]:
    """The parts of a mean as the tables have it, for a figure that prints its numbers."""
    parts = chosen.text_parts(scheme, point)
    if parts[-1].startswith("n="):
        sheet.notes.append(chosen.meaning_of_n)
    return [part for part in parts if sheet.intervals or not part.startswith(("±", "["))]


def row_names(sheet: Sheet, chosen: Selection) -> list[str]:
    return [sheet.wrapped(display_name(chosen.results, scheme)) for scheme in chosen.schemes]


def set_rows(sheet: Sheet, axes: Axes, chosen: Selection) -> None:
    """A scheme's name beside each row, with the user's own in bold."""
    axes.set_yticks(range(len(chosen.schemes)), row_names(sheet, chosen), parse_math=sheet.math)
    for text, scheme in zip(axes.get_yticklabels(), chosen.schemes, strict=False):
        text.set_fontweight("bold" if scheme in chosen.results.plan.own_labels else "normal")

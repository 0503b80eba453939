"""A run without a sweep: a bar for each scheme."""

from typing import Any

from matplotlib.axes import Axes

from testbed.emulator.records.columns import QUANTITIES
from testbed.views.figures.sheet import Sheet
from testbed.views.figures.styles import styles_of
from testbed.views.names import display_name, own_schemes
from testbed.views.quantities import count_text, metric_title
from testbed.views.selection import Selection


def bars(sheet: Sheet, chosen: Selection) -> None:
    results, column = chosen.results, QUANTITIES[chosen.metric]
    names, styles = row_names(sheet, chosen), styles_of(results)
    lines = sum(name.count("\n") + 1 for name in names)
    height = 0.5 + 0.19 * lines if sheet.width else 1.1 + 0.28 * lines
    (axes,) = sheet.panels(1, 3.6 + max(map(sheet.inches, names)), height)
    for row, scheme in enumerate(chosen.schemes):
        found = chosen.mean(scheme, {})
        spread, side = found.half_width if found.half_width > 0 else 0, 1 if found.mean >= 0 else -1
        edge = "black" if scheme in own_schemes(results) else "none"
        axes.barh(
            row, found.mean, 0.7, color=styles[scheme].color, ec=edge, xerr=spread or None, capsize=2, ecolor="#444444"
        )
        text = count_text(found.mean) if column.whole else f"{found.mean:.{1 if column.percent else 2}f}"
        if found.blocks < chosen.full_blocks:
            text += f" n={found.blocks}"
            sheet.notes.append(f"n: it rests on only that many of the {results.blocks} blocks")
        place: Any = {"textcoords": "offset points", "ha": "left" if side > 0 else "right", "va": "center"}
        axes.annotate(text, (found.mean + side * spread, row), (4 * side, 0), **place)
    set_rows(sheet, axes, chosen)
    axes.invert_yaxis()
    axes.margins(x=0.16)
    axes.set_xlabel(metric_title(chosen.metric))
    axes.grid(axis="x")


def row_names(sheet: Sheet, chosen: Selection) -> list[str]:
    return [sheet.wrapped(display_name(chosen.results, scheme)) for scheme in chosen.schemes]


def set_rows(sheet: Sheet, axes: Axes, chosen: Selection) -> None:
    """A scheme's name beside each row, with the user's own in bold."""
    axes.set_yticks(range(len(chosen.schemes)), row_names(sheet, chosen), parse_math=sheet.math)
    for text, scheme in zip(axes.get_yticklabels(), chosen.schemes, strict=False):
        text.set_fontweight("bold" if scheme in own_schemes(chosen.results) else "normal")

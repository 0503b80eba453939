"""The paper that a figure is drawn on: its size, type, panels and legend, and its file."""

import math
import re
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from testbed.base.atomic import replacing
from testbed.base.errors import InputError

SIZES = {"column": 3.5, "page": 7.16}
"""The widths, in inches, of a column and of the text of an IEEE two-column page."""

LOOK: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#dddddd",
    "grid.linewidth": 0.5,
    # A label is text: never mathematics or TeX, and still selectable in SVG and PDF.
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "svg.hashsalt": "irs-testbed",
}
_PRINTED: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    # Matplotlib brings both along. The first matches Times, and the second has what it lacks.
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "axes.linewidth": 0.6,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
}
_LABEL_CHARACTERS = 28
_HANDLE_EMS = 2.6


class Entry(NamedTuple):
    """A line of the legend."""

    handle: Any
    """An artist, or a tuple of them that are drawn on top of each other."""
    name: str
    bold: bool = False


class CaptionedFigure(Figure):
    """A matplotlib figure that knows what its caption must say."""

    caption = ""


class Sheet:
    """At a printed size the width is fixed, and the legend goes above the panels and adds to the height.

    Otherwise the figure is as wide as its panels need, with the legend beside them and its notes below, as it will
    have no caption. Use it within `look`.
    """

    def __init__(self, size: str | None, mathematics: bool, intervals: bool = True) -> None:
        self.width = SIZES[size] if size else None
        self.is_narrow = size == "column"
        self.math = mathematics
        self.intervals = intervals
        self.look: Any = LOOK | (_PRINTED if size else {}) | {"text.parse_math": mathematics}
        self.notes: list[str] = []
        """The sentences that a reader needs beside the figure."""
        self.across = 1
        self.panel_width = 0.0

    def panels(self, count: int, width: float = 3.6, height: float | None = None, most_across: int = 4) -> list[Axes]:
        """Axes in rows, with one vertical scale. `width` is each one's, in inches, unless the sheet's is fixed."""
        self.across = count if count <= 3 else math.ceil(count**0.5)
        self.across = min(self.across, most_across, 2 if self.is_narrow else 4)
        down, whole = math.ceil(count / self.across), self.width or 0.8 + width * self.across
        self.panel_width = whole / self.across
        height = height or (min(2.6, 0.95 + 0.38 * self.panel_width) if self.width else 3.4)
        self.figure = CaptionedFigure(figsize=(whole, height * down), dpi=150, layout="constrained")
        grid = list(self.figure.subplots(down, self.across, sharey=True, squeeze=False).ravel())
        for axes in grid:
            # Ticks are made when the figure is shown, which may be outside `look`.
            axes.tick_params(labelsize=self.look["font.size"], labelfontfamily=matplotlib.rcParams["font.family"])
        for axes in grid[count:]:
            axes.remove()
        return grid[:count]

    def label_rows(self, grid: Sequence[Axes], title: str) -> None:
        """The title of the vertical axis, once for all rows if there are several."""
        if len(grid) > self.across and self.width:
            self.figure.supylabel(title, fontsize=self.look["font.size"])
            return
        for axes in grid[:: self.across]:
            axes.set_ylabel(self.fitted(title, self.figure.get_figheight() - 0.4))

    def wrapped(self, name: str) -> str:
        return name if self.math and "$" in name else textwrap.fill(name, _LABEL_CHARACTERS)

    def fitted(self, text: str, inches: float) -> str:
        """In as many lines as this length needs."""
        if (needed := self.inches(text)) <= inches or "\n" in text or (self.math and "$" in text):
            return text
        return textwrap.fill(text, max(8, int(0.95 * len(text) * inches / needed)), break_long_words=False)

    def inches(self, text: str) -> float:
        """The width of the longest line, and about that of mathematics."""
        text = re.sub(r"\\[A-Za-z]+", "x", re.sub(r"[${}^_]", "", text)) if self.math and "$" in text else text
        with warnings.catch_warnings(action="ignore"):
            sizes = [
                text_to_path.get_text_width_height_descent(one, FontProperties(), False) for one in text.split("\n")
            ]
        return max(size[0] for size in sizes) / 72

    def grow(self, wider: float = 0, higher: float = 0) -> None:
        width, height = self.figure.get_size_inches()
        self.figure.set_size_inches(self.width or width + wider, height + higher)

    def legend(self, entries: Sequence[Entry]) -> None:
        names, em = [self.wrapped(entry.name) for entry in entries], self.look["font.size"] / 72
        widths = [self.inches(name) * (1 + 0.1 * one.bold) for name, one in zip(names, entries, strict=True)]
        widths = [width + (_HANDLE_EMS + 1.5) * em for width in widths]
        rows = len(names)
        if self.width:
            rows = next((k for k in range(1, rows) if sum(map(max, _columns(widths, k))) <= self.width), rows)
        lines = max(map(sum, _columns([name.count("\n") + 1 for name in names], rows)))
        if self.width:
            self.grow(higher=(1.35 * lines + 0.5) * em)
        else:
            self.grow(max(widths), max(0, 1.5 * em * (lines + 1) - self.figure.get_figheight()))
        place: Any = "outside upper center" if self.width else "outside right center"
        spacing: Any = {"handletextpad": 0.5, "columnspacing": 1, "labelspacing": 0.3, "borderpad": 0}
        legend = self.figure.legend(
            [entry.handle for entry in entries],
            ["-"] * len(entries),
            loc=place,
            ncols=math.ceil(len(names) / rows),
            frameon=False,
            handlelength=_HANDLE_EMS,
            **spacing,
        )
        # Set afterwards, because a legend leaves out a label that starts with an underscore.
        for text, name, entry in zip(legend.get_texts(), names, entries, strict=True):
            text.set(text=name, fontweight="bold" if entry.bold else "normal")

    def finished(self, subject: str) -> CaptionedFigure:
        """The figure, whose caption starts with what it shows."""
        notes = list(dict.fromkeys(self.notes))
        self.figure.caption = " ".join(dict.fromkeys([subject, *notes]))
        if notes and not self.width:
            width = self.figure.get_figwidth()
            note = "\n".join(self.fitted(note, width) for note in notes)
            self.figure.supxlabel(note, fontsize=7)
            self.grow(higher=0.13 * (note.count("\n") + 1))
        for text in self.figure.findobj(Text) if self.math else ():
            _check_mathematics(text.get_text())
        return self.figure


def _columns(values: Sequence[float], rows: int) -> list[Sequence[float]]:
    """As a legend deals its entries out: the first columns take one more where they do not come out even."""
    count = math.ceil(len(values) / rows)
    each, extra = divmod(len(values), count)
    starts = [column * each + min(column, extra) for column in range(count + 1)]
    return [values[starts[column] : starts[column + 1]] for column in range(count)]


def _check_mathematics(text: str) -> None:
    for line in text.split("\n"):
        dollars = line.count("$") - line.count(r"\$")
        try:
            if dollars and dollars % 2 == 0:
                MathTextParser("path").parse(line)
        except (ValueError, RecursionError) as error:
            fix = "correct it, or draw it as text without --math"
            raise InputError(f"matplotlib cannot set {line!r} as mathematics: {fix}") from error


def save(figure: Figure, path: Path) -> list[str]:
    """Write the file, and return what its reader should be warned of."""
    suffix = path.suffix[1:]
    with matplotlib.rc_context(LOOK), warnings.catch_warnings(record=True) as caught, replacing(path) as temporary:
        warnings.simplefilter("always", UserWarning)
        undated: Any = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(suffix)
        figure.savefig(temporary, format=suffix, dpi=200, metadata=undated)
    said = " ".join(str(warning.message) for warning in caught)
    found = {
        "the font lacks some characters of a label: use --format svg": "Glyph" in said and suffix != "svg",
        "the labels do not fit: shorten them, or draw fewer schemes": "constrained_layout" in said,
    }
    return [warning for warning, applies in found.items() if applies]

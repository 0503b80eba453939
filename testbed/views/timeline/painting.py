"""A strip as lines of text: brackets, a ruler, and a row of bars for each lane."""

import itertools
import math
from collections.abc import Iterable

from rich.text import Text

from testbed.views.glyphs import GLYPHS
from testbed.views.time_axis import round_step, ruler
from testbed.views.timeline.bars import Bar, bars_of
from testbed.views.timeline.course import HEIGHTS
from testbed.views.timeline.lanes import lane_order
from testbed.views.timeline.repeats import Group
from testbed.views.timeline.strips import Cell, Strip
from testbed.views.timeline.words import bracket_texts

_TO_ASCII = str.maketrans("─┌┐▏×≈…┃·" + HEIGHTS, "-[]|x~:#." + " _.:-=+*#")
_FOLD, _GAP, _BOUNDARY, _EDGE = "≈", "…", "┃", "▏"
_SIGNS = {
    "senders": "P0-2 sent by UEs 0 to 2",
    "fold": f"{_FOLD} cut short",
    "summed": "( ) slots summed up",
    "gap": f"{_GAP} left out",
    "boundary": f"{_BOUNDARY} new block",
    "rates": "▂▅█ each block's rate",
}


class Painter:
    """It notes each sign that it uses, so that the key explains those and no others."""

    def __init__(self, ascii_only: bool) -> None:
        self._ascii = ascii_only
        self._kinds: set[str] = set()
        self._signs: set[str] = set()

    def plain(self, text: str, style: str = "") -> Text:
        return Text.assemble((text.translate(_TO_ASCII) if self._ascii else text, style))

    def key(self) -> list[Text]:
        entries = [GLYPHS[kind].entry(self._ascii) for kind in GLYPHS.in_order(self._kinds)]
        return entries + [self.plain(meaning) for sign, meaning in _SIGNS.items() if sign in self._signs]

    def rates(self, row: str) -> Text:
        self._signs.add("rates")
        return self.plain(row, "#2fbf94")

    def strip(self, strip: Strip, slot_us: float | None) -> list[tuple[str, Text]]:
        """The rows with their names. A lane that is empty in this strip has none, and `slot_us` adds a ruler in ms."""
        self._signs |= {cell.role for cell in strip if cell.role != "fold"}
        busy = {lane for cell in strip if cell.moment for lane in cell.moment.marks}
        depths = range(max(len(cell.groups) for cell in strip))
        rows = [("", self.plain(line, "bold")) for depth in depths if (line := _brackets(strip, depth).rstrip())]
        ticks, columns = _ticks(strip), sum(cell.width for cell in strip)
        if slot_us:
            rows.append(("ms", self.plain(_ms_ruler(ticks, columns, slot_us), "dim")))
        rows.append(("slot", self.plain(ruler([(column, str(slot)) for column, slot in ticks], columns), "dim")))
        return rows + [(lane, self.row(bars_of(strip, lane))) for lane in sorted(busy, key=lane_order)]

    def row(self, pieces: Iterable[Bar | Cell]) -> Text:
        """Bars side by side. No word touches another bar's word or sign, so they can be told apart without colour."""
        line = Text()
        touching = False
        for piece, following in itertools.pairwise([*pieces, None]):
            if isinstance(piece, Cell):
                line.append(self.plain(_between(piece), "dim"))
                touching = False
            elif piece and piece.summed:
                line.append(self._summed(piece))
                touching = False
            elif piece:
                followed = isinstance(following, Bar) and not following.summed
                drawn, touching = self._bar(piece, touching, followed)
                line.append(drawn)
        return line

    def _bar(self, bar: Bar, touching: bool, followed: bool) -> tuple[Text, bool]:
        """A label and a line, with a break near the end of each fold; and whether the label fills it to the end."""
        glyph = GLYPHS[bar.kind]
        width = bar.breaks[0] if bar.breaks else bar.width
        label = self._label(bar, width - touching - (followed and not bar.breaks))
        is_line = label == glyph.line(self._ascii)
        # An edge that pushed a sign against the next bar would gain nothing.
        edge = _EDGE if touching and width > 1 + followed and not is_line else ""
        drawn = self._filled(bar.kind, self.plain(edge).plain, label, width)
        for start, stop in itertools.pairwise([*bar.breaks, bar.width]):
            self._signs.add("fold")
            drawn.append(self.plain(_FOLD))
            drawn.append(glyph.line(self._ascii) * (stop - start - 1), glyph.line_style)
        return drawn, len(edge) + len(label) == bar.width and not is_line

    def _summed(self, bar: Bar) -> Text:
        self._signs.add("summed")
        drawn = self._filled(bar.kind, "(", self._label(bar, bar.width - 2), bar.width - 1)
        return drawn.append(")", GLYPHS[bar.kind].style)

    def _filled(self, kind: str, opening: str, label: str, width: int) -> Text:
        glyph = GLYPHS[kind]
        text = opening + label
        if len(label) > 1 and len(text) < width - 1:
            text += " "
        return Text.assemble((text, glyph.style), (glyph.line(self._ascii) * (width - len(text)), glyph.line_style))

    def _label(self, bar: Bar, room: int) -> str:
        """The first of the bar's texts that fits, or else its kind's sign."""
        text = next((text for text in bar.texts if len(text) <= room), "@")
        if not text.startswith("@"):
            return text
        self._kinds.add(bar.kind)
        if text[1:2].isdigit():
            self._signs.add("senders")
        return GLYPHS[bar.kind].character(self._ascii) + text[1:]


def _between(cell: Cell) -> str:
    return {"gap": _GAP, "boundary": _BOUNDARY}.get(cell.role, "").center(cell.width)


def _ms_ruler(ticks: list[tuple[int, int]], columns: int, slot_us: float) -> str:
    """With as many decimals as tell one slot from the next."""
    decimals = max(math.ceil(-math.log10(slot_us / 1e3)), 0)
    return ruler([(column, f"{slot * slot_us / 1e3:.{decimals if slot else 0}f}") for column, slot in ticks], columns)


def _ticks(strip: Strip) -> list[tuple[int, int]]:
    """Columns with their slots: where time takes up again after each break, and then round ones in between."""
    columns = [0, *itertools.accumulate(cell.width for cell in strip)]
    resumed, rounded = [], []
    for before, cell, column in zip([None, *strip], strip, columns, strict=False):
        if cell.moment and (before is None or before.role not in ("slots", "widened")):
            resumed.append((column, cell.start))
        if cell.role in ("fold", "widened"):
            rounded.append((column, cell.start))
        elif cell.role == "slots":
            width = cell.width // (cell.stop - cell.start)
            step = int(round_step(max((len(str(strip[-1].stop)) + 3) / width, 1)))
            ticks = range(-(-cell.start // step) * step, cell.stop, step)
            rounded += [(column + (slot - cell.start) * width, slot) for slot in ticks]
    return resumed + rounded


def _brackets(strip: Strip, depth: int) -> str:
    """The row of the groups at one depth. A bracket is open at an end that lies outside the strip or in a gap."""
    line = ""
    for group, run in itertools.groupby(strip, lambda cell: cell.groups[depth] if cell.groups[depth:] else None):
        cells = list(run)
        drawn = group and any(cell.role != "gap" for cell in cells)
        line += _bracket(group, cells) if group and drawn else " " * sum(cell.width for cell in cells)
    return line


def _bracket(group: Group, cells: list[Cell]) -> str:
    width, texts = sum(cell.width for cell in cells), bracket_texts(group)
    left, right = "┌" if cells[0].start == group.start else "─", "┐" if cells[-1].stop == group.stop else "─"
    for text in (form for bare in texts for form in (f" {bare} ", bare)):
        if len(text) + 2 <= width:
            return left + text.ljust(width - 2, "─") + right
    return (texts[-1] if len(texts[-1]) <= width else "").ljust(width, "─")

"""A strip as lines of text: brackets, a ruler, and a row of bars for each lane."""

import itertools
from collections.abc import Sequence

from rich.text import Text

from testbed.views.glyphs import GLYPHS
from testbed.views.time_axis import round_step, ruler
from testbed.views.timeline.lanes import LANES, Mark
from testbed.views.timeline.repeats import Group
from testbed.views.timeline.strips import BREAK_COLUMNS, Cell, Strip
from testbed.views.timeline.words import bracket_texts

_TO_ASCII = str.maketrans("─┌┐▏×≈…┃·", "-[]|x~:#.")
_FOLD, _GAP, _BOUNDARY = "≈", "…", "┃"
_SIGNS = {
    "fold": (_FOLD, "cut short"),
    "gap": (_GAP, "left out: see --slots"),
    "boundary": (_BOUNDARY, "new block"),
}


class Painter:
    """It notes each sign that it uses, so that the key explains those and no others."""

    def __init__(self, ascii_only: bool) -> None:
        self._ascii = ascii_only
        self._kinds: set[str] = set()
        self._roles: set[str] = set()

    def plain(self, text: str, style: str = "") -> Text:
        return Text.assemble((text.translate(_TO_ASCII) if self._ascii else text, style))

    def key(self) -> list[Text]:
        entries = [GLYPHS[kind].entry(self._ascii) for kind in GLYPHS.in_order(self._kinds)]
        return entries + [self.plain(" ".join(sign)) for role, sign in _SIGNS.items() if role in self._roles]

    def strip(self, strip: Strip) -> list[tuple[str, Text]]:
        """The rows with their names. A lane that is empty in this strip has none."""
        self._roles |= {cell.role for cell in strip}
        busy = {lane for cell in strip if cell.moment for lane in cell.moment.marks}
        depths = range(max(len(cell.groups) for cell in strip))
        rows = [("", self.plain(line, "bold")) for depth in depths if (line := _brackets(strip, depth).rstrip())]
        rows.append(("slot", self.plain(_ruler(strip), "dim")))
        return rows + [(lane, self._lane(strip, lane)) for lane in LANES if lane in busy]

    def bar(self, kind: str, width: int, texts: Sequence[str]) -> Text:
        """The first of the texts that fits, or else the kind's sign, and then a line to the bar's end."""
        glyph = GLYPHS[kind]
        sign = glyph.character(self._ascii)
        text = next((text for text in texts if len(text) <= width), sign)
        if text == sign or (kind == "command" and text.startswith(sign)):
            self._kinds.add(kind)
        text += " " * (1 < len(text) < width - 1)
        line = glyph.line(self._ascii)
        return Text.assemble((text, glyph.style), (line * (width - len(text)), glyph.line_style))

    def _lane(self, strip: Strip, lane: str) -> Text:
        def bar_of(cell: Cell) -> tuple[Mark | None, tuple[Group, ...]]:
            return cell.moment.marks.get(lane) if cell.moment else None, cell.groups

        line = Text()
        for (mark, _), run in itertools.groupby(strip, bar_of):
            cells = list(run)
            line.append(self._marked(mark, cells) if mark else self.plain("".join(map(_between, cells)), "dim"))
        return line

    def _marked(self, mark: Mark, cells: list[Cell]) -> Text:
        """One bar, with a break near the end of each fold."""
        ends = list(itertools.accumulate(cell.width for cell in cells))
        breaks = [end - BREAK_COLUMNS for end, cell in zip(ends, cells, strict=True) if cell.role == "fold"]
        sign, glyph = GLYPHS[mark.kind].character(self._ascii), GLYPHS[mark.kind]
        texts = _texts(mark, cells[-1].stop - cells[0].start, sign)
        line = self.bar(mark.kind, [*breaks, ends[-1]][0], texts)
        for start, stop in itertools.pairwise([*breaks, ends[-1]]):
            line.append(self.plain(_FOLD))
            line.append(glyph.line(self._ascii) * (stop - start - 1), glyph.line_style)
        return line


def _texts(mark: Mark, slots: int, sign: str) -> list[str]:
    """What a bar can say, from the most telling."""
    match mark.kind:
        case "command":
            return [f"send {mark.name}", sign + mark.name]
        case "lost":
            return [f"{mark.name} lost", "lost"]
        case "data pattern":
            return ["data pattern", "data"]
        case "fault":
            return [mark.name, f"{mark.name.count(',') + 1} faults" if "," in mark.name else "fault"]
        case "off" | "pattern":
            return [mark.name]
        case "sounding":
            return ["sounding", "SRS"]
        case "uplink" | "downlink":
            return [mark.kind, f"{mark.kind[0].upper()}L"]
    return [f"{slots} {mark.kind}", mark.kind] if slots > 1 else [mark.kind]


def _between(cell: Cell) -> str:
    return {"gap": _GAP, "boundary": _BOUNDARY}.get(cell.role, "").center(cell.width)


def _ruler(strip: Strip) -> str:
    """The slot at which time takes up again after each break, and round ones in between."""
    columns = [0, *itertools.accumulate(cell.width for cell in strip)]
    resumed, rounded = [], []
    for before, cell, column in zip([None, *strip], strip, columns, strict=False):
        if cell.moment and (before is None or before.role != "slots"):
            resumed.append((column, cell.start))
        if cell.role == "fold":
            rounded.append((column, cell.start))
        elif cell.role == "slots":
            width = cell.width // (cell.stop - cell.start)
            step = int(round_step(max((len(str(strip[-1].stop)) + 3) / width, 1)))
            ticks = range(-(-cell.start // step) * step, cell.stop, step)
            rounded += [(column + (slot - cell.start) * width, slot) for slot in ticks]
    return ruler([(column, str(slot)) for column, slot in resumed + rounded], columns[-1])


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
    for text in [*(f" {text} " for text in texts), texts[-1]]:
        if len(text) + 2 <= width:
            return left + text.ljust(width - 2, "─") + right
    return (texts[-1] if len(texts[-1]) <= width else "").ljust(width, "─")

"""The whole timeline: every scheme's slots to scale, then each one's lanes, then the key."""

import bisect
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass

from rich.cells import cell_len
from rich.console import Console, Group
from rich.text import Text

from testbed.phy.slots.timing import Timing
from testbed.views.glyphs import wrapped
from testbed.views.timeline.lanes import LANES, Block, Moment, moments_of
from testbed.views.timeline.overview import scale_bar, scale_rulers
from testbed.views.timeline.painting import Painter
from testbed.views.timeline.repeats import Item, gathered_blocks, patterns_in
from testbed.views.timeline.strips import Strip, column_slots, folded, slot_for_slot
from testbed.views.timeline.words import sentence

_MARGIN = max(map(len, LANES)) + 1
_WIDEST_LABEL, _RATE_COLUMNS = 16, 10
_NARROWEST, _LOWEST = 40, 24
_OTHER_ROWS = 6
"""The overview of one scheme, two blank lines and the prompt."""
_ROWS_OF_A_STRIP, _MOST_STRIPS = 5, 3


@dataclass(frozen=True)
class _SchemeView:
    label: str
    moments: list[Moment]
    bar: Text
    effective_rate: float
    heading: list[Text]
    strips: list[tuple[Strip, list[tuple[str, Text]]]]


class Timeline:
    """Laid out so that the picture of one scheme fits the console.

    Every scheme has the same consecutive blocks of one episode. `slots`, those to draw, count from the first's start.
    """

    def __init__(
        self, console: Console, title: str, schemes: Mapping[str, Sequence[Block]], timing: Timing, slots: range
    ) -> None:
        self._title, self._timing, self._slots = title, timing, slots
        self._length = len(next(iter(schemes.values()))) * timing.coherence_slots
        self._width = max(console.width, _NARROWEST)
        self._label_columns = max(min(max(map(cell_len, schemes)), _WIDEST_LABEL) + 1, _MARGIN)
        self._bar_columns = self._width - self._label_columns - _RATE_COLUMNS
        self._ascii = console.options.ascii_only
        self._painter = Painter(self._ascii)
        self._rows = max(console.height, _LOWEST) - _OTHER_ROWS - len(self._title_lines(None))
        self._panels = [self._panel(label, blocks) for label, blocks in schemes.items()]

    def steps(self) -> list[int]:
        """The slots at which more of the picture appears."""
        return sorted({slot for panel in self._panels for strip, _ in panel.strips for slot in column_slots(strip)})

    def draw(self, now: int | None = None) -> Group:
        """The whole picture, or the lanes as far as the slot `now`."""
        lines = list(self._lines(now))
        for line in lines:
            line.no_wrap, line.overflow = True, "crop"
            line.rstrip()
        return Group(*lines)

    def _panel(self, label: str, blocks: Sequence[Block]) -> _SchemeView:
        by_block = {block.number: moments_of(block, self._timing.tdd, blocks[0].slots.start) for block in blocks}
        moments = [moment for own in by_block.values() for moment in own]
        rate = sum(block.effective_rate for block in blocks) / len(blocks)
        heading, columns = self._heading(label, blocks, rate), self._width - _MARGIN
        strips = slot_for_slot(_within(moments, self._slots), self._timing.coherence_slots, columns)
        spare = 0
        if strips is None:
            shown = {number: inside for number, own in by_block.items() if (inside := _within(own, self._slots))}
            items = gathered_blocks(shown)
            strips, spare = self._folded(items, moments, self._rows - len(heading))
            if len(patterns_in(items)) > 2 and len(shown) == 1:
                lines = sentence(items, columns, min(spare, 2))
                heading += [_row("" if k else "steps", self._painter.plain(line)) for k, line in enumerate(lines)]
                spare -= len(lines)
        bar = scale_bar(moments, self._bar_columns, self._painter)
        painted = [(strip, self._painter.strip(strip)) for strip in strips]
        for _, rows in painted[1:] if spare >= len(strips) - 1 else ():
            rows.insert(0, ("", Text()))
        return _SchemeView(label, moments, bar, rate, heading, painted)

    def _folded(self, items: list[Item], moments: list[Moment], rows: int) -> tuple[list[Strip], int]:
        """The most strips that fit in these rows with their key, and the rows that are left."""
        trial = Painter(self._ascii)
        scale_bar(moments, self._bar_columns, trial)
        for most in range(max(min(rows // _ROWS_OF_A_STRIP, _MOST_STRIPS), 1), 0, -1):
            strips, painter = folded(items, self._timing.coherence_slots, self._width - _MARGIN, most), deepcopy(trial)
            spare = rows - sum(len(painter.strip(strip)) for strip in strips)
            if (spare := spare - len(wrapped(painter.key(), "  ", self._width))) >= 0:
                break
        return strips, spare

    def _heading(self, label: str, blocks: Sequence[Block], effective_rate: float) -> list[Text]:
        """The slot budget, and the rate in the slots that carry data."""
        budget: Counter[str] = Counter()
        for block in blocks:
            budget.update(block.budget)
        data = budget.pop("data")
        last = f"{data} data at {effective_rate * self._length / data:.2f} bit/s/Hz" if data else "no data"
        name = Text.assemble((label, "bold"), " " * max(_MARGIN - 1 - cell_len(label), 1))
        spent = [Text(f"{slots} {kind},") for kind, slots in budget.items() if slots]
        return wrapped([name, *spent, Text(last)], " ", self._width, _MARGIN)

    def _lines(self, now: int | None) -> Iterator[Text]:
        yield from self._title_lines(now)
        if now is None:
            yield from self._overview()
        for panel in self._panels:
            yield Text()
            yield from panel.heading if now is None else [_status(panel, now)]
            for strip, rows in panel.strips:
                begun = self._width if now is None else bisect.bisect_right(column_slots(strip), now)
                yield from (_row(name, line[:begun] if name in LANES else line) for name, line in rows)
        if key := self._painter.key():
            yield Text()
            yield from wrapped(key, "  ", self._width)

    def _title_lines(self, now: int | None) -> list[Text]:
        return wrapped([Text.assemble((self._title, "bold"), ":"), Text(self._extent(now))], " ", self._width)

    def _extent(self, now: int | None) -> str:
        slots, slot_us = self._slots, self._timing.slot_us
        if now is not None:
            return f"slot {now}, {now * slot_us / 1e3:.2f} ms"
        part = f", zoomed to {slots.start}:{slots.stop}" if len(slots) < self._length else ""
        return f"the use of {self._length} slot{'s' * (self._length > 1)} of {slot_us:g} us{part}"

    def _overview(self) -> Iterator[Text]:
        rulers = scale_rulers(self._length, self._timing.slot_us, self._bar_columns)
        for (unit, ticks), heading in zip(rulers, ("effective", "bit/s/Hz"), strict=True):
            line = unit.ljust(self._label_columns) + ticks.ljust(self._bar_columns) + heading.rjust(_RATE_COLUMNS)
            yield self._painter.plain(line, "dim")
        for panel in self._panels:
            name = Text.assemble((panel.label, "bold"))
            name.truncate(self._label_columns - 1, overflow="crop" if self._ascii else "ellipsis", pad=True)
            yield Text.assemble(name, " ", panel.bar, (f"{panel.effective_rate:{_RATE_COLUMNS}.2f}", "bold"))


def _within(moments: list[Moment], slots: range) -> list[Moment]:
    if slots.start <= moments[0].start and moments[-1].stop <= slots.stop:
        return moments
    inside = (moment for moment in moments if moment.start < slots.stop and moment.stop > slots.start)
    return [one._replace(start=max(one.start, slots.start), stop=min(one.stop, slots.stop)) for one in inside]


def _status(panel: _SchemeView, now: int) -> Text:
    marks = panel.moments[bisect.bisect_right(panel.moments, now, key=lambda moment: moment.start) - 1].marks
    doing = [f"{lane} {marks[lane].name or marks[lane].kind}" for lane in LANES if lane in marks]
    return Text.assemble((panel.label, "bold"), "  ", ", ".join(doing))


def _row(name: str, content: Text) -> Text:
    return Text.assemble((name.ljust(_MARGIN), "" if name in LANES else "dim"), content)

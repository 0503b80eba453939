"""The whole timeline: every scheme's totals and the course of its rate, then each one's lanes, then the key."""

import bisect
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from rich.cells import cell_len
from rich.console import Console, Group
from rich.text import Text

from testbed.phy.slots.timing import Timing
from testbed.views.glyphs import wrapped
from testbed.views.timeline.bars import Bar
from testbed.views.timeline.course import course_columns, fault_bars, ms_ruler, rate_row
from testbed.views.timeline.lanes import LANES, Block, Moment, lane_order, moments_of
from testbed.views.timeline.layouts import Arrangement, layouts
from testbed.views.timeline.overview import total_bars
from testbed.views.timeline.painting import Painter
from testbed.views.timeline.repeats import patterns_in
from testbed.views.timeline.senders import everyone_in, in_own_lanes
from testbed.views.timeline.strips import Strip, column_slots, slot_for_slot
from testbed.views.timeline.words import sentence

_MARGIN = max(map(len, LANES)) + 1
_WIDEST_LABEL, _RATE_COLUMNS = 16, 10
_NARROWEST, _LOWEST = 40, 24
_OTHER_ROWS = 4
"""The totals of one scheme with their heading, a blank line and the prompt."""
_NOT_LANES = ("", "ms", "slot", "steps")


@dataclass(frozen=True)
class _SchemeView:
    label: str
    moments: list[Moment]
    bar: Text
    rates: list[float]
    """Each block's, in the picture's unit."""
    heading: list[Text]
    strips: list[tuple[Strip, list[tuple[str, Text]]]]
    cramped: bool
    """Whether it leaves no row for a blank line above the key."""


class Timeline:
    """Laid out so that the picture of one scheme fits the console.

    Every scheme has the same consecutive blocks of one episode. `slots`, those to draw, count from the first's start.
    The `ues` share one lane unless `ue_lanes` is set. On a band of `subcarriers`, rates are in Mbit/s.
    """

    def __init__(
        self,
        console: Console,
        title: str,
        schemes: Mapping[str, Sequence[Block]],
        timing: Timing,
        slots: range,
        ues: int = 1,
        ue_lanes: bool = False,
        subcarriers: int | None = None,
    ) -> None:
        self._ues = ues
        self._ue_lanes = ue_lanes and ues > 1
        self._title, self._timing, self._slots = title, timing, slots
        first = next(iter(schemes.values()))
        self._length = len(first) * timing.coherence_slots
        self._has_course = len(first) > 1
        self._has_faults = any(record.event == "fault" for block in first for record in block.trace)
        self._unit = "Mbit/s" if subcarriers else "effective bit/s/Hz"
        self._to_unit = subcarriers / timing.slot_us if subcarriers else 1
        self._width = max(console.width, _NARROWEST)
        self._label_columns = max(min(max(map(cell_len, schemes)), _WIDEST_LABEL) + 1, _MARGIN)
        self._bar_columns = self._width - self._label_columns - _RATE_COLUMNS
        self._ascii = console.options.ascii_only
        self._painter = Painter(self._ascii)
        self._rows = max(console.height, _LOWEST) - _OTHER_ROWS - len(self._title_lines(None))
        self._rows -= (2 + self._has_faults) * self._has_course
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
        by_block = {block.number: self._moments(block, blocks[0].slots.start) for block in blocks}
        moments = [moment for own in by_block.values() for moment in own]
        heading, columns = self._heading(label, blocks), self._width - _MARGIN
        totals = total_bars(moments, self._bar_columns)
        strips = slot_for_slot(_within(moments, self._slots), self._timing.coherence_slots, columns)
        spare, slot_us = 1, self._timing.slot_us
        in_ms = True
        if strips is None:
            shown = {number: inside for number, own in by_block.items() if (inside := _within(own, self._slots))}
            (items, strips), spare = self._fitted(shown, totals, self._rows - len(heading))
            if self._has_course:
                # The course has a ruler in ms already, so the strips get theirs only where there is room.
                in_ms = spare >= len(strips)
                spare -= in_ms * len(strips)
            if len(patterns_in(items)) > 2 and len(shown) == 1:
                lines = sentence(items, columns, min(spare, 2))
                heading += [_row("" if k else "steps", self._painter.plain(line)) for k, line in enumerate(lines)]
                spare -= len(lines)
        bar = self._painter.row(totals)
        painted = [(strip, self._painter.strip(strip, slot_us if in_ms else None)) for strip in strips]
        if spare >= len(strips) - 1:
            for _, rows in painted[1:]:
                rows.insert(0, ("", Text()))
            spare -= len(strips) - 1
        rates = [block.effective_rate * self._to_unit for block in blocks]
        return _SchemeView(label, moments, bar, rates, heading, painted, spare < 1)

    def _moments(self, block: Block, origin: int) -> list[Moment]:
        moments = moments_of(block, self._timing.tdd, origin, self._ues)
        return list(in_own_lanes(moments, self._ues)) if self._ue_lanes else moments

    def _fitted(self, blocks: Mapping[int, list[Moment]], totals: list[Bar], rows: int) -> tuple[Arrangement, int]:
        """The best layout that fits in these rows with its key, or else the smallest; and the rows that are left."""
        for layout in layouts(blocks, self._timing.coherence_slots, self._width - _MARGIN):
            trial = Painter(self._ascii)
            trial.row(totals)
            if self._has_course:
                trial.rates("")
            slot_us = None if self._has_course else self._timing.slot_us
            spare = rows - sum(len(trial.strip(strip, slot_us)) for strip in layout.strips)
            if self._ue_lanes:
                # Whoever asks for them would rather scroll than see less.
                spare += (self._ues - 1) * len(layout.strips)
            spare -= len(wrapped(trial.key(), "  ", self._width))
            if spare >= 0:
                break
        return layout, spare

    def _heading(self, label: str, blocks: Sequence[Block]) -> list[Text]:
        """The slot budget, and the rate in the slots that carry data."""
        budget: Counter[str] = Counter()
        for block in blocks:
            budget.update(block.budget)
        data, effective_rate = budget.pop("data"), fmean(block.effective_rate for block in blocks)
        last = f"{data} data at {effective_rate * self._length / data:.2f} bit/s/Hz" if data else "no data"
        name = Text.assemble((label, "bold"), " " * max(_MARGIN - 1 - cell_len(label), 1))
        spent = [Text(f"{slots} {kind},") for kind, slots in budget.items() if slots]
        return wrapped([name, *spent, Text(last)], " ", self._width, _MARGIN)

    def _lines(self, now: int | None) -> Iterator[Text]:
        yield from self._title_lines(now)
        if now is None:
            yield from self._overview()
            yield from self._course() if self._has_course else ()
        for panel in self._panels:
            yield Text()
            yield from panel.heading if now is None else [_status(panel, now)]
            for strip, rows in panel.strips:
                begun = self._width if now is None else bisect.bisect_right(column_slots(strip), now)
                yield from (_row(name, line if name in _NOT_LANES else line[:begun]) for name, line in rows)
        key = self._painter.key()
        if key and (len(self._panels) > 1 or not self._panels[0].cramped):
            yield Text()
        yield from wrapped(key, "  ", self._width)

    def _title_lines(self, now: int | None) -> list[Text]:
        return wrapped([Text.assemble((self._title, "bold"), ":"), Text(self._extent(now))], " ", self._width)

    def _extent(self, now: int | None) -> str:
        slots, slot_us = self._slots, self._timing.slot_us
        if now is not None:
            return f"slot {now}, {now * slot_us / 1e3:.2f} ms"
        part = f", zoomed to {slots.start}:{slots.stop}" if len(slots) < self._length else ""
        time_ms = self._length * slot_us / 1e3
        time = f"{time_ms:.3g} ms" if time_ms < 999 else f"{time_ms / 1e3:.2f} s"
        return f"{self._length} slot{'s' * (self._length > 1)} of {slot_us:.3g} us, {time}{part}"

    def _overview(self) -> Iterator[Text]:
        shares, rate = " " * self._label_columns + "share of the slots", self._unit
        if len(shares) + len(rate) >= self._width:
            shares = ""
        yield Text(shares + rate.rjust(self._width - len(shares)), "dim")
        for panel in self._panels:
            yield self._wide_row(Text(panel.label, "bold"), panel.bar, Text(f"{fmean(panel.rates):.2f}", "bold"))

    def _course(self) -> Iterator[Text]:
        """The rates of all schemes have one scale."""
        panels, painter = self._panels, self._painter
        columns = course_columns(len(panels[0].rates), self._bar_columns)
        highest = max(max(panel.rates) for panel in panels)
        if len(panels) > 1:
            yield Text()
        times = painter.plain(ms_ruler(self._length * self._timing.slot_us / 1e3, columns), "dim")
        yield self._wide_row(Text("ms", "dim"), times, Text("lowest", "dim"))
        for panel in panels:
            rates = painter.rates(rate_row(panel.rates, highest, columns))
            yield self._wide_row(Text(panel.label, "bold"), rates, Text(f"{min(panel.rates):.2f}"))
        if self._has_faults:
            yield self._wide_row(Text("fault"), painter.row(fault_bars(panels[0].moments, columns)), Text())

    def _wide_row(self, name: Text, content: Text, rate: Text) -> Text:
        name.truncate(self._label_columns - 1, overflow="crop" if self._ascii else "ellipsis", pad=True)
        space = " " * (self._bar_columns + _RATE_COLUMNS - content.cell_len - rate.cell_len)
        return Text.assemble(name, " ", content, space, rate)


def _within(moments: list[Moment], slots: range) -> list[Moment]:
    if slots.start <= moments[0].start and moments[-1].stop <= slots.stop:
        return moments
    inside = (moment for moment in moments if moment.start < slots.stop and moment.stop > slots.start)
    return [moment.within(slots) for moment in inside]


def _status(panel: _SchemeView, now: int) -> Text:
    moment = panel.moments[bisect.bisect_right(panel.moments, now, key=lambda moment: moment.start) - 1]
    doing = []
    for lane in sorted(moment.marks, key=lane_order):
        mark = moment.marks[lane]
        if lane == "UE":
            who = everyone_in(moment.within(range(now, now + 1)).senders)
            doing.append(" ".join(filter(None, [lane, who, mark.kind])))
        else:
            doing.append(f"{lane} {mark.name or mark.kind}")
    return Text.assemble((panel.label, "bold"), "  ", ", ".join(doing))


def _row(name: str, content: Text) -> Text:
    return Text.assemble((name.ljust(_MARGIN), "dim" if name in _NOT_LANES else ""), content)

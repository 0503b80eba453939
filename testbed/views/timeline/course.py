"""Several blocks to scale: a ruler in ms, each block's rate, and the faults."""

import itertools
from collections.abc import Iterator, Sequence
from statistics import fmean

import numpy as np

from testbed.views.time_axis import round_step, ruler
from testbed.views.timeline.bars import Bar, fault_texts
from testbed.views.timeline.lanes import Moment
from testbed.views.timeline.strips import Cell

HEIGHTS = " ▁▂▃▄▅▆▇█"
_TICK_COLUMNS = 7


def course_columns(blocks: int, room: int) -> int:
    """As many as give each block the same number, if that uses most of the room."""
    even = room // blocks * blocks
    return even if even >= 0.7 * room else room


def ms_ruler(total_ms: float, columns: int) -> str:
    """Round times.

    >>> ms_ruler(20, 32)
    '▏0      ▏5      ▏10     ▏15'
    """
    step = round_step(total_ms * _TICK_COLUMNS / columns)
    times = (step * number for number in range(int(total_ms / step) + 1))
    return ruler(((round(time / total_ms * columns), f"{time:g}") for time in times), columns)


def rate_row(rates: Sequence[float], highest: float, columns: int) -> str:
    """Each block's rate as a height from zero, after its number if all have room. Blocks in one column give their mean.

    >>> rate_row([120, 0, 61.3], 120, 18), rate_row([8, 8, 0, 8, 0, 0], 8, 3)
    ('120██ 0     61▄▄▄ ', '█▄ ')
    """
    count = len(rates)
    if count > columns:
        shares = (rates[k * count // columns : (k + 1) * count // columns] for k in range(columns))
        return "".join(_height(fmean(share), highest) for share in shares)
    decimals = 0 if highest >= 100 else 1 if highest >= 10 else 2
    numbers = [f"{rate:.{decimals}f}" for rate in rates]
    edges = [round(block * columns / count) for block in range(count + 1)]
    bars = [_height(rate, highest) * width for rate, width in zip(rates, np.diff(edges), strict=True)]
    if max(map(len, numbers)) + 2 > min(map(len, bars)):
        return "".join(bars)
    return "".join(f"{number}{bar[len(number) : -1]} " for number, bar in zip(numbers, bars, strict=True))


def fault_bars(moments: Sequence[Moment], columns: int) -> Iterator[Bar | Cell]:
    """The lane of the faults. However short one is, it has a column."""
    slots, names = moments[-1].stop, [""] * columns
    runs = ((mark, list(run)) for mark, run in itertools.groupby(moments, lambda moment: moment.marks.get("fault")))
    spans = [(range(run[0].start, run[-1].stop), mark.name) for mark, run in runs if mark]
    for span, name in sorted(spans, key=lambda named: -len(named[0])):
        first = min(round(span.start * columns / slots), columns - 1)
        stop = max(round(span.stop * columns / slots), first + 1)
        names[first:stop] = [name] * (stop - first)
    for name, run in itertools.groupby(names):
        width = len(list(run))
        yield Bar("fault", width, fault_texts(name)) if name else Cell("slots", 0, 0, width)


def _height(rate: float, highest: float) -> str:
    """Only a rate of zero has none."""
    return HEIGHTS[max(round(rate / highest * (len(HEIGHTS) - 1)), 1) if rate > 0 else 0]

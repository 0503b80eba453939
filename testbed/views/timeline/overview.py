"""One bar of totals for each scheme: how many slots go on training, and how many are left for data."""

from collections import Counter
from collections.abc import Sequence

from testbed.views.time_axis import apportion
from testbed.views.timeline.bars import Bar
from testbed.views.timeline.lanes import Moment

_TRAINING = ("pilot", "feedback", "control", "settle", "compute", "guard")


def total_bars(moments: Sequence[Moment], columns: int) -> list[Bar]:
    """Training comes first and data last, whenever they happen. Whatever takes a slot gets a column."""
    slots = Counter({"training": 0, "idle": 0, "guard": 0})
    for moment in moments:
        slots[_purpose(moment)] += moment.stop - moment.start
    kinds = sorted(+slots, key=lambda kind: kind == "data")
    widths = apportion([slots[kind] for kind in kinds], columns)
    shares = [f"{slots[kind] / slots.total():.0%}" for kind in kinds]
    return [
        Bar(kind, width, [f"{share} {kind}", f"@ {share}"])
        for kind, width, share in zip(kinds, widths, shares, strict=True)
    ]


def _purpose(moment: Moment) -> str:
    """The guard of a TDD pattern is there whether or not anyone trains."""
    fixed = moment.spent == "guard" and "TDD" in moment.marks
    return "training" if moment.spent in _TRAINING and not fixed else moment.spent

"""The stretches between the steps of a training, each summed up in one moment.

In a TDD cell, data, references and waits change with every window, and would take all the room.
"""

import itertools
from collections.abc import Hashable, Sequence

from testbed.views.timeline.lanes import Mark, Moment

RUNNING = ("reference", "data", "guard", "idle")
"""What slots are spent on while nobody trains."""
WAITS = {"compute": "compute", "power report": "report"}
"""What the BS may be busy with for many windows, each with its shortest word."""
_FEWEST_MOMENTS = 3
"""Fewer, such as one wait and its guard, are hardly wider than their sum."""


def summed(moments: Sequence[Moment], since: int = 0) -> list[Moment]:
    """One block's moments, with one for each stretch from the slot `since` on."""
    shorter: list[Moment] = []
    for setting, run in itertools.groupby(moments, lambda moment: moment.start >= since and _setting(moment)):
        stretch = list(run)
        if setting and len(stretch) >= _FEWEST_MOMENTS:
            shorter.append(_sum(stretch))
        else:
            shorter += stretch
    return shorter


def first_data_end(moments: Sequence[Moment]) -> int:
    """The slot by which every sender's references and data have been seen once."""
    firsts: dict[tuple[str, str], int] = {}
    for moment in moments:
        for lane, mark in moment.marks.items():
            if mark.kind in ("reference", "data"):
                firsts.setdefault((lane, mark.kind), moment.stop)
    return max(firsts.values(), default=0)


def _setting(moment: Moment) -> Hashable:
    """What stays the same throughout a stretch; None for a step of training."""
    surface = moment.marks["IRS"]
    if "command" in moment.marks or surface.kind == "settle":
        return None
    if moment.spent in RUNNING:
        return surface, moment.marks.get("fault")
    waits = "BS" in moment.marks and moment.marks["BS"].kind in WAITS and moment.spent != "pilot"
    return (surface, moment.marks.get("fault"), moment.marks["BS"], moment.spent) if waits else None


def _sum(stretch: list[Moment]) -> Moment:
    """A lane that does not change keeps its mark. Any other is known by the most that it does."""
    start = stretch[0].start
    spent = _most({moment.spent for moment in stretch})
    marks = {}
    for lane in dict.fromkeys(lane for moment in stretch for lane in moment.marks):
        held = {moment.marks.get(lane) for moment in stretch}
        kind = _most({mark.kind for mark in held if mark})
        if len(held) == 1:
            marks[lane] = stretch[0].marks[lane]
        elif lane == "TDD":
            marks[lane] = Mark("windows", since=start, summed=True)
        elif kind in (spent, "data", "reference"):
            marks[lane] = Mark(kind, since=start, summed=True)
    return Moment(start, stretch[-1].stop, spent, marks)


def _most(kinds: set[str]) -> str:
    """Without any of these, a stretch is spent on one thing alone."""
    return next((kind for kind in ("data", "reference", "idle") if kind in kinds), min(kinds))

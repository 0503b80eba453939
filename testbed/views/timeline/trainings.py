"""Steps of training that are too many and too short to be named, summed up in one moment that counts them."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

from testbed.views.timeline.lanes import TRAINING, Mark, Moment
from testbed.views.timeline.stretches import RUNNING

_FEWEST_PATTERNS = 3
_LONG_WAIT = 12
"""In slots."""
_MOST_TELLING = ("pilot", "feedback", "compute", "power report", "data", "reference", "phase reference", "idle")
_COUNTED = ("pilot", "feedback", "compute")


def summed_trainings(moments: Sequence[Moment], since: int, across_waits: bool) -> list[Moment]:
    """One block's moments, with one for each burst of steps from the slot `since` on, or for each whole training.

    A lost command, and the start or end of a fault, are never inside a sum.
    """

    def setting(moment: Moment) -> tuple[Mark | None] | None:
        is_lost = "command" in moment.marks and moment.marks["command"].kind == "lost"
        apart = moment.start < since or is_lost or (_is_long_wait(moment) and not across_waits)
        return None if apart else (moment.marks.get("fault"),)

    shorter: list[Moment] = []
    for can_be_summed, run in itertools.groupby(moments, setting):
        own = list(run)
        shorter += _with_steps_summed(own) if can_be_summed else own
    return shorter


def opening_end(moments: Sequence[Moment]) -> int:
    """The slot by which the first few patterns have had their pilots."""
    ends = {moment.marks["IRS"]: moment.stop for moment in moments if moment.spent == "pilot"}
    return max(itertools.islice(ends.values(), _FEWEST_PATTERNS), default=0)


def _is_long_wait(moment: Moment) -> bool:
    return moment.summed or (moment.spent in (*RUNNING, "compute") and moment.stop - moment.start >= _LONG_WAIT)


def _with_steps_summed(run: list[Moment]) -> list[Moment]:
    steps = [place for place, moment in enumerate(run) if moment.spent not in RUNNING or "command" in moment.marks]
    first, stop = (steps[0], steps[-1] + 1) if steps else (0, 0)
    training = run[first:stop]
    if len(_marks_of(training, "IRS", "pattern")) < _FEWEST_PATTERNS:
        return run
    lanes = dict.fromkeys(lane for moment in training for lane in moment.marks)
    marks = {lane: mark for lane in lanes for mark in _lane_sum(training, lane)}
    return [*run[:first], Moment(training[0].start, training[-1].stop, TRAINING, marks), *run[stop:]]


def _marks_of(moments: list[Moment], lane: str, kind: str) -> set[Mark]:
    return {moment.marks[lane] for moment in moments if lane in moment.marks and moment.marks[lane].kind == kind}


def _lane_sum(training: list[Moment], lane: str) -> Iterator[Mark]:
    """A lane of a node is known by the most telling thing that it does, and stays empty if there is none."""
    start = training[0].start
    if lane in ("TDD", "fault"):
        is_steady = len({moment.marks.get(lane) for moment in training}) == 1
        yield training[0].marks[lane] if is_steady else Mark("windows", since=start, summed=True)
    elif lane == "IRS":
        count = len({mark.name for mark in _marks_of(training, lane, "pattern")})
        yield Mark("pattern", f"{count} pattern{'s' * (count > 1)}", start, summed=True)
    elif lane == "command":
        yield Mark("command", f"{len(_marks_of(training, lane, 'command'))} sent", start, summed=True)
    else:
        slots: Counter[str] = Counter()
        for moment in (moment for moment in training if lane in moment.marks):
            slots[moment.marks[lane].kind] += moment.stop - moment.start
        if kind := next((kind for kind in _MOST_TELLING if kind in slots), None):
            yield Mark(kind, f"{slots[kind]} {kind}" if kind in _COUNTED else "", start, summed=True)

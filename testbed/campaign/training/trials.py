"""Why a scheme chose not to train, found by trying: a setting is the cause if the scheme trains without it.

Only built-in components are tried, since a plugin may drive equipment, or count its calls.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple, TypeVar

import numpy as np
from pydantic import BaseModel
from threadpoolctl import threadpool_limits

from testbed.base.errors import RunError
from testbed.campaign.results import Results
from testbed.campaign.training.costs import change_text, report_slots, uplink_text
from testbed.design.ascent import quick_start
from testbed.scenario.point import Point
from testbed.scenario.scenario import Scenario

Model = TypeVar("Model", bound=BaseModel)

_MOST_TRIED_POINTS = 9
"""Of each scheme, those at which it trained least."""
_FREE_CHANGES = {
    "control.latency_slots": 0,
    "control.bits_per_slot": None,
    "control.loss_probability": 0,
    "irs.settle_slots": 0,
    "frame.think_slots": 0,
    "frame.turnaround_slots": 0,
    "measurement.delay_slots": 0,
    "measurement.pilots": 1,
}
_LEAST_COST = 0.01
"""A pattern or a pilot that costs less of the block can at most tip a scale that something else has loaded."""
_LONGER = 8
"""How many times as long a block is tried."""


class _Suspect(NamedTuple):
    """A cause in words, and the dotted keys that take it away. Those under `entry` are the scheme's own."""

    text: str
    remedy: dict[str, Any]


def with_proven_causes(scenario: Scenario, results: Results) -> dict[str, list[str]]:
    """The plan's `pattern_costs`, with the cause in each place where a trial has found one."""
    causes = dict(results.plan.pattern_costs)
    skipped = sorted((one for one in results.untrained if one.how == "skipped"), key=lambda one: -one.share)
    for position, label in enumerate(results.schemes):
        for where in [one.where for one in skipped if one.scheme == label][:_MOST_TRIED_POINTS]:
            number = results.points.index(where)
            point = scenario.points[number]
            if point.plugins(point.settings.schemes[position]):
                continue
            block = int(np.argmax(results.values("trained", label, where) == 0))
            texts = list(causes[label]) * (len(results.points) // len(causes[label]))
            cause = _cause(list(_suspects(point, position)), partial(_trains, point, position, block))
            texts[number] = cause or texts[number]
            causes[label] = texts
    return causes


def _cause(suspects: list[_Suspect], trains: Callable[[dict[str, Any]], bool]) -> str | None:
    """The first suspect without which it trains, or else the first two."""
    for count in (1, 2):
        for chosen in combinations(suspects, count):
            if trains({key: value for one in chosen for key, value in one.remedy.items()}):
                return ", and ".join(one.text for one in chosen)
    return None


def _suspects(point: Point, position: int) -> Iterator[_Suspect]:
    """Those that the point has. A ceiling comes first, as under it even the least cost tips the scale."""
    system, entry = point.system, point.settings.schemes[position]
    timing = system.timing
    if system.modulation:
        yield _Suspect("the rate is too near the limit of modulation for a search to pay", {"modulation": None})
    thinking = timing.think_slots if entry.think_slots is None else entry.think_slots
    changing = system.airtime.change_slots() + thinking + report_slots(system)
    waiting = system.airtime.pilot_slots(1) * (1 / system.uplink_share - 1) if system.uplink_share else np.inf
    costs = [
        (changing, _Suspect(change_text(point, entry.think_slots), _FREE_CHANGES | {"entry.think_slots": None})),
        (waiting, _Suspect(uplink_text(point), {"frame.tdd": None, "frame.sounding": None, "frame.data": "downlink"})),
    ]
    least = _LEAST_COST * timing.coherence_slots
    yield from (suspect for slots, suspect in sorted(costs, key=lambda cost: -cost[0]) if slots > least)
    share = getattr(entry.scheme, "training_share", 1)
    if share < 1:
        slots = f"{share * timing.coherence_slots:,.0f} of the block's {timing.coherence_slots:,} slots"
        yield _Suspect(f"a training_share of {share:g} allows only {slots}", {"entry.scheme.training_share": 1})
    short = f"a block of {timing.coherence_slots:,} slots (frame.coherence_slots) is too short for a search to pay"
    yield _Suspect(short, {"frame.coherence_slots": _LONGER * timing.coherence_slots})


def _trains(point: Point, position: int, block: int, remedy: dict[str, Any]) -> bool:
    """Whether the scheme trains in this block once the keys are set."""
    settings, entry = point.settings, point.settings.schemes[position]
    for key, value in remedy.items():
        if key.startswith("entry."):
            entry = _with(entry, key.removeprefix("entry."), value)
        else:
            settings = _with(settings, key, value)
    with threadpool_limits(1), quick_start():
        try:
            return Point(point.values, settings, point.channel).emulate(entry, block).columns()["trained"] == 1
        except RunError:
            return False


def _with(model: Model, key: str, value: Any) -> Model:
    name, _, rest = key.partition(".")
    return model.model_copy(update={name: _with(getattr(model, name), rest, value) if rest else value})

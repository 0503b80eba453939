"""What the settings make training cost, in words."""

from functools import cache

from testbed.phy.radio import Radio
from testbed.scenario.point import Point
from testbed.scenario.scenario import Scenario
from testbed.schemes.base import Scheme
from testbed.schemes.baselines import AllZero
from testbed.schemes.searches.codebook import OwnCodebook
from testbed.schemes.textbook.random_phases import RandomPhases

_NO_CAUSE = "it estimated no cascade and tried fewer than three patterns"
_LEAST_CHANGES = 3
"""A scheme has trained once it has tried so many patterns."""
_LEAST_NAMED_SHARE = 0.1
"""A part of a change's cost that is smaller is left out."""


def pattern_costs(scenario: Scenario) -> dict[str, list[str]]:
    """For each label that is meant to train, what to say if it does not: at each sweep point, or once if all are alike.

    The text is empty at a point where the scheme is not meant to. Before the run, the cost of a pattern is given as
    the cause only if no search fits into the time. `trials.py` finds the other causes.
    """
    described, costs = cache(_evident_cause), {}
    for position, listed in enumerate(scenario.settings.schemes):
        texts = []
        for point in scenario.points:
            entry = point.settings.schemes[position]
            texts.append(described(point, entry.think_slots) if _is_meant_to_train(entry.scheme) else "")
        if any(texts):
            costs[listed.label] = texts if len(set(texts)) > 1 else texts[:1]
    return costs


def _is_meant_to_train(scheme: Scheme) -> bool:
    return scheme.surface_mode == "controlled" and not isinstance(scheme, AllZero | RandomPhases | OwnCodebook)


def _evident_cause(point: Point, own_think_slots: int | None) -> str:
    system = point.system
    cheapest = system.airtime.change_slots(system.airtime.pilot_slots(system.ue.size), stored=True)
    has_time = _LEAST_CHANGES * cheapest < system.timing.coherence_slots * system.episode_blocks
    return _NO_CAUSE if has_time else change_text(point, own_think_slots)


def change_text(point: Point, own_think_slots: int | None) -> str:
    """The cost of a pattern that is neither stored nor sent ahead."""
    system, timing = point.system, point.system.timing
    control = timing.control
    thinking = timing.think_slots if own_think_slots is None else own_think_slots
    reporting = report_slots(system)
    change = system.airtime.change_slots()
    command = system.airtime.command_slots()
    parts = {
        "control.latency_slots": control.latency_slots,
        "control.bits_per_slot": command - control.latency_slots,
        "irs.settle_slots": timing.settle_slots,
        "think_slots": thinking,
        "measurement": reporting,
        "turnarounds and lost commands": round(change - command - timing.settle_slots),
    }
    total = change + thinking + reporting
    named = [key for key, slots in parts.items() if slots > _LEAST_NAMED_SHARE * total]
    shares = ", ".join(f"{parts[key]:,} for {key}" for key in sorted(named, key=lambda key: -parts[key]))
    block = f"the block's {timing.coherence_slots:,} slots"
    return f"one change of pattern costs {total:,.0f} of {block} ({shares})"


def report_slots(radio: Radio) -> int:
    """What a power report takes beyond one pilot."""
    return radio.measurement.delay_slots + (radio.measurement.pilots - 1) * radio.airtime.pilot_slots(1)


def uplink_text(point: Point) -> str:
    """How few slots the frame has for pilots."""
    key = "frame.sounding" if point.system.timing.sounding else "frame.tdd"
    return f"{key} leaves {point.system.uplink_share:.0%} of the slots for uplink pilots"

"""What the settings make one more training pattern cost, which is why a scheme may choose not to train."""

from functools import cache

from testbed.scenario.point import Point
from testbed.scenario.scenario import Scenario
from testbed.schemes.base import Scheme
from testbed.schemes.baselines import AllZero
from testbed.schemes.textbook.random_phases import RandomPhases


def pattern_costs(scenario: Scenario) -> dict[str, list[str]]:
    """For each label that is meant to train, the cost in words at each sweep point, or once if all are alike.

    The text is empty at a point where the scheme is not meant to.
    """
    described, costs = cache(_cost_text), {}
    for position, listed in enumerate(scenario.settings.schemes):
        texts = []
        for point in scenario.points:
            entry = point.settings.schemes[position]
            texts.append(described(point, entry.think_slots) if _is_meant_to_train(entry.scheme) else "")
        if any(texts):
            costs[listed.label] = texts if len(set(texts)) > 1 else texts[:1]
    return costs


def _is_meant_to_train(scheme: Scheme) -> bool:
    return scheme.surface_mode == "controlled" and not isinstance(scheme, AllZero | RandomPhases)


def _cost_text(point: Point, own_think_slots: int | None) -> str:
    """For a pattern that is neither stored nor sent ahead."""
    system, timing = point.system, point.system.timing
    control = timing.control
    thinking = timing.think_slots if own_think_slots is None else own_think_slots
    change = system.airtime.change_slots()
    command = system.airtime.command_slots()
    parts = {
        "control.latency_slots": control.latency_slots,
        "control.bits_per_slot": command - control.latency_slots,
        "irs.settle_slots": timing.settle_slots,
        "think_slots": thinking,
        "turnarounds and lost commands": round(change - command - timing.settle_slots),
    }
    shares = [f"{parts[key]:,} for {key}" for key in sorted(parts, key=lambda key: -parts[key]) if parts[key] > 0]
    block = f"the block's {timing.coherence_slots:,} slots"
    if shares:
        text = f"one change of pattern costs {change + thinking:,.0f} of {block}"
        text += f" ({', '.join(shares)})"
    else:
        text = (
            f"it estimated no cascade and made no search, with free pattern changes in {block} (frame.coherence_slots)"
        )
    if system.uplink_share < 1:
        key = "frame.sounding" if timing.sounding else "frame.tdd"
        text += f", and {key} leaves {system.uplink_share:.0%} of the slots for uplink pilots"
    return text

"""Times and bit rates, typed where a key counts slots or bits in a slot."""

import math
from collections.abc import Iterable
from typing import Any

from testbed.base.quantities import converted
from testbed.base.text import normalise
from testbed.base.units import unit_of
from testbed.scenario.parse.tree import Node, overlap

_MEASURED_IN = {"slots": "us", "bits_per_slot": "bps"}


def in_slots(node: Node, unit: str | None, slot_us: float) -> Node:
    """A time as whole slots, rounded up, and a rate as the bits of one slot. Anything else stays as it is."""
    amount = amount_of(node, unit)
    if amount is None:
        return node
    if unit == "bits_per_slot":
        return node.holding(float(f"{amount * slot_us * 1e-6:.12g}"))
    if not 0 <= (slots := amount / slot_us) < 2**63:
        raise ValueError(f"{node.shown} is negative or too long: write a time such as 100 us")
    # The rounding keeps 107.1 us at 3 slots of 35.7 us.
    return node.holding(math.ceil(float(f"{slots:.12g}")))


def sweeps_slot_length(swept: Iterable[str]) -> bool:
    """A time is then another number of slots at each point, and has to stay a time."""
    return any(overlap(key, "frame.slot_us") or overlap(key, "ofdm.spacing_khz") for key in swept)


def with_times(data: Any, written: Node, key: str = "") -> Any:
    """Plain data with its times and rates as they were typed, for when the length of a slot is swept."""
    if isinstance(data, dict):
        return data | {
            name: with_times(data[name], node, name) for name, node in written.entries.items() if name in data
        }
    if isinstance(data, list) and len(data) == len(written.items):
        return [with_times(*pair, key) for pair in zip(data, written.items, strict=True)]
    timed = isinstance(data, int | float) and amount_of(written, unit_of(key.rpartition(".")[2])) is not None
    return normalise(written.text or "").strip() if timed else data


def amount_of(node: Node, unit: str | None) -> float | None:
    """In microseconds or bits in a second; None if the value is not typed as a time or a rate."""
    return converted(node.text or "", _MEASURED_IN[unit]) if unit in _MEASURED_IN else None

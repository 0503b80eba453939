"""The units in which swept values were typed, so that 5 ms is shown as 5 ms and not as 560 slots."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from testbed.base.quantities import converted, split_unit, unit_size
from testbed.base.units import DIMENSIONS, UNITS, unit_at
from testbed.scenario.point import value_text
from testbed.scenario.sweep.swept_keys import SweptKey

_MEASURED_AS = {"slots": "time", "bits_per_slot": "bit rate"}


class TypedUnit(NamedTuple):
    """The unit of one swept key, and each value's amount in it, by the value's text."""

    unit: str
    amounts: dict[str, float]

    def amount(self, value: Any) -> Any:
        """A value that is no amount, such as null, stays as it is."""
        return self.amounts.get(value_text(value), value)

    def text(self, value: Any) -> Any:
        return f"{value_text(self.amount(value))} {self.unit}" if value_text(value) in self.amounts else value


def typed_units(swept: Sequence[SweptKey]) -> dict[str, TypedUnit]:
    """For each key whose numbers, but for 0, were all typed in other units than its own: the most common one."""
    found = {one.where.key: _typed_unit(one) for one in swept}
    return {key: typed for key, typed in found.items() if typed}


def as_typed(values: Mapping[str, Any], units: Mapping[str, TypedUnit]) -> dict[str, Any]:
    """A sweep point for a reader.

    >>> as_typed({"frame.coherence_slots": 560, "seed": 1}, {"frame.coherence_slots": TypedUnit("ms", {"560": 5.0})})
    {'frame.coherence_slots': '5 ms', 'seed': 1}
    """
    return {key: units[key].text(value) if key in units else value for key, value in values.items()}


def _typed_unit(swept: SweptKey) -> TypedUnit | None:
    own = unit_at(swept.where.key) or ""
    dimensions = (sizes for name, sizes in DIMENSIONS.items() if own in sizes or name == _MEASURED_AS.get(own))
    others = [unit for unit in next(dimensions, ()) if unit != own]
    texts = {value_text(swept.value(index)): node.text or "" for index, node in enumerate(swept.nodes)}
    numbers = {value: text for value, text in texts.items() if value not in ("null", "0")}
    units = [next((one for one in others if unit_size(split_unit(text)[1], one) == 1), "") for text in numbers.values()]
    if not units or not all(units):
        return None
    ((unit, _),) = Counter(units).most_common(1)
    amounts = {value: float(f"{converted(text, unit) or 0:.12g}") for value, text in texts.items() if value != "null"}
    return TypedUnit(UNITS[unit][0], amounts)

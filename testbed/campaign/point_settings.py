"""The settings of one sweep point, from a plan's plain data, so that they need neither plugins nor channel files."""

from typing import Any

from testbed.campaign.plan import RunPlan
from testbed.scenario.parse.shorthand import MAIN_KEYS


def section_at(plan: RunPlan, swept: dict[str, Any], section: str) -> Any:
    """A top-level key's value after the point's case and swept values. What they leave at its default is absent."""
    scenario = plan.scenario
    case = scenario.get("cases", {}).get(swept.get("case", scenario.get("case")), {})
    data = scenario.get(section)
    for key, value in [*sorted(case.items(), key=lambda change: change[0].count(".")), *swept.items()]:
        first, *steps = key.split(".")
        if first == section:
            is_short_form = key in MAIN_KEYS and not isinstance(value, dict | None)
            data = _assigned(data, steps, {MAIN_KEYS[key]: value} if is_short_form else value)
    return data


def is_on_a_band(plan: RunPlan) -> bool:
    """Whether any sweep point has subcarriers."""
    return any(section_at(plan, point, "ofdm") is not None for point in plan.points)


def _assigned(data: Any, steps: list[str], value: Any) -> Any:
    if not steps:
        return value
    step, *rest = steps
    if isinstance(data, list):
        return [_assigned(item, rest, value) if step in (str(place), "*") else item for place, item in enumerate(data)]
    entries = data if isinstance(data, dict) else {}
    return entries | {step: _assigned(entries.get(step), rest, value)}

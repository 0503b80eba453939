"""The events whose chance a scenario states, and which the episodes so far may never have met.

They are read from the plan's plain data, so that a stored run needs neither its plugins nor its channel files.
"""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from testbed.campaign.plan import RunPlan
from testbed.campaign.statistics import RareEvent
from testbed.scenario.catalogue import BUILT_IN
from testbed.scenario.parse.shorthand import MAIN_KEYS
from testbed.scenario.parse.tree import dotted, within
from testbed.scenario.settings.document import Document
from testbed.schemes.base import Scheme

_SECTIONS = ("control", "irs", "ue", "channel", "design")
_A_CHANCE = re.compile(r"(.*[._])?(probability|prob|chance)([._].*)?|.*\.p_\w+")
"""The dotted keys of a plugin's options that state one."""
_LINKS = 3
_NEGLIGIBLE = 1e-6


class StatedChances:
    """Those of one sweep point."""

    def __init__(self, plan: RunPlan, point: int) -> None:
        self._plan = plan
        self._blocks = plan.episode_blocks[point]
        self._keys = _keys_at(plan, point)
        self._of_options = {
            key: min(value, 1 - value)
            for key, value in self._keys.items()
            if isinstance(value, float) and 0 < value < 1 and _A_CHANCE.fullmatch(key)
        }

    def events(self, label: str, mean_of: Callable[[str], float]) -> list[RareEvent]:
        """What can befall a scheme, each with its cost as a share of the rate. `mean_of` gives a column's mean."""
        if not self._of_options:
            return []
        plan = self._plan
        scheme = None if label in plan.own_labels else BUILT_IN[Scheme].find(plan.names[label])
        mode = scheme.surface_mode if scheme else "controlled"
        events = list(self._drawn_by_plugins(label))
        if mode == "controlled":
            events += self._lost_commands(mean_of)
        # An element that is stuck at phase 0 is where a static surface has it.
        if mode == "controlled" or (mode == "static" and self._keys.get("irs.stuck_phase_deg", 0) != 0):
            events += self._stuck_elements()
        return events

    def _drawn_by_plugins(self, label: str) -> Iterator[RareEvent]:
        """Nothing is known of them. A draw for each block, UE and link may take the whole rate."""
        owners = ("channel", "design", f"schemes.{label}", f"schemes.{self._plan.labels.index(label)}")
        draws = self._blocks * self._keys.get("ue.count", 1) * _LINKS
        for key, chance in self._of_options.items():
            if any(within(key, owner) for owner in owners):
                yield RareEvent(chance, _any_of(draws, chance), 1)

    def _lost_commands(self, mean_of: Callable[[str], float]) -> Iterator[RareEvent]:
        chance = self._keys.get("control.loss_probability", 0)
        if not 0 < chance < 1:
            return
        pilots = mean_of("pilot_slots")
        if not self._keys.get("control.acknowledged", True):
            # The data pattern's command decides the rate, and an episode may have no second one.
            yield RareEvent(chance, _any_of(self._blocks * (pilots + 1), chance), 1)
            return
        # A loss takes the command's time again, a slot more, and perhaps another wait for a window.
        commands = pilots / (self._size("ue") * self._keys.get("ue.count", 1)) + 1
        retry = (mean_of("control_slots") + mean_of("idle_slots")) / commands + 1
        in_episode = _any_of(self._blocks * commands, chance)
        yield RareEvent(in_episode, in_episode, min(retry / max(self._blocks * mean_of("data_slots"), 1), 1))

    def _stuck_elements(self) -> Iterator[RareEvent]:
        """The first can spoil an estimate. Each further one takes its part of the power, which goes as their square."""
        from scipy.special import bdtrc

        chance, elements = self._keys.get("irs.stuck_probability", 0), self._size("irs")
        if not 0 < chance < 1:
            return
        for stuck, of_more in enumerate(bdtrc(np.arange(elements), elements, chance).tolist()):
            if _NEGLIGIBLE < of_more < 1 - _NEGLIGIBLE:
                yield RareEvent(of_more, of_more, min(2 / (elements - stuck), 1) if stuck else 1)

    def _size(self, node: str) -> int:
        default = Document.model_fields[node].get_default(call_default_factory=True).array
        return math.prod(self._keys.get(f"{node}.array.{axis}", default[axis]) for axis in (0, 1))


def _any_of(draws: float, chance: float) -> float:
    return 1 - (1 - chance) ** draws


def _keys_at(plan: RunPlan, point: int) -> dict[str, Any]:
    """Each dotted key's value after the point's case and swept values. One that they leave at its default is absent."""
    scenario, swept = plan.scenario, plan.points[point]
    written = {section: scenario.get(section) for section in _SECTIONS}
    written |= {f"schemes.{label}": entry for label, entry in zip(plan.labels, scenario["schemes"], strict=True)}
    keys = dict(_leaves("", written))
    case = scenario.get("cases", {}).get(swept.get("case", scenario.get("case")), {})
    for key, value in [*sorted(case.items(), key=lambda change: change[0].count(".")), *swept.items()]:
        keys = {name: old for name, old in keys.items() if not within(name, key)}
        is_short_form = key in MAIN_KEYS and not isinstance(value, dict)
        keys |= _leaves(key, {MAIN_KEYS[key]: value} if is_short_form else value)
    return keys


def _leaves(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(dotted(key, name), item)
    else:
        yield key, value

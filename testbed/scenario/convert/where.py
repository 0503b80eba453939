"""A `where` in the spelling of a run's own points, from any spelling that its sweep could have had.

A stored run has plain data alone, without the plugins and files that it was made with. So each stored value, rather
than an annotation, says how to read what was typed.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from testbed.base import names
from testbed.base.errors import InputError
from testbed.base.units import unit_at
from testbed.scenario.convert import scalars
from testbed.scenario.convert.durations import amount_of, in_slots, sweeps_slot_length
from testbed.scenario.parse.python_tree import PythonTrees
from testbed.scenario.parse.ranges import with_ranges
from testbed.scenario.parse.shorthand import MAIN_KEYS, pair
from testbed.scenario.parse.tree import Node, Place, dotted, key_text
from testbed.scenario.sweep.overrides import typed_value
from testbed.scenario.sweep.swept_keys import SELECTORS


def as_swept(where: Any, points: Sequence[Mapping[str, Any]], scenario: Mapping[str, Any]) -> Any:
    """Each key and value as the points have it. What names nothing, or several things, is left as it is.

    `scenario` is the resolved scenario. Text is read as `--set` reads it.

    >>> points = [{"irs.array": [4, 8], "channel.carrier_ghz": carrier} for carrier in (3.5, 28)]
    >>> as_swept({"irs.array": "4x8", "channel.carrier_ghz": "3500 MHz"}, points, {})
    {'irs.array': [4, 8], 'channel.carrier_ghz': 3.5}
    """
    if not isinstance(where, Mapping):
        return where
    varied = [*points[0], *(key for case in scenario.get("cases", {}).values() for key in case)]
    slot_us = None if sweeps_slot_length(varied) else scenario.get("frame", {}).get("slot_us")
    spelled = {}
    for typed, value in _flat(where, list(points[0])):
        key = swept_key(typed, list(points[0]))
        values = {repr(point[key]): point[key] for point in points} if key else {}
        found = same_values(key, value, list(values.values()), slot_us) if key else []
        spelled[key or typed] = found[0] if len(found) == 1 else value
    return spelled


def swept_key(typed: str, keys: Sequence[str]) -> str | None:
    """The swept key that was typed. A label in it may be in any of its spellings."""
    typed = key_text(typed).replace("[", ".").replace("]", "") if typed not in keys else typed
    if typed in keys:
        return typed
    option = typed.rpartition(".")[2]
    return names.matching(typed, (key for key in keys if key.startswith("schemes.") and key.endswith(f".{option}")))


def same_values(key: str, wanted: Any, values: Sequence[Any], slot_us: float | None) -> list[Any]:
    """Those of a swept key's values that `wanted` stands for."""
    if isinstance(wanted, str):
        words = [value for value in values if isinstance(value, str)]
        word = names.matching(wanted.strip(), words)
        if word is not None:
            return [word]
    try:
        node = typed_value(key, wanted.strip(), []) if isinstance(wanted, str) else PythonTrees().tree(wanted, Place())
    except InputError:
        return []
    if key == "case":
        return [value for value in values if value == str(node.value)]
    return [value for value in values if _stands_for(node, value, key, slot_us)]


def _flat(where: Mapping[Any, Any], keys: Sequence[str], prefix: str = "") -> list[tuple[str, Any]]:
    """`{bs: {power_dbm: 10}}` as `bs.power_dbm`, unless the section is what is swept."""
    entries = []
    for name, value in where.items():
        key = dotted(prefix, str(name))
        if isinstance(value, Mapping) and value and swept_key(key, keys) is None:
            entries += _flat(value, keys, key)
        else:
            entries.append((key, value))
    return entries


def _stands_for(node: Node, value: Any, key: str, slot_us: float | None) -> bool:
    if isinstance(value, dict) or node.entries:
        return _is_section(node, value, key, slot_us)
    if value is None:
        return node.is_null or (node.text or "").strip().lower() in ("none", "null")
    with suppress(ValueError):
        if isinstance(value, list):
            return _is_list(node, value, key, slot_us)
        if isinstance(value, bool):
            return scalars.boolean(node) == value
        if isinstance(value, str):
            return _is_text(node, value, key)
        unit = unit_at(key)
        return scalars.number(in_slots(node, unit, slot_us) if slot_us else node, unit) == value
    return False


def _is_section(node: Node, value: Any, key: str, slot_us: float | None) -> bool:
    """Either side may be the short form of the other."""
    if not isinstance(value, dict):
        short = list(node.entries) in ([MAIN_KEYS.get(key)], *([one] for one in SELECTORS))
        return short and all(_stands_for(one, value, dotted(key, name), slot_us) for name, one in node.entries.items())
    entries = node.entries if isinstance(node.value, dict) else {MAIN_KEYS.get(key, ""): node}
    if entries.keys() != value.keys():
        return False
    return all(_stands_for(entries[name], item, dotted(key, name), slot_us) for name, item in value.items())


def _is_list(node: Node, value: list[Any], key: str, slot_us: float | None) -> bool:
    halves = (pair(node, whole=True) or pair(node, whole=False)) if len(value) == 2 else None
    listed = with_ranges(node)
    items = halves or (listed.items if isinstance(listed.value, list) else [node])
    if key.endswith(".array") and len(items) == 1:
        count = scalars.whole_number(items[0], None)
        return count > 0 and list(scalars.squarest(count)) == value
    if len(items) != len(value):
        return False
    return all(_stands_for(item, one, key, slot_us) for item, one in zip(items, value, strict=True))


def _is_text(node: Node, value: str, key: str) -> bool:
    typed = str(node.value).strip()
    if Path(value).is_absolute():
        ending = Path(typed.replace("\\", "/")).parts
        return bool(ending) and (Path(value).parts[-len(ending) :] == ending or str(scalars.path(node)) == value)
    # Beside a swept slot length, times and rates stay as they were typed.
    amount = amount_of(node.holding(value), unit_at(key))
    if amount is not None:
        return amount == amount_of(node, unit_at(key))
    return names.matching(typed, [value]) is not None

"""The names and units of what is shown."""

import math
import re
from pathlib import Path
from typing import Any

from testbed.base.units import COUNTED, UNITS, unit_of
from testbed.campaign.statistics import Interval, UnevenInterval
from testbed.emulator.records.columns import QUANTITIES, Column
from testbed.scenario.point import value_text
from testbed.scenario.typed_units import TypedUnit

_KEYS = {
    "bs.array": "BS antennas",
    "ue.array": "UE antennas",
    "irs.array": "IRS elements",
    "irs.phase_bits": "Phase resolution",
    "frame.coherence_slots": "Coherence length",
    "slots": "Duration",
    "noise_dbm": "Noise power",
    "tx_snr_db": "Transmit SNR",
}
_NODES = {"bs": "BS", "ue": "UE", "irs": "IRS", "snr": "SNR", "ub": "UE-BS", "ib": "IRS-BS", "ui": "UE-IRS"}
_COORDINATES = ("x position", "y position", "height")
_NULLS = {
    "heading_deg": "random",
    "ue.power_dbm": "as the BS's",
    ".pilot_power_dbm": "inherited",
    "pilot_power_dbm": "as the data's",
    "phase_deg": "off",
    "phase_bits": "continuous",
    "bits_per_slot": "unlimited",
}


def key_title(key: str, typed: TypedUnit | None = None) -> str:
    """`channel.speed_mps` becomes `Speed (m/s)`, or has the unit that was typed."""
    name, unit = _name_and_unit(key, typed)
    return f"{name} ({unit})" if unit else name


def setting_title(key: str, value: Any, typed: TypedUnit | None = None) -> str:
    """`channel.speed_mps` at 3 becomes `Speed: 3 m/s`."""
    name, unit = _name_and_unit(key, typed)
    value = typed.amount(value) if typed else value
    unit = "" if value is None else {"bits": "bit", "slots": "slot"}.get(unit, unit) if value == 1 else unit
    return f"{name}: {value_title(key, value)} {unit}".rstrip()


def value_title(key: str, value: Any) -> str:
    """A swept value in a figure, with null spelled out, a line for each key of a section, and a file by its name."""
    if isinstance(value, dict):
        return "\n".join(f"{name} {value_title(name, item)}" for name, item in value.items()) or "defaults"
    if isinstance(value, str) and Path(value).is_absolute():
        return Path(value).name
    meanings = [meaning for ending, meaning in _NULLS.items() if value is None and key.endswith(ending)]
    return meanings[0] if meanings else short_value(key, value)


def short_value(key: str, value: Any) -> str:
    """A swept value for a heading: an array is 4x8."""
    if isinstance(value, list) and key.endswith((".array", ".tile")):
        return "x".join(map(str, value))
    return value_text(value)


def _name_and_unit(key: str, typed: TypedUnit | None = None) -> tuple[str, str]:
    if typed:
        return _name_and_unit(key.replace("bits_per_slot", "rate"))[0], typed.unit
    if option := re.fullmatch(r"schemes\.(.+)\.(\w+)", key):
        name, unit = _name_and_unit(option[2])
        return name if option[1] == "*" else f"{name} of {option[1]}", unit
    of_one_ue = re.fullmatch(r"channel\.position_m\.ue\.(\d+)\.([012])", key)
    if of_one_ue:
        return f"UE {of_one_ue[1]} {_COORDINATES[int(of_one_ue[2])]}", "m"
    if placed := re.fullmatch(r"channel\.(position_m|facing_deg)\.(bs|ue|irs)(?:\.([012]))?", key):
        what, _, suffix = placed[1].partition("_")
        return f"{_NODES[placed[2]]} {_COORDINATES[int(placed[3])] if placed[3] else what}", UNITS[suffix][0]
    if spaced := re.fullmatch(r"(bs|ue|irs)\.spacing", key):
        return f"{_NODES[spaced[1]]} spacing", "wavelengths"
    bare = re.sub(r"^(channel|frame|script\.\d+)\.", "", key)
    suffix = unit_of(bare.rpartition(".")[2])
    # In `nlos_paths` and `bits_per_slot` the unit is the name.
    unit = UNITS[suffix][0] if suffix and bare.endswith(f"_{suffix}") and suffix not in COUNTED else ""
    words = re.split(r"[._]", bare.removesuffix(f"_{suffix}") if unit else bare)
    name = " ".join(_NODES.get(word, word) for word in words)
    return _KEYS.get(key) or _KEYS.get(bare, name[:1].upper() + name[1:]), unit


def interval_text(found: Interval, ascii_only: bool, sign: str = "", blocks: int | None = None, form: str = "") -> str:
    """A mean that rests on fewer than `blocks` values has their number after it."""
    if not found.blocks:
        return "-"
    size = max(abs(found.mean), found.half_width if found.half_width < math.inf else 0)
    form = form or (".1e" if 0 < size < 0.005 else ".2f")
    text = f"{found.mean:{sign}{form}}"
    if isinstance(found, UnevenInterval):
        ends = f" [{found.low:{form}}, {found.high:{form}}]"
        text += ends if ascii_only else ends.replace("inf", "∞")
    elif not math.isnan(found.half_width):
        text += f" {'+-' if ascii_only else '±'}{found.half_width:{form}}"
    return f"{text} n={found.blocks}" if blocks and found.blocks < blocks else text


def mean_text(quantity: Column, found: Interval, ascii_only: bool, sign: str = "", blocks: int | None = None) -> str:
    """A mean or a difference of this metric, in the unit of its title."""
    if quantity.percent:
        return interval_text(as_shown(quantity, found), ascii_only, sign, blocks, ".1f")
    if quantity.whole and not sign and not isinstance(found, UnevenInterval):
        return count_text(found.mean) + (f" n={found.blocks}" if 0 < found.blocks < (blocks or 0) else "")
    # A metric of one's own may be of any size.
    is_small = quantity.name not in QUANTITIES and 0 < abs(found.mean) < 1
    form = "" if not is_small else ".3f" if abs(found.mean) >= 0.01 else ".2e"
    return interval_text(found, ascii_only, sign, blocks, "g" if quantity.whole and not sign else form)


def as_shown(quantity: Column, found: Interval) -> Interval:
    """In the unit of the metric's title."""
    return found.scaled(100) if quantity.percent else found


def count_text(mean: float) -> str:
    """A mean number of slots, with a decimal only when the blocks differ."""
    return "-" if math.isnan(mean) else f"{mean:.0f}" if mean.is_integer() else f"{mean:.1f}"

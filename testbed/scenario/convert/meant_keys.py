"""The key that an unknown one stands for: one of its own section that is misspelt, or one of another section.

Many names mean something only with their section: `count` is the number of UEs in `ue`, and not in `irs`. Many look
alike and are not, as `elements` and `stuck_elements`. So likeness is never enough, and in doubt no key is meant.
"""

import re
from collections.abc import Sequence

from testbed.base import names
from testbed.base.units import COUNTED, DIMENSIONS, unit_of

_LINK = r"channel\.(ui|ib|ub)"
_NODE = "bs|ue|irs"
_SECTION = f"{_NODE}|frame|ofdm|control|feedback|receiver|channel|modulation|design|plot"

_MOVES = {
    # Each key, with the sections in which its name says the same. The top level is the empty one.
    "schemes|plugin_schemes|sweep|cases|script|expect|plot|fingerprint": rf"(?!design|plot)({_SECTION})|schemes\.\d+",
    "episode_blocks|tx_snr_db|multiuser": _SECTION,
    _NODE: f"{_NODE}|frame|ofdm|control|feedback|receiver|modulation",
    "channel|frame|ofdm|design": f"{_NODE}|frame|ofdm|receiver",
    "control": "bs|irs|frame",
    "feedback|receiver|measurement": "bs|ue|frame",
    "blocks|seed": "frame|channel",
    "noise_dbm": "bs|ue|receiver|channel",
    "precoder|modulation": "bs|ue|ofdm|design",
    "max_streams": "ue|modulation|design",
    "pilot_power_dbm": "frame|ofdm|frame.sounding",
    r"(bs|ue)\.pilot_power_dbm": "frame|ofdm|frame.sounding",
    r"ue\.oscillator\.\w+": "|ue",
    r"irs\.phase_bits": "control|design",
    r"irs\.settle_slots": "frame|control",
    r"irs\.(can_switch_off|stuck_\w+)": ".*",
    r"frame\.(coherence_slots|slot_us|turnaround_slots|tdd)": f"bs|ue|ofdm|channel|{_LINK}",
    r"frame\.(compute_slots|think_slots|compute_speedup)": "bs|design",
    r"frame\.tdd\.\w+": "frame",
    r"control\.(bits_per_slot|acknowledged|stored_patterns)": "irs",
    r"control\.(stored_patterns|data_continues)": "frame|bs",
    r"ofdm\.(subcarriers|subbands|pilot_ports)": "bs|ue|frame|channel",
    r"ofdm\.spacing_khz": "frame|channel",
    r"modulation\.evm_percent": "bs|ue",
    r"channel\.carrier_ghz": f"{_NODE}|frame|ofdm",
    r"channel\.(speed_mps|heading_deg)": r"ue|channel\.(ui|ub)",
    r"channel\.direct_loss_db": r"channel\.ub",
    r"channel\.reference_loss_db": _LINK,
    rf"{_LINK}\.\w+": "",
    r"channel\.(?!columns)\w+\..+": "channel",
}
_OF_ALL_SCHEMES = (
    "blocks|episode_blocks|precoder|multiuser|max_streams|modulation|pilot_power_dbm|feedback|receiver|measurement|control|frame|"
    r"irs\.(phase_bits|settle_slots|can_switch_off)|control\.stored_patterns"
)
_VAGUE = "count|pilots|mode|band|data|filter|period_slots|x"
"""Names that at the top level may be a key of their section, or mean anything else."""

_SYNONYMS = {
    "array": r"(n_|num_|number_of_)?(elements|antennas)|size|shape",
    "count": r"number|(n_|num_|number_of_)?(users|ues)",
    "phase_bits": "bits|quanti[sz]ation_bits",
    "power_dbm": "(tx|transmit|max)_power(_dbm)?",
    "stuck_probability": "(failure|fault)_probability",
    "loss_probability": "(error|drop)_probability|loss_rate",
    "latency_slots": "delay(_slots)?",
    "turnaround_slots": "guard(_slots)?",
    "coherence_slots": "slots|length|coherence_(time|length)|block_(slots|length)",
    "carrier_ghz": "fc|(carrier_)?freq(uency)?(_ghz)?",
    "subcarriers": "(n_|num_)?(sub)?carriers",
    "spacing_khz": "scs(_khz)?|subcarrier_spacing(_khz)?",
    "pilot_ports": "ports",
    "nlos_paths": "paths",
    "stored_patterns": "stored",
    "phase_error_deg": "error_deg|phase_noise_deg",
    "training_share": "share",
    "precoder": "precoding",
    "multiuser": "multiuser_mode",
    "mode": "type",
    "model": "name|type",
    "method": "name|model|type",
}
"""What else people call a key of the same section."""

_ALIKE_UNITS = (
    {*DIMENSIONS["time"], "slots"},
    {*DIMENSIONS["length"], "wavelengths"},
    *(set(DIMENSIONS[name]) for name in ("frequency", "speed")),
    {"db", "dbm"},
    {"deg", "rad"},
)


def means_the_same(section: str, home: str) -> bool:
    """Whether a key that was written in `section` says what the dotted key `home` says.

    >>> means_the_same("ue", "channel.speed_mps"), means_the_same("irs", "channel.speed_mps")
    (True, False)
    """
    parent, _, name = home.rpartition(".")
    if parent and not section and "." not in parent:
        return True
    # One step too deep: a section's own key, whose name is not a word that the inner one could use for itself.
    if parent and section.rpartition(".")[0] == parent and "_" in name and parent != "channel":
        return True
    return any(re.fullmatch(key, home) and re.fullmatch(sections, section) for key, sections in _MOVES.items())


def is_of_all_schemes(home: str) -> bool:
    """Whether a key that people look for among a scheme's options is one for the whole scenario."""
    return re.fullmatch(_OF_ALL_SCHEMES, home) is not None


def is_vague(name: str) -> bool:
    """Whether the name says nothing without its section."""
    return re.fullmatch(_VAGUE, name) is not None


def misspelt_key(typed: str, keys: Sequence[str]) -> str | None:
    """The one key that was typed with a slip, in another unit, cut short, or under another name.

    >>> [misspelt_key(typed, ["settle_slots", "stuck_elements"]) for typed in ("setle_us", "elements")]
    ['settle_slots', None]
    """
    plain = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|[\s-]+", "_", typed[:100].strip()).lower()
    for stands_for in (_is_respelt, _is_synonym, names.is_typo, _has_other_unit, _is_cut_short):
        found = [key for key in keys if stands_for(plain, key.lower())]
        if found:
            return found[0] if len(found) == 1 else None
    return None


def _is_respelt(typed: str, key: str) -> bool:
    return names.spelling(typed) == names.spelling(key)


def _is_synonym(typed: str, key: str) -> bool:
    return key == f"max_{typed}" or (key in _SYNONYMS and re.fullmatch(_SYNONYMS[key], typed) is not None)


def _has_other_unit(typed: str, key: str) -> bool:
    """Or none at all."""
    units = {unit_of(typed), unit_of(key)}
    converts = unit_of(typed) is None or len(units) == 1 or any(units <= alike for alike in _ALIKE_UNITS)
    stems = _stem(typed), _stem(key)
    return converts and (stems[0] == stems[1] or names.is_typo(*stems))


def _stem(key: str) -> str:
    unit = unit_of(key)
    return key if unit in (*COUNTED, "bits") else key.removesuffix(f"_{unit}")


def _is_cut_short(typed: str, key: str) -> bool:
    return len(typed) > 2 and key.startswith(typed) and not is_vague(typed)

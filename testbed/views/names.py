"""What schemes and cases are called in a paper."""

from typing import Any

from testbed.campaign.results import Results
from testbed.scenario.catalogue import BUILT_IN
from testbed.schemes.base import Scheme
from testbed.views.quantities import key_title, setting_title, short_value, value_title

_ABBREVIATIONS = "BS CDL CSI DFT IRS LoS LTE MIMO NLoS NR OFDM RIS SNR SRS TDD UE"
_SPELLED = {word.lower(): word for word in _ABBREVIATIONS.split()}


def display_name(results: Results, label: str) -> str:
    """The scheme's name as a paper prints it, unless the scenario gave it a label."""
    built_in = {} if label in results.plan.own_labels else {one.name: one.display_name for one in BUILT_IN[Scheme]}
    known = built_in | results.plan.display_names
    name = known.get(label, label) if results.plan.names[label] == label else label
    return name + results.marked(label).removeprefix(label)


def axis_title(results: Results, key: str) -> str:
    """`schemes.serom.periods` becomes `Periods of SEROM`."""
    label, _, option = key.removeprefix("schemes.").rpartition(".")
    is_option = key.startswith("schemes.") and label in results.schemes
    return key_title(
        f"schemes.{display_name(results, label)}.{option}" if is_option else key, results.plan.units.get(key)
    )


def amount(results: Results, key: str, value: Any) -> Any:
    """A swept value in the unit of its axis's title."""
    typed = results.plan.units.get(key)
    return typed.amount(value) if typed else value


def heading(results: Results, key: str, value: Any) -> str:
    """A swept value in the terminal, as `--where` takes it."""
    return short_value(key, results.as_typed({key: value})[key])


def value_name(results: Results, key: str, value: Any) -> str:
    """A swept value along an axis. A case goes by its title in `plot.case_titles`, or else by its name in words."""
    if key != "case":
        return value_title(key, amount(results, key, value))
    return str(results.scenario["plot"].get("case_titles", {}).get(value) or in_words(value))


def setting_name(results: Results, key: str, value: Any) -> str:
    """A swept value over a panel, with its key."""
    return value_name(results, key, value) if key == "case" else setting_title(key, value, results.plan.units.get(key))


def in_words(name: str) -> str:
    """A name as a paper would print it. Mathematics, and a first word with capitals of its own, stay as they are.

    >>> [in_words(name) for name in ("near_field", "cdl_los", "-10 dB", "mmWave", "$k_1$")]
    ['Near field', 'CDL LoS', '-10 dB', 'mmWave', '$k_1$']
    """
    words = [_SPELLED.get(word, word) for word in name.replace("_", " ").split()]
    if "$" in name or not words:
        return name
    if words[0].isalpha() and words[0].islower():
        words[0] = words[0].capitalize()
    return " ".join(words)

"""What a scheme is called in a paper, and which schemes are the user's own."""

from testbed.campaign.results import Results
from testbed.scenario.catalogue import BUILT_IN
from testbed.schemes.base import Scheme
from testbed.views.quantities import key_title


def display_name(results: Results, label: str) -> str:
    """The scheme's name as a paper prints it, unless the scenario gave it a label."""
    built_in = {} if label in own_schemes(results) else {one.name: one.display_name for one in BUILT_IN[Scheme]}
    known = built_in | results.plan.display_names
    name = known.get(label, label) if results.plan.names[label] == label else label
    return name + results.marked(label).removeprefix(label)


def axis_title(results: Results, key: str) -> str:
    """`schemes.serom.periods` becomes `Periods of SEROM`."""
    label, _, option = key.removeprefix("schemes.").rpartition(".")
    is_option = key.startswith("schemes.") and label in results.schemes
    return key_title(f"schemes.{display_name(results, label)}.{option}" if is_option else key)


def own_schemes(results: Results) -> list[str]:
    """The labels of the schemes that came from plugins."""
    return results.plan.own_labels

"""Short forms, as the lists and mappings that they stand for."""

import re

from testbed.base.component import Component
from testbed.base.quantities import split_unit
from testbed.base.registry import M, Registry
from testbed.base.text import normalise
from testbed.metrics.base import Metric
from testbed.scenario.catalogue import BUILT_IN, Catalogue
from testbed.scenario.parse.syntax import punctuation_fix
from testbed.scenario.parse.tree import BOOLEANS, Node
from testbed.schemes.base import Scheme

_SIZE = re.compile(r"(\d+) *(?:[xX*,;]|by| ) *(\d+)")
_RANGE = re.compile(r"(-?[\d.]*\d(?: ?[a-zA-Z]+?)??) ?(?:-|\.\.|to) ?(-?\d[^,]*)")

LISTS: dict[str, type[Component]] = {"schemes": Scheme, "metrics": Metric}
"""The sections that list components, each under a label."""

MAIN_KEYS = {
    "bs": "array",
    "ue": "array",
    "irs": "array",
    "irs.coupling": "model",
    "frame.tdd": "pattern",
    "control": "band",
    "feedback": "mode",
    "receiver": "mode",
    "measurement": "mode",
    "channel.ub": "profile",
    "channel.ib": "profile",
    "channel.ui": "profile",
    "plot": "metrics",
}
"""The sections that may be written as the value of one key: `receiver: pilots` is `receiver: {mode: pilots}`."""


def expanded(node: Node, selector: str) -> Node:
    """`spac` as `{name: spac}`."""
    return node.holding({selector: node}) if node.text is not None and not punctuation_fix(node.text) else node


def with_main_key(node: Node, section: str) -> Node:
    """A section's short form as its mapping. Anything else stays as it is."""
    main = MAIN_KEYS.get(section)
    if main == "array":
        # `ue: 4` could be four users.
        is_short = pair(node, whole=True) is not None or len(node.items) == 2
    else:
        is_short = (node.text or "").strip()[:1].isalpha() or (main == "metrics" and bool(node.items))
    is_plain = not punctuation_fix(node.text or "") and not any(item.entries for item in node.items)
    return node.holding({main: node}) if main and is_short and is_plain else node


def split_words(node: Node) -> list[Node]:
    """`spac, serom` as two items."""
    if node.text is None:
        return [node]
    return [node.holding(word.strip()) for word in normalise(node.text).split(",") if word.strip()]


def chosen(family: Registry[M], *sections: Node | None) -> type[M] | None:
    """The member that the first of these sections to name one names, or else the family's default."""
    for section in filter(None, sections):
        if name := expanded(section, family.selector).entries.get(family.selector):
            return family.find(name.text or "")
    return family.find(family.default or "")


def listed_entries(schemes: Node | None) -> list[Node]:
    """The entries of one of the `LISTS`, each as a mapping where it can be one."""
    if schemes is None or schemes.is_null or isinstance(schemes.value, dict):
        return []
    items = schemes.items if isinstance(schemes.value, list) else split_words(schemes)
    return [expanded(item, Scheme.selector_key) for item in items]


def with_plugin_schemes(tree: Node, catalogue: Catalogue) -> Node:
    """`plugin_schemes: true` as what it stands for: each plugin's scheme that is not listed, and `skip_refusals`."""
    asked, listed = tree.entries.get("plugin_schemes"), tree.entries.get("schemes")
    if not asked or not listed or not BOOLEANS.get(normalise(str(asked.value)).strip().lower()):
        return tree
    entries = listed_entries(listed)
    known = {*BUILT_IN[Scheme], *(chosen(catalogue[Scheme], entry) for entry in entries)}
    added = [Node(member.name, asked.place, quoted=True) for member in catalogue[Scheme] if member not in known]
    expanded_list = {"schemes": listed.holding(entries + added)} if added else {}
    return tree.holding({"skip_refusals": asked} | tree.without(["plugin_schemes"]).entries | expanded_list)


def labels_of(tree: Node, catalogue: Catalogue, section: str = "schemes") -> list[str]:
    """The label of each entry of one of the `LISTS`, as far as it can be told before the entry is checked."""

    def label_of(entry: Node) -> str:
        label, name = entry.entries.get("label"), entry.entries.get("name")
        if label and not label.is_null and isinstance(label.value, str | int | float):
            return str(label.value).strip()
        member = chosen(catalogue[LISTS[section]], entry)
        return member.name if member else (name and name.text) or ""

    return [label_of(entry) for entry in listed_entries(tree.entries.get(section))]


def pair(node: Node, whole: bool) -> list[Node] | None:
    """The two halves of a size such as `4x8`, or of a range such as `5-10 m`; None for anything else."""
    if len(node.items) == 1:
        node = node.items[0]
    typed = normalise(node.text or "").strip()
    if len(typed) > 100:
        return None
    if bracketed := re.fullmatch(r"\(([^,]+),([^,]+)\)", typed):
        return [node.holding(half.strip()) for half in bracketed.groups()]
    if whole and re.fullmatch(r"\d+,\d{3}", typed):
        return None
    match = (_SIZE if whole else _RANGE).fullmatch(typed)
    # `5e-3` is a number, and `5 - 3` is not a range.
    if not match or match[1][-1] in "eEdD":
        return None
    low, high = match.groups()
    # In `5-10 km` the unit is that of both ends.
    shared = "" if split_unit(low)[1] else split_unit(high)[1]
    return [node.holding(f"{low} {shared}".strip()), node.holding(high)]

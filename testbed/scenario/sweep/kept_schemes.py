"""`--set schemes=[...]`: a label in the new list stands for the entry that has it, with all its options."""

from collections.abc import Callable
from contextlib import suppress

from testbed.base import names
from testbed.scenario.catalogue import Catalogue
from testbed.scenario.parse.shorthand import labels_of, listed_entries, split_words
from testbed.scenario.parse.tree import Node
from testbed.scenario.sweep.editing import address, flattened
from testbed.schemes.base import Scheme

_Rename = Callable[[str], str]


def listed_label(typed: str, labels: list[str], catalogue: Catalogue) -> str | None:
    """The label that was typed, or else the one that is the usual name of the scheme that was typed."""
    label = names.matching(typed, labels)
    scheme = catalogue[Scheme].find(typed)
    if label is None and scheme is not None and scheme.name in labels:
        return scheme.name
    return label


def with_kept_entries(new_list: Node, tree: Node, catalogue: Catalogue) -> Node:
    """The new list, with the tree's entry in place of each label. A ValueError names a label that is misspelt.

    A mapping is a whole entry, and a scheme's name that is no label adds that scheme. Both stay as they are.
    """
    labels = labels_of(tree, catalogue)
    entries = dict(zip(labels, listed_entries(tree.entries.get("schemes")), strict=True))
    schemes = catalogue[Scheme]

    def kept(item: Node) -> Node:
        if item.is_null or not isinstance(item.value, str | int | float):
            return item
        typed = str(item.value).strip()
        label = listed_label(typed, labels, catalogue)
        if label is not None:
            return entries[label]
        choices = dict.fromkeys([*labels, *schemes.names])
        if schemes.find(typed) is None and names.nearest(typed, choices) not in (None, *schemes.names):
            raise ValueError(names.unknown_label(typed, choices))
        return item

    if new_list.is_null or not isinstance(new_list.value, str | list):
        return new_list
    is_one_label = new_list.text is not None and names.matching(new_list.text, labels) is not None
    items = [new_list] if is_one_label else new_list.items if new_list.text is None else split_words(new_list)
    return new_list.holding([kept(item) for item in items])


def with_labels_for_positions(tree: Node, catalogue: Catalogue) -> Node:
    """The tree with `schemes.LABEL` wherever a key says `schemes.1`, which in another list is another scheme."""
    labels = labels_of(tree, catalogue)

    def by_label(key: str) -> str:
        with suppress(ValueError, IndexError):
            section, position, *rest = address(key, tree, catalogue).steps
            if section == "schemes" and position != "*":
                return ".".join([section, labels[int(position)], *rest])
        return key

    sections = dict(tree.entries)
    if "sweep" in sections:
        sections["sweep"] = _with_keys(sections["sweep"], by_label)
    if "cases" in sections and sections["cases"].entries:
        cases = {name: _with_keys(case, by_label) for name, case in sections["cases"].entries.items()}
        sections["cases"] = sections["cases"].holding(cases)
    for name in sections.keys() & {"expect", "plot"}:
        sections[name] = _with_references(sections[name], by_label)
    return tree.holding(sections)


def _with_keys(mapping: Node, rename: _Rename) -> Node:
    """A mapping of dotted keys, renamed. Those that are nested under `schemes` are written with dots."""
    if not mapping.entries:
        return mapping
    renamed = {}
    for name, node in mapping.entries.items():
        for key, value in flattened({name: node}) if name == "schemes" else [(name, node)]:
            renamed[rename(key)] = value
    return mapping.holding(renamed)


def _with_references(node: Node, rename: _Rename) -> Node:
    """A section with the swept keys renamed that its `where` and `x` name, at any depth."""
    if node.items:
        return node.holding([_with_references(item, rename) for item in node.items])
    entries = {}
    for name, child in node.entries.items():
        if name == "where":
            entries[name] = _with_keys(child, rename)
        elif name == "x" and child.text:
            entries[name] = child.holding(rename(child.text))
        else:
            entries[name] = _with_references(child, rename)
    return node.holding(entries) if entries else node

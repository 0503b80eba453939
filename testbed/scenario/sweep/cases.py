"""Cases: named variants that differ in several keys at once, and are swept as the key `case`."""

from collections.abc import Callable, Iterator

from testbed.base import limits, names
from testbed.base.errors import Problem
from testbed.scenario.catalogue import Catalogue
from testbed.scenario.parse.tree import Node
from testbed.scenario.sweep.editing import (
    Address,
    address,
    assigned,
    check_variable,
    found_address,
    names_a_label,
    node_at,
)

Changes = list[tuple[Address, Node]]


def read_cases(tree: Node, catalogue: Catalogue, problems: list[Problem]) -> dict[str, Changes]:
    """What each case sets. A mistake in the section's own form is left to the converter."""
    cases: dict[str, Changes] = {}
    for name, case in _cases(tree).items():
        cases[name] = []
        for key, node in case.entries.items():
            try:
                cases[name] += _changes(key, node, tree, catalogue)
            except ValueError as error:
                problems.append(node.place.problem(f"cases.{name}.{key[:200]}", str(error)))
        if len(problems) > limits.PROBLEMS:
            break
    return cases


def _changes(key: str, node: Node, tree: Node, catalogue: Catalogue) -> Changes:
    """A mapping under `schemes.LABEL` stands for its options one by one, and leaves the entry's others as they are."""
    changes = [(address(key, tree, catalogue), node)]
    if _lists_options(changes[0][0], node):
        changes = [(address(f"{key}.{option}", tree, catalogue), value) for option, value in node.entries.items()]
    for where, _ in changes:
        check_variable(where, "set by a case")
        if where.steps == ("case",):
            raise ValueError("a case cannot choose another: write the keys of both")
    return changes


def _lists_options(where: Address, node: Node) -> bool:
    return where.steps[0] == "schemes" and len(where.steps) == 2 and isinstance(node.value, dict)


def with_all_cases_swept(tree: Node) -> Node:
    """Unless one case is chosen or some are swept, all are, ahead of any other swept key."""
    sweep, chosen = tree.entries.get("sweep", Node(None, tree.place)), tree.entries.get("case")
    if not _cases(tree) or not sweep.is_mapping or (chosen and not chosen.is_null) or "case" in sweep.entries:
        return tree
    listed = tree.entries["cases"].holding([Node(name, case.place, quoted=True) for name, case in _cases(tree).items()])
    return tree.holding(tree.entries | {"sweep": sweep.holding({"case": listed} | sweep.entries)})


def with_case(tree: Node, cases: dict[str, Changes], catalogue: Catalogue, problems: list[Problem]) -> Node:
    """The tree with the changes of the case that it names, and that name in its usual spelling."""
    chosen = tree.entries.get("case")
    if chosen is None or chosen.is_null:
        return tree
    if (name := names.matching(str(chosen.value), cases)) is None:
        problems.append(
            chosen.place.problem("case", f"{chosen.shown} is not a case: {names.suggestion(chosen.text or '', cases)}")
        )
        return tree
    tree = tree.holding(tree.entries | {"case": Node(name, chosen.place, quoted=True)})
    for where, node in sorted(cases[name], key=lambda change: _order(change[0])):
        try:
            tree = assigned(tree, where, node, catalogue)
        except ValueError as error:
            problems.append(node.place.problem(f"cases.{name}.{where.key}", str(error)))
    return tree


def _order(where: Address) -> tuple[int, bool, bool]:
    """What is more particular comes later, and so wins."""
    return len(where.steps), not where.selects, not where.is_wildcard


def with_override_in_cases(tree: Node, where: Address, value: Node, catalogue: Catalogue) -> Node:
    """An override wins over every case: it replaces the keys that it holds, and follows those that hold it."""

    def changed(key: str, node: Node) -> Iterator[tuple[str, Node]]:
        own = found_address(key, tree, catalogue)
        if own is None or not where.holds(own):
            yield key, node
            if own and own.holds(where):
                yield where.key, value

    return _with_changed_cases(tree, changed)


def with_new_list_in_cases(tree: Node, new_list: Node, catalogue: Catalogue) -> Node:
    """The cases of a tree whose `schemes` an override has just replaced by `new_list`.

    A scheme that is gone loses its options. One that stays keeps them, except those that the override itself writes.
    """
    written = new_list.holding({"schemes": new_list})

    def changed(key: str, node: Node) -> Iterator[tuple[str, Node]]:
        if key.startswith("schemes.") and not names_a_label(key, tree, catalogue):
            return
        own = found_address(key, tree, catalogue)
        if own is None:
            yield key, node
        elif _lists_options(own, node):
            entry = node_at(written, own.steps)
            yield key, node.without(entry.entries if entry else ())
        elif own.steps[0] != "schemes" or node_at(written, own.steps) is None:
            yield key, node

    return _with_changed_cases(tree, changed)


def _with_changed_cases(tree: Node, changed: Callable[[str, Node], Iterator[tuple[str, Node]]]) -> Node:
    """The tree with each key of each case replaced by the keys that `changed` gives for it."""
    cases = {}
    for name, case in _cases(tree).items():
        entries = dict(pair for key, node in case.entries.items() for pair in changed(key, node))
        cases[name] = case.holding(entries) if case.entries else case
    return tree.holding(tree.entries | {"cases": tree.entries["cases"].holding(cases)}) if cases else tree


def _cases(tree: Node) -> dict[str, Node]:
    return tree.entries["cases"].entries if "cases" in tree.entries else {}

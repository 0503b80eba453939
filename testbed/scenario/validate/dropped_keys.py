"""Keys of the file that are lost because a case, a sweep or an override replaces their whole section."""

from collections.abc import Iterator

from pydantic import BaseModel

from testbed.base.component import Component
from testbed.base.errors import Problem
from testbed.channel.base import ImportedModel
from testbed.scenario.convert.draft import Draft
from testbed.scenario.parse.tree import Node
from testbed.scenario.settings import annotations
from testbed.scenario.settings.data import fields_of, to_data
from testbed.scenario.sweep.editing import KeyParts, node_at


def dropped_keys(written: Draft, point: Draft) -> Iterator[Problem]:
    """What the file sets and the point takes the default for, at the line of the value that replaced it."""
    for name, node in written.tree.entries.items():
        if node is not point.tree.entries.get(name):
            before, after = (getattr(draft.settings, name, None) for draft in (written, point))
            yield from _of_section(before, after, (name,), written.tree, point.tree)
    positions = {entry.label: index for index, entry in written.schemes.items()}
    for index, varied in point.schemes.items():
        position = positions.get(varied.label)
        if position is not None and varied is not written.schemes[position]:
            # An override may have moved the entry, so the file's is put in the same place.
            listed = node_at(written.tree, ("schemes", str(position))) or written.tree
            file = listed.holding({"schemes": listed.holding([listed] * (index + 1))})
            steps = ("schemes", str(index), "design")
            yield from _of_section(written.schemes[position].design, varied.design, steps, file, point.tree)


def _of_section(before: object, after: object, steps: KeyParts, file: Node, tree: Node) -> Iterator[Problem]:
    if not isinstance(before, BaseModel) or not isinstance(after, BaseModel):
        return
    node, section = node_at(tree, steps), ".".join(steps)
    # `{}` and null ask for the defaults.
    if node is None or node.is_null or node.value == {}:
        return
    old, new, lost = fields_of(before), fields_of(after), []
    is_other = isinstance(after, Component) and type(before) is not type(after)
    for name in (name for name in old if name in new and node_at(file, (*steps, name))):
        if is_other and isinstance(old[name], BaseModel):
            # Another model's links are other things, whatever they are called.
            continue
        if name == "carrier_ghz" and isinstance(after, ImportedModel):
            # One that needs the carrier asks for it.
            continue
        if node_at(tree, (*steps, name)):
            yield from _of_section(old[name], new[name], (*steps, name), file, tree)
        elif to_data(old[name]) != to_data(new[name]) and not _is_default(before, name, old[name]):
            lost.append(f"{section}.{name}")
    if lost:
        given = " and ".join(f"{section}.{name}" for name in new if node_at(tree, (*steps, name)))
        cause = f"all of {section} is replaced here, which drops the file's {' and '.join(lost)}"
        fix = f"write {given} with dots, or give the dropped keys here too"
        yield node.place.problem(lost[0], f"{cause}: {fix}")


def _is_default(model: BaseModel, name: str, value: object) -> bool:
    """A saved scenario writes out its defaults, which are no loss."""
    field = annotations.fields(type(model)).get(name)
    return field is not None and to_data(field.get_default(call_default_factory=True)) == to_data(value)

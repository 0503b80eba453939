"""Reading `schemes`, where a scheme's options stand beside the keys that every entry may have."""

from typing import Any

from testbed.base import limits
from testbed.design.base import Designer
from testbed.scenario.convert.converter import Converter
from testbed.scenario.parse.shorthand import chosen, expanded, listed_entries
from testbed.scenario.parse.tree import INVALID, Node
from testbed.scenario.settings import annotations
from testbed.scenario.settings.document import SchemeEntry
from testbed.schemes.base import Scheme


def read_schemes(converter: Converter, node: Node, shared: Designer | Any) -> dict[int, SchemeEntry]:
    """The entries that could be read, by their index. `shared` is the scenario's designer, or INVALID."""
    items, entries = listed_entries(node), dict[int, SchemeEntry]()
    if isinstance(node.value, dict):
        converter.refuse(node, "schemes", "a mapping is not a list: write [spac, {name: serom, periods: 8}]")
    elif not items:
        converter.refuse(node, "schemes", "no scheme is named: list some, as in schemes: [spac, serom]")
    elif len(items) > limits.SCHEMES:
        converter.refuse(node, "schemes", f"{len(items):,} schemes pass the limit of {limits.SCHEMES}: list fewer")
        return entries
    for index, item in enumerate(items):
        entry = _entry(converter, item, f"schemes.{index}", shared)
        if entry is not INVALID and any(other.label == entry.label for other in entries.values()):
            fix = f"remove one, or give it its own, as in {{name: {entry.scheme.name}, label: second}}"
            message = f"the label {entry.label} is repeated: {fix}"
            converter.refuse(item.entries.get("label", item), f"schemes.{index}", message)
        elif entry is not INVALID:
            entries[index] = entry
    return entries


def _entry(converter: Converter, item: Node, key: str, shared: Designer | Any) -> Any:
    schemes, designers = converter.catalogue[Scheme], converter.catalogue[Designer]
    # Where a scheme has an option of the same name as one of the entry's keys, the option is meant.
    options = annotations.fields(kind) if (kind := chosen(schemes, item)) else {}
    beside = [name for name in SchemeEntry.model_fields if name in item.entries and name not in (*options, "scheme")]
    values = {"scheme": converter.member(item.without(beside) if beside else item, schemes, key)}
    for name in beside:
        node = item.entries[name]
        # A null is the default, but where it has a meaning of its own.
        if node.is_null and name != "resound_blocks":
            continue
        if name != "design":
            values[name] = converter.field(node, SchemeEntry, name, f"{key}.{name}")
        elif shared is not INVALID or designers.selector in expanded(node, designers.selector).entries:
            values[name] = converter.member(node, designers, f"{key}.{name}", None if shared is INVALID else shared)
        else:
            converter.invalid_keys.append(f"{key}.{name}")
    if any(value is INVALID for value in values.values()):
        return INVALID
    return SchemeEntry.model_construct(**{"label": values["scheme"].name} | values)

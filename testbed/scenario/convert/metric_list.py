"""Reading `metrics`, where a metric's options stand beside its label."""

from testbed.base import limits, names
from testbed.base.atomic import file_name
from testbed.emulator.records.columns import QUANTITIES
from testbed.metrics.base import Metric
from testbed.scenario.convert.converter import Converter
from testbed.scenario.parse.shorthand import listed_entries
from testbed.scenario.parse.tree import INVALID, Node
from testbed.scenario.settings.document import Document, MetricEntry

_OF_A_ROW = ("point", "scheme", "block", "episode", "episodes", "stopped")


def read_metrics(converter: Converter, node: Node) -> dict[int, MetricEntry]:
    """The entries that could be read, by their index."""
    items, entries = listed_entries(node), dict[int, MetricEntry]()
    if isinstance(node.value, dict):
        converter.refuse(node, "metrics", "a mapping is not a list: write [ber, {name: outage, below: 2}]")
    elif len(items) > limits.SCHEMES:
        converter.refuse(node, "metrics", f"{len(items):,} metrics pass the limit of {limits.SCHEMES}: list fewer")
        return entries
    taken = {_as_file(name) for name in (*QUANTITIES, *_OF_A_ROW, *Document.model_fields)}
    for index, item in enumerate(items):
        key, written = f"metrics.{index}", item.entries.get("label")
        built_in = names.matching(getattr(item.entries.get("name"), "text", None) or "", QUANTITIES)
        if built_in and not converter.catalogue[Metric].find(built_in):
            converter.refuse(item, key, f"every run has the column {built_in}: to show it, list it under plot.metrics")
            continue
        metric = converter.member(item.without(["label"]) if written else item, converter.catalogue[Metric], key)
        label = (
            converter.field(written, MetricEntry, "label", f"{key}.label") if written and not written.is_null else None
        )
        if metric is INVALID or label is INVALID:
            continue
        label = label or metric.name
        if _as_file(label) in taken or label.partition(".")[0] in Document.model_fields:
            fix = f"give it its own, as in {{name: {metric.name}, label: second}}"
            converter.refuse(written or item, key, f"the label {label} is that of another column or key: {fix}")
            continue
        taken.add(_as_file(label))
        entries[index] = MetricEntry.model_construct(metric=metric, label=label)
    return entries


def _as_file(label: str) -> str:
    """Each column's figure needs a name of its own, also where files ignore case."""
    return file_name(label).casefold()

"""The columns that a run has beside the built-in ones."""

from typing import Any, NamedTuple

from testbed.emulator.records.columns import Column, pooled
from testbed.scenario.settings.document import MetricEntry


class OwnColumn(NamedTuple):
    """As a plan keeps it, so that a stored run opens without the plugin of its metric."""

    label: str
    title: str
    better: int
    logarithmic: bool = False
    is_pooled: bool = False
    whole: bool = False
    is_event: bool = False

    @classmethod
    def of(cls, entry: MetricEntry) -> "OwnColumn":
        metric = entry.metric
        name = metric.display_name if entry.label == metric.name else entry.label
        better = 0 if metric.higher_is_better is None else 1 if metric.higher_is_better else -1
        title = f"{name} ({metric.unit})" if metric.unit else name
        return cls(
            entry.label, title, better, bool(metric.logarithmic), bool(metric.pooled), is_event=bool(metric.is_event)
        )

    @property
    def column(self) -> Column:
        derivation = pooled(self.label) if self.is_pooled else None
        judged: dict[str, Any] = {"better": self.better, "logarithmic": self.logarithmic, "is_event": self.is_event}
        return Column(self.label, self.title, self.whole, derivation=derivation, **judged)

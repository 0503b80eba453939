"""The part of a run that a figure or a table shows."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

from testbed.base.errors import InputError
from testbed.base.shell import command_line
from testbed.campaign.results import Results, matches
from testbed.campaign.statistics import Interval
from testbed.emulator.records.columns import Column
from testbed.scenario.convert.where import as_swept
from testbed.views.names import heading
from testbed.views.panels import schemes_with_values
from testbed.views.quantities import as_shown, mean_text

_WHY_EMPTY = {
    "share": "share needs the scheme perfect, with the true channel and a rate: run it too, or choose effective_rate",
    "nmse_pooled": "nmse_pooled is empty, as no cascade was estimated, or an earlier release made the run",
    "snr_db": "snr_db is empty in every block, as in the runs of earlier releases: run the scenario again",
}


class Selection(NamedTuple):
    results: Results
    metric: str
    schemes: list[str]
    """Those that were asked for and have a value."""
    points: list[dict[str, Any]]
    dropped: Sequence[str] = ()
    """Those that were asked for and have none."""

    @classmethod
    def of(cls, results: Results, metric: str, schemes: Sequence[str] | None, where: Mapping[str, Any] | None) -> Self:
        if not isinstance(where or {}, Mapping):
            raise InputError(f"where maps swept keys to values, as in {results.points[0]}, not {where!r:.80}")
        spelled = as_swept(where or {}, results.points, results.scenario)
        points = [point for point in results.points if matches(point, spelled)]
        if not points:
            raise InputError(f"where={dict(where or {})} matches no sweep point: pick as in {where_example(results)}")
        asked = list(dict.fromkeys(schemes or results.schemes))
        shown = schemes_with_values(results, metric, asked, points)
        if not shown:
            general = f"{metric} is empty in every block of these schemes: choose another metric or other schemes"
            raise InputError(_WHY_EMPTY.get(metric, general))
        return cls(results, metric, shown, points, [scheme for scheme in asked if scheme not in shown])

    @property
    def quantity(self) -> Column:
        return self.results.quantity(self.metric)

    def mean(self, scheme: str, point: Mapping[str, Any]) -> Interval:
        """In the unit of the metric's title."""
        return as_shown(self.quantity, self.results.mean(self.metric, scheme, point))

    def drawn(self, scheme: str, point: Mapping[str, Any], blocks: Sequence[int] = ()) -> Interval:
        """The same for a band or an error bar, which stops where the metric does; of these blocks, if any are given."""
        found = self.results.interval(self.metric, [scheme], point, blocks)
        if found.low < 0:
            found = found.not_below(self.results.least(self.metric, [scheme], point))
        return as_shown(self.quantity, found)

    def text_parts(self, scheme: str, point: Mapping[str, Any]) -> list[str]:
        """As the tables write it: the mean, any interval (± or [), and any count (n=)."""
        text = mean_text(self.quantity, self.results.mean(self.metric, scheme, point), False, "", self.full_blocks)
        return re.split("(?<!,) ", text)

    @property
    def full_blocks(self) -> int:
        """A figure marks a mean that has fewer. With `precision` nearly all have, so a note says it instead."""
        return self.counted_blocks if self.results.precision is None else 0

    @property
    def counted_blocks(self) -> int:
        """Those that are not skipped, at the point that has the fewest."""
        if not self.results.statistic.skip_blocks:
            return self.results.blocks
        return min(filter(None, map(self.results.counted_blocks, self.points)), default=0)

    @property
    def meaning_of_n(self) -> str:
        """Of the count in such a text."""
        return f"n: it rests on only that many of the {self.counted_blocks} blocks."


def where_example(results: Results) -> str:
    conditions = [f"{key}={heading(results, key, value)}" for key, value in results.points[0].items()]
    return command_line(word for condition in conditions for word in ("--where", condition))

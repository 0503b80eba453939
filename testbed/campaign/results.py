"""A run's results, for scripts, notebooks and the views."""

import copy
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from testbed.base.errors import InputError
from testbed.base.names import suggestion, unknown_label
from testbed.campaign.episode_faults import EpisodeFault
from testbed.campaign.means_table import basis_of_means, means_table
from testbed.campaign.percentiles import by_episode, percentile_difference, percentile_interval, row_percentiles
from testbed.campaign.plan import RunPlan
from testbed.campaign.result_rows import structured_array, summary_rows
from testbed.campaign.statistics import (
    Interval,
    RareEvent,
    episode_count,
    interval,
    linearised,
    probability_difference,
    probability_interval,
)
from testbed.campaign.stopping.counted import CountedRows
from testbed.campaign.stopping.rare_events import StatedChances
from testbed.campaign.store.database import Store
from testbed.campaign.summarising import Statistic
from testbed.campaign.training.untrained import Untrained, untrained_in
from testbed.emulator.records.columns import METRICS, QUANTITIES, Column
from testbed.phy.types import Real
from testbed.scenario.convert.where import as_swept
from testbed.scenario.point import value_text
from testbed.scenario.typed_units import as_typed

Where = Mapping[str, Any] | None


class Results:
    """The rows of one run. `where` picks a sweep point by the values of its swept keys."""

    def __init__(self, store: Store, folder: Path | None) -> None:
        assert store.plan is not None
        self.folder = folder
        self._store = store
        self.plan: RunPlan = store.plan
        self._rows = store if self.plan.precision is None else CountedRows(store, self.plan)
        self._numbers = {_key(values): number for number, values in enumerate(self.plan.points)}
        self.own_metrics = [one.label for one in self.plan.own_columns]
        """The labels of the scenario's metrics."""
        self.columns = [*self.of_emulator(METRICS), *self.own_metrics]
        """The measured columns of blocks.csv."""
        self._stored = self.plan.stored_names
        self._events: dict[int, dict[str, list[RareEvent]]] = {}
        self.statistic = Statistic()

    def using(self, percentile: float | None = None, skip_blocks: int = 0) -> "Results":
        """The same run without each episode's first blocks, and with a percentile of the blocks for each mean."""
        results = copy.copy(self)
        results.statistic = Statistic.checked(percentile, skip_blocks, max(self.plan.episode_blocks))
        return results

    @property
    def scenario(self) -> dict[str, Any]:
        """The resolved scenario, as plain data."""
        return self.plan.scenario

    @property
    def schemes(self) -> list[str]:
        """The labels, in the scenario's order."""
        return list(self.plan.labels)

    @property
    def side_information(self) -> dict[str, list[str]]:
        """The names of what each scheme was given for free, at any sweep point."""
        return self.plan.side_information

    def given(self, scheme: str, where: Where = None) -> list[str]:
        """The names of what a scheme was given for free at one sweep point."""
        self._position(scheme)
        return self.plan.given_at(scheme, self._number(where or {}))

    def refusal(self, scheme: str, where: Where = None) -> str | None:
        """Why a scheme was left out at a sweep point; None if it was not."""
        self._position(scheme)
        return self.plan.refusals_at(self._number(where or {})).get(scheme)

    @cached_property
    def untrained(self) -> list[Untrained]:
        """Each scheme and sweep point with blocks in which the surface was not trained, and why."""
        return list(untrained_in(self.plan, self._rows, self._blocks_begun))

    @property
    def points(self) -> list[dict[str, Any]]:
        """Each sweep point's values; one empty mapping when nothing is swept."""
        return self.plan.points

    @property
    def blocks(self) -> int:
        """Those of each scheme and sweep point; with `precision`, the most."""
        return self.plan.blocks

    @property
    def precision(self) -> float | None:
        """The scenario's, in points."""
        return self.plan.precision

    def episodes(self, scheme: str, where: Where = None, metric: str = "effective_rate", other: str = "") -> int:
        """The episodes on which a mean rests, or its difference from an `other` scheme's."""
        values = self.paired(metric, [scheme, other] if other else [scheme], where)[0]
        return episode_count(values, self.episode_blocks(where))

    def stopped(self, scheme: str, where: Where = None) -> str | None:
        """Why it ran no further: `precise`, `behind`, `blocks`, `failed` or `refused`.

        None until then, or with no `precision`.
        """
        position, point = self._position(scheme), self._number(where or {})
        return self._rows.stops[point][position].reason if isinstance(self._rows, CountedRows) else None

    def blocks_due(self, scheme: str, where: Where = None) -> int:
        """The blocks that it should have. Until all the schemes of a point have stopped, that is the most."""
        position, point = self._position(scheme), self._number(where or {})
        if isinstance(self._rows, CountedRows) and all(stop.reason for stop in self._rows.stops[point]):
            return self._rows.stops[point][position].episodes * self._counted_in_episode(where)
        return self.counted_blocks(where)

    def counted_blocks(self, where: Where = None) -> int:
        """`blocks`, less those that are skipped."""
        return self.blocks // self.episode_blocks(where) * self._counted_in_episode(where)

    def _counted_in_episode(self, where: Where) -> int:
        return max(self.episode_blocks(where) - self.statistic.skip_blocks, 0)

    @property
    def complete(self) -> bool:
        """Whether every row is there."""
        if isinstance(self._rows, CountedRows):
            return self._rows.is_complete()
        return self._store.count() == self.plan.rows

    @property
    def warnings(self) -> list[str]:
        """What the run warned of."""
        return [*self.plan.warnings, *self.plan.worker_warnings]

    @cached_property
    def origins(self) -> dict[str, list[dict[str, Any]]]:
        """For each scheme, what made its rows, earliest first, each with its number of `rows`."""
        return self._store.origins()

    @cached_property
    def mixed(self) -> list[str]:
        """The schemes whose rows were not all made by the same release, kernel, plugins and files."""
        return [label for label, origins in self.origins.items() if len(origins) > 1]

    def failures(self) -> Iterator[dict[str, Any]]:
        """The blocks that a scheme could not finish, each with `where`, `scheme`, `block` and `message`."""
        for point, scheme, block, message in self._rows.failures():
            yield {"where": self.points[point], "scheme": self.plan.labels[scheme], "block": block, "message": message}

    def marked(self, scheme: str) -> str:
        """The label as tables and figures show it."""
        return f"{scheme} (mixed)" if scheme in self.mixed else scheme

    def as_typed(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """Swept values as tables show them: a time that was typed in ms is "5 ms", and not its slots."""
        return as_typed(point, self.plan.units)

    def episode_blocks(self, where: Where = None) -> int:
        """The blocks of one episode."""
        return self.plan.episode_blocks[self._number(where or {})]

    def faults(self, where: Where = None) -> list[EpisodeFault]:
        """The scripted faults that fall into the same blocks of every episode."""
        return self.plan.faults[self._number(where or {})] if self.plan.faults else []

    def describe_means(self) -> str:
        """What the means and their intervals rest on."""
        return f"{self.statistic.name}s of {basis_of_means(self)}{self.statistic.skipped}"

    @property
    def quantities(self) -> dict[str, Column]:
        """All that can be averaged, compared and drawn, by name."""
        built_in = {name: QUANTITIES[name] for name in self.of_emulator(QUANTITIES)}
        return built_in | {one.label: one.column for one in self.plan.own_columns}

    def of_emulator(self, names: Iterable[str]) -> list[str]:
        """These columns, which a bench does not have."""
        return [] if self.plan.is_measured else list(names)

    @property
    def main_metric(self) -> str:
        """The column that names the winner."""
        return "gain_db" if self.plan.is_measured else "effective_rate"

    def quantity(self, metric: str) -> Column:
        """A column's title, and how it is judged."""
        if metric not in self.quantities:
            raise InputError(f"there is no column {metric!r}: {suggestion(metric, self.quantities)}")
        if self.statistic.percentile is None:
            return self.quantities[metric]
        return self.quantities[metric]._replace(title=f"{self.block_title(metric)}, {self.statistic.name}")

    def block_title(self, metric: str) -> str:
        """That of a single block's value, which has no mean to take."""
        return self.quantities["nmse" if metric in ("nmse_db", "nmse_pooled") else metric].title

    def least(self, metric: str, schemes: Sequence[str], where: Where = None) -> float:
        """Where an interval must end: at 0, unless the metric is in dB or these schemes have negative values."""
        is_signed = self.quantity(metric).in_decibels or any(
            (self._block_values(metric, scheme, where) < 0).any() for scheme in schemes
        )
        return -math.inf if is_signed else 0

    def values(self, metric: str, scheme: str, where: Where = None) -> Real:
        """One column with a value for each block; NaN where it is empty."""
        stored = self._block_values(metric, scheme, where)
        return np.pad(stored, (0, self.blocks - len(stored)), constant_values=np.nan)

    def _block_values(self, metric: str, scheme: str, where: Where) -> Real:
        return self._derived(metric, self._counted_terms(metric, scheme, where))

    def _derived(self, metric: str, terms: Sequence[Real]) -> Real:
        derivation = self.quantity(metric).derivation
        with np.errstate(all="ignore"):
            return derivation.of_means(*terms) if derivation else terms[0]

    def episode_values(self, metric: str, scheme: str, where: Where = None) -> Real:
        """The mean of each episode that has begun; NaN where it has no value."""
        length = self.episode_blocks(where)
        if self.statistic.percentile is not None:
            (values,) = self.paired(metric, [scheme], where)
            return row_percentiles(by_episode(values, length), self.statistic.percentile)
        terms = np.array([by_episode(term, length) for term in self._counted_terms(metric, scheme, where)])
        present = ~np.isnan(terms).any(axis=0)
        with np.errstate(invalid="ignore"):
            return self._derived(metric, list(np.where(present, terms, 0).sum(axis=2) / present.sum(axis=1)))

    def mean(self, metric: str, scheme: str, where: Where = None) -> Interval:
        """A column's mean over the blocks, with its 95% interval over the episodes."""
        return self.interval(metric, [scheme], where)

    def difference(self, metric: str, scheme: str, other: str, where: Where = None) -> Interval:
        """The mean of `scheme` minus `other` on the same channels, with its 95% interval."""
        return self.interval(metric, [scheme, other], where)

    def interval(self, metric: str, schemes: Sequence[str], where: Where, blocks: Sequence[int] = ()) -> Interval:
        """One scheme's mean, or the first of two less the second, over these blocks if any are given."""
        values, percent = self.paired(metric, schemes, where, blocks), self.statistic.percentile
        if percent is not None:
            length, least = self.episode_blocks(where), self.least(metric, schemes, where)
            if len(values) > 1:
                return percentile_difference(values[0], values[1], percent, length, least)
            return percentile_interval(values[0], percent, length).not_below(least)
        compared = values[0] - values[1] if len(values) > 1 else values[0]
        if self.quantity(metric).is_event:
            of_events = probability_interval if len(values) == 1 else probability_difference
            return of_events(compared, self.episode_blocks(where))
        of_schemes = self.rare_events(where)
        yardstick = self.plan.yardstick("perfect", self._number(where or {})) if metric == "share" else None
        # A rate can be lost. What an event does to another column is known only from the episodes that met it.
        is_rate = self.quantity(metric).better > 0 and metric not in self.own_metrics
        events = []
        for scheme, own in zip(schemes, values, strict=True):
            befalling = of_schemes[scheme] + (of_schemes[yardstick] if yardstick else [])
            if befalling and scheme != yardstick:
                mean = interval(own).mean if is_rate else 0
                events += [event.scaled(mean) for event in befalling]
        return interval(compared, self.episode_blocks(where), events if len(set(schemes)) == len(schemes) else ())

    def rare_events(self, where: Where = None) -> dict[str, list[RareEvent]]:
        """For each scheme, the events with a stated chance for which its intervals allow."""
        point = self._number(where or {})
        if self.plan.is_measured:
            return {label: [] for label in self.plan.labels}
        if point not in self._events:
            chances = StatedChances(self.plan, point)

            def mean_of(scheme: str, column: str) -> float:
                return interval(self._terms(column, scheme, where)[0]).mean

            self._events[point] = {one: chances.events(one, partial(mean_of, one)) for one in self.plan.labels}
        return self._events[point]

    def paired(self, metric: str, schemes: Sequence[str], where: Where, blocks: Sequence[int] = ()) -> list[Real]:
        """For each scheme, what to average: NaN but in the blocks, of these if any, in which they all have a value."""
        terms = [self._counted_terms(metric, scheme, where) for scheme in schemes]
        derivation = self.quantity(metric).derivation
        if self.statistic.percentile is not None:
            # A percentile is one of the single blocks' values, so no function of means is left to take.
            singles = (self._derived(metric, own) for own in terms)
            terms, derivation = [[np.where(np.isfinite(own), own, np.nan)] for own in singles], None
        if blocks or len(schemes) > 1:
            left_out = np.isnan([term for own in terms for term in own]).any(axis=0)
            if blocks:
                left_out |= ~np.isin(np.arange(self._blocks_begun), blocks)
            terms = [[np.where(left_out, np.nan, term) for term in own] for own in terms]
        return [linearised(own, derivation.of_means) if derivation else own[0] for own in terms]

    def summarised(self, values: Real) -> float:
        """The mean, or the percentile, of what `paired` gave."""
        percent = self.statistic.percentile
        return (interval(values) if percent is None else percentile_interval(values, percent)).mean

    def _counted_terms(self, metric: str, scheme: str, where: Where) -> Sequence[Real]:
        terms = self._terms(metric, scheme, where)
        if not self.statistic.skip_blocks:
            return terms
        skipped = np.arange(self._blocks_begun) % self.episode_blocks(where) < self.statistic.skip_blocks
        return [np.where(skipped, np.nan, term) for term in terms]

    def _terms(self, metric: str, scheme: str, where: Where) -> Sequence[Real]:
        self._position(scheme)
        point, derivation = self._number(where or {}), self.quantity(metric).derivation

        def read(column: str, name: str | None = None) -> Real:
            label = scheme if name is None else self.plan.yardstick(name, point)
            if label is None:
                return np.full(self._blocks_begun, np.nan)
            return self._rows.column(self._stored[column], point, self.plan.labels.index(label), self._blocks_begun)

        return derivation.terms(read) if derivation else [read(metric)]

    def _position(self, scheme: str) -> int:
        if scheme not in self.plan.labels:
            raise InputError(unknown_label(str(scheme), self.plan.labels))
        return self.plan.labels.index(scheme)

    @cached_property
    def _blocks_begun(self) -> int:
        """An unfinished run may plan far more blocks than would fit in memory."""
        return self._rows.blocks_begun()

    def rows(self) -> Iterator[dict[str, Any]]:
        """The rows of blocks.csv, with None for an empty value, and last the number of each one's `episode`."""
        lengths = [self.episode_blocks(where) for where in self.points]
        for row in self._stored_rows():
            point = row.pop("point")
            named = {"scheme": self.plan.labels[row["scheme"]], "episode": row["block"] // lengths[point]}
            yield self.points[point] | row | named

    def _stored_rows(self) -> Iterator[dict[str, Any]]:
        names = ["point", "scheme", "block", *self.columns]
        rows = self._rows.rows(self._stored[name] for name in self.columns)
        return (dict(zip(names, row.values(), strict=True)) for row in rows)

    def summary(self) -> list[dict[str, Any]]:
        """The rows of summary.csv, with None for an empty value."""
        return summary_rows(self)

    def to_numpy(self) -> np.ndarray:
        """The rows as a structured array. A swept key whose values are not all numbers is text."""
        return structured_array(self, self._stored_rows())

    def to_pandas(self) -> Any:
        """The rows as a DataFrame. It needs pandas."""
        import pandas

        return pandas.DataFrame(self.to_numpy())

    def _number(self, where: Mapping[str, Any]) -> int:
        with suppress(KeyError, TypeError):
            return self._numbers[_key(where)]
        spelled = as_swept(where, self.points, self.scenario)
        found = [number for number, values in enumerate(self.points) if matches(values, spelled)]
        if len(found) != 1:
            example = f"such as where={self.points[0]}" if self.points[0] else "or none, as nothing is swept"
            raise InputError(f"where={dict(where)} matches {len(found)} sweep points: name exactly one, {example}")
        return found[0]

    def __repr__(self) -> str:
        blocks = self.blocks if self.precision is None else f"up to {self.blocks}"
        size = f"{len(self.plan.labels)} schemes x {len(self.points)} points x {blocks} blocks"
        return f"<Results of {self.scenario['name']}: {size}{'' if self.complete else ', incomplete'}>"

    def __str__(self) -> str:
        return means_table(self).as_text()

    def _repr_html_(self) -> str:
        return means_table(self).as_html()


def matches(values: Mapping[str, Any], where: Mapping[str, Any]) -> bool:
    """Whether a sweep point has all the values in `where`, each as it is or as the text of its column."""
    return all(
        key in values and _listed(value) in (values[key], value_text(values[key])) for key, value in where.items()
    )


def _key(where: Mapping[str, Any]) -> frozenset[tuple[str, str]]:
    return frozenset((key, value_text(_listed(value))) for key, value in where.items())


def _listed(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    return [_listed(item) for item in value] if isinstance(value, tuple | list | np.ndarray) else value

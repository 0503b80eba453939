"""A run's results as the rows of summary.csv, and as a NumPy array."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from testbed.emulator.records.columns import SUMMARISED
from testbed.scenario.point import value_text

if TYPE_CHECKING:
    from testbed.campaign.results import Results


def summary_rows(results: "Results") -> list[dict[str, Any]]:
    rows, metrics = [], [*results.of_emulator(SUMMARISED), *results.own_metrics]
    for where in results.points:
        for scheme in results.plan.labels:
            means = {metric: results.mean(metric, scheme, where) for metric in metrics}
            row = where | {"scheme": scheme, "blocks": means[results.main_metric].blocks}
            for metric, found in means.items():
                for suffix, value in (("mean", found.mean), ("ci95_low", found.low), ("ci95_high", found.high)):
                    row[f"{metric}_{suffix}"] = None if math.isnan(value) else value
            if results.precision is not None:
                row |= {"episodes": results.episodes(scheme, where), "stopped": results.stopped(scheme, where)}
            rows.append(row)
    return rows


def structured_array(results: "Results", rows: Iterable[dict[str, Any]]) -> np.ndarray:
    columns: dict[str, np.ndarray] = {}
    counts = ("point", "scheme", "block", *(name for name in results.columns if results.quantities[name].whole))
    kinds = [(name, int if name in counts else float) for name in ("point", "scheme", "block", *results.columns)]
    table = np.array([tuple(row.values()) for row in rows], dtype=kinds)
    points = table["point"]
    for key in results.points[0]:
        values = [point[key] for point in results.points]
        numeric = all(isinstance(value, int | float) for value in values)
        columns[key] = np.array(values if numeric else [value_text(value) for value in values])[points]
    columns["scheme"] = np.array(results.plan.labels)[table["scheme"]]
    columns |= {name: table[name] for name in ("block", *results.columns)}
    lengths = np.array([results.episode_blocks(where) for where in results.points])
    columns["episode"] = table["block"] // lengths[points]
    array = np.empty(len(table), [(name, column.dtype) for name, column in columns.items()])
    for name, column in columns.items():
        array[name] = column
    return array

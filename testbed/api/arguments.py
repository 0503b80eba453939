"""Loading a scenario, and what the public functions do alike with their arguments."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

from testbed.base.errors import InputError
from testbed.campaign.results import matches
from testbed.campaign.store.migration import migrated_scenario
from testbed.scenario.convert.where import as_swept
from testbed.scenario.load import load_scenario
from testbed.scenario.plugins import Plugin, load_catalogue
from testbed.scenario.point import Point
from testbed.scenario.scenario import Scenario

Source = str | Path | Mapping[str, Any]


def load(
    source: Scenario | Source, overrides: Mapping[str, Any] | Sequence[str] | None = (), plugins: Iterable[Plugin] = ()
) -> Scenario:
    """A checked scenario from a file, a bundled name, a mapping or another scenario.

    An InputError holds all its mistakes. `overrides` maps dotted keys to values, and `plugins` holds component
    classes and Python files. For example: load("paper_small", {"blocks": 10, "bs.power_dbm": 40}).
    """
    listed: list[Plugin] = [plugins] if isinstance(plugins, str | Path | type) else list(plugins)
    if isinstance(source, Scenario):
        listed += source.catalogue
        source = source.to_vary()
    changes = [overrides] if isinstance(overrides, str) else overrides or ()
    return load_scenario(source, changes, load_catalogue(listed), migrated_scenario)


def as_scenario(scenario: Scenario | Source) -> Scenario:
    return scenario if isinstance(scenario, Scenario) else load(scenario)


def one_point(scenario: Scenario, where: Mapping[str, Any]) -> Point:
    spelled = as_swept(where, [point.values for point in scenario.points], scenario.resolved()) if where else where
    found = [point for point in scenario.points if isinstance(where, Mapping) and matches(point.values, spelled)]
    if len(found) != 1:
        first = scenario.points[0].values
        example = f"such as where={first}" if first else "or none, as nothing is swept"
        raise InputError(f"where={where!r} matches {len(found)} sweep points: name exactly one, {example}")
    return found[0]


def listed_names(names: str | Sequence[str] | None) -> list[str]:
    """One name stands for a list of it."""
    if names is None:
        return []
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not all(isinstance(name, str) for name in listed):
        raise InputError(f"give a name or a list of names, not {names!r:.80}")
    return listed


def checked_workers(workers: Any) -> int:
    if not isinstance(workers, Integral) or workers < 1:
        raise InputError(f"workers must be a whole number of at least 1, not {workers!r}")
    return int(workers)


def warn_of(scenario: Scenario) -> None:
    """Give the scenario's notes and warnings to whoever called the public function."""
    for note in scenario.catalogue.notes:
        warnings.warn(f"irs-testbed note: {note}", stacklevel=3)
    for warning in scenario.warnings:
        warnings.warn(f"irs-testbed warning: {warning}", stacklevel=3)

"""What a bench is to do: its checks, its columns, and what its recording says of the scenario."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from testbed.base.errors import InputError, Problem
from testbed.campaign.own_columns import OwnColumn
from testbed.campaign.plan import RunPlan
from testbed.campaign.results import Results
from testbed.lab.devices import link_shape
from testbed.phy.decibels import to_db
from testbed.phy.surface.states import StateFile
from testbed.scenario.choosing import only_point
from testbed.scenario.point import Point
from testbed.scenario.scenario import Scenario
from testbed.scenario.settings.data import to_data
from testbed.scenario.settings.outputs import Plot
from testbed.schemes.base import Scheme

COLUMNS = [
    OwnColumn("power_dbm", "Received power (dBm)", better=1),
    OwnColumn("gain_db", "Gain over the pattern of all level 0 (dB)", better=1),
    OwnColumn("readings", "Readings of a training", better=0, whole=True),
    OwnColumn("seconds", "Time of a training (s)", better=0),
]
KNOWN_IN_A_LAB = ("noise_power", "surface_states", "survey")
"""The side information that a lab has too. It is given as the scenario states it."""


def bench_point(scenario: Scenario) -> Point:
    """The scenario's only point, at which the schemes that a bench cannot run are refused."""
    point = only_point(scenario, "a bench")
    found = refusals_on_a_bench(point)
    problems = list(_device_problems(scenario, point))
    if not point.settings.skip_refusals or len(found) == len(point.entries):
        fix = "leave it out, or set skip_refusals to true"
        problems += (
            scenario.problem(f"schemes.{position}", f"{entry.label} cannot run: {found[entry.label]}: {fix}")
            for position, entry in enumerate(point.settings.schemes)
            if entry.label in found
        )
    if problems:
        raise InputError(*problems)
    return replace(point, refusals=point.refusals | found)


def bench_plan(scenario: Scenario, point: Point) -> RunPlan:
    plan = RunPlan.of(scenario)
    shown = {"precision": None, "plot": to_data(Plot(metrics=("gain_db",)))}
    return replace(
        plan,
        scenario=plan.scenario | shown,
        is_measured=True,
        own_columns=COLUMNS,
        refusals=[point.refusals] * bool(point.refusals),
        pattern_costs={},
        block_ms=[],
        warnings=[],
    )


def bench_failures(results: Results) -> list[str]:
    """A line for each scheme's first. The emulator could not replay it."""
    firsts = {one["scheme"]: one for one in reversed(list(results.failures()))}
    return [f"{label} failed in block {one['block']}: {one['message']}" for label, one in firsts.items()]


def recorded_setup(point: Point) -> dict[str, np.ndarray]:
    """What `fit` needs, to make a twin that gives these readings in this scenario."""
    system = point.system
    setup = {"link_shape": np.array(link_shape(system)), "pilot_dbm": np.array(to_db(system.uplink_pilot_mw))}
    setup["elements"] = system.panel.tiling.members
    if isinstance(point.settings.irs.states, StateFile):
        setup["carrier_ghz"] = np.array(system.carrier_hz / 1e9)
    if system.phase_bits:
        setup["reflections"] = np.atleast_2d(system.panel.by_state())
    return setup


def refusals_on_a_bench(point: Point) -> dict[str, str]:
    """By label, why a scheme that the emulator runs cannot run there."""
    return {entry.label: reason for entry in point.entries if (reason := _refusal(entry.scheme))}


def _refusal(scheme: Scheme) -> str | None:
    if scheme.surface_mode == "absent":
        return "a bench cannot take the surface away"
    if unknown := [name for name in scheme.known_names() if name not in KNOWN_IN_A_LAB]:
        return f"it is given {' and '.join(unknown)}, which nobody knows on a bench"
    return None


def _device_problems(scenario: Scenario, point: Point) -> Iterator[Problem]:
    if point.settings.bench is None:
        fix = "add it, as in bench: {surface: {port: COM3}, receiver: {resource: GPIB::13}}"
        yield scenario.problem("bench", f"this key is missing: {fix}")
    for name, driver in point.settings.bench or ():
        if reason := driver.refusal(point.system):
            yield scenario.problem(f"bench.{name}", f"{driver.name} does not fit the scenario: {reason}")

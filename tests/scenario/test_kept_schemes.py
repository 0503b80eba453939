"""A new list of schemes keeps the entries that it names."""

import pytest

import testbed
from testbed.campaign.checks.expectations import verify
from testbed.schemes.paper.serom import Serom

LISTED = {
    "blocks": 2,
    "schemes": [
        "spac",
        {"name": "serom", "periods": 3, "design": {"sweeps": 1}},
        {"name": "serom", "label": "long, 1.5", "periods": 7, "compute_slots": 5},
        {"name": "co_obo", "label": 8},
    ],
}


def entries(overrides=(), **keys):
    return {entry.label: entry for entry in testbed.load(LISTED | keys, overrides).settings.schemes}


@pytest.mark.parametrize(
    ("overrides", "labels"),
    [
        (["schemes=['long, 1.5', SEROM]"], ["long, 1.5", "serom"]),
        (["schemes=serom, 8"], ["serom", "8"]),
        (["schemes=long, 1.5"], ["long, 1.5"]),
        (["schemes=[8, serom, spac]", "schemes=[serom]"], ["serom"]),
        ({"schemes": ("Long 1.5", 8, Serom)}, ["long, 1.5", "8", "serom"]),
    ],
)
def test_a_label_keeps_its_entry(overrides, labels):
    assert list(entries(overrides).items()) == [(label, entries()[label]) for label in labels]


def test_the_rows_are_those_of_the_whole_list():
    whole = testbed.run(LISTED)
    part = testbed.run(testbed.load(testbed.load(LISTED), {"schemes": ["long, 1.5", "serom"]}))
    for label in part.schemes:
        assert list(part.values("effective_rate", label)) == list(whole.values("effective_rate", label))
    assert testbed.emulate(LISTED, Serom).row["pilot_slots"] == whole.values("pilot_slots", "serom")[0]


def test_a_mapping_is_a_whole_entry_and_another_name_is_added():
    found = entries(["schemes=[{name: serom}, co_obo]"])
    assert (found["serom"].scheme, found["serom"].design, list(found)) == (Serom(), None, ["serom", "co_obo"])


def test_a_misspelt_label_is_refused_with_the_labels():
    with pytest.raises(testbed.InputError, match=r"did you mean long, 1\.5"):
        entries(["schemes=[long1.6]"])


@pytest.mark.parametrize("name", ["serom", "1"])
def test_cases_sweeps_expectations_and_figures_follow_the_entry(name):
    swept = f"schemes.{name}.compute_slots"
    keys = {
        "cases": {"listed": {}, "short": {f"schemes.{name}.periods": 2, "schemes.0.compute_slots": 9}},
        "sweep": {swept: [0, 4], "schemes.3.compute_slots": [1, 2]},
        "expect": [{"scheme": "serom", "metric": "compute_slots", "equals": 4, "where": {swept: 4}}],
        "plot": {"x": swept},
    }
    scenario = testbed.load(LISTED | keys, ["schemes=[serom, obo, ls, lskrf]"])
    assert list(scenario.settings.sweep) == ["case", scenario.settings.plot.x]
    assert [point.settings.schemes[0].scheme.periods for point in scenario.points] == [3, 3, 2, 2]
    assert {entry.compute_slots for point in scenario.points for entry in point.settings.schemes[1:]} == {None}
    assert [verdict.passed for verdict in verify(scenario, testbed.run(scenario))] == [True, True]

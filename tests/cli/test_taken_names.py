"""A user's component wins over a built-in one of its name."""

from dataclasses import replace
from pathlib import Path

import pytest

import testbed
from testbed.scenario.catalogue import BUILT_IN
from testbed.views.figures.styles import styles_of
from testbed.views.names import display_name

SOURCE = """
import testbed

class Mine(testbed.Scheme):
    "Sounds the surface seven times."
    name = {name!r}
    other_names = {others!r}

    def train(self, link):
        seen = yield testbed.Periods([link.off] * 7)
        return testbed.Estimate(seen[0], pattern=link.off)
"""
OWN_PILOTS = 7 * 4
pytestmark = pytest.mark.filterwarnings("ignore:irs-testbed")


@pytest.fixture
def plugin(tmp_path):
    def write(name, others=()):
        (tmp_path / "mine.py").write_text(SOURCE.format(name=name, others=others))
        return tmp_path / "mine.py"

    return write


@pytest.mark.parametrize(
    ("name", "others", "typed"),
    [("csm", (), "csm"), ("CoObo", (), "co_obo"), ("without_irs", (), "Without IRS"), ("mine", ("omp",), "omp")],
)
def test_the_plugin_runs_with_a_note_and_again_from_its_saved_scenario(plugin, name, others, typed):
    scenario = testbed.load({"blocks": 1, "schemes": [typed]}, plugins=[plugin(name, others)])
    with pytest.warns(UserWarning, match=f"note: .*your scheme {name}"):
        results = testbed.run(testbed.load(scenario))
    assert results.mean("pilot_slots", name).mean == OWN_PILOTS


def test_an_instance_wins_and_a_built_in_that_lost_only_another_name_stays(plugin):
    mine = (
        testbed.load({"schemes": ["obo"]}, plugins=[plugin("perfect_csi")])
        .catalogue[testbed.Scheme]
        .find("perfect_csi")
    )
    results = testbed.run({"blocks": 1, "schemes": [mine(), "perfect"]})
    assert [row["pilot_slots"] for row in results.rows()] == [OWN_PILOTS, 0]


def test_it_joins_a_contest_under_its_own_name_and_look(plugin):
    results = testbed.run(testbed.load({"blocks": 1, "schemes": ["obo"], "plugin_schemes": True}, (), [plugin("csm")]))
    assert results.plan.own_labels == ["csm"] and display_name(results, "csm") == "csm"
    assert styles_of(results)["csm"] != BUILT_IN[testbed.Scheme].find("csm").plot_style
    assert replace(results.plan, from_plugins=None).own_labels == ["csm"]


def test_a_plugin_named_perfect_is_no_yardstick_without_the_channel(plugin):
    results = testbed.run(testbed.load({"blocks": 1, "schemes": ["obo", "perfect"]}, (), [plugin("perfect")]))
    assert not results.mean("share", "obo").blocks


def test_the_commands_mean_the_plugin(cli, plugin):
    listed = cli("list", "--plugin", plugin("csm"))
    assert "note: your scheme csm" in listed.err and "Sounds the surface seven times" in listed.out
    assert [line.split()[0] for line in listed.out.splitlines() if line.startswith("csm ")] == ["csm"]


@pytest.mark.parametrize("plugin_first", [True, False])
def test_a_run_is_not_resumed_with_the_other_holder_of_the_name(cli, plugin, plugin_first):
    Path("s.yaml").write_text("blocks: 1\nschemes: [obo]")
    run, flag = ["run", "s.yaml", "--out", "out", "--resume"], ["--plugin", plugin("obo")]
    first, second = (flag, []) if plugin_first else ([], flag)
    assert cli(*run, *first).status == cli(*run, *first, "--set", "blocks=2", "--workers", 1).status == 0
    done = cli(*run, *second, "--set", "blocks=3")
    assert done.status == 2 and "built-in one" in done.err


@pytest.mark.slow
def test_workers_and_the_contract_get_the_plugin(cli, plugin):
    results = testbed.run(testbed.load({"blocks": 2, "schemes": ["csm"]}, (), [plugin("csm")]), workers=2)
    assert results.mean("pilot_slots", "csm").mean == OWN_PILOTS
    assert "26 passed, 0 failed" in cli("contract", "--plugin", plugin("csm")).out

"""Cases, as a swept key that sets several others."""

import numpy as np
import pytest

import testbed
from testbed.schemes.paper.obo import Obo
from tests.support import gaussian

CASES = """
blocks: 2
irs: {settle_slots: 100 us}
schemes: [spac, serom]
cases:
  paper: {}
  Slow link: {irs.phase_bits: 1, control.bits_per_slot: 115200 baud, schemes.serom.periods: 3, frame.slot_us: 10}
  rich: {channel.ui.profile: C, channel.model: cdl}
  far: {channel: {model: geometry, speed_mps: 1}, episode_blocks: 2}
"""


def described(scenario):
    return [(point.values, point.settings.model_copy(update={"cases": {}})) for point in scenario.points]


def test_each_case_is_the_scenario_with_its_keys_set(load_text):
    paper, slow, rich, far = (point.settings for point in load_text(CASES).points)
    assert [one.case for one in (paper, slow, rich, far)] == ["paper", "Slow link", "rich", "far"]
    assert (slow.irs.phase_bits, slow.irs.settle_slots, slow.schemes[1].scheme.periods) == (1, 10, 3)
    assert (paper.irs.phase_bits, paper.irs.settle_slots, rich.channel.ui.profile, far.episode_blocks) == (2, 3, "C", 2)


def test_the_case_is_a_column_and_a_saved_scenario_gives_the_same_points(load_text):
    scenario = load_text(CASES, "sweep.bs.power_dbm=[10, 20]")
    assert list(scenario.points[3].values.items()) == [("case", "Slow link"), ("bs.power_dbm", 20)]
    assert described(load_text(scenario.to_yaml())) == described(scenario) == described(testbed.load(scenario))
    rates = testbed.run(scenario).values("rate", "spac", {"case": "paper", "bs.power_dbm": 10})
    assert list(rates) == list(testbed.run(load_text("blocks: 2\nbs: {power_dbm: 10}")).values("rate", "spac"))


def test_cases_are_picked_and_added_like_swept_values(load_text):
    (point,) = load_text(CASES, "case=slow-link").points
    assert (point.values, point.settings.irs.phase_bits) == ({}, 1)
    assert [point.values["case"] for point in load_text(CASES, "sweep.case=[far, PAPER]").points] == ["far", "paper"]
    assert load_text(CASES, "cases.mine.bs.power_dbm=3").points[-1].settings.bs.power_dbm == 3
    (point,) = load_text(load_text(CASES, "sweep.case=[far, rich]").to_yaml(), "case=rich").points
    assert point.settings.channel.name == "cdl"


def test_an_override_and_a_swept_key_reach_inside_what_a_case_sets(load_text):
    scenario = load_text(CASES, "irs.phase_bits=3", "channel.speed_mps=2", "sweep.channel.carrier_ghz=[28]")
    for loaded in (scenario, load_text(scenario.to_yaml())):
        found = {
            (s.irs.phase_bits, s.channel.speed_mps, s.channel.carrier_ghz) for s in (p.settings for p in loaded.points)
        }
        assert found == {(3, 2, 28)}


def test_a_case_lists_a_schemes_options_and_they_follow_its_label(load_text):
    text = """
schemes: [spac, {name: serom, pseudo_inverse: true}]
cases:
  tuned:
    schemes.serom: {periods: 3, retrain_blocks: 2}
"""

    def options(text, *overrides):
        entry = load_text(text, *overrides).points[0].settings.schemes[-1]
        return entry.scheme.periods, entry.retrain_blocks, entry.scheme.pseudo_inverse

    assert options(text) == options(load_text(text).to_yaml()) == (3, 2, True)
    assert options(text, "schemes.serom.periods=5") == (5, 2, True)
    assert options(text, "schemes=[obo, spac, serom]") == (3, 2, True)
    assert options(text, "schemes=[{name: serom, periods: 5}]") == (5, 2, False)
    assert options(text, "schemes=[{name: serom, label: other}]") == (None, 1, False)

    dotted = text.replace(": {periods: 3, retrain_blocks: 2}", ".periods: 3\n    schemes.serom.retrain_blocks: 2")
    assert options(dotted, "schemes=[serom]") == (3, 2, True)
    assert options(dotted, "schemes=[{name: serom, periods: 5}]") == (5, 2, False)


def test_a_cases_file_is_saved_with_its_whole_path(load_text, tmp_path):
    rng = np.random.default_rng(0)
    np.savez(tmp_path / "h.npz", h_ub=gaussian(rng, 8, 4), h_ib=gaussian(rng, 8, 8), h_ui=gaussian(rng, 8, 4))
    scenario = load_text("cases: {measured: {channel: {model: file, path: h.npz}}, drawn: }")
    assert scenario.resolved()["cases"] == {
        "measured": {"channel": {"model": "file", "path": str(tmp_path / "h.npz")}},
        "drawn": {},
    }


@pytest.mark.parametrize(
    ("text", "line", "key", "said"),
    [
        ("cases:\n  a: {irs.phase_bit: 1}", 2, "irs.phase_bit", "did you mean phase_bits"),
        ("cases:\n  a: {}\n  b: {irs.phase_bits: 0}", 3, "irs.phase_bits", "out of range"),
        ("cases: {a: {blocks: 3}}", 1, "cases.a.blocks", "cannot be set by a case"),
        ("schemes: [obo]\ncases: {a: {schemes.obo: {name: spac}}}", 2, "cases.a.schemes.obo", "cannot be set by a"),
        ("cases: {a: {case: a}}", 1, "cases.a.case", "cannot choose another"),
        ("cases: {a: {seed: 3}}\nsweep: {seed: [1, 2]}", 1, "cases.a.seed", "the sweep replaces seed"),
        ("cases: {serial: {}}\ncase: seriel", 2, "case", "did you mean serial"),
        ("case: serial", 1, "case", "add it first"),
        ("cases: [a, b]", 1, "cases", "not a mapping"),
        ("cases: {a: 3}", 1, "cases.a", "not a mapping"),
    ],
)
def test_a_mistake_in_a_case_is_named_once_at_its_line(refused, text, line, key, said):
    (problem,) = refused(text)
    assert (problem.line, problem.key) == (line, key) and said in problem.message


def test_the_arena_takes_in_a_plugins_schemes():
    class Mine(Obo):
        name = "mine"

    scenario = testbed.load("arena", plugins=[Mine])
    assert len(scenario.points) == 9 and scenario.settings.schemes[-1].label == "mine"
    assert testbed.load(scenario).resolved() == scenario.resolved()
    listed = testbed.load("arena", {"schemes": [{"name": "mine", "label": "own"}]}, [Mine])
    assert [entry.label for entry in listed.settings.schemes] == ["own"]


def test_the_cells_rivals_keep_their_tuning_in_a_shorter_list():
    def rivals(*overrides):
        points = testbed.load("arena_cell", overrides).points
        return [entry for point in points for entry in point.settings.schemes if entry.label in ("omp", "parafac")]

    assert rivals("schemes=[perfect, omp, parafac]") == rivals()

"""A run from before the defaults changed goes on under its own. The folder `replaced_sections` is never regenerated.

It has format 2, and its cases and sweep replace whole sections, whose other keys then took the defaults.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

import testbed
from testbed.campaign.store.migration import migrated_plan
from tests.support import gaussian, read_csv

FIXTURE = Path(__file__).parent / "replaced_sections"
RESUME = ["run", "old/scenario.yaml", "--out", "old", "--workers", 1]


def assert_same(rows, kept):
    assert len(rows) == len(kept) == 36
    for new, old in zip(rows, kept, strict=True):
        assert [new[key] for key in ("case", "frame.tdd", "scheme")] == [
            old[key] for key in ("case", "frame.tdd", "scheme")
        ]
        numbers = [key for key in list(old)[3:] if old[key]]
        assert [float(new[key]) for key in numbers] == pytest.approx([float(old[key]) for key in numbers])


def test_it_opens_with_its_points_as_they_were_written():
    results = testbed.open_results(FIXTURE)
    assert [point["frame.tdd"] for point in results.points[:3]] == [None, "DDDSU", {"pattern": "DSU"}]
    assert list(results.values("idle_slots", "spac", {"case": "two", "frame.tdd": "DDDSU"})) == [
        float(row["idle_slots"])
        for row in read_csv(FIXTURE / "blocks.csv")
        if (row["case"], row["frame.tdd"], row["scheme"]) == ("two", "DDDSU", "spac")
    ]


def test_rows_that_are_made_anew_are_the_stored_ones_also_after_it_has_been_migrated(cli):
    shutil.copytree(FIXTURE, "old")
    for _ in range(2):
        assert cli(*RESUME, "--redo", "spac", "--redo", "no_irs").status == 0
        assert_same(read_csv("old/blocks.csv"), read_csv(FIXTURE / "blocks.csv"))
    assert json.loads(Path("old/manifest.json").read_text())["format_version"] > 2


def test_its_expectations_still_name_its_points(cli):
    assert cli("check", FIXTURE / "scenario.yaml").status == 0


def test_a_copy_of_its_scenario_has_todays_defaults_and_cannot_resume_it(cli):
    shutil.copytree(FIXTURE, "old")
    shutil.copy("old/scenario.yaml", "copy.yaml")
    done = cli("run", "copy.yaml", "--out", "old", "--resume")
    assert done.status == 2 and "cases.moving.receiver" in done.err and "scenario.yaml" in done.err


def test_an_edit_of_its_scenario_is_kept_and_a_mistake_has_its_line(cli):
    shutil.copytree(FIXTURE, "old")
    saved = Path("old/scenario.yaml")
    saved.write_text(saved.read_text().replace("\nblocks: 2\n", "\nblocks: 3\n"))
    assert testbed.load(saved).settings.blocks == 3
    saved.write_text(saved.read_text().replace("\nblocks: 3\n", "\nblocks: many\n"))
    with pytest.raises(testbed.InputError) as raised:
        testbed.load(saved)
    assert [(one.key, one.line) for one in raised.value.problems] == [("blocks", 4)]


def migrated(text, **plan):
    scenario = {"schemes": [{"name": "no_irs", "label": "none"}]} | yaml.safe_load(text)
    return migrated_plan({"scenario": scenario} | plan, 1)["scenario"]


@pytest.mark.parametrize(
    "text",
    [
        "{frame: {tdd: {pattern: DDSU}}}",
        "{frame: {tdd: null}, sweep: {frame.tdd.pattern: [DDDSU, DSU]}}",
        "{sweep: {frame.tdd.pattern: [DSU]}, frame: {tdd: null}, cases: {a: {frame: {coherence_slots: 84}}}}",
        "{sweep: {frame: [{tdd: {}}, {tdd: DSU}]}}",
        "{cases: {a: {frame.tdd.pattern: DSU}, b: {frame: {tdd: DDSU}}, c: {frame.tdd: {}}}}",
    ],
)
def test_wherever_a_tdd_pattern_comes_from_it_begins_at_its_first_letter(text):
    assert {point.system.timing.tdd.start_slot for point in testbed.load(migrated(text)).points} == {0}


def test_keys_that_the_first_releases_lacked_get_the_rules_of_their_day():
    (point,) = testbed.load(migrated("{channel: {speed_mps: 3}, frame: {data: downlink}}")).points
    assert (point.system.timing.receiver.mode, point.system.timing.tdd) == ("ideal", None)
    assert point.settings.schemes[0].scheme.sounding == "once"


def test_a_plugin_called_no_irs_gets_no_option_of_the_built_in_one():
    (entry,) = migrated("{}", origins={"none": [{"plugins": {"no_irs": "0a"}}]})["schemes"]
    assert "sounding" not in entry


def test_a_channel_file_is_read_as_it_was_before_its_keys_were_asked_for(tmp_path):
    rng = np.random.default_rng(0)
    ub, ib, ui = gaussian(rng, 3, 2, 8, 4), gaussian(rng, 3, 8, 8), gaussian(rng, 3, 4, 8)
    np.savez(tmp_path / "c.npz", h_ub=ub, h_ib=ib, h_ui=ui)
    channel = {
        "model": "file",
        "path": str(tmp_path / "c.npz"),
        "direction": {"ub": "uplink", "ib": "uplink", "ui": "downlink"},
    }
    channel["axes"] = {"ub": ["realisation", "subcarrier", "bs", "ue"], "ib": None, "ui": None}
    keys = yaml.safe_dump({"channel": channel, "ofdm": {"subbands": 2, "subcarriers": 24}})
    with pytest.raises(testbed.InputError, match=r"channel\.(axes|reverse)"):
        testbed.load(yaml.safe_load(keys) | {"schemes": ["spac"]})
    read = testbed.load(migrated(keys)).points[0].realisation(1)
    assert np.allclose(read.h_ub, ub[1]) and np.allclose(read.h_ib, ib[1]) and np.allclose(read.h_ui, ui[1].conj().T)


def test_paths_that_a_case_brought_in_keep_the_carrier_of_their_day():
    cases = migrated("{cases: {a: {channel: {model: rays}}, b: {channel: {model: rays, carrier_ghz: 28}}}}")["cases"]
    assert [case["channel"]["carrier_ghz"] for case in cases.values()] == [3.5, 28]

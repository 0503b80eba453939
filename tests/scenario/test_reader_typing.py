"""Scenarios as they are really typed give the same values as a clean file."""

import json
from enum import Enum
from pathlib import Path
from typing import Literal

import numpy as np
import pytest
import yaml
from pydantic import Field, field_validator

from testbed.base.settings import Shape
from testbed.design.base import Designer
from testbed.design.closed_form import ClosedForm
from testbed.scenario.catalogue import BUILT_IN
from testbed.scenario.load import load_scenario
from testbed.scenario.parse import yaml_tree
from testbed.schemes.paper.obo import Obo
from testbed.schemes.paper.serom import Serom

CLEAN = """\
# A café study
noise_dbm: -89.5
bs: {array: [4, 8], power_dbm: 10}
frame:
  coherence_slots: 2400
  slot_us: 71.4
control: {stored_patterns: true, band: in}
channel:
  ui: {distance_m: [3, 12]}
design: {tolerance: 0.002}
precoder: waterfilling
schemes:
  - co_obo
  - three_phase
  - {name: serom, periods: 10, label: "Müller's 10"}
sweep:
  irs.phase_bits: [1, null]
"""

RETYPED = [
    ("0.002", "2e-3"),
    ("0.002", "2×10⁻³"),
    ("0.002", "'0.002'"),
    ("0.002", "!!float 2e-3"),
    ("2400", "2.4e3"),
    ("2400", "2400.0"),
    ("2400", "2400 slots"),
    ("2400", "2\u2009400"),
    ("2400", "２４００"),
    ("power_dbm: 10", "power_dbm: 010"),
    ("power_dbm: 10", "power_dbm: +10 dBm"),
    ("periods: 10", "periods: 010"),
    ("-89.5", "−89.5\u00a0dBm"),
    ("-89.5", "–89.5"),
    ("71.4", "71.4 μs"),
    *(("[4, 8]", size) for size in ("4x8", "4 × 8", "4X8", "4*8", "[4x8]", "[4 8]", "[4,8]", "[04, 08]", "(4, 8)")),
    *(("[3, 12]", span) for span in ("[3 m, 12 m]", "[3, 12] m", "3-12", "3–12 m", "3 m to 12 m", "3..12")),
    ("co_obo", "Co-OBO"),
    ("co_obo", "Co–OBO"),
    ("three_phase", "Three-phase"),
    ("name: serom", "name: SEROM"),
    ("waterfilling", "Water-\ufb01lling"),
    *(("true", word) for word in ("True", "yes", "ON")),
    *(("null", word) for word in ("~", "None", "NULL")),
    ('"Müller\'s 10"', "“Müller's 10”"),
    ('"Müller\'s 10"', "Müller's 10"),
    ("\n  ", "\n\u00a0\u00a0"),
    ("\n  ", "\n      "),
    ("\n", "\n    "),
    (": ", ":\u00a0"),
    (": ", ":\t"),
    (": ", " : "),
    (": ", "："),
    (", ", "，"),
    ("  - ", "  – "),
    ("  - ", "- "),
    ("\n", " \t\n"),
    ("\n", "\n\t\n"),
    ("\n", "\t# a note: it's [here]\n"),
    ("frame", "\u200bframe"),
    ("# A café study", "%YAML 1.1\n---"),
    ("# A café study", "```yaml"),
    ("café", "caf\x85 \x9d"),
    ("null]\n", "null]\n---\n"),
    ("null]\n", "null,]\n..."),
    ("frame:", "ue:\nscript:\nexpect:\nframe:"),
    ("irs.phase_bits: [1, null]", "irs: {phase_bits: [1 bit, null]}"),
    ("  slot_us: 71.4", "  <<: {slot_us: 71.4, coherence_slots: 1}"),
]


@pytest.mark.parametrize(("clean", "typed"), RETYPED, ids=ascii)
def test_a_retyped_file_gives_the_same_scenario(load_text, clean, typed):
    assert clean in CLEAN
    assert load_text(CLEAN.replace(clean, typed)).resolved() == load_text(CLEAN).resolved()


def test_the_clean_file_means_what_it_says(load_text):
    settings = load_text(CLEAN).settings
    assert (settings.name, settings.noise_dbm, settings.bs.array) == ("typed", -89.5, (4, 8))
    assert (settings.channel.ui.distance_m, settings.design.tolerance) == ((3, 12), 0.002)
    assert [entry.label for entry in settings.schemes] == ["co_obo", "three_phase", "Müller's 10"]
    assert settings.schemes[2].scheme == Serom(periods=10)
    assert settings.sweep == {"irs.phase_bits": (1, None)}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_saved_on_windows(load_text, tmp_path, encoding):
    clean = load_text(CLEAN)
    clean.source.write_bytes(CLEAN.replace("\n", "\r\n").encode(encoding))
    assert load_scenario(clean.source).resolved() == clean.resolved()


def test_json_and_dumped_tuples_are_read(load_text):
    clean = load_text(CLEAN)
    clean.source.write_text(json.dumps(clean.resolved(), indent="\t"))
    assert load_scenario(clean.source).resolved() == clean.resolved()
    assert load_text(yaml.dump({"bs": {"array": (3, 5)}})).settings.bs.array == (3, 5)


def test_pyyaml_without_libyaml_reads_the_same(load_text, refused, monkeypatch):
    clean = load_text(CLEAN).resolved()
    monkeypatch.setattr(yaml_tree, "_PARSER", yaml.SafeLoader)
    assert load_text(CLEAN.replace(": ", ":\t")).resolved() == clean
    assert "nesting" in refused("seed: " + "[" * 100)[0].message


@pytest.mark.parametrize(
    "label",
    ["007", "1.50", "1e3", "no", "2024-01-01", "SPAC – ours", "４×８", "=A1", "(4, 8)", "比较SPAC：好，快", "$x^2$"],
)
def test_a_label_stays_as_it_was_typed(load_text, label):
    assert load_text(f"schemes:\n- name: spac\n  label: {label}").settings.schemes[0].label == label


def test_aliases_share_values(load_text):
    channel = load_text(
        "channel: {ui: &link {exponent: 3, nlos_paths: 1}, ib: {<<: *link, exponent: 4}}"
    ).settings.channel
    assert (channel.ui.exponent, channel.ib.exponent, channel.ib.nlos_paths) == (3, 4, 1)


def test_a_scheme_inherits_the_design_options_of_its_own_method_only(load_text):
    scenario = load_text("""
design: {sweeps: 3, tolerance: 0.5}
schemes:
- spac
- {name: obo, design: {sweeps: 7}}
- {name: serom, design: closed_form}
- {name: lskrf, design: {method: exhaustive, sweeps: 10, tolerance: 1e-3}}
- {name: co_obo, design: Alternating}
""")
    designs = [entry.design for entry in scenario.settings.schemes]
    assert designs[:3] == [None, ClosedForm(sweeps=7, tolerance=0.5), ClosedForm(sweeps=3, tolerance=0.5)]
    assert designs[3:] == [BUILT_IN[Designer].find(name)() for name in ("exhaustive", "alternating")]


class Mode(Enum):
    FAST = "fast"
    SLOW = "slow"


class Mine(Obo):
    name = "mine"

    boost_db: float = Field(0, le=20)
    tile: Shape = (1, 1)
    mode: Mode = Mode.FAST
    window: Literal["none", "hann"] | None = None
    table: Path | None = None
    gains_db: list[float] = Field(default_factory=list)
    odd: int = 1

    @field_validator("odd")
    @classmethod
    def _is_odd(cls, value):
        if value % 2 == 0:
            raise ValueError("give an odd number")
        return value


def test_a_plugins_options_get_the_same_care(load_text, refused, tmp_path):
    catalogue = BUILT_IN.extended([Mine])
    options = "boost_db: −3 dB, tile: 2x3, mode: Slow, window: none, table: t.csv, gains_db: [1e1, 2 dB], odd: 011"
    scenario = load_text(f"schemes: [{{name: Mine, {options}}}]", catalogue=catalogue)
    table = tmp_path.resolve() / "t.csv"
    expected = Mine(boost_db=-3, tile=(2, 3), mode=Mode.SLOW, window="none", table=table, gains_db=[10, 2], odd=11)
    assert scenario.settings.schemes[0].scheme == expected
    assert load_text(scenario.to_yaml(), catalogue=catalogue).settings.schemes[0].scheme == expected
    problems = refused("schemes:\n- name: mine\n  boost_db: 21\n  odd: 2", catalogue=catalogue)
    assert [(one.line, one.key, one.message) for one in problems] == [
        (3, "schemes.0.boost_db", "21 is out of range: it must be at most 20"),
        (4, "schemes.0.odd", "give an odd number"),
    ]


def test_a_mapping_may_hold_what_python_users_have():
    scenario = load_scenario(
        {
            "seed": np.int64(3),
            "noise_dbm": np.float32(-89.1),
            "bs": {"array": np.array([4, 8]), "power_dbm": "20 dBm"},
            "control": {"acknowledged": np.False_},
            "design": ClosedForm(sweeps=2),
            "schemes": ("SPAC", Obo, Serom(periods=3), {"name": Mine(odd=5), "label": 8, "design": ClosedForm()}),
            "sweep": {"irs.phase_bits": range(1, 3), "ue.power_dbm": np.linspace(0, 5, 3)},
        }
    )
    settings = scenario.settings
    assert (settings.seed, settings.noise_dbm, settings.bs.array, settings.bs.power_dbm) == (3, -89.1, (4, 8), 20)
    assert settings.control.acknowledged is False
    assert settings.design == ClosedForm(sweeps=2)
    assert [(entry.label, entry.scheme) for entry in settings.schemes[1:]] == [
        ("obo", Obo()),
        ("serom", Serom(periods=3)),
        ("8", Mine(odd=5)),
    ]
    assert settings.schemes[3].design == ClosedForm()
    assert json.dumps(settings.sweep) == '{"irs.phase_bits": [1, 2], "ue.power_dbm": [0, 2.5, 5]}'
    assert scenario.source is None
    assert load_scenario(settings).resolved() == scenario.resolved()

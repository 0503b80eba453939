"""`tx_snr_db`, the hints that lead to it, and `plot.figures`."""

import re
from pathlib import Path

import pytest

import testbed
from testbed.phy.decibels import to_db
from tests.support import ROOT

RAYLEIGH = "channel: {model: rayleigh}\n"


def noises_dbm(scenario):
    return [round(to_db(point.system.noise_mw), 6) for point in scenario.points]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("tx_snr_db: 10 dB", [20]),
        ("tx_snr_db: null\nnoise_dbm: -80", [-80]),
        ("sweep: {tx_snr_db: [0, 10, null]}", [30, 20, -89]),
        ("tx_snr_db: 10\nsweep: {bs.power_dbm: [0, 20]}", [-10, 10]),
        ("cases: {a: {tx_snr_db: 5}, b: {noise_dbm: -80}, c: {}}", [25, -80, -89]),
        ("tx_snr_db: 5\ncases: {a: {}, b: {tx_snr_db: null, noise_dbm: -80}}", [25, -80]),
    ],
)
def test_the_snr_sets_the_noise_and_survives_saving(load_text, text, expected):
    scenario = load_text(text)
    again = load_text(scenario.to_yaml())
    assert noises_dbm(scenario) == noises_dbm(again) == expected
    assert again.resolved() == scenario.resolved()


@pytest.mark.parametrize(
    ("text", "overrides"),
    [
        ("tx_snr_db: 10\nnoise_dbm: -89", []),
        ("noise_dbm: -80\nsweep: {tx_snr_db: [0, 10]}", []),
        ("tx_snr_db: 10\nsweep: {noise_dbm: [0, 10]}", []),
        ("noise_dbm: -80\ncases: {a: {}, b: {tx_snr_db: 3}}", []),
        ("noise_dbm: -80", ["tx_snr_db=3"]),
        ("tx_snr_db: 10", ["noise_dbm=-89"]),
    ],
)
def test_it_cannot_stand_beside_the_noise(refused, text, overrides):
    (problem,) = refused(text, *overrides)
    assert problem.key == "noise_dbm" and "tx_snr_db sets the noise too" in problem.message and problem.file


def test_a_saved_default_noise_gives_way_to_an_override(load_text):
    saved = load_text("").to_yaml()
    assert "noise_dbm: -89" in saved
    assert noises_dbm(load_text(saved, "sweep.tx_snr_db=[0,10]")) == [30, 20]


@pytest.mark.parametrize(
    "text",
    [
        RAYLEIGH + "sweep: {tx_snr_db: [-30, 0, 70]}",
        RAYLEIGH + "noise_dbm: 20",
        RAYLEIGH + "tx_snr_db: 10\nbs: {power_dbm: -170}\nofdm: {}",
        RAYLEIGH + "tx_snr_db: 10\nofdm: {spacing_khz: 960, subbands: 1272, pilot_ports: 1}\nirs: 1x2\nbs: 1x1",
        RAYLEIGH + "tx_snr_db: 10\npilot_power_dbm: 20\nsweep: {bs.power_dbm: [0, 20]}",
        "channel: {model: rayleigh, ub: {gain_db: -120}, ib: {gain_db: -80}, ui: {gain_db: -50}}",
        "channel: {model: rayleigh, correlation: {irs: isotropic}}\nirs: {spacing: 0.25}\ntx_snr_db: 0",
        "tx_snr_db: 119",
    ],
)
def test_a_sound_set_up_gets_no_warning_about_its_levels(load_text, text):
    assert [one for one in load_text(text).warnings if not one.key.startswith("ofdm.")] == []


@pytest.mark.parametrize(
    ("text", "key", "advice"),
    [
        (RAYLEIGH, "channel", "set tx_snr_db"),
        ("channel: {model: rayleigh, ib: {gain_db: -80}, ui: {gain_db: -50}}", "channel", "(ub +0 dB)"),
        ("tx_snr_db: 10", "tx_snr_db", "model: rayleigh"),
        (RAYLEIGH + "tx_snr_db: 119", "tx_snr_db", "lower tx_snr_db"),
        ("tx_snr_db: 10\nchannel: {model: rayleigh, ib: {gain_db: 80}}", "tx_snr_db", "the channel's gains"),
        (RAYLEIGH + "tx_snr_db: 0\npilot_power_dbm: -50", "tx_snr_db", "raise ue.pilot_power_dbm"),
        (RAYLEIGH + "tx_snr_db: 0\nsweep: {bs.power_dbm: [0, 20]}", "bs.power_dbm", "vary tx_snr_db"),
        (RAYLEIGH + "tx_snr_db: 0\nirs: {spacing: 0.25}", "irs.spacing", "channel.correlation.irs to isotropic"),
    ],
)
def test_one_warning_names_the_cause(load_text, text, key, advice):
    (warning,) = load_text(text).warnings
    assert warning.key == key and advice in warning.message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("snr_db: 10", ["tx_snr_db", "model: rayleigh"]),
        ("channel: {ib: {k_factor_db: -inf}}", ["tx_snr_db", "model: rayleigh"]),
        ("channel: {model: geometry, ub: {k_factor_db: -1000}}", ["model: rayleigh"]),
        ("channel: {model: rayleigh, ib: {k_factor_db: -.inf}}", ["leave this key out"]),
        ("channel: {model: rayleigh, correlation: {irs: isotropc}}", ["did you mean isotropic"]),
        ("channel: {model: rayleigh, correlation: {irs: 1.5}}", ["at most 1"]),
    ],
)
def test_a_refusal_leads_to_the_textbook_keys(refused, text, words):
    (problem,) = refused(text)
    assert all(word in problem.message for word in words)


def test_a_very_low_k_factor_gets_a_note(load_text):
    (note,) = load_text("channel: {ib: {k_factor_db: -100}, ui: {k_factor_db: -5}}").notes
    assert note.key == "channel.ib.k_factor_db" and "model: rayleigh" in note.message


SWEPT = "sweep: {irs.array: [2x2, 2x4], tx_snr_db: [0, 10]}\n"


@pytest.mark.parametrize(
    ("figure", "key"),
    [
        ("{metric: rate, x: tx_snr}", "x"),
        ("{metric: rate, where: {tx_snr_db: 5}}", "where.tx_snr_db"),
        ("{metric: rate, where: {seed: 5}}", "where.seed"),
        ("{x: tx_snr_db}", "metric"),
    ],
)
def test_a_figure_must_name_what_is_run(refused, figure, key):
    (problem,) = refused(SWEPT + f"plot: {{figures: [{figure}]}}")
    assert (problem.line, problem.key) == (2, f"plot.figures.0.{key}")


def test_overrides_take_with_them_what_a_figure_names(load_text):
    scenario = testbed.load("textbook", ["tx_snr_db=5"])
    (figure,) = scenario.settings.plot.figures
    assert (figure.metric, figure.x, figure.where) == ("rate", "irs.array", {})
    assert load_text(scenario.to_yaml()).settings.plot == scenario.settings.plot


@pytest.mark.slow
def test_one_command_draws_both_figures_and_its_run_resumes(cli):
    fewer = ["--set", "sweep.irs.array=[2x4,4x8]", "--set", "sweep.tx_snr_db=[-10,0]", "--set", "schemes=[ls]"]
    done = cli("run", "textbook", *fewer, "--set", "blocks=1", "--workers", 1, "--out", "out", "--plot")
    assert done.status == 0 and "warning" not in done.err
    assert {path.stem for path in Path("out").glob("*.png")} == {"nmse_by_tx_snr_db", "rate_by_irs_array"}
    assert cli("run", "out/scenario.yaml", "--set", "blocks=2", "--workers", 1, "--out", "out", "--resume").status == 0

    assert cli("plot", "out", "--format", "svg").status == 0
    drawn = Path("out/nmse_by_tx_snr_db.svg").read_text("utf-8")
    assert "Transmit SNR (dB)" in drawn and "IRS elements: 4x8" in drawn and "2x4" not in drawn


def test_the_pages_examples_load_without_a_warning(load_text):
    examples = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs" / "textbook.md").read_text("utf-8"), re.DOTALL)
    assert [load_text(text).warnings for text in examples] == [(), ()]

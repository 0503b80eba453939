"""What cannot be meant gets one warning, which names its key and goes away when its advice is followed."""

import numpy as np
import pytest

import testbed
from tests.support import gaussian

BASE = {"blocks": 20, "schemes": ["spac"]}
MOVING = {"receiver": "pilots", "channel.speed_mps": 1}
GEOMETRY, CDL = {"channel": "geometry"}, {"channel": "cdl"}
CELL = {"episode_blocks": 10, "frame.coherence_slots": 420, "frame.tdd": "DDDSU"}

# The setting, the doubtful key and its value, and the value that the advice gives in these very words.
ADVISED_VALUES = [
    (MOVING, "channel.carrier_ghz", 2600, "2600 MHz"),
    (GEOMETRY, "channel.carrier_ghz", 900, "900 MHz"),
    (MOVING, "channel.carrier_ghz", 650, "650 GHz"),
    (MOVING, "channel.carrier_ghz", 0.028, "0.028 THz"),
    (MOVING, "channel.speed_mps", 120, "120 km/h"),
    (MOVING, "channel.speed_mps", 350, "350 km/h"),
    (MOVING, "channel.speed_mps", 100, "100 m/s"),
    ({}, "frame.slot_us", 0.0714, "0.0714 ms"),
    ({"frame.coherence_slots": 14000}, "frame.slot_us", 0.0357, "0.0357 ms"),
    ({}, "frame.slot_us", 35700, "35700 ns"),
    ({}, "frame.slot_us", 3.57e-05, "3.57e-05 s"),
    (CELL, "frame.slot_us", 500, "35.71"),
    ({}, "control.latency_slots", 500, "500 us"),
    ({}, "control.bits_per_slot", 9600, "9600 baud"),
    ({}, "control.bits_per_slot", 2e6, "2000000 bit/s"),
    ({}, "noise_dbm", -174, "-89"),
    ({}, "bs.power_dbm", 200, "23"),
    ({}, "irs.spacing", 0.043, "0.5"),
    ({}, "bs.spacing", 42.8, "0.5"),
    ({}, "channel.ib.distance_m", [0.09, 0.1], "0.09-0.1 km"),
    ({}, "channel.reference_loss_db", -32, "32"),
    ({"channel.ui.distance_m": 2}, "channel.reference_loss_db", 0, "30"),
    (CDL, "channel.ib.gain_db", 80, "-80"),
    (CDL, "channel.ui.gain_db", 0, "-49"),
    (GEOMETRY, "channel.facing_deg.ue", 1.57, "90"),
    (CELL, "frame.tdd.pattern", "DDDDU", "DDDSU"),
    (CELL, "frame.tdd.pattern", "UDDDD", "UDDDS"),
    (CELL, "frame.tdd.special", [12, 0, 2], "[10, 2, 2]"),
    (CELL | {"frame.tdd": "DDDSUDDSUU"}, "frame.tdd.special", [[10, 2, 2], [14, 0, 0]], "[10, 2, 2]"),
    (CELL, "frame.coherence_slots", "20 ms", "560"),
    (CELL, "frame.coherence_slots", "100 ms", "2800"),
]


@pytest.mark.parametrize(("setting", "key", "value", "advised"), ADVISED_VALUES, ids=str)
def test_the_advised_value_ends_the_warning(setting, key, value, advised):
    doubtful = testbed.load(BASE, setting | {key: value})
    (warning,) = doubtful.warnings
    assert warning.key == key and advised in warning.message.partition(": ")[2]
    assert not testbed.load(doubtful, [f"{key}={advised}"]).warnings


@pytest.mark.parametrize(
    ("keys", "key", "words", "cure"),
    [
        (GEOMETRY | {"channel.ib.k_factor_db": -20}, "channel.ib.k_factor_db", "to 20", "channel.ib.loss_db=20"),
        (GEOMETRY | {"channel.ub.k_factor_db": -99}, "channel.ub.k_factor_db", "to 139", "channel.ub.loss_db=139"),
        (GEOMETRY | {"channel.ui.loss_db": -20}, "channel.ui.loss_db", "positive", "channel.ui.loss_db=20"),
        ({"noise_dbm": -140, "channel.ub.exponent": 2}, "noise_dbm", "raise noise_dbm", "noise_dbm=-89"),
        ({"noise_dbm": 89}, "channel", "lower noise_dbm", "noise_dbm=-89"),
        (
            MOVING | {"channel.speed_mps": 50, "channel.carrier_ghz": 140},
            "channel.speed_mps",
            "slot_us under 10.7",
            "frame.slot_us=8.9",
        ),
    ],
    ids=str,
)
def test_advice_on_another_key_ends_the_warning(keys, key, words, cure):
    doubtful = testbed.load(BASE, keys)
    (warning,) = doubtful.warnings
    assert warning.key == key and words in warning.message
    assert not testbed.load(doubtful, [cure]).warnings


def test_the_advised_loss_gives_a_rayleigh_link_the_power_of_free_space():
    def power(keys):
        return testbed.load(BASE, GEOMETRY | keys).points[0].channel.realise(0).model_powers.ib

    cured = power({"channel.ib.k_factor_db": -20, "channel.ib.loss_db": 20})
    assert cured == pytest.approx(power({"channel.ib.nlos_paths": 0}), rel=0.02)


@pytest.mark.parametrize(("scale", "key"), [(1, "channel"), (0.05, "noise_dbm")])
def test_a_scaled_file_is_warned_of_until_the_noise_suits_it(tmp_path, scale, key):
    rng = np.random.default_rng(1)
    shapes = {"h_ub": (8, 4), "h_ib": (8, 8), "h_ui": (8, 4)}
    np.savez(tmp_path / "c.npz", **{name: scale * gaussian(rng, 20, *shape) for name, shape in shapes.items()})
    scenario = testbed.load(BASE, {"channel": {"model": "file", "path": tmp_path / "c.npz"}})
    (warning,) = scenario.warnings
    assert warning.key == key and "set noise_dbm" in warning.message
    assert not testbed.load(scenario, {"noise_dbm": 10}).warnings


def test_an_snr_that_is_too_high_at_the_end_of_a_sweep_is_found_there():
    (warning,) = testbed.load(BASE, {"channel.ub.exponent": 2, "sweep.noise_dbm": [-80, -100, -140]}).warnings
    assert warning.message.endswith("(at noise_dbm=-140)")


@pytest.mark.parametrize(
    "keys",
    [
        {"pilot_power_dbm": 300},
        {"ue.pilot_power_dbm": 200, "sweep.bs.power_dbm": "0:10:60"},
        GEOMETRY | {"channel.carrier_ghz": 28, "channel.ui.k_factor_db": 0, "bs.power_dbm": 46},
        MOVING | {"channel.speed_mps": "500 km/h"},
        MOVING | {"channel.speed_mps": 83.3},
        MOVING | {"channel.carrier_ghz": 300},
        {"frame.slot_us": 0.05, "frame.coherence_slots": "1 ms"},
        {"frame.slot_us": 71.4, "control.bits_per_slot": "10 Gb/s", "irs.spacing": 0.1},
        {"channel.ui.k_factor_db": -100},
        CDL | {"noise_dbm": 20} | {f"channel.{link}.gain_db": 0 for link in ("ub", "ib", "ui")},
        CELL | {"frame.coherence_slots": 600},
        CELL | {"frame.tdd.symbols": 1, "frame.tdd.special": [0, 1, 0], "frame.slot_us": 500},
        {"frame.tdd": "DDDSU", "frame.coherence_slots": 7000},
    ],
    ids=str,
)
def test_a_sound_scenario_gets_no_warning(keys):
    assert not testbed.load(BASE, keys).warnings


FILE = "receiver: {mode: pilots, filter: hold}\nchannel: {model: cdl, speed_mps: 2, ui: {profile: C, gain_db: -55}}\n"


@pytest.mark.parametrize(
    ("dropping", "key", "kept"),
    [
        ("cases: {a: {receiver: {mode: pilots}}}", "receiver.filter", "cases: {a: {receiver.mode: pilots}}"),
        ("sweep: {receiver: [pilots]}", "receiver.filter", "sweep: {receiver: [{mode: pilots, filter: wiener}]}"),
        ("cases: {a: {channel: {speed_mps: 3}}}", "channel.model", "cases: {a: {channel.speed_mps: 3}}"),
        ("cases: {a: {channel: {model: rician}}}", "channel.speed_mps", "cases: {a: {channel: {}}}"),
        ("sweep: {channel.ui: [A, B]}", "channel.ui.gain_db", "sweep: {channel.ui.profile: [A, B]}"),
    ],
)
def test_a_section_that_drops_the_files_keys_names_them(load_text, dropping, key, kept):
    (warning,) = load_text(FILE + dropping).warnings
    assert (warning.key, warning.line) == (key, 3)
    assert not load_text(FILE + kept).warnings
    assert not load_text(load_text(FILE + kept).to_yaml()).warnings


def test_an_override_that_drops_the_files_keys_names_them(load_text):
    (warning,) = load_text(FILE, "receiver=pilots").warnings
    assert warning.key == "receiver.filter" and "write receiver.mode with dots" in warning.message
    assert not load_text(FILE, "receiver.mode=pilots").warnings

"""Every warning takes every route, and none is given falsely."""

import json
from pathlib import Path

import numpy as np
import pytest

import testbed
from testbed.base.errors import Problem
from testbed.channel.source import ChannelSource
from testbed.scenario.bundled import bundled_scenarios
from tests.support import WITHOUT_OPTIONS, gaussian

pytestmark = pytest.mark.filterwarnings("ignore:irs-testbed")

BASE = {"blocks": 2, "schemes": ["co_obo"], "expect": [{"scheme": "co_obo", "metric": "streams", "above": 0}]}
FILE = {"channel": {"model": "file", "path": "c.npz"}}


@pytest.fixture(autouse=True)
def normalised_file(cli):
    rng = np.random.default_rng(0)
    np.savez("c.npz", h_ub=gaussian(rng, 2, 8, 4), h_ib=gaussian(rng, 8, 8), h_ui=gaussian(rng, 2, 8, 4))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (FILE, "looks normalised"),
        (FILE, "the reader guessed"),
        ({"bs": {"power_dbm": -60}}, "far under the noise"),
        ({"channel": {"model": "geometry", "facing_deg": {"irs": 90}}}, "position_m.ue: the UE is behind"),
        ({"sweep": {"channel.carrier_ghz": [3.5, 28]}}, "channel.carrier_ghz: this has no effect"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_warning_takes_every_route(cli, monkeypatch, keys, words):
    if "reader" in words:
        monkeypatch.setattr(ChannelSource, "warnings", (Problem(words, "c.npz"),))
    Path("s.yaml").write_text(json.dumps(BASE | keys))
    run = ("run", "s.yaml", "--workers", 1, "--out", "out")
    for command in (run, ("check", "s.yaml"), ("timeline", "s.yaml"), ("validate", "s.yaml")):
        done = cli(*command)
        (line,) = (line for line in done.err.splitlines() if words in line)
        assert done.status == 0 and line.startswith("warning: ") and words not in done.out
    kept = json.loads(Path("out/manifest.json").read_text())["warnings"]
    assert line.removeprefix("warning: ") in kept and testbed.open_results("out").warnings == kept
    with pytest.warns(UserWarning, match=f"warning: .*{words}") as caught:
        testbed.run("s.yaml")
    assert caught[0].filename == __file__


def test_a_warning_that_holds_at_some_points_names_the_first():
    (weak,) = testbed.load(BASE, {"sweep.bs.power_dbm": [30, -60, 0]}).warnings
    assert weak.message.endswith("(at bs.power_dbm=-60)")
    (high,) = testbed.load(BASE, {"channel.speed_mps": 1, "sweep.channel.carrier_ghz": [3.5, 3500, 28000]}).warnings
    assert high.message.endswith("(at channel.carrier_ghz=3500, and at 1 more)")


def test_a_long_sweep_draws_few_channels(monkeypatch):
    realise, drawn = ChannelSource.realise_all, []
    monkeypatch.setattr(ChannelSource, "realise_all", lambda *given: drawn.append(0) or realise(*given))
    assert not testbed.load(BASE, {"blocks": 100, "sweep.seed": list(range(200))}).warnings
    assert 0 < len(drawn) < 100


MOVING = {"channel.speed_mps": 20, "receiver.mode": "pilots"}
SLOW = {"control.bits_per_slot": 40}
GEOMETRY = {"channel.model": "geometry"}
SPAC, CO_OBO, STATIC = ({"schemes": [name]} for name in ("spac", "co_obo", "static"))
GREEDY = {"schemes": ["greedy"], "pilot_power_dbm": 60, "frame.coherence_slots": 600}


@pytest.mark.parametrize(
    ("key", "value", "setting", "cure"),
    [
        ("channel.carrier_ghz", 28, {}, MOVING),
        ("channel.carrier_ghz", 28, {"channel.model": "cdl"}, MOVING),
        ("channel.carrier_ghz", 28, FILE, {"channel": {"model": "geometry"}}),
        ("channel.heading_deg", 10, {"channel.model": "geometry"}, MOVING),
        ("channel.ib.k_factor_db", 0, {"channel.ib.nlos_paths": 0}, {"channel.ib.nlos_paths": 1}),
        ("irs.spacing", 0.25, FILE, {"channel": {"model": "rician"}}),
        ("receiver.period_slots", 20, {}, MOVING),
        ("receiver.filter", "hold", {}, MOVING),
        ("feedback.snr_db", 0, {"feedback.mode": "air"}, {"feedback.mode": "analog"}),
        ("feedback.samples_per_slot", 2, {}, {"feedback.mode": "analog"}),
        ("schemes.0.retrain_blocks", 2, {}, {"episode_blocks": 2}),
        ("control.acknowledged", False, SLOW, {"script": [{"action": "drop_command"}]}),
        ("control.band", "in", {}, SLOW),
        ("control.stored_patterns", True, {"control.latency_slots": 1}, {"control.bits_per_slot": 16}),
        ("irs.stuck_phase_deg", 90, {}, {"irs.stuck_elements": [0]}),
        ("pilot_power_dbm", 50, {"bs.pilot_power_dbm": 40, "ue.pilot_power_dbm": 40}, {"ue.pilot_power_dbm": None}),
        ("max_streams", 4, {}, {"ue.array": [2, 3]}),
        ("design.refine", True, {"irs.phase_bits": None}, {"irs.phase_bits": 1, "irs.array": [4, 4]}),
        ("feedback.mode", "analog", SPAC, CO_OBO),
        ("bs.pilot_power_dbm", 40, SPAC, CO_OBO),
        ("pilot_power_dbm", 40, SPAC | {"ue.pilot_power_dbm": 50}, CO_OBO),
        ("ue.power_dbm", 40, {"pilot_power_dbm": 50}, {"frame.data": "uplink"}),
        ("bs.power_dbm", 40, SPAC | {"frame.data": "uplink", "ue.power_dbm": 30}, CO_OBO),
        ("frame.tdd.special", [6, 4, 4], {"frame.tdd": "DDU"}, {"frame.tdd": "DSU"}),
        ("frame.think_slots", 3, SPAC, GREEDY),
        ("schemes.0.think_slots", 3, SPAC, GREEDY),
        ("control.latency_slots", 2, STATIC, CO_OBO),
        ("control.bits_per_slot", 9, STATIC, CO_OBO),
        ("irs.settle_slots", 1, STATIC, CO_OBO),
        ("design", "alternating", STATIC | {"irs.phase_bits": None}, CO_OBO),
        ("schemes.0.design", "alternating", STATIC | {"irs.phase_bits": None}, CO_OBO),
        ("irs.stuck_probability", 0.5, {"schemes": ["no_irs"]}, CO_OBO),
        ("irs.amplitude.minimum", 0.7, {"irs.amplitude.steepness": 0}, {"irs.amplitude.steepness": 1.6}),
        ("irs.amplitude.steepness", 3, {"irs.amplitude.minimum": 1}, {"irs.amplitude.minimum": 0.2}),
        ("ue.spacing", 0.25, {"ue.array": [1, 1]}, {"ue.array": [1, 2]}),
        ("channel.ui.k_factor_db", 9, GEOMETRY | {"channel.ui.nlos_paths": 0}, {"channel.ui.nlos_paths": 1}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.slow
def test_a_key_is_said_to_have_no_effect_just_when_it_changes_no_row(key, value, setting, cure):
    for keys, idle in ((setting, True), (setting | cure, False)):
        plain, changed = testbed.load(BASE, keys), testbed.load(BASE, keys | {key: value})
        assert (list(testbed.run(plain).rows()) == list(testbed.run(changed).rows())) is idle
        assert [one.key for one in changed.warnings if "no effect" in one.message] == [key] * idle
        Path("saved.yaml").write_text(plain.to_yaml())
        assert not [one for one in testbed.load("saved.yaml").warnings if "no effect" in one.message]


@pytest.mark.parametrize(
    "keys", [{"sweep": {"feedback.mode": ["ideal", "analog"]}}, {"cases": {"a": {}, "b": {"feedback.mode": "analog"}}}]
)
def test_a_key_that_matters_at_some_point_has_an_effect(keys):
    assert not testbed.load(BASE | {"feedback": {"snr_db": 0}} | keys).warnings


@pytest.mark.parametrize(("keys", "unused"), [({"feedback.mode": "analog"}, 16), ({"frame.think_slots": 2}, 8)])
def test_the_schemes_that_are_said_not_to_use_a_key_do_not(keys, unused):
    small = {"blocks": 1, "irs": {"array": [2, 2]}, "pilot_power_dbm": 60}
    names = [name for name in WITHOUT_OPTIONS if testbed.load(small | {"schemes": [name]}, keys).warnings]
    plain, changed = (list(testbed.run(testbed.load(small | {"schemes": names}, one)).rows()) for one in ({}, keys))
    assert len(names) >= unused and plain == changed


INTENDED = {}


@pytest.mark.slow
def test_a_bundled_scenario_warns_only_where_it_is_meant_to():
    keys = {name: [one.key for one in testbed.load(name).warnings] for name in bundled_scenarios()}
    assert {name: found for name, found in keys.items() if found} == INTENDED


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        ("snr_db=10", "set bs.power_dbm or noise_dbm"),
        ("sweep.snr_db=[0,10]", "set bs.power_dbm or noise_dbm"),
        ("channel.snr_db=10", "set bs.power_dbm or noise_dbm"),
        ("feedback.snr=10", "did you mean snr_db"),
        ("control.baud=9600", "bits_per_slot: 115200 baud"),
        ("noise_figure_db=7", r"-174 \+ 10 log10"),
        ("ofdm.bandwidth=7", r"-174 \+ 10 log10"),
        ("control.bandwidth=7", "bits_per_slot: 115200 baud"),
        ("channel.doppler_hz=70", "speed_mps and channel.carrier_ghz"),
        ("channel.speed_kmh=70", "divided by 3.6"),
        ("bs.power_w=1", "power in mW"),
        ("noise_db=-90", "noise_dbm. Convert the value too"),
    ],
)
def test_a_hint_points_to_the_right_physics(typed, hint):
    with pytest.raises(testbed.InputError, match=hint):
        testbed.load(BASE, [typed])


def test_a_shannon_rate_is_a_note_and_no_warning_on_every_route(cli):
    Path("s.yaml").write_text("blocks: 2\nbs: {power_dbm: 60}\nframe: {tdd: {}, coherence_slots: 140}\nschemes: [spac]")
    done = cli("run", "s.yaml", "--workers", 1, "--out", "out", "--json")
    (said,) = json.loads(done.out)["notes"]
    assert "Shannon" in said and f"note: {said}" in done.err and "warning" not in done.err
    assert cli("run", "s.yaml", "--workers", 1, "--out", "out", "--resume").err.count(said) == 1
    assert json.loads(Path("out/manifest.json").read_text())["notes"] == [said]
    for call in testbed.run, testbed.emulate:
        with pytest.warns(UserWarning, match="irs-testbed note: modulation"):
            call("s.yaml")

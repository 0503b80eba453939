"""The keys of a band: the slot that follows from them, and the warnings that go away when they are followed."""

import numpy as np
import pytest

import testbed

CDL = {"model": "cdl"}


def load(**keys):
    return testbed.load({"blocks": 2, "schemes": ["obo"]} | keys)


@pytest.mark.parametrize(
    ("keys", "slot_us"),
    [
        ({}, 35.7),
        ({"ofdm": {}}, 15_000 / 420),
        ({"ofdm": {"spacing_khz": "0.12 MHz"}}, 15_000 / 1680),
        ({"ofdm": {"spacing_khz": 120}, "frame": {"slot_us": 10}}, 10),
    ],
)
def test_a_slot_is_the_bands_symbol_unless_it_is_written(keys, slot_us):
    assert load(**keys).points[0].system.timing.slot_us == pytest.approx(slot_us, rel=1e-12)


@pytest.mark.parametrize(
    "varied",
    [
        {"ofdm": {}, "sweep": {"ofdm.spacing_khz": [30, 120]}},
        {"sweep": {"ofdm": [{}, {"spacing_khz": 120}]}},
        {"cases": {"low": {"ofdm": {}}, "high": {"ofdm.spacing_khz": 120}}},
    ],
)
def test_times_follow_a_spacing_that_varies_also_once_the_scenario_is_saved(varied):
    scenario = load(frame={"coherence_slots": "10 ms"}, **varied)
    for one in scenario, testbed.load(scenario):
        assert [point.system.timing.coherence_slots for point in one.points] == [280, 1120]


@pytest.mark.parametrize(
    ("keys", "key", "words", "followed"),
    [
        ({"frame": {"slot_us": 500}}, "frame.slot_us", "remove this key", {"frame": {}}),
        (
            {"ofdm": {"spacing_khz": 60, "subcarriers": 3300, "subbands": 100}, "noise_dbm": -95},
            "noise_dbm",
            "-82",
            {"noise_dbm": -82},
        ),
        ({"ofdm": {"subbands": 2}}, "ofdm.subbands", "set ofdm.subbands to", {"ofdm": {"subbands": 24}}),
        (
            {"ofdm": {"spacing_khz": 480, "subcarriers": 96}},
            "ofdm.spacing_khz",
            "cyclic prefix",
            {"ofdm": {"spacing_khz": 60, "subcarriers": 96}},
        ),
        ({"ofdm": None, "channel": CDL | {"ui": {"delay_ns": 5}}}, "channel.ui.delay_ns", "ofdm: {}", {"ofdm": {}}),
    ],
)
def test_a_warning_names_its_key_and_goes_when_it_is_followed(keys, key, words, followed):
    (warning,) = load(**{"ofdm": {}} | keys).warnings
    assert warning.key == key and words in warning.message
    assert not load(**{"ofdm": {}} | keys | followed).warnings


@pytest.mark.parametrize("channel", [{}, CDL, CDL | {"carrier_ghz": 2.6}, {"model": "geometry"}])
def test_the_default_band_suits_each_drawn_model(channel):
    assert not load(ofdm={}, channel=channel).warnings


def test_plugins_that_know_one_link_are_warned_of_only_where_there_are_several():
    class Flat(testbed.ChannelModel):
        name = "flat"

        def draw(self, scene):
            return testbed.Realisation(np.full((8, 4), 1e-6), np.full((8, 8), 1e-4), np.full((8, 4), 1e-2))

    class Ones(testbed.Designer):
        name = "ones"

        def design(self, problem):
            return np.ones(len(problem.cascade))

    assert {one.key for one in load(ofdm={}, channel=Flat(), design=Ones()).warnings} == {"ofdm.subbands", "design"}
    assert not load(ofdm={"subbands": 1}, channel=Flat(), design=Ones()).warnings


def test_references_that_share_a_slot_leave_room_for_a_short_period():
    receiver = {"mode": "pilots", "period_slots": 2}
    assert load(ofdm={}, receiver=receiver).points
    with pytest.raises(testbed.InputError, match="set max_streams under 3"):
        load(ofdm={"pilot_ports": 2}, receiver=receiver)

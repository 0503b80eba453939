"""Sounding periods, data that goes on while the BS waits, and a pattern that is kept without sounding it."""

import itertools
import random

import pytest

import testbed
from testbed.phy.slots.calendar import FixedCalendar, SoundingPeriod
from testbed.phy.slots.tdd import TddPattern
from tests.emulator.test_episodes import assert_rules_of_time, column, link_settings
from tests.support import NOISELESS, WITHOUT_OPTIONS, Informed, emulate, episode, events, point_of, seeds

SRS = {"frame": {"coherence_slots": 560, "tdd": {"start_slot": 0}, "sounding": {"period_slots": 70, "slots": 4}}}
GOES_ON = {"control.data_continues": True, "episode_blocks": 2}


def test_worked_values_of_a_sounding_period():
    result = emulate("serom", SRS)
    assert [result.budget[kind] for kind in ("pilot", "guard", "idle", "data")] == [24, 16, 416, 104]
    assert [(one.slot, one.slots) for one in events(result, "sounding")] == [(54 + 70 * k, 4) for k in range(8)]
    assert point_of("serom", SRS).system.uplink_share == 4 / 70


def test_data_goes_on_while_training_waits_for_its_sounding_slots():
    second = episode("serom", SRS, {"episode_blocks": 2, "frame.data": "both"})[1]
    assert [second.budget[kind] for kind in ("pilot", "guard", "idle", "data")] == [24, 16, 0, 520]


def test_feedback_may_use_any_uplink_slot():
    result = emulate("co_obo", SRS, {"feedback.mode": "air", "frame.coherence_slots": 2100})
    assert result.budget["data"] and any(record.slot % 70 >= 58 for record in events(result, "feedback"))


def sounding_slots(tdd, period, most, stop):
    """Written out."""
    uplink = [slot for use, slots in tdd.windows(0, stop) if use == "uplink" for slot in slots]
    return [slot for _, own in itertools.groupby(uplink, lambda slot: slot // period) for slot in list(own)[:most]]


@pytest.mark.parametrize(("period", "most"), [(15, 2), (30, 9), (7, 3), (2, 1), (40, 99), (1, 1)])
def test_the_calendars_arithmetic_is_that_of_its_slots_written_out(period, most):
    tdd = TddPattern(pattern="DSUUS", symbols=3, special=(1, 1, 1))
    calendar = FixedCalendar(tdd, SoundingPeriod(period_slots=period, slots=most))
    allowed = sounding_slots(tdd, period, most, 30 * period * 15)
    for start in range(45):
        assert [calendar.nth("sounding", start, k) for k in range(9)] == [one for one in allowed if one >= start][:9]
    assert calendar.share("sounding") == pytest.approx(len(allowed) / (30 * period * 15))


def test_a_period_that_a_time_rounds_past_the_pattern_is_warned_of():
    def warned(period):
        frame = {"tdd": {"start_slot": 0}, "coherence_slots": 560, "sounding": {"period_slots": period}}
        return testbed.load({"schemes": ["obo"], "episode_blocks": 10, "frame": frame}).warnings

    assert "write 140" in warned("5 ms")[0].message and not warned(140)


def test_a_sounding_period_needs_a_pattern():
    with pytest.raises(testbed.InputError, match=r"frame\.sounding: .*set frame\.tdd"):
        point_of("obo", {"frame.sounding": {}})


@pytest.mark.parametrize(
    ("scheme", "keys", "silent", "going_on"),
    [
        ("all_zero", {"frame.compute_slots": 28}, 118, 146),
        # The first command leaves the data pattern. The others, and the computing, come under training patterns.
        ("serom", {"control.latency_slots": 6, "frame.compute_slots": 5}, 99, 105),
        ("serom", {"control.latency_slots": 6, "control.band": "in"}, 84, 84),
        ("serom", {"control.latency_slots": 6, "irs.settle_slots": 2}, 90, 96),
        ({"name": "serom", "retrain_blocks": 2}, {"frame.compute_slots": 28}, 118, 146),
        ("static", {"frame.compute_slots": 28, "frame.turnaround_slots": 3} | NOISELESS, 115, 140),
    ],
    ids=str,
)
def test_data_continues_while_its_pattern_is_on_the_surface(scheme, keys, silent, going_on):
    assert column("data", scheme, keys, {"episode_blocks": 2})[1] == silent
    assert column("data", scheme, keys, GOES_ON) == [column("data", scheme, keys)[0], going_on]


def test_that_data_has_the_old_pattern_and_precoder():
    keys = {
        "control.latency_slots": 28,
        "frame.compute_slots": 10,
        "script": [{"action": "block_link", "link": "ub", "block": 1}],
    }
    held = episode({"name": Informed(), "retrain_blocks": 2, "resound_blocks": None}, keys, GOES_ON)[1]
    silent, going_on = (episode(Informed(), keys, GOES_ON, {"control.data_continues": on})[1] for on in (False, True))
    assert going_on.budget["data"] - silent.budget["data"] == 38
    assert 150 * (going_on.effective_rate - silent.effective_rate) == pytest.approx(38 * held.rate)


def test_in_a_cell_it_lasts_until_the_command_arrives_and_delays_no_pilot():
    keys = {
        "frame": {"tdd": {"start_slot": 0}, "coherence_slots": 210},
        "control.latency_slots": 20,
        "episode_blocks": 2,
    }
    silent, going_on = (episode("grouped", keys, more)[1] for more in ({}, GOES_ON))
    assert events(silent, "pilot") == events(going_on, "pilot")
    assert [events(one, "data")[0].end for one in (silent, going_on)] == [34, 34]
    assert going_on.budget["data"] >= silent.budget["data"] + 18


@pytest.mark.parametrize(
    ("resound", "pilots"), [(1, [24, 4, 4, 4, 4, 24, 4]), (2, [24, 0, 4, 0, 4, 24, 0]), (None, [24, 0, 0, 0, 0, 24, 0])]
)
def test_resound_blocks_says_how_often_the_kept_pattern_is_sounded(resound, pilots):
    scheme = {"name": "serom", "retrain_blocks": 5, "resound_blocks": resound}
    results = episode(scheme, {"episode_blocks": 7, "frame.compute_slots": 3})
    assert [(one.budget["pilot"], one.budget["compute"]) for one in results] == [(n, 3 * bool(n)) for n in pilots]
    assert all(
        one.rate == pytest.approx(before.rate) for before, one in itertools.pairwise(results) if not one.estimate
    )
    saved = testbed.load(testbed.load({"schemes": [scheme]}))
    assert saved.settings.schemes[0].resound_blocks == resound


def radio_settings(rng):
    settings = link_settings(rng) | {
        "ue.oscillator": {
            "offset_hz": rng.choice([0, 350]),
            "linewidth_hz": rng.choice([0, 40]),
            "keeps_phase": rng.random() < 0.5,
        },
        "control.band": rng.choice(["in", "out", "out", "out"]),
        "modulation": rng.choice([None, {}, {"max_bits": 1}]),
        "control.data_continues": rng.random() < 0.6,
        "ofdm": rng.choice([None, {"subcarriers": 7, "subbands": 2, "pilot_ports": 2}]),
    }
    if "frame.tdd" in settings and rng.random() < 0.7:
        settings["frame.sounding"] = {"period_slots": rng.choice([3, 20, 70]), "slots": rng.choice([1, 4, 9])}
    return settings


@pytest.mark.parametrize("seed", seeds(4))
def test_the_rules_of_time_hold_on_random_real_radios(seed):
    rng, referring = random.Random(seed), 0
    for _ in range(40):
        scheme = {"name": rng.choice(WITHOUT_OPTIONS), "retrain_blocks": rng.randint(1, 3)}
        scheme |= {"resound_blocks": rng.choice([1, 2, None]), "phase_reference_slots": rng.choice([None, 2, 9])}
        settings = radio_settings(rng)
        try:
            timing = point_of(scheme, settings).system.timing
        except testbed.InputError as error:
            assert [problem.key for problem in error.problems] == ["schemes.0.phase_reference_slots"]
            scheme["phase_reference_slots"] = None
            timing = point_of(scheme, settings).system.timing
        trace = assert_rules_of_time(scheme, settings)
        referring += any("purpose" in record.details for record in trace)
        if timing.sounding:
            pilots = {record.slot for record in trace if record[1:3] == ("ue", "pilot")}
            period, most = timing.sounding.period_slots, timing.sounding.slots
            assert pilots <= set(sounding_slots(timing.tdd, period, most, 1700)), (scheme, settings)
    assert referring > 3

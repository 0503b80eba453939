import math
import random

import numpy as np
import pytest

import testbed
from tests.support import WITHOUT_OPTIONS, blocks_of, emulate, events, seeds

LONG = {"frame.coherence_slots": 1000}
SETTLE, TURN, ANALOG = {"irs.settle_slots": 3}, {"frame.turnaround_slots": 2}, {"feedback.mode": "analog"}
SLOW = {"control.latency_slots": 1, "control.bits_per_slot": 8}
IN_BAND = {"control.band": "in"}
WORKED = [
    ({}, "pilot", [36, 20, 24, 24, 4, 0]),
    (SETTLE, "settle", [30, 30, 21, 21, 3, 3]),
    (TURN, "guard", [4, 32, 4, 4, 4, 0]),
    (SETTLE | TURN, "guard", [0, 16, 0, 0, 2, 0]),
    (ANALOG, "feedback", [0, 32, 0, 0, 0, 0]),
    (ANALOG | TURN, "guard", [4, 36, 4, 4, 4, 0]),
    (SLOW | IN_BAND, "control", [40, 40, 28, 28, 4, 4]),
    (SLOW, "control", [8, 22, 8, 8, 4, 4]),
    ({"frame.compute_slots": 10}, "compute", [10] * 6),
]


@pytest.mark.parametrize(("settings", "kind", "expected"), WORKED, ids=str)
def test_worked_values(settings, kind, expected):
    schemes = ["obo", "co_obo", "spac", "serom", "all_zero", "perfect"]
    assert [emulate(scheme, LONG, settings).budget[kind] for scheme in schemes] == expected


def test_the_whole_log_of_a_short_block():
    settings = {"ue.array": [1, 2], "irs.array": [1, 1], "frame.coherence_slots": 20, "frame.compute_slots": 1}
    costs = {"irs.settle_slots": 1, "frame.turnaround_slots": 1, "control.latency_slots": 2}
    result = emulate("co_obo", settings, costs, ANALOG, block=1)
    assert [record[:4] for record in result.trace] == [
        (0, "bs", "command", 2),
        (0, "ue", "guard", 1),
        (2, "irs", "ack", 0),
        (2, "irs", "switch", 1),
        (2, "bs", "settle", 1),
        (3, "bs", "command", 2),
        (3, "ue", "pilot", 1),
        (4, "ue", "pilot", 1),
        (5, "irs", "ack", 0),
        (5, "irs", "switch", 1),
        (5, "bs", "settle", 1),
        (6, "ue", "pilot", 1),
        (7, "bs", "guard", 1),
        (8, "bs", "pilot", 1),
        (9, "ue", "guard", 1),
        (10, "ue", "feedback", 1),
        (11, "ue", "feedback", 1),
        (12, "bs", "compute", 1),
        (12, "bs", "guard", 1),
        (13, "bs", "command", 2),
        (15, "irs", "ack", 0),
        (15, "irs", "switch", 1),
        (15, "bs", "settle", 1),
        (16, "bs", "data", 4),
    ]


def random_settings(rng):
    return {
        "seed": rng.randrange(1000),
        "bs.array": [rng.randint(1, 2), rng.randint(1, 3)],
        "ue.array": [rng.randint(1, 2), rng.randint(1, 2)],
        "irs.array": [rng.randint(1, 3), rng.randint(1, 3)],
        "irs.phase_bits": rng.choice([1, 2, 3, None]),
        "irs.settle_slots": rng.choice([0, 0, 1, 4]),
        "frame.coherence_slots": rng.choice([1, rng.randint(2, 60), rng.randint(60, 400)]),
        "frame.turnaround_slots": rng.choice([0, 1, 5]),
        "frame.compute_slots": rng.choice([0, 2, 9]),
        "frame.data": rng.choice(["uplink", "downlink"]),
        "control.band": rng.choice(["in", "out"]),
        "control.latency_slots": rng.choice([0, 0, 1, 6]),
        "control.bits_per_slot": rng.choice([None, 2.5, 16]),
        "control.stored_patterns": rng.random() < 0.3,
        "control.loss_probability": rng.choice([0, 0, 0.3, 1]),
        "control.acknowledged": rng.random() < 0.7,
        "feedback.mode": rng.choice(["ideal", "analog"]),
        "feedback.samples_per_slot": rng.randint(1, 3),
        "channel.speed_mps": rng.choice([0, 20]),
    }


@pytest.mark.parametrize("seed", seeds(4))
def test_the_timelines_rules_hold_for_random_settings(seed):
    rng = random.Random(seed)
    for _ in range(100):
        scheme, settings = rng.choice(WITHOUT_OPTIONS), random_settings(rng)
        result, case = emulate(scheme, settings), (scheme, settings)
        total, trace = settings["frame.coherence_slots"], result.trace
        assert sum(result.budget.values()) == total, case
        assert all(type(record.slot) is int and record.end <= total for record in trace), case
        for kind in ("pilot", "feedback", "reference", "data"):
            assert result.budget[kind] == sum(record.slots for record in events(result, kind)), case
        assert (result.rate is None) == (result.budget["data"] == 0), case
        assert result.effective_rate == pytest.approx((result.rate or 0) * result.budget["data"] / total), case

        commands = [record for record in events(result, "command") if record.slots]
        on_air = [record for record in trace if record.event in ("pilot", "feedback", "reference", "data")]
        on_air = sorted(on_air + (commands if settings["control.band"] == "in" else []))
        sender, silent_since = "bs" if settings["frame.data"] == "downlink" else "ue", 0
        for record in on_air:
            guard = settings["frame.turnaround_slots"] if record.node != sender else 0
            assert record.slot >= silent_since + guard, case
            sender, silent_since = record.node, record.end
        for switch in events(result, "switch"):
            settled = switch.slot + settings["irs.settle_slots"]
            assert not any(
                switch.slot < other.end and other.slot < settled for other in on_air + commands if settled > switch.slot
            ), case
        for command in events(result, "command"):
            rate = settings["control.bits_per_slot"]
            slots = settings["control.latency_slots"] + (math.ceil(command.details["bits"] / rate) if rate else 0)
            assert command.slots == min(slots, total - command.slot), case


@pytest.mark.parametrize("scheme", ["obo", "co_obo", "serom", "three_phase"])
def test_waiting_in_a_still_channel_costs_slots_and_changes_no_estimate(scheme):
    free, costly = emulate(scheme, LONG), emulate(scheme, LONG, SETTLE, TURN, SLOW, {"control.loss_probability": 0.3})
    assert (costly.rate, costly.nmse_db) == pytest.approx((free.rate, free.nmse_db), rel=1e-12)
    assert costly.effective_rate < free.effective_rate


def test_a_command_has_a_bit_and_a_phase_for_each_element_unless_it_is_stored():
    def bits(settings):
        return [record.details["bits"] for record in events(emulate("serom", settings), "command")]

    assert bits({}) == [24] * 7
    assert bits({"irs.phase_bits": None}) == [136] * 7
    assert bits({"control.stored_patterns": True}) == [16] * 6 + [24]


class TwoSteps(testbed.Scheme):
    name = "two_steps"
    fixed: bool = False

    def train(self, link):
        yield testbed.Periods([link.off, link.off])
        (total,) = yield testbed.Periods(np.ones(8), fixed=self.fixed)
        return testbed.Estimate(total, pattern=np.ones(8))


def test_a_pattern_that_may_depend_on_an_observation_is_neither_stored_nor_sent_ahead():
    def commands(scheme):
        result = emulate(scheme, SLOW, {"control.stored_patterns": True})
        return [(record.slot, record.details["bits"]) for record in events(result, "command")]

    assert commands(TwoSteps()) == [(0, 16), (11, 24)]
    assert commands(TwoSteps(fixed=True)) == [(0, 16), (11, 16)]


@pytest.mark.parametrize(("slots", "pilots", "finished"), [(10, 10, False), (36, 36, True)])
def test_the_block_ends_on_time_and_training_alone_earns_nothing(slots, pilots, finished):
    result = emulate("obo", {"frame.coherence_slots": slots})
    assert (result.rate, result.effective_rate, result.streams) == (None, 0, 0)
    assert result.budget["pilot"] == pilots
    assert (result.nmse_db is not None) == finished


@pytest.mark.parametrize("band", ["in", "out"])
@pytest.mark.parametrize("latency", [0, 3])
def test_total_loss_with_acknowledgements_ends_the_block_at_zero(band, latency):
    result = emulate("spac", {"control.loss_probability": 1, "control.band": band, "control.latency_slots": latency})
    assert (result.effective_rate, result.budget["control"]) == (0, 150)
    assert [record.slot for record in events(result, "command")] == list(range(0, 150, latency + 1))


@pytest.mark.parametrize("loss", [0.2, 0.6])
def test_the_mean_number_of_transmissions_follows_the_loss_probability(loss):
    results = [result for result, _ in blocks_of("obo", 100, LONG, {"control.loss_probability": loss})]
    commands = sum(len(events(result, "switch")) for result in results)
    mean = sum(len(events(result, "command")) for result in results) / commands
    assert commands == 1000
    assert abs(mean - 1 / (1 - loss)) < 4 * math.sqrt(loss / commands) / (1 - loss)

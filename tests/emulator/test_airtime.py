"""What a scheme is told of time is what the trace shows."""

import itertools

import numpy as np
import pytest

import testbed
from tests.support import blocks_of, emulate, episode, events, point_of

LONG = {"frame.coherence_slots": 2000}
COSTS = [
    {"control.band": band, "control.latency_slots": latency, "control.bits_per_slot": rate}
    | {"irs.settle_slots": settle, "frame.turnaround_slots": turnaround, "control.stored_patterns": latency == 7}
    for band, (latency, rate), settle, turnaround in itertools.product(
        ("in", "out"), ((0, None), (1, 8), (7, 2.5)), (0, 3), (0, 2)
    )
]


def pilot_slots(result):
    return [record.slot for record in events(result, "pilot")]


@pytest.mark.parametrize("tdd", [None, {"pattern": "DDSU", "symbols": 6, "special": [3, 1, 2]}])
def test_a_command_takes_its_forecast_and_its_pattern_is_settled_when_foreseen(tdd):
    for costs in COSTS:
        keys = costs | {"frame.turnaround_slots": 0, "frame.tdd": tdd, "frame.compute_slots": 17}
        airtime, result = point_of("perfect", LONG, keys).system.airtime, emulate("perfect", LONG, keys)
        assert sum(record.slots for record in events(result, "command")) == airtime.command_slots(), keys
        assert events(result, "switch")[0].end == airtime.settled_at(17, stored=False), keys


def test_the_pilots_of_a_list_fall_in_the_forecast_slots():
    windows = [{"frame.tdd": {}, "irs.settle_slots": settle} for settle in (0, 3, 60)]
    for costs in COSTS + windows:
        slots = pilot_slots(emulate("serom", LONG, costs))
        forecast = point_of("serom", LONG, costs).system.airtime.pilot_times("uplink", 5, 4, True, slots[3] + 1)
        assert forecast.ravel().tolist() == slots[4:], costs


@pytest.mark.parametrize("mode", ["ideal", "analog", "air"])
def test_feedback_takes_its_forecast(mode):
    keys = LONG | {"feedback.mode": mode, "feedback.samples_per_slot": 3}
    assert emulate("co_obo", keys).budget["feedback"] == 8 * point_of("co_obo", keys).system.airtime.feedback_slots(1)


def test_a_change_on_a_lossy_link_takes_its_forecast_on_average():
    keys = LONG | {"control.band": "in", "control.latency_slots": 3, "control.loss_probability": 0.4}
    gaps = np.ravel([np.diff(pilot_slots(result))[3::4] - 1 for result, _ in blocks_of("obo", 60, keys)])
    forecast = point_of("obo", keys).system.airtime.change_slots(4, stored=True)
    assert abs(gaps.mean() - forecast) < 4 * gaps.std() / len(gaps) ** 0.5 < 1


def test_the_link_tells_the_slot_and_the_block_of_the_episode():
    seen = []

    class Watching(testbed.Scheme):
        name = "watching"

        def train(self, link):
            before = link.slot
            (total,) = yield testbed.Periods(link.off)
            seen.append((link.block, before, link.slot))
            return testbed.Estimate(total, pattern=link.off)

    episode(Watching(), {"episode_blocks": 3, "irs.settle_slots": 2}, number=1)
    assert seen == [(0, 0, 6), (1, 150, 154), (2, 300, 304)]

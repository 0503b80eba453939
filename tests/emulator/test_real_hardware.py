"""Feedback through the air, and surfaces with no off state."""

import numpy as np
import pytest

import testbed
from testbed import Estimate, Periods, Pilots
from tests.support import NOISELESS, blocks_of, emulate, events, point_of, relative_error

AIR, NO_OFF = {"feedback.mode": "air"}, {"irs.can_switch_off": False}


def fed_back(*settings, block=0):
    """One downlink pilot as the BS gets it, after an uplink pilot on the UE's last antenna."""
    heard = []

    class Listening(testbed.Scheme):
        name = "listening"

        def train(self, link):
            answer = yield Pilots(np.ones(8), uplink=np.eye(4)[:, 3], downlink=np.eye(8)[:, 0])
            heard.append(answer.downlink.ravel())
            return Estimate(np.ones((8, 4)), pattern=np.ones(8))

    emulate(Listening(), {"bs.pilot_power_dbm": 300}, *settings, block=block)
    return heard[0]


def test_a_burst_is_a_reference_and_a_slot_for_each_sample():
    result = emulate("co_obo", AIR)
    assert result.budget["feedback"] == 40
    assert [record.details["samples"] for record in events(result, "feedback")] == [0, 1, 1, 1, 1] * 8


@pytest.mark.parametrize("mode", ["air", "analog"])
def test_a_burst_that_the_pattern_splits_carries_the_same_samples(mode):
    split = {"feedback.mode": mode, "frame.tdd": {"pattern": "DU", "symbols": 2}}
    assert fed_back(split) == pytest.approx(fed_back({"feedback.mode": mode}), rel=1e-9, abs=0)


@pytest.mark.slow
def test_the_error_is_that_of_the_true_channel_on_the_last_beam_at_the_ues_power():
    strong, ratios = {"ue.power_dbm": 70, "ue.pilot_power_dbm": -50}, []
    for block in range(150):
        channel, exact = point_of("obo").channel.realise(block), fed_back(block=block)
        snr = np.linalg.norm((channel.h_ub + channel.cascade.sum(axis=0))[:, 3]) ** 2 * 10 ** (159 / 10)
        # The sample's own noise, and as much again from the reference by which it is combined.
        ratios.append(relative_error(fed_back(AIR, strong, block=block), exact) ** 2 * snr / 2)
    assert np.mean(ratios) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("mode", ["air", "analog"])
def test_feedback_leaves_the_noise_of_later_pilots_as_it_is(mode):
    ideal, paid = (testbed.emulate({"feedback": {"mode": one}}, "co_obo").observations[1] for one in ("ideal", mode))
    assert np.array_equal(paid.uplink, ideal.uplink) and not np.array_equal(paid.downlink, ideal.downlink)


def test_blocking_the_ues_links_ruins_it_and_not_analog_feedback():
    blocked = {"script": [{"action": "block_link", "link": link, "slot": 2} for link in ("ub", "ui")]}
    exact, strong = fed_back(), {"ue.power_dbm": 70}
    assert relative_error(fed_back(AIR, strong), exact) < 0.02
    assert relative_error(fed_back(AIR, strong, blocked), exact) > 0.7
    assert relative_error(fed_back({"feedback.mode": "analog"}, blocked), exact) < 0.2


@pytest.mark.parametrize(
    ("scheme", "pilots"), [("obo", 72), ("co_obo", 40), ("spac", 48), ("serom", 28), ("mmse_dft", 36)]
)
def test_a_pattern_with_elements_off_is_sounded_twice(scheme, pilots):
    result = emulate(scheme, NO_OFF)
    assert result.budget["pilot"] == pilots
    assert {record.details["bits"] for record in events(result, "command")} == {16}


@pytest.mark.parametrize("bits", [1, 2, None])
@pytest.mark.parametrize("scheme", ["obo", "co_obo", "spac", "serom", "lskrf", "mmse_dft", "three_phase", "grouped"])
def test_without_noise_the_estimates_are_those_of_a_surface_with_an_off_state(scheme, bits):
    keys = NOISELESS | {"irs.phase_bits": bits, "frame.coherence_slots": 300, "channel.ib.nlos_paths": 20}
    usual, twice = emulate(scheme, keys).estimate, emulate(scheme, keys, NO_OFF).estimate
    assert relative_error(twice.cascade, usual.cascade) < 1e-8 and relative_error(twice.direct, usual.direct) < 1e-8


def test_the_surface_starts_at_phase_0():
    unheard = {"control.loss_probability": 1, "control.acknowledged": False}
    ((result, channel),) = blocks_of("all_zero", 1, NOISELESS, NO_OFF, unheard)
    assert relative_error(result.estimate.direct, channel.h_ub + channel.cascade.sum(axis=0)) < 1e-9
    assert events(result, "hold")[0].details == {"pattern": "zero"}


def test_a_data_pattern_with_an_element_off_is_an_error():
    class Dark(testbed.Scheme):
        name = "dark"

        def train(self, link):
            (total,) = yield Periods(link.off)
            return Estimate(total, pattern=link.off)

    with pytest.raises(testbed.RunError, match=r"element off, but irs\.can_switch_off is false"):
        emulate(Dark(), NO_OFF)
    testbed.check_contract(Dark())

"""What the air does, seen through a scheme that keeps its observations."""

import numpy as np
import pytest

import testbed
from testbed import Estimate, Pilots
from testbed.channel.realisation import LinkPowers
from tests.support import (
    EQUAL,
    NOISELESS,
    ONE_RAW_PERIOD,
    Informed,
    blocks_of,
    emulate,
    events,
    point_of,
    relative_error,
)

ON = np.ones(8)
CHANNEL = point_of("obo").channel.realise(0)
SNR = 10 ** ((30 + 89) / 10)
BLOCKED = {"script": [{"action": "block_link", "link": link} for link in ("ub", "ib", "ui")]}


def observe(request, *settings, block=0):
    kept = []

    class Probe(testbed.Scheme):
        name = "probe"

        def train(self, link):
            kept.append((yield request))
            return testbed.Estimate(np.ones((link.bs.size, link.ue.size)), pattern=link.off)

    emulate(Probe(), {"frame.coherence_slots": 9000}, *settings, block=block)
    return kept[0]


def coefficients(patterns, *settings, block=0):
    """What the surface really reflected with, under each pattern."""
    channel = point_of("obo").channel.realise(block)
    reflected = observe(testbed.Periods(patterns), NOISELESS, *settings, block=block) - channel.h_ub
    return np.linalg.lstsq(channel.cascade.reshape(8, -1).T, reflected.reshape(len(reflected), -1).T, rcond=None)[0].T


def total(channel, pattern=ON):
    return channel.h_ub + channel.h_ib @ np.diag(pattern) @ channel.h_ui


def determinant_rate(channel, precoder, snr=SNR):
    precoded = channel @ precoder
    return np.log2(np.linalg.det(np.eye(precoder.shape[1]) + snr * precoded.conj().T @ precoded).real)


def equal_precoder(estimated):
    return np.linalg.svd(estimated)[2][:4].conj().T / 2


def test_the_downlink_is_the_conjugate_transpose_of_the_uplink():
    pattern = 1j ** np.arange(8)
    seen = observe(testbed.Pilots(pattern, uplink=np.eye(4), downlink=1j * np.eye(8)), NOISELESS)
    assert relative_error(seen.uplink[0], total(CHANNEL, pattern)) < 1e-9
    assert relative_error(seen.downlink[0], 1j * total(CHANNEL, pattern).conj().T) < 1e-9


def test_the_measured_noise_power_is_the_configured_one_at_both_ends():
    powers = {"noise_dbm": -80, "ue.power_dbm": 10, "bs.pilot_power_dbm": 20}
    seen = observe(testbed.Pilots(np.tile(ON, (300, 1)), uplink=np.eye(4), downlink=np.eye(8)), BLOCKED, powers)
    for noise, variance in ((seen.uplink, 1e-9), (seen.downlink, 1e-10)):
        assert np.mean(abs(noise) ** 2) / variance == pytest.approx(1, abs=4 / np.sqrt(noise.size))
        assert abs(np.mean(noise**2)) / variance < 0.05


@pytest.mark.parametrize("samples_per_slot", [1, 3])
def test_analog_feedback_adds_noise_at_its_snr(samples_per_slot):
    analog = {"feedback.mode": "analog", "feedback.snr_db": 10, "feedback.samples_per_slot": samples_per_slot}
    seen = observe(testbed.Pilots(np.tile(ON, (500, 1)), downlink=np.eye(8)[0]), NOISELESS, analog)
    sent = total(CHANNEL)[0].conj()
    assert np.mean(abs(seen.downlink[..., 0] - sent) ** 2) / np.mean(abs(sent) ** 2) == pytest.approx(0.1, rel=0.1)
    assert emulate("co_obo", analog).budget["feedback"] == 8 * -(-4 // samples_per_slot)


def test_each_pilot_meets_the_channel_of_its_own_slot():
    moving = {"channel.speed_mps": 30, "irs.settle_slots": 5}
    channel = point_of("obo", moving).channel.realise(0)
    seen = observe(testbed.Pilots(ON, uplink=np.tile(np.eye(4)[:, :1], 20)), NOISELESS, moving).uplink[0]
    expected = [total(channel.sample(slot * 35.7e-6, LinkPowers()))[:, 0] for slot in range(5, 25)]
    assert relative_error(seen.T, np.array(expected)) < 1e-9
    assert relative_error(seen[:, -1], seen[:, 0]) > 0.1


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_each_data_slot_is_scored_against_its_own_channel(direction):
    settings = {"channel.speed_mps": 30, "frame.data": direction, "ue.power_dbm": 20, "frame.coherence_slots": 1500}
    script = [{"slot": 60, "action": "block_link", "link": "ub", "loss_db": 10, "slots": 30}]
    ((result, channel),) = blocks_of("all_zero", 1, EQUAL, settings, {"script": script, "receiver": "ideal"})

    def facing(matrix):
        return matrix if direction == "uplink" else matrix.conj().T

    precoder, rates = equal_precoder(facing(result.estimate.direct)), []
    for slot in range(4, 1500):
        now = channel.sample(slot * 35.7e-6, LinkPowers(ub=0.1 if 60 <= slot < 90 else 1))
        rates.append(determinant_rate(facing(total(now)), precoder, SNR if direction == "downlink" else SNR / 10))
    assert result.rate == pytest.approx(np.mean(rates), rel=1e-10)
    assert result.effective_rate == pytest.approx(np.sum(rates) / 1500, rel=1e-10)
    assert events(result, "data")[0].node == ("bs" if direction == "downlink" else "ue")


def test_an_unacknowledged_lost_command_leaves_the_old_pattern_and_the_bs_does_not_know():
    dropped = {"control.acknowledged": False, "script": [{"slot": 12, "action": "drop_command"}]}
    ((result, channel),) = blocks_of("obo", 1, NOISELESS, dropped)
    assert relative_error(result.estimate.cascade, channel.cascade[[0, 1, 1, 3, 4, 5, 6, 7]]) < 1e-9
    assert result.budget == emulate("obo").budget


def test_a_lost_data_command_leaves_the_surface_off():
    result = emulate(Informed(), {"control.acknowledged": False, "control.loss_probability": 1})
    assert 0 < result.rate < emulate("no_irs", NOISELESS).rate


def test_phase_errors_have_their_deviation_and_leave_off_elements_off():
    patterns = np.tile([[1, 1, 1, 1, 1, 1, 1, 0], [-1, -1, -1, -1, -1, -1, -1, 0]], (100, 1))
    actual = coefficients(patterns, {"irs.phase_error_deg": 10})
    np.testing.assert_allclose(abs(actual), abs(patterns), atol=1e-6)
    assert np.degrees(np.angle(actual[:, :7] / patterns[:, :7]).std()) == pytest.approx(10, rel=0.08)


def test_amplitude_depends_on_the_phase():
    phases = np.pi / 2 * np.arange(8)
    expected = (0.8 * ((np.sin(phases - 0.43 * np.pi) + 1) / 2) ** 1.6 + 0.2) * np.exp(1j * phases)
    np.testing.assert_allclose(coefficients(np.exp(1j * phases), {"irs.amplitude": {}})[0], expected, atol=1e-6)


def test_stuck_elements_ignore_every_command():
    stuck = {"irs.stuck_elements": [2], "irs.stuck_phase_deg": 90}
    script = [{"slot": 4, "action": "stick_elements", "elements": [5], "phase_deg": None, "slots": 4}]
    expected = np.array([0 * ON, ON, ON], dtype=complex)
    expected[:, 2], expected[1, 5] = 1j, 0
    np.testing.assert_allclose(coefficients([0 * ON, ON, ON], stuck, {"script": script}), expected, atol=1e-6)


def test_elements_stick_with_their_probability():
    stuck = [abs(coefficients(0 * ON, {"irs.stuck_probability": 0.25}, block=block)) > 0.5 for block in range(40)]
    assert np.mean(stuck) == pytest.approx(0.25, abs=4 * np.sqrt(0.25 * 0.75 / 320))


def test_a_noise_burst_hits_exactly_its_slots():
    burst = [{"slot": 3, "action": "noise_burst", "slots": 2, "rise_db": 20}]
    request = testbed.Pilots([ON, ON], uplink=np.eye(4))
    quiet, loud = (observe(request, {"script": BLOCKED["script"] + extra}).uplink for extra in ([], burst))
    np.testing.assert_allclose((loud / quiet)[:, 0].ravel(), [1, 1, 1, 10, 10, 1, 1, 1])


def test_a_noise_burst_lowers_the_rate_of_the_data_slots_in_it():
    result = emulate("all_zero", EQUAL, {"script": [{"slot": 50, "action": "noise_burst", "slots": 46, "rise_db": 20}]})
    precoder = equal_precoder(result.estimate.direct.conj().T)
    quiet, loud = (determinant_rate(total(CHANNEL).conj().T, precoder, snr) for snr in (SNR, SNR / 100))
    assert result.effective_rate == pytest.approx((100 * quiet + 46 * loud) / 150)


def test_a_blockage_lasts_across_blocks_until_it_is_restored():
    script = [
        {"block": 1, "slot": 60, "action": "block_link", "link": "ub"},
        {"block": 3, "slot": 0, "action": "restore_link", "link": "ub"},
    ]
    clear, blocked = ([r.effective_rate for r, _ in blocks_of(ONE_RAW_PERIOD, 4, {"script": s})] for s in ([], script))
    assert blocked == pytest.approx([clear[0], clear[1] * 56 / 146, 0, clear[3]])


def test_there_is_no_nmse_of_a_zero_cascade():
    result = emulate("obo", BLOCKED)
    assert (result.nmse_db, result.rate) == (None, 0)


@pytest.mark.parametrize(("slot", "spoilt"), [(35, True), (36, False)])
def test_the_nmse_is_against_the_last_slot_of_training(slot, spoilt):
    script = [{"slot": slot, "action": "block_link", "link": "ib", "loss_db": 30}]
    assert (emulate("obo", NOISELESS, {"script": script}).nmse_db > -100) == spoilt


def test_an_event_of_every_block_ends_an_older_blockage_for_good():
    script = [
        {"block": 0, "slot": 100, "action": "block_link", "link": "ub"},
        {"slot": 50, "action": "restore_link", "link": "ub"},
    ]
    faults = [[record[::3] for record in events(r, "fault")] for r, _ in blocks_of("no_irs", 3, {"script": script})]
    assert faults == [[(100, 50)], [(0, 50)], []]


def test_a_noise_burst_raises_the_noise_of_analog_feedback_in_its_own_slots():
    heard = []

    class Listening(testbed.Scheme):
        name = "listening"

        def train(self, link):
            answer = yield Pilots(link.off, downlink=np.eye(link.bs.size)[:, 0])
            heard.append(answer.downlink.ravel())
            return Estimate(np.zeros((link.bs.size, link.ue.size)), pattern=link.off)

    burst = {"script": [{"action": "noise_burst", "rise_db": 20, "slot": 2, "slots": 2}]}
    for keys in ({}, {"feedback.mode": "analog"}, {"feedback.mode": "analog"} | burst):
        emulate(Listening(), keys)
    exact, quiet, loud = heard
    assert (loud - exact) / (quiet - exact) == pytest.approx([1, 10, 10, 1])

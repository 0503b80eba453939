"""The UE's oscillator against theory, and the phase references that follow it."""

import itertools

import numpy as np
import pytest

import testbed
from testbed import Estimate, Pilots
from testbed.phy.phase_tracking import PhaseTracker
from tests.support import LARGE, NOISELESS, blocks_of, emulate, episode, events, gaussian, point_of, relative_error

SLOT_S = 35.7e-6
OFFSET, JUMPS = {"ue.oscillator.offset_hz": 350}, {"ue.oscillator.keeps_phase": False}
CELL = {"frame.tdd": {}, "frame.coherence_slots": 1400}


def phases(*settings, pilots=50, downlink=False, number=0, pause=0, **entry):
    """The phase by which each of a run of equal pilots differs from the true channel: uplink, and then downlink."""
    seen = []

    class Repeating(testbed.Scheme):
        name = "repeating"
        side_information = ("true_channel",)

        def train(self, link):
            direct, cascade = link.known("true_channel")
            total, ones = direct + 1j * cascade.sum(axis=0), np.full((pilots, 8), 1j)
            heard = yield Pilots(ones, np.eye(4, 1), np.eye(8, 1) if downlink else None)
            seen.append(np.angle(heard.uplink[..., 0] @ total[:, 0].conj()))
            if downlink:
                seen.append(np.angle(heard.downlink[..., 0] @ total[0]))
            return Estimate(total, pattern=ones[0])

    keys = {"frame.coherence_slots": 3 * pilots + pause, "frame.compute_slots": 0}
    results = episode({"name": Repeating(), **entry}, NOISELESS, keys, *settings, number=number)
    return (*seen, results[0]) if downlink else (seen[0], results[0])


def test_350_hz_is_4_5_degrees_a_slot_with_a_sign_for_each_episode():
    steps = np.degrees([np.diff(np.unwrap(phases(OFFSET, number=number)[0])) for number in range(12)])
    assert abs(steps) == pytest.approx(4.498, abs=1e-3)
    assert np.ptp(steps, axis=1).max() < 1e-6 and set(np.sign(steps[:, 0])) == {-1, 1}


def test_downlink_pilots_turn_the_same_way_since_the_downlink_is_the_conjugate():
    uplink, downlink, _ = phases(OFFSET, downlink=True, pilots=10)
    assert np.ravel([uplink, downlink], "F") == pytest.approx(np.arange(20) * uplink[1] / 2, abs=1e-9)


def test_the_walks_variance_is_2_pi_linewidth_t():
    theta = np.unwrap(phases({"ue.oscillator.linewidth_hz": 100}, pilots=9000)[0])
    for lag in 1, 10:
        steps = theta[lag::lag] - theta[:-lag:lag]
        assert steps.var() == pytest.approx(2 * np.pi * 100 * lag * SLOT_S, rel=4 * (2 / len(steps)) ** 0.5)


def test_every_scheme_meets_the_same_phase_whenever_it_sends():
    keys = OFFSET | JUMPS | {"ue.oscillator.linewidth_hz": 30, "frame.tdd": {}, "frame.coherence_slots": 14_000}
    at_slot = []
    for settle in 0, 9000:
        theta, result = phases(keys, {"irs.settle_slots": settle}, pilots=2200 if settle == 0 else 40)
        at_slot.append(dict(zip((record.slot for record in events(result, "pilot")), theta, strict=True)))
    assert list(at_slot[1].values()) == pytest.approx([at_slot[0][slot] for slot in at_slot[1]], abs=1e-9)


def test_a_phase_that_is_not_kept_is_new_and_uniform_in_each_window_and_at_each_turn():
    by_window = phases(JUMPS, {"frame.tdd": {}, "frame.coherence_slots": 7100}, pilots=1600)[0].reshape(100, 16)
    assert np.ptp(by_window, axis=1).max() < 1e-9 and abs(np.exp(1j * by_window[:, 0]).mean()) < 0.3
    assert np.ptp(phases(JUMPS)[0]) < 1e-9
    uplink, downlink, _ = phases(JUMPS, downlink=True, pilots=100)
    assert abs(np.exp(1j * uplink).mean()) < 0.3 and abs(np.exp(1j * (uplink + downlink)).mean()) < 0.3


def test_an_in_band_command_is_a_change_of_direction():
    keys = NOISELESS | JUMPS | {"control.latency_slots": 1}
    assert emulate("obo", keys).nmse_db < -200 < 0 < emulate("obo", keys, {"control.band": "in"}).nmse_db


def test_feedback_through_the_air_drifts_and_analog_feedback_does_not():
    keys = OFFSET | {"ue.power_dbm": 300, "feedback.snr_db": 300, "frame.coherence_slots": 200}
    ideal, analog, air = (
        phases(keys, {"feedback.mode": mode}, downlink=True, pilots=1)[1] for mode in ("ideal", "analog", "air")
    )
    assert analog == pytest.approx(ideal) and np.radians(4) < abs(air - ideal) < np.radians(19)


def test_the_nmse_is_taken_after_the_best_common_phase():
    result = emulate("lskrf", NOISELESS, JUMPS)
    assert (
        result.nmse_db < -200
        and relative_error(result.estimate.cascade, point_of("obo").channel.realise(0).cascade) > 0.1
    )


@pytest.mark.parametrize("scheme", ["greedy", "beam_sweep", "csm"])
@pytest.mark.parametrize("more", [CELL, {"ofdm": {"subbands": 2, "pilot_ports": 1}}], ids=["cell", "band"])
def test_a_search_on_received_power_is_unharmed_by_any_oscillator(scheme, more):
    poor = {"ue.oscillator": {"offset_hz": 3000, "linewidth_hz": 2000, "keeps_phase": False}}
    for block in range(3):
        perfect, harmed = (emulate(scheme, NOISELESS, more, keys, block=block) for keys in ({}, poor))
        assert harmed.effective_rate == pytest.approx(perfect.effective_rate, rel=1e-6)


@pytest.mark.parametrize("keys", [OFFSET, {"ue.oscillator.linewidth_hz": 3000}, JUMPS | {"frame.tdd": {}}], ids=str)
def test_a_final_sounding_of_many_periods_aligns_them_before_it_adds_them(keys, monkeypatch):
    setup = LARGE | {"precoder": "waterfilling", "pilot_power_dbm": 23} | keys

    def rate(*settings):
        return np.mean([result.rate for result, _ in blocks_of("static", 4, setup, *settings)])

    perfect, aligned = rate({"ue.oscillator": {}}), rate()
    monkeypatch.setattr("testbed.schemes.helpers.final_sounding._phase_has_moved", lambda *_: False)
    assert perfect - aligned < (perfect - rate()) / 3


def references(result):
    return [record.slot for record in events(result, "pilot") if record.details.get("purpose") == "phase reference"]


@pytest.mark.parametrize("every", [4, 16, 100])
@pytest.mark.parametrize(
    "more", [{}, CELL | JUMPS, CELL | JUMPS | {"ofdm": {"subbands": 2}}], ids=["free", "cell", "band"]
)
def test_lskrf_regains_its_rate_with_phase_references(every, more):
    keys = {"irs.array": [4, 8], "pilot_power_dbm": 60, "frame.coherence_slots": 1400} | more

    def rate(scheme, *settings):
        return np.mean([result.rate for result, _ in blocks_of(scheme, 5, keys, *settings)])

    perfect = rate("lskrf", {"ue.oscillator": {}})
    assert rate("lskrf", OFFSET) < 0.93 * perfect
    assert rate({"name": "lskrf", "phase_reference_slots": every}, OFFSET) > 0.99 * perfect


@pytest.mark.parametrize("costs", [{}, {"irs.settle_slots": 2}, {"control.latency_slots": 3, "irs.settle_slots": 1}])
@pytest.mark.parametrize(
    "frame",
    [{"frame.coherence_slots": 1400}, CELL, CELL | {"frame.sounding": {"period_slots": 70, "slots": 10}}],
    ids=["free", "cell", "srs"],
)
def test_a_reference_opens_each_window_and_comes_at_least_every_n_slots(frame, costs):
    result = emulate({"name": "obo", "phase_reference_slots": 12}, OFFSET, frame, costs)
    sent, pilots = references(result), [record.slot for record in events(result, "pilot")]
    assert result.budget["pilot"] == 36 + len(sent) and sent[:2] == pilots[:2] == [sent[0], sent[0] + 1]
    assert all(slot - max(one for one in sent if one <= slot) < 12 for slot in pilots)
    switches = events(result, "switch")
    assert all([one for one in switches if one.end <= slot][-1].details["pattern"] == "ref" for slot in sent)
    if "frame.tdd" in frame:
        assert all(next(slots) in sent for _, slots in itertools.groupby(pilots, lambda slot: slot // 70))
    else:
        assert np.diff(sent).max() <= 12 and np.diff(sent)[1:].min() >= 8


def test_the_scheme_notices_nothing_and_meets_the_same_noise():
    plain, referring = (emulate({"name": "obo", "phase_reference_slots": every}) for every in (None, 5))
    assert relative_error(referring.estimate.cascade, plain.estimate.cascade) < 1e-9
    assert referring.effective_rate < plain.effective_rate


def test_references_follow_a_walk_better_when_they_are_closer_and_turn_downlink_samples_too():
    def error(every):
        theta, _ = phases({"ue.oscillator.linewidth_hz": 50}, pilots=2000, phase_reference_slots=every)
        return np.var(np.unwrap(theta))

    # A Brownian bridge over n slots has the variance q (n + 1) / 6, averaged over the n - 1 slots inside it.
    assert [error(4), error(16)] == pytest.approx(2 * np.pi * 50 * SLOT_S * np.array([5, 17]) / 6, rel=0.2)
    uplink, downlink, _ = phases(OFFSET, {"frame.coherence_slots": 300}, downlink=True, phase_reference_slots=10)
    assert np.ptp([uplink, downlink]) < 1e-6


@pytest.mark.parametrize("block_slots", [150, 25])
def test_a_channel_that_changes_between_blocks_is_not_taken_for_drift(block_slots):
    rng = np.random.default_rng(0)
    links = {
        "ub": 1e-6 * gaussian(rng, 8, 8, 4),
        "ib": 1e-4 * gaussian(rng, 8, 8, 8),
        "ui": 1e-2 * gaussian(rng, 8, 8, 4),
    }
    for link in links.values():
        link[2:] = link[2]
    keys = {"channel": {"model": "file", "matrices": links}, "episode_blocks": 8, "frame.coherence_slots": block_slots}
    results = episode({"name": "lskrf", "phase_reference_slots": 8}, keys, OFFSET, {"pilot_power_dbm": 90})
    assert [result.nmse_db for result in results if result.estimate][-1] < -45


def test_the_sounding_between_trainings_has_references_where_data_goes_uplink():
    keys = (
        CELL | JUMPS | NOISELESS | {"frame.sounding": {"slots": 3, "period_slots": 70}, "frame.coherence_slots": 2800}
    )
    scheme = {"name": "lskrf", "phase_reference_slots": 8, "retrain_blocks": 2}
    for data in "uplink", "downlink":
        trained, refreshed = episode(scheme, keys, {"episode_blocks": 2, "max_streams": 1, "frame.data": data})
        assert refreshed.rate == pytest.approx(trained.rate) and bool(references(refreshed)) == (data == "uplink")


@pytest.mark.parametrize("costs", [{"control.latency_slots": 10}, {"control.latency_slots": 4, "irs.settle_slots": 3}])
@pytest.mark.parametrize("every", [4, 16, 1000])
def test_no_reference_is_wasted_at_the_end_of_a_window(costs, every):
    result = emulate(
        {"name": "lskrf", "phase_reference_slots": every}, CELL, OFFSET, costs, {"frame.coherence_slots": 2800}
    )
    sent, pilots = references(result), {record.slot for record in events(result, "pilot")}
    assert result.estimate and all(
        any(slot < other < slot // 70 * 70 + 70 for other in pilots - set(sent)) for slot in sent
    )
    if every >= 16:
        assert len(sent) == 1 + len({slot // 70 for slot in pilots})


def test_noisy_references_are_smoothed():
    rng, slots = np.random.default_rng(0), np.append(0, np.arange(1, 800, 8))
    channel, tracker = gaussian(rng, 8), PhaseTracker(0.08, 0, noise=0.3)
    heard = np.exp(0.08j * slots)[:, None] * channel + 0.3**0.5 * gaussian(rng, len(slots), 8)
    for slot, samples in zip(slots.tolist(), heard, strict=True):
        tracker.hear(slot, samples, phase_kept=True)
    raw = np.unwrap(np.angle(heard @ channel.conj()))
    assert np.var(tracker.phases(slots) - 0.08 * slots) < np.var(raw - 0.08 * slots) / 3


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (CELL | {"control.band": "in", "control.latency_slots": 1}, "set control.band to out"),
        (JUMPS | {"control.band": "in", "control.latency_slots": 1}, "set control.band to out"),
        (CELL | {"frame.sounding": {"slots": 1}}, "take 2 slots, but a window has 1"),
        (CELL | {"irs.settle_slots": 15}, "take 17 slots, but a window has 16"),
        (CELL | {"control.latency_slots": 28}, "take 29 slots, but a window has 16"),
    ],
)
def test_references_that_no_pilot_could_follow_are_refused(keys, words):
    with pytest.raises(testbed.InputError, match=f"schemes.0.phase_reference_slots: .*{words}"):
        point_of({"name": "obo", "phase_reference_slots": 8}, keys)
    assert point_of("obo", keys)


def test_a_phase_that_has_drifted_far_spoils_an_estimate_that_combines_both_directions():
    """Co-OBO takes the direct link, as the uplink showed it, off its downlink samples. That is wrong by 2 theta."""
    quarter_turn_a_block = {"ue.oscillator.offset_hz": 0.25 / (10**5 * SLOT_S), "frame.coherence_slots": 10**5}
    first, second, third = (
        result.nmse_db for result in episode("co_obo", NOISELESS, quarter_turn_a_block, {"episode_blocks": 3})
    )
    assert max(first, third) < -20 and second > 10

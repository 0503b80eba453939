"""path_fit and path_track where they learn the cascade: what they earn, and what they decide."""

import numpy as np
import pytest

from testbed.schemes.path_fit.cascade.blockage import BlockageDetector
from testbed.schemes.path_fit.cascade.search import CascadeSearch
from testbed.schemes.path_fit.scheme import PathTrack
from tests.support import emulate, episode, events, point_of

BASE = {"precoder": "waterfilling", "seed": 2000, "ue.array": [1, 1], "irs.array": [8, 8], "irs.phase_bits": 2}
LONG = {"frame.coherence_slots": 1200}
CDL = {"channel": {"model": "cdl", "ib": {"profile": "D"}, "ui": {"profile": "C"}}}
WEAK = {"bs.array": [4, 4], "ue.array": [1, 2], "ue.power_dbm": 15, "frame.coherence_slots": 600}
DRIFTING = {"ue.oscillator": {"offset_hz": 350, "linewidth_hz": 10, "keeps_phase": False}}


def mean_rate(scheme, count, *settings):
    point = point_of(scheme, BASE, *settings)
    return np.mean([point.emulate(point.settings.schemes[0], block).effective_rate for block in range(count)])


def remembered_search(*settings):
    memories = []

    class Watched(PathTrack):
        def train(self, link):
            memories.append(link.memory)
            return super().train(link)

    emulate(Watched(), *settings)
    return memories[0]["search"]


def episode_rates(scheme, *settings):
    return np.array([result.effective_rate for result in episode(scheme, BASE, *settings)])


@pytest.mark.parametrize(
    ("settings", "least"),
    [
        ({}, 0.9),
        (CDL, 0.9),
        ({"bs.array": [1, 1]}, 0.85),
        (CDL | {"ofdm": {"subbands": 6}}, 0.92),
        ({"ue.count": 2, "design": "gradient"}, 0.8),
        ({"channel": {"model": "rayleigh"}, "tx_snr_db": -10}, 0.85),
    ],
    ids=["paths", "clusters", "one antenna", "band", "two UEs", "Rayleigh"],
)
def test_it_comes_close_to_perfect_knowledge(settings, least):
    assert least < mean_rate("path_fit", 3, LONG, settings) / mean_rate("perfect", 3, LONG, settings) < 1


@pytest.mark.parametrize("keys", [{}, {"frame.tdd": {"pattern": "DDSUU"}}, {"bs.array": [1, 1]}], ids=str)
@pytest.mark.slow
def test_it_follows_a_poor_oscillator_with_no_phase_references(keys):
    keys = LONG | keys | {"receiver.mode": "pilots"}
    assert mean_rate("path_fit", 3, keys, DRIFTING) > 0.93 * mean_rate("path_fit", 3, keys)


def test_it_leaves_the_surface_alone_when_the_streams_are_full():
    strong = LONG | {"bs.power_dbm": 50}
    assert emulate("path_fit", BASE, strong, {"modulation": {}}).budget["pilot"] == 1
    assert emulate("path_fit", BASE, strong).budget["pilot"] > 10


def test_it_sounds_a_pattern_for_as_long_as_the_next_command_travels():
    slow = LONG | {"control": {"latency_slots": 6, "stored_patterns": True, "bits_per_slot": 16}}
    result = emulate("path_fit", BASE, slow)
    assert result.budget["pilot"] > 3 * len(events(result, "switch"))


@pytest.mark.parametrize(("bs", "ue_dbm", "beams"), [([1, 1], 50, 1), ([1, 2], 50, 2), ([1, 1], 5, 4)])
def test_it_probes_a_beam_for_each_stream_unless_noise_hides_which(bs, ue_dbm, beams):
    keys = {"ue.array": [2, 2], "bs.array": bs, "ue.power_dbm": ue_dbm, "feedback.mode": "air"}
    assert remembered_search(BASE, LONG, keys)._estimator.prober.beam_count == beams


def test_plane_waves_fit_when_the_first_periods_are_noisier_than_the_repeated_probes():
    slow = {"control": {"latency_slots": 16, "stored_patterns": True, "bits_per_slot": 64}, "ue.power_dbm": 40}
    keys = {"bs.array": [4, 4], "ue.array": [1, 2], "frame.coherence_slots": 3000}
    assert sum(remembered_search(BASE, slow, keys, {"seed": seed})._estimator.wave_probes > 0 for seed in range(8)) >= 2


@pytest.mark.parametrize(("feedback", "learns_cascade"), [("air", True), ("ideal", False)])
def test_four_streams_take_the_cascade_when_feedback_is_dear(feedback, learns_cascade):
    rich = LONG | {"ue.array": [2, 2], "feedback.mode": feedback, "channel": {"model": "rayleigh"}, "tx_snr_db": 10}
    assert isinstance(remembered_search(BASE, rich), CascadeSearch) == learns_cascade


def test_path_track_keeps_its_pattern_while_nothing_moves():
    results = episode("path_track", BASE, {"frame.coherence_slots": 300, "episode_blocks": 6})
    assert len({result.estimate.pattern.tobytes() for result in results[1:]}) == 1
    assert max(result.budget["pilot"] for result in results[2:]) < results[0].budget["pilot"] / 5


@pytest.mark.parametrize(("link", "start"), [("ui", 4), ("ib", 4), ("ui", 0)])
@pytest.mark.slow
def test_path_track_is_back_soon_after_a_blockage(link, start):
    script = [
        {"action": "block_link", "link": link, "block": start},
        {"action": "restore_link", "link": link, "block": 8},
    ]
    keys = {"frame.coherence_slots": 300, "episode_blocks": 18, "blocks": 18, "script": script}
    assert episode_rates("path_track", keys)[12:].sum() > 0.85 * episode_rates("perfect", keys)[12:].sum()


@pytest.mark.slow
def test_path_track_follows_a_ue_that_walks_past_the_surface():
    place = {"model": "geometry", "speed_mps": 5, "heading_deg": 0, "ub": {"loss_db": 50}}
    place["position_m"] = {"bs": [0, 0, 10], "irs": [60, 20, 3], "ue": [57, 17, 1.5]}
    walk = {"channel": place, "frame.coherence_slots": 600, "episode_blocks": 30, "blocks": 30}
    schemes = {"name": "perfect", "retrain_blocks": 30}, "path_track", "perfect"
    held, tracked, perfect = (episode_rates(scheme, walk)[-10:].sum() for scheme in schemes)
    assert held < 0.8 * perfect < 0.85 * perfect < tracked


@pytest.mark.slow
def test_with_no_direct_link_it_still_finds_which_way_the_oscillator_turns():
    one_wave = {"ib": {"nlos_paths": 0}, "ui": {"nlos_paths": 0}, "direct_loss_db": 60}
    keys = {"irs.array": [16, 16], "channel": one_wave, "frame.coherence_slots": 600, "control.latency_slots": 8}
    keys |= {"receiver.mode": "pilots"}
    assert mean_rate("path_fit", 10, keys, DRIFTING) > 0.9 * mean_rate("path_fit", 10, keys)


def test_phase_references_take_the_drift_off_its_hands():
    referring = {"name": "path_fit", "phase_reference_slots": 16}
    keys = LONG | {"receiver.mode": "pilots"}
    assert mean_rate(referring, 3, keys, DRIFTING) > 0.93 * mean_rate("path_fit", 3, keys)


def test_it_sounds_a_still_channel_less_and_less():
    pilots = [result.budget["pilot"] for result in episode("path_track", BASE, WEAK, {"episode_blocks": 10})]
    assert pilots[-1] == 2 < pilots[1]


@pytest.mark.slow
def test_it_does_not_trust_nulls_between_moving_ues(monkeypatch):
    keys = {"ue.count": 2, "design": "gradient", "channel.speed_mps": 5, "episode_blocks": 6, "bs.power_dbm": 40}
    robust = episode_rates("path_track", LONG, keys).sum()
    monkeypatch.setattr("testbed.phy.multiuser.leakage.faded_shares", lambda doppler_hz, seconds: 0 * seconds)
    assert robust > 1.05 * episode_rates("path_track", LONG, keys).sum()


def test_with_no_time_for_a_new_pattern_it_keeps_the_best_stored_probe():
    slow = {"irs.array": [16, 16], "ue.array": [2, 2], "control": {"bits_per_slot": 2, "stored_patterns": True}}
    slow |= {"frame.coherence_slots": 280, "channel.direct_loss_db": 30}
    assert mean_rate("path_fit", 8, slow) > 1.1 * mean_rate("all_zero", 8, slow)


def test_a_surface_that_shows_only_under_a_designed_pattern_is_not_taken_for_blocked():
    assert not remembered_search(BASE, WEAK)._blockage.is_blocked
    assert remembered_search(BASE, WEAK, {"script": [{"action": "block_link", "link": "ui"}]})._blockage.is_blocked


def test_a_surface_that_is_taken_for_blocked_is_still_probed(monkeypatch):
    keys = {"frame.coherence_slots": 600, "episode_blocks": 6, "tx_snr_db": 0}
    keys |= {"channel": {"model": "rayleigh", "speed_mps": 1.4}, "irs.array": [4, 8]}
    monkeypatch.setattr(BlockageDetector, "test_first_burst", lambda blockage, _: setattr(blockage, "is_blocked", True))
    monkeypatch.setattr(CascadeSearch, "_test_for_return", lambda *_: iter(()))
    assert max(result.budget["pilot"] for result in episode("path_track", BASE, keys)[1:]) > 8


@pytest.mark.parametrize("name", ["path_fit", "path_track"])
def test_a_training_that_must_serve_more_blocks_is_longer(name):
    keys = {"frame.coherence_slots": 120, "episode_blocks": 6, "channel": {"model": "rayleigh"}, "tx_snr_db": -10}
    often, once = (episode({"name": name, "retrain_blocks": blocks}, BASE, keys)[0] for blocks in (1, 6))
    assert once.budget["pilot"] > 1.3 * often.budget["pilot"]


@pytest.mark.parametrize(("offset_hz", "learns_cascade"), [(0, False), (35, False), (350, True)])
def test_eight_antennas_take_the_cascade_when_the_oscillator_is_poor(offset_hz, learns_cascade):
    keys = {"ue.array": [2, 4], "ue.oscillator": {"offset_hz": offset_hz}, "frame.coherence_slots": 600}
    assert isinstance(remembered_search(BASE, keys), CascadeSearch) == learns_cascade


@pytest.mark.slow
def test_eight_antennas_need_no_phase_references_either():
    keys = CDL | {"ue.array": [2, 4], "bs.array": [4, 8], "frame.coherence_slots": 2400, "receiver.mode": "pilots"}
    referring = {"name": "path_fit", "phase_reference_slots": 16}
    assert mean_rate("path_fit", 4, keys, DRIFTING) > 0.9 * mean_rate(referring, 4, keys, DRIFTING)

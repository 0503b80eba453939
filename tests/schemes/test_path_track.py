"""path_track through episodes: what it earns, and when it spends pilots."""

import numpy as np
import pytest

from testbed.schemes.path_fit.hops import tracking
from tests.support import LARGE, emulate, episode, point_of

BASE = {"precoder": "waterfilling", "seed": 2000}
WALKING = LARGE | {"frame.coherence_slots": 100, "channel.speed_mps": 1.4, "episode_blocks": 50, "blocks": 50}


def rates(scheme, *settings):
    return np.array([result.effective_rate for result in episode(scheme, BASE, *settings)])


def pilots(*settings):
    return [result.budget["pilot"] for result in episode("path_track", BASE, *settings)]


def test_with_no_episodes_it_is_path_fit():
    assert emulate("path_track", BASE, LARGE).effective_rate == emulate("path_fit", BASE, LARGE).effective_rate


def test_short_blocks_take_few_pilots_and_come_close_to_perfect_knowledge():
    assert np.median(pilots(WALKING)) == 1
    assert 0.86 < rates("path_track", WALKING).sum() / rates("perfect", WALKING).sum() < 1


def test_it_keeps_its_pattern_while_nothing_moves():
    results = episode("path_track", BASE, WALKING, {"channel.speed_mps": 0})
    assert len({result.estimate.pattern.tobytes() for result in results if result.estimate}) == 1


@pytest.mark.parametrize(
    ("link", "start", "loss_db"), [("ui", 6, None), ("ib", 6, 20), ("ui", 0, None), ("ui", 0, 15), ("ub", 0, None)]
)
@pytest.mark.slow
def test_it_is_back_within_five_blocks_after_a_blockage(link, start, loss_db):
    script = [
        {"action": "block_link", "link": link, "block": start, "loss_db": loss_db},
        {"action": "restore_link", "link": link, "block": 16},
    ]
    settings = WALKING | {"script": script, "episode_blocks": 30, "blocks": 30}
    assert rates("path_track", settings)[21:].sum() > 0.85 * rates("perfect", settings)[21:].sum()


BESIDE_A_STRONG_DIRECT_LINK = {
    "noise_dbm": -110,
    "bs.array": "2x2",
    "ue.array": "1x1",
    "irs": {"array": "10x10", "phase_bits": 2},
    "frame.coherence_slots": 400,
    "channel": {"model": "geometry", "position_m": {"bs": [0, 0, 8], "irs": [40, 6, 4], "ue": [44, -4, 1.5]}},
    "channel.carrier_ghz": 26,
    "episode_blocks": 8,
    "blocks": 8,
}


@pytest.mark.parametrize(
    ("block", "keys"),
    [
        (1, {}),
        pytest.param(3, {}, marks=pytest.mark.slow),
        pytest.param(2, {"channel.speed_mps": 0.2}, marks=pytest.mark.slow),
        pytest.param(2, {"ue.array": "2x4"}, marks=pytest.mark.slow),
    ],
)
def test_it_finds_the_surface_within_three_blocks_once_the_direct_link_is_blocked(block, keys):
    script = [{"action": "block_link", "link": "ub", "block": block, "loss_db": 60}]
    settings = BESIDE_A_STRONG_DIRECT_LINK, {"script": script}, keys
    for seed in range(3):
        tracked, afresh = (
            rates(scheme, *settings, {"seed": seed})[block + 3 :].sum() for scheme in ("path_track", "path_fit")
        )
        assert tracked > afresh


def test_a_poor_fit_of_a_still_channel_is_not_taken_for_a_lost_direct_link():
    serial = {"control.bits_per_slot": "115200 baud", "irs.settle_slots": 3, "episode_blocks": 3, "seed": 0}
    first, *later = (one.budget["pilot"] for one in episode("path_track", LARGE, serial, number=6))
    assert max(later) <= 16 < first


@pytest.mark.parametrize("feedback", ["ideal", "air"])
@pytest.mark.slow
def test_it_follows_a_ue_that_walks_past_the_surface(feedback):
    place = {"model": "geometry", "speed_mps": 5, "heading_deg": 0, "ub": {"loss_db": 50}}
    place["position_m"] = {"bs": [0, 0, 10], "irs": [60, 20, 3], "ue": [57, 17, 1.5]}
    walk = {"channel": place, "irs.array": [8, 8], "frame.coherence_slots": 600, "feedback.mode": feedback}
    walk |= {"episode_blocks": 30, "blocks": 30}
    held, tracked, perfect = (
        rates(scheme, walk)[-10:].sum()
        for scheme in ({"name": "perfect", "retrain_blocks": 30}, "path_track", "perfect")
    )
    assert held < 0.75 * perfect
    assert tracked > 0.82 * perfect


def test_it_leads_path_fit_in_a_car():
    driving = LARGE | {"frame.coherence_slots": 280, "channel.speed_mps": 14, "episode_blocks": 8, "blocks": 8}
    assert rates("path_track", driving).sum() > 1.1 * rates("path_fit", driving).sum()


def test_it_is_given_only_the_noise_power():
    assert point_of("path_track").settings.schemes[0].scheme.known_names() == ("noise_power",)


def test_it_counts_the_blocks_that_have_passed_and_not_its_own_calls(monkeypatch):
    left, passed, with_horizon = [], [], tracking._with_horizon
    monkeypatch.setattr(
        tracking, "_with_horizon", lambda link, blocks: left.append(blocks) or with_horizon(link, blocks)
    )
    monkeypatch.setattr(tracking.TrackingState, "pass_slots", lambda track, slots: passed.append(slots))
    episode({"name": "path_track", "retrain_blocks": 10}, BASE, {"episode_blocks": 40})
    assert (left, passed) == ([40, 30, 20, 10], [1500] * 3)

"""The denoising and the choice of periods that end the rivals' training."""

import numpy as np
import pytest

from testbed.phy.denoising import denoise, signal_powers
from tests.support import LARGE, NOISELESS, blocks_of, emulate, episode, gaussian

SHAPE = (120, 60)
POWERS = np.array([2000.0, 600.0, 250.0])


def low_rank(rng, shape, powers):
    left, right = (np.linalg.qr(gaussian(rng, side, len(powers)))[0] for side in shape)
    return left * np.sqrt(powers) @ right.T


def test_the_powers_of_a_signal_are_read_through_noise():
    rng = np.random.default_rng(0)
    noisy = [low_rank(rng, SHAPE, POWERS) + gaussian(rng, *SHAPE) for _ in range(30)]
    found = np.mean([signal_powers(np.linalg.svd(one, compute_uv=False), SHAPE, 1.0) for one in noisy], axis=0)
    assert found[:3] == pytest.approx(POWERS, rel=0.1)
    assert not found[5:].any()


def test_denoising_is_as_good_as_the_best_singular_values_that_the_truth_would_choose():
    rng = np.random.default_rng(1)
    truth = low_rank(rng, SHAPE, POWERS)
    noisy = truth + gaussian(rng, *SHAPE)
    left, _, right = np.linalg.svd(noisy, full_matrices=False)
    oracle = left * np.diag(left.conj().T @ truth @ right.conj().T).real @ right
    assert np.linalg.norm(denoise(noisy, 1.0) - truth) < 1.02 * np.linalg.norm(oracle - truth)


def test_without_noise_a_static_surface_earns_what_one_raw_sounding_does():
    static, all_zero = (emulate(scheme, NOISELESS).columns() for scheme in ("static", "all_zero"))
    assert static["effective_rate"] == pytest.approx(all_zero["effective_rate"])


@pytest.mark.parametrize(
    ("key", "values"), [("pilot_power_dbm", [60, 30, 15]), ("frame.coherence_slots", [100, 2400, 50_000])]
)
def test_weaker_pilots_and_longer_blocks_get_more_periods(key, values):
    pilots = [sum(one.budget["pilot"] for one, _ in blocks_of("static", 4, LARGE, {key: value})) for value in values]
    assert pilots[0] < pilots[1] < pilots[2]


def test_a_dead_surface_ties_with_the_best_sounding_of_none_and_beats_a_raw_one():
    dead = {"script": [{"action": "block_link", "link": "ib"}], "precoder": "waterfilling", "pilot_power_dbm": 20}
    static, best, raw = (
        [one.effective_rate for one, _ in blocks_of(scheme, 5, LARGE, dead)]
        for scheme in ("static", "no_irs", {"name": "no_irs", "sounding": "once"})
    )
    assert best == pytest.approx(static) and np.mean(raw) < 0.8 * np.mean(best)


@pytest.mark.parametrize("band", [None, {"subbands": 2, "subcarriers": 8}])
def test_the_refresh_between_trainings_denoises_as_the_final_sounding_does(band):
    keys = LARGE | {
        "precoder": "waterfilling",
        "frame.coherence_slots": 30 if band is None else 8,
        "episode_blocks": 2,
        "ofdm": band,
    }
    trained, refreshed = (episode({"name": "static", "retrain_blocks": blocks}, keys)[1] for blocks in (1, 2))
    assert trained.budget == refreshed.budget and refreshed.streams < 10
    assert refreshed.rate == pytest.approx(trained.rate)

"""The Gymnasium environment, and the same policy as a scheme."""

import threading

import numpy as np
import pytest

import testbed
from tests.support import loaded

gymnasium = pytest.importorskip("gymnasium")

SMALL = {"blocks": 6, "episode_blocks": 3, "bs.array": [1, 2], "ue.array": [1, 1], "irs.array": [2, 2]}
CELLS = {
    "plain": {},
    "powers": {"measurement.mode": "power"},
    "busy": {"ofdm.subbands": 2, "ue.count": 2, "channel.speed_mps": 1, "control.latency_slots": 2},
    "overrun": {"frame.coherence_slots": 3},
}


def policy(observation):
    """It depends on everything that it is shown."""
    return np.sin(observation @ np.cos(np.arange(4 * len(observation)).reshape(-1, 4)) + np.arange(4))


def played(env, seed=None):
    observation, _ = env.reset(seed=seed)
    steps, ended = [], False
    while not ended:
        observation, reward, ended, truncated, info = env.step(policy(observation))
        assert not truncated and observation in env.observation_space
        steps.append((reward, info))
    return steps


@pytest.mark.parametrize("cell", ["plain", "powers"])
def test_it_passes_gymnasiums_own_check(cell):
    from gymnasium.utils.env_checker import check_env

    env = testbed.environment(loaded(SMALL, CELLS[cell]), probes=2, side_information=["path_losses"])
    check_env(env, skip_render_check=True)
    assert env.action_space.shape == (4,)


@pytest.mark.filterwarnings("ignore:irs-testbed")
@pytest.mark.parametrize("cell", CELLS)
def test_a_policy_earns_what_it_does_in_a_run(cell):
    keys, threads = SMALL | CELLS[cell], threading.active_count()
    env = testbed.environment(loaded(keys), probes=3)
    earned = [sum(reward for reward, _ in played(env)) for _ in range(2)]
    rates = testbed.run(loaded(keys, {"schemes": [testbed.PolicyScheme(policy, probes=3)]})).values(
        "effective_rate", "policy"
    )
    assert earned == pytest.approx(np.reshape(rates, (2, 3)).sum(axis=1), rel=1e-12) and min(earned) > 0
    assert threading.active_count() <= threads


def test_probes_earn_nothing_and_are_paid_for():
    steps = played(testbed.environment(loaded(SMALL, {"metrics": [{"name": "outage", "below": 99}]}), probes=2))
    assert [(reward > 0, bool(info)) for reward, info in steps] == [(False, False), (False, False), (True, True)] * 3
    reward, info = steps[-1]
    row = info["row"]
    assert (row["block"], row["outage"], row["effective_rate"]) == (2, 1, reward)
    assert row["pilot_slots"] >= 3 and reward == pytest.approx(row["rate"] * row["data_slots"] / 150)


def test_a_seed_repeats_and_a_reset_goes_on():
    env = testbed.environment(loaded(SMALL), probes=1)
    first, second, other, again = ([reward for reward, _ in played(env, seed)] for seed in (5, None, 6, 5))
    assert first == again and first != second and first != other


def test_the_true_channel_is_in_an_observation_only_if_declared():
    sizes = [
        testbed.environment(loaded(SMALL), side_information=known).observation_space.shape[0]
        for known in ([], ["true_channel"])
    ]
    assert sizes == [2 * 2 + 1 + 4 + 1, sizes[0] + (2 * 2 + 1) + (2 * 8 + 1)]


def test_a_bad_action_changes_nothing_and_an_ended_episode_needs_a_reset():
    env = testbed.environment(loaded(SMALL, {"episode_blocks": 1}))
    env.reset(seed=0)
    for bad in np.ones(3), [np.nan] * 4, "left":
        with pytest.raises(ValueError, match="4 finite phases"):
            env.step(bad)
    assert env.step(np.zeros(4))[2]
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(np.zeros(4))


@pytest.mark.slow
def test_a_policy_runs_on_workers():
    scenario = loaded(SMALL, {"schemes": [testbed.PolicyScheme(lambda seen: policy(seen), probes=1)]})
    assert (
        testbed.run(scenario, workers=2).values("effective_rate", "policy").tolist()
        == testbed.run(scenario).values("effective_rate", "policy").tolist()
    )

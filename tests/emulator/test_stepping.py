"""An episode that is stepped from outside."""

import threading

import numpy as np
import pytest

import testbed
from testbed import Estimate, Periods
from testbed.emulator.stepping import SteppedEpisode
from tests.support import point_of

BUSY = {
    "episode_blocks": 4,
    "ue": {"count": 2, "array": "1x2", "oscillator": {"offset_hz": 100}},
    "channel.speed_mps": 1,
    "frame": {"tdd": "DDDSU", "coherence_slots": 140, "think_slots": 1},
    "control": {"latency_slots": 2, "loss_probability": 0.2},
    "irs.phase_error_deg": 5,
    "script": [{"block": 1, "slot": 3, "action": "noise_burst", "slots": 20}],
}


def stepped(point, number=0):
    results = []
    return SteppedEpisode(point.built_episode(point.settings.schemes[0], number), results.append), results


@pytest.mark.parametrize("keys", [{}, BUSY], ids=["plain", "busy"])
@pytest.mark.parametrize("name", ["greedy", "three_phase"])
def test_a_scheme_that_is_played_from_outside_has_the_rows_and_trace_of_a_run(name, keys):
    entry = {"name": name, "retrain_blocks": 2, "phase_reference_slots": 6} if keys else name
    point = point_of(entry, keys)
    threads, scheme = threading.active_count(), point.settings.schemes[0].scheme.fresh()
    episode, results = stepped(point, 1)
    while training := episode.training:
        if training.answer is None:
            playing = scheme.train(training.link)
        try:
            episode.step(playing.send(training.answer))
        except StopIteration as finished:
            episode.step(finished.value)
        assert threading.active_count() <= threads

    def shown(result):
        return {key: value for key, value in result.columns().items() if not key.endswith("_ms")}, result.trace

    assert list(map(shown, results)) == list(map(shown, point.episode(point.settings.schemes[0], 1)))


def test_time_passes_only_within_a_step_and_a_bad_step_changes_nothing():
    (episode, results), ones = stepped(point_of("obo", {"episode_blocks": 2})), np.ones(8)
    assert episode.training.link.slot == 0
    episode.step(Periods(np.ones((3, 8))))
    assert (episode.training.link.slot, episode.training.answer.shape) == (12, (1, 1, 3, 8, 4))
    for bad in Periods(np.ones(7)), Estimate(np.ones((8, 4)), pattern=ones):
        with pytest.raises(ValueError, match="shape"):
            episode.step(bad)
    episode.step(Estimate(episode.training.answer[:, :, 0], pattern=ones))
    assert episode.training.link.slot == 150 and episode.training.answer is None

    episode.step(Periods(np.ones((40, 8))))
    assert [(one.budget["pilot"], one.budget["data"]) for one in results] == [(12, 138), (150, 0)]
    assert episode.training is None
    with pytest.raises(ValueError, match="has ended"):
        episode.step(testbed.Periods(ones))

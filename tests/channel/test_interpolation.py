"""The series that stands in for a costly motion, against that motion slot by slot."""

import tracemalloc

import numpy as np
import pytest

from testbed.channel.interpolation import InterpolatedMotion
from testbed.channel.motion import Motion, towards
from testbed.channel.realisation import LinkPowers
from tests.support import LARGE, channel_of, emulate, gaussian, point_of, relative_error

CROSSING = {"channel.model": "geometry", "channel.position_m.ue": [61, 19.8, 4], "channel.heading_deg": 90}
CLOSE = {"channel.model": "geometry", "channel.position_m.ue": [59.6, 19.85, 5], "channel.heading_deg": 0}
CASES = {
    "cdl": {"channel.model": "cdl"},
    "geometry": {"channel.model": "geometry"},
    "crossing": CROSSING,
    "close": CLOSE,
}


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.parametrize("case", CASES)
def test_every_slot_is_within_the_stated_error(case, direction):
    rng, gains = np.random.default_rng(0), LinkPowers(4, 0.5, 0.25)
    channel = channel_of(CASES[case], {"channel.speed_mps": 30}).realise(0)
    pattern, precoder = gaussian(rng, 8), gaussian(rng, 4 if direction == "uplink" else 8, 3)
    seconds = np.array([*np.linspace(0, 0.03, 80), channel.motion.window_s, 7.3, 0.001])
    samples = [channel.sample(time, gains) for time in seconds]
    exact = [towards(direction, one.h_ub + one.h_ib * pattern @ one.h_ui) @ precoder for one in samples]
    precoded = channel.total(pattern, gains).precoded(precoder, direction)
    for found in (precoded.at(seconds), map(precoded.at, seconds)):
        assert max(map(relative_error, found, exact)) < 1e-5
    assert precoded.at(seconds[:0]).shape == (0, *exact[0].shape)


def test_only_a_window_with_a_kink_is_worked_out_slot_by_slot():
    crossing, smooth = (channel_of(CASES[case], {"channel.speed_mps": 30}).realise(0) for case in ("crossing", "cdl"))
    assert [crossing.motion.series(window) is None for window in range(3)] == [True, False, False]
    assert all(smooth.motion.series(window) for window in range(30))
    assert len(smooth.motion._kept) == 8


@pytest.mark.parametrize("case", CASES)
def test_the_rate_is_that_of_exact_slots(case, monkeypatch):
    keys = CASES[case] | {"channel.speed_mps": 30, "frame.coherence_slots": 500}
    quick = emulate("serom", keys).columns()["effective_rate"]
    monkeypatch.setattr(InterpolatedMotion, "total", Motion.total)
    assert quick == pytest.approx(emulate("serom", keys).columns()["effective_rate"], rel=1e-6)


@pytest.mark.parametrize("speed", [0, 30])
@pytest.mark.parametrize("model", ["cdl", "geometry"])
def test_the_memory_estimate_covers_a_long_episode(model, speed):
    point = point_of("perfect", LARGE, {"channel.model": model, "channel.speed_mps": speed, "episode_blocks": 150})
    tracemalloc.start()
    total = point.channel.realise(0).total(np.ones(128), LinkPowers())
    for second in range(12 if speed else 0):
        total.at(np.array([second + 0.0]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < point.settings.channel.memory_bytes(point.system) < 4 * peak

"""path_fit and path_track on a band: one training for all subbands."""

import math

import numpy as np
import pytest

from testbed.schemes.path_fit.waves import reflection
from tests.support import blocks_of, emulate, episode, relative_error

BASE = {"precoder": "waterfilling", "seed": 2000, "irs.array": [6, 8], "irs.phase_bits": 4, "bs.array": [2, 4]}
BAND = {"ofdm": {"subbands": 8}, "frame.coherence_slots": 600}
CDL = {"channel": {"model": "cdl", "ib": {"profile": "D"}, "ui": {"profile": "C"}}}


def mean_rate(scheme, *settings):
    return np.mean([result.effective_rate for result, _ in blocks_of(scheme, 2, BASE, BAND, *settings)])


@pytest.mark.parametrize("channel", [{}, CDL], ids=["plane waves", "scattering"])
def test_it_earns_more_than_sounding_every_element(channel):
    assert mean_rate("lskrf", channel) < mean_rate("path_fit", channel) < mean_rate("perfect", channel)


@pytest.mark.parametrize(("channel", "most"), [({}, 0.1), (CDL, 0.5)], ids=["plane waves", "scattering"])
def test_it_learns_the_cascade_of_every_subband(channel, most):
    ((result, true),) = blocks_of("path_fit", 1, BASE, BAND, channel, {"frame.coherence_slots": 2400})
    assert max(map(relative_error, result.estimate.cascade[0], true.cascade)) < most


def test_squint_starts_no_search_on_the_whole_band(monkeypatch):
    searched, grow = [], reflection.pursue_two_hops
    monkeypatch.setattr(reflection, "pursue_two_hops", lambda *given: searched.append(len(given[1])) or grow(*given))
    wide = {"ofdm": {"subcarriers": 3276}, "ue.array": [2, 3], "bs.power_dbm": 50, "frame.coherence_slots": 2400}
    assert emulate("path_fit", BASE, wide).nmse_db < -20
    assert searched == [3]


@pytest.mark.parametrize("channel", [{}, CDL], ids=["plane waves", "scattering"])
def test_a_band_of_one_subcarrier_is_no_band(channel):
    one = {"ofdm": {"subcarriers": 1, "subbands": 1, "pilot_ports": 1}, "frame.slot_us": 35.7}
    with_band, without = emulate("path_fit", BASE, channel, one), emulate("path_fit", BASE, channel)
    assert with_band.budget == without.budget
    assert with_band.effective_rate == pytest.approx(without.effective_rate, rel=1e-9)


def test_a_block_that_is_too_short_with_one_port_is_trained_with_four():
    def estimate(ports):
        short = {"ofdm": {"subbands": 8, "pilot_ports": ports}, "frame.coherence_slots": 12, "bs.power_dbm": 0}
        return emulate("path_fit", BASE, short).estimate

    assert estimate(1).cascade is None
    assert estimate(4).cascade is not None


@pytest.mark.parametrize(
    "keys",
    [
        {"ue.array": [3, 3], "ofdm": {"subbands": 5, "pilot_ports": 2}, "feedback.mode": "air"},
        {"ue.array": [1, 1], "bs.array": [1, 1], "irs.array": [1, 7]},
        {"ue.array": [1, 5], "frame.coherence_slots": 60, "bs.power_dbm": 60},
        {"bs.power_dbm": -50},
        {"bs.power_dbm": 250},
    ],
    ids=str,
)
def test_awkward_sizes_and_powers_give_finite_results(keys):
    result = emulate({"name": "path_fit", "max_paths": 3}, BASE, BAND, CDL, {"irs.array": [3, 4]}, keys)
    assert math.isfinite(result.effective_rate)
    assert result.budget["data"] > result.budget["pilot"]


def test_path_track_keeps_up_on_one_slot_a_block_and_returns_after_a_blockage():
    script = [{"action": "block_link", "link": "ui", "block": 0}, {"action": "restore_link", "link": "ui", "block": 6}]
    walking = {"frame.coherence_slots": 100, "channel.speed_mps": 1.4, "episode_blocks": 16, "blocks": 16}
    tracked, perfect = (
        episode(name, BASE, BAND, walking, {"script": script})[9:] for name in ("path_track", "perfect")
    )
    assert np.median([result.budget["pilot"] for result in tracked]) == 1
    assert sum(result.effective_rate for result in tracked) > 0.9 * sum(result.effective_rate for result in perfect)

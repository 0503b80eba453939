"""A room's twin, from a recording of `serve` and from a lab's own."""

import numpy as np
import pytest
import scipy.io

import testbed
from testbed.channel.realisation import LinkPowers
from tests.bench.support import POWER, SISO, served_bench
from tests.support import gaussian, loaded

REAL = {"irs.array": [4, 6], "irs.states": [{"phase_deg": 0, "gain_db": -5.2}, {"phase_deg": 92, "gain_db": -4.8}]}
REAL |= {"blocks": 3, "noise_dbm": -120}
"""A reading has an SNR of about 35 dB."""
ROOMS = {
    "powers": POWER | {"schemes": ["power_fit"]},
    "complex": {"schemes": ["ls"]},
    "tiles": POWER | {"schemes": ["power_fit"], "irs.tile": [2, 1]},
    "powers on two antennas": POWER | {"schemes": ["power_fit"], "bs.array": [1, 2], "blocks": 6},
    "band and UEs": {"schemes": ["ls"], "ofdm.subbands": 3, "ue.count": 2, "bs.array": [1, 2], "ue.array": [1, 2]},
}


def powers_db(scenario, states):
    (point,) = scenario.points
    responses = (point.system.panel.reflections(one) for one in states)
    return 10 * np.log10(
        [np.mean([abs(ue.total(x, LinkPowers())) ** 2 for ue in point.realisations(0)]) for x in responses]
    )


@pytest.mark.filterwarnings("ignore:irs-testbed")
@pytest.mark.parametrize(
    "room", [*list(ROOMS)[:2], *(pytest.param(k, marks=pytest.mark.slow) for k in list(ROOMS)[2:])]
)
def test_a_twin_predicts_the_gain_of_new_patterns_in_the_scenario_that_was_recorded(room, tmp_path):
    keys = SISO | REAL | ROOMS[room]
    _, recording = served_bench(tmp_path / "b", keys)
    twin = testbed.fit(tmp_path / "b" / "recording.npz", tmp_path / "twin.mat")
    true, fitted = loaded(keys), loaded(keys, {"channel": twin.channel})
    best = testbed.emulate(fitted, "perfect").data_pattern.real < 0
    states = [np.zeros(len(best), int), best.astype(int), *np.random.default_rng(1).integers(0, 2, (20, len(best)))]
    errors = powers_db(fitted, states) - powers_db(true, states)
    assert abs(errors[1] - errors[0]) < 0.5 and np.median(abs(errors - errors[0])) < 0.5 > np.median(abs(errors))
    assert len(twin.errors_db) == max(len(recording["readings"]) // 10, 10) and 0 < np.median(twin.errors_db) < 0.5


def own_recording(count=60, bits=1):
    rng = np.random.default_rng(2)
    terms, states = 1e-3 * gaussian(rng, 9), rng.integers(0, 2**bits, (count, 8))
    return terms, states, terms[0] + np.exp(2j * np.pi * states / 2**bits) @ terms[1:]


@pytest.mark.parametrize(
    "saved",
    [
        lambda states, heard: (states, heard),
        lambda states, heard: (states.astype(bool), heard[:, None]),
        lambda states, heard: (1.0 - 2 * states, heard[None]),
    ],
    ids=["plain", "booleans and a column", "signs and a row"],
)
@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_a_labs_own_recording_gives_the_channel(saved, suffix, cli, tmp_path):
    terms, states, heard = own_recording()
    arrays = dict(zip(("states", "readings"), saved(states, heard), strict=True))
    np.savez("own.npz", **arrays) if suffix == ".npz" else scipy.io.savemat("own.mat", arrays)
    done = cli("fit", f"own{suffix}", "twin.npz", "--blocks", 3)
    assert done.status == 0 and "0.00 dB for half" in done.out and "no irs.states" in done.err
    block = testbed.emulate(loaded(SISO, {"irs.array": [2, 4], "channel": {"model": "file", "path": "twin.npz"}}))
    np.testing.assert_allclose([block.direct.item(), *block.cascade.ravel()], terms)
    assert "already exists" in cli("fit", f"own{suffix}", "twin.npz").err


def test_what_cannot_be_fitted_is_refused_with_its_cause(cli):
    def refusal(states, readings, *flags):
        np.savez("own.npz", states=states, readings=readings)
        done = cli("fit", "own.npz", "twin.npz", *flags)
        assert done.status == 2
        return done.err

    _, states, heard = own_recording()
    dbm = 20 * np.log10(abs(heard))
    assert "8 controls need 9, and 10 more" in refusal(states[:18], heard[:18])
    assert "under 54 different patterns" in refusal(np.tile(states[:30], (2, 1)), dbm)
    assert "only 5 of the 9" in refusal(np.repeat(states[:, :4], 2, axis=1), heard)
    assert "a row of states for each reading" in refusal(states.T, heard)
    assert "--phase-bits" in refusal(states + 1, heard)
    assert "from 0 to 1" in refusal(states + 1, heard, "--phase-bits", 1)
    assert "9.91e37" in refusal(states, np.where(np.arange(60) == 3, 9.91e37, dbm))
    assert "NaN" in refusal(states, np.where(np.arange(60) == 3, np.nan, dbm))
    assert "several real numbers" in refusal(states, np.c_[heard.real, heard.imag])
    terms, states, heard = own_recording(bits=2)
    np.savez("own.npz", states=states, readings=heard)
    assert cli("fit", "own.npz", "twin.npz", "--phase-bits", 2).status == 0
    np.testing.assert_allclose(np.load("twin.npz")["cascade"][0].ravel(), terms[1:])


@pytest.mark.parametrize(("name", "cause"), [("nowhere", "no such file or folder"), (".", "has no recording.npz")])
def test_a_path_with_no_recording_is_called_that(cli, name, cause):
    ended = cli("fit", name, "twin.npz")
    assert ended.status == 2 and cause in ended.err

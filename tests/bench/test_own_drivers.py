"""Drivers of one's own, on surfaces that the built-in one does not speak to."""

import numpy as np
import pytest

import testbed
from tests.bench.support import POWER, SISO
from tests.support import gaussian, loaded

TERMS = 1e-3 * gaussian(np.random.default_rng(3), 13)
LEVELS = np.array([1, 1j, -1, -1j, 0])


def drivers(reading, log):
    class Board(testbed.SurfaceDriver):
        name = "board"
        address: int = 1

        def open(self):
            self.handle = f"board {self.address}"

        def set(self, states):
            log.append(states.copy())
            states[:] = 0

        def close(self):
            log.append(self.handle)

    class Sdr(testbed.ReceiverDriver):
        name = "sdr"

        def read(self):
            return reading(log[-1])

    bench = {"bench.surface": {"driver": "board", "address": 7}, "bench.receiver": "sdr"}
    return lambda *settings: loaded(SISO, bench, *settings, plugins=[Board, Sdr])


@pytest.mark.parametrize("bits", [2, None])
def test_they_take_more_bits_an_off_state_or_continuous_phases_and_their_twin_is_exact(bits, tmp_path):
    log = []
    scenario = drivers(lambda states: TERMS[0] + TERMS[1:] @ (LEVELS[states] if bits else states), log)
    keys = {"irs.phase_bits": bits, "irs.can_switch_off": True, "schemes": ["obo"], "blocks": 2}
    results = testbed.bench(scenario(keys), tmp_path / "b")
    best = 20 * np.log10(abs(TERMS).sum() / abs(TERMS.sum()))
    assert best - (1.5 if bits else 0.01) < results.mean("gain_db", "obo").mean < best + 1e-9
    assert log[-1] == "board 7"
    testbed.fit(tmp_path / "b", tmp_path / "twin.npz", blocks=1)
    twin = np.load(tmp_path / "twin.npz")
    np.testing.assert_allclose([*twin["h_ub"].ravel(), *twin["cascade"].ravel()], TERMS)


@pytest.mark.parametrize("value", [np.nan, np.inf, 9.91e37, "-40", None, True, [-40, -41], [[1], [1, 2]], 1j * np.nan])
def test_what_is_no_reading_is_never_taken_for_one(value, tmp_path):
    log = []
    with pytest.raises(testbed.RunError, match="the receiver sdr gave"):
        testbed.bench(drivers(lambda _: value, log)(POWER), tmp_path)
    assert not list(testbed.open_results(tmp_path).rows()) and log[-1] == "board 7"


def test_one_that_raises_is_named_with_its_line(tmp_path):
    with pytest.raises(testbed.RunError, match=r"the driver sdr raised ZeroDivisionError.*test_own_drivers.py, line"):
        testbed.bench(drivers(lambda _: 1 / 0, [])(POWER), tmp_path)


def test_the_bench_waits_for_the_surface_to_settle(tmp_path, monkeypatch):
    log = []
    monkeypatch.setattr("time.sleep", log.append)
    testbed.bench(drivers(lambda waited: -1e3 * waited, log)(POWER, {"irs.settle_slots": 1000}), tmp_path)
    assert np.load(tmp_path / "recording.npz")["readings"] == pytest.approx(-35.7)

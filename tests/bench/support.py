"""Small labs: the emulator's own `serve`, and the devices that were written apart from it."""

import contextlib
import sys

import numpy as np
import pytest

import testbed
from tests.bench.devices import MeterDevice, PanelDevice
from tests.support import loaded

needs_terminal = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")

SISO = {"blocks": 1, "bs.array": [1, 1], "ue.array": [1, 1], "frame.coherence_slots": 20_000}
SISO |= {"irs.array": [3, 4], "irs.phase_bits": 1, "irs.can_switch_off": False}
POWER = {"measurement.mode": "power"}
PANEL = SISO | POWER | {"irs.array": [16, 16], "measurement.step_db": 0, "schemes": [{"name": "greedy", "rounds": 1}]}
QUICKLY = {"bench.surface.timeout_s": 0.1, "bench.receiver.timeout_s": 0.2}
PATHS = np.exp(2j * np.pi * np.random.default_rng(7).random((16, 16)))


def served_bench(folder, *settings, plugins=(), resume=False):
    """The results of a bench on `serve`, and its recording."""
    with testbed.serve(loaded(*settings, plugins=plugins), fast=True) as served:
        results = testbed.bench(loaded(*settings, served.overrides, plugins=plugins), folder, resume=resume)
    return results, dict(np.load(folder / "recording.npz"))


def dbm_under(grid):
    """A room in which every element matters, and no two in the same way."""
    return float(-60 + 20 * np.log10(abs(5 + (PATHS * (1 - 2 * np.reshape(grid, (16, 16)))).sum())))


@contextlib.contextmanager
def lab(panel_fault=None, meter_fault=None, greeting=False):
    """The panel, the meter that looks at it, and the keys that name them."""
    with PanelDevice(panel_fault, greeting) as panel, MeterDevice(lambda: dbm_under(panel.grid), meter_fault) as meter:
        yield panel, meter, {"bench.surface.port": panel.port, "bench.receiver.resource": meter.resource} | QUICKLY


def assert_true(folder):
    """Every reading is that of the states beside it. It returns how many there are."""
    recording = np.load(folder / "recording.npz")
    np.testing.assert_allclose(recording["readings"], list(map(dbm_under, recording["states"].astype(int))), atol=1e-8)
    return len(recording["readings"])

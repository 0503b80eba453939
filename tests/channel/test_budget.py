"""The link budget's gains and warnings."""

import math

import numpy as np
import pytest

from testbed.channel.formats.matrices.stacks import Stacks
from testbed.channel.link_budget import measure_links
from testbed.channel.models.rician import Rician
from testbed.channel.source import ChannelSource
from testbed.phy.arrays import Arrays, PlanarArray
from tests.support import stored_channel

LEVELS = {"data_mw": 1e3, "pilot_mw": 1e3, "noise_mw": 1e-9}


def budget_of(ub, ib, ui):
    stacks = Stacks(np.full((3, 4, 2), ub + 0j), np.full((1, 4, 8), ib * 1j), np.full((3, 8, 2), ui + 0j))
    return measure_links(stored_channel(stacks), 3)


def test_gains_are_mean_entry_powers():
    budget = budget_of(1e-5, 1e-4, 1e-3)
    assert (budget.ub_db, budget.ib_db, budget.ui_db, budget.element_db) == pytest.approx((-100, -80, -60, -140))
    assert (budget.sampled, budget.doubts(**LEVELS)) == (3, [])


def test_a_blocked_direct_link_is_no_fault():
    budget = budget_of(0, 1e-4, 1e-3)
    assert (budget.ub_db, budget.doubts(**LEVELS)) == (-math.inf, [])


@pytest.mark.parametrize(
    ("gains", "levels", "expected"),
    [
        ((1, 1, 1e-3), {}, "looks normalised (mean gain UE-BS +0.0 dB, IRS-BS +0.0 dB)"),
        ((1e-10, 1e-8, 1e-6), {}, "the data's SNR is about -71 dB"),
        ((1e-5, 1e-4, 1e-3), {"pilot_mw": 1e-3}, "Raise ue.pilot_power_dbm"),
        ((0, 0, 1e-3), {}, "no signal gets through"),
    ],
)
def test_warnings(gains, levels, expected):
    (warning,) = budget_of(*gains).doubts(**LEVELS | levels)
    assert expected in warning.message


def test_a_rician_model_is_sampled_a_bounded_number_of_times():
    model = ChannelSource.open(Rician(ui={"distance_m": 10}), Arrays(*[PlanarArray(2, 2)] * 3), 0)
    budget = measure_links(model, 10**9)
    assert (budget.sampled, budget.doubts(**LEVELS)) == (100, [])
    assert budget.ui_db == pytest.approx(-52, abs=1)

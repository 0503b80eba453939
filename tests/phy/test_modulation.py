"""The modulation's limits in the power shares, the rate and the design."""

import itertools

import numpy as np
import pytest

from testbed.channel.realisation import Realisation
from testbed.phy.modulation import Modulation
from testbed.phy.rates import power_shares, rate_of_modes
from tests.support import WITHOUT_OPTIONS, emulate, episode

QAM = {"modulation": {}}
SINGLE = {"bs.array": [1, 1], "ue.array": [1, 1], "irs.array": [1, 1], "noise_dbm": -90}


@pytest.mark.parametrize(
    ("limits", "snr_db", "bits"),
    [
        ({}, 20, 6.493),
        ({}, 30, 7.41),
        ({"max_bits": None}, 100, np.log2(1 + 0.035**-2)),
        ({"evm_percent": None}, 20, np.log2(101)),
        ({"max_bits": None, "evm_percent": None}, 60, np.log2(1 + 1e6)),
    ],
)
def test_what_one_antenna_at_each_end_earns(limits, snr_db, bits):
    channel = Realisation(np.full((1, 1), 10 ** ((snr_db - 120) / 20) + 0j), *np.zeros((2, 1, 1), dtype=complex))
    assert emulate("perfect", SINGLE, {"modulation": limits}, channel=channel).rate == pytest.approx(bits, abs=5e-4)


def poured_slowly(gains, brims):
    low, high = 0, 1e12
    for _ in range(200):
        level = (low + high) / 2
        shares = np.clip(level - 1 / gains, 0, brims)
        low, high = (level, high) if shares.sum() < 1 else (low, level)
    return shares / shares.sum()


@pytest.mark.parametrize("limits", [{}, {"max_bits": 2, "evm_percent": None}, {"max_bits": 12}])
def test_water_filling_stops_at_the_cap_and_keeps_the_whole_power(limits):
    rng, modulation = np.random.default_rng(0), Modulation(**limits)
    for snr, streams in itertools.product(10.0 ** np.arange(-3, 7), (None, 2)):
        values = -np.sort(-(10 ** rng.uniform(-2, 1, (5, 4))))
        for own, shares in zip(values, power_shares(values, snr, "waterfilling", streams, modulation), strict=True):
            gains = snr * own[:streams] ** 2
            assert shares[:streams] == pytest.approx(poured_slowly(gains, modulation.full_snr / gains), abs=1e-7)
            assert shares.sum() == pytest.approx(1)


def test_the_power_that_a_full_stream_does_not_need_goes_to_a_weak_one():
    values, modulation = np.array([100.0, 1.0]), Modulation()
    blind = modulation.stream_bits(100 * power_shares(values, 100, "waterfilling") * values**2).sum()
    assert rate_of_modes(values, 100, "waterfilling", modulation=modulation) > blind + 0.8
    assert not power_shares(np.zeros(3), 100, "waterfilling", modulation=modulation).any()


@pytest.mark.parametrize("receiver", ["ideal", "pilots"])
@pytest.mark.parametrize(
    "more",
    [{}, {"channel.speed_mps": 3, "ofdm": {"subbands": 2}, "precoder": "waterfilling"}],
    ids=["still", "moving band"],
)
@pytest.mark.slow
def test_no_rate_is_above_the_cap(receiver, more):
    keys = QAM | more | {"bs.power_dbm": 70, "receiver.mode": receiver, "max_streams": 3}
    rates = [episode(name, keys)[0] for name in WITHOUT_OPTIONS]
    assert max(one.rate / one.streams for one in rates) == pytest.approx(7.41)
    assert all(one.rate <= 7.41 * one.streams + 1e-9 for one in rates)


def test_a_receiver_with_pilots_earns_the_smaller_of_its_own_rate_and_the_modulations():
    keys = {"receiver": {"mode": "pilots", "filter": "hold"}, "bs.power_dbm": 50}
    free = emulate("all_zero", keys).rate
    assert emulate("all_zero", keys, {"modulation": {"max_bits": 30, "evm_percent": None}}).rate == pytest.approx(free)
    low = {"modulation": {"max_bits": 1}}
    assert emulate("all_zero", keys, low).rate == pytest.approx(emulate("all_zero", low, {"bs.power_dbm": 50}).rate)


def test_the_gradient_designer_lifts_the_streams_that_are_not_full():
    keys = {"modulation": {"max_bits": 4}, "bs.power_dbm": 40, "irs.array": [2, 3], "precoder": "waterfilling"}
    closed, gradient, best = (
        np.array([emulate("perfect", keys, {"design": method}, block=block).rate for block in range(8)])
        for method in ("closed_form", "gradient", "exhaustive")
    )
    assert (closed <= gradient + 1e-9).all() and (gradient <= best + 1e-9).all()
    assert (best - gradient).mean() < (best - closed).mean() / 2


def test_a_cell_with_no_modulation_has_a_note_on_a_stream_over_10_bits():
    def noted(*settings):
        return ["modulation" in text for text in emulate("perfect", *settings).notes()]

    loud, no_limit = {"bs.power_dbm": 60}, {"modulation": {"max_bits": None, "evm_percent": None}}
    for cell in {"frame.tdd": {}}, {"ofdm": {}}:
        assert noted(cell, loud) == [True]
        assert noted(cell) == noted(cell, loud, QAM) == noted(cell, loud, no_limit) == []
        assert emulate("perfect", cell, loud, no_limit).rate == emulate("perfect", cell, loud).rate
    assert noted(loud) == []

"""The Rayleigh model's statistics, against their definitions."""

import numpy as np
import pytest
from scipy.special import j0

from testbed.channel.delays import delay_span
from testbed.channel.realisation import LinkPowers
from tests.emulator.test_copies import OneByOne
from tests.support import channel_of, emulate, relative_error

RAYLEIGH = {"channel.model": "rayleigh", "tx_snr_db": 0}
WIDE = {"bs.array": "4x4", "ue.array": "4x4", "irs.array": "4x4"}
TINY = {"bs.array": "1x1", "ue.array": "1x1", "irs.array": "1x1"}


def draws(count, *settings):
    source = channel_of(RAYLEIGH, *settings)
    return [source.realise(number) for number in range(count)]


def stack(channels, link):
    return np.array([getattr(channel, f"h_{link}") for channel in channels])


def row_correlation(matrices):
    return np.einsum("kij,klj->il", matrices, matrices.conj()) / (len(matrices) * matrices.shape[2])


def assert_gaussian(entries, power):
    """|h|^2 is exponential, and the phase uniform."""
    shares = abs(entries.ravel()) ** 2 / power
    assert shares.mean() == pytest.approx(1, abs=0.04)
    assert (shares**2).mean() == pytest.approx(2, abs=0.2)
    assert (shares < 0.1).mean() == pytest.approx(1 - np.exp(-0.1), abs=0.015)
    assert abs((entries**2).mean()) < 0.05 * power


def test_entries_are_gaussian_with_their_gain():
    gains = {"channel.ub.gain_db": -7, "channel.direct_loss_db": 3, "channel.ib.gain_db": -20}
    channels = draws(40, WIDE, gains)
    assert channels[0].powers == pytest.approx((0.1, 0.01, 1))
    for link, power in (("ub", 0.1), ("ib", 0.01), ("ui", 1)):
        assert_gaussian(stack(channels, link), power)


def test_a_line_of_sight_has_a_fixed_share_and_rank_one():
    channels = draws(40, WIDE, {"channel.ib": {"k_factor_db": 10 * np.log10(3), "gain_db": 10}})
    sights = np.array([channel.line_of_sight for channel in channels])
    assert np.allclose(abs(sights) ** 2, 7.5) and set(np.linalg.matrix_rank(sights)) == {1}
    assert_gaussian(stack(channels, "ib") - sights, 2.5)


def test_the_correlations_in_space():
    keys = {"bs.array": "2x3", "ue.array": "1x4", "irs.array": "3x2", "irs.spacing": [0.1, 0.3]}
    channels = draws(600, keys, {"channel.correlation": {"bs": 0.8, "ue": 0.4, "irs": "isotropic"}})
    grid = [(row, column) for row in range(2) for column in range(3)]
    bs = [[0.8 ** (abs(a - c) + abs(b - d)) for c, d in grid] for a, b in grid]
    ue = [[0.4 ** abs(a - b) for b in range(4)] for a in range(4)]
    places = [0.1j * row + 0.3 * column for row in range(3) for column in range(2)]
    irs = [[np.sinc(2 * abs(one - other)) for other in places] for one in places]
    for link, rows, columns in (("ub", bs, ue), ("ib", bs, irs), ("ui", irs, ue)):
        matrices = stack(channels, link)
        assert np.allclose(row_correlation(matrices), rows, atol=0.09)
        assert np.allclose(row_correlation(matrices.swapaxes(1, 2)), columns, atol=0.09)
        stated = getattr(channels[0].correlations(), link)
        assert np.allclose(stated.rows, rows) and np.allclose(stated.columns, columns)


def test_the_stated_correlations_count_the_line_of_sight():
    keys = {"irs.spacing": 0.15, "channel.correlation.bs": 0.9, "channel.ib.k_factor_db": 3}
    channels = draws(500, keys)
    matrices, stated = stack(channels, "ib"), channels[0].correlations().ib
    assert np.allclose(row_correlation(matrices), stated.rows, atol=0.09)
    assert np.allclose(row_correlation(matrices.swapaxes(1, 2)), stated.columns, atol=0.09)
    assert stated.rows[0, 1] == pytest.approx(0.3, abs=0.01) and stated.columns[0, 1] > 0.5


def test_other_models_give_identities_even_to_a_scheme_that_knows_one_link():
    class Asking(OneByOne):
        name = "asking"
        side_information = ("correlations",)

        def train(self, link):
            given = link.known("correlations").ui
            assert np.array_equal(given.rows, np.eye(8)) and np.array_equal(given.columns, np.eye(4))
            return (yield from super().train(link))

    assert emulate(Asking(), {"ofdm.subbands": 2}).rate > 0


def test_a_moving_ues_links_follow_j0_and_stay_gaussian():
    channels = draws(30, WIDE, {"channel.speed_mps": 30})
    doppler_hz = 30 * 3.5e9 / 299_792_458
    for cycles in (0.1, 0.38, 0.6, 1.1, 3.0):
        later = [channel.sample(cycles / doppler_hz, LinkPowers()) for channel in channels]
        for link in ("ub", "ui"):
            found = np.mean(stack(later, link) * stack(channels, link).conj())
            assert found == pytest.approx(j0(2 * np.pi * cycles), abs=0.04)
    assert_gaussian(stack(later, "ui"), 1)
    assert np.array_equal(stack(later, "ib"), stack(channels, "ib"))


def test_a_line_of_sight_follows_j0_too():
    channels = draws(300, TINY, {"channel.speed_mps": 30, "channel.ub.k_factor_db": 100})
    seconds = 0.6 * 299_792_458 / (30 * 3.5e9)
    found = np.mean([channel.motion(seconds)[0] * channel.h_ub.conj() for channel in channels])
    assert found == pytest.approx(j0(2 * np.pi * 0.6), abs=0.12)


def test_the_correlation_in_frequency_is_that_of_a_line_of_sight_and_exponential_delays():
    keys = {"ofdm.subbands": 8, "channel.ib": {"k_factor_db": -3, "delay_spread_ns": 30}}
    channels = draws(40, WIDE, keys)
    apart_hz = np.arange(8) * 38.16e6 / 8
    for link, sighted, spread_s in (("ui", 0, 100e-9), ("ib", 1 / (1 + 10**0.3), 30e-9)):
        matrices = stack(channels, link)
        found = np.mean(matrices * matrices[:, :1].conj(), axis=(0, 2, 3))
        assert np.allclose(found, sighted + (1 - sighted) / (1 + 2j * np.pi * apart_hz * spread_s), atol=0.05)
    assert_gaussian(stack(channels, "ui")[:, 7], 1)


def test_the_cascades_delays_span_that_of_two_exponentials():
    # The shortest interval with 90% of the density x exp(-x) runs from 0.084 to 3.932.
    assert delay_span(channel_of(RAYLEIGH, {"ofdm": {}})).seconds == pytest.approx(385e-9, rel=0.1)


@pytest.mark.parametrize("keys", [{"channel.speed_mps": 3}, {"ofdm.subbands": 1}], ids=str)
def test_speeds_and_bands_meet_the_same_channel(keys):
    shaped = {"channel.correlation.irs": 0.5, "channel.ui.k_factor_db": 0}
    (plain,), (other,) = draws(1, shaped), draws(1, shaped, keys)
    assert all(np.allclose(stack([plain], link), stack([other], link)) for link in ("ub", "ib", "ui"))


def test_the_total_of_a_moving_band_is_that_of_its_links():
    (channel,) = draws(1, {"channel.speed_mps": 30, "ofdm.subbands": 3, "channel.ui.k_factor_db": 0})
    pattern, times = np.exp(1j * np.arange(8)), np.linspace(0, 0.02, 50)
    exact = [h_ub + (channel.h_ib * pattern) @ h_ui for h_ub, h_ui in map(channel.motion, times)]
    assert relative_error(channel.total(pattern, LinkPowers()).at(times), np.array(exact)) < 1e-5

import numpy as np
import pytest
from scipy.special import j0
from scipy.stats import kstest, uniform

from testbed.channel.realisation import LinkPowers
from tests.support import point_of

FIXED = {"channel.ui.distance_m": 8, "channel.ib.distance_m": 90, "channel.ub.distance_m": 95}


def realisations(count, *settings):
    model = point_of("obo", *settings).channel
    return [model.realise(block) for block in range(count)]


def within_4_standard_errors(samples, expected):
    samples = np.asarray(samples)
    return abs(samples.mean() - expected) < 4 * samples.std() / np.sqrt(len(samples))


@pytest.mark.parametrize("paths", [0, 4])
@pytest.mark.slow
def test_the_measured_link_gains_are_the_configured_ones(paths):
    drawn = realisations(1500, FIXED, {"channel.direct_loss_db": 10, "channel.ui.nlos_paths": paths})
    for name, gain in {"h_ui": 1e-3 * 8**-2.2, "h_ib": 1e-3 * 90**-2.5, "h_ub": 1e-4 * 95**-4.5}.items():
        assert within_4_standard_errors([np.mean(abs(getattr(h, name)) ** 2) for h in drawn], gain)
    assert drawn[0].powers == pytest.approx((1e-4 * 95**-4.5, 1e-3 * 90**-2.5, 1e-3 * 8**-2.2), rel=1e-12, abs=0)
    k_factor = 10**0.5
    line_of_sight = [np.mean(abs(h.line_of_sight) ** 2) / h.powers.ib for h in drawn]
    assert within_4_standard_errors(line_of_sight, k_factor / (1 + k_factor))


def test_distances_are_drawn_from_their_ranges():
    ub, ib, ui = ((np.array([h.powers for h in realisations(400)]) / 1e-3) ** (-1 / np.array([4.5, 2.5, 2.2]))).T
    assert 5 <= ui.min() < 5.2 and 9.8 < ui.max() <= 10
    assert 90 <= ib.min() < 90.4 and 99.6 < ib.max() <= 100
    assert 0.95 < abs((ub - ib) / ui).max() <= 1


def test_a_link_has_the_rank_of_its_paths():
    (channel,) = realisations(1, {"bs.array": [4, 8], "irs.array": [8, 8], "channel.ib.nlos_paths": 2})
    assert np.linalg.matrix_rank(channel.h_ib) == 3


def test_a_block_depends_on_the_seed_and_its_number_but_not_on_power_or_speed():
    first, second = realisations(2)
    assert not np.allclose(first.h_ib, second.h_ib, atol=0)
    assert not np.allclose(second.h_ib, realisations(1, {"seed": 1})[0].h_ib, atol=0)
    again = realisations(2, {"bs.power_dbm": 50, "channel.speed_mps": 3})[1]
    assert np.array_equal(again.cascade, second.cascade) and np.array_equal(again.h_ub, second.h_ub)


@pytest.mark.parametrize("lag_ms", [0.5, 1.09, 1.74, 3.2])
@pytest.mark.slow
def test_the_fadings_autocorrelation_follows_j0(lag_ms):
    drawn = realisations(1000, FIXED, {"channel.speed_mps": 30})
    later = [h.sample(lag_ms / 1e3, LinkPowers()) for h in drawn]
    expected = j0(2 * np.pi * 30 * 3.5e9 / 299_792_458 * lag_ms / 1e3)
    for link in ("ub", "ui"):
        pairs = zip((getattr(h, f"h_{link}") for h in drawn), (getattr(h, f"h_{link}") for h in later), strict=True)
        products = [np.mean(now.conj() * then) / getattr(drawn[0].powers, link) for now, then in pairs]
        assert within_4_standard_errors(products, expected)
    assert np.array_equal(later[0].h_ib, drawn[0].h_ib)


def test_a_paths_two_angles_are_uniform_and_set_its_response():
    drawn = realisations(1500, {"channel.ib.nlos_paths": 0})
    grids = np.array([h.h_ib[:, 0].reshape(2, 4) for h in drawn])
    down, across = (np.angle(step / grids[:, 0, 0]) / np.pi for step in (grids[:, 1, 0], grids[:, 0, 1]))
    assert np.hypot(down, across).max() <= 1
    vertical = np.arcsin(down)
    for angle in (vertical, np.arcsin(across / np.cos(vertical))):
        assert kstest(angle, uniform(-np.pi / 2, np.pi).cdf).pvalue > 1e-3

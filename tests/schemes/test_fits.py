"""The algebra that keeps `omp` and `parafac` quick, against the matrices that it avoids, and tiles and soundings."""

import itertools

import numpy as np
import pytest

from testbed.phy.arrays import PlanarArray
from testbed.phy.linalg import outer
from testbed.schemes.fits import alternation
from testbed.schemes.fits.angular_grid import AngularGrid
from tests.schemes.test_rivals import ROOMY, rich_channel
from tests.support import blocks_of, emulate, gaussian, point_of, relative_error


@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (4, 1), (3, 5)])
@pytest.mark.parametrize("oversampling", [1, 2, 3, 4])
def test_the_grids_powers_are_those_of_its_responses(shape, oversampling):
    array = PlanarArray(*shape)
    grid, rows = AngularGrid(array, oversampling), gaussian(np.random.default_rng(0), 2, 3, array.size)
    frequencies = itertools.product(*(2 * np.pi * np.arange(count) / count for count in grid.shape))
    responses = np.transpose([array.response(*pair) for pair in frequencies]) / array.size**0.5
    assert np.allclose(grid.responses(), responses)
    assert np.allclose(grid.powers(rows), (abs(rows @ responses) ** 2).sum(axis=1))


def link_by_least_squares(patterns, observed, other, ridge):
    """One equation for each entry of each period, and one for each element's ridge."""
    places = list(itertools.product(range(len(patterns)), range(other.shape[1])))
    matrix = np.vstack([[patterns[q] * other[:, b] for q, b in places], ridge**0.5 * np.eye(len(other))])
    targets = np.vstack([[observed[q, :, b] for q, b in places], np.zeros((len(other), observed.shape[1]))])
    return np.linalg.lstsq(matrix, targets, rcond=None)[0]


@pytest.mark.parametrize("periods", [3, 5, 14], ids=["both steps wide", "one wide", "neither"])
def test_plain_alternation_solves_each_link_in_turn(periods):
    rng, noise, elements = np.random.default_rng(0), 0.1, 12
    patterns, observed = gaussian(rng, periods, elements), gaussian(rng, periods, 3, 2)
    start, first = itertools.islice(alternation.plain(patterns, observed, noise), 2)

    flat = link_by_least_squares(patterns, observed.reshape(periods, -1, 1), np.ones((elements, 1)), noise * elements)
    assert np.allclose(start, flat.reshape(start.shape))
    _, values, right = np.linalg.svd(start)
    columns = link_by_least_squares(patterns, observed, right[:, 0] * values[:, :1] ** 0.5, noise * elements**0.5)
    rows = link_by_least_squares(patterns, observed.swapaxes(1, 2), columns, noise * elements**0.5)
    assert np.allclose(first, outer(columns, rows))


@pytest.mark.parametrize("loading", [1, -1], ids=["definite", "indefinite"])
def test_a_large_normal_matrix_is_inverted(loading):
    factor = gaussian(np.random.default_rng(0), 200, 20)
    normal = factor @ factor.conj().T + loading * np.eye(200)
    assert np.allclose(alternation._inverse(normal) @ normal, np.eye(200))


@pytest.mark.parametrize("scheme", ["omp", {"name": "parafac", "counts_errors": False, "periods": 24}])
def test_4096_elements_need_no_square_matrix(scheme):
    point = point_of(scheme, {"irs.array": "64x64", "frame.coherence_slots": 2400})
    assert point.settings.schemes[0].scheme.memory_bytes(point.system) < 16 * 4096**2


@pytest.mark.parametrize(
    "scheme", [{"name": "parafac", "periods": 5, "iterations": 50}, {"name": "grouped", "sounding": "best"}]
)
def test_tiles_share_a_coefficient_and_the_precoder_rests_on_the_true_channel(scheme):
    channel = rich_channel(3)
    estimate = emulate(scheme | {"tile": [2, 3]}, ROOMY, channel=channel).estimate
    tiles = np.array([[0, 0, 0, 1, 1], [0, 0, 0, 1, 1], [2, 2, 2, 3, 3]]).ravel()
    assert [len(set(estimate.pattern[tiles == tile])) for tile in range(4)] == [1] * 4
    total = estimate.direct + np.tensordot(estimate.pattern, estimate.cascade, 1)
    assert relative_error(total, channel.h_ub + channel.h_ib * estimate.pattern @ channel.h_ui) < 1e-7


def test_parafac_finds_each_tiles_sum_where_the_bs_sees_one_path():
    channel = rich_channel(4)
    channel.h_ib[:] = np.outer(channel.h_ib[:, 0], np.exp(1j * np.arange(15)))
    estimate = emulate({"name": "parafac", "tile": [3, 1], "periods": 6}, ROOMY, channel=channel).estimate
    found, true = (cascade.reshape(3, 5, 8, 4).sum(axis=0) for cascade in (estimate.cascade, channel.cascade))
    assert relative_error(found, true) < 1e-7


@pytest.mark.parametrize("scheme", [{"name": "grouped"}, {"name": "parafac", "periods": 9}])
def test_with_weak_pilots_the_final_sounding_raises_the_rate(scheme):
    weak = {"irs.array": "4x4", "bs.array": "4x4", "pilot_power_dbm": 20, "frame.coherence_slots": 3000}
    plain, sounded = (
        np.mean([result.effective_rate for result, _ in blocks_of(scheme | own, 4, weak)])
        for own in ({}, {"sounding": "best"})
    )
    assert sounded > 1.1 * plain


def test_with_weak_pilots_omp_gains_by_trusting_its_model():
    weak = {"irs.array": "8x8", "ue.array": "1x2", "pilot_power_dbm": 15, "frame.coherence_slots": 1000}
    plain, trusting = (
        np.mean([result.effective_rate for result, _ in blocks_of({"name": "omp", "periods": 40} | own, 4, weak)])
        for own in ({}, {"trusts_model": True})
    )
    assert trusting > 1.1 * plain


def test_omp_finds_the_same_by_fft_as_with_the_whole_grid(monkeypatch):
    scheme, keys = {"name": "omp", "periods": 12}, {"irs.array": "4x6", "pilot_power_dbm": 50}
    dense = emulate(scheme, keys).estimate.cascade
    monkeypatch.setattr("testbed.schemes.fits.omp._MOST_DENSE_ENTRIES", 0)
    monkeypatch.setattr("testbed.schemes.fits.omp._DenseSearch", None)
    assert relative_error(emulate(scheme, keys).estimate.cascade, dense) < 1e-9

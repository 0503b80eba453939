"""The searches and the two fits of the cascade, each against what theory says of it."""

import itertools
import tracemalloc

import numpy as np
import pytest

import testbed
from testbed.channel.realisation import Realisation
from testbed.emulator.memory import block_bytes
from testbed.phy.arrays import PlanarArray
from testbed.phy.patterns import quantise
from tests.support import LARGE, NOISELESS, blocks_of, emulate, gaussian, point_of, relative_error

RIVALS = ["static", "beam_sweep", "greedy", "csm", "omp", "parafac"]
BS, UE, IRS = PlanarArray(2, 4), PlanarArray(2, 2), PlanarArray(3, 5)
ROOMY = NOISELESS | {"irs.array": list(IRS), "frame.coherence_slots": 50_000}
SERIAL = {"irs.phase_bits": 1, "irs.settle_slots": 3, "control.bits_per_slot": 3.29, "control.stored_patterns": True}
SERIAL |= {"irs.can_switch_off": False}
TDD = {"frame.tdd.pattern": "DDDSU"}


def rich_channel(seed, direct=1e-6):
    rng = np.random.default_rng(seed)
    h_ub, h_ib = gaussian(rng, BS.size, UE.size), gaussian(rng, BS.size, IRS.size)
    return Realisation(direct * h_ub, 1e-4 * h_ib, 1e-2 * gaussian(rng, IRS.size, UE.size))


def single_path(vertical, horizontal):
    """No direct link, and a cascade whose phase turns by these steps across the surface."""
    h_ib = np.outer(BS.response(0.3, 1.0), IRS.response(vertical, horizontal))
    return Realisation(np.zeros((BS.size, UE.size), complex), 1e-4 * h_ib, np.full((IRS.size, UE.size), 1e-2 + 0j))


def power(channel, pattern):
    """What the BS hears from the UE's first antenna."""
    return np.linalg.norm((channel.h_ub + channel.h_ib * pattern @ channel.h_ui)[:, 0]) ** 2


def chosen(scheme, channel, *settings):
    return emulate(scheme, ROOMY, *settings, channel=channel).estimate.pattern


@pytest.mark.parametrize("oversampling", [1, 3])
def test_the_sweep_finds_the_nearest_codeword_of_a_single_path(oversampling):
    steps = 2 * np.pi / (oversampling * np.array(IRS))
    for frequencies in np.random.default_rng(0).uniform(-np.pi, np.pi, (8, 2)):
        sweep = {"name": "beam_sweep", "oversampling": oversampling}
        pattern = chosen(sweep, single_path(*frequencies), {"irs.phase_bits": None})
        assert np.allclose(pattern, IRS.response(*np.round(frequencies / steps) * steps).conj())


def test_the_sweep_sounds_equal_codewords_once():
    # Two 1-bit elements, of which the first stays at phase 0, have only two patterns.
    sweep = {"name": "beam_sweep", "oversampling": 16}
    result = emulate(sweep, ROOMY, {"irs.array": [1, 2], "irs.phase_bits": 1})
    assert result.budget["pilot"] == 2 + UE.size


@pytest.mark.parametrize("single_elements", [False, True])
def test_greedy_never_loses_power_and_ends_where_no_flip_gains(single_elements):
    rows, columns = np.divmod(np.arange(IRS.size), IRS.columns)
    flips = [rows == k for k in range(IRS.rows)] + [columns == k for k in range(IRS.columns)]
    flips += list(np.eye(IRS.size, dtype=bool)) * single_elements
    for channel in map(rich_channel, range(4)):
        greedy = {"name": "greedy", "single_elements": single_elements}
        patterns = [np.ones(IRS.size), *(chosen(greedy | {"rounds": rounds}, channel) for rounds in (1, 2, 100))]
        powers = [power(channel, pattern) for pattern in patterns]
        assert powers == sorted(powers) and powers[-1] > powers[0]
        assert all(power(channel, np.where(flip, -1, 1) * patterns[-1]) < powers[-1] for flip in flips)


def test_greedy_takes_the_columns_and_then_the_rows():
    channel, grid = rich_channel(5), np.ones(IRS)
    for flip in [np.s_[:, k] for k in range(IRS.columns)] + [np.s_[k] for k in range(IRS.rows)]:
        trial = grid.copy()
        trial[flip] *= -1
        grid = max(grid, trial, key=lambda one: power(channel, one.ravel()))
    assert np.array_equal(chosen({"name": "greedy", "rounds": 1}, channel), grid.ravel())


@pytest.mark.parametrize(("bits", "groups"), [(1, 1), (2, 1), (4, 3)])
def test_csm_converges_to_the_nearest_levels_under_a_strong_direct_link(bits, groups):
    rng, used = np.random.default_rng(bits), min(bits, 2)
    # Each element lies within a quarter of a step of some level, so that no choice is a near tie.
    phases = 2 * np.pi / 2**used * (rng.integers(4, size=IRS.size) + rng.uniform(-0.25, 0.25, IRS.size))
    h_ib = np.outer(np.ones(BS.size), np.exp(1j * phases))
    channel = Realisation(np.full((BS.size, UE.size), 1e-3 + 0j), 1e-4 * h_ib, np.full((IRS.size, UE.size), 1e-2 + 0j))
    pattern = chosen({"name": "csm", "samples": 2000, "groups": groups}, channel, {"irs.phase_bits": bits})
    assert np.allclose(pattern, quantise(-phases, used))


def test_csm_ends_on_the_strongest_pattern_that_it_has_sounded():
    fell_back = 0
    for seed in range(12):
        keys = {"seed": seed, "schemes": [{"name": "csm", "samples": 60, "groups": 1}]}
        block = testbed.emulate(testbed.load(keys, ROOMY | {"irs.array": [2, 4]}))
        searched = [one for one in block.observations if one.uplink.shape[-1] == 1]
        patterns = np.vstack([one.patterns for one in searched])
        powers = np.concatenate([(abs(one.uplink) ** 2).sum(axis=(1, 2)) for one in searched])
        assert np.array_equal(block.data_pattern, patterns[powers.argmax()])
        fell_back += not np.array_equal(block.data_pattern, patterns[-1])
    assert 0 < fell_back < 12


def test_csm_in_groups_aims_the_surface_without_a_direct_link():
    channels = [single_path(*frequencies) for frequencies in np.random.default_rng(1).uniform(-3, 3, (4, 2))]
    aimed = BS.size * (1e-6 * IRS.size) ** 2
    plain, grouped = (
        np.mean([power(one, chosen({"name": "csm", "samples": 300, "groups": groups}, one)) for one in channels])
        for groups in (1, 3)
    )
    assert plain < aimed / 2 < grouped


@pytest.mark.parametrize(("oversampling", "atoms"), [(1, 4), (4, 1), (2, 2)])
def test_omp_is_exact_on_its_grid_from_fewer_periods_than_elements(oversampling, atoms):
    surface = PlanarArray(6, 8)
    for seed in range(4):
        rng = np.random.default_rng(seed)

        def on_grid(array, count, rng=rng):
            return array.response(*(2 * np.pi * rng.integers(99, size=count) / (oversampling * n) for n in array))

        h_ib = on_grid(BS, atoms) * gaussian(rng, atoms) @ on_grid(surface, atoms).T
        channel = Realisation(1e-6 * gaussian(rng, 8, 4), 1e-4 * h_ib, 1e-2 * on_grid(surface, 1) @ on_grid(UE, 1).T)
        omp = {"name": "omp", "oversampling": oversampling, "periods": 16}
        estimate = emulate(omp, ROOMY, {"irs.array": list(surface)}, channel=channel).estimate
        assert relative_error(estimate.cascade, channel.cascade) < 1e-7
        assert relative_error(estimate.direct, channel.h_ub) < 1e-6


def test_omp_finds_next_to_nothing_in_noise():
    found = [result.estimate.cascade.any() for result, _ in blocks_of("omp", 20, {"pilot_power_dbm": -60})]
    assert sum(found) <= 3


@pytest.mark.parametrize(("periods", "bits"), [(16, 1), (16, 2), (21, None), (10, 2)])
def test_parafac_is_exact_with_enough_periods(periods, bits):
    """Least squares needs 16 periods for these 15 elements; alternating needs fewer."""
    channel = rich_channel(0)
    parafac = {"name": "parafac", "periods": periods, "iterations": 2000, "tolerance": 1e-22}
    estimate = emulate(parafac, ROOMY, {"irs.phase_bits": bits}, channel=channel).estimate
    assert relative_error(estimate.cascade, channel.cascade) < 1e-7
    assert relative_error(estimate.direct, channel.h_ub) < 1e-6


@pytest.mark.parametrize("scheme", RIVALS)
def test_without_noise_the_precoder_rests_on_the_true_channel(scheme):
    channel = rich_channel(1)
    estimate = emulate(scheme, ROOMY, {"precoder": "waterfilling"}, channel=channel).estimate
    total = estimate.direct + (0 if estimate.cascade is None else np.tensordot(estimate.pattern, estimate.cascade, 1))
    assert relative_error(total, channel.h_ub + channel.h_ib * estimate.pattern @ channel.h_ui) < 1e-7


@pytest.mark.parametrize("scheme", RIVALS)
def test_default_training_leaves_most_of_any_block_for_data(scheme):
    for slots, costs in itertools.product([40, 140, 630], [{}, SERIAL, TDD, {"frame.think_slots": 10}]):
        settings = {"irs.array": [8, 8], "frame.coherence_slots": slots} | costs
        assert emulate(scheme, settings).budget["data"] >= 0.45 * emulate("all_zero", settings).budget["data"]


def episode(scheme, channel, *settings):
    point = point_of(scheme, ROOMY, {"blocks": 12, "episode_blocks": 12}, *settings)
    return list(point.episode(point.settings.schemes[0], 0, channel=channel))


@pytest.mark.parametrize(("scheme", "whole"), [("beam_sweep", {"oversampling": 1}), ("greedy", {"rounds": 100})])
def test_a_search_that_is_cut_short_goes_on_in_the_next_block(scheme, whole):
    channel = rich_channel(2)
    first, *_, last = episode(scheme, channel, {"frame.coherence_slots": 32})
    assert first.budget["pilot"] == 4 + UE.size
    assert not np.array_equal(first.estimate.pattern, last.estimate.pattern)
    assert np.array_equal(last.estimate.pattern, chosen({"name": scheme} | whole, channel))


def test_a_remembered_sweep_still_commands_its_codewords_by_index():
    first, *others = episode("beam_sweep", rich_channel(2), SERIAL, {"control.bits_per_slot": 0.1, "irs.phase_bits": 4})
    assert all(other.budget["data"] >= 0.99 * first.budget["data"] for other in others)


def test_a_static_surface_pays_nothing_for_a_slow_controller():
    free, slow = (emulate("static", costs).columns() for costs in ({}, SERIAL | {"control.bits_per_slot": 0.01}))
    assert slow["effective_rate"] == free["effective_rate"]


@pytest.mark.parametrize(
    ("scheme", "pilots"),
    [
        ({"name": "beam_sweep", "oversampling": 3}, 72),
        ({"name": "csm", "samples": 99}, 100),
        ({"name": "omp", "periods": 20}, 80),
        ({"name": "parafac", "periods": 20}, 80),
    ],
)
def test_a_length_that_is_given_is_not_cut(scheme, pilots):
    assert emulate(scheme, NOISELESS, {"irs.phase_bits": None}).budget["pilot"] == pilots + UE.size


@pytest.mark.parametrize("scheme", RIVALS)
@pytest.mark.parametrize(
    "arrays",
    [{"bs.array": "2x2", "ue.array": "1x2", "irs.array": "12x12"}, LARGE | {"irs.array": "2x2"}, {"ue.array": "6x6"}],
    ids=["large surface", "large BS", "large UE"],
)
def test_the_memory_estimate_covers_the_peak(scheme, arrays):
    point = point_of(scheme, arrays, {"frame.coherence_slots": 5000, "pilot_power_dbm": 10})
    (entry,) = point.settings.schemes
    emulate(scheme)
    tracemalloc.start()
    try:
        point.emulate(entry, 0)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < block_bytes(point.system, point.settings.channel, entry.scheme, point.settings.design)

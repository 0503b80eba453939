from dataclasses import fields

import numpy as np
import pytest

from testbed.base.randomness import Seeds
from testbed.channel.realisation import Realisation
from testbed.phy.arrays import PlanarArray
from testbed.phy.patterns import dft_patterns
from testbed.phy.radio import Radio
from testbed.schemes.link import Link
from testbed.schemes.requests import Estimate, Observation
from tests.support import (
    EQUAL,
    LARGE,
    NOISELESS,
    SINGLE_PATH,
    blocks_of,
    emulate,
    events,
    gaussian,
    point_of,
    relative_error,
)

CONTINUOUS = {"irs.phase_bits": None}
ROOMY = {"frame.coherence_slots": 1000}
SHAPES = [
    {},
    {"bs.array": [1, 2], "ue.array": [3, 1], "irs.array": [3, 3]},
    {"bs.array": [1, 1], "ue.array": [1, 1], "irs.array": [1, 6]},
    {"irs.array": [5, 1]},
    {"irs.array": [1, 1]},
]
TRAINING_LENGTHS = {
    "all_zero": (4, 16),
    "three_phase": (15, 204),
    "mmse_dft": (36, 2064),
    "lskrf": (36, 2064),
    "serom": (24, 384),
    "spac": (24, 384),
    "co_obo": (20, 272),
    "obo": (36, 2064),
}


def independent_channel(seed=0):
    rng = np.random.default_rng(seed)
    return Realisation(1e-6 * gaussian(rng, 8, 4), 1e-4 * gaussian(rng, 8, 8), 1e-2 * gaussian(rng, 8, 4))


def pooled_error(blocks):
    """Errors and energies, each summed over the blocks."""
    error = sum(np.linalg.norm(result.estimate.cascade - channel.cascade) ** 2 for result, channel in blocks)
    return error / sum(np.linalg.norm(channel.cascade) ** 2 for _, channel in blocks)


def assert_exact(result, channel):
    assert relative_error(result.estimate.direct, channel.h_ub) < 1e-7
    assert relative_error(result.estimate.cascade, channel.cascade) < 1e-7
    assert result.nmse_db < -140


@pytest.mark.parametrize("scheme", TRAINING_LENGTHS)
def test_the_trace_holds_the_papers_training_lengths(scheme):
    for setup, length in zip(({}, LARGE), TRAINING_LENGTHS[scheme], strict=True):
        result = emulate(scheme, setup)
        assert [record.slot for record in events(result, "pilot")] == list(range(length))
        assert result.budget["pilot"] == length


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "scheme",
    [
        "obo",
        "co_obo",
        "lskrf",
        {"name": "serom", "periods": 9},
        {"name": "serom", "periods": 14},
        {"name": "mmse_dft", "known": "channel"},
        {"name": "grouped", "tile": [1, 1]},
    ],
    ids=str,
)
def test_exact_without_noise(scheme, shape):
    assert_exact(*blocks_of(scheme, 1, NOISELESS, CONTINUOUS, ROOMY, shape)[0])


@pytest.mark.parametrize("bits", [1, 2])
@pytest.mark.parametrize("array", [[2, 4], [3, 3], [2, 7]])
@pytest.mark.parametrize(
    "scheme",
    ["lskrf", {"name": "mmse_dft", "known": "channel"}, {"name": "serom", "periods": 15, "pseudo_inverse": True}],
    ids=str,
)
def test_inverting_schemes_stay_exact_with_the_patterns_they_really_commanded(scheme, array, bits):
    assert_exact(*blocks_of(scheme, 1, NOISELESS, ROOMY, {"irs.array": array, "irs.phase_bits": bits})[0])


@pytest.mark.parametrize("shape", SHAPES)
def test_spac_is_exact_on_single_path_links(shape):
    for block in blocks_of("spac", 3, NOISELESS, SINGLE_PATH, shape):
        assert_exact(*block)


@pytest.mark.parametrize("frequency", [np.pi, -np.pi, np.pi - 1e-4, 1e-4 - np.pi, 3.0])
def test_spac_is_not_upset_by_spatial_frequencies_near_pi(frequency):
    bs, ue, irs = PlanarArray(2, 4), PlanarArray(2, 2), PlanarArray(3, 4)
    h_ib = 1e-4 * np.outer(bs.response(frequency, -frequency), irs.response(0.2, 0.1).conj())
    h_ui = 1e-2 * np.outer(irs.response(frequency + 0.2, 0.1 - frequency), ue.response(-frequency, frequency).conj())
    channel = Realisation(independent_channel().h_ub, h_ib, h_ui)
    assert_exact(emulate("spac", NOISELESS, {"irs.array": [3, 4]}, channel=channel), channel)
    # With noise the phase steps fall on both sides of pi, and their plain mean would be near 0.
    assert emulate("spac", {"ue.power_dbm": 70, "irs.array": [3, 4]}, channel=channel).nmse_db < -30


def test_spac_keeps_what_it_measured_and_rebuilds_the_rest_with_rank_one():
    ((result, channel),) = blocks_of("spac", 1, NOISELESS)
    assert relative_error(result.estimate.cascade[:5], channel.cascade[:5]) < 1e-7
    assert relative_error(result.estimate.cascade[5:], channel.cascade[5:]) > 0.01
    assert np.linalg.matrix_rank(np.hstack(result.estimate.cascade[5:]), tol=1e-15) == 1


def test_serom_with_few_periods_applies_the_papers_formula():
    ((result, channel),) = blocks_of("serom", 1, NOISELESS)
    omega = dft_patterns(8, 2)[[0, 1, 3, 4, 6]]
    gram = omega.conj().T @ omega
    factor = 8 / sum(abs(gram[row].sum()) for row in range(8))
    assert relative_error(result.estimate.cascade, factor * np.einsum("lk,knm->lnm", gram, channel.cascade)) < 1e-7


def test_obos_error_matches_theory_and_falls_10_db_for_10_db_of_pilot_power():
    errors = {}
    for power in (30, 40):
        blocks = blocks_of("obo", 60, {"ue.power_dbm": power})
        errors[power] = np.mean([abs(result.estimate.cascade - channel.cascade) ** 2 for result, channel in blocks])
        # Its own period's noise, and as much again from the direct link's estimate.
        assert errors[power] / (2 * 10 ** ((-89 - power) / 10)) == pytest.approx(1, abs=0.05)
    assert 10 * np.log10(errors[30] / errors[40]) == pytest.approx(10, abs=0.01)


def test_lskrfs_last_step_lowers_the_error_by_the_ratio_of_the_dimensions():
    strong = {"ue.power_dbm": 90}
    gain = pooled_error(blocks_of({"name": "grouped", "tile": [1, 1]}, 100, strong))
    gain /= pooled_error(blocks_of("lskrf", 100, strong))
    assert gain == pytest.approx(8 * 4 / (8 + 4 - 1), rel=0.05)


def test_mmse_dft_is_left_with_the_error_of_the_scattered_paths():
    assert 0.15 < pooled_error(blocks_of("mmse_dft", 300, NOISELESS)) < 0.30


def test_mmse_dft_follows_its_formulas_in_noise():
    point = point_of("mmse_dft", CONTINUOUS)
    channel, link_noise = point.channel.realise(0), 10 ** ((-89 - 30) / 10)
    seen = np.random.default_rng(0).standard_normal((9, 8, 4)) * 1e-6 + 0j
    estimate = answered(point, channel, seen)
    separated = np.einsum("iq,qnm->inm", np.linalg.pinv(dft_patterns(9, None)), seen)
    powers, noise = channel.powers, link_noise / 9
    assert relative_error(estimate.direct, powers.ub / (powers.ub + noise) * separated[0]) < 1e-9
    for element, h in enumerate(channel.line_of_sight.T):
        expected = np.outer(h, powers.ui * h.conj() @ separated[element + 1]) / (powers.ui * np.vdot(h, h) + noise)
        assert relative_error(estimate.cascade[element], expected) < 1e-9


def on_one_link(answer):
    if isinstance(answer, Observation):
        return Observation(answer.uplink[None, None], None)
    return list(map(on_one_link, answer)) if isinstance(answer, list) else answer[None, None]


def answered(point, channel, answer):
    """The estimate that a scheme makes of a given answer to its only request."""
    system = point.system
    known = {
        "noise_power": system.noise_mw,
        "path_losses": channel.powers,
        "ib_line_of_sight": on_one_link(channel.line_of_sight),
    }
    shared = {field.name: getattr(system, field.name) for field in fields(Radio)}
    training = point.settings.schemes[0].scheme.train(
        Link(**shared, seeds=Seeds(0, 0), designer=None, side_information=known)
    )
    next(training)
    with pytest.raises(StopIteration) as finished:
        training.send(on_one_link(answer))
    return Estimate(finished.value.value.direct[0, 0], finished.value.value.cascade[0, 0])


def test_three_phase_follows_its_formulas_in_noise():
    point, rng = point_of("three_phase"), np.random.default_rng(1)
    channel, noise = point.channel.realise(0), 10 ** ((-89 - 30) / 10)
    period, second, third = (1e-6 * gaussian(rng, *shape) for shape in ((1, 8, 4), (8, 8, 1), (1, 8, 3)))
    estimate = answered(point, channel, [period, Observation(second, None), Observation(third, None)])
    ub, ib, ui = channel.powers
    direct, error, patterns = ub / (ub + noise) * period[0], ub * noise / (ub + noise), dft_patterns(8, 2)
    # The information form of the LMMSE estimate, where the scheme uses the covariance form.
    weighted = patterns.conj().T @ np.linalg.inv(error * np.ones((8, 8)) + noise * np.eye(8))
    g = (np.linalg.inv(weighted @ patterns + np.eye(8) / (ib * ui)) @ weighted @ (second[..., 0] - direct[:, 0])).T
    c = np.linalg.inv(g.conj().T @ g + (noise + error) / 10 * np.eye(8)) @ g.conj().T @ (third[0] - direct[:, 1:])
    assert relative_error(estimate.cascade, np.einsum("nl,lm->lnm", g, np.hstack([np.ones((8, 1)), c]))) < 1e-9


@pytest.mark.parametrize("bits", [None, 1, 2])
def test_three_phase_is_exact_on_independent_channels_but_not_on_five_paths(bits):
    channel = independent_channel()
    assert_exact(emulate("three_phase", NOISELESS, {"irs.phase_bits": bits}, channel=channel), channel)
    assert emulate("three_phase", NOISELESS, {"irs.phase_bits": bits}).nmse_db > -40


def test_grouped_sees_each_tiles_sum_and_gives_a_tile_one_coefficient():
    ((result, channel),) = blocks_of("grouped", 1, NOISELESS, {"irs.array": [3, 3]})
    tiles = [[0, 1, 3, 4], [2, 5], [6, 7], [8]]
    assert result.budget["pilot"] == 4 + 4 * len(tiles)
    for tile in tiles:
        assert relative_error(result.estimate.cascade[tile].sum(axis=0), channel.cascade[tile].sum(axis=0)) < 1e-7
    whole = emulate({"name": "grouped", "tile": [9, 9], "design": "exhaustive"}, NOISELESS, EQUAL, channel=None)
    channel = point_of("obo").channel.realise(0)
    options = [channel.h_ub + x * channel.cascade.sum(axis=0) for x in (1, 1j, -1, -1j)]
    assert whole.rate == pytest.approx(max(capacity(total) for total in options))


def capacity(total):
    return np.log2(np.linalg.det(np.eye(4) + 10**11.9 / 4 * total.conj().T @ total).real)


def test_all_zero_and_no_irs_are_scored_on_their_own_patterns():
    channel = point_of("obo").channel.realise(0)
    for scheme, total in (("all_zero", channel.h_ub + channel.h_ib @ channel.h_ui), ("no_irs", channel.h_ub)):
        result = emulate(scheme, NOISELESS, EQUAL)
        assert result.rate == pytest.approx(capacity(total))
        assert result.effective_rate == pytest.approx(capacity(total) * 146 / 150)
        assert result.nmse_db is None

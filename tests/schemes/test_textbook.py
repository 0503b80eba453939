"""Least squares, LMMSE and random phases, against their closed forms."""

import numpy as np
import pytest

import testbed
from testbed.phy.decibels import to_db
from testbed.schemes.textbook.ls import training_matrix
from tests.campaign.test_memory_guard import assert_covered
from tests.support import NOISELESS, blocks_of, emulate, relative_error

RAYLEIGH = {"channel.model": "rayleigh", "irs.phase_bits": None, "frame.coherence_slots": 400, "design.sweeps": 0}
REPLICATION = {"bs.array": "1x10", "ue.array": "1x1", "irs.array": "5x10", "tx_snr_db": 20}
WIDE = {"bs.array": "4x4", "ue.array": "2x2"}


def error_db(scheme, count, *settings):
    """The mean error of one entry of the cascade."""
    blocks = blocks_of(scheme, count, RAYLEIGH, *settings)
    return to_db(np.mean([abs(result.estimate.cascade - channel.cascade) ** 2 for result, channel in blocks]))


def test_the_errors_of_the_public_replication():
    assert error_db("ls", 20, REPLICATION) == pytest.approx(to_db(1.965e-4), abs=0.2)
    # All elements share the error of one direct sounding, so this mean needs more blocks.
    assert error_db("obo", 80, REPLICATION) == pytest.approx(to_db(0.01997), abs=0.2)


@pytest.mark.parametrize(
    ("scheme", "keys", "error"),
    [
        ("ls", {}, 10 / 9),
        ({"name": "ls", "periods": 20}, {}, 10 / 20),
        ({"name": "ls", "periods": 12}, {"irs.phase_bits": 1}, 10 / 12),
        ("lmmse", {}, 10 / (9 + 10)),
        ({"name": "lmmse", "periods": 4}, {}, 1 - 4 / (9 + 10)),
        # Four ports in one slot, on 1272 / 4 subcarriers.
        ("ls", {"ofdm.subbands": 4}, 10 * 4 / 318 / 9),
        ("lmmse", {"ofdm.subbands": 4, "tx_snr_db": -30}, 1 / (1 + 9 * 318 / 4000)),
    ],
    ids=str,
)
def test_the_closed_form_errors(scheme, keys, error):
    count = 80 if "lmmse" in str(scheme) and "ofdm.subbands" not in keys else 20
    assert error_db(scheme, count, WIDE, {"tx_snr_db": -10}, keys) == pytest.approx(to_db(error), abs=0.2)


def test_least_squares_has_the_error_of_the_patterns_that_were_sent():
    design = training_matrix(9, 8, 1)
    error = np.diag(np.linalg.inv(design.conj().T @ design)).real[1:].mean()
    assert error > 1.2 / 9
    assert error_db("ls", 20, WIDE, {"tx_snr_db": 0, "irs.phase_bits": 1}) == pytest.approx(to_db(error), abs=0.2)


@pytest.mark.parametrize("bits", [1, 2, None])
@pytest.mark.parametrize("scheme", ["ls", {"name": "ls", "periods": 13}, "lmmse"], ids=str)
def test_they_are_exact_without_noise(scheme, bits):
    ((result, channel),) = blocks_of(scheme, 1, NOISELESS, {"irs.phase_bits": bits, "irs.array": "2x5"})
    assert relative_error(result.estimate.cascade, channel.cascade) < 1e-9
    assert relative_error(result.estimate.direct, channel.h_ub) < 1e-9


def test_lmmse_is_exact_without_noise_where_the_correlations_are_singular():
    keys = {"channel.correlation": {"bs": 1, "irs": "isotropic"}, "irs.spacing": 0.05, "irs.array": "4x4"}
    ((result, channel),) = blocks_of("lmmse", 1, RAYLEIGH, NOISELESS, keys)
    assert relative_error(result.estimate.cascade, channel.cascade) < 1e-4


@pytest.mark.parametrize("periods", [3, 7, 10])
def test_lmmse_is_the_estimate_from_the_whole_covariance(periods):
    links = {"ub": {"gain_db": 4, "k_factor_db": 5}, "ib": {"gain_db": -2}, "ui": {"k_factor_db": 0}}
    scenario = {
        "tx_snr_db": -3,
        "bs": "1x3",
        "ue": "1x2",
        "irs": {"array": "2x3", "spacing": 0.2},
        "channel": {"model": "rayleigh", "correlation": {"bs": 0.8, "ue": 0.5, "irs": "isotropic"}} | links,
        "schemes": [{"name": "lmmse", "periods": periods}],
    }
    block = testbed.emulate(scenario)
    channel = testbed.load(scenario).points[0].channel.realise(0)
    (ub, ib, ui), powers = channel.correlations(), channel.powers
    prior = np.zeros((42, 42))
    prior[:6, :6] = powers.ub * np.kron(ub.rows, ub.columns)
    prior[6:, 6:] = powers.ib * powers.ui * np.kron(ib.columns * ui.rows, np.kron(ib.rows, ui.columns))
    (heard,) = block.observations
    sensing = np.kron(np.hstack([np.ones((periods, 1)), heard.patterns]), np.eye(6))
    covariance = sensing @ prior @ sensing.conj().T + 10**0.3 * np.eye(6 * periods)
    parts = (prior @ sensing.conj().T @ np.linalg.solve(covariance, heard.uplink.ravel())).reshape(7, 3, 2)
    assert np.allclose(block.estimate.direct, parts[0]) and np.allclose(block.estimate.cascade, parts[1:])


def test_least_squares_refuses_too_few_periods():
    with pytest.raises(testbed.InputError, match=r"schemes.0.periods: .*at least 9, or use lmmse"):
        testbed.load({"schemes": [{"name": "ls", "periods": 8}]})


def test_random_phases_take_every_level_and_differ_between_blocks():
    first, second = (emulate("random", {"irs.array": "8x8", "irs.phase_bits": 3}, block=k).estimate for k in (0, 1))
    assert len(set(first.pattern)) == 8 and not np.array_equal(first.pattern, second.pattern)


def test_random_keeps_the_strongest_of_its_tries():
    block = testbed.emulate({"pilot_power_dbm": 300, "ue": "1x1", "schemes": [{"name": "random", "tries": 12}]})
    tried = block.observations[0].patterns
    powers = np.linalg.norm(block.direct + np.tensordot(tried, block.cascade, 1), axis=(1, 2))
    assert len(tried) == 12 and np.array_equal(block.estimate.pattern, tried[powers.argmax()])


@pytest.mark.parametrize("scheme", ["no_irs", {"name": "lmmse", "periods": 2}], ids=str)
@pytest.mark.parametrize("keys", [{}, {"ofdm.subbands": 6, "channel.speed_mps": 3}], ids=["still", "a moving band"])
def test_the_memory_of_correlated_links(scheme, keys):
    shaped = {"channel.correlation.irs": "isotropic", "channel.ib.k_factor_db": 0, "frame.coherence_slots": 60}
    assert_covered(scheme, RAYLEIGH | shaped | keys, [{"irs.array": "12x16"}])

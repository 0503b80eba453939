"""What the cascade's search infers, against theory and against dense matrices."""

import numpy as np
import pytest

from testbed.phy.arrays import PlanarArray
from testbed.schemes.path_fit.angular_grid import angular_grid
from testbed.schemes.path_fit.cascade.inference.eigenbasis import Eigenbasis
from testbed.schemes.path_fit.cascade.inference.history import PilotHistory
from testbed.schemes.path_fit.cascade.inference.learning import drifted_powers, learn_posterior
from testbed.schemes.path_fit.cascade.inference.posterior import Posterior
from tests.schemes.links import link_of
from tests.support import gaussian, relative_error

IRS = PlanarArray(3, 4)


def history_of(patterns, received, times=None):
    count = len(patterns)
    times = np.arange(count, dtype=float) if times is None else times
    return PilotHistory(
        patterns, received, np.ones(count), times, np.zeros(count, dtype=int), np.ones(count, dtype=bool)
    )


def probed(rng, count, direct, cascade):
    """A history of one UE antenna on one subband, for a direct link (N,) and a cascade (L, N)."""
    patterns = 1j ** rng.integers(4, size=(count, len(cascade)))
    received = direct + patterns @ cascade + gaussian(rng, count, len(direct))
    return history_of(patterns, received[:, None, None, :, None])


def gain_share(posterior, cascade):
    found = posterior.mean_cascade(posterior.history.times[-1])[0, 0, :, :, 0]
    return abs(np.vdot(found, cascade)) ** 2 / np.vdot(found, found).real / np.vdot(cascade, cascade).real


@pytest.fixture(params=[0, 0.05], ids=["still", "moving"])
def dense(request):
    """A posterior of one component, and the dense mean and covariance of (direct, reflection) in slot 12."""
    rng = np.random.default_rng(1)
    history = probed(rng, 9, np.array([5.0]), 3 * gaussian(rng, IRS.size, 1))._replace(noises=rng.uniform(0.5, 2, 9))
    posterior = Posterior(IRS, history, np.exp(2j * np.pi * rng.random(IRS.size)), request.param)
    posterior.set_spectra(rng.dirichlet(np.full(len(posterior.grid.directions), 0.3)))
    waves = posterior.grid.steering_vectors(posterior.grid.directions) * posterior.near_field_phase / IRS.size**0.5
    prior = np.zeros((IRS.size + 1,) * 2, dtype=complex)
    prior[0, 0], prior[1:, 1:] = posterior.direct_powers[0], waves.T * posterior.powers[0] @ waves.conj()
    prior *= posterior.units[0]
    rows = np.column_stack([np.ones(9), history.patterns])
    fading = np.exp(-0.5 * (request.param * np.subtract.outer(np.append(history.times, 12), history.times)) ** 2)
    covariance = rows @ prior @ rows.conj().T * fading[:-1] + np.diag(history.noises * posterior.units[0])
    cross = prior @ rows.conj().T * fading[-1]
    gain = cross @ np.linalg.inv(covariance)
    return posterior, prior, gain @ history.received.ravel(), prior - gain @ cross.conj().T, covariance


def test_the_mean_is_the_lmmse_estimate(dense):
    posterior, _, mean, _, _ = dense
    assert relative_error(posterior.mean_cascade(12).ravel(), mean[1:]) < 1e-4


def test_the_expected_pilot_is_that_of_the_mean(dense):
    posterior, _, mean, _, _ = dense
    pattern = 1j ** np.arange(IRS.size)
    assert relative_error(posterior.predict_pilot(pattern, 12).ravel(), np.append(1, pattern) @ mean[:, None]) < 1e-4


def test_the_known_share_is_what_the_posterior_has_lost_of_the_prior(dense):
    posterior, prior, _, errors, _ = dense
    expected = 1 - np.trace(errors[1:, 1:]).real / np.trace(prior[1:, 1:]).real
    assert posterior.known_shares(1, 12) == pytest.approx([expected], rel=1e-4)


def test_the_log_likelihood_is_the_gaussian_one(dense):
    posterior, _, _, _, covariance = dense
    received = posterior.history.received.ravel()
    expected = -np.linalg.slogdet(covariance / posterior.units[0])[1] - np.vdot(
        received, np.linalg.solve(covariance, received)
    )
    assert posterior.log_likelihood(posterior.doppler_spread) == pytest.approx(expected.real, rel=1e-4)


def test_a_pattern_s_energy_is_its_squared_mean_and_its_variance(dense):
    posterior, _, mean, errors, _ = dense
    row = np.append(1, 1j ** np.arange(IRS.size))
    expected = abs(row @ mean) ** 2 + (row @ errors @ row.conj()).real
    assert posterior.expected_energies(row[None, 1:], np.array([12.0]))[0, 0] == pytest.approx(expected, rel=1e-4)


def test_the_largest_error_is_a_random_one_times_the_square_of_the_posterior_covariance(dense):
    posterior, _, _, errors, _ = dense
    covariance = errors[1:, 1:]
    expected = covariance @ covariance @ np.random.default_rng(2).standard_normal(2 * IRS.size).view(complex)
    (found,) = posterior.largest_errors(1, 1, 12, np.random.default_rng(2))
    assert abs(np.vdot(found, expected)) == pytest.approx(np.linalg.norm(expected), rel=1e-4)


def test_the_statistical_pattern_for_one_direction_is_its_beam(dense):
    posterior = dense[0]
    posterior.set_spectra(np.eye(len(posterior.grid.directions))[7])
    wave = posterior.grid.steering_vectors(posterior.grid.directions[7:8])[0] * posterior.near_field_phase
    assert abs(posterior.statistical_pattern(lambda phases: np.exp(1j * phases)) @ wave) == pytest.approx(
        IRS.size, rel=1e-4
    )


def test_a_row_that_is_added_gives_the_posterior_of_solving_anew(dense):
    posterior, rng = dense[0], np.random.default_rng(2)
    row = probed(rng, 1, np.array([5.0]), gaussian(rng, IRS.size, 1))._replace(times=np.array([11.0]))
    longer, kept = posterior.history.followed_by(row), np.array([0, 2, 3, 5, 6, 7, 8, 9])
    posterior.mean_cascade(12)
    posterior.add_row(longer, kept)
    updated = posterior.mean_cascade(12)
    waves = posterior.grid.dictionary * posterior.near_field_phase / IRS.size**0.5
    assert relative_error(posterior.responses, longer.patterns[kept] @ waves.T) < 1e-5
    posterior.solve()
    assert relative_error(updated, posterior.mean_cascade(12)) < 1e-4


def test_the_eigenbasis_is_orthonormal():
    received = gaussian(np.random.default_rng(0), 6, 2, 5, 3, 2)
    basis = Eigenbasis(received, 1)
    assert np.linalg.norm(basis.project(received)) == pytest.approx(np.linalg.norm(received))
    assert relative_error(basis.reconstruct(basis.project(received)), received) < 1e-12


def test_ues_behind_one_bs_mode_with_a_delay_each_fill_one_component_each():
    rng = np.random.default_rng(0)
    delays = np.exp(-1j * np.outer([0.37, 1.9], np.arange(12)))
    received = 30 * np.einsum("tu,uf,n->tufn", gaussian(rng, 20, 2), delays, gaussian(rng, 8))[..., None]
    basis = Eigenbasis(received + gaussian(rng, *received.shape), 1)
    assert np.sum(abs(basis.project(received)[:, :2]) ** 2) > 0.98 * np.sum(abs(received) ** 2)
    assert set(basis.ues[:2]) == {0, 1}


@pytest.mark.parametrize("distance", [np.inf, 20], ids=["far", "near"])
def test_one_wave_on_256_elements_is_found_from_30_probes(distance):
    rng, link = np.random.default_rng(3), link_of({"irs.array": [16, 16], "ue.array": [1, 1]})
    places = (np.indices((16, 16)).reshape(2, -1).T - 7.5) / 2
    wave = angular_grid(link.irs).steering_vectors(np.array([[0.9, 2.2]]))[0] * np.exp(
        -1j * np.pi * (places**2).sum(1) / distance
    )
    cascade = np.outer(wave, gaussian(rng, 8)) / 4
    posterior = learn_posterior(link, probed(rng, 30, 10 * gaussian(rng, 8), cascade), None, True)
    assert gain_share(posterior, cascade) > 0.9
    assert posterior.doppler_spread == 0


@pytest.mark.parametrize("doppler_spread", [0.002, 0.02])
def test_the_doppler_spread_of_a_fading_channel_is_found_within_a_factor_of_two(doppler_spread):
    rng, link = np.random.default_rng(4), link_of({"irs.array": [3, 4], "ue.array": [1, 1]})
    times = np.add.outer(100.0 * np.arange(8), np.arange(8)).ravel()
    values, vectors = np.linalg.eigh(np.exp(-0.5 * (doppler_spread * np.subtract.outer(times, times)) ** 2))
    channel = np.tensordot(vectors * np.maximum(values, 0) ** 0.5, 5 * gaussian(rng, 64, 13, 8), 1)
    patterns = 1j ** rng.integers(4, size=(64, 12))
    received = channel[:, 0] + np.einsum("tl,tln->tn", patterns, channel[:, 1:]) + gaussian(rng, 64, 8)
    history = history_of(patterns, received[:, None, None, :, None], times)
    assert (
        doppler_spread / 2
        < learn_posterior(link, history, learn_posterior(link, history, None, False), False).doppler_spread
        < 2 * doppler_spread
    )


@pytest.mark.parametrize("sign", [-1, 1])
def test_an_oscillator_s_drift_walk_and_jumps_are_taken_out(sign):
    keys = {"irs.array": [3, 4], "ue.array": [1, 1], "frame.slot_us": 35.7}
    link = link_of(keys | {"ue.oscillator": {"offset_hz": 350, "linewidth_hz": 20, "keeps_phase": False}})
    rng, turn = np.random.default_rng(5), 2 * np.pi * 35.7e-6
    cascade = np.outer(gaussian(rng, 12), gaussian(rng, 8))
    clean, windows = probed(rng, 40, 8 * gaussian(rng, 8), cascade), np.arange(40) // 10
    phases = (
        sign * turn * 350 * clean.times + rng.normal(0, (turn * 20) ** 0.5, 40).cumsum() + 6 * rng.random(4)[windows]
    )
    turned = clean._replace(
        received=clean.received * np.exp(1j * phases)[:, None, None, None, None], phase_windows=windows
    )
    posterior = learn_posterior(link, turned, None, True)
    left = (posterior.history.received / clean.received)[:, 0, 0, 0, 0]
    assert np.angle(left / left.mean()).std() < 0.06
    assert gain_share(posterior, cascade) > 0.9


@pytest.mark.parametrize(("beams_moved", "has_drifted"), [(0, False), (1.5, True)])
def test_directions_are_forgotten_only_when_the_ue_has_left_its_beam(beams_moved, has_drifted):
    rng, link = np.random.default_rng(8), link_of({"irs.array": [16, 16], "ue.array": [1, 1]})
    waves = angular_grid(link.irs).steering_vectors(np.array([[0.9, 2.2], [0.9, 2.2 + beams_moved * 2 * np.pi / 16]]))
    before, after = (probed(rng, 40, np.zeros(4), np.outer(wave, gaussian(rng, 4))) for wave in waves)
    assert (drifted_powers(link, learn_posterior(link, before, None, True), after) is not None) == has_drifted

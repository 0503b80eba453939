"""The scattering fit of path_fit, against the obvious mathematics and on made-up clusters."""

import numpy as np
import pytest

from testbed.phy.arrays import PlanarArray
from testbed.schemes.path_fit.hops import prober
from testbed.schemes.path_fit.reflected_pilots import ReflectedPilots
from testbed.schemes.path_fit.scattering import tiles as tiling
from testbed.schemes.path_fit.scattering.fit import dominant_subspace, fit_hops, fit_ue_hop, scattered_share
from testbed.schemes.path_fit.scattering.spectrum import AngularSpectrum, mean_solver
from testbed.schemes.path_fit.scattering.tiles import MAX_TILES, Tiles
from testbed.schemes.requests import Pilots
from tests.support import LARGE, SINGLE_PATH, blocks_of, emulate, events, gaussian, point_of, relative_error

IRS = PlanarArray(6, 8)
TILED = {"ue.array": "2x3", "irs.phase_bits": 4, "bs.power_dbm": 50, "frame.coherence_slots": 2400, "seed": 2000}


def cluster(rng, count, width=0.15):
    """`count` vectors over the surface, each a sum of 30 waves around one direction."""
    directions = rng.uniform(-2, 2, (2, 1)) + width * rng.standard_normal((2, 30))
    return gaussian(rng, count, 30) @ IRS.response(*directions).T / 30**0.5


def reflected_pilots_of(rng, receiving, sending, beam, slots):
    patterns, beams = np.exp(2j * np.pi * rng.random((IRS.size, slots))), np.tile(beam[:, None], slots)
    observed = receiving @ (patterns * (sending.T @ beams)) + gaussian(rng, len(receiving), slots)
    return ReflectedPilots(observed[None], patterns, beams, np.arange(slots))


@pytest.mark.parametrize("array", [PlanarArray(3, 4), PlanarArray(1, 5), PlanarArray(1, 1)], ids=str)
def test_the_posterior_is_that_of_gaussian_gains_on_the_grid(array):
    rng, spectrum = np.random.default_rng(1), AngularSpectrum(array)
    axes = [np.arange(2 * count) * np.pi / count if count > 1 else [0] for count in array]
    responses = array.response(*(axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")))
    powers, sensing, received = rng.random(spectrum.size), gaussian(rng, 7, array.size), gaussian(rng, 7)
    seen = sensing @ responses
    whitening = np.linalg.inv(seen * powers @ seen.conj().T + np.eye(7))
    matched = seen.conj().T @ whitening @ received

    posterior = spectrum.posterior(spectrum.covariance(powers), sensing.conj().T @ sensing, sensing.conj().T @ received)
    assert relative_error(posterior.mean, responses @ (powers * matched)) < 1e-3
    for uses in 1, 20:
        solver = mean_solver(spectrum.covariance(powers), uses)
        assert relative_error(solver(sensing.conj().T @ sensing, sensing.conj().T @ received), posterior.mean) < 1e-3
    assert relative_error(posterior.measured, abs(matched) ** 2) < 1e-3
    assert relative_error(posterior.expected, (seen.conj() * (whitening @ seen)).sum(axis=0).real) < 1e-3


def test_learnt_powers_recover_a_cluster_from_half_as_many_pilots_as_elements():
    rng, spectrum = np.random.default_rng(2), AngularSpectrum(IRS)
    (true,), sensing = 3 * cluster(rng, 1), gaussian(rng, 24, IRS.size)
    equations = sensing.conj().T @ sensing, sensing.conj().T @ (sensing @ true + gaussian(rng, 24))
    powers, errors = np.full((1, spectrum.size), 9 / spectrum.size), []
    for _ in range(12):
        posterior = spectrum.posterior(spectrum.covariance(powers[0]), *equations)
        powers = spectrum.updated_powers(powers, [[posterior]], 0)
        errors.append(relative_error(posterior.mean, true))
    assert errors[0] > 0.5
    assert errors[-1] < 0.2


@pytest.mark.parametrize("known", [False, True], ids=["both hops", "the link to the BS given"])
def test_pilots_on_one_mode_of_each_end_give_the_whole_cascade(known):
    rng = np.random.default_rng(3)
    at_bs, at_ue = np.linalg.qr(gaussian(rng, 10, 2))[0], np.linalg.qr(gaussian(rng, 6, 2))[0]
    h_ib, h_ui_t = (at @ np.vstack([3 * cluster(rng, 1, 0.05), cluster(rng, 1)]) for at in (at_bs, at_ue))
    up = reflected_pilots_of(rng, h_ib, h_ui_t, at_ue[:, 0].conj(), 0 if known else 36)
    down = reflected_pilots_of(rng, h_ui_t, h_ib, at_bs[:, 0].conj(), 36)
    given = IRS, up, down, dominant_subspace(down.received, 7), 7
    found = (h_ib[None], fit_ue_hop(*given, h_ib[None])) if known else fit_hops(*given)
    assert relative_error(np.einsum("fnl,flm->lnm", *found), np.einsum("nl,ml->lnm", h_ib, h_ui_t)) < 0.15


@pytest.mark.parametrize(("second", "expected"), [(0, 0), (1, 0.5)])
def test_the_scattered_share_is_the_share_outside_the_strongest_mode(second, expected):
    rng = np.random.default_rng(4)
    modes = np.linalg.qr(gaussian(rng, 10, 2))[0] * [30, 30 * second]
    received = ReflectedPilots(modes @ gaussian(rng, 2, 400) + gaussian(rng, 1, 10, 400), None, None, None)
    assert scattered_share(received) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("shape", [(16, 16), (20, 21), (25, 44), (1, 700), (3, 300), (256, 256)], ids=str)
def test_tiles_cover_the_surface_and_are_few_enough(shape):
    tiles = Tiles.of(PlanarArray(*shape))
    sizes, values = np.bincount(tiles.of_elements), gaussian(np.random.default_rng(5), 2, tiles.array.size)
    assert MAX_TILES / 2 < len(sizes) == tiles.array.size <= MAX_TILES and sizes.all()
    assert tiles.downsample(tiles.interpolate(values)) == pytest.approx(values)


def test_tiles_keep_the_waves_near_the_phase_gradient():
    surface = PlanarArray(30, 30)
    tiles, first, second = Tiles.of(surface), surface.response(0.9, 0.3), surface.response(0.7, -2.0)
    gradient = tiles.phase_gradient(first.reshape(1, 1, -1), second.reshape(1, 1, -1))
    near = (first * second * surface.response(0.3, 0)).ravel()
    assert relative_error(tiles.interpolate(tiles.downsample(near / gradient)) * gradient, near) < 0.1
    assert relative_error(tiles.interpolate(tiles.downsample(near)), near) > 0.8


@pytest.mark.parametrize("feedback", ["ideal", "air"])
@pytest.mark.parametrize("shape", ["8x6", "2x30"])
def test_the_phase_gradient_is_measured_whatever_its_direction(monkeypatch, shape, feedback):
    """One path on each hop, which antennas of unknown phases hide from the plane waves."""
    monkeypatch.setattr(tiling, "MAX_TILES", 18)
    hidden = {"irs.array": shape, "feedback.mode": feedback, "bs.calibration.phase_deg": 3600, "bs.power_dbm": 60}
    results = blocks_of({"name": "path_fit", "max_paths": 1}, 2, TILED, SINGLE_PATH, hidden)
    assert max(result.nmse_db for result, _ in results) < -10


@pytest.mark.parametrize("control", [{}, {"bits_per_slot": 32, "stored_patterns": True}], ids=["free", "stored"])
def test_tiled_patterns_are_marked_as_fixed_only_if_no_channel_changes_them(monkeypatch, control):
    monkeypatch.setattr(tiling, "MAX_TILES", 18)
    point = point_of("path_fit", TILED, {"irs.array": "8x6", "channel.model": "cdl", "control": control})
    codebooks = []

    def noted(*arguments, **keywords):
        request = Pilots(*arguments, **keywords)
        if request.fixed:
            codebooks[-1].update(pattern.tobytes() for pattern in request.patterns)
        return request

    monkeypatch.setattr(prober, "Pilots", noted)
    for channel in range(2):
        codebooks.append(set())
        result = point.emulate(point.settings.schemes[0], 0, point.channel.realise(channel))
        assert any(record.node == "bs" for record in events(result, "pilot"))
    shorter, longer = sorted(codebooks, key=len)
    assert shorter <= longer


@pytest.mark.parametrize(("shape", "least"), [("20x21", 0.84), ("25x44", 0.8)])
@pytest.mark.slow
def test_no_block_fails_on_a_tiled_surface(shape, least):
    keys = LARGE | {"irs.array": shape, "precoder": "waterfilling", "seed": 1000}
    keys |= {"channel": {"model": "cdl", "ui": {"profile": "C"}}}
    for block in 3, 6:
        fitted, perfect = (emulate(scheme, keys, block=block).effective_rate for scheme in ("path_fit", "perfect"))
        assert fitted > least * perfect


@pytest.mark.parametrize("feedback", ["ideal", "air"])
@pytest.mark.parametrize("keys", [{"ue.count": 2}, {"ue.count": 5, "ofdm": {"subbands": 2}}], ids=str)
def test_it_fits_the_scattering_of_ues_that_take_more_slots_than_each_has_beams(keys, feedback):
    rich = {"irs.array": "4x6", "channel": {"model": "rayleigh"}, "tx_snr_db": 10, "design": "gradient"}
    rich |= {"ue.array": "2x3", "frame.coherence_slots": 2800, "feedback.mode": feedback, "seed": 2000}
    fitted, perfect = (emulate(scheme, rich, keys).effective_rate for scheme in ("path_fit", "perfect"))
    assert fitted > 0.75 * perfect

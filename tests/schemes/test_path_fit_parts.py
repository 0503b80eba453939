"""The mathematics inside path_fit, on made-up paths."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from testbed.phy.arrays import PlanarArray
from testbed.phy.patterns import quantise
from testbed.schemes.path_fit.denoising import corrected, denoised
from testbed.schemes.path_fit.probing import Probe
from testbed.schemes.path_fit.waves.models import OneHop, TwoHops
from testbed.schemes.path_fit.waves.paths import Paths, aperture
from testbed.schemes.path_fit.waves.pursuit import grow_one_hop, grow_two_hops
from testbed.schemes.path_fit.waves.refine import prune, refine
from testbed.schemes.path_fit.waves.search import path_from_ue, path_to_bs
from testbed.schemes.requests import Observation
from tests.support import emulate, gaussian, point_of, relative_error

BS, UE, IRS = PlanarArray(3, 4), PlanarArray(2, 3), PlanarArray(5, 6)


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def random_paths(rng, receiver, sender, gains):
    phases = np.exp(2j * np.pi * rng.random(len(gains)))
    return Paths(aperture(receiver), aperture(sender), gains * phases, rng.uniform(-np.pi, np.pi, (len(gains), 4)))


def two_hops(rng, ib_gains, ui_gains, slots=48, fastest=0):
    patterns = np.exp(2j * np.pi * rng.random((IRS.size, slots)))
    beams = gaussian(rng, UE.size, slots) / UE.size**0.5
    ib, ui = random_paths(rng, BS, IRS, ib_gains), random_paths(rng, IRS, UE, ui_gains)
    ui = replace(ui, directions=np.column_stack([ui.directions, fastest * rng.uniform(-1, 1, len(ui))]))
    return TwoHops(ib, ui, patterns, beams, np.linspace(-1.7, 1.7, slots))


def link_of(rng, bits):
    link = SimpleNamespace(bs=BS, ue=UE, irs=IRS, airtime=point_of("serom").system.airtime, uplink_noise=1)
    link.random, link.quantise = lambda: rng, lambda phases: quantise(phases, bits)
    return link


def cascade(model):
    return np.einsum("nl,lm->lnm", model.ib.matrix, model.ui.matrix)


@pytest.mark.parametrize("array", [IRS, PlanarArray(1, 4), PlanarArray(4, 1), PlanarArray(1, 1)], ids=str)
def test_responses_and_scans_are_the_array_s_own_up_to_the_phase_centre(rng, array):
    centred, directions, columns = aperture(array), rng.uniform(-3, 3, (3, 2)), gaussian(rng, array.size, 2)
    responses = centred.responses(directions)
    np.testing.assert_allclose(responses / responses[:, :1], array.response(*directions.T).T)
    np.testing.assert_allclose(centred.scan(columns), centred.responses(centred.grid) @ columns, atol=1e-4)


@pytest.mark.parametrize("hops", [1, 2])
def test_normal_equations_match_finite_differences(rng, hops):
    model = two_hops(rng, [1, 0.5], [2, 1, 0.3], slots=9, fastest=1)
    model = model if hops == 2 else OneHop(model.ib, model.patterns)
    derivatives = []
    for which, link in enumerate(model.links):
        for row in (0, *range(2, link.derivatives + 1)):
            for path in range(len(link)):
                step, links = np.zeros((link.derivatives + 1, len(link))), list(model.links)
                step[row, path] = 1e-7
                links[which] = link.moved(step)
                derivatives.append((model.with_links(*links).prediction - model.prediction).ravel() / 1e-7)
    jacobian, residual = np.array(derivatives).T, gaussian(rng, BS.size, 9)
    gram, slope = model.normal_equations(residual)
    assert relative_error(gram, jacobian.conj().T @ jacobian) < 1e-5
    assert relative_error(slope, jacobian.conj().T @ residual.ravel()) < 1e-5


def test_each_search_finds_a_path_that_lies_on_its_grid(rng):
    model = two_hops(rng, [1], [1])
    direction = np.append(aperture(BS).grid[5], aperture(IRS).grid[17])
    found = path_to_bs(model.ib, model.feed, Paths.none(BS, IRS).plus(2 - 1j, direction).times(model.feed))
    np.testing.assert_allclose(found.direction, direction)
    assert found.gain == pytest.approx(2 - 1j, rel=0.03)

    direction = np.append(aperture(IRS).grid[40], aperture(UE).grid[9])
    found = path_from_ue(
        model, model.with_links(model.ib, Paths.none(IRS, UE, moving=True).plus(3j, direction)).prediction
    )
    np.testing.assert_allclose(found.direction, direction)
    assert found.gain == pytest.approx(3j, rel=0.03)


@pytest.mark.parametrize("fastest", [0, 0.7], ids=["still", "moving"])
def test_two_hops_are_recovered_off_the_grid_with_pairs_far_under_the_noise(rng, fastest):
    true = two_hops(rng, [1, 0.2, 0.1], [1, 0.2, 0.1], fastest=fastest)
    empty = true.with_links(Paths.none(BS, IRS), Paths.none(IRS, UE, moving=True))
    fitted = grow_two_hops(empty, true.prediction + gaussian(rng, BS.size, 48), 12)
    assert {len(fitted.ib), len(fitted.ui)} <= {3, 4}  # noise passes the threshold now and then
    assert relative_error(cascade(fitted), cascade(true)) < 0.06


def test_noise_alone_grows_hardly_any_paths(rng):
    empty = OneHop(Paths.none(BS, UE), np.eye(UE.size, dtype=complex))
    counts = [len(grow_one_hop(empty, gaussian(rng, BS.size, UE.size), 12).paths) for _ in range(20)]
    assert np.mean(counts) < 1.3


def test_pruning_merges_a_path_that_was_found_twice(rng):
    true = OneHop(random_paths(rng, BS, UE, [5]), np.eye(UE.size, dtype=complex))
    doubled = true.with_links(true.paths.only(np.array([0, 0]), np.repeat(true.paths.gains / 2, 2)))
    merged = prune(*refine(doubled, true.prediction, 1), [10])
    assert len(merged.paths) == 1
    assert relative_error(merged.prediction, true.prediction) < 1e-3


@pytest.mark.parametrize("groups", [1, 4, 6])
def test_contrasts_hold_no_direct_link_and_means_no_reflection(rng, groups):
    link = link_of(rng, 1)
    true, direct, probe = two_hops(rng, [1, 0.5], [1, 0.5]), gaussian(rng, BS.size, UE.size), Probe(link, 6, groups)
    for count in (4, 2):
        asking = probe.deepen(probe.draw(count))
        answers = [
            Observation((direct + np.tensordot(request.patterns, cascade(true), 1)) @ request.uplink, None)
            for request in next(asking)
        ]
        with pytest.raises(StopIteration):
            asking.send(answers)
    observed, patterns, beams, times = probe.contrasts()
    assert observed.shape == (BS.size, 6 * 5)
    assert relative_error(observed, TwoHops(true.ib, true.ui, patterns, beams, times).prediction) < 1e-12
    assert np.sum(abs(patterns) ** 2) == pytest.approx(6 * 6 * IRS.size)
    assert relative_error(probe.means()[0], direct @ probe.beams) < 1e-12


@pytest.mark.parametrize("depth", [2, 4])
def test_a_preview_is_kept_as_the_start_of_the_first_round(rng, depth):
    link = link_of(rng, 2)
    true, probe = gaussian(rng, IRS.size, BS.size, UE.size), Probe(link, 6, 4)
    patterns = probe.draw(depth)
    first = next(probe.preview(patterns))
    asking = probe.deepen(patterns, np.tensordot(first.patterns, true, 1) @ first.uplink)
    rest = next(asking)
    with pytest.raises(StopIteration):
        asking.send([Observation(np.tensordot(each.patterns, true, 1) @ each.uplink, None) for each in rest])
    assert sum(len(each.patterns) * each.uplink.shape[1] for each in [first, *rest]) == 6 * depth
    assert all(each.fixed for each in rest)
    assert relative_error(probe.heard, np.einsum("bkl,lnm,mb->bkn", probe.patterns, true, probe.beams)) < 1e-12


def test_denoising_drops_noise_and_keeps_what_stands_out(rng):
    noise = 3 * gaussian(rng, 32, 16)
    assert not denoised(noise, 9).any()
    low_rank, full_rank = 3 * gaussian(rng, 32, 1) @ gaussian(rng, 1, 16), 3 * gaussian(rng, 32, 16)
    assert relative_error(denoised(low_rank + noise, 9), low_rank) < 0.5 * relative_error(low_rank + noise, low_rank)
    assert relative_error(denoised(full_rank + noise, 9), full_rank) < 0.8 * relative_error(
        full_rank + noise, full_rank
    )


def test_a_correction_follows_turned_gains_that_denoising_alone_would_miss(rng):
    left, right = np.linalg.qr(gaussian(rng, 32, 3))[0], np.linalg.qr(gaussian(rng, 16, 3))[0].T
    forecast, true = (left * [6, 5, 4]) @ right, (left * [6j, -5j, 4j]) @ right
    observed = true + gaussian(rng, 32, 16)
    assert relative_error(corrected(forecast, observed, 1), true) < 0.4
    assert relative_error(forecast + denoised(observed - forecast, 1), true) > 0.6


def test_downlink_contrasts_see_the_transposed_hops_in_units_of_their_own_noise(rng):
    link = link_of(rng, 2)
    link.uplink_noise, link.uplink_pilot_mw, link.downlink_pilot_mw = 0.25, 1, 9
    h_ib, h_ui, direct = gaussian(rng, 12, 30), gaussian(rng, 30, 6), gaussian(rng, 12, 6)
    probe = Probe(link, 1, 1)
    asking = probe.aim("downlink", gaussian(rng, 12, 2), 5)
    totals = [(direct + (h_ib * one.patterns[:, None]) @ h_ui, one.downlink) for one in next(asking)]
    with pytest.raises(StopIteration):
        asking.send([Observation(None, total.conj().swapaxes(1, 2) @ beams) for total, beams in totals])
    observed, patterns, beams, _ = probe.contrasts("downlink")
    assert observed.shape == (6, 2 * 4)
    assert relative_error(observed, h_ui.T @ (patterns * (h_ib.T @ beams)) / 0.5) < 1e-12
    assert np.mean(abs(patterns) ** 2) == pytest.approx(9, rel=0.15)


@pytest.mark.parametrize("band", ["in", "out"])
def test_the_forecast_cost_of_a_pattern_is_what_the_emulator_charges(band):
    costs = {"irs.settle_slots": 1, "frame.turnaround_slots": 2, "frame.coherence_slots": 1000}
    costs |= {"control.band": band, "control.latency_slots": 3, "control.bits_per_slot": 8}
    spent = [1000 - emulate({"name": "serom", "periods": count}, costs).budget["data"] for count in (4, 5)]
    assert spent[1] - spent[0] == 4 + point_of("serom", costs).system.airtime.change_slots(dwell=4, stored=False)

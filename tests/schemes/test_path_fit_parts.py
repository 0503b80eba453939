"""The mathematics inside path_fit, on made-up paths."""

from dataclasses import fields, replace

import numpy as np
import pytest

from testbed.base.randomness import Seeds
from testbed.phy.arrays import PlanarArray
from testbed.phy.linalg import combine
from testbed.phy.radio import Radio
from testbed.schemes.link import Link
from testbed.schemes.path_fit.angular_grid import angular_grid
from testbed.schemes.path_fit.denoising import correct_prediction, shrink
from testbed.schemes.path_fit.hops.prober import HopProber
from testbed.schemes.path_fit.waves.grid_search import best_path_from_ue, best_path_to_bs
from testbed.schemes.path_fit.waves.models import OneHop, TwoHops
from testbed.schemes.path_fit.waves.paths import Paths
from testbed.schemes.path_fit.waves.pursuit import pursue_one_hop, pursue_two_hops, refit_gains
from testbed.schemes.path_fit.waves.refine import prune, refine
from testbed.schemes.requests import Observation
from tests.support import emulate, gaussian, point_of, relative_error

BS, UE, IRS = PlanarArray(3, 4), PlanarArray(2, 3), PlanarArray(5, 6)


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def random_paths(rng, receiver, sender, gains, subbands=1):
    phases = np.exp(2j * np.pi * rng.random((subbands, len(gains))))
    return Paths(
        angular_grid(receiver), angular_grid(sender), gains * phases, rng.uniform(-np.pi, np.pi, (len(gains), 4))
    )


def two_hops(rng, ib_gains, ui_gains, slots=48, fastest=0, subbands=1):
    patterns = np.exp(2j * np.pi * rng.random((IRS.size, slots)))
    beams = gaussian(rng, UE.size, slots) / UE.size**0.5
    ib, ui = random_paths(rng, BS, IRS, ib_gains, subbands), random_paths(rng, IRS, UE, ui_gains, subbands)
    ui = replace(ui, directions=np.column_stack([ui.directions, fastest * rng.uniform(-1, 1, len(ui))]))
    return TwoHops(ib, ui, patterns, beams, np.linspace(-1.7, 1.7, slots))


def link_of(bits, *settings):
    """A link with these arrays, on which a sample of a period has unit noise."""
    keys = {"bs.array": list(BS), "ue.array": list(UE), "irs.array": list(IRS), "irs.phase_bits": bits}
    system = point_of("path_fit", keys, *settings).system
    radio = {field.name: getattr(system, field.name) for field in fields(Radio)}
    known = {"noise_power": system.pilot_mw(UE.size)}
    return Link(**radio, seeds=Seeds(7, 0), designer=None, side_information=known)


def cascade(model):
    return np.einsum("fnl,flm->flnm", model.ib.matrix, model.ui.matrix)


@pytest.mark.parametrize("array", [IRS, PlanarArray(1, 4), PlanarArray(4, 1), PlanarArray(1, 1)], ids=str)
def test_steering_vectors_and_beamspaces_are_the_array_s_own_up_to_the_phase_centre(rng, array):
    centred, directions, columns = angular_grid(array), rng.uniform(-3, 3, (3, 2)), gaussian(rng, array.size, 2)
    responses = centred.steering_vectors(directions)
    np.testing.assert_allclose(responses / responses[:, :1], array.response(*directions.T).T)
    np.testing.assert_allclose(
        centred.to_beamspace(columns), centred.steering_vectors(centred.directions) @ columns, atol=1e-4
    )
    gains = gaussian(rng, 2, len(centred.directions))
    np.testing.assert_allclose(
        centred.from_beamspace(gains), gains @ centred.steering_vectors(centred.directions), atol=1e-4
    )


def test_directions_from_one_subband_give_the_gains_of_all(rng):
    true = two_hops(rng, [30, 9, 4], [2, 1], subbands=7)
    first = true.with_hops(*(replace(link, gains=link.gains[:1]) for link in true.hops))
    found = refit_gains(first, true.prediction + gaussian(rng, *true.prediction.shape))
    assert max(map(relative_error, cascade(found), cascade(true))) < 2e-3


@pytest.mark.parametrize("hops", [1, 2])
def test_normal_equations_match_finite_differences(rng, hops):
    model = two_hops(rng, [1, 0.5], [2, 1, 0.3], slots=9, fastest=1, subbands=2)
    model = model if hops == 2 else OneHop(model.ib, model.patterns)
    derivatives = []
    for which, link in enumerate(model.hops):
        for row in (0, *range(2, link.derivative_count + 1)):
            for path in range(len(link)):
                step, links = np.zeros((2, link.derivative_count + 1, len(link))), list(model.hops)
                step[:, row, path] = 1e-7
                links[which] = link.after_step(step)
                derivatives.append((model.with_hops(*links).prediction - model.prediction).reshape(2, -1) / 1e-7)
    jacobian, residual = np.stack(derivatives, axis=2), gaussian(rng, 2, BS.size, 9)
    gram, slope = model.normal_equations(residual)
    assert relative_error(gram, jacobian.conj().swapaxes(1, 2) @ jacobian) < 1e-5
    assert relative_error(slope, np.einsum("fkd,fk->fd", jacobian.conj(), residual.reshape(2, -1))) < 1e-5


def test_each_search_finds_a_path_that_lies_on_its_grid(rng):
    model = two_hops(rng, [1], [1], subbands=2)
    direction = np.append(angular_grid(BS).directions[5], angular_grid(IRS).directions[17])
    found = best_path_to_bs(
        model.ib, model.reflected, Paths.empty(BS, IRS, 2).with_path([2 - 1j, 1], direction).apply(model.reflected)
    )
    np.testing.assert_allclose(found.direction, direction)
    assert found.gains == pytest.approx([2 - 1j, 1], rel=0.03)

    direction = np.append(angular_grid(IRS).directions[40], angular_grid(UE).directions[9])
    found = best_path_from_ue(
        model, model.with_hops(model.ib, Paths.empty(IRS, UE, 2, moving=True).with_path([3j, -1], direction)).prediction
    )
    np.testing.assert_allclose(found.direction, direction)
    assert found.gains == pytest.approx([3j, -1], rel=0.03)


@pytest.mark.parametrize("fastest", [0, 0.7], ids=["still", "moving"])
def test_two_hops_are_recovered_off_the_grid_with_pairs_far_under_the_noise(rng, fastest):
    true = two_hops(rng, [1, 0.2, 0.1], [1, 0.2, 0.1], fastest=fastest)
    empty = true.with_hops(Paths.empty(BS, IRS, 1), Paths.empty(IRS, UE, 1, moving=True))
    fitted = pursue_two_hops(empty, true.prediction + gaussian(rng, BS.size, 48), 12)
    assert {len(fitted.ib), len(fitted.ui)} <= {3, 4}  # noise passes the threshold now and then
    assert relative_error(cascade(fitted), cascade(true)) < 0.06


def test_subbands_together_find_paths_that_are_too_weak_for_each(rng):
    true = OneHop(random_paths(rng, BS, UE, [0.3] * 3, subbands=24), np.eye(UE.size, dtype=complex))
    observed = true.prediction + gaussian(rng, 24, BS.size, UE.size)
    together = pursue_one_hop(true.with_hops(Paths.empty(BS, UE, 24)), observed, 12).prediction
    apart = [pursue_one_hop(true.with_hops(Paths.empty(BS, UE, 1)), one[None], 12).prediction[0] for one in observed]
    assert relative_error(together, true.prediction) < 0.6 * relative_error(np.array(apart), true.prediction)


def test_refinement_finds_shared_directions_and_each_subband_s_gains(rng):
    true = two_hops(rng, [10, 5], [10, 5], subbands=3)
    start = true.with_hops(
        *(link.after_step(0.03 * rng.normal(size=(3, link.derivative_count + 1, 2))) for link in true.hops)
    )
    assert relative_error(cascade(start), cascade(true)) > 0.03
    assert relative_error(cascade(refine(start, true.prediction, 4)[0]), cascade(true)) < 1e-4


@pytest.mark.parametrize("subbands", [1, 24])
def test_noise_alone_grows_hardly_any_paths(rng, subbands):
    empty = OneHop(Paths.empty(BS, UE, subbands), np.eye(UE.size, dtype=complex))
    counts = [len(pursue_one_hop(empty, gaussian(rng, subbands, BS.size, UE.size), 12).paths) for _ in range(20)]
    assert np.mean(counts) < 1.3


def test_pruning_merges_a_path_that_was_found_twice(rng):
    true = OneHop(random_paths(rng, BS, UE, [5]), np.eye(UE.size, dtype=complex))
    doubled = true.with_hops(true.paths.select(np.array([0, 0]), np.repeat(true.paths.gains / 2, 2, axis=1)))
    merged = prune(*refine(doubled, true.prediction, 1), [10])
    assert len(merged.paths) == 1
    assert relative_error(merged.prediction, true.prediction) < 1e-3


@pytest.mark.parametrize("groups", [1, 4, 6])
def test_contrasts_hold_no_direct_link_and_means_no_reflection(rng, groups):
    link = link_of(1)
    true, direct, prober = (
        two_hops(rng, [1, 0.5], [1, 0.5]),
        gaussian(rng, BS.size, UE.size),
        HopProber(link, 6, groups),
    )
    for count in (4, 2):
        asking = prober.sound_round(prober.draw_patterns(count))
        answers = [
            Observation((direct + combine(request.patterns, cascade(true)[None])) @ request.uplink, None)
            for request in next(asking)
        ]
        with pytest.raises(StopIteration):
            asking.send(answers)
    observed, patterns, beams, times = prober.reflected_pilots()
    assert observed.shape == (1, BS.size, 6 * 5)
    assert relative_error(observed, TwoHops(true.ib, true.ui, patterns, beams, times).prediction) < 1e-12
    assert np.sum(abs(patterns) ** 2) == pytest.approx(6 * 6 * IRS.size)
    assert relative_error(prober.means()[0], direct @ prober.beams) < 1e-12


@pytest.mark.parametrize("depth", [2, 4])
def test_a_preview_is_kept_as_the_start_of_the_first_round(rng, depth):
    link = link_of(2)
    true, prober = gaussian(rng, IRS.size, BS.size, UE.size), HopProber(link, 6, 4)
    patterns = prober.draw_patterns(depth)
    first = next(prober.preview(patterns))
    asking = prober.sound_round(patterns, combine(first.patterns, true[None]) @ first.uplink)
    rest = next(asking)
    with pytest.raises(StopIteration):
        asking.send([Observation(combine(each.patterns, true[None, None]) @ each.uplink, None) for each in rest])
    assert sum(len(each.patterns) * each.uplink.shape[1] for each in [first, *rest]) == 6 * depth
    assert all(each.fixed for each in rest)
    assert relative_error(prober.received, np.einsum("bkl,lnm,mb->bkn", prober.patterns, true, prober.beams)) < 1e-12


def test_denoising_drops_noise_and_keeps_what_stands_out(rng):
    noise = 3 * gaussian(rng, 1, 32, 16)
    assert not shrink(noise, 9).any()
    low_rank, full_rank = 3 * gaussian(rng, 32, 1) @ gaussian(rng, 1, 16), 3 * gaussian(rng, 32, 16)
    assert relative_error(shrink(low_rank + noise, 9), low_rank) < 0.5 * relative_error(low_rank + noise, low_rank)
    assert relative_error(shrink(full_rank + noise, 9), full_rank) < 0.8 * relative_error(full_rank + noise, full_rank)


def test_a_correction_follows_turned_gains_that_denoising_alone_would_miss(rng):
    left, right = np.linalg.qr(gaussian(rng, 32, 3))[0], np.linalg.qr(gaussian(rng, 16, 3))[0].T
    forecast, true = (left * [6, 5, 4]) @ right, (left * [6j, -5j, 4j]) @ right
    observed = true + gaussian(rng, 1, 32, 16)
    assert relative_error(correct_prediction(forecast[None], observed, 1), true) < 0.4
    assert relative_error(forecast + shrink(observed - forecast, 1), true) > 0.6


def test_downlink_contrasts_see_the_transposed_hops_in_units_of_their_own_noise(rng):
    link = replace(link_of(2), uplink_pilot_mw=1, downlink_pilot_mw=9, side_information={"noise_power": 0.25})
    h_ib, h_ui, direct = gaussian(rng, 12, 30), gaussian(rng, 30, 6), gaussian(rng, 12, 6)
    prober = HopProber(link, 1, 1)
    asking = prober.sound_beamformed("downlink", gaussian(rng, 12, 2), prober.codebook_phases(2, 5))
    totals = [(direct + (h_ib * one.patterns[:, None]) @ h_ui, one.downlink) for one in next(asking)]
    with pytest.raises(StopIteration):
        asking.send([Observation(None, total.conj().swapaxes(1, 2)[None, None] @ beams) for total, beams in totals])
    observed, patterns, beams, _ = prober.reflected_pilots("downlink")
    assert observed.shape == (1, 6, 2 * 4)
    assert relative_error(observed, h_ui.T @ (patterns * (h_ib.T @ beams)) / 0.5) < 1e-12
    assert np.mean(abs(patterns) ** 2) == pytest.approx(9, rel=0.15)


@pytest.mark.parametrize(("direction", "beams"), [("uplink", 1), ("uplink", 5), ("downlink", 2)])
def test_contrasts_have_unit_noise_however_many_beams_share_a_slot(rng, direction, beams):
    link = link_of(2, {"ofdm": {}})
    prober = HopProber(link, 1, 1)
    phases = prober.codebook_phases(link.airtime.pilot_slots(beams), 20)
    asking = prober.sound_beamformed(
        direction, gaussian(rng, UE.size if direction == "uplink" else BS.size, beams), phases
    )
    answers = []
    for request in next(asking):
        count = getattr(request, direction).shape[1]
        receivers = BS.size if direction == "uplink" else UE.size
        noise = link.pilot_noise(count, direction) ** 0.5 * gaussian(rng, 1, 24, 20, receivers, count)
        answers.append(Observation(noise, noise))
    with pytest.raises(StopIteration):
        asking.send(answers)
    assert len(answers) == link.airtime.pilot_slots(beams)
    powers = abs(prober.reflected_pilots(direction).received.reshape(24, -1, beams, 19)) ** 2
    assert powers.mean(axis=(0, 1, 3)) == pytest.approx(np.ones(beams), rel=0.07)


@pytest.mark.parametrize("band", ["in", "out"])
def test_the_forecast_cost_of_a_pattern_is_what_the_emulator_charges(band):
    costs = {"irs.settle_slots": 1, "frame.turnaround_slots": 2, "frame.coherence_slots": 1000}
    costs |= {"control.band": band, "control.latency_slots": 3, "control.bits_per_slot": 8}
    spent = [1000 - emulate({"name": "serom", "periods": count}, costs).budget["data"] for count in (4, 5)]
    assert spent[1] - spent[0] == 4 + point_of("serom", costs).system.airtime.change_slots(dwell=4, stored=False)

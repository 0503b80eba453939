"""The patterns, soundings and forecasts of the cascade's search, against theory."""

from dataclasses import replace

import numpy as np
import pytest

from testbed.schemes.path_fit.cascade.codebook import Codebook
from testbed.schemes.path_fit.cascade.estimator import towards_shared_hop
from testbed.schemes.path_fit.cascade.measurement import PatternMeasurement
from testbed.schemes.path_fit.cascade.planning import Horizon
from testbed.schemes.path_fit.cascade.probe_patterns import with_repeats
from testbed.schemes.path_fit.cascade.prober import CascadeProber
from testbed.schemes.path_fit.cascade.streams import StreamPowers, leakage_scale, relative_stream_powers
from testbed.schemes.path_fit.cascade.wiener import wiener_filter
from testbed.schemes.path_fit.reflected_pilots import whitened_contrasts
from tests.schemes.links import link_of
from tests.support import gaussian, relative_error

WIDE = {"bs.array": [4, 8], "ue.array": [1, 2]}
TDD = {"frame.tdd": {"pattern": "DDDSU", "start_slot": 0}, "frame.coherence_slots": 560}


@pytest.mark.parametrize("bits", [1, 2, None])
def test_the_codebook_is_orthogonal_realisable_and_the_same_in_any_portions(bits):
    link = link_of({"irs.array": [3, 4], "irs.phase_bits": bits})
    whole, codebook = Codebook(link).draw(20), Codebook(link)
    assert np.allclose(whole[:16].conj().T @ whole[:16], 16 * np.eye(12))
    assert np.allclose(link.quantise(np.angle(whole)), whole)
    assert np.array_equal(np.vstack([codebook.draw(count) for count in (3, 0, 17)]), whole)


def test_a_weak_ue_s_weak_mode_is_inferred_from_the_link_that_the_ues_share():
    rng = np.random.default_rng(7)
    true = np.einsum("ul,ln->uln", [[1], [0.1]] * 1j ** rng.random((2, 5)), [1, 0.1] * 1j ** rng.random((5, 2)))
    seen = true.copy()
    seen[1, :, 1] = 0
    assert relative_error(towards_shared_hop(seen[:, None, :, :, None])[1, 0, :, 1, 0], true[1, :, 1] / 2) < 0.05


def test_a_second_stream_needs_a_second_mode_on_both_hops():
    rng, link = np.random.default_rng(6), link_of({"bs.array": [1, 2], "ue.array": [1, 2]})
    varying = 100 * gaussian(rng, 4000, 1, 1, 2, 2) * np.outer([1, 0.5], [1, 0.2])
    assert relative_stream_powers(link, varying, 1) == pytest.approx([1, 0.25 * 0.04], rel=0.1)


def test_the_forecast_of_one_stream_is_shannon_s_up_to_the_modulation_s_ceiling():
    link = link_of({"ue.array": [1, 1], "irs.array": [8, 8], "irs.phase_bits": None})
    streams = StreamPowers.of(link, np.array([3 / link.data_snr]), np.array([100 / link.data_snr]))
    assert streams.rates(link, 0.5) == pytest.approx(np.log2(1 + 3 + 0.5 * np.pi / 4 * 64 * 100))
    assert streams.rates(link_of({"ue.array": [1, 1], "modulation": {}}), 1) < 7.5


def test_under_a_ceiling_two_uneven_streams_are_forecast_as_two_even_ones():
    link = link_of({"ue.array": [1, 2], "modulation": {}})
    uneven, even = (StreamPowers(np.zeros(2), np.array(snrs) / link.data_snr) for snrs in ([1e5, 10], [1e3, 1e3]))
    assert uneven.rates(link, 1) == pytest.approx(even.rates(link, 1))


@pytest.mark.parametrize(("control", "gain"), [({}, 1), ({"bits_per_slot": 8, "stored_patterns": True}, 1 + 15 * 0.42)])
def test_the_first_stored_probes_hear_more_of_the_horizon(control, gain):
    link = link_of({"irs.array": [16, 32], "control": control})
    columns = Codebook(link).draw(32).reshape(32, 16, 32).sum(axis=1)
    assert np.mean(abs(columns) ** 2) == pytest.approx(16 * gain, rel=0.15)


@pytest.mark.parametrize(("offset_hz", "references", "lags"), [(350, None, [8]), (350, 16, []), (0, None, [])])
def test_one_probe_is_repeated_where_the_sign_of_a_drift_must_be_found(offset_hz, references, lags):
    link = link_of({"irs.array": [8, 8], "frame.slot_us": 35.7, "ue.oscillator": {"offset_hz": offset_hz}})
    patterns = with_repeats(replace(link, phase_reference_slots=references), Codebook(link).draw(40), 3)
    first, second = np.nonzero(np.triu(abs(patterns @ patterns.conj().T) > 63, 1))
    assert (second - first).tolist() == lags


@pytest.mark.parametrize("change", [0, 0.3, 100])
def test_averaged_measurements_have_about_the_error_of_a_kalman_filter(change):
    rng, link = np.random.default_rng(9), link_of(WIDE | {"ofdm": {"subbands": 12}})
    unit, shape = link.uplink_noise**0.5, (1, 12, 32, 2)
    true, measurement, variance = gaussian(rng, *shape), None, np.inf
    for _ in range(8):
        true = true + change**0.5 * gaussian(rng, *shape)
        seen = unit * (true + gaussian(rng, *shape))
        new = PatternMeasurement(link.off, True, seen, 0, seen)
        measurement, variance = (
            new.averaged_with(link, measurement) if measurement else new,
            1 / (1 + 1 / (variance + change)),
        )
    assert np.mean(abs(measurement.mean / unit - true) ** 2) == pytest.approx(variance, rel=0.2)
    assert 1 / measurement.periods == pytest.approx(variance, rel=0.3)


def test_the_wiener_filter_keeps_an_innovation_in_the_strong_mode_and_drops_the_noise_of_the_others():
    rng, link = np.random.default_rng(10), link_of(WIDE)
    unit, shape = link.uplink_noise**0.5, (1, 1, 32, 2)
    expected = 10 * unit * gaussian(rng, *shape)
    true = expected + 30 * unit * np.eye(32, 1)
    seen = true + unit * gaussian(rng, *shape)
    prober = CascadeProber(link, np.eye(2)[None], np.ones((1, link.irs.size)), seen[:, :, None], np.zeros(1))
    estimate, _ = wiener_filter(link, prober, np.eye(32), expected, seen, link.uplink_noise)
    assert relative_error(estimate, true) < 0.4 * relative_error(seen, true)


def test_a_soundings_noise_leaks_only_between_ues_in_the_downlink_and_more_with_weak_pilots():
    def scale(keys):
        return leakage_scale(link_of(keys))

    two = {"ue.count": 2, "ue.array": [1, 1]}
    assert scale({}) == scale(two | {"frame.data": "uplink"}) == 1
    assert 1 > scale(two) > scale(two | {"ue.power_dbm": 10})


def budget_of(keys, began, ends, end=1400):
    """As planned in slot 124, where the second uplink window of DDDSU begins."""
    link = replace(link_of(keys), clock=lambda: 124)
    return Horizon(began, end).budget(link, np.array(ends), stored=True)


def test_with_no_tdd_pattern_every_slot_of_a_round_is_lost():
    budget = budget_of({}, 70, [134, 200, 2000])
    assert budget.data_during.tolist() == [0, 0, 0]
    assert budget.data_after.tolist() == [1266, 1200, 0]


def test_pilots_displace_uplink_data_and_no_downlink_data():
    assert budget_of(TDD, 70, [134]).data_after == pytest.approx(1400 - 124)
    assert budget_of(TDD | {"frame.data": "both"}, 70, [134]).data_after == pytest.approx(1400 - 124 - 10 * 70 / 68)


def test_data_fill_the_waits_of_every_training_but_the_first():
    assert budget_of(TDD, 70, [140, 200, 270]).data_during == pytest.approx([0, 70, 140])
    assert budget_of(TDD | {"irs.settle_slots": 2}, 70, [200]).data_during == pytest.approx(70 - 2 * 2)
    assert budget_of(TDD, 0, [200]).data_during == 0


def test_waits_past_the_horizon_earn_nothing():
    assert budget_of(TDD, 70, [10_000], end=280).data_during == pytest.approx(140)


def test_contrasts_of_unequally_noisy_pilots_cancel_the_direct_link_and_have_white_noise():
    noises = np.array([8, 8, 8, 1, 1, 4])
    weights = whitened_contrasts(noises)
    assert weights.sum(axis=1) == pytest.approx(np.zeros(5))
    assert weights * noises @ weights.T == pytest.approx(np.eye(5))

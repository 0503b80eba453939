"""path_fit through the emulator: what it earns, and what it decides."""

import math

import numpy as np
import pytest

from tests.support import LARGE, blocks_of, emulate, events, point_of, relative_error

BASE = {"precoder": "waterfilling", "seed": 2000}
RICH = {f"channel.{link}.nlos_paths": 40 for link in ("ub", "ib", "ui")}
MEDIUM = {"irs.array": [10, 10], "irs.phase_bits": 4, "frame.coherence_slots": 2400}


def mean_rate(scheme, count, *settings):
    return np.mean([result.effective_rate for result, _ in blocks_of(scheme, count, BASE, *settings)])


def share_of(rival, count, *settings):
    return mean_rate("path_fit", count, *settings) / mean_rate(rival, count, *settings)


def pilots(*settings):
    return emulate("path_fit", BASE, *settings).budget["pilot"]


@pytest.mark.parametrize(("power", "least"), [(20, 0.9), (30, 0.94), (40, 0.94)])
def test_it_comes_close_to_perfect_knowledge_on_the_large_set_up(power, least):
    assert least < share_of("perfect", 4, LARGE, {"bs.power_dbm": power}) < 1


@pytest.mark.parametrize(
    "shapes",
    [
        {"irs.array": [1, 100]},
        {"bs.array": [1, 2], "ue.array": [3, 3]},
        {"bs.array": [1, 1], "ue.array": [1, 1]},
        {"irs.phase_bits": 1},
        {"irs.phase_bits": None},
    ],
    ids=str,
)
@pytest.mark.slow
def test_it_needs_no_tuning_for_other_arrays_and_phases(shapes):
    assert share_of("perfect", 3, MEDIUM, shapes) > 0.85


@pytest.mark.parametrize("settings", [{}, RICH, {"irs.phase_bits": 1}], ids=["sparse", "rich", "1-bit"])
def test_it_beats_an_untrained_surface_on_the_small_set_up(settings):
    assert share_of("all_zero", 15, settings) > 1.05


def test_strong_pilots_give_the_cascade_from_fewer_slots_than_elements():
    ((result, channel),) = blocks_of("path_fit", 1, BASE, LARGE, {"bs.power_dbm": 70})
    assert result.budget["pilot"] < 128
    assert result.nmse_db < -50
    assert relative_error(result.estimate.direct, channel.h_ub) < 1e-2


def test_the_scenario_s_designer_chooses_the_pattern_when_the_paths_fit():
    assert emulate("path_fit", BASE, MEDIUM).estimate.pattern is None


def test_with_too_few_paths_allowed_it_fits_the_scattering_instead():
    assert emulate({"name": "path_fit", "max_paths": 1}, BASE, MEDIUM, {"bs.power_dbm": 70}).nmse_db < -20


def test_when_the_hops_leave_more_than_noise_it_measures_the_data_pattern():
    ((result, channel),) = blocks_of("path_fit", 1, BASE, MEDIUM, RICH, {"bs.power_dbm": 70})
    estimate = result.estimate
    true, found = (
        direct + np.tensordot(estimate.pattern, cascade, 1)
        for direct, cascade in [(channel.h_ub, channel.cascade), (estimate.direct, estimate.cascade)]
    )
    assert result.nmse_db > -20
    assert relative_error(found, true) < 1e-2


@pytest.mark.parametrize(
    ("settings", "least"),
    [
        ({"channel": {"model": "cdl", "ib": {"profile": "C"}, "ui": {"profile": "C"}}}, 0.8),
        ({"channel": {"model": "cdl"}}, 0.9),
        ({"channel": {"model": "cdl"}, "feedback.mode": "air"}, 0.84),
        ({"bs.calibration.phase_deg": 3600, "ue.calibration.phase_deg": 3600}, 0.86),
        ({"irs.calibration.phase_deg": 30}, 0.86),
    ],
    ids=["rich", "line of sight", "costly feedback", "unknown antenna phases", "element errors"],
)
@pytest.mark.slow
def test_it_holds_where_plane_waves_do_not_fit(settings, least):
    assert share_of("perfect", 2, LARGE, settings) > least


@pytest.mark.parametrize(("mode", "uses_downlink"), [("ideal", True), ("analog", False), ("air", False)])
def test_it_sends_downlink_pilots_only_if_their_feedback_is_free(mode, uses_downlink):
    result = emulate("path_fit", BASE, RICH, MEDIUM, {"irs.array": [4, 8], "feedback.mode": mode, "bs.power_dbm": 50})
    assert any(record.node == "bs" for record in events(result, "pilot")) == uses_downlink
    assert result.budget["feedback"] == 0


@pytest.mark.parametrize("can_switch_off", [True, False])
@pytest.mark.slow
def test_behind_a_slow_link_a_longer_block_never_earns_much_less(can_switch_off):
    slow = {"irs.array": [16, 16], "irs.phase_bits": 1, "irs.can_switch_off": can_switch_off}
    slow |= {"control.bits_per_slot": 3.29, "control.stored_patterns": True}
    rates = [mean_rate("path_fit", 3, slow, {"frame.coherence_slots": n}) for n in (160, 200, 280, 340, 500, 700)]
    assert (rates > 0.95 * np.maximum.accumulate(rates)).all()
    assert rates[-1] > 1.2 * rates[0]


def test_it_trains_longer_on_weak_pilots_and_in_long_blocks():
    usual = pilots(MEDIUM, {"bs.power_dbm": 40})
    assert pilots(MEDIUM, {"bs.power_dbm": 10}) > 2 * usual
    assert pilots(MEDIUM, {"bs.power_dbm": 40, "frame.coherence_slots": 50_000}) > 1.5 * usual


@pytest.mark.parametrize("speed", [0, 30])
def test_under_a_strong_direct_link_it_stops_one_slot_after_an_untrained_surface(speed):
    strong = {"channel.ub.exponent": 2.2, "channel.speed_mps": speed}
    assert pilots(strong) == 4 + 1
    assert share_of("all_zero", 10, strong) > 0.98


def test_a_short_block_trains_the_surface_at_low_power_only():
    short = LARGE | {"frame.coherence_slots": 100}
    assert pilots(short, {"bs.power_dbm": 20}) >= 3 * 12
    assert pilots(short, {"bs.power_dbm": 60}) == 12 + 1
    assert share_of("all_zero", 4, short, {"bs.power_dbm": 60}) > 1


def test_it_changes_the_pattern_less_often_when_that_is_dear():
    def changes(settle):
        return len(events(emulate("path_fit", BASE, LARGE, {"irs.settle_slots": settle}), "settle"))

    assert changes(1) > changes(30) > changes(400) == 1


def test_it_leads_when_every_wait_costs_slots():
    costs = {"irs.settle_slots": 3, "frame.turnaround_slots": 2, "frame.compute_slots": 10}
    costs |= {"control.band": "in", "control.latency_slots": 1, "control.bits_per_slot": 32}
    assert share_of("all_zero", 3, LARGE, costs) > 1.4


@pytest.mark.parametrize("slots", [2, 3, 8, 20, 60])
def test_a_short_block_keeps_at_least_half_of_its_slots_for_data(slots):
    result = emulate("path_fit", BASE, LARGE, {"frame.coherence_slots": slots})
    assert 2 * result.budget["data"] >= slots
    assert result.effective_rate > 0


def test_with_the_surface_blocked_it_still_serves_the_direct_link():
    blocked = {"script": [{"action": "block_link", "link": "ib"}], "bs.power_dbm": 40}
    assert share_of("perfect", 3, MEDIUM, blocked) > 0.9


@pytest.mark.parametrize("slots", [150, 2400])
@pytest.mark.parametrize("power", [-50, 250])
def test_extreme_powers_give_finite_results(power, slots):
    result = emulate("path_fit", BASE, {"bs.power_dbm": power, "frame.coherence_slots": slots})
    assert np.isfinite(result.estimate.direct).all()
    assert result.estimate.cascade is None or np.isfinite(result.estimate.cascade).all()
    assert math.isfinite(result.effective_rate)


def test_it_is_handed_only_the_noise_power():
    assert point_of("path_fit").settings.schemes[0].scheme.known_names() == ("noise_power",)

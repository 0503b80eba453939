"""The receiver that pays for what it knows, against theory, a slot-by-slot implementation and reference rates."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import j0

from testbed.base.randomness import Seeds
from testbed.channel.realisation import LinkPowers
from testbed.phy.rates import spectral_efficiency
from testbed.phy.reception import mismatch, mismatched_rate, slot_quadrature, wiener_estimate
from tests.support import EQUAL, LARGE, emulate, episode, events, gaussian, point_of, reference

PILOTS = {"receiver.mode": "pilots"}
POURED = {"precoder": "waterfilling"}
SHAPES = [(1, 1), (4, 4), (6, 2), (2, 3)]


def rate(true, estimated):
    return mismatched_rate(mismatch(true, estimated), np.ones(len(true)), np.array([0]))[0]


def slow_rate(true, estimated):
    def nats(log_t):
        t, eye, total = np.exp(log_t), np.eye(true.shape[1]), 0
        for g, b in zip(true, estimated, strict=True):
            inner = eye + t * b @ b.conj().T
            total += np.linalg.slogdet(inner)[1] + t * np.trace(np.linalg.solve(inner, eye + g @ g.conj().T)).real
            total -= t * (np.linalg.norm(g - b) ** 2 + len(eye))
        return total / len(true)

    best = minimize_scalar(lambda log_t: -nats(log_t), bounds=(-25, 4), method="bounded", options={"xatol": 1e-8})
    return max(-best.fun, 0) / np.log(2)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("scale", [1e-3, 1, 30, 1e10])
def test_a_right_estimate_earns_the_log_determinant_and_a_useless_one_nothing(shape, scale):
    true = scale * gaussian(np.random.default_rng(0), 5, *shape)
    assert rate(true, true) == pytest.approx(spectral_efficiency(true, 1).mean(), rel=1e-7)
    assert [rate(true, useless) for useless in (-true, 0 * true, 1j * true)] == pytest.approx([0, 0, 0], abs=1e-9)


@pytest.mark.parametrize("shape", SHAPES)
def test_any_other_estimate_earns_the_formulas_maximum_which_is_less(shape):
    rng = np.random.default_rng(1)
    for error in (0.01, 0.3, 1, 3, 10):
        true = 4 * gaussian(rng, 3, *shape)
        estimated = true + error * gaussian(rng, 3, *shape)
        assert rate(true, estimated) == pytest.approx(slow_rate(true, estimated), abs=1e-8)
        assert rate(true, estimated) < spectral_efficiency(true, 1).mean()


@pytest.mark.parametrize(("slots", "points"), [(1, 3), (7, 3), (100, 5), (10**7, 4)])
def test_the_quadrature_sums_polynomials_exactly(slots, points):
    times, weights = slot_quadrature(slots, points)
    every = np.arange(slots, dtype=float) / slots
    assert weights @ (times / slots) ** (2 * points - 1) == pytest.approx((every ** (2 * points - 1)).sum())


def test_the_wiener_filters_error_on_clarkes_fading_is_the_one_that_theory_gives():
    rng, cycles, noise, heard_at, wanted = np.random.default_rng(2), 0.01, 0.05, np.arange(12) * 25, np.array([137])
    times = np.append(heard_at, wanted)
    correlation = j0(2 * np.pi * cycles * (times[:, None] - times))
    fading = np.linalg.cholesky(correlation + 1e-9 * np.eye(13)) @ gaussian(rng, 13, 4000)
    heard = fading[:12] + noise**0.5 * gaussian(rng, 12, 4000)
    estimate = wiener_estimate(heard[None], heard_at[None], np.full((1, 12), noise), wanted, cycles)[0, :, 0]
    least = 1 - correlation[12, :12] @ np.linalg.solve(correlation[:12, :12] + noise * np.eye(12), correlation[12, :12])
    assert np.mean(abs(estimate - fading[12]) ** 2) == pytest.approx(least, rel=0.06)


def test_each_period_opens_with_a_reference_for_each_stream():
    result = emulate("perfect", PILOTS, EQUAL, {"receiver.period_slots": 50})
    assert (result.budget["reference"], result.budget["data"]) == (12, 138)
    assert [record[:4:3] for record in events(result, "reference")] == [(0, 4), (50, 4), (100, 4)]
    limited = emulate("perfect", PILOTS, EQUAL, {"receiver.period_slots": 50, "max_streams": 2})
    assert (limited.streams, limited.budget["reference"]) == (2, 6)


def test_periods_count_only_the_slots_of_their_own_direction():
    frame = {"frame": {"tdd": {"start_slot": 0}, "data": "both", "coherence_slots": 140}, "receiver.period_slots": 30}
    opened = [
        (record.node, record.slot, record.slots)
        for record in events(emulate("perfect", PILOTS, EQUAL, frame), "reference")
    ]
    down = [("bs", 0, 4), ("bs", 30, 4), ("bs", 78, 4), ("bs", 108, 4)]
    assert sorted(opened) == [*down, ("ue", 54, 4), ("ue", 138, 2)]


def test_a_pattern_that_is_put_back_starts_a_new_period():
    frame = {
        "frame": {"tdd": {"start_slot": 0}, "coherence_slots": 210},
        "receiver.period_slots": 999,
        "episode_blocks": 2,
    }
    assert [record.slot for record in events(episode("serom", PILOTS, frame)[1], "reference")] == [0, 70, 140]
    assert [record.slot for record in events(episode("all_zero", PILOTS, frame)[1], "reference")] == [0, 70]


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.parametrize("kind", ["hold", "wiener"])
def test_a_block_earns_what_a_slot_by_slot_receiver_does(kind, direction):
    burst = {"script": [{"action": "noise_burst", "rise_db": 10, "slot": 19, "slots": 9}]}
    keys = PILOTS | POURED | burst | {"receiver.filter": kind, "receiver.period_slots": 20, "frame.data": direction}
    keys |= {"channel.speed_mps": 20, "bs.power_dbm": 40, "frame.coherence_slots": 90}
    point = point_of("perfect", keys)
    result, channel = emulate("perfect", keys), point.channel.realise(0)
    precoder, pattern = result.beamforming.precoders[direction], result.beamforming.pattern.coefficients
    streams, rise = precoder.shape[1], np.where((np.arange(90) >= 19) & (np.arange(90) < 28), 10, 1)
    totals = [channel.total(pattern, LinkPowers()).at(slot * 35.7e-6) for slot in range(90)]
    true = np.array([(h if direction == "uplink" else h.conj().T) @ precoder for h in totals]) * 10 ** (129 / 20)
    antennas = true.shape[1]
    noise = (
        Seeds(0, 0)
        .generator(f"{direction} reference noise")
        .normal(0, 0.5**0.5, (5, streams, 2 * antennas))
        .view(complex)
    )

    estimated = np.zeros_like(true)
    for stream in range(streams):
        at = np.arange(0, 90, 20) + stream
        variance = rise[at] * np.linalg.norm(precoder[:, stream]) ** 2
        heard = true[at, :, stream] + noise[:, stream] * variance[:, None] ** 0.5
        power = max(np.mean(abs(heard) ** 2) - variance.mean(), 1e-6 * variance.mean())
        turn = 2 * np.pi * point.system.doppler_hz * 35.7e-6
        inverse = np.linalg.inv(j0(turn * (at[:, None] - at)) + np.diag(variance / power))
        for slot in range(90):
            estimated[slot, :, stream] = (
                heard[slot // 20] if kind == "hold" else j0(turn * (slot - at)) @ inverse @ heard
            )
    periods = [slice(start + streams, start + 20) for start in range(0, 90, 20)]
    scaled = [array / rise[:, None, None] ** 0.5 for array in (true, estimated)]
    bits = sum(slow_rate(scaled[0][part], scaled[1][part]) * len(true[part]) for part in periods)
    assert streams > 1 and result.effective_rate == pytest.approx(bits / 90, rel=1e-4)


def effective_rates(blocks, *settings):
    point = point_of("perfect", LARGE, POURED, *settings)
    return np.array([point.emulate(point.settings.schemes[0], block).effective_rate for block in range(blocks)])


@pytest.mark.parametrize("speed", [0, 1.4, 14, 30])
@pytest.mark.slow
def test_the_shares_of_the_ideal_rate_are_those_of_a_separate_implementation(speed):
    moving, blocks = {"channel.speed_mps": speed}, 12
    ideal = effective_rates(blocks, moving, {"receiver.mode": "ideal"})
    for row in (row for row in reference("receiver") if float(row["speed_mps"]) == speed):
        keys = {"receiver.filter": row["filter"], "receiver.period_slots": row["period_slots"]}
        shares, expected = effective_rates(blocks, moving, PILOTS, keys) / ideal, float(row["share_of_ideal"])
        error = np.hypot(shares.std(ddof=1) / blocks**0.5, float(row["standard_error"]))
        assert (
            abs(shares.mean() - expected) < 4 * error
            if row["filter"] == "hold"
            else expected - 0.03 < shares.mean() < 1
        )


@pytest.mark.parametrize(
    ("speed", "periods"), [(0, (120, 300, 800)), (1.4, (90, 140, 240)), (14, (40, 55, 70)), (30, (26, 32, 38))]
)
def test_the_usual_period_is_within_5_percent_of_the_best(speed, periods):
    moving = {"channel.speed_mps": speed} | PILOTS
    best = max(effective_rates(3, moving, {"receiver.period_slots": period}).mean() for period in periods)
    assert effective_rates(3, moving).mean() > 0.95 * best


def test_a_long_block_is_decoded_in_parts_that_change_little(monkeypatch):
    keys = PILOTS | {"channel.speed_mps": 14, "frame.coherence_slots": 4000}
    in_parts = emulate("perfect", keys).effective_rate
    monkeypatch.setattr("testbed.emulator.air.receiver.PERIODS_AT_ONCE", 1000)
    assert in_parts == pytest.approx(emulate("perfect", keys).effective_rate, rel=0.01)


@pytest.mark.parametrize("rule", ["equal", "waterfilling"])
@pytest.mark.parametrize("design", ["closed_form", "alternating", "exhaustive", "gradient"])
def test_max_streams_gives_all_the_power_to_the_strongest(rule, design):
    keys = {"max_streams": 1, "precoder": rule, "design": design, "irs.array": [1, 3], "bs.power_dbm": 60}
    result = emulate("perfect", keys)
    total = result.estimate.direct + np.tensordot(result.beamforming.pattern.coefficients, result.estimate.cascade, 1)
    assert result.streams == 1 and result.rate == pytest.approx(np.log2(1 + 10**14.9 * np.linalg.norm(total, 2) ** 2))
    assert result.rate <= emulate("perfect", keys, {"design": "exhaustive"}).rate + 1e-9

"""A band in the emulator: its worked values, its noise, and each subband against a link of its own."""

import random

import numpy as np
import pytest

import testbed
from testbed import Estimate, Periods, Pilots
from testbed.base.randomness import Seeds
from testbed.channel.realisation import LinkPowers, Realisation
from tests.emulator.test_episodes import assert_rules_of_time, link_settings
from tests.emulator.test_receiver import slow_rate
from tests.support import (
    NOISELESS,
    WITHOUT_OPTIONS,
    blocks_of,
    emulate,
    episode,
    events,
    point_of,
    relative_error,
    seeds,
)

BAND = {"ofdm": {}}
NARROW = {"ofdm": {"subcarriers": 24, "spacing_khz": 1000, "subbands": 3, "pilot_ports": 3}, "frame.slot_us": 35.7}
pytestmark = pytest.mark.filterwarnings("ignore:irs-testbed")
ONE = {"ofdm": {"subcarriers": 1, "subbands": 1, "pilot_ports": 1}, "frame.slot_us": 35.7}
NOISE = 10 ** ((-89 - 30) / 10)


@pytest.mark.parametrize(
    ("settings", "kind", "expected"),
    [
        ({}, "pilot", [9, 17, 6, 1]),
        ({"ofdm.pilot_ports": 3}, "pilot", [18, 18, 12, 2]),
        ({"feedback.mode": "analog"}, "feedback", [0, 8, 0, 0]),
        ({"feedback.mode": "air"}, "feedback", [0, 8, 0, 0]),
    ],
    ids=str,
)
def test_worked_values(settings, kind, expected):
    schemes = ["obo", "co_obo", "serom", "all_zero"]
    assert [emulate(scheme, BAND, settings).budget[kind] for scheme in schemes] == expected


@pytest.mark.parametrize(("subcarriers", "subbands", "per_slot"), [(6, 3, 1), (7, 4, 1), (7, 4, 2), (5, 5, 3)])
def test_feedback_shares_its_slots_with_the_subbands(subcarriers, subbands, per_slot):
    band = {"ofdm": {"subcarriers": subcarriers, "subbands": subbands, "pilot_ports": 1}}
    analog = emulate("co_obo", band, {"feedback": {"mode": "analog", "samples_per_slot": per_slot}})
    air = emulate("co_obo", band, {"feedback.mode": "air"})
    assert analog.budget["feedback"] == 8 * np.ceil(4 * subbands / (per_slot * subcarriers))
    assert air.budget["feedback"] == 8 * np.ceil(5 * subbands / subcarriers)
    for result in analog, air:
        assert sum(record.details["samples"] for record in events(result, "feedback")) == 8 * 4 * subbands


def test_obos_error_is_11_2_db_lower():
    def error(*settings):
        pairs = blocks_of("obo", 60, *settings)
        return np.mean([np.mean(abs(result.estimate.cascade - channel.cascade) ** 2) for result, channel in pairs])

    assert 10 * np.log10(error() / error(BAND)) == pytest.approx(10 * np.log10(53 / 4), abs=0.2)
    assert emulate("obo", ONE).snr_db + 11.22 == pytest.approx(
        emulate("obo", BAND, {"ofdm.subbands": 1, "ofdm.subcarriers": 53}).snr_db, abs=0.01
    )


class Listening(testbed.Scheme):
    """Sends pilots both ways from the first antennas."""

    name = "listening"
    joint = True
    side_information = ("noise_power",)
    beams: int = 4
    patterns: int = 1

    def train(self, link):
        ones = np.ones((self.patterns, link.irs.size))
        yield Pilots(ones, np.eye(link.ue.size)[:, : self.beams], np.eye(link.bs.size)[:, : self.beams])
        return Estimate(np.ones((*link.link_axes, link.bs.size, link.ue.size)), pattern=ones[0])


def inside(scheme, *settings):
    keys = {key: value for group in settings for key, value in group.items()}
    return testbed.emulate(testbed.load({"schemes": [scheme]}, keys))


@pytest.mark.parametrize(("beams", "slots"), [(1, 1), (3, 1), (4, 2)])
def test_a_samples_noise_is_n0_b_over_p_n_s_in_both_directions(beams, slots):
    block = inside(
        Listening(beams=beams, patterns=200), NARROW, {"bs.pilot_power_dbm": 40, "frame.coherence_slots": 999}
    )
    total, (seen,) = (block.direct + block.cascade.sum(axis=2))[:, :, None], block.observations
    expected = NOISE * beams / (8 * slots)
    uplink = seen.uplink - total @ seen.uplink_beams
    downlink = seen.downlink - total.conj().swapaxes(3, 4) @ seen.downlink_beams
    assert np.mean(abs(uplink) ** 2) == pytest.approx(expected, rel=0.07, abs=0)
    assert np.mean(abs(downlink) ** 2) == pytest.approx(expected / 10, rel=0.07, abs=0)
    assert abs(np.vdot(uplink[0, 0], uplink[0, 1])) < 0.1 * np.vdot(uplink[0, 0], uplink[0, 0]).real
    assert block.row["pilot_slots"] == 400 * slots


@pytest.mark.parametrize("speed", [0, 300])
def test_each_beam_meets_the_channel_and_the_faults_of_its_slot(speed):
    keys = NARROW | NOISELESS | {"channel.speed_mps": speed}
    script = [{"action": "block_link", "link": "ui", "slot": 1, "slots": 2}]
    (seen,) = inside(Listening(), keys, {"script": script}).observations
    channel = point_of("obo", keys).channel.realise(0)

    def total(slot):
        now = channel.sample(slot * 35.7e-6, LinkPowers(ui=float(slot in (0, 3))))
        return now.h_ub + now.cascade.sum(axis=1)

    uplink = np.stack([total(beam // 3)[:, :, beam] for beam in range(4)], axis=-1)
    downlink = np.stack([total(2 + beam // 3)[:, beam].conj() for beam in range(4)], axis=-1)
    assert relative_error(seen.uplink[0, :, 0], uplink) < 1e-9
    assert relative_error(seen.downlink[0, :, 0], downlink) < 1e-9


@pytest.mark.parametrize("mode", ["ideal", "analog", "air"])
def test_bursts_that_a_tdd_pattern_splits_carry_the_same_samples(mode):
    keys = NARROW | {"feedback.mode": mode, "ue.power_dbm": 90}
    split = {"frame.tdd": {"pattern": "DU", "symbols": 1}}
    ((whole,), (parts,)) = (inside(Listening(), keys, more).observations for more in ({}, split))
    (exact,) = inside(Listening(), keys, {"feedback.mode": "ideal"}).observations
    assert relative_error(parts.uplink, whole.uplink) < 1e-9 and relative_error(parts.downlink, whole.downlink) < 1e-9
    assert relative_error(whole.downlink, exact.downlink) < 0.15


@pytest.mark.parametrize("rule", ["equal", "waterfilling"])
def test_the_rate_is_the_mean_of_what_each_subband_earns_alone_under_the_one_pattern(rule):
    block = inside("perfect", NARROW, {"precoder": rule, "bs.power_dbm": 20})

    class Holding(testbed.Scheme):
        name = "holding"
        side_information = ("true_channel",)

        def train(self, link):
            yield from ()
            return Estimate(*link.known("true_channel"), pattern=block.data_pattern)

    links = zip(block.direct[0], block.h_ib[0], block.h_ui[0], strict=True)
    alone = [emulate(Holding(), {"precoder": rule, "bs.power_dbm": 20}, channel=Realisation(*one)) for one in links]
    assert block.link_rates[0] == pytest.approx([result.rate for result in alone]) and np.ptp(block.link_rates) > 0.01
    assert block.row["rate"] == pytest.approx(block.link_rates.mean())
    assert block.row["streams"] == max(result.streams for result in alone)
    assert block.row["throughput_mbps"] == pytest.approx(block.row["effective_rate"] * 24 / 35.7)


def test_the_receivers_references_share_a_slot_and_its_rate_is_that_of_each_subbands_decoder():
    keys = NARROW | {"receiver": {"mode": "pilots", "filter": "hold", "period_slots": 75}, "bs.power_dbm": 20}
    block = inside("perfect", keys | {"precoder": "equal"})
    total = (block.direct + np.tensordot(block.data_pattern, block.cascade, (0, 2)))[0]
    true = total.conj().swapaxes(1, 2) @ block.precoders["downlink"][0] * (block.snr["downlink"]) ** 0.5
    noise = Seeds(0, 0).generator("downlink reference noise").normal(0, 0.5**0.5, (2, 4, 3, 8))
    # Four streams take two slots of eight subcarriers, and each has a quarter of the data's power.
    errors = noise.view(complex).transpose(0, 2, 3, 1) * (1 / 4 * 4 / 16) ** 0.5
    bits = [sum(73 * slow_rate(true[[f]], (true + error)[[f]]) for error in errors) for f in range(3)]
    assert (block.row["reference_slots"], block.row["data_slots"]) == (4, 146)
    assert block.link_rates[0] == pytest.approx(np.array(bits) / 150, rel=1e-6)


@pytest.mark.parametrize("kind", ["hold", "wiener"])
def test_subbands_with_fewer_streams_than_others_lose_nothing_by_it(kind):
    keys = BAND | {"precoder": "waterfilling", "frame.coherence_slots": 2000}
    ideal = inside("perfect", keys)
    paying = inside("perfect", keys, {"receiver": {"mode": "pilots", "filter": kind}})
    assert len(set(ideal.precoders["downlink"][0].any(axis=1).sum(axis=1))) > 1
    assert (paying.link_rates < ideal.link_rates).all() and (paying.link_rates > 0.8 * ideal.link_rates).all()


@pytest.mark.parametrize("seed", seeds(2))
def test_a_band_of_one_subcarrier_gives_the_rows_and_the_trace_of_none(seed):
    rng = random.Random(seed)
    for scheme in WITHOUT_OPTIONS:
        settings = link_settings(rng)
        for plain, band in zip(episode(scheme, settings), episode(scheme, settings, ONE), strict=True):
            rows = [{key: value for key, value in one.columns().items() if key[-3:] != "_ms"} for one in (plain, band)]
            assert rows[1] == rows[0] and band.trace == plain.trace, (scheme, settings)


@pytest.mark.parametrize("seed", seeds(3))
def test_the_rules_of_time_hold_through_random_episodes_on_a_band(seed):
    rng = random.Random(100 + seed)
    for name in WITHOUT_OPTIONS:
        subbands, ports = rng.randint(1, 3), rng.randint(1, 4)
        band = {"subbands": subbands, "pilot_ports": ports, "subcarriers": subbands * ports + rng.randint(0, 9)}
        settings = link_settings(rng) | {"ofdm": band | {"spacing_khz": 240}, "frame.slot_us": 35.7}
        assert_rules_of_time({"name": name, "retrain_blocks": rng.randint(1, 2)}, settings)


def test_a_joint_scheme_has_the_axes_with_no_band_too_and_may_aim_each_subband_apart():
    shapes = []

    class Aiming(testbed.Scheme):
        name = "aiming"
        joint = True

        def train(self, link):
            ones = np.ones(link.irs.size)
            total = (yield Periods(ones))[:, :, 0]
            _, values, right = np.linalg.svd(total)
            heard = yield Pilots(ones, uplink=right[:, :, :1].conj().swapaxes(2, 3))
            shapes.append((total.shape, heard.uplink.shape, heard.downlink.shape))
            assert np.linalg.norm(heard.uplink[:, :, 0, :, 0], axis=-1) == pytest.approx(
                values[..., 0], rel=1e-9, abs=0
            )
            return Estimate(total, pattern=ones)

    assert emulate(Aiming(), NOISELESS).rate == pytest.approx(emulate("all_zero", NOISELESS).rate)
    emulate(Aiming(), NOISELESS, NARROW)
    assert shapes == [((1, f, 8, 4), (1, f, 1, 8, 1), (1, f, 1, 4, 0)) for f in (1, 3)]


def test_a_joint_estimate_without_the_axes_is_told_its_shape():
    class Forgetful(Listening):
        name = "forgetful"

        def train(self, link):
            seen = yield Periods(link.off)
            return Estimate(seen[0, 0, 0], pattern=link.off)

    with pytest.raises(testbed.RunError, match=r"direct must have the shape \(1, 3, 8, 4\), not \(8, 4\)"):
        emulate(Forgetful(), NARROW)


@pytest.mark.parametrize(
    ("band", "words"),
    [
        ({"pilot_ports": 54}, "set ofdm.pilot_ports to 53 or fewer"),
        ({"subcarriers": 12}, "set ofdm.subbands to 12 or fewer"),
    ],
)
def test_a_band_with_no_room_is_refused(band, words):
    with pytest.raises(testbed.InputError, match=words):
        point_of("obo", {"ofdm": band})

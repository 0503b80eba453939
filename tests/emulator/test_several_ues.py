"""Several UEs in the emulator: their slots and noise, what each earns, and all of it among the other features."""

import random

import numpy as np
import pytest

import testbed
from testbed import Estimate, Periods, Pilots
from testbed.channel.realisation import LinkPowers, Realisation
from testbed.phy.linalg import hermitian
from tests.emulator.test_band import NARROW, NOISE, Listening, inside
from tests.emulator.test_episodes import assert_rules_of_time, link_settings
from tests.support import (
    EQUAL,
    NOISELESS,
    ONE_RAW_PERIOD,
    WITHOUT_OPTIONS,
    emulate,
    episode,
    events,
    gaussian,
    point_of,
    reference,
    relative_error,
    seeds,
)

pytestmark = pytest.mark.filterwarnings("ignore:irs-testbed")
THREE = {"ue.count": 3, "frame.coherence_slots": 400}


def totals(block, pattern):
    return block.direct + np.tensordot(pattern, block.cascade, (0, 2))


@pytest.mark.parametrize(("band", "expected"), [(None, [108, 72, 12]), ({}, [27, 18, 3])])
def test_worked_values(band, expected):
    keys = THREE | {"ofdm": band, "multiuser": "zero_forcing", "max_streams": 1}
    assert [emulate(scheme, keys).budget["pilot"] for scheme in ("obo", "serom", "all_zero")] == expected


class Asking(testbed.Scheme):
    """Makes one request."""

    name = "asking"
    joint = True
    uplink: object = None
    downlink: object = None
    ues: object = None
    patterns: int = 1

    def train(self, link):
        ones = np.ones((self.patterns, link.irs.size))
        yield Pilots(ones, self.uplink, self.downlink, ues=self.ues)
        return Estimate(np.ones((*link.link_axes, link.bs.size, link.ue.size)), pattern=ones[0])


def own_beams(ues, subbands, antennas, count):
    return np.linalg.qr(gaussian(np.random.default_rng(0), ues, subbands, antennas, count))[0]


@pytest.mark.parametrize(
    ("request_", "slots", "beams_of_a_sender"),
    [
        ({"uplink": np.eye(4, 2)}, 2, 2),
        ({"uplink": own_beams(3, 3, 4, 4)}, 4, 4),
        ({"uplink": own_beams(2, 3, 4, 2), "ues": [2, 0]}, 2, 2),
        ({"uplink": np.eye(4, 2), "ues": [1]}, 1, 2),
        ({"downlink": np.eye(8, 4)}, 2, 4),
        ({"downlink": own_beams(1, 3, 8, 4).repeat(3, axis=0)}, 2, 4),
        ({"downlink": own_beams(3, 3, 8, 4)}, 4, 12),
    ],
)
def test_each_sample_is_its_own_ues_with_the_noise_of_the_slots_that_it_shares(request_, slots, beams_of_a_sender):
    block = inside(Asking(**request_, patterns=40), THREE, NARROW)
    (seen,) = block.observations
    total = totals(block, np.ones(8))[request_.get("ues", slice(None))][:, :, None]
    errors = seen.uplink - total @ seen.uplink_beams, seen.downlink - hermitian(total) @ seen.downlink_beams
    assert block.row["pilot_slots"] == 40 * slots
    power = np.mean(abs(errors["downlink" in request_]) ** 2)
    assert power == pytest.approx(NOISE * beams_of_a_sender / (8 * slots), rel=0.07, abs=0)


@pytest.mark.parametrize("ues", [[], [3], [0, 0], [0.5], [-1]], ids=str)
def test_a_request_for_ues_that_do_not_exist_is_refused(ues):
    with pytest.raises(testbed.RunError, match="ues must list different UEs from 0 to 2"):
        emulate(Asking(uplink=np.eye(4), ues=ues), THREE)


def test_each_beam_meets_the_faults_of_its_own_slot_and_ue():
    script = [
        {"action": "block_link", "link": "ui", "slot": 1, "slots": 1},
        {"action": "block_link", "link": "ub", "ue": 2},
    ]
    keys = THREE | NARROW | NOISELESS | {"script": script}
    (seen,) = inside(Asking(uplink=np.eye(4, 2)), keys).observations
    channels = point_of("perfect", keys).realisations(0)
    for ue, beam in np.ndindex(3, 2):
        gains = LinkPowers(ub=float(ue != 2), ui=float((2 * ue + beam) // 3 != 1))
        expected = channels[ue].total(np.ones(8), gains)[..., beam]
        assert seen.uplink[ue, :, 0, :, beam] == pytest.approx(expected, rel=1e-9, abs=1e-16)


def test_one_ues_blockage_can_end_before_the_others():
    script = [{"action": "block_link", "link": link} for link in ("ub", "ui")]
    block = inside(
        "all_zero",
        THREE,
        {"frame.data": "uplink", "script": [*script, {**script[1], "action": "restore_link", "ue": 1}]},
    )
    assert list(block.ue_rates > 0) == [False, True, False] and block.row["worst_ue_rate"] == 0


@pytest.mark.parametrize("mode", ["ideal", "analog", "air"])
def test_each_ue_feeds_back_in_slots_of_its_own_however_the_windows_split_them(mode):
    keys = THREE | NARROW | {"feedback": {"mode": mode, "snr_db": 60}, "pilot_power_dbm": 120, "ue.power_dbm": 120}
    for split in {}, {"frame.tdd": {"pattern": "DU", "symbols": 1}}:
        block = inside(Listening(), keys, split)
        (seen,) = block.observations
        assert relative_error(seen.downlink[:, :, 0], hermitian(totals(block, np.ones(8)))[..., :4]) < 0.01
        assert relative_error(seen.uplink[:, :, 0], totals(block, np.ones(8))) < 0.01
        senders = [record["ue"] for record in block.trace if record["event"] == "feedback"]
        assert senders == sorted([0, 1, 2] * {"ideal": 0, "analog": 2, "air": 3}[mode])


def apart(count):
    """UEs with two antennas that reach different pairs of the BS's, and no reflection."""
    rng, channels = np.random.default_rng(0), []
    for ue in range(count):
        direct = np.zeros((8, 2), dtype=complex)
        direct[2 * ue : 2 * ue + 2] = 1e-5 * (ue + 1) * gaussian(rng, 2, 2)
        channels.append(Realisation(direct, np.zeros((8, 8), dtype=complex), np.zeros((8, 2), dtype=complex)))
    return channels


@pytest.mark.parametrize("data", ["downlink", "uplink"])
@pytest.mark.parametrize("modulation", [None, {}])
def test_ues_on_orthogonal_channels_earn_what_each_would_alone_at_its_share_of_the_power(data, modulation):
    keys = {"ue.array": [1, 2], "frame.data": data, "multiuser": "zero_forcing", "modulation": modulation}
    keys |= EQUAL | {"design": "closed_form"}
    together = emulate("perfect", keys, {"ue.count": 4}, channel=apart(4))
    power = {"bs.power_dbm": 30 - 10 * np.log10(4 if data == "downlink" else 1)}
    alone = [emulate("perfect", keys, power, channel=channel).effective_rate for channel in apart(4)]
    assert together.link_rates[:, 0] == pytest.approx(alone) and together.streams == 8
    assert (together.effective_rate, together.worst_ue_rate) == pytest.approx((sum(alone), min(alone)))


@pytest.mark.parametrize(("data", "ports", "slots"), [("downlink", 1, 8), ("uplink", 1, 8), ("downlink", 3, 3)])
def test_every_stream_has_its_reference(data, ports, slots):
    keys = {"ue": {"array": [1, 2], "count": 4}, "frame.data": data, "multiuser": "zero_forcing", "bs.power_dbm": 60}
    keys |= {"ofdm": {"subbands": 1, "subcarriers": ports, "pilot_ports": ports}, "frame.slot_us": 35.7}
    channels = [Realisation(one.h_ub[None], one.h_ib[None], one.h_ui[None]) for one in apart(4)]
    ideal = emulate("perfect", keys, channel=channels)
    paying = emulate("perfect", keys, {"receiver": {"mode": "pilots", "period_slots": 50}}, channel=channels)
    assert paying.budget["reference"] == 3 * slots and 0.95 * ideal.rate < paying.rate < ideal.rate


@pytest.mark.parametrize("data", ["downlink", "uplink"])
def test_moving_ues_earn_in_each_slot_what_the_formula_gives(data):
    keys = {
        "ue": {"count": 2, "array": [1, 2]},
        "frame": {"coherence_slots": 12, "data": data},
        "channel.speed_mps": 300,
        "receiver": "ideal",
    }
    point = point_of("perfect", keys)
    result = point.emulate(point.settings.schemes[0], 0)
    pattern, precoder = result.beamforming.pattern.coefficients, result.beamforming.precoders[data]
    rates = []
    for slot in range(12):
        now = [one.sample(slot * 35.7e-6, LinkPowers()).total(pattern, LinkPowers()) for one in point.realisations(0)]
        channels = np.array(now)[:, None]
        rates.append(
            point.system.precoding(data).rates(channels if data == "uplink" else hermitian(channels), precoder)
        )
    assert result.link_rates == pytest.approx(np.mean(rates, axis=0)) and abs(rates[0] - rates[-1]).max() > 0.1


@pytest.mark.parametrize("keys", [{}, {"multiuser": "zero_forcing"}, {"frame.data": "uplink"}], ids=str)
@pytest.mark.parametrize("design", ["closed_form", "gradient"])
def test_the_order_of_the_ues_changes_no_sum_under_perfect(keys, design):
    keys = keys | {"ue": {"count": 3, "array": [1, 2]}, "design": design}
    channels = point_of("perfect", keys).realisations(0)
    first, turned = (emulate("perfect", keys, channel=[channels[k] for k in order]) for order in ([0, 1, 2], [2, 0, 1]))
    assert turned.link_rates == pytest.approx(first.link_rates[[2, 0, 1]], rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("scheme", ["obo", "co_obo", "lskrf", "ls", "lmmse", "three_phase"])
def test_noiseless_estimates_of_all_ues_are_exact(scheme):
    keys = THREE | NOISELESS | {"channel": {"ib": {"nlos_paths": 30}}}
    assert emulate(scheme, keys, {"multiuser": "zero_forcing", "max_streams": 1}).nmse_db < -100


def test_three_phase_sounds_the_shared_link_once():
    keys = {"ue.array": [1, 1], "irs.array": [4, 8], "multiuser": "zero_forcing"}
    results = [emulate("three_phase", keys, {"ue.count": count}) for count in (1, 2, 5)]
    assert [result.budget["pilot"] for result in results] == [count + 32 + (count - 1) * 4 for count in (1, 2, 5)]
    assert {record.details["ue"] for record in events(results[2], "pilot")[5:37]} == {0}


def test_a_scheme_that_knows_one_link_gets_each_ues_own_side_information():
    given = []

    class Noting(testbed.Scheme):
        name = "noting"
        side_information = ("path_losses",)

        def train(self, link):
            given.append(link.known("path_losses"))
            seen = yield Periods(link.off)
            return Estimate(seen[0], pattern=link.off)

    result = emulate(Noting(), THREE)
    assert given == [one.powers for one in point_of("perfect", THREE).realisations(0)] and len(set(given)) == 3
    assert result.effective_rate == pytest.approx(emulate(ONE_RAW_PERIOD, THREE).effective_rate)


@pytest.mark.parametrize("band", [{}, NARROW], ids=["narrow", "band"])
def test_phase_references_follow_each_ues_own_oscillator(band):
    keys = {"ue.count": 3, "ue.array": [1, 1], "ue.pilot_power_dbm": 90, "frame.coherence_slots": 600} | band
    keys |= {"ue.oscillator": {"offset_hz": 700, "linewidth_hz": 1, "keeps_phase": False}}
    keys |= {"frame.tdd": {"pattern": "DU", "symbols": 9}}
    blind, following = (emulate({"name": "lskrf", "phase_reference_slots": every}, keys) for every in (None, 9))
    assert blind.nmse_db > -10 and following.nmse_db < -20


@pytest.mark.parametrize("seed", seeds(4))
def test_the_rules_of_time_hold_for_several_ues_among_all_other_features(seed):
    rng, earned = random.Random(200 + seed), 0
    for name in rng.sample(WITHOUT_OPTIONS, 12) if seed == 0 else WITHOUT_OPTIONS:
        scheme, settings = {"name": name, "retrain_blocks": rng.randint(1, 2)}, link_settings(rng)
        settings |= {"ue.count": rng.randint(2, 3), "modulation": rng.choice([None, {}])}
        settings |= {"receiver.period_slots": rng.choice([None, 30])}
        if rng.random() < 0.6:
            subbands, ports = rng.randint(1, 3), rng.randint(1, 4)
            band = {"subbands": subbands, "pilot_ports": ports, "subcarriers": subbands * ports + rng.randint(0, 9)}
            settings |= {"ofdm": band | {"spacing_khz": 240}, "frame.slot_us": 35.7}
        if rng.random() < 0.6:
            settings["ue.oscillator"] = {"offset_hz": 350, "linewidth_hz": 10, "keeps_phase": rng.random() < 0.5}
            scheme["phase_reference_slots"] = rng.choice([None, 2, 8, 8])
        try:
            results = episode(scheme, settings)
        except testbed.InputError as refusal:
            assert "phase_reference_slots" in str(refusal)
            scheme["phase_reference_slots"] = None
            results = episode(scheme, settings)
        assert_rules_of_time(scheme, settings)
        for result in results:
            rates = result.link_rates.mean(axis=1)
            assert (rates.sum(), rates.min()) == pytest.approx((result.effective_rate, result.worst_ue_rate))
            assert len(rates) == settings["ue.count"] and rates.min() >= -1e-12
            earned += result.effective_rate > 0
    assert earned > 3


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"ue.count": 65}, "ue.count.*64"),
        ({"ue.count": 3, "multiuser": "zero_forcing"}, "3 UEs have 12 and the BS has 8: set max_streams to 2"),
        ({"ue.count": 9, "multiuser": "zero_forcing"}, "lower ue.count"),
        ({"ue.count": 2, "design": "exhaustive"}, "exhaustive serves one UE"),
        ({"ue.count": 2, "script": [{"action": "block_link", "link": "ui", "ue": 2}]}, "no UE 2.*use 0 to 1"),
        ({"ue.count": 2, "script": [{"action": "block_link", "link": "ib", "ue": 1}]}, "all UEs share the link ib"),
        ({"ue.count": 3, "receiver": {"mode": "pilots", "period_slots": 10}}, "12 streams.*max_streams under 4"),
    ],
)
def test_what_cannot_be_served_is_refused_with_its_fix(keys, words):
    with pytest.raises(testbed.InputError, match=words):
        point_of("obo", keys)


def test_a_rule_that_has_no_effect_gets_a_warning():
    def doubted(keys):
        return {one.key for one in testbed.load({"schemes": ["obo"], "multiuser": "zero_forcing"}, keys).warnings}

    assert [doubted({"ue.count": count}) for count in (1, 2)] == [{"multiuser"}, set()]
    assert doubted({"ue.count": 2, "precoder": "equal"}) == {"precoder"}


@pytest.mark.slow
def test_three_users_agree_with_the_reference(shared):
    scenario = {"ue": {"count": 3, "array": [1, 1]}, "bs": {"array": [1, 8]}, "tx_snr_db": 105, "blocks": 100}
    axes = {"ub": ["realisation", "bs", "user"], "ui": ["realisation", "irs", "user"]}
    scenario["channel"] = {"model": "file", "path": shared / "data/three_users.npz", "axes": axes}
    scenario["irs"] = {"array": [10, 10], "phase_bits": None}

    class Untrained(testbed.Scheme):
        name = "untrained"
        joint = True
        side_information = ("true_channel",)

        def train(self, link):
            yield from ()
            return Estimate(*link.known("true_channel"), link.quantise(link.random().uniform(0, 2 * np.pi, 100)))

    schemes = {"random": Untrained(), "closed_form": {"name": "perfect", "design": "closed_form"}}
    for row in reference("users"):
        scheme = schemes.get(row["pattern"], {"name": "perfect", "design": "gradient"})
        results = testbed.run(scenario | {"multiuser": row["multiuser"], "schemes": [scheme]})
        mean, expected = np.mean([one["rate"] for one in results.rows()]), float(row["sum_rate"])
        # The channels are the same, so only random phases differ by chance.
        assert mean == pytest.approx(
            expected, abs=4 * float(row["standard_error"]) if row["pattern"] == "random" else 0.02
        )
    assert mean >= expected > 5.45


@pytest.mark.parametrize("scheme", ["path_fit", "path_track"])
def test_our_schemes_sound_the_data_pattern_of_several_ues_in_every_block(scheme):
    for result in episode(scheme, {"ue": {"count": 2, "array": [1, 1]}, "episode_blocks": 3, "irs.array": [4, 4]}):
        changed = max([0, *(record.slot for record in events(result, "switch"))])
        assert {record.details["ue"] for record in events(result, "pilot") if record.slot >= changed} == {0, 1}

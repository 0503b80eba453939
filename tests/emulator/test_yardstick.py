"""`perfect` is the yardstick of every share."""

import itertools

import numpy as np
import pytest

import testbed
from testbed.phy.rates import known_channel_rate
from testbed.phy.surface.amplitude import AmplitudeLaw
from tests.support import emulate, episode, events, point_of, seeds

pytestmark = pytest.mark.filterwarnings("ignore:irs-testbed")


def hard_case(seed):
    """A small cell with some of: faulty hardware, motion, slow control and several UEs."""
    rng = np.random.default_rng([32, seed])

    def pick(*options):
        return options[rng.integers(len(options))]

    block, episode = pick(70, 140, 420), pick(1, 1, 4)
    channel = pick({"model": "rayleigh"}, {"model": "rayleigh"}, {"model": "rician"})
    power = {"tx_snr_db": pick(-5, 10, 25)} if channel["model"] == "rayleigh" else {"noise_dbm": pick(-95, -115)}
    power |= pick({}, {"pilot_power_dbm": 70})
    faults = [
        {"amplitude": {}},
        {"phase_error_deg": pick(15, 50)},
        {"stuck_probability": pick(0.2, 0.6), "stuck_phase_deg": pick(0, 90, None)},
    ]
    irs = {"array": pick("2x2", "2x4", "4x4"), "phase_bits": pick(1, 2, 3), "can_switch_off": pick(True, False)}
    irs |= {key: value for fault in faults if rng.random() < 0.4 for key, value in fault.items()}
    control = {"latency_slots": pick(0, 3, block // 4, block, 2 * block), "band": pick("out", "out", "in")}
    control |= pick({}, {}, {"loss_probability": 0.3, "acknowledged": pick(True, False)})
    control |= pick({}, {"data_continues": True})
    frame = {
        "coherence_slots": block,
        "compute_slots": pick(0, 0, 0, block // 5),
        "data": pick(*["downlink"] * 3, "uplink"),
    }
    frame |= pick({}, {}, {"tdd": "DDDSU", "data": pick("downlink", "both")})
    once = {"retrain_blocks": episode, "resound_blocks": pick(1, None)}
    return power | {
        "seed": seed,
        "blocks": 8 * episode,
        "episode_blocks": episode,
        "bs": pick("1x1", "1x2", "2x2", "2x2"),
        "ue": {"count": pick(1, 1, 2, 4), "array": pick("1x1", "1x1", "1x2")},
        "irs": irs | {"settle_slots": pick(0, 0, 2)},
        "frame": frame,
        "control": control,
        "channel": channel | {"speed_mps": pick(0, 0, 1.4, 5, 20)},
        "schemes": [
            "perfect",
            "no_irs",
            "static",
            "all_zero",
            "path_track",
            {"name": "greedy"} | once,
            {"name": "ls"} | once,
        ],
    }


@pytest.mark.parametrize("seed", seeds(16))
def test_no_scheme_is_clearly_above_105_percent_of_perfect(seed):
    results = testbed.run(hard_case(seed))
    assert results.mean("effective_rate", "perfect").mean > 0
    assert [scheme for scheme in results.schemes if results.mean("share", scheme).low > 1.05] == []


def capacity(block, total):
    return known_channel_rate(total, block.snr["downlink"], "waterfilling")


def test_it_earns_the_capacity_of_the_channel_that_a_faulty_surface_gives():
    irs = {"array": "4x4", "amplitude": {}, "stuck_elements": [1, 6], "stuck_phase_deg": 90}
    block = testbed.emulate({"irs": irs}, "perfect")
    driven = block.data_pattern.copy()
    driven[[1, 6]] = 1j
    total = block.direct + np.tensordot(AmplitudeLaw().apply(driven), block.cascade, 1)
    assert block.row["rate"] == pytest.approx(capacity(block, total))


@pytest.mark.parametrize(
    "faults", [{"amplitude": {}}, {"stuck_elements": [0, 3]}, {"amplitude": {}, "stuck_elements": [2]}]
)
def test_its_pattern_is_near_the_best_of_all_on_the_true_response(faults):
    scenario = {"tx_snr_db": 5, "channel": "rayleigh", "bs": "1x2", "ue": "1x2", "irs": {"array": "2x3"} | faults}
    driven = 1j ** np.array(list(itertools.product(range(4), repeat=6)))
    driven[:, faults.get("stuck_elements", [])] = 1
    responses = AmplitudeLaw().apply(driven) if "amplitude" in faults else driven
    blocks = [testbed.emulate(scenario, "perfect", number) for number in range(8)]
    best = [capacity(one, one.direct + np.tensordot(responses, one.cascade, 1)).max() for one in blocks]
    assert 0.98 < sum(one.row["rate"] for one in blocks) / sum(best) <= 1 + 1e-9


def test_it_nulls_between_ues_on_the_phase_errors_that_the_surface_has_made():
    keys = {"ue.count": 3, "ue.array": "1x1", "multiuser": "zero_forcing", "irs.phase_error_deg": 40}
    weak, strong = (emulate("perfect", keys, {"bs.power_dbm": dbm}).rate for dbm in (90, 120))
    # With no interference, 30 dB add 10 bits to each UE.
    assert strong - weak == pytest.approx(3 * np.log2(1000), abs=0.5)


@pytest.mark.parametrize(
    ("waits", "start"),
    [({"control.latency_slots": 9}, 9), ({"frame.compute_slots": 20}, 20), ({"frame.tdd": "DDDSU"}, 16)],
)
def test_it_precodes_on_the_channel_of_the_first_data_slot(waits, start):
    keys = {"irs.array": "8x8", "channel.speed_mps": 3, "receiver": "ideal"} | waits
    result, channel = emulate("perfect", keys), point_of("perfect", keys).realisation(0)
    h_ub, h_ui = channel.motion(start * 35.7e-6)
    total = h_ub + channel.h_ib * result.beamforming.pattern.coefficients @ h_ui
    beam = result.beamforming.precoders["downlink"][:, 0]
    assert events(result, "data")[0].slot == start
    assert abs(np.vdot(np.linalg.svd(total)[0][:, 0], beam)) == pytest.approx(np.linalg.norm(beam))


def test_it_keeps_the_flat_mirror_unless_a_command_pays_within_the_episode():
    keys = {"irs.array": "8x8", "control.latency_slots": 140, "pilot_power_dbm": 300}
    alone, static = emulate("perfect", keys), emulate("static", keys)
    assert not events(alone, "command") and alone.budget["data"] == 150
    assert alone.rate == pytest.approx(static.rate)
    blocks = episode("perfect", keys, {"episode_blocks": 10})
    assert [len(events(one, "command")) for one in blocks] == [1] + [0] * 9
    assert blocks[1].effective_rate > 1.3 * static.rate


def test_it_sends_on_the_flat_mirror_while_its_first_command_travels():
    keys = {"irs.array": "8x8", "control.latency_slots": 60, "control.data_continues": True}
    result = emulate("perfect", keys)
    assert len(events(result, "command")) == 1 and result.budget["data"] == 150


def test_it_commands_a_moving_channels_pattern_less_often_as_commands_get_slower():
    keys = {"irs.array": "8x8", "channel.speed_mps": 1, "episode_blocks": 12}
    counts = [
        sum(len(events(one, "switch")) for one in episode("perfect", keys, {"control.latency_slots": slots}))
        for slots in (0, 40, 3000)
    ]
    assert counts[0] > counts[1] > counts[2] == 0


def test_it_does_not_compute_again_while_the_last_precoder_is_the_better_deal():
    blocks = episode("perfect", {"frame.compute_slots": 30, "episode_blocks": 3})
    assert [one.budget["compute"] for one in blocks] == [30, 0, 0]
    assert [one.rate for one in blocks] == pytest.approx([blocks[0].rate] * 3)


def test_it_sends_a_lost_command_again_even_with_no_acknowledgements():
    lossy = {"control.acknowledged": False, "script": [{"action": "drop_command", "count": 2}]}
    result = emulate("perfect", lossy)
    assert len(events(result, "lost")) == 2 and result.rate == pytest.approx(emulate("perfect").rate)


def test_between_trainings_it_keeps_its_pattern_and_needs_no_pilots():
    blocks = episode({"name": "perfect", "retrain_blocks": 3}, {"channel.speed_mps": 3, "episode_blocks": 3})
    assert [(one.budget["pilot"], len(events(one, "command"))) for one in blocks] == [(0, 1), (0, 0), (0, 0)]
    first, second, _ = (one.beamforming.precoders["downlink"] for one in blocks)
    assert not np.allclose(abs(first[:, 0]), abs(second[:, 0]))

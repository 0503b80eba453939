"""`perfect` is the yardstick of every share."""

import numpy as np
import pytest

import testbed
from tests.support import seeds

pytestmark = pytest.mark.filterwarnings("ignore:irs-testbed")


def hard_case(seed):
    """A small cell with some of: faulty hardware, motion, slow control and several UEs."""
    rng = np.random.default_rng([32, seed])

    def pick(*options):
        return options[rng.integers(len(options))]

    block, episode = pick(70, 140, 420), pick(1, 1, 4)
    channel = pick({"model": "rayleigh"}, {"model": "rayleigh"}, {"model": "rician"})
    power = {"tx_snr_db": pick(-5, 10, 25)} if channel["model"] == "rayleigh" else {"noise_dbm": pick(-95, -115)}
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


@pytest.mark.parametrize("seed", seeds(24))
def test_no_scheme_is_clearly_above_105_percent_of_perfect(seed):
    results = testbed.run(hard_case(seed))
    assert results.mean("effective_rate", "perfect").mean > 0
    assert [scheme for scheme in results.schemes if results.mean("share", scheme).low > 1.05] == []

"""The problem that a run puts to its designer, where the two directions or the UEs differ."""

import numpy as np
import pytest

import testbed
from tests.support import Informed

pytestmark = pytest.mark.filterwarnings("ignore:irs-testbed")


class Informing(Informed):
    name = "informing"
    joint = True


def problem_in(keys):
    """The designer's problem, and the block."""
    problems = []

    class Noting(testbed.Designer):
        name = "noting"
        joint = True

        def design(self, problem):
            problems.append(problem)
            return np.ones(problem.cascade.shape[2])

    block = testbed.emulate(testbed.load({"schemes": [Informing()], "design": Noting()}, keys))
    return problems[0], block


@pytest.mark.parametrize(
    ("data", "direction", "snr_db"),
    [("downlink", "downlink", 120), ("uplink", "uplink", 100), ("both", "downlink", 120)],
)
def test_it_has_the_direction_and_the_power_of_the_data(data, direction, snr_db):
    powers = {"bs.power_dbm": 40, "ue.power_dbm": 20, "noise_dbm": -80}
    problem, _ = problem_in(powers | {"ue.count": 2, "frame.tdd": {}, "frame.data": data})
    assert (problem.direction, 10 * np.log10(problem.snr)) == (direction, pytest.approx(snr_db))


def test_the_stronger_of_two_moving_ues_leaks_more_and_is_scaled_down_more():
    weakened = [{"action": "block_link", "link": link, "ue": 0, "loss_db": 60} for link in ("ub", "ui")]
    keys = {"ue.count": 2, "channel.speed_mps": 10, "bs.power_dbm": 60, "script": weakened}
    problem, block = problem_in(keys)
    weak, strong = (np.linalg.norm(problem.direct[ue]) / np.linalg.norm(block.direct[ue]) for ue in (0, 1))
    assert weak == pytest.approx(1, abs=0.01) and strong < 0.5


def test_max_streams_limits_each_ue_and_not_all_of_them_together():
    """Two UEs with one antenna each can never have more than one stream each."""
    keys = {"ue.count": 2, "ue.array": [1, 1], "bs.power_dbm": 60, "irs.phase_bits": None, "design": "alternating"}
    free, limited = (
        testbed.emulate(testbed.load({"schemes": [Informing()]}, keys | {"max_streams": most})) for most in (None, 1)
    )
    assert limited.data_pattern == pytest.approx(free.data_pattern)

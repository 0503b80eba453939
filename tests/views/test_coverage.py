"""Maps over the UE's position."""

import numpy as np
import pytest

import testbed
from testbed.base.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:irs-testbed")

X, Y = "channel.position_m.ue.0", "channel.position_m.ue.1"
STREET = {
    "blocks": 1,
    "schemes": ["static", "no_irs"],
    "bs": {"array": [1, 1]},
    "ue": {"array": [1, 1]},
    "irs": {"array": [1, 2]},
    "channel": {
        "model": "geometry",
        "position_m": {"bs": [0, 0, 10], "irs": [66, 6, 5], "ue": [60, -20, 1.5]},
        "facing_deg": {"bs": 0, "irs": 225, "ue": 90},
    },
}


def run(keys):
    return testbed.run(testbed.load(STREET, keys))


@pytest.fixture(scope="module")
def grid():
    return run({"sweep": {Y: [-10, -30, -20], X: [60, 40]}, "metrics": ["energy_efficiency"]})


@pytest.mark.parametrize("metric", ["effective_rate", "energy_efficiency"])
def test_each_cell_lies_at_its_place_with_y_upwards_and_the_nodes_are_there(grid, metric):
    first, second, _ = testbed.plot(grid, metric, kind="coverage").axes
    (cells,) = second.collections
    wanted = [[grid.mean(metric, "no_irs", {X: x, Y: y}).mean for x in (40, 60)] for y in (-30, -20, -10)]
    assert cells.get_array().tolist() == wanted and cells.norm is first.collections[0].norm
    assert cells.get_coordinates()[[0, -1], [0, -1]].tolist() == [[30, -35], [70, -5]] and not second.yaxis_inverted()
    assert {text.get_text(): text.xy for text in second.texts if text.get_text()} == {"BS": (0, 0), "IRS": (66, 6)}


def test_a_map_of_winners_has_x_across_though_y_has_more_values(grid):
    assert testbed.plot(grid, kind="winner").axes[0].get_xlabel() == "UE x position (m)"


def test_without_a_sweep_each_episode_is_a_dot_where_its_channel_was_drawn():
    keys = {"blocks": 6, "episode_blocks": 2, "channel.ue_spread_m": 15, "channel.ub.nlos_paths": 0}
    results = run(keys | {"channel.speed_mps": 0, "schemes": ["no_irs"]})
    (dots,) = testbed.plot(results, "snr_db", kind="coverage", skip_blocks=1).axes[0].collections
    assert dots.get_array().tolist() == results.values("snr_db", "no_irs")[1::2].tolist()
    metres = np.linalg.norm(np.column_stack([dots.get_offsets(), [1.5] * 3]) - [0, 0, 10], axis=1)
    assert np.ptp(metres) > 2 and np.argsort(metres).tolist() == np.argsort(-dots.get_array()).tolist()


@pytest.mark.parametrize(
    ("keys", "fix"),
    [
        ({}, "sweep channel.position_m.ue.0 and"),
        ({"channel": {}}, "model: geometry"),
        ({"ue.count": 2, "channel.ue_spread_m": 3}, "ue.count=1"),
    ],
)
def test_a_run_without_places_is_refused_with_the_fix(keys, fix):
    with pytest.raises(InputError, match=fix):
        testbed.plot(run(keys), kind="coverage")

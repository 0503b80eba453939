"""What the bridge could mix up unseen, if both ends had one power or the groups read the same both ways."""

import pytest

import testbed
from tests.matlab.support import LOOK

pytestmark = [pytest.mark.usefixtures("octave"), pytest.mark.filterwarnings("ignore:irs-testbed")]

POWERS = {"noise_dbm": -80, "ue.pilot_power_dbm": 10, "bs.pilot_power_dbm": 20, "bs.power_dbm": 40}


def block_of(plugin, keys):
    return testbed.emulate(testbed.load({"schemes": [plugin.stem]}, keys, [plugin]))


def value_of(write, expression, keys):
    """A scheme hands it out as every entry of its estimate."""
    result = f"result.direct(:) = {expression};"
    plugin = write("telling", "% @side_information noise_power", LOOK, result)
    return block_of(plugin, keys).estimate.direct.flat[0].real


@pytest.mark.parametrize(
    ("expression", "decibels"),
    [
        ("link.pilot_noise(1)", -90),
        ("link.pilot_noise(1, 'downlink')", -100),
        ("1 / link.data_snr", -120),
    ],
)
def test_each_noise_goes_by_its_own_power(write, expression, decibels):
    assert value_of(write, expression, POWERS) == pytest.approx(10 ** (decibels / 10), abs=0, rel=1e-9)


def test_the_noise_of_a_period_goes_by_the_ues_antennas(write):
    """The UE's 3 pilots share a slot of 12 subcarriers, so each has a gain of 4. The BS's 8 would have 3."""
    keys = POWERS | {"ue.array": [1, 3], "bs.array": [2, 4], "ofdm": {"subcarriers": 12, "subbands": 1}}
    assert value_of(write, "link.uplink_noise", keys) == pytest.approx(1e-9 / 4, abs=0, rel=1e-9)


def test_groups_keep_the_order_of_the_elements(write):
    plugin = write(
        "grouping",
        "Y = link.periods([link.off, eye(link.L)]);",
        "result = struct('direct', Y(:, :, 1), 'cascade', Y(:, :, 2:end) - Y(:, :, 1));",
        "result.groups = [2 1 1 1 3 2 4 3];",
    )
    assert block_of(plugin, {}).estimate.groups.tolist() == [1, 0, 0, 0, 2, 1, 3, 2]

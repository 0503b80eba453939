import pytest

import testbed
from tests.support import loaded

PANEL = {"blocks": 1, "bs.array": [1, 1], "ue.array": [1, 1], "ue.pilot_power_dbm": 200}
PANEL |= {
    "irs": {"array": [2, 2], "phase_bits": 1, "can_switch_off": False},
    "measurement": {"mode": "power", "step_db": 0},
}


@pytest.mark.slow
def test_a_function_ends_on_the_emulators_pattern_on_a_bench(octave, write, tmp_path):
    pytest.importorskip("serial"), pytest.importorskip("pyvisa")
    every = "P = 1 - 2 * (dec2bin(0:15) - '0').';", "[~, best] = max(link.powers(P));", "result.pattern = P(:, best);"
    scenario = loaded(PANEL, {"schemes": ["strongest"]}, plugins=[write("strongest", *every)])
    with testbed.serve(scenario, fast=True) as devices:
        (row,) = testbed.bench(testbed.load(scenario, devices.overrides), tmp_path / "room").rows()
    block = testbed.emulate(scenario)
    powers = block.observations[0].powers
    assert row["readings"] == 16
    assert row["power_dbm"] == pytest.approx(powers.max(), abs=0.01)
    assert powers.max() > powers.min() + 1

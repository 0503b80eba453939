"""A user's channel model is a component like any other."""

from pathlib import Path

import numpy as np
import pytest

import testbed
from tests.support import ROOT, gaussian, read_csv

EXAMPLE = ROOT / "docs" / "examples" / "correlated.py"


class White(testbed.ChannelModel):
    name = "white"
    can_move = True
    fault: str = ""

    def draw(self, scene):
        rng, (n, m, elements) = scene.random(), (scene.bs.size, scene.ue.size, scene.irs.size)
        h_ub, h_ib, h_ui = (
            1e-6 * gaussian(rng, n, m),
            1e-4 * gaussian(rng, n, elements),
            1e-2 * gaussian(rng, elements, m),
        )
        if scene.seeds.block == 1:
            h_ib = {
                "": lambda: h_ib,
                "raise": lambda: 1 / 0,
                "shape": lambda: h_ib.T[1:],
                "nan": lambda: h_ib * np.nan,
            }[self.fault if self.fault in ("raise", "shape", "nan") else ""]()
        if self.fault == "random":
            h_ub = 1e-6 * gaussian(np.random.default_rng(), n, m)

        def motion(seconds):
            turn = np.exp(2j * np.pi * self.doppler_hz * seconds + 1j * (self.fault == "jump"))
            return h_ub * turn, h_ui * turn

        moves = self.speed_mps and self.fault != "still"
        return testbed.Realisation(h_ub, h_ib, h_ui, motion=motion if moves else None)


def rates(channel, **keys):
    scenario = {"blocks": 3, "pilot_power_dbm": 300, "schemes": ["no_irs", "perfect"], "channel": channel}
    scenario["receiver"] = "ideal"
    return testbed.run(testbed.load(scenario, keys, [White]))


def test_its_keys_are_read_swept_listed_and_refused_like_any_others(cli):
    Path("s.yaml").write_text("blocks: 2\nschemes: [spac]\nsweep: {channel.model: [rician, Correlated]}")
    assert cli("run", "s.yaml", "--plugin", EXAMPLE, "--out", "out", "--workers", 1).status == 0
    assert [row["channel.model"] for row in read_csv("out/blocks.csv")] == ["rician"] * 2 + ["correlated"] * 2
    assert "hop_gain_db=-64" in cli("list", "--plugin", EXAMPLE).out
    assert '"hop_gain_db"' in cli("schema", "--plugin", EXAMPLE).out
    Path("s.yaml").write_text("schemes: [spac]\nchannel: {model: correlated, hop_gain_db: 3, speed_mps: 1}")
    said = cli("validate", "s.yaml", "--plugin", EXAMPLE).err
    assert "channel.hop_gain_db: 3 is out of range" in said and "cannot move" in said
    assert "--plugin" in cli("validate", "s.yaml").err


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("raise", "ZeroDivisionError.*test_channel_plugins.py, line"),
        ("shape", r"h_ib must .* \(8, 8\)"),
        ("nan", "NaN"),
    ],
)
def test_an_error_in_it_fails_its_block_and_no_other(fault, said):
    with pytest.raises(testbed.RunError, match=f"channel model white raised .*{said}") as raised:
        rates(White(fault=fault))
    results = raised.value.results
    assert [row["block"] for row in results.rows()] == [0, 2, 0, 2]
    assert [row["block"] for row in results.failures()] == [1, 1]


@pytest.mark.parametrize("speed", [0, 30])
def test_the_testbed_applies_the_direct_loss_to_it(speed):
    weakened = rates(White(direct_loss_db=20, speed_mps=speed)).values("rate", "no_irs")
    assert weakened == pytest.approx(rates(White(), **{"bs.power_dbm": 10}).values("rate", "no_irs"))


def test_its_motion_reaches_the_data():
    # Both links turn together, which changes no rate; the estimate of slot 0 still fits.
    assert rates(White(speed_mps=30)).values("rate", "perfect") == pytest.approx(
        rates(White()).values("rate", "perfect")
    )
    still, moving = (testbed.run({"blocks": 1, "schemes": ["obo"], "channel": White(speed_mps=v)}) for v in (0, 30))
    assert moving.mean("rate", "obo").mean != pytest.approx(still.mean("rate", "obo").mean)


@pytest.mark.parametrize(
    ("fault", "said"), [("random", "rerun"), ("jump", r"motion\(0\)"), ("still", "needs a motion")]
)
@pytest.mark.slow
def test_the_contract_suite_catches_a_broken_one(fault, said):
    with pytest.raises(testbed.RunError, match=said):
        testbed.check_contract(White(fault=fault))


def test_a_plugins_own_style_and_memory_estimate_are_used(tmp_path):
    class Styled(testbed.Scheme):
        name = "styled"
        plot_style = testbed.PlotStyle("#123456", "o")
        patterns: int = 1

        def pattern_count(self, radio):
            return self.patterns

        def train(self, link):
            (total,) = yield testbed.Periods(link.off)
            return testbed.Estimate(total, pattern=link.off)

    testbed.run({"blocks": 2, "schemes": [Styled()], "sweep": {"seed": [0, 1]}}, tmp_path)
    assert testbed.plot(tmp_path).axes[0].lines[0].get_color() == "#123456"
    with pytest.raises(testbed.InputError, match="GiB of memory"):
        testbed.load({"schemes": [Styled(patterns=10**8)]})

"""What the commands show of a band."""

import re
from pathlib import Path

import numpy as np
import pytest

import testbed
from testbed.campaign.across_band import across_band
from testbed.views.figures.band import draw_band
from testbed.views.figures.sheet import Sheet

SCENARIO = "blocks: 4\nepisode_blocks: 2\nofdm: {subbands: 6}\nschemes: [serom, no_irs]\n"
pytestmark = pytest.mark.filterwarnings("ignore:irs-testbed")


@pytest.fixture
def scenario(cli):
    Path("a.yaml").write_text(SCENARIO)
    return testbed.load("a.yaml", {"irs.can_switch_off": False})


def numbers(text, start):
    line = next(line for line in text.splitlines() if line.strip().startswith(start))
    return [float(number) for number in re.findall(r"[-+]?\d+\.\d+", line)]


def test_the_curves_are_those_of_the_emulated_blocks(scenario):
    point = scenario.points[0]
    schemes = {entry.label: across_band(point, entry, 3) for entry in point.settings.schemes}
    blocks = [testbed.emulate(scenario, "serom", block) for block in range(3)]
    totals = [one.direct[0] + np.einsum("l,flnm->fnm", one.data_pattern, one.cascade[0]) for one in blocks]
    gains = 10 * np.log10((np.abs(totals) ** 2).mean(axis=(2, 3)))
    direct = 10 * np.log10((np.abs([one.direct[0] for one in blocks]) ** 2).mean(axis=(2, 3)))
    np.testing.assert_allclose(schemes["no_irs"].values["gain"], direct)
    for metric, values in (("rate", [one.link_rates[0] for one in blocks]), ("gain", gains)):
        line = draw_band(scenario, schemes, metric, Sheet("column", False)).axes[0].lines[0]
        np.testing.assert_allclose(line.get_ydata(), np.mean(values, axis=0))
        np.testing.assert_allclose(line.get_xdata(), (blocks[0].frequencies_hz - 3.5e9) / 1e6)
        assert line.get_color() == point.settings.schemes[0].scheme.plot_style.color


def test_the_rate_on_a_subband_is_the_sum_over_the_ues():
    scenario = testbed.load({"schemes": ["all_zero"], "ue": {"count": 2}, "ofdm": {"subbands": 3}})
    point, by_link = scenario.points[0], testbed.emulate(scenario).link_rates
    assert by_link.all()
    np.testing.assert_allclose(across_band(point, point.settings.schemes[0], 1).values["rate"], [by_link.sum(axis=0)])


def test_the_tables_mean_is_that_of_a_run(cli, scenario):
    done = cli("band", "a.yaml", "--metric", "rate", "--scheme", "serom", "--format", "svg", "--out", "figures")
    assert done.status == 0 and "SEROM" in Path("figures/rate_by_frequency.svg").read_text()
    mean = testbed.run("a.yaml", "stored").mean("effective_rate", "serom").mean
    assert numbers(done.out, "serom")[-3] == pytest.approx(mean, abs=0.005) and "no_irs" not in done.out
    refused = cli("plot", "stored", "--x", "frequency")
    assert refused.status == 2 and "irs-testbed band" in refused.err


def test_the_command_needs_a_band(cli):
    done = cli("band", "paper_small")
    assert done.status == 2 and "--set ofdm.subbands" in done.err


def test_validate_shows_the_band_and_its_pilots_gain(cli, scenario):
    without, banded = (cli("validate", "a.yaml", "--set", keys).out for keys in ("ofdm=null", "ofdm.subbands=24"))
    assert "38.16 MHz" in banded and "up to 629 ns" in banded and "prefix of 2.38 us" in banded
    assert re.search(r"delay span +about \d+ ns", banded) and "delay span" not in without
    for printed, gain in ((without, 1), (banded, 53 / 4)):
        _, pilot_db, data_db = numbers(printed, "direct ")
        assert pilot_db - data_db == pytest.approx(10 * np.log10(gain), abs=0.11)


def test_weak_pilots_are_judged_with_the_bands_gain():
    def pilot_snr_db(ofdm):
        scenario = testbed.load({"schemes": ["obo"], "blocks": 3, "ofdm": ofdm, "ue": {"pilot_power_dbm": -40}})
        (found,) = re.findall(r"pilots are far under.*?about (-\d+) dB", str(list(map(str, scenario.warnings))))
        return int(found)

    assert pilot_snr_db({"subbands": 1, "subcarriers": 40}) - pilot_snr_db(None) == 10


def test_list_says_which_components_are_joint(cli):
    described = re.split(r"\n(?=\w)", cli("list").out)
    joint = {text.split()[0] for text in described if "joint:" in text}
    assert "closed_form" in joint and "rician" not in joint

from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

import testbed
from testbed.campaign.plan import RunPlan
from testbed.campaign.store.database import Store
from testbed.views.figures.styles import styles_of
from testbed.views.quantities import value_title
from tests.support import WITHOUT_OPTIONS, made_up
from tests.views.contest import Mine

LABEL = r"_$\frac{$ <&>"
SCENARIO = {
    "blocks": 4,
    "schemes": ["spac", {"name": "obo", "label": LABEL}, "all_zero"],
    "sweep": {"irs.phase_bits": [1, None], "bs.power_dbm": [40, 20, 30]},
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return testbed.run(SCENARIO, tmp_path_factory.mktemp("run"))


def test_lines_and_bands_are_the_means_and_intervals_with_a_panel_for_the_second_key(results):
    figure = testbed.plot(results, "rate")
    assert [axes.get_title() for axes in figure.axes] == ["Phase resolution: 1 bit", "Phase resolution: continuous"]
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()) == (
        "BS power (dBm)",
        "Rate per channel use (bit/s/Hz)",
    )
    found = [results.mean("rate", "spac", {"irs.phase_bits": None, "bs.power_dbm": power}) for power in (20, 30, 40)]
    assert figure.axes[1].lines[0].get_xydata().tolist() == [
        [20, found[0].mean],
        [30, found[1].mean],
        [40, found[2].mean],
    ]
    band = figure.axes[1].collections[0].get_paths()[0].vertices[:, 1]
    np.testing.assert_allclose(np.unique(band), sorted(edge for mean in found for edge in (mean.low, mean.high)))


def test_a_scheme_with_no_values_is_left_out_and_named(results):
    figure = testbed.plot(results, "nmse_db")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["SPAC", LABEL]
    said = "Left out, with no value: All zero."
    assert figure.get_supxlabel() == said and said in testbed.table(results, "nmse_db")
    assert "horizontal axis: All zero" in testbed.plot(results, x="nmse", where={"irs.phase_bits": 1}).caption


def test_without_a_sweep_there_are_bars():
    figure = testbed.plot(testbed.run("paper_training_small"), "pilot_slots")
    assert [bar.get_width() for bar in figure.axes[0].patches] == [36, 20, 24, 24, 36, 36, 15, 4]


def test_each_scheme_keeps_a_colour_and_marker_of_its_own():
    def styled(labels):
        plugins = [type(name, (Mine,), {"name": name, "__module__": __name__}) for name in ("mine", "yours")]
        store = Store()
        store.begin(RunPlan.of(testbed.load({"schemes": labels}, plugins=plugins)))
        return styles_of(testbed.Results(store, None))

    styles = styled([*WITHOUT_OPTIONS, "mine", "yours"])
    assert (
        len({style.color for style in styles.values()})
        == len({style.marker for style in styles.values()})
        == len(styles)
    )
    assert all(styled(["mine", "yours", name])[name] == styles[name] for name in WITHOUT_OPTIONS)


def test_plot_writes_each_format_and_a_label_stays_text(cli, results):
    formats = [word for suffix in ("png", "svg", "pdf") for word in ("--format", suffix)]
    done = cli(
        "plot", results.folder, "--metric", "rate", "--where", "irs.phase_bits=null", *formats, "--out", "figures"
    )
    assert done.out.split() == [str(Path("figures", f"rate.{kind}")) for kind in ("png", "svg", "pdf")]
    assert Path("figures/rate.png").read_bytes()[1:4] == b"PNG" and Path("figures/rate.pdf").read_bytes()[1:4] == b"PDF"
    assert LABEL in ElementTree.parse("figures/rate.svg").getroot().itertext()


@pytest.mark.parametrize(("words", "fix"), [(["--x", "seed"], "irs.phase_bits"), (["--where", "bs.power_dbm=5"], "40")])
def test_a_key_or_value_that_was_not_swept_is_refused(cli, results, words, fix):
    done = cli("plot", results.folder, *words)
    assert done.status == 2 and f"choose from {fix}" in done.err


def test_an_empty_metric_is_refused_and_a_value_may_be_typed_as_yaml(cli, results):
    done = cli("plot", results.folder, "--metric", "nmse_db", "--scheme", "all_zero")
    assert done.status == 2 and "empty in every block" in done.err
    assert cli("plot", results.folder, "--metric", "rate", "--where", "irs.phase_bits=1.0").status == 0


def test_a_mean_of_only_some_blocks_is_marked(results):
    bars = testbed.plot(made_up({"some": [1, np.nan, 3], "all": [1, 2, 3]})[1])
    assert [text.get_text() for text in bars.axes[0].texts] == ["2.00 ±12.71 n=2", "2.00 ±2.48"]
    keys = {"blocks": 4, "episode_blocks": 2, "schemes": ["obo"], "sweep": {"schemes.obo.retrain_blocks": [1, 2]}}
    lines = testbed.plot(testbed.run(keys), "nmse")
    assert [(text.get_text(), text.xy[0]) for text in lines.axes[0].texts] == [("n=2", 2)]
    assert "4 blocks" in lines.get_supxlabel() and not testbed.plot(results).get_supxlabel()


def test_a_users_mathtext_does_not_garble_the_ticks(cli, results):
    with matplotlib.rc_context({"axes.formatter.use_mathtext": True}):
        cli("plot", results.folder, "--metric", "rate", "--format", "svg", "--out", ".")
    texts = list(ElementTree.parse("rate.svg").getroot().itertext())
    assert "30" in texts and not any("mathdefault" in text for text in texts)


@pytest.mark.parametrize(
    ("key", "meaning"),
    [("ue.power_dbm", "as the BS's"), ("pilot_power_dbm", "as the data's"), ("ue.pilot_power_dbm", "inherited")],
)
def test_a_null_power_is_named_for_what_it_follows(key, meaning):
    assert value_title(key, None) == meaning

"""What each kind of figure draws, and how it looks in print."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_hex

import testbed
from tests.support import ROOT, made_up
from tests.views.contest import Mine, contest

PERIODS, POWER = "schemes.serom.periods", "bs.power_dbm"
RELEASED = ROOT / "tests" / "campaign" / "format_1"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    schemes = ["serom", "co_obo", {"name": "co_obo", "label": "$a_1$"}, Mine()]
    sweep = {PERIODS: [8, 2, 4], POWER: [20, 30]}
    return testbed.run({"blocks": 3, "schemes": schemes, "sweep": sweep}, tmp_path_factory.mktemp("run"))


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_cdf_steps_through_the_blocks_that_have_a_value():
    (axes,) = testbed.plot(made_up({"some": [3, np.nan, 1, 2, 2]})[1], kind="cdf").axes
    assert axes.lines[0].get_xydata().tolist() == [[1, 0], [1, 0.25], [2, 0.5], [2, 0.75], [3, 1]]
    assert axes.lines[0].get_drawstyle() == "steps-post" and axes.texts[0].get_text() == "n=4"


def test_against_overhead_the_swept_scheme_is_a_curve_and_the_others_are_one_point(results):
    figure = testbed.plot(results, "nmse", x="pilot_slots")
    assert [axes.get_title() for axes in figure.axes] == ["BS power: 20 dBm", "BS power: 30 dBm"]
    points = [{PERIODS: periods, POWER: 30} for periods in (2, 4, 8)]
    wanted = [[results.mean(column, "serom", point).mean for column in ("pilot_slots", "nmse")] for point in points]
    assert figure.axes[1].lines[0].get_xydata().tolist() == wanted
    assert [len(line.get_xdata()) for line in figure.axes[1].lines] == [3, 1, 1]


def test_against_snr_the_curves_follow_the_power_and_only_the_swept_scheme_has_several(results):
    figure = testbed.plot(results, "nmse", x="snr_db")
    assert legend(figure) == [*(f"SEROM, periods: {periods}" for periods in (8, 2, 4)), "Co-OBO", "$a_1$"]
    assert [np.diff(line.get_xdata()).item() for line in figure.axes[0].lines] == pytest.approx([10] * 5)


def test_against_anothers_option_a_scheme_is_a_level(results):
    (axes,) = testbed.plot(results, schemes=["co_obo"], where={POWER: 30}).axes
    level, marker = axes.lines
    mean = results.mean("effective_rate", "co_obo", {PERIODS: 4, POWER: 30}).mean
    assert [*level.get_ydata(), *marker.get_ydata()] == [mean] * 3 and axes.get_xlabel() == "Periods of SEROM"


def test_the_snr_is_that_of_a_pilot_under_random_phases():
    keys = {"blocks": 1, "schemes": ["all_zero", "spac"], "ue.pilot_power_dbm": 17, "noise_dbm": -80}
    scenario = testbed.load({"channel": {"direct_loss_db": 20}}, keys)
    channel = scenario.points[0].channel.realise(0)
    patterns = np.exp(2j * np.pi * np.random.default_rng(0).random((20000, len(channel.h_ui))))
    gain = np.mean(abs(channel.h_ub + np.einsum("kl,lnm->knm", patterns, channel.cascade)) ** 2)
    found = [row["snr_db"] for row in testbed.run(scenario).rows()]
    assert found == pytest.approx([17 + 10 * np.log10(gain) + 80] * 2, abs=0.1)


def test_against_the_block_each_place_is_averaged_over_the_episodes():
    results = made_up({"ours": [1, 5, 9, 3, 6, 11]}, episode_blocks=3)[1]
    (axes,) = testbed.plot(results, x="block").axes
    assert axes.lines[0].get_xydata().tolist() == [[0, 2], [1, 5.5], [2, 10]] and not axes.texts
    assert axes.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(10 + 12.7062, abs=1e-3)


def test_the_map_names_a_winner_splits_a_tie_and_leaves_a_dead_cell_blank(monkeypatch):
    monkeypatch.setattr("testbed.views.standings.FEW_EPISODES", 4)
    figure = testbed.plot(contest(), kind="winner")
    (axes,) = figure.axes
    assert legend(figure) == ["My scheme", "SEROM", "tie", "no winner"]
    assert [(text.get_text(), text.get_position()) for text in axes.texts] == [("SEROM", (0, 0))]
    assert [patch.get_x() for patch in axes.patches if patch.get_hatch()] == [0.5]
    assert [line.get_xdata()[0] for line in axes.lines] == [0.75, 1.25]


def test_the_map_puts_a_second_key_up_its_side_in_order(results):
    (axes,) = testbed.plot(results, kind="winner", x=POWER).axes
    assert [text.get_text() for text in axes.get_yticklabels()] == ["2", "4", "8"]


def test_too_few_episodes_are_drawn_as_undecided():
    figure = testbed.plot(contest(), kind="winner")
    assert legend(figure) == ["SEROM", "undecided (?)", "no winner"]
    (axes,) = testbed.plot(contest(), "share").axes
    marked = [text for text in axes.texts if text.get_text().startswith("?")]
    assert [text.get_fontweight() for text in marked] == ["normal", "normal"]


def test_cases_are_one_figure_with_the_winners_in_bold(monkeypatch):
    monkeypatch.setattr("testbed.views.standings.FEW_EPISODES", 4)
    (axes,) = testbed.plot(contest(), "share").axes
    assert [text.get_text() for text in axes.get_yticklabels()] == ["Perfect CSI", "SEROM", "SPAC", "My scheme"]
    bold = [text.get_text().split()[0] for text in axes.texts if text.get_fontweight() == "bold"]
    assert bold == ["52.0", "50.0", "52.0"]


@pytest.mark.parametrize(("size", "inches"), [("column", 3.5), ("page", 7.16)])
def test_a_printed_figure_has_its_width_and_a_legend_clear_of_the_data(results, size, inches):
    figure = testbed.plot(results, kind="cdf", size=size)
    figure.draw_without_rendering()
    box = figure.legends[0].get_window_extent()
    assert figure.get_figwidth() == inches and 0 <= box.x0 < box.x1 <= figure.bbox.x1
    assert all(axes.get_tightbbox().y1 <= box.y0 and axes.bbox.height > figure.dpi for axes in figure.axes)
    assert {text.get_fontsize() for text in figure.axes[0].get_xticklabels()} == {8}


def test_a_relabelled_scheme_keeps_its_colour_and_a_plugin_stands_out(results):
    figure = testbed.plot(results, x=POWER, where={PERIODS: 2})
    serom, co_obo, relabelled, mine = figure.axes[0].lines
    assert to_hex(relabelled.get_color()) == to_hex(co_obo.get_color()) == "#e69f00"
    assert relabelled.get_linestyle() != co_obo.get_linestyle()
    assert mine.get_linewidth() > 1.5 * serom.get_linewidth()
    assert [text.get_text() for text in figure.legends[0].get_texts() if text.get_weight() == "bold"] == ["My scheme"]


def test_mathematics_is_set_only_when_asked_for_and_a_mistake_in_it_is_named(results):
    for math in (False, True):
        assert testbed.plot(results, math=math).legends[0].get_texts()[2].get_parse_math() is math
    with pytest.raises(testbed.InputError, match=r"cannot set .*frac.* as mathematics"):
        testbed.plot(made_up({r"$\frac{$": [1, 2]})[1], math=True)


@pytest.mark.parametrize(
    ("how", "fix"),
    [
        ({"kind": "pie"}, "mean, cdf, winner"),
        ({"size": "a4"}, "column, page"),
        ({"x": "block"}, "episode_blocks"),
        ({"x": "snr_db"}, "run the scenario again"),
        ({"metric": "share"}, "needs the scheme perfect"),
        ({"kind": "cdf", "x": "rate"}, "leave x out"),
        ({"kind": "winner", "metric": "streams"}, "no scheme wins by streams"),
        ({"kind": "winner", "schemes": "spac"}, "two schemes"),
        ({"where": {"frame.coherence_slots": 1}}, "matches no sweep point"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_its_fix(how, fix):
    with pytest.raises(testbed.InputError, match=fix):
        testbed.plot(RELEASED, **how)


@pytest.mark.parametrize(
    ("words", "ending"), [("--kind cdf", "cdf"), ("--kind winner", "winner"), ("--x pilot_slots", "by_pilot_slots")]
)
def test_a_released_store_is_drawn_to_a_file_for_each_kind(cli, words, ending):
    done = cli(
        "plot", RELEASED, "--metric", "rate", "--size", "column", "--format", "svg", "--out", ".", *words.split()
    )
    assert done.status == 0 and 'width="252pt"' in Path(f"rate_{ending}.svg").read_text()


def test_a_narrow_table_of_cases_keeps_its_title_and_says_what_its_ties_rest_on():
    figure = testbed.plot(contest(), "share", where={"case": "close"})
    figure.draw_without_rendering()
    box = figure.axes[0].title.get_window_extent()
    assert box.x0 >= 0 and box.x1 <= figure.bbox.x1
    assert "under 5 episodes" in " ".join(" ".join(text.get_text() for text in figure.texts).split())

"""What a figure or a table says in words: its cases, its numbers, its caption and its label."""

import re
from pathlib import Path

import numpy as np
import pytest

import testbed
from testbed.views.figures.styles import line_options
from tests.support import ROOT, SCHEMES, made_up
from tests.views.contest import contest

RELEASED = ROOT / "tests" / "campaign" / "format_1"
CASES = {"blocks": 2, "schemes": ["spac", "obo"], "cases": {"cdl_los": {}, "far_1.5 m": {"bs.power_dbm": 20}}}


def test_cases_are_named_in_words_or_by_their_titles():
    results = testbed.run(CASES | {"plot": {"case_titles": {"Far 1.5 m": "Cell edge"}}})
    names = ["CDL LoS", "Cell edge"]
    for kind in ("mean", "winner"):
        labels = testbed.plot(results, kind=kind).axes[0].get_xticklabels()
        assert [" ".join(label.get_text().split()) for label in labels] == names
    assert [axes.get_title() for axes in testbed.plot(results, kind="cdf").axes] == names
    assert "| Scheme | CDL LoS | Cell edge |" in testbed.table(results)


def test_the_title_of_no_case_is_refused_and_one_case_can_still_be_picked():
    with pytest.raises(testbed.InputError, match=r"no case 'cdl_lso'.*cdl_los"):
        testbed.load(CASES, {"plot.case_titles.cdl_lso": "Open"})
    picked = testbed.load(CASES | {"plot": {"case_titles": {"cdl_los": "Open"}}}, {"case": "far_1.5 m"})
    assert testbed.load(picked).resolved() == picked.resolved()


@pytest.mark.parametrize(("metric", "size"), [("share", "column"), ("effective_rate", None)])
def test_a_figure_of_cases_has_the_numbers_of_the_table(metric, size):
    results = contest()
    (axes,) = testbed.plot(results, metric, size=size).axes
    drawn = ["".join(text.get_text().split()).lstrip("?") for text in axes.texts]
    printed = [cell.replace(" ", "") for cell in re.findall(r"[\d.]+ ± [\d.]+", testbed.table(results, metric))]
    assert sorted(drawn) == sorted(printed) and len(drawn) == 12


def test_a_printed_figure_keeps_its_notes_for_the_caption(cli):
    figure = testbed.plot(contest(), kind="winner", size="column")
    assert not figure.get_supxlabel() and "not competing: Perfect CSI. ?: undecided" in figure.caption
    done = cli("plot", RELEASED, "--metric", "rate", "--size", "column", "--format", "svg", "--out", ".")
    caption = Path("rate.caption.txt").read_text()
    assert done.out.split() == ["rate.svg"] and caption in done.err and "with 95% intervals" in caption
    assert "has no value at 1 of the 2 sweep points" in caption


def test_the_intervals_can_be_left_out(cli):
    flat = made_up({"ours": [1, 2, 4]})[1]
    for results in (RELEASED, flat):
        assert testbed.plot(results).axes[0].collections
        assert not testbed.plot(results, intervals=False).axes[0].collections
    assert [text.get_text() for text in testbed.plot(flat, intervals=False).axes[0].texts] == ["2.33"]
    cli("plot", RELEASED, "--metric", "rate", "--size", "page", "--format", "svg", "--no-intervals", "--out", ".")
    assert "without their intervals" in Path("rate.caption.txt").read_text()


def test_no_marker_lies_along_the_steps_of_a_distribution_or_on_anothers():
    for scheme in SCHEMES:
        corners = line_options(scheme.plot_style)["marker"].get_path().vertices
        assert np.ptp(corners, axis=0).min() > 0, scheme.name
    (axes,) = testbed.plot(made_up(dict.fromkeys("abc", range(30)))[1], kind="cdf").axes
    assert len({place for line in axes.lines for place in line.get_markevery()}) == 15


def test_latex_names_the_axis_and_gives_each_table_a_label_of_its_own():
    sweep = {"bs.power_dbm": [20, 30, 40], "noise_dbm": [-80, 80]}
    keys = {"name": "a_b {c}", "blocks": 1, "schemes": ["all_zero"], "sweep": sweep}
    with pytest.warns(UserWarning, match="irs-testbed"):
        text = testbed.table(testbed.run(keys), ["rate", "rate"], format="latex")
    assert text.count(" & \\multicolumn{3}{c}{BS power (dBm)} \\\\\n\\cline{2-4}\nScheme & 20 & 30 & 40") == 4
    labels = re.findall(r"\\caption.*\n\\label\{tab:a-b-c-:rate:(.*)\}", text)
    assert labels == ["-80", "80", "-80:2", "80:2"]

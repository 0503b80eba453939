"""What a caller in Python looks at: printed results and estimates, tables and the timeline."""

from xml.etree import ElementTree

import numpy as np
import pytest

import testbed
from tests.support import ROOT, made_up

RELEASED = ROOT / "tests" / "campaign" / "format_1"


def test_printed_results_show_the_means():
    results = made_up({"ours": [1, 2, 3], "some": [4, np.nan, 4]})[1]
    caption, *rows = str(results).splitlines()
    assert caption == "scenario: means of 3 blocks with 95% intervals, incomplete"
    starts = ["scheme effective_rate rate", "ours 2.00 +- 2.48 1", "some 4 n=2 1 n=2"]
    assert all(" ".join(row.split()).startswith(start) for row, start in zip(rows, starts, strict=True))
    assert len({len(row) for row in rows}) == 1


def test_an_estimate_prints_its_shapes_whatever_it_was_given():
    estimate = testbed.Estimate(np.ones((8, 4)), pattern=np.ones(16), groups=[[0], [1, 2]])
    assert repr(estimate) == "<Estimate: direct (8, 4), pattern (16,), groups list>"


def test_each_row_ends_with_its_episode():
    keys = {"blocks": 4, "schemes": ["all_zero"], "sweep": {"episode_blocks": [1, 2]}}
    results, episodes = testbed.run(keys), [0, 1, 2, 3, 0, 0, 1, 1]
    assert [row.popitem() for row in results.rows()] == [("episode", number) for number in episodes]
    table = results.to_numpy()
    assert table.dtype.names[-1] == "episode" and table["episode"].tolist() == episodes


def test_the_table_is_that_of_the_command(cli):
    done = cli("table", RELEASED, "--metric", "rate", "--scheme", "spac", "--format", "latex")
    assert testbed.table(RELEASED, "rate", schemes="spac", format="latex") + "\n" == done.out


@pytest.mark.filterwarnings("ignore:irs-testbed")
def test_the_timeline_is_that_of_the_command(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("LINES", "24")
    done = cli("timeline", "tour_cell", "--scheme", "serom", "--block", "1:3", "--slots", "60:80")
    asked = {"schemes": "SEROM", "block": range(1, 3), "slots": range(60, 80), "size": (80, 24)}
    assert testbed.timeline("tour_cell", **asked) + "\n" == done.out
    assert testbed.timeline("tour_cell", **asked, format="ascii").isascii()
    assert ElementTree.fromstring(testbed.timeline("tour_cell", **asked, format="svg")).tag.endswith("svg")


def test_the_timeline_takes_any_sweep_point():
    keys = {"schemes": ["spac"], "sweep": {"frame.coherence_slots": [150, 90]}}
    assert "block 2: 90 slots" in testbed.timeline(keys, episode=2, where={"frame.coherence_slots": 90})


@pytest.mark.parametrize(
    ("how", "fix"),
    [
        ({"schemes": "serum"}, "serom"),
        ({"schemes": 3}, "a list of names"),
        ({"block": -1}, "^block: give a whole number"),
        ({"block": range(2)}, "within one episode"),
        ({"block": 0, "episode": 0}, "^give block or episode"),
        ({"episode": 1.5}, "whole number"),
        ({"slots": range(300, 400)}, "0:200"),
        ({"size": 80}, "columns, lines"),
        ({"format": "png"}, "text, ascii, svg"),
    ],
)
def test_a_timeline_that_cannot_be_drawn_is_refused_with_its_fix(how, fix):
    with pytest.raises(testbed.InputError, match=fix):
        testbed.timeline("tour", **how)


@pytest.mark.parametrize(
    ("how", "fix"),
    [
        ({"format": "csv"}, "markdown, latex"),
        ({"metrics": "speed"}, "effective_rate"),
        ({"where": "bs.power_dbm=30"}, "where"),
        ({"results": {}}, "its folder"),
    ],
)
def test_a_table_that_cannot_be_made_is_refused_with_its_fix(how, fix):
    with pytest.raises(testbed.InputError, match=fix):
        testbed.table(**{"results": RELEASED} | how)

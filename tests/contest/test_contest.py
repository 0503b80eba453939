"""The drawn set-ups, and the contest's arithmetic."""

import pytest

import testbed
from testbed.campaign.statistics import Interval
from tests.contest import __main__ as command
from tests.contest.leads import verdict
from tests.contest.setups import draw

TINY = {"seed": 7, "bs": {"array": [1, 2]}, "ue": {"array": [1, 1]}, "irs": {"array": [2, 2]}}


def test_a_number_always_draws_the_same_set_up():
    drawn = draw(7)
    assert (drawn["bs"], drawn["irs"]["array"], drawn["channel"]["model"]) == (
        {"array": [1, 4], "power_dbm": 30},
        [8, 8],
        "rayleigh",
    )
    assert not any("ofdm" in draw(number, simple=True) for number in range(20))


def test_the_verdict_counts_only_clear_leads_and_losses():
    said = verdict([Interval(mean, 2, 9) for mean in (-6, -4, 1, 3, 16)])
    assert "is +2.0 ±" in said and "median +1.0" in said
    assert said.endswith("ahead in 2, and clearly more than 3 points behind in 1.")


@pytest.mark.slow
def test_a_contest_counts_failures_and_tunes_a_set_up_once(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(command, "draw", lambda number, simple: TINY | {"blocks": -number or 1})
    options = ["--tuned", str(tmp_path), "--minutes", "0.03", "--blocks", "6"]
    assert command.main(["0-1", *options]) == 1
    assert "set-up 1: " in capsys.readouterr().err
    monkeypatch.setattr(testbed, "tune", None)
    assert command.main(["0", "--scheme", "perfect", *options]) == 0
    assert "| 0 | 100.0 |" in capsys.readouterr().out

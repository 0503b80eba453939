"""What is shown of a run with `precision`, in which the first episodes had far better channels than the rest."""

import io

import numpy as np
import pytest
from matplotlib.text import Text
from rich.console import Console

import testbed
from testbed.campaign.checks.expectations import verify
from testbed.campaign.plan import RunPlan
from testbed.campaign.store.database import Store
from testbed.emulator.records.columns import COLUMNS
from testbed.views.standings import best_first, standing
from testbed.views.tables.comparisons import comparison, differences
from testbed.views.tables.paper import as_markdown, paper_tables

PERFECT = np.r_[np.full(8, 40.0), np.full(32, 10.0)]
SWING = np.resize([0.1, -0.1], 40)
RATES = {"obo": 0.6 * PERFECT, "spac": (0.8 + SWING) * PERFECT, "serom": 0.9 * PERFECT, "perfect": PERFECT}
ERRORS_DB = {"obo": -20, "spac": -10, "serom": -15, "perfect": None}
KEYS = {"blocks": 160, "episode_blocks": 4, "precision": 7, "schemes": list(RATES)}


def made_up(episodes=40, **keys):
    scenario, store = testbed.load(KEYS | keys), Store()
    store.begin(RunPlan.of(scenario))
    for scheme, entry in enumerate(scenario.settings.schemes):
        row = dict.fromkeys(COLUMNS, 1) | {"point": 0, "scheme": scheme, "nmse_db": ERRORS_DB[entry.label]}
        rates = RATES[entry.label][:episodes].repeat(4)
        store.add([row | {"block": k, "effective_rate": rate} for k, rate in enumerate(rates)], [])
    return testbed.Results(store, None)


def printed(view, *arguments):
    console = Console(file=io.StringIO(), width=200)
    for part in view(console, *arguments):
        console.print(part)
    return " ".join(console.file.getvalue().split())


@pytest.fixture(scope="module")
def results():
    return made_up()


def test_a_higher_mean_over_other_episodes_wins_nothing(results):
    assert [results.episodes(scheme) for scheme in RATES] == [8, 17, 17, 17]
    assert results.mean("effective_rate", "obo").mean > results.mean("effective_rate", "serom").mean
    assert standing(results, "effective_rate", {}) == (["serom", "spac", "obo"], ["serom"])
    assert best_first(results, "effective_rate", results.schemes, [{}]) == ["perfect", "serom", "spac", "obo"]
    assert results.mean("share", "obo").mean == pytest.approx(0.6)


def test_a_scheme_that_stopped_early_can_win_by_another_metric(results):
    assert standing(results, "nmse", {}) == (["obo", "serom", "spac"], ["obo"])


def test_nobody_wins_while_the_leaders_are_still_running():
    assert standing(made_up(episodes=9), "effective_rate", {}) == ([], [])


def test_tables_say_how_many_episodes_each_figure_has(results):
    text = printed(comparison, results)
    assert "obo 24.00 ±0.00 -12.00 ±0.00 60.0 ±0.0 -20.0 8 " in text and "in 17 shared episodes" in text
    assert "failed" not in text and "ran out" not in text
    assert "obo *+12.00 ±0.00 n=8 " in printed(differences, results, "effective_rate", "serom", ["obo"])
    (table,) = paper_tables(results, ["share"], None, results.schemes, {})
    assert "**90.0 ± 0.0 n=17**" in as_markdown(table, False) and "n: its episodes" in table.notes
    assert "24 n=8<" in results._repr_html_()


def test_cases_do_too():
    text = printed(comparison, made_up(cases={"calm": {}}, plot={"metrics": ["share"]}))
    assert "obo 60.0 ±0.0 n=8" in text and " n=17 serom wins 1 of 1" in text


def test_a_precision_that_was_not_reached_or_has_another_unit_is_said():
    assert "so raise blocks for: spac." in printed(comparison, made_up(precision=2))
    assert "per cent of the best effective rate" in printed(comparison, made_up(schemes=["obo", "serom"]))


def test_an_expectation_is_paired_and_names_its_episodes():
    expect = [{"scheme": "obo", "metric": "effective_rate", "below": "serom", "above": 20}]
    verdicts = verify(testbed.load(KEYS | {"expect": expect}), made_up())
    assert [(one.passed, one.observed) for one in verdicts] == [
        (True, "24 in 8 episodes"),
        (True, "24 in the 32 blocks that both have"),
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "choices"),
    [
        ({}, {}),
        ({}, {"kind": "cdf"}),
        ({}, {"x": "block"}),
        ({"cases": {"calm": {}}}, {}),
        ({"sweep": {"seed": [1]}}, {}),
    ],
    ids=str,
)
def test_a_figure_has_one_note_in_place_of_a_count_at_every_mean(keys, choices):
    figure = testbed.plot(made_up(**keys), **choices)
    words = [getattr(figure, "caption", ""), *(text.get_text() for text in figure.findobj(Text))]
    text = " ".join(" ".join(words).split())
    assert "n=" not in text and "8 to 17 episodes" in text and "met different channels" in text

"""What a verdict must say beside its numbers: who was given what, and who did not train."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import testbed
from testbed.schemes.baselines import Perfect
from testbed.views.standings import standing
from testbed.views.tables.paper import as_markdown, paper_tables
from tests.views.test_winners import printed

pytestmark = pytest.mark.filterwarnings("ignore:irs-testbed")


class Oracle(Perfect):
    name = "oracle"
    peeks: bool = False

    def known_names(self):
        return ("true_channel",) if self.peeks else ()

    def train(self, link):
        if self.peeks:
            return (yield from super().train(link))
        (total,) = yield testbed.Periods(link.off)
        return testbed.Estimate(total, pattern=link.off)


@pytest.mark.parametrize(
    ("varied", "place"),
    [
        ({"sweep": {"schemes.oracle.peeks": [False, True]}}, "schemes.oracle.peeks=true"),
        ({"cases": {"blind": {}, "told": {"schemes.oracle.peeks": True}}}, "case=told"),
    ],
)
def test_a_scheme_competes_only_where_it_is_not_given_the_truth(varied, place):
    results = testbed.run({"blocks": 2, "schemes": [Oracle(), "obo", "spac"]} | varied)
    assert [results.given("oracle", at) for at in results.points] == [[], ["true_channel"]]
    assert ["oracle" in standing(results, "effective_rate", at).ranked for at in results.points] == [True, False]
    said = f"oracle is given the true channel at {place}, and does not compete there."
    (table,) = paper_tables(results, ["effective_rate"], None, results.schemes, {})
    assert said in " ".join(printed(results)) and said in as_markdown(table, False)
    assert any(
        "true channel" in text.get_text()
        for text in testbed.plot(results).findobj(lambda one: hasattr(one, "get_text"))
    )


def test_searches_that_give_up_are_named_with_the_cost_of_a_pattern(cli):
    keys = "blocks: 2\nschemes: [greedy, static, all_zero, no_irs]\nsweep: {irs.settle_slots: [0, 40]}"
    Path("s.yaml").write_text(keys)
    done = cli("run", "s.yaml", "--out", "out", "--workers", 1)
    said = "greedy did not train the surface in 100% of the blocks at irs.settle_slots=40: one change of pattern costs "
    said += "40 of the block's 150 slots (40 for irs.settle_slots)."
    for text in (done.out, cli("compare", "out", "static").out):
        assert said in " ".join(text.split()) and text.count("did not train") == 1
    assert "did not train" not in cli("compare", "out", "static", "no_irs").out
    data = json.loads(cli("run", "s.yaml", "--out", "out", "--resume", "--json").out)
    assert data["notes"] == [said] and [one["share"] for one in data["untrained"]] == [1]


def test_a_training_that_outlasts_its_block_or_episode_says_what_took_the_time():
    keys = {"blocks": 4, "schemes": ["obo"], "frame": {"compute_slots": 200}, "sweep": {"episode_blocks": [1, 4]}}
    with pytest.warns(UserWarning, match="obo never finished training in 100% .* 76% to computing"):
        results = testbed.run(keys)
    assert [(one.how, one.share) for one in results.untrained] == [("unfinished", 1), ("late", 0.25)]
    with results._store._database as database:
        database.execute("DELETE FROM blocks WHERE point = 1 OR block = 3")
    assert [(one.how, one.share) for one in testbed.Results(results._store, None).untrained] == [("unfinished", 1)]


def test_rows_from_before_the_column_are_not_taken_for_unfinished():
    results = testbed.run({"blocks": 2, "schemes": ["obo"], "sweep": {"frame.coherence_slots": [10, 150]}})
    with results._store._database as database:
        database.execute("UPDATE blocks SET trained = NULL")
    assert [one.where for one in testbed.Results(results._store, None).untrained] == [results.points[0]]
    results._store.begin(replace(results.plan, pattern_costs={}))
    assert not testbed.Results(results._store, None).untrained

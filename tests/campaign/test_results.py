import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from threadpoolctl import threadpool_info, threadpool_limits

import testbed
from tests.support import read_csv

SWEPT = {
    "blocks": 6,
    "schemes": ["serom", {"name": "obo", "label": "=1+1"}, "all_zero"],
    "sweep": {"bs.power_dbm": [-10, 30], "irs.array": [[2, 2], [8, 8]]},
}
POINT = {"bs.power_dbm": 30, "irs.array": (2, 2)}
COLUMNS = "scheme block rate effective_rate pilot_slots feedback_slots control_slots settle_slots guard_slots"
COLUMNS += " compute_slots data_slots nmse_db streams reference_slots idle_slots snr_db throughput_mbps worst_ue_rate"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return testbed.run(SWEPT, tmp_path_factory.mktemp("run"))


def test_blocks_csv_has_the_public_columns_in_order(results):
    rows = read_csv(results.folder / "blocks.csv")
    assert list(rows[0]) == ["bs.power_dbm", "irs.array", *COLUMNS.split()]
    assert [tuple(row.values())[:4] for row in rows] == [
        (power, array, scheme, str(block))
        for power in ("-10", "30")
        for array in ("[2, 2]", "[8, 8]")
        for scheme in ("serom", "'=1+1", "all_zero")
        for block in range(6)
    ]
    unfinished = rows[-7]
    assert [unfinished[key] for key in ("rate", "effective_rate", "pilot_slots", "nmse_db")] == ["", "0.0", "150", ""]


def test_the_summary_holds_student_t_intervals(results):
    rates = results.values("rate", "serom", POINT)
    row = read_csv(results.folder / "summary.csv")[6]
    low, high = stats.t.interval(0.95, 5, rates.mean(), stats.sem(rates))
    found = [float(row[f"rate_{name}"]) for name in ("mean", "ci95_low", "ci95_high")]
    assert (row["scheme"], row["blocks"], found) == ("serom", "6", pytest.approx([rates.mean(), low, high]))


def test_a_difference_is_paired(results):
    paired = stats.ttest_rel(results.values("rate", "serom", POINT), results.values("rate", "all_zero", POINT))
    gap = results.difference("rate", "serom", "all_zero", POINT)
    assert (gap.low, gap.high) == pytest.approx(tuple(paired.confidence_interval()))


def test_the_folder_describes_itself_and_its_scenario_runs_again(results):
    manifest = json.loads((results.folder / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["status"]) == (3, "complete")
    assert manifest["versions"]["numpy"] == np.__version__
    assert list(testbed.run(results.folder / "scenario.yaml").rows()) == list(results.rows())


def test_results_go_into_numpy_pandas_and_a_notebook(results):
    table = results.to_numpy()
    chosen = (table["bs.power_dbm"] == 30) & (table["irs.array"] == "[2, 2]") & (table["scheme"] == "=1+1")
    assert np.array_equal(table["rate"][chosen], results.values("rate", "=1+1", POINT))
    assert f"{results.mean('rate', 'serom', POINT).mean:.2f}" in results._repr_html_()
    pytest.importorskip("pandas")
    assert results.to_pandas().groupby("scheme")["pilot_slots"].min().to_dict() == {
        "=1+1": 20,
        "all_zero": 4,
        "serom": 16,
    }


def test_a_label_is_not_html():
    html = testbed.run({"blocks": 1, "schemes": [{"name": "no_irs", "label": "<b>&"}]})._repr_html_()
    assert "<td>&lt;b&gt;&amp;</td>" in html


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (("rate", "serom"), "matches 4 sweep points"),
        (("rate", "serom", {"seed": 1}), "matches 0 sweep points"),
        (("rate", "spac", POINT), "choose from serom"),
        (("speed", "serom", POINT), "choose from rate"),
    ],
)
def test_a_wrong_question_names_the_right_ones(results, arguments, complaint):
    with pytest.raises(testbed.InputError, match=complaint):
        results.values(*arguments)


def test_adding_or_reordering_schemes_changes_no_other_schemes_rows():
    def rows(*schemes):
        random_world = {
            "irs": {"phase_error_deg": 5},
            "control": {"loss_probability": 0.2},
            "feedback": {"mode": "analog"},
        }
        found = testbed.run({"blocks": 4, "schemes": schemes, **random_world}).rows()
        return sorted((row for row in found if row["scheme"] in ("spac", "co_obo")), key=lambda row: row["scheme"])

    assert rows("spac", "co_obo") == rows("perfect", "co_obo", "mmse_dft", "path_fit", "spac")


def test_the_python_interface_writes_nothing_unless_asked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert testbed.run({"blocks": 1, "schemes": ["obo"]}).mean("pilot_slots", "obo").mean == 36
    assert not list(Path().iterdir())


def test_a_block_runs_on_one_blas_thread_and_the_callers_setting_comes_back():
    def threads():
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    class Counting(testbed.Scheme):
        name = "counting"

        def train(self, link):
            (total,) = yield testbed.Periods(link.off)
            assert threads() == {1}
            return testbed.Estimate(total, pattern=link.off)

    with threadpool_limits(2):
        before = threads()
        assert testbed.run({"blocks": 2, "schemes": [Counting()]}).complete
        assert threads() == before


def test_results_survive_pickling(results):
    assert list(pickle.loads(pickle.dumps(results)).rows()) == list(results.rows())


def test_a_point_can_be_picked_by_the_text_of_its_column(results):
    assert results.mean("rate", "serom", POINT | {"irs.array": "[2, 2]"}) == results.mean("rate", "serom", POINT)


def test_a_loaded_scenario_can_be_changed():
    changed = testbed.load(testbed.load(SWEPT), {"blocks": 2})
    assert changed.resolved() == testbed.load(SWEPT | {"blocks": 2}).resolved()


def test_no_formula_follows_a_semicolon_in_a_label(tmp_path):
    testbed.run({"blocks": 1, "schemes": [{"name": "no_irs", "label": "a;=1+1;b"}]}, tmp_path)
    assert read_csv(tmp_path / "blocks.csv")[0]["scheme"] == "a;'=1+1;b"

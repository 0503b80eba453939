"""The built-in metrics against closed forms, and a metric of one's own as a column like any other."""

import math
import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.stats
from scipy import special

import testbed
from testbed.campaign.statistics import probability_interval
from tests.support import block_of, loaded, read_csv

ONE_ANTENNA = {"bs.array": [1, 1], "ue.array": [1, 1], "irs.array": [1, 1], "channel": {"model": "rayleigh"}}
FADING = ONE_ANTENNA | {"channel.ui.gain_db": -200, "tx_snr_db": 5, "schemes": ["perfect"]}
PLUGIN = """
import testbed

class Twice(testbed.Metric):
    name = "twice"
    unit = "bit/s/Hz"
    factor: float = 2

    def measure(self, block):
        return self.factor * block.row["effective_rate"]
"""


class Odd(testbed.Metric):
    """It misbehaves in block 1."""

    name = "odd"
    fault: str

    def measure(self, block):
        block.direct[...] = 0
        if block.row["block"] != 1:
            return np.float32(3)
        if self.fault == "raises":
            raise KeyError("gone")
        return {"text": "7", "nan": math.nan, "complex": 1j, "array": np.ones(2)}[self.fault]


class DirectEnergy(testbed.Metric):
    name = "direct_energy"

    def measure(self, block):
        return np.linalg.norm(block.direct) ** 2


def tail(x):
    return special.erfc(x / 2**0.5) / 2


def test_qpsk_and_outage_on_rayleigh_fading_have_their_closed_forms():
    metrics = [{"name": "ber", "symbols": 200}, {"name": "outage", "below": 1.5}]
    results, snr = testbed.run(loaded(FADING, {"blocks": 400, "metrics": metrics})), 10**0.5
    for metric, wanted in ("ber", (1 - (snr / (2 + snr)) ** 0.5) / 2), ("outage", 1 - math.exp((1 - 2**1.5) / snr)):
        found = results.mean(metric, "perfect")
        assert found.low < wanted < found.high and found.half_width < 0.13 * wanted


def test_16_qam_has_the_error_rate_of_its_gray_code():
    block = block_of(FADING | {"tx_snr_db": 10, "metrics": [{"name": "ber", "qam": 16, "symbols": 10**5}]})
    step = (10 * abs(block.direct[0, 0]) ** 2 / 5) ** 0.5
    assert block.row["ber"] == pytest.approx((3 * tail(step) + 2 * tail(3 * step) - tail(5 * step)) / 4, rel=0.03)


def test_streams_of_other_ues_cause_errors_and_a_block_with_no_data_has_none():
    keys = {"ue": {"count": 2, "array": [1, 1]}, "ofdm.subbands": 2, "bs.power_dbm": 90, "metrics": ["ber"]}
    keys |= {"multiuser": "zero_forcing"}
    assert block_of(keys, "perfect").row["ber"] == 0
    assert block_of(keys | {"pilot_power_dbm": 0}, "ls").row["ber"] > 0.05
    assert block_of(keys | {"frame.coherence_slots": 5}, "ls").row["ber"] is None


def test_least_squares_is_on_its_bound_and_pooling_is_not_the_mean_of_ratios():
    results = testbed.run({"blocks": 100, "irs": {"phase_bits": None}, "schemes": ["ls"], "metrics": ["nmse_bound"]})
    errors, energies = (results.values(name, "ls") for name in ("nmse_db", "cascade_energy"))
    pooled = results.mean("nmse_pooled", "ls").mean
    assert pooled == pytest.approx(10 * np.log10(10 ** (errors / 10) @ energies / energies.sum()))
    assert pooled == pytest.approx(results.mean("nmse_bound", "ls").mean, abs=0.1)
    assert pooled < results.mean("nmse", "ls").mean - 2


@pytest.mark.parametrize("scheme", ["obo", "co_obo", "three_phase", {"name": "ls", "periods": 7}], ids=str)
def test_the_bound_is_that_of_the_whole_linear_model(scheme):
    keys = {"bs.array": [1, 2], "ue.array": [1, 2], "irs.array": [1, 3], "metrics": ["nmse_bound"]}
    block, rows = block_of(keys, scheme), []
    for seen in block.observations:
        for q, pattern in enumerate(np.insert(seen.patterns, 0, 1, axis=1)):
            up = [np.kron(np.eye(2), f) / seen.uplink_noise[q] ** 0.5 for f in seen.uplink_beams[q].T]
            down = [np.kron(w.conj(), np.eye(2)) / seen.downlink_noise[q] ** 0.5 for w in seen.downlink_beams[q].T]
            rows += [np.kron(pattern, one) for one in up + down]
    model = np.concatenate(rows)
    if np.linalg.matrix_rank(model) < 16:
        assert block.row["nmse_bound"] is None
        return
    error = np.linalg.inv(model.conj().T @ model).diagonal()[4:].real.sum()
    assert block.row["nmse_bound"] == pytest.approx(10 * np.log10(error / np.linalg.norm(block.cascade) ** 2))


def test_energy_counts_the_slots_of_each_sender_and_no_elements_without_a_controller():
    metric = {"name": "energy_efficiency", "amplifier_efficiency": 0.5, "circuit_dbm": 20, "element_dbm": 20}
    keys = {"bs.power_dbm": 30, "ue.power_dbm": 20, "frame.coherence_slots": 100, "metrics": [metric]}
    for scheme, elements in (("ls", 8), ("no_irs", 0)):
        row = block_of(keys, scheme).row
        watts = (0.1 * row["pilot_slots"] + row["data_slots"]) / 100 / 0.5 + 0.1 + 0.1 * elements
        assert row["energy_efficiency"] == pytest.approx(row["throughput_mbps"] / watts)


@pytest.mark.parametrize("fault", ["raises", "text", "nan", "complex", "array"])
def test_a_metric_that_fails_is_named_and_loses_only_its_own_value(fault):
    keys = {"blocks": 3, "schemes": ["ls"]}
    with pytest.warns(UserWarning, match="the metric odd failed for ls.*in block 1"):
        rows = list(testbed.run(keys | {"metrics": [Odd(fault=fault), DirectEnergy()]}).rows())
    assert [row.pop("odd") for row in rows] == [3, None, 3]
    assert all(row.pop("direct_energy") > 0 for row in rows)
    assert rows == list(testbed.run(keys).rows())


def test_a_metric_is_a_column_in_every_output_and_opens_without_its_plugin(cli):
    Path("twice.py").write_text(PLUGIN)
    Path("s.yaml").write_text(
        "blocks: 2\nschemes: [ls, static]\nmetrics: [twice, {name: twice, factor: 3, label: '=a b'}]\n"
        "sweep: {metrics.twice.factor: [2, 4]}\nexpect: [{scheme: ls, metric: twice, above: 1}]"
    )
    words = "run", "s.yaml", "--plugin", "twice.py", "--out", "out", "--workers", 1
    assert "twice" in cli(*words).out
    assert cli(*words, "--set", "blocks=3", "--resume").status == 0
    rows = read_csv("out/blocks.csv")
    assert len(rows) == 12
    for row in rows:
        assert float(row["twice"]) == pytest.approx(float(row["metrics.twice.factor"]) * float(row["effective_rate"]))
        assert float(row["'=a b"]) == pytest.approx(3 * float(row["effective_rate"]))
    assert "twice_mean" in read_csv("out/summary.csv")[0]
    assert "twice (bit/s/Hz)" in cli("table", "out", "--metric", "twice").out
    assert cli("compare", "out", "ls", "--metric", "=a b").status == 0
    assert cli("plot", "out", "--metric", "twice").status == 0 and list(Path("out").rglob("twice.png"))
    assert cli("check", "s.yaml", "--plugin", "twice.py").status == 0
    assert cli("check", "s.yaml", "--plugin", "twice.py", "--set", "expect.0.above=99").status == 1
    results = testbed.open_results("out")
    assert list(pickle.loads(pickle.dumps(results)).rows()) == list(results.rows())
    changed = cli(*words, "--set", "blocks=3", "--set", "metrics=[twice]", "--resume")
    assert changed.status == 2 and "metrics" in changed.err


@pytest.mark.slow
def test_workers_measure_the_same():
    keys = {"blocks": 6, "schemes": ["ls", "greedy"], "metrics": ["ber", "nmse_bound", DirectEnergy()]}
    assert list(testbed.run(keys, workers=2).rows()) == list(testbed.run(keys).rows())


@pytest.mark.parametrize(
    ("metrics", "cause"),
    [
        (["nmse"], "every run has the column nmse"),
        (["ber", "ber"], "the label ber is that of another column"),
        ([{"name": "ber", "label": "Rate"}], "that of another column"),
        (["outtage"], "outage"),
        ([{"name": "ber", "qam": 8}], "qam"),
    ],
)
def test_a_list_of_metrics_that_cannot_be_meant_is_refused(metrics, cause):
    with pytest.raises(testbed.InputError, match=cause):
        testbed.load({"schemes": ["ls"], "metrics": metrics})


def test_an_outage_that_no_block_met_is_not_ruled_out():
    metrics = [{"name": "outage", "below": 0}, {"name": "outage", "below": 5, "label": "even"}]
    results = testbed.run({"blocks": 40, "schemes": ["static"], "metrics": metrics})
    never, even = (results.mean(label, "static") for label in ("outage", "even"))
    assert never.mean == 0 and 0.3 < even.mean < 0.7
    for found in never, even:
        assert (found.low, found.high) == pytest.approx(wilson(round(40 * found.mean), 40), abs=1e-6)


def wilson(events, trials):
    return tuple(scipy.stats.binomtest(events, trials).proportion_ci(method="wilson"))


@pytest.mark.parametrize(("events", "episodes"), [(0, 2), (3, 10), (5, 5)])
def test_blocks_that_share_their_episodes_fate_count_once(events, episodes):
    found = probability_interval(np.repeat(np.arange(episodes) < events, 4).astype(float), 4)
    assert (found.low, found.high) == pytest.approx(wilson(events, episodes), abs=1e-6)


def test_two_schemes_that_never_differed_in_outage_still_may():
    results = testbed.run({"blocks": 6, "schemes": ["static", "no_irs"], "metrics": [{"name": "outage", "below": 0}]})
    assert results.difference("outage", "static", "no_irs").high == pytest.approx(wilson(0, 6)[1])


def test_a_sweep_marks_the_lowest_mean_of_a_metric_that_should_be_low(cli):
    metric = "metrics=[{name: outage, below: 4.5}]"
    keys = "blocks=8", "schemes=[static,no_irs]", metric, "sweep.bs.power_dbm=[30,31]"
    printed = cli("run", "paper_small", "--workers", 1, *(word for key in keys for word in ("--set", key))).out
    rows = {line.split()[0]: line for line in printed.partition("Outage")[2].splitlines()[3:5]}
    assert "*" in rows["static"] and "*" not in rows["no_irs"]

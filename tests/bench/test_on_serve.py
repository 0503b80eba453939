"""A scheme on the bench, against `serve`, does what it does in the emulator."""

from pathlib import Path

import numpy as np
import pytest
import yaml

import testbed
from testbed.lab.plan import KNOWN_IN_A_LAB
from tests.bench.support import POWER, SISO, served_bench
from tests.support import NOISELESS, SCHEMES, loaded, read_csv

OWN = {"codebook": {"patterns": np.random.default_rng(0).integers(0, 2, (5, 12)).tolist()}}
STATES = {"irs.states": [{"phase_deg": 0, "gain_db": -5}, {"phase_deg": 92, "gain_db": -4}]}
WIDE = {"bs.array": [1, 2], "ue.array": [1, 2], "ofdm.subbands": 2, "ue.count": 2}


def runnable(keys):
    every = [{"name": name} | OWN.get(name, {}) for name in SCHEMES.names]
    (point,) = loaded(keys, {"schemes": every, "skip_refusals": True}).points
    return [
        {"name": entry.label} | OWN.get(entry.label, {})
        for entry in point.entries
        if set(entry.scheme.known_names()) <= set(KNOWN_IN_A_LAB) and entry.scheme.surface_mode != "absent"
    ]


def assert_as_emulated(folder, keys):
    results, recording = served_bench(folder, keys)
    scenario = loaded(keys)
    for position, label in enumerate(results.schemes):
        for block in range(results.blocks):
            emulated = testbed.emulate(scenario, label, block)
            last = recording["states"][(recording["scheme"] == position) & (recording["block"] == block)][-1]
            assert last.tolist() == (emulated.data_pattern.real < 0).tolist(), (label, block)
    return results


@pytest.mark.filterwarnings("ignore:irs-testbed")
@pytest.mark.parametrize(
    ("keys", "least"),
    [
        pytest.param(POWER, 7, id="powers"),
        pytest.param({}, 18, id="complex"),
        pytest.param(POWER | STATES | {"bs.array": [1, 3], "ofdm.subbands": 3}, 7, id="band", marks=pytest.mark.slow),
        pytest.param(WIDE, 16, id="UEs", marks=pytest.mark.slow),
    ],
)
def test_every_scheme_that_can_run_ends_on_the_emulators_pattern(keys, least, tmp_path):
    keys = SISO | NOISELESS | keys
    schemes = runnable(keys)
    assert len(schemes) >= least
    assert_as_emulated(tmp_path, keys | {"schemes": schemes})


def test_a_scheme_keeps_its_memory_and_pattern_through_an_episode_and_lost_commands_change_nothing(tmp_path):
    schemes = [{"name": "greedy", "training_share": 0.3}, {"name": "csm", "retrain_blocks": 2}]
    keys = {"blocks": 3, "episode_blocks": 3, "frame.coherence_slots": 20, "schemes": schemes}
    lossy = {"control.loss_probability": 0.05, "bench.surface": {"port": "x", "timeout_s": 0.05}}
    keys |= lossy | {"bench.receiver.resource": "x"}
    results = assert_as_emulated(tmp_path, SISO | NOISELESS | POWER | keys)
    assert results.values("readings", "csm")[1] == 0 < results.values("readings", "csm")[2]


def test_the_rows_are_the_true_powers_and_the_usual_commands_read_them(cli, tmp_path):
    keys = SISO | NOISELESS | {"blocks": 2, "episode_blocks": 2, "schemes": ["static", "ls"], "precision": 5}
    results, recording = served_bench(tmp_path / "b", keys)
    truth = testbed.emulate(loaded(keys), "ls")
    level_0, chosen = (abs(truth.direct + x @ truth.cascade[:, 0, 0]).item() for x in (np.ones(12), truth.data_pattern))
    assert results.values("power_dbm", "ls") == pytest.approx([300 + 20 * np.log10(chosen)] * 2)
    assert results.values("gain_db", "ls") == pytest.approx([20 * np.log10(chosen / level_0)] * 2)
    assert results.values("gain_db", "static") == pytest.approx([0, 0], abs=1e-9)
    rows = read_csv(tmp_path / "b" / "blocks.csv")
    assert list(rows[0]) == ["scheme", "block", "power_dbm", "gain_db", "readings", "seconds"]
    assert len(recording["readings"]) == sum(int(row["readings"]) + 1 for row in rows) + 2
    assert recording["states"].shape == (len(recording["seconds"]), 12) and (np.diff(recording["seconds"]) >= 0).all()
    assert "Gain over the pattern" in cli("table", "b").out and "static" in cli("compare", "b", "ls").out
    assert "gain_db" in str(results) and results.to_numpy()["readings"].dtype == int
    assert cli("plot", "b", "--metric", "gain_db").status == 0
    assert "choose from power_dbm" in cli("table", "b", "--metric", "rate").err
    assert "made by `bench`" in cli("run", "b/scenario.yaml", "--out", "b", "--resume").err


def test_the_command_draws_the_timeline_and_its_keys_can_be_pasted(cli):
    keys = SISO | POWER | {"control.latency_slots": "5 ms", "schemes": [{"name": "greedy", "rounds": 1}, "static"]}
    with testbed.serve(loaded(keys)) as served:
        Path("lab.yaml").write_text(loaded(keys, served.overrides).to_yaml())
        done = cli("bench", "lab.yaml")
    assert done.status == 0 and "\ncommand " in done.out and "\nreading " in done.out
    pasted = loaded(keys, yaml.safe_load(done.out.splitlines()[-1])).settings
    assert pasted.control.latency_slots > loaded(keys).settings.control.latency_slots > 100


def test_what_needs_the_truth_is_refused_before_any_device_is_opened(tmp_path):
    keys = SISO | {"schemes": ["perfect", "lmmse", "no_irs", "ls"], "irs.can_switch_off": True}
    keys |= {"bench.surface.port": str(tmp_path / "none"), "bench.receiver.resource": "none"}
    with pytest.raises(testbed.InputError) as refusal:
        testbed.bench(loaded(keys), tmp_path / "b")
    assert [problem.key for problem in refusal.value.problems] == ["bench.surface", *(f"schemes.{k}" for k in range(3))]
    assert testbed.run(loaded(keys)).complete and not (tmp_path / "b").exists()
    with pytest.raises(testbed.InputError, match="bench: this key is missing"):
        testbed.bench(loaded(SISO))
    results, _ = served_bench(tmp_path / "c", SISO, {"schemes": ["perfect", "ls"], "skip_refusals": True})
    assert results.complete and "true_channel" in results.refusal("perfect")


class Breaking(testbed.Scheme):
    name = "breaking"

    def train(self, link):
        yield testbed.Powers(np.ones(12))
        raise ZeroDivisionError("mine")


def test_a_scheme_that_raises_loses_no_others_rows(tmp_path):
    with pytest.raises(testbed.RunError, match="breaking failed in block 0: ZeroDivisionError: mine") as failure:
        served_bench(tmp_path, SISO, POWER, {"blocks": 2, "schemes": [Breaking, "greedy"]})
    assert [row["scheme"] for row in failure.value.results.rows()] == ["greedy", "greedy"]

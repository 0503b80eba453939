"""A data set holds the numbers that `emulate` gives."""

import numpy as np
import pytest
import scipy.io
import yaml

import testbed
from testbed.campaign.datasets import saving
from testbed.emulator import trainings
from testbed.scenario import samples
from tests.support import loaded

SMALL = {"blocks": 4, "bs.array": [1, 2], "ue.array": [1, 2], "irs.array": [2, 2]}
UNTIMED = {
    "ls": ("ls", {}),
    "adaptive": ("greedy", {}),
    "episodes": ("serom", {"episode_blocks": 2}),
    "band and UEs": ("ls", {"ofdm.subbands": 3, "ue.count": 2}),
    "no off state": ("obo", {"irs.can_switch_off": False}),
    "powers": ("csm", {"measurement.mode": "power"}),
    "real states": ("ls", {"irs": {"array": [2, 2], "tile": [2, 1], "states": [{"phase_deg": 0}, {"phase_deg": 90}]}}),
}
TIMED = {
    "downlink": ("co_obo", {}),
    "motion": ("ls", {"channel.speed_mps": 3, "episode_blocks": 2}),
    "lost commands": ("ls", {"control.loss_probability": 0.3, "irs.phase_error_deg": 10}),
    "coupling": ("ls", {"irs.coupling": "dipoles"}),
}


def assert_as_emulated(data, scenario):
    for row, number in enumerate(data["block"]):
        block = testbed.emulate(scenario, block=int(number))
        assert data["episode"][row] == block.row["episode"]
        for name in ("direct", "cascade", "h_ib", "h_ui"):
            np.testing.assert_allclose(data[name][row], getattr(block, name), rtol=1e-12)
        start = 0
        for request in block.observations:
            own, start = slice(start, start + len(request.patterns)), start + len(request.patterns)
            np.testing.assert_array_equal(data["patterns"][row][own], request.patterns)
            if request.powers is not None:
                np.testing.assert_allclose(data["powers"][row][..., own], request.powers, rtol=1e-10)
            for name in ("uplink", "downlink"):
                if (heard := getattr(request, name)).size:
                    np.testing.assert_allclose(data[name][row][..., own, :, : heard.shape[-1]], heard, rtol=1e-9)
        assert start and np.isnan(data["patterns"][row][start:]).all()


@pytest.mark.parametrize("case", UNTIMED)
def test_with_no_clock_it_equals_emulate(case, monkeypatch):
    scheme, keys = UNTIMED[case]
    scenario = loaded(SMALL, keys, {"schemes": [scheme]})
    monkeypatch.setattr(samples, "timed_trainings", None)
    data = testbed.dataset(scenario)
    assert data["block"].tolist() == [0, 1, 2, 3]
    assert_as_emulated(data, scenario)


@pytest.mark.parametrize("case", TIMED)
def test_where_time_matters_it_equals_emulate(case):
    scheme, keys = TIMED[case]
    scenario = loaded(SMALL, keys, {"schemes": [scheme]})
    data = testbed.dataset(scenario)
    assert len(data["block"]) == 4 and ("downlink" in data) == (case == "downlink")
    assert_as_emulated(data, scenario)


def test_there_is_a_sample_for_each_block_in_which_a_training_ends():
    rarely = loaded(SMALL, {"episode_blocks": 4, "schemes": [{"name": "ls", "retrain_blocks": 2}]})
    assert testbed.dataset(rarely)["block"].tolist() == [0, 2]
    overrun = loaded(SMALL, {"episode_blocks": 4, "frame.coherence_slots": 7, "schemes": ["obo"]})
    data = testbed.dataset(overrun)
    assert data["block"].tolist() == [1, 3]
    assert_as_emulated(data, overrun)
    with pytest.raises(testbed.RunError, match="no training of obo ended"):
        testbed.dataset(loaded(SMALL, {"frame.coherence_slots": 7, "schemes": ["obo"]}))


def test_no_phases_are_designed(monkeypatch):
    monkeypatch.setattr(trainings.TrainingRun, "conclude", None)
    assert testbed.dataset(loaded(SMALL), "ls").uplink.shape == (4, 5, 2, 2)


@pytest.mark.slow
def test_workers_change_nothing():
    scenario = loaded(SMALL, {"blocks": 60, "episode_blocks": 2, "schemes": ["greedy"]})
    alone, shared = testbed.dataset(scenario), testbed.dataset(scenario, workers=2)
    assert alone.keys() == shared.keys()
    for name in alone:
        np.testing.assert_array_equal(alone[name], shared[name])


class Growing(testbed.Scheme):
    """Its blocks' samples differ in size."""

    name = "growing"

    def train(self, link):
        link.memory["count"] = link.memory.get("count", 0) + 1
        seen = yield testbed.Periods(np.ones((link.memory["count"], link.irs.size)))
        return testbed.Estimate(seen[0], pattern=np.ones(link.irs.size))


@pytest.mark.parametrize("suffix", [".npz", ".MAT"])
def test_a_file_has_the_same_arrays_and_the_scenario(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "BATCH_BYTES", 1)
    scenario = loaded(SMALL, {"blocks": 12, "episode_blocks": 3, "schemes": [Growing]})
    point, path = scenario.points[0], tmp_path / f"set{suffix}"
    saving.save_dataset(point, point.entries[0], scenario.to_yaml(), path, 1, saving.Listener())
    saved = np.load(path) if suffix == ".npz" else scipy.io.loadmat(path)
    for name, array in testbed.dataset(scenario).items():
        np.testing.assert_array_equal(saved[name].reshape(array.shape), array)
    assert np.isnan(saved["uplink"][0, 1:]).all() and not np.isnan(saved["uplink"][2]).any()
    assert yaml.safe_load(saved["scenario"].item())["blocks"] == 12
    assert list(tmp_path.iterdir()) == [path]


def test_the_command_never_overwrites_and_names_what_is_wrong(cli, tmp_path):
    def dataset(file, *words):
        return cli("dataset", "paper_small", tmp_path / file, "--set", "blocks=2", "--workers", 1, *words)

    assert "uplink (2, 9, 8, 4)" in dataset("a.npz", "--scheme", "ls").out
    before = (tmp_path / "a.npz").read_bytes()
    for words, cause in (
        (("a.npz", "--scheme", "serom"), "already exists"),
        (("b.csv", "--scheme", "serom"), "end it with .npz or .mat"),
        (("b.npz",), "name one of"),
        (("b.npz", "--scheme", "perfect"), "observes nothing"),
        (("b.npz", "--scheme", "ls", "--set", "sweep.bs.power_dbm=[1,2]"), "--set bs.power_dbm=VALUE"),
    ):
        ended = dataset(*words)
        assert ended.status == 2 and cause in ended.err
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_an_imported_channel_needs_a_range_which_keeps_the_test_set_out(tmp_path):
    drawn = testbed.dataset(loaded(SMALL, {"blocks": 6}), "ls")
    np.savez(tmp_path / "h.npz", h_ub=drawn.direct, h_ib=drawn.h_ib, h_ui=drawn.h_ui)
    channel = {"model": "file", "path": str(tmp_path / "h.npz")}
    with pytest.raises(testbed.InputError, match=r"channel.realisations.*channels that you test on"):
        testbed.dataset(loaded(SMALL, {"channel": channel}), "ls")
    part = testbed.dataset(loaded(SMALL, {"channel": channel | {"realisations": [2, 5]}}), "ls")
    np.testing.assert_array_equal(part.h_ib, drawn.h_ib[2:])


def test_a_set_that_would_not_fit_is_refused_at_once():
    with pytest.raises(testbed.InputError, match="save it with the dataset command"):
        testbed.dataset(loaded({"blocks": 5_000_000}), "ls")

"""`tune` finds what a grid finds, on channels of its own, and writes a scenario that runs as it is."""

import itertools

import numpy as np
import pytest
import yaml
from pydantic import Field

import testbed
from testbed.campaign.tuning.channels import CHECK_SEED_OFFSET, SEARCH_SEED_OFFSET
from testbed.scenario.point import Point
from tests.support import ROOT, loaded

CELL = {"bs.array": [1, 2], "ue.array": [1, 1], "irs.array": [8, 8], "frame.coherence_slots": 300, "bs.power_dbm": 40}
TINY = {"blocks": 4, "bs.array": [1, 1], "ue.array": [1, 1], "irs.array": [2, 2], "frame.coherence_slots": 60}


class BestOfDraws(testbed.Scheme):
    """It says nothing of tuning."""

    name = "best_of_draws"
    count: int = Field(200, ge=1, le=256)
    by_columns: bool = False

    def pattern_count(self, radio):
        return self.count

    def train(self, link):
        phases = link.random().uniform(
            0, 2 * np.pi, (self.count, 1 if self.by_columns else link.irs.rows, link.irs.columns)
        )
        patterns = link.quantise(np.broadcast_to(phases, (self.count, *link.irs)).reshape(self.count, -1))
        powers = yield testbed.Powers(patterns)
        return testbed.Estimate(pattern=patterns[np.argmax(powers)])


class WastesSlots(testbed.Scheme):
    """Each of its readings is a slot lost, and an odd number of them is an error."""

    name = "wastes_slots"
    readings: int = Field(32, ge=1, le=40)
    peeks: bool = False

    def known_names(self):
        return ("true_channel",) if self.peeks else ()

    def train(self, link):
        if self.readings % 2:
            raise ValueError("odd")
        flat = np.ones(link.irs.size, complex)
        yield testbed.Powers(np.tile(flat, (2 if self.peeks else self.readings, 1)))
        return testbed.Estimate(pattern=flat)


def wasteful(*settings):
    return loaded(TINY, {"schemes": ["wastes_slots"]}, *settings, plugins=[WastesSlots])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "grid"),
    [
        ("grouped", {"tile": list(itertools.product([1, 2, 4, 8], repeat=2)), "sounding": ["none", "best"]}),
        ("best_of_draws", {"count": [1, 2, 4, 8, 12, 16, 24, 32, 48, 64, 128, 200], "by_columns": [False, True]}),
    ],
)
def test_the_entry_is_within_2_points_of_a_full_grid_on_fresh_channels(name, grid):
    tuning = testbed.tune(loaded(CELL, {"schemes": [name]}, plugins=[BestOfDraws]))
    entries = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    entries = [{"name": name, "label": f"e{n}"} | one for n, one in enumerate([*entries, tuning.entries[0].changes])]
    results = testbed.run(loaded(CELL, {"blocks": 100, "schemes": ["perfect", *entries]}, plugins=[BestOfDraws]))
    *shares, tuned = (100 * results.mean("share", entry["label"]).mean for entry in entries)
    assert tuned > max(shares) - 2 > min(shares) + 10


def test_it_steps_round_failures_and_takes_no_side_information():
    (entry,) = testbed.tune(wasteful()).entries
    assert (entry.changes, entry.given, entry.error, entry.rounds) == ({"readings": 2}, (), None, 3)
    assert entry.gain.mean == pytest.approx(entry.after.mean - entry.before.mean)
    assert entry.gain.low > 0


@pytest.mark.filterwarnings("ignore:.*did not train")
def test_neither_the_search_nor_the_check_meets_the_scored_channels(monkeypatch):
    seeds, episode = set(), Point.episode
    monkeypatch.setattr(Point, "episode", lambda own, *a, **k: seeds.add(own.settings.seed) or episode(own, *a, **k))
    tuning = testbed.tune(wasteful({"seed": 5}))
    assert seeds == {5 + SEARCH_SEED_OFFSET, 5 + CHECK_SEED_OFFSET}
    assert tuning.scenario.settings.seed == 5
    fresh = testbed.run(testbed.load(tuning.scenario, {"seed": 5 + CHECK_SEED_OFFSET, "blocks": 64}))
    assert fresh.mean("effective_rate", "wastes_slots").mean == pytest.approx(tuning.entries[0].after.mean)


@pytest.mark.slow
def test_each_case_has_its_own_entry_whatever_the_label():
    cases = {"short": {}, "lean": {"schemes.0.readings": 2}}
    listed = [{"name": "wastes_slots", "label": "a: b, [c]"}]
    tuning = testbed.tune(wasteful({"schemes": listed, "cases": cases, "sweep": {"bs.power_dbm": [20, 30]}}))
    assert [(one.case, one.changes) for one in tuning.entries] == [("short", {"readings": 2}), ("lean", {})]
    assert [point.settings.schemes[0].scheme.readings for point in tuning.scenario.points] == [2] * 4


def test_a_scheme_that_always_fails_is_named():
    class AlwaysFails(testbed.Scheme):
        name = "always_fails"

        def train(self, link):
            yield from ()
            raise ValueError("no luck")

    with pytest.warns(UserWarning, match="always_fails failed.*no luck"):
        tuning = testbed.tune(loaded(TINY, {"schemes": ["always_fails", "static"]}, plugins=[AlwaysFails]))
    assert tuning.entries[1].after.mean > 0


def test_a_file_is_never_overwritten_and_resuming_emulates_nothing_again(tmp_path, monkeypatch):
    out = tmp_path / "tuned.yaml"
    first = testbed.tune(wasteful(), out)
    assert yaml.safe_load(out.read_text())["schemes"] == [{"name": "wastes_slots", "readings": 2}]
    with pytest.raises(testbed.InputError, match="add --resume"):
        testbed.tune(wasteful(), out)
    monkeypatch.setattr(Point, "episode", None)
    assert testbed.tune(wasteful(), out, resume=True).entries == first.entries
    out.write_text("# mine")
    with pytest.raises(testbed.InputError, match="never overwritten"):
        testbed.tune(wasteful(), out, resume=True)
    assert out.read_text() == "# mine"


@pytest.mark.slow
def test_trials_of_another_cell_are_not_reused(tmp_path):
    weak, strong = (testbed.tune(wasteful({"bs.power_dbm": dbm}), tmp_path / "t.yaml", resume=True) for dbm in (20, 50))
    assert strong.entries[0].after.mean > 2 * weak.entries[0].after.mean


def test_an_imported_channel_is_scored_on_the_realisations_that_tuning_left(tmp_path):
    rng = np.random.default_rng(0)
    shapes = {"h_ub": (20, 1, 1), "h_ib": (20, 1, 4), "h_ui": (20, 4, 1)}
    np.savez(tmp_path / "h.npz", **{name: (1e-3 + 1e-3j) * rng.normal(size=shape) for name, shape in shapes.items()})
    channel = {"model": "file", "path": str(tmp_path / "h.npz")}
    with pytest.raises(testbed.InputError, match=r"channel\.realisations"):
        testbed.tune(wasteful({"channel": channel}))
    tuning = testbed.tune(wasteful({"channel": channel | {"realisations": [0, 8]}}))
    assert tuning.scenario.settings.channel.realisations == (9, 19)
    assert tuning.entries[0].after.blocks == 3


@pytest.mark.parametrize(
    ("keys", "arguments", "cause"),
    [
        ({"sweep": {"schemes.wastes_slots.readings": [2, 4]}}, {}, "remove it from the sweep"),
        ({}, {"minutes": 0}, "minutes must be"),
        ({}, {"minutes": float("nan")}, "minutes must be"),
        ({}, {"resume": True}, "give out"),
        ({}, {"out": "tuned.txt"}, "end its name with .yaml"),
    ],
)
def test_refusals(keys, arguments, cause):
    with pytest.raises(testbed.InputError, match=cause):
        testbed.tune(wasteful(keys), **arguments)


def test_the_command_prints_before_and_after_and_its_file_runs(cli, tmp_path):
    cell = "blocks: 2\nbs: 1x1\nue: 1x1\nirs: 2x2\nframe: {coherence_slots: 1 ms}\nschemes: perfect, static\n"
    (tmp_path / "mine.yaml").write_text(cell)
    tuned = cli("tune", "mine.yaml", "--out", "tuned.yaml", "--workers", 1, "--minutes", 0.001)
    assert tuned.status == 0 and "before" in tuned.out and "run tuned.yaml" in tuned.err
    assert "1 ms" in (tmp_path / "tuned.yaml").read_text()
    assert cli("run", "tuned.yaml", "--workers", 1).status == 0


@pytest.mark.slow
def test_workers_do_not_change_the_outcome():
    scenario = loaded(TINY, {"schemes": ["grouped", "static"]})
    alone, shared = (testbed.tune(scenario, workers=workers).entries for workers in (1, 2))
    assert [(one.changes, one.after) for one in alone] == [(one.changes, one.after) for one in shared]


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("scenarios/*.yaml")), ids=lambda path: path.stem)
def test_a_scenario_as_written_loads_to_the_same_points(path):
    scenario = testbed.load(path)
    again = testbed.load(yaml.safe_load(yaml.safe_dump(scenario.as_written())))
    assert again.resolved() == scenario.resolved()

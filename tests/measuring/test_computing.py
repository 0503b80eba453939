"""The accounting of CPU time, on a clock that moves only when it is told to. The benchmark has the real one."""

import json
from types import SimpleNamespace

import numpy as np
import pytest

import testbed
from testbed.base import cpu
from testbed.emulator.records.columns import METRICS
from tests.support import emulate, episode, events

CLOCK = SimpleNamespace(seconds=0.0, calls=0, slots=[])
LONG = {"frame.slot_us": 10, "frame.coherence_slots": 1000}


@pytest.fixture(autouse=True)
def _fake_clock(monkeypatch):
    vars(CLOCK).update(seconds=0.0, calls=0, slots=[])
    monkeypatch.setattr(cpu, "time", SimpleNamespace(thread_time=lambda: CLOCK.seconds))
    monkeypatch.setattr("testbed.scenario.point._WARM", set())


class Thinks(testbed.Scheme):
    """Each of its steps takes `ms`, and its first call ever a second more."""

    name = "thinks"
    ms: float = 1
    requests: int = 2

    def train(self, link):
        CLOCK.calls += 1
        CLOCK.seconds += CLOCK.calls == 1
        CLOCK.slots, CLOCK.speedup = [], link.compute_speedup
        for _ in range(self.requests):
            CLOCK.seconds += self.ms / 1e3
            seen = yield testbed.Periods(np.ones(8))
            CLOCK.slots.append(link.slot)
        CLOCK.seconds += self.ms / 1e3
        return testbed.Estimate(seen[0], np.zeros((8, 8, 4)))


class Slow(testbed.Designer):
    name = "slow"

    def design(self, problem):
        CLOCK.seconds += 0.003
        return np.ones(8)


def waits(result):
    return [(one.slot, one.slots) for one in events(result, "compute")]


def test_each_step_and_the_design_are_charged_on_top_of_the_fixed_times_and_the_first_call_is_not():
    keys = {"frame.compute_speedup": 10, "frame.think_slots": 2, "frame.compute_slots": 5, "design": Slow()}
    result = emulate(Thinks(), LONG, keys)
    assert waits(result) == [(0, 10), (14, 12), (30, 10 + 30 + 5)]
    assert (CLOCK.slots, CLOCK.speedup) == ([14, 30], 10)
    assert (result.estimate_ms, result.design_ms, result.training_ms) == pytest.approx((3, 3, 6))


@pytest.mark.parametrize(("speedup", "ready_slots"), [(8, [12, 29]), (None, [0, 4])])
def test_a_scheme_sees_when_its_next_request_can_start(speedup, ready_slots):
    class Looks(testbed.Scheme):
        name = "looks"

        def train(self, link):
            CLOCK.slots = []
            for _ in range(2):
                CLOCK.seconds += 1.01e-3
                CLOCK.slots.append(link.ready_slot)
                seen = yield testbed.Periods(np.ones(8))
            return testbed.Estimate(seen[0], pattern=np.ones(8))

    emulate(Looks(), LONG, {"frame.compute_speedup": speedup})
    assert CLOCK.slots == ready_slots


def test_steps_that_are_shorter_than_a_slot_add_up():
    result = emulate(Thinks(ms=0.25, requests=41), LONG, {"frame.compute_speedup": 100})
    assert result.budget["compute"] == 10


def test_free_computing_takes_no_slot_and_needs_no_further_training():
    assert emulate(Thinks(), LONG).budget["compute"] == 0 and (CLOCK.calls, CLOCK.speedup) == (1, None)


def test_perfect_pays_nothing():
    free, charged = (
        emulate("perfect", {"design": Slow()}, keys).columns() for keys in ({}, {"frame.compute_speedup": 1})
    )
    assert [charged[name] for name in METRICS] == [free[name] for name in METRICS]


def test_data_goes_on_through_the_wait_and_a_long_one_runs_into_the_next_block():
    keys = {"frame.compute_speedup": 1, "episode_blocks": 2}
    stops, goes_on = (episode(Thinks(), LONG, keys, {"control.data_continues": on})[1] for on in (False, True))
    assert (stops.budget["compute"], goes_on.budget["compute"]) == (300, 0)
    first, second = episode(Thinks(ms=6, requests=1), LONG, keys)
    assert (first.effective_rate, second.budget["compute"], second.budget["data"]) == (0, 204, 796)


def test_work_that_is_done_elsewhere_counts_and_the_bridges_own_does_not():
    began = cpu.cpu_seconds()
    with cpu.not_counted():
        CLOCK.seconds += 5
        cpu.count(2)
    assert cpu.cpu_seconds() - began == pytest.approx(2)


def test_a_charged_run_says_so_and_records_the_processor_and_has_no_fingerprint(tmp_path):
    scenario = {"schemes": ["static"], "blocks": 1, "frame": {"compute_speedup": 10}}
    with pytest.warns(UserWarning, match="these rows depend on the machine"):
        testbed.run(scenario, tmp_path)
    (note,) = json.loads((tmp_path / "manifest.json").read_text())["notes"]
    assert note.endswith(f"processor is {cpu.processor_name()}") and cpu.processor_name()
    with pytest.raises(testbed.InputError, match=r"fingerprint: with frame\.compute_speedup"):
        testbed.load(scenario | {"fingerprint": True})


@pytest.mark.parametrize(("ms", "is_late"), [(1, False), (4, True)])
def test_a_free_run_shows_the_cpu_times_and_a_winner_that_is_too_slow(ms, is_late):
    from testbed.views.computing import computing_lines

    schemes = [Thinks(ms=ms), {"name": "no_irs", "compute_slots": 900}]
    lines = list(computing_lines(testbed.run(testbed.load({"schemes": schemes, "blocks": 5}, LONG))))
    assert lines[0].endswith(f"in ms: thinks {3 * ms}, no_irs 0.")
    assert ["thinks takes 12 ms for a block of 10" in line for line in lines[1:]] == [True] * is_late

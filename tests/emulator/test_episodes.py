"""Episodes, the fixed TDD pattern, thinking time and the two corrections, against worked values and their rules."""

import itertools
import random

import numpy as np
import pytest

import testbed
from testbed.phy.slots.tdd import TddPattern
from tests.emulator.test_timing import SETTLE, SLOW, random_settings
from tests.support import (
    NOISELESS,
    WITHOUT_OPTIONS,
    Informed,
    emulate,
    episode,
    events,
    gaussian,
    point_of,
    seeds,
)

TDD = {"frame.tdd": {"pattern": "DDDSU", "symbols": 14, "special": [10, 2, 2], "start_slot": 0}}
FOUR = {"episode_blocks": 4} | SETTLE
TWO_SHORT = {"episode_blocks": 2, "frame.coherence_slots": 20}
EVERY_OTHER = {"name": "serom", "retrain_blocks": 2}


def column(kind, scheme, *settings):
    return [result.budget[kind] for result in episode(scheme, *settings)]


@pytest.mark.parametrize(
    ("settings", "scheme", "kind", "expected"),
    [
        (FOUR, "all_zero", "settle", [3, 0, 0, 0]),
        (FOUR, "serom", "settle", [21, 21, 21, 21]),
        (FOUR, EVERY_OTHER, "pilot", [24, 4, 24, 4]),
        (FOUR, EVERY_OTHER, "settle", [21, 0, 21, 0]),
        (TWO_SHORT, "serom", "pilot", [20, 4]),
        (TWO_SHORT, "serom", "data", [0, 16]),
        # Training that ends with its block is followed by data, not by more training.
        ({"episode_blocks": 4, "frame.coherence_slots": 24}, "serom", "data", [0, 24, 0, 24]),
        # Training that runs through the block in which the next is due counts as that one too.
        ({"episode_blocks": 6, "frame.coherence_slots": 10}, EVERY_OTHER, "pilot", [10, 10, 4, 4, 10, 10]),
        ({"episode_blocks": 3, "frame.turnaround_slots": 2}, "all_zero", "guard", [4, 4, 4]),
        ({"episode_blocks": 3, "frame.compute_slots": 200}, "all_zero", "compute", [146, 54, 146]),
    ],
    ids=str,
)
def test_worked_values_of_episodes(settings, scheme, kind, expected):
    assert column(kind, scheme, settings) == expected


@pytest.mark.parametrize(
    ("settings", "scheme", "expected"),
    [
        ({"frame.coherence_slots": 140}, "perfect", [0, 4, 32, 104]),
        ({"frame.coherence_slots": 140}, "all_zero", [4, 4, 80, 52]),
        ({"frame.coherence_slots": 140, "frame.data": "both"}, "all_zero", [4, 4, 52, 80]),
        ({"frame.coherence_slots": 210}, "serom", [24, 6, 128, 52]),
        ({"frame.coherence_slots": 210, "episode_blocks": 2}, "serom", [24, 6, 24, 156]),
    ],
    ids=str,
)
def test_worked_values_of_the_tdd_pattern(settings, scheme, expected):
    budget = episode(scheme, TDD, settings)[-1].budget
    assert [budget[kind] for kind in ("pilot", "guard", "idle", "data")] == expected


def test_the_patterns_arithmetic_is_that_of_its_slots_written_out():
    tdd = TddPattern(pattern="dsu u-s", symbols=3, special=(1, 1, 1), start_slot=0)
    uses = [{"d": "downlink", "g": "guard", "u": "uplink"}[letter] for letter in "ddddguuuuuuudgu" * 9]
    assert [use for use, slots in tdd.windows(4, 70) for _ in slots] == uses[4:70]
    for direction, start in itertools.product(("downlink", "uplink"), range(31)):
        later = [slot for slot in range(start, len(uses)) if uses[slot] == direction]
        assert [tdd.nth(direction, start, number) for number in range(12)] == later[:12]
        assert tdd.count(direction, start, 50) == uses[start:50].count(direction)


def test_the_whole_log_of_data_that_fills_a_wait():
    frame = {"coherence_slots": 30, "tdd": {"pattern": "DDDDU", "symbols": 2, "start_slot": 0}}
    small = {"ue.array": [1, 2], "irs.array": [1, 1], "irs.settle_slots": 1, "control.latency_slots": 1}
    second = episode("obo", {"frame": frame, "episode_blocks": 2}, small)[1]
    shown = ("pilot", "data", "command", "settle", "idle")
    assert [(r.slot, r.event, r.slots, *r.details.values())[:4] for r in second.trace if r.event in shown] == [
        (0, "data", 6),
        (6, "command", 1, "off"),
        (7, "settle", 1),
        (8, "pilot", 1),
        (9, "pilot", 1),
        (10, "command", 1, "data"),
        (11, "settle", 1),
        (12, "data", 4),
        (16, "command", 1, "e0"),
        (17, "settle", 1),
        (18, "pilot", 1),
        (19, "pilot", 1),
        *(
            [(20, "data", 8)]
            if second.beamforming.pattern.coefficients[0] == 1
            else [(20, "command", 1, "data"), (21, "settle", 1), (22, "data", 6)]
        ),
        (28, "idle", 2),
    ]


@pytest.mark.parametrize(("settle", "filled"), [(25, 4), (26, 2), (27, 0)])
def test_data_fills_a_wait_only_if_going_there_and_back_leaves_a_slot(settle, filled):
    class Long(testbed.Scheme):
        name = "long"

        def train(self, link):
            seen = yield testbed.Periods([link.off] * 5)
            return testbed.Estimate(seen[0], pattern=np.ones(8))

    second = episode(Long(), TDD, {"frame.coherence_slots": 280, "episode_blocks": 2, "irs.settle_slots": settle})[1]
    pilots = [record.slot for record in events(second, "pilot")]
    assert pilots == [*range(54, 70), *range(124, 128)]
    assert sum(record.slots for record in events(second, "data") if 70 <= record.slot < 124) == filled


def test_data_in_a_wait_earns_the_rate_of_the_last_pattern_and_precoder():
    first, second = episode("obo", TDD, NOISELESS, {"frame.coherence_slots": 280, "episode_blocks": 2})
    assert (first.budget["data"], second.budget["data"]) == (52, 208)
    assert second.rate == pytest.approx(first.rate)


def test_data_both_ways_is_sent_at_each_ends_own_power():
    def bits(data):
        return emulate(
            "perfect",
            TDD,
            {
                "frame.data": data,
                "ue.power_dbm": 10,
                "irs.array": [1, 1],
                "irs.phase_bits": 1,
                "channel.ib.exponent": 9,
            },
        ).effective_rate

    assert bits("both") == pytest.approx(bits("downlink") + bits("uplink")) and bits("uplink") < bits("downlink") / 20


def test_an_in_band_command_is_split_across_downlink_windows():
    keys = {"control.band": "in", "control.latency_slots": 60, "frame.coherence_slots": 140}
    result = emulate(Informed(), TDD, keys)
    assert [record[:4:3] for record in events(result, "command")] == [(0, 52), (70, 8)]
    assert [result.budget[kind] for kind in ("control", "idle", "guard", "data")] == [60, 32, 4, 44]


def link_settings(rng):
    settings = random_settings(rng) | {
        "episode_blocks": rng.randint(1, 4),
        "frame.think_slots": rng.choice([0, 3]),
        "feedback.mode": rng.choice(["ideal", "analog", "air"]),
        "irs.can_switch_off": rng.random() < 0.6,
        "max_streams": rng.choice([None, 1]),
        "receiver": {"mode": rng.choice(["ideal", "pilots"]), "filter": rng.choice(["hold", "wiener"])},
        "receiver.period_slots": rng.choice([None, 5, 30]),
        "script": [{"action": rng.choice(["drop_command", "noise_burst"])}] * rng.randint(0, 1),
    }
    if rng.random() < 0.7:
        symbols = rng.choice([1, 3, 14])
        special = np.diff([0, *sorted(rng.randint(0, symbols) for _ in range(2)), symbols])
        pattern = "".join(rng.sample("DU" + "".join(rng.choices("DDSU", k=3)), 5))
        settings |= {"frame.tdd": {"pattern": pattern, "symbols": symbols, "special": special}}
        settings |= {"frame.turnaround_slots": 0, "frame.data": rng.choice(["uplink", "downlink", "both"])}
    return settings


@pytest.mark.parametrize("seed", seeds(4))
def test_the_rules_of_time_hold_through_random_episodes(seed):
    rng = random.Random(seed)
    for _ in range(60):
        scheme, settings = (
            {"name": rng.choice(WITHOUT_OPTIONS), "retrain_blocks": rng.randint(1, 2)},
            link_settings(rng),
        )
        assert_rules_of_time(scheme, settings)


class Eavesdropper(testbed.Scheme):
    """It asks for powers, and fails if anything else reaches it."""

    name = "eavesdropper"

    def train(self, link):
        patterns = link.quantise(link.random().uniform(0, 7, (4, link.irs.size)))
        first, second = yield [testbed.Powers(patterns[:3]), testbed.Powers(patterns[3], np.eye(link.ue.size))]
        assert (first.shape, second.shape) == ((3,), (1,)) and first.dtype == second.dtype == float
        assert first.base is None and not (first % link.measurement.step_db).any()
        return testbed.Estimate(pattern=patterns[first.argmax()])


@pytest.mark.parametrize("seed", seeds(4))
def test_the_rules_of_time_hold_with_power_reports_lists_and_charged_computing(seed):
    rng = random.Random(seed)
    for _ in range(25):
        settings = link_settings(rng) | {
            "measurement": {"mode": "power", "pilots": rng.choice([1, 3]), "delay_slots": rng.choice([0, 1, 20])},
            "control.pattern_lists": rng.random() < 0.6,
            "control.pattern_bits": rng.choice([None, 100]),
            "control.data_continues": rng.random() < 0.5,
            "frame.compute_speedup": rng.choice([None, None, 3]),
        }
        scheme = rng.choice([Eavesdropper(), "greedy", "csm", "beam_sweep", "power_fit", "static"])
        assert_rules_of_time(scheme, settings)
        assert_rules_of_time(rng.choice(["ls", "spac", "omp"]), settings | {"measurement": {}})


def assert_rules_of_time(scheme, settings):
    results, case = episode(scheme, settings), (scheme, settings)
    timing, trace = point_of(scheme, settings).system.timing, []
    for result in results:
        assert sum(result.budget.values()) == timing.coherence_slots, case
        for kind in ("pilot", "feedback", "reference", "data"):
            # On a band, the pilots of several UEs share slots.
            spent = sum(slots for _, slots in {one[:4:3] for one in events(result, kind)})
            # Data may go on through the wait for a power report.
            waits = sum(one.slots for one in events(result, "power")) if kind == "feedback" else 0
            least = spent + waits * (not timing.control.data_continues)
            assert least <= result.budget[kind] <= spent + waits, case
        assert result.effective_rate == pytest.approx(
            (result.rate or 0) * result.budget["data"] / timing.coherence_slots
        ), case
        assert timing.tdd or not result.budget["idle"], case
        trace += [record._replace(slot=record.slot + result.slots.start) for record in result.trace]

    sent = ("pilot", "feedback", "reference", "data", *(["command"] if timing.control.band == "in" else []))
    on_air = [(slot, record) for record in trace if record.event in sent for slot in range(record.slot, record.end)]
    senders = {slot: record.node for slot, record in on_air}
    shared = [
        (slot, record.details["ue"]) for slot, record in on_air if record.event == "pilot" and "ue" in record.details
    ]
    assert len(set(shared)) == len(shared), case
    assert len(senders) == len(on_air) - len(shared) + len({slot for slot, _ in shared}), case
    for switch in (record for record in trace if record.event == "switch"):
        assert not any(slot in senders for slot in range(switch.slot, switch.end)), case
    if timing.tdd:
        uses = [use for use, slots in timing.tdd.windows(0, results[-1].slots.stop) for _ in slots]
        assert all(uses[slot] == {"bs": "downlink", "ue": "uplink"}[node] for slot, node in senders.items()), case
    else:
        for (slot, node), (later, other) in itertools.pairwise(sorted(senders.items())):
            assert node == other or later > slot + timing.turnaround_slots, case
    data = {record.node for record in trace if record.event == "data"}
    assert data <= {{"downlink": "bs", "uplink": "ue"}[way] for way in timing.data_directions}, case
    return trace


@pytest.mark.parametrize("seed", seeds(3))
def test_filling_the_waits_delays_no_pilot_unless_a_command_could_have_gone_ahead(seed, monkeypatch):
    def second_training(scheme, settings):
        first, *others = episode(scheme, settings)
        pilots = [result.slots.start + record.slot for result in others for record in events(result, "pilot")]
        return pilots[: first.budget["pilot"]], sum(result.budget["data"] for result in others)

    rng, gained = random.Random(seed), 0
    for _ in range(15):
        keys = {"control.band": rng.choice(["in", "out"]), "control.latency_slots": rng.choice([0, 2, 9])}
        keys |= TDD | {"irs.settle_slots": rng.choice([0, 3]), "frame.coherence_slots": 700, "episode_blocks": 2}
        scheme = rng.choice(["serom", "three_phase", "grouped"])
        pilots, data = second_training(scheme, keys)
        with monkeypatch.context() as patch:
            patch.setattr("testbed.emulator.radio.data.DataSender.leave_at", lambda *arguments: None)
            undisturbed, less = second_training(scheme, keys)
        goes_ahead = keys["control.band"] == "out" and keys["control.latency_slots"]
        assert pilots[0] == undisturbed[0] if goes_ahead else pilots == undisturbed and data >= less, (scheme, keys)
        gained += data - less
    assert gained


class Counting(testbed.Scheme):
    """Sounds one more period in each block of its episode."""

    name = "counting"

    def train(self, link):
        link.memory["blocks"] = link.memory.get("blocks", 0) + 1
        seen = yield testbed.Periods([np.ones(8) * 1j] * link.memory["blocks"])
        return testbed.Estimate(seen[0], pattern=np.ones(8))


def test_a_schemes_memory_lasts_for_its_episode():
    results = testbed.run(
        {"blocks": 6, "episode_blocks": 3, "schemes": [Counting(), {"name": "counting", "label": "b"}]}
    )
    assert [list(results.values("pilot_slots", label)) for label in results.schemes] == [[4, 8, 12] * 2] * 2


class Remembering(testbed.Scheme):
    name = "remembering"

    def train(self, link):
        pattern = link.memory.get("aimed", np.ones(link.irs.size))
        (total,) = yield testbed.Periods(pattern)
        link.memory["aimed"] = link.quantise(np.resize(np.angle(total), link.irs.size))
        return testbed.Estimate(total, pattern=pattern)


def test_a_first_request_is_not_stored_once_the_scheme_remembers_something():
    results = episode(Counting(), {"episode_blocks": 2, "control.stored_patterns": True})
    assert [events(result, "command")[0].details["bits"] for result in results] == [16, 24]
    testbed.check_contract(Remembering())


def test_a_drawn_channels_episode_is_the_draw_of_that_block_and_moves_on():
    single = [emulate("perfect", block=k).rate for k in range(2)]
    assert [emulate("perfect", {"episode_blocks": 3}, block=k).rate for k in range(6)] == [single[0]] * 3 + [
        single[1]
    ] * 3
    moving = {"channel.speed_mps": 30, "episode_blocks": 2}
    estimate = episode("perfect", moving)[1].estimate
    assert estimate.direct == pytest.approx(
        point_of("perfect", moving).channel.realise(0).motion(150 * 35.7e-6)[0], abs=0
    )


def test_an_imported_channel_gives_each_block_of_an_episode_its_own_realisation(tmp_path):
    rng = np.random.default_rng(0)
    links = {
        "h_ub": 1e-6 * gaussian(rng, 7, 8, 4),
        "h_ib": 1e-4 * gaussian(rng, 8, 8),
        "h_ui": 1e-2 * gaussian(rng, 7, 8, 4),
    }
    np.savez(tmp_path / "walk.npz", **links)
    scenario = {"channel": {"model": "file", "path": tmp_path / "walk.npz"}, "schemes": ["perfect", "obo"]}
    apart, together = testbed.run(scenario), testbed.run(scenario | {"episode_blocks": 3})
    assert (apart.blocks, together.blocks) == (7, 6)
    for scheme in ("perfect", "obo"):
        assert list(together.values("rate", scheme)) == list(apart.values("rate", scheme)[:6])


def test_stuck_elements_last_for_the_episode_and_a_script_goes_by_the_runs_blocks():
    broken = {"irs.stuck_probability": 0.5, "episode_blocks": 3}
    assert len({result.rate for result in episode("perfect", broken)}) == 1
    script = [{"action": "block_link", "link": link, "block": 4, "slot": 100, "slots": 80} for link in ("ub", "ui")]
    rates = [
        r.effective_rate for r in episode("all_zero", NOISELESS, {"episode_blocks": 3, "script": script}, number=1)
    ]
    assert rates[1] / rates[0] == pytest.approx(96 / 146) and rates[2] < rates[0]


def test_a_command_in_flight_carries_into_the_next_block():
    slow = {"control.latency_slots": 200, "episode_blocks": 3}
    assert column("control", "all_zero", slow) == [150, 50, 0] and column("data", "all_zero", slow) == [0, 96, 146]


def test_thinking_passes_after_each_answer_that_leads_to_a_request():
    class Steps(testbed.Scheme):
        name = "steps"

        def train(self, link):
            for _ in range(3):
                (total,) = yield testbed.Periods(link.off)
            return testbed.Estimate(total, pattern=link.off)

    frame = {"frame.think_slots": 5, "frame.compute_slots": 2}
    assert [record[:4:3] for record in events(emulate(Steps(), frame), "compute")] == [(4, 5), (13, 5), (22, 2)]
    assert emulate("serom", frame).budget["compute"] == 2
    own = {"name": Steps(), "think_slots": 1, "compute_slots": 30, "retrain_blocks": 2}
    assert column("compute", own, frame, {"episode_blocks": 2}) == [32, 2]
    assert emulate("serom").estimate_ms > 0


def test_a_schemes_own_option_is_not_taken_for_the_entrys_key():
    class Own(Counting):
        name = "own"
        compute_slots: int = 1

    scenario = testbed.load({"schemes": [{"name": "own", "compute_slots": 9}]}, plugins=[Own])
    (entry,) = testbed.load(scenario).settings.schemes
    assert (entry.scheme.compute_slots, entry.compute_slots) == (9, None)


@pytest.mark.parametrize(
    "costs",
    [
        SETTLE,
        SLOW | {"control.band": "in"},
        {"control.loss_probability": 1},
        {"script": [{"action": "drop_command"}]},
        {"irs.can_switch_off": False},
        {"irs.stuck_elements": [0, 1]},
        {"script": [{"action": "stick_elements", "elements": [2]}]},
    ],
    ids=str,
)
def test_a_cell_without_a_surface_pays_for_none_and_meets_none(costs):
    free, costly = emulate("no_irs"), emulate("no_irs", costs)
    assert (costly.budget, costly.effective_rate) == (free.budget, pytest.approx(free.effective_rate))


def test_a_data_pattern_that_is_a_stored_training_pattern_travels_as_an_index():
    class Picking(testbed.Scheme):
        name = "picking"
        phase: float = 0

        def train(self, link):
            seen = yield testbed.Periods([np.ones(8), link.off])
            return testbed.Estimate(seen[0], pattern=link.quantise(np.full(8, self.phase)))

    def data_bits(scheme, stored=True):
        return events(emulate(scheme, {"control.stored_patterns": stored}), "command")[-1].details["bits"]

    assert (data_bits(Picking()), data_bits(Picking(phase=3)), data_bits(Picking(), stored=False)) == (16, 24, 24)

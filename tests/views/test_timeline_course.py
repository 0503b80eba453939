"""Time in ms, each block's rate, and quick steps of training, in a cell at 80 columns."""

import random
import re

import pytest

import testbed
from testbed.views.timeline.course import fault_bars
from testbed.views.timeline.lanes import TRAINING, Mark, Moment, moments_of
from testbed.views.timeline.stretches import summed
from testbed.views.timeline.trainings import summed_trainings
from tests.support import episode, point_of
from tests.views.test_timeline import blocks_of, drawn, lane, random_link

pytestmark = pytest.mark.filterwarnings("ignore:irs-testbed")

CELL = {
    "blocks": 4,
    "episode_blocks": 4,
    "ofdm": {"subcarriers": 792, "spacing_khz": 120, "subbands": 1},
    "modulation": {},
    "ue.array": [1, 1],
    "frame": {"coherence_slots": "5 ms", "tdd": "DDDSU"},
    "control": {"bits_per_slot": "100 Mbit/s", "stored_patterns": True, "data_continues": True},
}
DARK = [{"episode_block": 2, "action": "block_link", "link": link, "slots": "5 ms"} for link in ("ub", "ui")]


def test_a_blockage_shows_under_its_time_and_the_rates_are_those_of_the_run():
    text = testbed.timeline(testbed.load({"schemes": ["static"]}, CELL | {"script": DARK}), size=(80, 24))
    times, rates, faults = (line[8:70] for line in text.splitlines()[3:6])
    wanted = [result.throughput_mbps for result in episode("static", CELL, {"script": DARK})]
    assert [float(rate) for rate in re.findall(r"[\d.]+", rates)] == pytest.approx(wanted, abs=0.5)
    assert times.split() == ["▏0", "▏5", "▏10", "▏15"] and text.splitlines()[1].endswith("Mbit/s")
    assert faults.index("2 faults") == times.index("▏10") == 30 and rates[30:45].split() == ["0"]
    assert len(faults.rstrip()) == times.index("▏15") and len(text.splitlines()) < 24


def test_a_fault_of_one_slot_has_a_column():
    moments = [Moment(0, 999, "data", {}), Moment(999, 1000, "data", {"fault": Mark("fault", "noise burst")})]
    assert [piece.width for piece in fault_bars(moments, 50)] == [49, 1]


def test_one_block_has_a_ruler_in_ms_over_its_slots():
    text = drawn("no_irs", {"frame.slot_us": 100, "script": [{"action": "noise_burst", "slot": 70, "slots": 30}]})
    (times,), (slots,), (faults,) = (lane(text, name) for name in ("ms", "slot", "fault"))
    assert times.index("▏7.0") == slots.index("▏70") == faults.index("noise burst")


def test_a_tracker_in_a_tdd_cell_is_counted_and_a_zoom_names_its_patterns():
    # On this channel the first training is too long to be drawn slot by slot.
    cell = CELL | {"seed": 1}
    blocks = blocks_of("path_track", cell)
    scenario = testbed.load({"schemes": ["path_track"]}, cell)
    text = testbed.timeline(scenario, size=(80, 24))
    first = [lane(text, name)[0].split("┃")[0] for name in ("UE", "IRS")]
    assert sum(int(count or 1) for count in re.findall(r"(\d*) ?pilot", first[0])) == blocks[0].budget["pilot"]
    assert " patterns" in first[1] and not re.search(r"p[─▏]?p", "".join(lane(text, "IRS")))
    close = testbed.timeline(scenario, block=0, slots=range(70), size=(80, 24))
    assert re.findall(r"p\d+", "".join(lane(close, "IRS")))[:9] == [f"p{number}" for number in range(9)]


@pytest.mark.parametrize("across_waits", [False, True])
def test_a_summed_training_counts_its_pilots_and_hides_no_loss_and_no_fault(across_waits):
    rng, sums = random.Random(5), 0
    for scheme in ("serom", "co_obo", "obo", "spac") * 2:
        settings = random_link(rng) | {"episode_blocks": 1, "frame.coherence_slots": 400, "irs.array": [2, 3]}
        settings["control.loss_probability"] = 0.1
        (block,) = blocks_of(scheme, settings)
        moments = moments_of(block, point_of(scheme, settings).system.timing.tdd, 0)
        shorter = summed_trainings(summed(moments), 0, across_waits)
        assert [one.start for one in shorter] == [0, *(one.stop for one in shorter[:-1])]
        for training in (one for one in shorter if one.spent == TRAINING):
            parts = [one for one in moments if training.start <= one.start < training.stop]
            pilots = sum(one.stop - one.start for one in parts if one.spent == "pilot" and "UE" in one.marks)
            assert not pilots or training.marks["UE"].name == f"{pilots} pilot"
            assert {one.marks.get("fault") for one in parts} == {training.marks.get("fault")}
            assert "lost" not in {mark.kind for one in parts for mark in one.marks.values()}
            sums += 1
    assert sums > 3


@pytest.mark.parametrize(
    ("keys", "word"),
    [({"frame.compute_slots": 300}, "compute"), ({"measurement": {"mode": "power", "delay_slots": 300}}, "report")],
)
def test_a_wait_of_the_bs_over_many_windows_is_one_bar_with_its_word(keys, word):
    text = drawn("beam_sweep", CELL | keys | {"control.data_continues": False})
    assert word in lane(text, "BS")[0].split("┃")[0]

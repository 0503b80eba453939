"""Who of several UEs sends, in the timeline."""

import re

import pytest

import testbed
from testbed.views.timeline.lanes import moments_of
from testbed.views.timeline.senders import in_own_lanes
from tests.views.test_timeline import blocks_of, fused, lane

pytestmark = pytest.mark.filterwarnings("ignore:irs-testbed")

THREE = {"ue": {"count": 3, "array": [1, 2]}, "irs": {"array": [1, 2]}, "schemes": ["obo"]}
CELL = {
    "ofdm.subbands": 12,
    "modulation": {},
    "ue": {"count": 3, "array": [1, 2]},
    "irs.array": [1, 2],
    "frame": {
        "coherence_slots": 280,
        "tdd": {"start_slot": 0},
        "sounding": {"period_slots": 70, "slots": 8},
        "data": "both",
    },
    "feedback.mode": "air",
}


def test_the_one_lane_names_each_turn_or_else_all_who_send():
    close = testbed.timeline(THREE, slots=range(6), size=(80, 24))
    assert re.findall(r"UE \d", lane(close, "UE")[0]) == ["UE 0", "UE 1", "UE 2"] and "3 UEs" in close
    assert re.findall(r"UE \d > BS", close) == [f"UE {ue} > BS" for ue in (0, 0, 1, 1, 2, 2)]
    many = testbed.timeline(testbed.load(THREE, {"ue.count": 8, "ue.array": [1, 1]}), size=(60, 24))
    assert "P0-7" in lane(many, "UE")[0] and "P0-2 sent by UEs 0 to 2" in many and not lane(many, "UE 0")


def test_a_lane_for_each_ue_has_what_the_trace_gives_that_ue():
    (block,) = blocks_of("co_obo", CELL)
    moments = list(in_own_lanes(moments_of(block, None, 0, 3), 3))
    for ue in range(3):
        own = [one for one in block.trace if one.node == "ue" and one.details.get("ue", ue) == ue]
        for kind in ("pilot", "feedback", "data"):
            sent = [slot for one in own if one.event == kind for slot in range(one.slot, one.end)]
            marked = (one for one in moments if f"UE {ue}" in one.marks and one.marks[f"UE {ue}"].kind == kind)
            assert [slot for one in marked for slot in range(one.start, one.stop)] == sent != [], (ue, kind)


def test_shared_slots_and_one_ues_blockage_are_named_and_lanes_come_when_asked_for():
    blockage = {"script": [{"action": "block_link", "link": "ub", "ue": 1, "slot": 200}]}
    scenario = testbed.load({"schemes": ["obo"]}, CELL | blockage)
    text = testbed.timeline(scenario, size=(80, 24))
    assert "UE 1 ub blocked" in text and len(text.splitlines()) < 24 and not fused(text.splitlines())
    close = testbed.timeline(scenario, slots=range(54, 56), ue_lanes=True)
    assert [lane(close, f"UE {ue}")[0].index("pilot") for ue in range(3)] == [0, 0, 6]
    assert re.findall(r"(UE \S+) > BS", close) == ["UE 0-1", "UE 2"]

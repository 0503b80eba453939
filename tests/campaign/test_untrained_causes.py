"""A scheme that did not train is given a cause only if it trains without that."""

import pytest

import testbed

CHEAP = {"blocks": 1, "ue": "1x2", "frame": {"coherence_slots": 700}, "irs": {"settle_slots": 3}}
RARE_PILOTS = {"coherence_slots": 700, "tdd": {}, "sounding": {"period_slots": 350, "slots": 2}}


class Holds(testbed.Scheme):
    name = "holds"

    def train(self, link):
        (total,) = yield testbed.Periods(link.off)
        return testbed.Estimate(total, pattern=link.off)


@pytest.mark.parametrize(
    ("scheme", "keys", "cause"),
    [
        (
            "path_fit",
            {"modulation": {}, "bs": {"power_dbm": 100}},
            "the rate is too near the limit of modulation for a search to pay",
        ),
        (
            {"name": "csm", "training_share": 0.004},
            {},
            "a training_share of 0.004 allows only 3 of the block's 700 slots",
        ),
        ("greedy", {"frame": RARE_PILOTS}, "frame.sounding leaves 1% of the slots for uplink pilots"),
        (
            "greedy",
            {"control": {"latency_slots": 90}, "modulation": {}},
            "one change of pattern costs 93 of the block's 700 slots (90 for control.latency_slots)",
        ),
        (
            "path_fit",
            {"frame": {"coherence_slots": 7}, "irs": {}},
            "a block of 7 slots (frame.coherence_slots) is too short for a search to pay",
        ),
        (Holds(), {}, "it estimated no cascade and tried fewer than three patterns"),
        (
            Holds(),
            {"irs": {"settle_slots": 240}},
            "one change of pattern costs 240 of the block's 700 slots (240 for irs.settle_slots)",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:irs-testbed")
def test_the_cause(scheme, keys, cause, tmp_path):
    testbed.run(CHEAP | keys | {"schemes": [scheme]}, tmp_path / "out")
    (found,) = testbed.open_results(tmp_path / "out").untrained
    assert (found.how, found.why.partition("; it gave")[0]) == ("skipped", cause)


@pytest.mark.filterwarnings("ignore:irs-testbed")
def test_each_point_of_a_sweep_has_its_own_cause():
    results = testbed.run(CHEAP | {"schemes": [Holds()], "sweep": {"irs.settle_slots": [240, 300]}})
    first, second = (one.why for one in results.untrained)
    assert "240 for irs.settle_slots" in first and "300 for irs.settle_slots" in second

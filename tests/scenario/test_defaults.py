"""A scenario that sets no special key gives a fair comparison."""

import itertools

import numpy as np
import pytest

import testbed
from testbed.phy.rates import known_channel_rate
from testbed.phy.slots.tdd import TddPattern


def rows(scenario, **keys):
    return list(testbed.run({"blocks": 2} | scenario | keys).rows())


def choices(scenario):
    return [(point.system.timing.receiver.mode, point.settings.design.name) for point in scenario.points]


def test_perfect_earns_the_capacity_of_its_channel():
    block = testbed.emulate({"channel": "cdl", "bs": {"power_dbm": 15}}, "perfect")
    total = block.direct + np.tensordot(block.data_pattern, block.cascade, 1)
    assert block.row["rate"] == pytest.approx(known_channel_rate(total, block.snr["downlink"], "waterfilling"))
    assert block.row["rate"] > 1.3 * known_channel_rate(total, block.snr["downlink"], "equal")


def test_a_dead_surface_ties_with_none():
    dead = {"stuck_probability": 1, "stuck_phase_deg": None}
    results = testbed.run({"blocks": 5, "bs": {"power_dbm": 15}, "irs": dead, "schemes": ["no_irs", "static"]})
    assert list(results.values("effective_rate", "no_irs")) == list(results.values("effective_rate", "static"))
    assert results.warnings == []


def test_a_moving_ue_pays_for_its_receivers_pilots():
    moving = {"schemes": ["spac"], "channel": {"speed_mps": 2}}
    assert rows(moving) == rows(moving, receiver="pilots") != rows(moving, receiver="ideal")
    assert not testbed.load(moving).warnings and not testbed.load(moving).notes
    assert [note.key for note in testbed.load(moving, {"receiver": "ideal"}).notes] == ["receiver.mode"]


@pytest.mark.parametrize("keys", [{"ue": {"count": 2, "array": "1x1"}}, {"max_streams": 1}])
def test_the_designer_climbs_the_scored_rate_where_the_closed_form_does_not(keys):
    scenario = {"schemes": ["perfect"], "irs": "4x4", "noise_dbm": -110} | keys
    default, closed = rows(scenario), rows(scenario, design="closed_form")
    assert default == rows(scenario, design="gradient") == rows(scenario, design=None)
    assert sum(row["rate"] for row in default) > sum(row["rate"] for row in closed)
    assert not testbed.load(scenario, {"schemes": ["static"]}).warnings


def test_a_limit_that_binds_no_stream_and_an_option_of_the_closed_form_keep_the_closed_form():
    several = {"schemes": ["spac", {"name": "obo", "design": {"refine": True}}], "ue": {"count": 2}}
    assert choices(testbed.load({"schemes": ["spac"], "max_streams": 4})) == [("ideal", "closed_form")]
    assert choices(testbed.load(several, {"design.sweeps": 2})) == [("ideal", "closed_form")]
    assert testbed.load(several).settings.schemes[1].design.refine


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"channel.speed_mps": 2, "ue.count": 2}, [("pilots", "gradient")]),
        ({"sweep.channel.speed_mps": [0, 2]}, [("ideal", "closed_form"), ("pilots", "closed_form")]),
        ({"ue.count": 2, "sweep": {"ue.count": [1, 3]}}, [("ideal", "closed_form"), ("ideal", "gradient")]),
        ({"cases": {"a": {}, "b": {"max_streams": 1}}}, [("ideal", "closed_form"), ("ideal", "gradient")]),
        ({"ue.count": 2, "sweep.design.sweeps": [1, 2]}, [("ideal", "closed_form")] * 2),
        ({"ue.count": 2, "sweep.design": [None, "alternating"]}, [("ideal", "gradient"), ("ideal", "alternating")]),
        ({"channel.speed_mps": 2, "sweep.receiver": [{"filter": "hold"}, {}]}, [("pilots", "closed_form")] * 2),
        (
            {"channel.speed_mps": 2, "sweep.receiver.mode": ["ideal", None]},
            [("ideal", "closed_form"), ("pilots", "closed_form")],
        ),
    ],
)
def test_each_point_has_its_own_default_also_once_it_is_saved(keys, expected, tmp_path):
    scenario = testbed.load({"schemes": ["spac"]}, keys)
    (tmp_path / "saved.yaml").write_text(scenario.to_yaml())
    saved = testbed.load(tmp_path / "saved.yaml")
    assert choices(scenario) == choices(saved) == expected
    assert saved.resolved() == scenario.resolved() and not saved.warnings


def test_the_defaults_are_written_out_and_still_follow_the_overrides_of_a_loaded_scenario():
    scenario = testbed.load({"schemes": ["spac"]})
    assert (scenario.resolved()["receiver"]["mode"], scenario.resolved()["design"]["method"]) == (
        "ideal",
        "closed_form",
    )
    assert choices(testbed.load(scenario, {"channel.speed_mps": 2, "ue.count": 2})) == [("pilots", "gradient")]


@pytest.mark.parametrize(
    ("letters", "splits"),
    [
        ("DDDSU", [(10, 2, 2)]),
        ("DDDSUDDSUU", [(10, 2, 2), (6, 4, 4)]),
        ("DSUDDSU", [(10, 2, 2)] * 2),
        ("DSDS", [(6, 4, 4), (8, 2, 4)]),
    ],
)
def test_a_cycle_is_the_same_from_whichever_letter_it_is_written(letters, splits):
    calendars = []
    for first in range(len(letters)):
        passed = letters[:first].count("S")
        pattern = TddPattern(pattern=letters[first:] + letters[:first], special=splits[passed:] + splits[:passed])
        calendars.append(list(pattern.windows(0, 2 * pattern.period)))
    assert all(one == other for one, other in itertools.pairwise(calendars))
    (use, window), *_ = calendars[0]
    assert use == "uplink" and len(window) == max(len(slots) for own, slots in calendars[0] if own == "uplink")


def test_rows_do_not_depend_on_the_first_letter():
    def of(tdd):
        frame = {"tdd": tdd, "coherence_slots": 140, "sounding": {"period_slots": 140, "slots": 10}, "data": "both"}
        moving = {"episode_blocks": 2, "channel": {"speed_mps": 1}, "modulation": {}}
        return rows(moving | {"frame": frame, "schemes": ["perfect", "spac", "greedy", "path_track"]})

    assert of("DDDSU") == of("SUDDD") == of({"pattern": "DDDSU", "start_slot": 54})
    assert of("DDDSU") != of({"pattern": "DDDSU", "start_slot": 0}) == of({"pattern": "UDDDS", "start_slot": 14})


def test_a_start_outside_the_pattern_is_refused():
    with pytest.raises(testbed.InputError, match="start_slot is 70, and DDDSU has 70 slots: use 0 to 69"):
        testbed.load({"schemes": ["spac"], "frame": {"tdd": {"start_slot": 70}}})

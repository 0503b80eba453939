"""The forms that people type, each against the plain form that it stands for."""

import pytest

import testbed
from testbed.base.units import UNITS, unit_of
from testbed.phy.slots.tdd import TddPattern
from testbed.schemes.paper.obo import Obo

SAME = [
    ("channel: {speed_mps: 36 km/h, carrier_ghz: 2600MHz}", "channel: {speed_mps: 10, carrier_ghz: 2.6}"),
    ("frame: {slot_us: 0.0714 ms}", "frame: {slot_us: 71.4}"),
    ("control: {bits_per_slot: 2 Mb/s, loss_probability: 7%}", "control: {bits_per_slot: 71.4, loss_probability: .07}"),
    ("irs: {settle_slots: 3 symbols, spacing: 0.25 λ}", "irs: {settle_slots: 3, spacing: 0.25}"),
    ("channel: {ib: {distance_m: 0.1-0.2 km}}", "channel: {ib: {distance_m: [100, 200]}}"),
    ("channel:\n ib:\n  distance_m: [0.1,0.2] km", "channel: {ib: {distance_m: [100, 200]}}"),
    ("sweep:\n irs.settle_slots: [1, 2] ms", "sweep: {irs.settle_slots: [29, 57]}"),
    ("sweep:\n bs.power_dbm: -10:10:20", "sweep: {bs.power_dbm: [-10, 0, 10, 20]}"),
    ("sweep:\n bs.power_dbm: 10:10:30", "sweep: {bs.power_dbm: [10, 20, 30]}"),
    ("sweep: {bs.power_dbm: [30:-20:0, 5]}", "sweep: {bs.power_dbm: [30, 10, 5]}"),
    ("sweep: {irs.phase_bits: 1:3}", "sweep: {irs.phase_bits: [1, 2, 3]}"),
    ("sweep: {irs.stuck_probability: 0:0.1:0.3}", "sweep: {irs.stuck_probability: [0, 0.1, 0.2, 0.3]}"),
    ("sweep: {channel.speed_mps: 0:18:36 km/h}", "sweep: {channel.speed_mps: [0, 5, 10]}"),
    ("irs: {stuck_elements: 0:2:4}", "irs: {stuck_elements: [0, 2, 4]}"),
    ("frame: {tdd: \uff24DSU}", "frame: {tdd: {pattern: DDSU}}"),
    ("receiver: pilots\nfeedback: analog", "receiver: {mode: pilots}\nfeedback: {mode: analog}"),
    ("irs: 4x4\nplot: [rate]", "irs: {array: [4, 4]}\nplot: {metrics: [rate]}"),
    ("channel: {model: cdl, ui: A}", "channel: {model: cdl, ui: {profile: A}}"),
    ("irs: {array: 36}\nbs: {array: 32}", "irs: {array: 6x6}\nbs: {array: 4x8}"),
    ("sweep: {irs.array: [16, 7]}", "sweep: {irs.array: [4x4, 1x7]}"),
]


@pytest.mark.parametrize(("typed", "plain"), SAME, ids=[typed for typed, _ in SAME])
def test_a_short_form_is_its_plain_form(load_text, typed, plain):
    assert load_text(typed).resolved() == load_text(plain).resolved()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("sweep: {bs.power_dbm: 0:30:10}", "write 0:10:30"),
        ("sweep: {bs.power_dbm: -20:20:5}", "write -20:5:20"),
        ("sweep: {bs.power_dbm: 0:0:10}", "is empty"),
        ("sweep: {seed: 0:1:1e15}", "limit of 10,000"),
        ("sweep: {channel.speed_mps: [3, 30, 120 km/h]}", "only the last number is in km/h"),
        ("bs: {power_dbm: 0:10:30}", "go under sweep"),
        ("channel: {carrier_ghz: 3.5e9}", "another unit, write that after the number"),
        ("channel: {carrier_ghz: 3 km/h}", "this number is in GHz"),
        ("channel: {carrier_ghz: 1e308 THz}", "too large"),
        ("control: {loss_probability: 5}", "write 5%"),
        ("ue: 4", "not a mapping"),
        ("receiver: pilot", "did you mean pilots"),
        ("irs: {array: 1e18}", "pass the limit"),
        ("irs: {array: 0}", "at least 1"),
        ("schemes: [{name: grouped, tile: 4}]", "not a list of 2"),
    ],
)
def test_a_form_with_two_meanings_or_none_is_refused(refused, text, said):
    (problem,) = refused(text)
    assert said in problem.message


class Wideband(Obo):
    name = "wideband"
    spacing_khz: float = 15
    delay_ns: float = 0
    offset_hz: int = 0
    load_percent: float = 0


def test_any_key_takes_the_units_of_its_dimension():
    typed = {"spacing_khz": "0.03 MHz", "delay_ns": "0.1 us", "offset_hz": "1.5 kHz", "load_percent": "20 %"}
    (entry,) = testbed.load({"schemes": [{"name": "wideband"} | typed]}, plugins=[Wideband]).settings.schemes
    assert entry.scheme == Wideband(spacing_khz=30, delay_ns=100, offset_hz=1500, load_percent=20)
    assert UNITS[unit_of("throughput_mbps")][0] == "Mbit/s"


def test_a_counted_array_has_its_shape_in_a_note(load_text):
    scenario = load_text("ue: {array: 1}\nirs: {array: 64}")
    (note,) = scenario.notes
    assert (note.key, note.line) == ("irs.array", 2) and "8x8" in note.message and not scenario.warnings


def test_a_short_section_can_be_edited_swept_and_saved(load_text):
    text = "frame: {tdd: DSU}\nsweep: {receiver: [ideal, pilots]}\n"
    text += "expect: [{scheme: spac, metric: rate, above: 0, where: {receiver: {mode: pilots}}}]"
    scenario = load_text(text, "frame.tdd.special=[6,4,4]")
    for loaded in (scenario, load_text(scenario.to_yaml())):
        assert [point.values["receiver"] for point in loaded.points] == ["ideal", "pilots"]
        assert loaded.settings.frame.tdd == TddPattern(pattern="DSU", special=(6, 4, 4))
        assert loaded.settings.expect[0].where == {"receiver": "pilots"}


def test_each_s_of_a_dual_pattern_has_its_own_split(load_text):
    tdd = "{pattern: DDDSUDDSUU, special: [[10,2,2],[6,4,4]], start_slot: 0}"
    text = f"blocks: 1\nframe: {{coherence_slots: 140, tdd: {tdd}}}"
    scenario = load_text(load_text(text + "\nschemes: [perfect]").to_yaml())
    guards = [slots for use, slots in scenario.settings.frame.tdd.windows(0, 140) if use == "guard"]
    assert guards == [range(52, 54), range(104, 108)]
    (row,) = testbed.run(scenario).rows()
    assert (row["guard_slots"], row["data_slots"]) == (6, 5 * 14 + 10 + 6)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("channel: {model: cdl, ib: {nlos_paths: 2}}", "cdl has no such key, which belongs to rician and geometry"),
        ("channel: {model: geometry, ub: {exponent: 3}}", "geometry has no such key, which belongs to rician"),
        ("channel: {ui: {profile: D}}", "write model: cdl"),
        ("channel: {model: cdl, k_factor_db: 3}", "cdl has no such key"),
        ("channel: {model: cdl, profile: A}", "move it to channel.ui.profile"),
        ("channel: geometry\nheading_deg: 3", "move it to channel.heading_deg"),
        ("channel: cdl\nexponent: 3", "write model: rician and move it to channel.ui.exponent"),
        ("design: alternating\nstarts: 3", "move it to design.starts"),
    ],
)
def test_a_key_is_sent_only_where_the_chosen_model_takes_it(refused, text, said):
    (problem,) = refused(text)
    assert said in problem.message

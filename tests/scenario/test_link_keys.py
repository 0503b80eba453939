"""Times and rates in place of slots, and link settings that cannot work together."""

import pytest

import testbed


@pytest.mark.parametrize(
    ("typed", "slots"),
    [
        ("100 us", 3),
        ("100µs", 3),
        ("0.1 ms", 3),
        ("1e-4 s", 3),
        ("107.1 us", 3),
        ("107.2 us", 4),
        ("5 ns", 1),
        ("0 ms", 0),
        ("1.000 ms", 29),
        ("3 slots", 3),
    ],
)
def test_a_time_is_rounded_up_to_slots(load_text, typed, slots):
    text = f"irs: {{settle_slots: {typed}}}\nschemes: [{{name: obo, think_slots: {typed}}}]"
    settings = load_text(text).settings
    assert settings.irs.settle_slots == settings.schemes[0].think_slots == slots


@pytest.mark.parametrize(
    ("typed", "bits"),
    [("1 Mbit/s", 35.7), ("115200 baud", 3.29), ("115.2 kBd", 3.29), ("250 kbps", 8.925), ("8 bits", 8)],
)
def test_a_rate_becomes_bits_in_a_slot(load_text, typed, bits):
    assert load_text(f"control: {{bits_per_slot: {typed}}}").settings.control.bits_per_slot == pytest.approx(
        bits, abs=5e-3
    )


def test_a_time_follows_the_slots_length_wherever_that_is_set(load_text):
    text = "irs: {settle_slots: 100 us}\nscript: [{action: noise_burst, slots: 1 ms}]\nframe: {slot_us: 10}"
    assert load_text(text).settings.irs.settle_slots == 10
    assert load_text(text, "frame.slot_us=50").settings.script[0].slots == 20


def test_times_stay_times_in_a_saved_sweep_of_the_slots_length(load_text):
    text = "irs: {settle_slots: 100 us}\nsweep: {frame.slot_us: [10, 50], control.bits_per_slot: [1 Mbit/s, 7]}"
    scenario = load_text(text)
    for loaded in (scenario, load_text(scenario.to_yaml()), testbed.load(scenario)):
        found = [(point.settings.irs.settle_slots, point.settings.control.bits_per_slot) for point in loaded.points]
        assert found == [(10, 10), (10, 7), (2, 50), (2, 7)]
        assert loaded.points[0].values["control.bits_per_slot"] == "1 Mbit/s"


@pytest.mark.parametrize(
    ("text", "key", "said"),
    [
        ("frame: {tdd: {pattern: DDDD}}", "frame.tdd", "no uplink slot"),
        ("frame: {tdd: {pattern: DS, special: [12, 2, 0]}}", "frame.tdd", "no uplink slot"),
        ("frame: {tdd: {pattern: UU}}", "frame.tdd", "no downlink slot"),
        ("frame: {tdd: {pattern: DDXU}}", "frame.tdd.pattern", "letters D, S and U"),
        ("frame: {tdd: DDXU}", "frame.tdd.pattern", "letters D, S and U"),
        ("frame: {tdd: {pattern: DSUDSU, special: [[10, 2, 2]]}}", "frame.tdd", "one for each S"),
        ("frame: {tdd: {pattern: DSUDSU, special: [[10, 2, 2], [6, 4, 2]]}}", "frame.tdd", "adds up to 12"),
        ("frame: {tdd: {pattern: DSUDSU, special: [[10, 2, 2], [6, 8]]}}", "frame.tdd.special.1", "list of 3"),
        ("frame: {tdd: {symbols: 12}}", "frame.tdd", "must fill 12 symbols"),
        ("frame: {tdd: {}, turnaround_slots: 1}", "frame.turnaround_slots", "own guards"),
        ("frame: {data: both}", "frame.data", "set frame.tdd"),
        ("receiver: {mode: pilots, period_slots: 4}", "receiver.period_slots", "max_streams under 4"),
        ("blocks: 10\nepisode_blocks: 4", "blocks", "such as 12"),
        ("blocks: 8\nsweep: {episode_blocks: [4, 3]}", "blocks", "multiple of 12"),
        ("irs: {settle_slots: -1 ms}", "irs.settle_slots", "negative"),
        ("irs: {settle_slots: 1e300 s}", "irs.settle_slots", "too long"),
        ("control: {bits_per_slot: 1 MB/s}", "control.bits_per_slot", "unit 'MB/s'"),
        ("control:\n  bits_per_slot: 115,200 baud", "control.bits_per_slot", "comma"),
        ("schemes: [{name: obo, retrain_blocks: 0}]", "schemes.0.retrain_blocks", "at least 1"),
    ],
)
def test_what_cannot_work_is_refused_with_its_key_and_its_fix(refused, text, key, said):
    (problem,) = refused(text)
    assert problem.key == key and said in problem.message


def test_by_default_there_are_whole_episodes(load_text):
    assert load_text("episode_blocks: 8").settings.blocks == 104


def test_an_entrys_own_keys_can_be_swept_and_saved(load_text):
    scenario = load_text("episode_blocks: 2\nschemes: [spac]\nsweep: {schemes.spac.retrain_blocks: [1.0, 2]}")
    for loaded in (scenario, load_text(scenario.to_yaml())):
        assert [(*point.values.values(), point.settings.schemes[0].retrain_blocks) for point in loaded.points] == [
            (1, 1),
            (2, 2),
        ]

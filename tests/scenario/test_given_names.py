"""Names that users give keep their signs and points, and `where` takes any spelling of a swept value."""

import pytest

import testbed
from testbed.base.names import matching


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("-3 dB", "+3 dB"),
        ("-3 dB", "3 dB"),
        ("3 dB", "-3 dB"),
        ("- 3 dB", "3 dB"),
        ("2.5 m", "25 m"),
        ("25 m", "2.5 m"),
        (".5", "5"),
        ("K=-3", "K=3"),
        ("snr-5", "snr5"),
        ("snr-5", "snr_5"),
        ("snr+5", "snr-5"),
        ("1/2", "12"),
        ("1,2", "12"),
        ("fit", "fit+"),
        ("fit-", "fit"),
        ("<3", ">3"),
    ],
)
def test_a_name_with_another_sign_or_point_is_another_name(typed, name):
    assert matching(typed, [name]) is None
    assert matching(typed, [name, typed.upper() + " "]) == typed.upper() + " "


@pytest.mark.parametrize(
    ("typed", "name"),
    [("\u22123 db", "-3 dB"), ("2.5m", "2.5 m"), ("SEROM_8", "serom-8"), ("near field", "Near-Field"), ("k=3", "K 3")],
)
def test_case_and_what_parts_words_do_not_count(typed, name):
    assert matching(typed, [name, "other"]) == name


NAMED = """
schemes: [{name: serom, label: "+3 dB"}, {name: serom, label: v1.5}]
cases: {"2.5 m": {seed: 1}, "+6 dB": {seed: 2}, "10": {seed: 3}}
"""


@pytest.mark.parametrize(
    "override",
    [
        "case=25 m",
        "case=-6 dB",
        "sweep.case=[1.0]",
        "schemes.-3 dB.periods=4",
        "schemes.v15.periods=4",
        "expect=[{scheme: -3 dB, metric: rate, above: 0}]",
        "expect=[{scheme: v1.5, metric: rate, above: 3 dB}]",
        "expect=[{scheme: v1.5, metric: rate, above: 0, where: {case: 6 dB}}]",
    ],
)
def test_no_key_takes_a_name_with_another_sign_or_point(refused, override):
    assert refused(NAMED, override)


def test_a_case_with_a_point_or_a_number_for_a_name_can_be_edited(load_text):
    scenario = load_text(NAMED, "cases.2.5m.seed=7", "cases.10.seed=8", "cases.0.5 m.seed=9")
    found = {point.values["case"]: point.settings.seed for point in scenario.points}
    assert found == {"2.5 m": 7, "+6 dB": 2, "10": 8, "0.5 m": 9}


SWEEP = {
    "case": ["-1.5 dB", "1.50"],
    "irs.array": [[2, 2], [1, 2]],
    "irs.phase_bits": [None, 1],
    "irs.settle_slots": ["100 us"],
    "channel.speed_mps": ["3 km/h"],
    "channel.ui.distance_m": [[5, 8]],
    "receiver": ["pilots"],
    "design": [{"method": "closed_form", "refine": True}],
    "schemes.serom-8.pseudo_inverse": [True],
}
SCENARIO = {"blocks": 1, "schemes": [{"name": "serom", "label": "serom-8"}], "sweep": SWEEP}
SCENARIO["cases"] = {"-1.5 dB": {}, "1.50": {"seed": 1}}
TYPED = {
    "case": "-1.5db",
    "irs.array": "2x2",
    "irs.phase_bits": "None",
    "irs.settle_slots": "0.1 ms",
    "channel.speed_mps": "3 km/h",
    "channel.ui.distance_m": "5-8 m",
    "receiver": "{mode: Pilots}",
    "design": "{refine: yes, method: Closed-Form}",
    "schemes.SEROM-8.pseudo_inverse": "on",
}


@pytest.mark.filterwarnings("ignore:irs-testbed")
def test_where_takes_any_spelling_in_python_and_in_commands(cli):
    results = testbed.run(SCENARIO, "out")
    rates = [results.mean("rate", "serom-8", point).mean for point in results.points]
    assert len(set(rates)) == len(rates)
    assert results.mean("rate", "serom-8", TYPED).mean == rates[0]
    assert testbed.emulate(SCENARIO, where=TYPED).row["rate"] == rates[0]
    assert (
        results.mean("rate", "serom-8", {"case": "1.50", "irs": {"array": 2, "phase_bits": "1 bit"}}).mean == rates[-1]
    )
    flags = [word for key, value in TYPED.items() for word in ("--where", f"{key}={value}")]
    done = cli("table", "out", "--metric", "rate", *flags)
    assert done.status == 0 and f"{rates[0]:.2f}" in done.out and f"{rates[-1]:.2f}" not in done.out
    for wrong in ({"case": "1.5 dB"}, {"case": 1.5}, {"channel.speed_mps": 3}, {"irs.array": "2x1"}):
        with pytest.raises(testbed.InputError, match="matches 0"):
            results.mean("rate", "serom-8", TYPED | wrong)
    for wrong in (("--where", "case=+1.5 dB"), ("--where", "case=1.5"), ("--scheme", "serom+8")):
        assert cli("table", "out", *wrong).status == 2

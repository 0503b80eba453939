"""A wrong scenario is refused with its line, its key and the fix, and all of its mistakes together."""

import re
import tracemalloc

import numpy as np
import pytest

from testbed.base import limits
from testbed.base.errors import InputError
from testbed.scenario.load import load_scenario

EXPECT = "expect:\n- {scheme: spac, metric: rate, %s}"

MISTAKES = [
    ("sed: 1", 1, "sed", "did you mean seed"),
    ("bs:\n  power: 1", 2, "bs.power", "did you mean power_dbm"),
    ("frame: {slot_ms: 1}", 1, "frame.slot_ms", "slot_us. Convert"),
    ("irs:\nphase_bits: 1", 2, "phase_bits", "indentation.*irs.phase_bits"),
    ("bs.power_dbm: 1", 1, "bs.power_dbm", "dotted key"),
    ("seed: 1\n\nseed: 2", 3, "seed", r"repeated \(first on line 1\)"),
    ("frame:\n  coherence_slots: 2,400", 2, "frame.coherence_slots", "comma: write 2400"),
    ("frame: {coherence_slots: 2,400}", 1, "frame.coherence_slots", "comma: write 2400"),
    ("frame: {coherence_slots: 2.000}", 1, "frame.coherence_slots", "ambiguous: write 2000"),
    ("channel: {ui: {exponent: 2,2, nlos_paths: 1}}", 1, "channel.ui.exponent", "decimal point"),
    ("channel:\n ui:\n  distance_m: 5,10", 3, "channel.ui.distance_m", "comma"),
    ("sweep: {frame.coherence_slots: [150, 2,400]}", 1, "sweep.frame.coherence_slots", "comma in '2,400'"),
    ("sweep: {frame.coherence_slots: [1,000]}", 1, "sweep.frame.coherence_slots", "comma in '1,000'"),
    ("sweep: {noise_dbm: [0,5, 1,5]}", 1, "sweep.noise_dbm", "comma in '0,5'"),
    ("bs: {power_dbm: 1 W}", 1, "bs.power_dbm", "unit 'W'.*dBm"),
    ("channel:\n ui:\n  distance_m: [5, 10 km]", 3, "channel.ui.distance_m", "only the last number"),
    ("bs:\n\tpower_dbm: 1", 2, None, "tab"),
    ("seed: 3 % as in MATLAB", 1, "seed", "comment with a space and #"),
    ("noise_dbm: - 89", 1, None, "space after the minus"),
    ("blocks: yes", 1, "blocks", "boolean"),
    ("noise_dbm: true", 1, "noise_dbm", "boolean"),
    ("noise_dbm: .nan", 1, "noise_dbm", "not finite"),
    ("noise_dbm:", 1, "noise_dbm", "empty"),
    ("blocks: 2.5", 1, "blocks", "whole number: write 2 or 3"),
    ("blocks: 0", 1, "blocks", "at least 1"),
    ("irs: {phase_bits: continuous}", 1, "irs.phase_bits", "null is continuous"),
    ("irs: {array: [2, 2, 2]}", 1, "irs.array", r"\[4, 8\] or 4x8"),
    ("irs: {array: 0x8}", 1, "irs.array.0", "at least 1"),
    ("control: {acknowledged: 2}", 1, "control.acknowledged", "true or false"),
    ("frame: {data: down}", 1, "frame.data", "did you mean downlink"),
    ("bs: {power_dbm: [1, 2]}", 1, "bs.power_dbm", "under sweep"),
    ("bs:\n  power_dbm:30", 1, "bs", "space after the colon"),
    ("seed = 3\nblocks: 3", 1, None, "in place of ="),
    ("bs: {array: [2, 4}", 1, None, r"close the \["),
    ("seed: 1\nname: 'open", 2, None, "close the quote"),
    ("bs:\n    power_dbm: 3\n  array: 2x2", 3, None, "indentation"),
    ('channel: {model: file, path: "C:\\Users\\a.npz"}', 1, None, "backslash"),
    ('channel: {model: file, path: "data\\new.npz"}', 1, "channel.path", "backslash"),
    ("seed: 1\n---\nblocks: 2", 3, None, "second YAML document"),
    ("seed: !!python/object/apply:os.getpid []", 1, "seed", "plain data"),
    ("script: &self [*self]", 1, "script", "alias"),
    ("schemes: []", 1, "schemes", "no scheme"),
    ("schemes:\n- spac\n- serum", 3, "schemes.1", "did you mean serom"),
    ("schemes:\n- obo\n- OBO", 3, "schemes.1", "label obo is repeated"),
    ("schemes:\n- serom: {periods: 3}", 2, "schemes.0", "name: serom"),
    ("schemes: [{name: spac, periods: 3}]", 1, "schemes.0.periods", "option of serom"),
    ('schemes: [{name: spac, label: "a\\e[2J"}]', 1, "schemes.0.label", "U.001B"),
    ('schemes: [{name: spac, label: "a\\nb"}]', 1, "schemes.0.label", "one line"),
    ("schemes: [{name: spac, label: ' '}]", 1, "schemes.0.label", "1 to 200"),
    ("design: {method: exhaustiv, sweeps: 1}", 1, "design.method", "did you mean exhaustive"),
    ("irs: {array: 8x16}\ndesign: exhaustive", 2, "design", "patterns"),
    ("channel: {path: a.npz}", 1, "channel.path", "model: file"),
    ("channel: {model: file}", 1, "channel.path", "missing"),
    ("channel:\n  model: file\n  path: absent.npz", 3, "channel.path", "no such file"),
    ("channel: {ib: {distance_m: [100, 90]}}", 1, "channel.ib.distance_m", r"reversed: write \[90, 100\]"),
    ("irs: {stuck_elements: [0, 8]}", 1, "irs.stuck_elements", "0 to 7"),
    ("script:\n- {action: stick_elements, elements: [8]}", 2, "script.0.elements", "0 to 7"),
    ("script:\n- {action: drop_command, slot: 150}", 2, "script.0.slot", "0 to 149"),
    ("script:\n- {action: drop_command, block: 100}", 2, "script.0.block", "0 to 99"),
    ("script:\n- {slot: 1}", 2, "script.0.action", "missing"),
    (EXPECT % "tolerance: 1", 2, "expect.0", "no condition"),
    (EXPECT % "between: [2, 1]", 2, "expect.0.between", "reversed"),
    (EXPECT % "above: obo", 2, "expect.0.above", "no scheme has the label 'obo'"),
    (EXPECT % "above: SPAC", 2, "expect.0.above", "itself"),
    (EXPECT % "above: 1, blocks: [100]", 2, "expect.0.blocks", "0 to 99"),
    (EXPECT % "above: 1, where: {seed: 1}", 2, "expect.0.where.seed", "not a swept key"),
    (EXPECT % "above: 1, where: {seed: 3}" + "\nsweep: {seed: [1, 2]}", 2, "expect.0.where.seed", "one of 1, 2"),
    ("plot: {x: sed}\nsweep: {seed: [1]}", 1, "plot.x", "did you mean seed"),
    ("sweep: {seed: 3}", 1, "sweep.seed", "brackets"),
    ("sweep: {seed: []}", 1, "sweep.seed", "empty"),
    ("sweep:\n  bs.power_dbm:\n  - 10\n  - 1e1 dBm", 4, "sweep.bs.power_dbm", "10 is repeated"),
    ("sweep:\n  bs.power_dbm:\n  - 10\n  - 999", 4, "bs.power_dbm", "at most 400"),
    ("sweep:\n  bs.powr_dbm: [1, 2]", 2, "bs.powr_dbm", "did you mean power_dbm"),
    ("sweep:\n  bs.array: [2x2]\n  bs.array.0: [1]", 3, "sweep.bs.array.0", "overlaps"),
    ("sweep: {schemes.obo.design: [alternating]}", 1, "sweep.schemes.obo.design", "no scheme has the label"),
    ("irs: {stuck_elements: [7]}\nsweep: {irs.array: [2x4, 2x2]}", 1, "irs.stuck_elements", "2x2 surface"),
    *(
        (f"sweep: {{{key}: [a, b]}}", 1, f"sweep.{key}", "cannot be swept")
        for key in ("name", "description", "blocks", "schemes", "schemes.spac.label", "expect", "plot.x", "fingerprint")
    ),
]


@pytest.mark.parametrize(("text", "line", "key", "message"), MISTAKES, ids=[case[0][-50:] for case in MISTAKES])
def test_one_mistake_gives_one_problem(refused, text, line, key, message):
    (problem,) = refused(text)
    assert (problem.file.endswith("typed.yaml"), problem.line, problem.key) == (True, line, key)
    assert re.search(message, problem.message), problem.message


def test_all_mistakes_are_reported_together_and_in_order(refused):
    text = """\
seed: -1
seed: 2
bs:
\tpower_dbm: 1 W
irs: {stuck_elements: [99], colour: red}
schemes: [spac, nothing]
sweep: {ue.power_dbm: [1, x], blocks: [1]}
expect:
- {scheme: spac, metric: rate}
"""
    assert [(one.line, one.key) for one in refused(text, "noise_dbm=loud")] == [
        (1, "seed"),
        (2, "seed"),
        (4, None),
        (4, "bs.power_dbm"),
        (5, "irs.colour"),
        (5, "irs.stuck_elements"),
        (6, "schemes.1"),
        (7, "sweep.blocks"),
        (7, "ue.power_dbm"),
        (9, "expect.0"),
        (None, "noise_dbm"),
    ]


def test_a_mistake_is_not_repeated_by_the_checks_that_rest_on_it(refused):
    text = "irs: {aray: 8x8, stuck_elements: [40]}\nblocks: many\nscript: [{action: drop_command, block: 500}]"
    assert [one.key for one in refused(text)] == ["irs.aray", "blocks"]


@pytest.mark.parametrize(("text", "message"), [("", "empty"), ("- spac", "a list"), ("seed: 1", "schemes: this key")])
def test_a_file_that_is_no_scenario(tmp_path, text, message):
    (path := tmp_path / "other.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_scenario(path)


def test_a_scheme_that_designs_nothing_or_little_is_not_refused_by_the_designer(load_text):
    assert load_text("irs: {array: 8x16}\ndesign: exhaustive\nschemes: [all_zero, {name: grouped, tile: 4x8}]")


BOMB = "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 8}]\n" for n in range(12))
TOWER = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(40))
TOO_MUCH = {
    "file": ("#" * (limits.SCENARIO_BYTES + 1), "too large"),
    "brackets": ("seed: " + "[" * 50_000, "nesting"),
    "dashes": ("seed:\n" + "- " * 50_000, "nesting"),
    "aliases": (BOMB, "aliases expanded"),
    "nested aliases": (TOWER, "nesting"),
    "elements": ("irs: {array: [100000, 100000]}\nschemes: [grouped]", "65,536"),
    "antennas": ("bs: {array: [1, 5000]}", "4,096"),
    "cascade": ("bs: {array: 32x32}\nue: {array: 16x16}\nirs: {array: 32x32}", "memory"),
    "pattern matrix": ("irs: {array: 128x128}\nschemes: [lskrf]", "memory"),
    "periods": ("irs: {array: 128x128}\nschemes: [{name: serom, periods: 8000}]", "memory"),
    "paths": ("irs: {array: 128x128}\nchannel: {ib: {nlos_paths: 10000}}", "memory"),
    "records": ("frame: {coherence_slots: 1e7}\ncontrol: {loss_probability: 1}", "memory"),
    "sweep": (f"sweep: {{seed: {[*range(101)]}, noise_dbm: {[*range(100)]}}}", "10,100 points"),
    "schemes": (f"schemes: [{'spac, ' * 201}]", "limit of 200"),
}


@pytest.mark.parametrize("name", TOO_MUCH)
def test_past_a_limit_nothing_large_is_allocated(load_text, refused, name):
    load_text("")
    text, message = TOO_MUCH[name]
    tracemalloc.start()
    try:
        (problem,) = refused(text)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert message in problem.message
    assert peak < 10e6


def test_python_values_have_limits_too():
    circle = {"schemes": ["spac"]}
    circle["bs"] = circle
    huge = [{"schemes": ["spac"], "sweep": {"seed": many}} for many in (range(10**30), np.broadcast_to(1, 10**12))]
    for source in (circle, *huge):
        with pytest.raises(InputError, match="limit"):
            load_scenario(source)


def test_the_list_of_mistakes_is_bounded(refused):
    problems = refused("".join(f"key{number}: 1\n" for number in range(3000)))
    assert len(problems) == limits.PROBLEMS + 1
    assert "first 100" in problems[-1].message


def test_real_use_is_well_inside_the_limits(load_text):
    large = "bs: {array: 4x8}\nue: {array: 4x4}\nirs: {array: 32x40}\nframe: {coherence_slots: 1e5}\n"
    assert load_text(large + "schemes: [spac, serom, obo, lskrf, mmse_dft]")
    assert load_text("irs: {array: 128x128}\nschemes: [spac, serom]")

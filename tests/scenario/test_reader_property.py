"""Whatever the input, the reader ends in a scenario that survives saving, or in a clear error."""

import random
import re

import numpy as np
import pytest

from testbed.base.errors import InputError
from testbed.scenario.load import load_scenario
from testbed.scenario.settings.annotations import nested_keys
from testbed.scenario.settings.document import Document

SEED = 0
CASES = 150

SEED_TEXT = """\
name: study
blocks: 20
bs: {array: [2, 4], power_dbm: 30}
irs:
  array: 2x2
  amplitude: {minimum: 0.3}
  stuck_elements: [1]
channel:
  ui: &link {distance_m: [5, 10], exponent: 2.2}
  ib: *link
design: {method: closed_form, sweeps: 10, tolerance: 1e-3}
schemes:
  - spac
  - {name: serom, periods: 8, label: serom-8, design: {sweeps: 2}}
  - name: grouped
    tile: [1, 2]
sweep:
  bs.power_dbm: [10, 30]
script:
  - {block: 2, slot: 60, action: block_link, link: ub, loss_db: 30}
expect:
  - {scheme: spac, metric: rate, between: [3.5, 4.6], where: {bs.power_dbm: 30}}
  - {scheme: serom-8, metric: effective_rate, above: spac}
plot: {x: bs.power_dbm}
"""
WORDS = [
    *("0", "1", "2", "-1", "1.5", "1e400", "1e-400", "9" * 30, "2,400", "4x8", "5-10", "3 dB", "²", "٣", ".nan"),
    *("true", "null", "~", "''", '"\\0"', '"\\ud800"', "é", "*link", "!!binary AA==", "!x", "<<", "2024-01-01"),
    *("[]", "{}", "[1]", "[1, 2]", "[[1, 2], [2, 2]]", "[null]", "[{}]", "{a: 1}", "{[1]: 2}", "{0: [1]}"),
    *("spac", "obo", "file", "rays", "exhaustive", "[alternating, exhaustive]", "[rician, file]", "{method: []}"),
    *("{name: obo}", "[{name: [], label: {}}]", "{sweeps: 1}", "drop_command", "bs.power_dbm", "/", "~nobody/x"),
]
KEYS = [
    *(key for key in nested_keys(Document) if key.count(".") < 2),
    *("schemes.0", "schemes.9", "schemes.spac.label", "schemes.spac.name", "schemes.serom-8.periods", "bs.array.1"),
    *("schemes.serom-8.design", "schemes.1.design.method", "schemes.grouped.tile.0", "design.method", "design.sweeps"),
    *("script.0", "script.0.action", "script.0.block", "expect.0.where", "expect.1.above", "expect.0.where.seed"),
    *("channel.ui.distance_m.0", "seed.x", "seed.0", "0", "", ".", "sweep.sweep", "schemes.²", "bs.array.٠"),
]
FITTING = {
    "blocks": ["1"],
    "bs": ["{}", "{array: 1x1}"],
    "bs.power_dbm": ["0", "3e1"],
    "irs.array.0": ["1", "2"],
    "irs.amplitude": ["null", "{}"],
    "channel": ["rician", "{ui: {exponent: 3}}"],
    "channel.ib.distance_m": ["50", "1-2 m"],
    "design": ["exhaustive", "{sweeps: 4}"],
    "design.method": ["exhaustive", "alternating", "closed_form"],
    "design.sweeps": ["1", "2"],
    "schemes": ["[obo]", "[{name: serom, label: serom-8}, spac]"],
    "schemes.1.label": ["other"],
    "schemes.serom-8.design": ["null", "alternating", "{}"],
    "schemes.serom-8.design.method": ["exhaustive", "closed_form"],
    "schemes.spac.design.tolerance": ["0", "1"],
    "script": ["[]", "[{action: noise_burst}]"],
    "script.0.link": ["ui", "ib"],
}
MARKS = [*":-,[]{}#&*!|>'\"%@`?\t\n \\=.", "\u00a0", "“", "”", "：", "\x00", "\x85", "\ufeff", "---\n", "\n  ", ": "]


def ends_well(tmp_path, source, overrides=()):
    """Whether it loaded."""
    try:
        scenario = load_scenario(source, overrides)
    except InputError as error:
        assert error.problems
        for problem in error.problems:
            assert problem.message and str(problem).isprintable() and len(str(problem)) < 1000, problem
            assert problem.file or isinstance(source, dict), problem
        return False
    (saved := tmp_path / "saved.yaml").write_text(scenario.to_yaml(), "utf-8")
    again = load_scenario(saved)
    assert again.resolved() == scenario.resolved()
    assert [(p.values, p.settings) for p in again.points] == [(p.values, p.settings) for p in scenario.points]
    assert scenario.points and all(point.system for point in scenario.points)
    Document.model_validate(dict(scenario.settings))
    return True


def mistyped(rng):
    text = SEED_TEXT
    for _ in range(rng.choice([1, 1, 2, 4])):
        lines, at = text.split("\n"), rng.randrange(len(text))
        start, stop = rng.choice([word.span() for word in re.finditer(r"[\w.-]+|\[[^][]*]|{[^{}]*}", text)])
        line = rng.randrange(len(lines))
        text = rng.choice(
            [
                text[:start] + rng.choice(WORDS) + text[stop:],
                text[:start] + rng.choice(WORDS) + text[stop:],
                text[:at] + rng.choice(MARKS) + text[at + rng.randrange(2) :],
                "\n".join(lines[:line] + lines[line + 1 :]),
                "\n".join([*lines[:line], rng.choice(lines), *lines[line:]]),
            ]
        )
    data = text.encode(rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), "replace")
    return data if rng.random() < 0.95 else data[: rng.randrange(len(data))] + rng.randbytes(rng.randrange(9))


def odd_override(rng):
    if rng.random() < 0.6:
        key, values = rng.choice(list(FITTING.items()))
        return rng.choice([f"{key}={rng.choice(values)}", f"sweep.{key}=[{', '.join(values)}]"])
    key, value = rng.choice(KEYS), rng.choice(WORDS)
    return rng.choice([f"{key}={value}", f"sweep.{key}=[{value}]", f"sweep.{key}={value}"])


def odd_object(rng, depth=0):
    simple = [None, True, 1, 2, 0.5, 10**5000, np.nan, 1j, b"x", "\ud800", object(), {1}, int, np.eye(2), range(1, 3)]
    if depth > 1 or rng.random() < 0.6:
        return rng.choice([*simple, *WORDS[:5], "spac", np.array(2), np.array([]), np.str_("obo")])
    items = [odd_object(rng, depth + 1) for _ in range(rng.randrange(3))]
    return rng.choice([items, {rng.choice([*KEYS, 1, None, "name", "method"]): item for item in items}])


@pytest.mark.slow
def test_mistyped_files(tmp_path):
    rng, path, loaded = random.Random(SEED), tmp_path / "typed.yaml", 0
    for _ in range(CASES):
        path.write_bytes(mistyped(rng))
        loaded += ends_well(tmp_path, path)
    assert 0.03 * CASES < loaded < 0.5 * CASES


@pytest.mark.slow
def test_odd_overrides(tmp_path):
    rng, path = random.Random(SEED), tmp_path / "typed.yaml"
    path.write_text(SEED_TEXT)
    loaded = sum(
        ends_well(tmp_path, path, [odd_override(rng) for _ in range(rng.choice([1, 1, 3]))]) for _ in range(CASES)
    )
    assert 0.1 * CASES < loaded < 0.7 * CASES


def test_odd_python_values(tmp_path):
    rng, loaded = random.Random(SEED), 0
    for _ in range(CASES):
        source = {"schemes": ["spac"]} | (
            {rng.choice(KEYS).partition(".")[0]: odd_object(rng)} if rng.random() < 0.5 else {}
        )
        loaded += ends_well(tmp_path, source, {rng.choice(["", "sweep."]) + rng.choice(KEYS): odd_object(rng)})
    assert 0.01 * CASES < loaded < 0.5 * CASES

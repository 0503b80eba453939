"""The manual and the JSON Schema say what the reader does."""

import json
import re
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest
import yaml

from testbed.base import limits
from testbed.channel.base import ChannelModel
from testbed.scenario.bundled import bundled_scenarios
from testbed.scenario.catalogue import BUILT_IN
from testbed.scenario.json_schema import json_schema
from testbed.scenario.settings.annotations import nested_keys
from testbed.scenario.settings.document import Document
from testbed.schemes.paper.obo import Obo
from tests.support import SCHEMES

DOCS = Path(__file__).parents[2] / "docs"
REFERENCE = (DOCS / "scenario.md").read_text("utf-8")
INPUT = (DOCS / "input.md").read_text("utf-8")


def documented_defaults(page=REFERENCE):
    """Each key in the reference's tables, with the text of its default."""
    defaults, heads = {}, []
    for line in page.splitlines():
        cells = [cell.strip() for cell in line.strip("|").split("|")]
        if line.startswith("| key |"):
            heads = cells[1:-1]
        elif not line.startswith("|"):
            heads = []
        elif line.startswith("| `"):
            for head, cell in zip(heads, cells[1:], strict=False):
                defaults[("" if head == "default" else head.strip("`") + ".") + cells[0].strip("`")] = cell
    return defaults


def test_the_reference_lists_every_key_and_no_other():
    keys = {key for key in nested_keys(Document) if not key.startswith("design.")}
    sections = {key.rpartition(".")[0] for key in keys} - {
        "irs.amplitude",
        "irs.states",
        "irs.coupling",
        "frame.tdd",
        "frame.sounding",
        "ofdm",
        "modulation",
    }
    assert set(documented_defaults()) == keys - sections


def test_the_documented_defaults_are_the_real_ones(load_text):
    plain, lossy = (
        load_text(text).resolved() | {"partial": False}
        for text in ("", "irs: {amplitude: {}, coupling: {}}\nframe: {tdd: {}, sounding: {}}\nofdm: {}\nmodulation: {}")
    )
    lossy |= {"bench": load_text("bench: {surface: {port: a}, receiver: {resource: b}}").resolved()["bench"]}
    sections = "amplitude.", "coupling.", "tdd.", "sounding.", "ofdm.", "modulation.", "bench."
    for key, cell in documented_defaults().items():
        if cell.startswith("`"):
            optional = any(section in key for section in sections)
            found = reduce(getitem, key.split("."), lossy if optional else plain)
            assert found == yaml.safe_load(cell.strip("`")), key


@pytest.mark.parametrize(("model", "heading"), [("cdl", "3GPP clusters"), ("geometry", "Geometry")])
def test_the_page_of_places_has_each_models_keys_defaults_and_an_example_that_loads(load_text, model, heading):
    section = (DOCS / "places.md").read_text("utf-8").partition(f"## {heading}\n")[2].partition("\n## ")[0]
    example = load_text(re.search(r"```yaml\n(.*?)```", section, re.DOTALL)[1])
    keys = set(nested_keys(type(example.settings.channel))) - set(nested_keys(ChannelModel))
    documented, real = documented_defaults(section), load_text(f"channel: {model}").resolved()["channel"]
    assert set(documented) == keys - {key.rpartition(".")[0] for key in keys}
    for key, cell in documented.items():
        assert reduce(getitem, key.split("."), real) == yaml.safe_load(cell.strip("`")), key


def test_the_references_examples_load(load_text):
    examples = re.findall(r"```yaml\n(.*?)```", REFERENCE, re.DOTALL)
    assert [len(load_text(text).points) for text in examples] == [3, 1, 12, 2]


def test_the_refusal_in_the_manual_is_real(refused):
    text, printed = re.search(r"```yaml\n(.*?)```\s*```text\n(.*?)```", INPUT, re.DOTALL).groups()
    assert [f"study.yaml:{one.line}: {one.key}: {one.message}" for one in refused(text)] == printed.splitlines()


def test_the_manual_states_every_limit():
    stated = re.findall(r"\| ([\d,]+)( GiB)? \|\n", INPUT)
    values = [int(number.replace(",", "")) * (2**30 if unit else 1) for number, unit in stated]
    assert values == [value for name, value in vars(limits).items() if name.isupper()]


class Boosted(Obo):
    """A plugin."""

    name = "boosted"
    boost_db: float = 3
    """The extra pilot power."""


@pytest.fixture(scope="module")
def validator():
    jsonschema = pytest.importorskip("jsonschema")
    schema = json.loads(json.dumps(json_schema(BUILT_IN.extended([Boosted]))))
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator(schema)


def test_the_schema_accepts_bundled_and_resolved_scenarios(validator, load_text):
    for path in bundled_scenarios().values():
        validator.validate(yaml.safe_load(path.read_text("utf-8")))
    text = """
design: {method: exhaustive, sweeps: 10, tolerance: 1e-3}
irs: {array: 2x2, amplitude: {}}
script: [{action: block_link, link: ub}]
expect: [{scheme: spac, metric: rate, above: 1}]
schemes: [spac, {name: serom, periods: 8, label: 8, design: alternating}]
"""
    validator.validate(yaml.safe_load(text))
    validator.validate(load_text(text).resolved())


def test_the_schema_accepts_the_short_forms(validator):
    text = """
bs: 4x8
irs: {array: 64, stuck_elements: 0:2:4}
frame: {tdd: DDDSU, slot_us: 0.0357 ms}
receiver: pilots
channel: {model: cdl, ui: A}
sweep: {bs.power_dbm: 10:10:30, noise_dbm: -90:5:-80}
schemes: [spac]
"""
    validator.validate(yaml.safe_load(text))
    validator.validate({"schemes": ["spac"], "frame": {"tdd": {"pattern": "DSUSU", "special": [[10, 2, 2]] * 2}}})


@pytest.mark.parametrize(
    "wrong",
    [
        {"sed": 1},
        {"blocks": 0},
        {"blocks": "many"},
        {"bs": {"array": [1, 2, 3]}},
        {"channel": {"path": "h.npz"}},
        {"design": {"method": "exhaustive", "refine": True}},
        {"schemes": ["serum"]},
        {"schemes": [{"name": "spac", "periods": 3}]},
        {"script": [{"link": "ub"}]},
    ],
    ids=str,
)
def test_the_schema_refuses_what_the_reader_does(validator, wrong):
    assert validator.is_valid({"schemes": ["spac"]})
    assert not validator.is_valid({"schemes": ["spac"]} | wrong)


def test_the_schema_carries_help_and_defaults_of_plugins_too(validator):
    definitions = validator.schema["$defs"]
    names, *entries = definitions["SchemeEntry"]["anyOf"]
    assert names["enum"] == [*SCHEMES.names, "boosted"]
    option = entries[-1]["properties"]["boost_db"]
    assert (option["description"], option["default"]) == ("The extra pilot power.", 3)
    assert definitions["FrameSettings"]["properties"]["coherence_slots"]["default"] == 150

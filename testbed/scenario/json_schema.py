"""A JSON Schema of the scenario file, for editors.

Pydantic describes the clean form. This adds the short forms, and lets through as text what the reader takes beside
them (`1e-3`, `30 dBm`, `4x8`). It keeps to draft 7, which editors know best.
"""

from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from testbed.base.component import Component
from testbed.metrics.base import Metric
from testbed.phy.nodes import BsSettings, IrsSettings, UeSettings
from testbed.scenario.catalogue import BUILT_IN, Catalogue
from testbed.scenario.parse.shorthand import MAIN_KEYS
from testbed.scenario.settings.annotations import help_texts, nested_keys
from testbed.scenario.settings.data import to_data
from testbed.scenario.settings.document import Document, MetricEntry, SchemeEntry
from testbed.scenario.sweep.editing import UNSWEPT
from testbed.schemes.base import Scheme

Schema = dict[str, Any]

_ENTRIES: dict[type, type] = {Scheme: SchemeEntry, Metric: MetricEntry}
"""The families whose options stand beside other keys."""
_TYPED_NUMBER = {"type": "string", "pattern": "^[-+\u2212\u2013]?\\.?[0-9]"}


def json_schema(catalogue: Catalogue = BUILT_IN) -> Schema:
    """The schema, with the catalogue's components and their options."""
    schema = TypeAdapter(tuple[Document, *catalogue]).json_schema(schema_generator=_AsTyped)  # type: ignore[misc,valid-type]
    definitions = schema["$defs"]
    document, *members = (definitions.pop(one["$ref"].rpartition("/")[2]) for one in schema["anyOf"][0]["items"])
    options = dict(zip(catalogue, members, strict=True))
    del document["properties"]["name"]["default"]
    for base, family in catalogue.families.items():
        names = {"type": "string", "enum": family.names, "enumDescriptions": [one.summary() for one in family]}
        entry, beside = _ENTRIES.get(base, base), {}
        if entry is not base:
            beside = definitions[entry.__name__]["properties"]
            del beside[base.__name__.lower()]
        entries = [_named(one, options[one], beside, family.default) for one in family]
        definitions[entry.__name__] = {"anyOf": [names, *entries]}
    for section, main in MAIN_KEYS.items():
        _allow_short_form(document, definitions, section, main)
    for node in (BsSettings, UeSettings, IrsSettings):
        array = definitions[node.__name__]["properties"]["array"]
        array["anyOf"] = [*array["anyOf"], {"type": "integer", "minimum": 1}]
    # A range is text, or an integer to a reader of YAML 1.1, for which 1:10:30 is in base 60.
    values = {"type": ["array", "object", "string", "integer"], "minItems": 1}
    keys = [key for key in nested_keys(Document) if key.partition(".")[0] not in UNSWEPT]
    document["properties"]["sweep"] |= {"properties": dict.fromkeys(keys, values), "additionalProperties": values}
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "irs-testbed scenario"}
    return head | document | {"type": "object", "$defs": definitions}


def _allow_short_form(document: Schema, definitions: Schema, section: str, main: str) -> None:
    """Let the value of a section's main key stand for the section, in whichever models have that key."""
    holder, _, name = section.rpartition(".")
    for owner in definitions.values() if holder else [document]:
        for choice in owner.get("anyOf", [owner]):
            own = choice.get("properties", {}).get(name, {})
            forms = own.get("anyOf", [{"$ref": own["$ref"]}] if "$ref" in own else [])
            models = [definitions[form["$ref"].rpartition("/")[2]] for form in forms if "$ref" in form]
            short = [model["properties"][main] for model in models if main in model.get("properties", {})]
            if short:
                own.pop("$ref", None)
                own["anyOf"] = [*forms, *short]


def _named(member: type[Component], options: Schema, beside: Schema, default: str | None) -> Schema:
    own = {member.selector_key: {"const": member.name, "description": member.summary()}}
    own |= {name: {"description": f"Ignored by {member.name}."} for name in member.ignored_options}
    # A designer with no method may be like the scenario's, whichever that is.
    required = [] if member.name == default or member.ignored_options else [member.selector_key]
    required += options.get("required", [])
    options = options | {"properties": own | beside | options["properties"], "required": required}
    return options | ({"type": "object"} if required else {})


class _AsTyped(GenerateJsonSchema):
    def int_schema(self, schema: Any) -> Schema:
        return {"anyOf": [super().int_schema(schema), _TYPED_NUMBER]}

    def float_schema(self, schema: Any) -> Schema:
        return {"anyOf": [super().float_schema(schema), _TYPED_NUMBER]}

    def str_schema(self, schema: Any) -> Schema:
        return super().str_schema(schema) | {"type": ["string", "number"]}

    def tuple_schema(self, schema: Any) -> Schema:
        array = super().tuple_schema(schema)
        if "prefixItems" in array:
            array["items"] = array.pop("prefixItems")
            return {"anyOf": [array, _TYPED_NUMBER]}
        return array | {"type": ["array", "string"] if array.get("minItems") else ["array", "string", "null"]}

    def dict_schema(self, schema: Any) -> Schema:
        return super().dict_schema(schema) | {"type": ["object", "null"]}

    def model_schema(self, schema: Any) -> Schema:
        model = super().model_schema(schema)
        model["description"] = model.get("description", "").partition("\n\n")[0]
        for key, text in help_texts(schema["cls"]).items():
            model.get("properties", {}).get(key, {})["description"] = text
        return model if model.get("required") else model | {"type": ["object", "null"]}

    def tagged_union_schema(self, schema: Any) -> Schema:
        return {"anyOf": super().tagged_union_schema(schema)["oneOf"], "required": [schema["discriminator"]]}

    def encode_default(self, default: Any) -> Any:
        return to_data(default)

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> Schema:
        return {}

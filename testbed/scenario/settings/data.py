"""Settings as plain data, in the file's own form."""

import hashlib
import pickle
import re
import uuid
from collections.abc import Mapping, Set
from contextlib import suppress
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from testbed.base.component import Component
from testbed.scenario.settings.document import MetricEntry, SchemeEntry

_THIS_PROCESS = uuid.uuid4().hex
_DIGEST_DIGITS = 16
_DIGEST = re.compile(rf" \(SHA-256 [0-9a-f]{{{_DIGEST_DIGITS}}}\)$")


def fields_of(model: BaseModel) -> dict[str, Any]:
    """One level of a model, under the keys that a file uses."""
    fields = {field.alias or name: getattr(model, name) for name, field in type(model).model_fields.items()}
    if isinstance(model, SchemeEntry):
        # A key that any scheme may have is left out at its default, and where the scheme has an option of that name.
        own = {key: fields[key] for key, field in SchemeEntry.model_fields.items() if fields[key] != field.default}
        del own["scheme"]
        return {"name": None, "label": None} | fields_of(model.scheme) | own
    if isinstance(model, MetricEntry):
        return {"name": None, "label": model.label} | fields_of(model.metric)
    return {model.selector_key: getattr(model, "name", None), **fields} if isinstance(model, Component) else fields


def with_defaults(data: Any, settings: Any) -> Any:
    """Data that an earlier release wrote, with each key that it lacks at its default.

    `settings` tell which keys there are now. Where the default does not keep the behaviour from before the key existed,
    the store's migration has written the key.
    """
    if isinstance(data, list) and isinstance(settings, tuple) and len(data) == len(settings):
        return list(map(with_defaults, data, settings))
    if not isinstance(data, dict) or not isinstance(settings, BaseModel):
        return data
    if isinstance(settings, Component) and data.get(settings.selector_key) != settings.name:
        return data
    for name, field in type(settings).model_fields.items():
        key, value = field.alias or name, getattr(settings, name)
        if isinstance(settings, SchemeEntry | MetricEntry) and name in ("scheme", "metric"):
            data = with_defaults(data, value)
        elif key in data:
            data = data | {key: with_defaults(data[key], value)}
        elif not field.is_required():
            data = data | {key: to_data(field.get_default(call_default_factory=True))}
    return data


def to_data(value: Any) -> Any:
    """JSON-able data. A whole number is an int, however it was typed."""
    if isinstance(value, Enum):
        return to_data(value.value)
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else float(value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, BaseModel):
        return to_data(fields_of(value))
    if isinstance(value, Mapping):
        return {str(key): to_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple | Set):
        return [to_data(item) for item in (sorted(value, key=repr) if isinstance(value, Set) else value)]
    if isinstance(value, np.ndarray | np.generic):
        return to_data(value.tolist())
    return str(value) if isinstance(value, Path) else to_jsonable_python(value, fallback=_object_text)


def exact_key(value: Any) -> Any:
    """A key that is equal only for settings that are known to be. What is not plain data equals only itself.

    It is good for as long as `value` exists.

    >>> exact_key({"a": (1, 2)}) == exact_key({"a": (1, 2)}), exact_key(np.ones(2)) == exact_key(np.ones(2, int))
    (True, False)
    """
    if value is None or isinstance(value, str | bytes | Path):
        return value
    if type(value) in (bool, int, float, complex):
        return type(value), repr(value)
    if isinstance(value, BaseModel):
        return type(value), exact_key(dict(value)), exact_key(value.__pydantic_private__)
    if type(value) is dict:
        return dict, tuple((exact_key(key), exact_key(item)) for key, item in value.items())
    if isinstance(value, tuple) or type(value) in (list, set, frozenset):
        return type(value), tuple(map(exact_key, value))
    if type(value) is np.ndarray and not value.dtype.hasobject:
        return value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
    return id(value)


def without_digests(data: Any) -> Any:
    """Data as the releases wrote it that saved an object from Python by its printed form alone."""
    if isinstance(data, dict):
        return {key: without_digests(item) for key, item in data.items()}
    if isinstance(data, list):
        return [without_digests(item) for item in data]
    return _DIGEST.sub("", data) if isinstance(data, str) else data


def _object_text(value: Any) -> str:
    """How an object from Python prints, with a digest of its content, since different ones can print alike."""
    return f"{value!r} (SHA-256 {hashlib.sha256(_content(value)).hexdigest()[:_DIGEST_DIGITS]})"


def _content(value: Any) -> bytes:
    """What cannot be pickled is known to equal only itself."""
    import cloudpickle

    if type(value).__module__.startswith("scipy.sparse") and hasattr(value, "tocoo"):
        # Using a sparse matrix can reorder its entries and set its flags.
        entries = value.tocoo(copy=True)
        entries.sum_duplicates()
        value = entries.shape, entries.dtype.str, entries.row.tolist(), entries.col.tolist(), entries.data.tobytes()
    for dumps in (pickle.dumps, cloudpickle.dumps):
        with suppress(Exception):
            return dumps(value, protocol=4)
    return f"{_THIS_PROCESS} {id(value)}".encode()

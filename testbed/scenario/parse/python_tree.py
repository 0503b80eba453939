"""A scenario built in Python as a tree of nodes, so that it meets the same rules as a file."""

import math
import os
from collections.abc import Collection, Mapping, Set
from enum import Enum
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from testbed.base import limits
from testbed.base.component import Component
from testbed.base.errors import InputError
from testbed.files.python_array import PythonArray
from testbed.metrics.base import Metric
from testbed.scenario.parse.tree import Node, Place, key_text
from testbed.scenario.settings.data import fields_of
from testbed.schemes.base import Scheme


class PythonTrees:
    """Builds trees within the limits, and collects the classes of the components that it meets."""

    def __init__(self) -> None:
        self.classes: list[type] = []
        self._size = 0

    def tree(self, value: Any, place: Place, depth: int = 0) -> Node:
        if depth > limits.NESTING:
            raise InputError(
                place.problem(None, f"the nesting is deeper than the limit of {limits.NESTING}: flatten it")
            )
        value = self._simplified(value)
        if isinstance(value, str | bytes | Set) or not isinstance(value, Collection) or _is_bulk(value):
            return Node(value, place, quoted=True)
        return self._branches(value, place, depth)

    def listed(self, node: Node) -> Node:
        """An array that was kept whole, as the lists that a key for anything but matrices takes it for."""
        return self._branches(node.value.tolist(), node.place, 0)

    def _branches(self, value: Collection[Any], place: Place, depth: int) -> Node:
        self._size += len(value[: limits.VALUES + 1] if isinstance(value, range) else value)
        if self._size > limits.VALUES:
            raise InputError(
                place.problem(None, f"the scenario passes the limit of {limits.VALUES:,} values: shorten it")
            )
        if isinstance(value, Mapping):
            return Node({key_text(str(key)): self.tree(item, place, depth + 1) for key, item in value.items()}, place)
        return Node([self.tree(item, place, depth + 1) for item in value], place)

    def _simplified(self, value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value[()]
        if isinstance(value, type) and issubclass(value, Component):
            self.classes.append(value)
            return getattr(value, "name", value.__name__)
        if isinstance(value, BaseModel):
            self._collect(value)
            return fields_of(value)
        if isinstance(value, Mapping) and isinstance(chosen := value.get("name", value.get("scheme")), Scheme | Metric):
            return self._simplified(chosen) | {key: item for key, item in value.items() if item is not chosen}
        return _scalar(value)

    def _collect(self, model: BaseModel) -> None:
        for member in (model, getattr(model, "scheme", None), getattr(model, "metric", None)):
            if isinstance(member, Component):
                self.classes.append(type(member))


def _is_bulk(value: Any) -> bool:
    """Whether this is an array that no sweep or size would be, and so is kept whole until its key is known."""
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "iufc":
        return False
    is_pairs = value.ndim == 2 and value.shape[1] <= 3 and len(value) <= limits.SWEEP_POINTS
    return value.dtype.kind == "c" or (value.ndim > 1 and not is_pairs and (value.ndim > 2 or value.size > 1000))


def _scalar(value: Any) -> Any:
    if isinstance(value, PythonArray):
        return value
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str):
        return str(value)
    if isinstance(value, Integral):
        return int(value) if int(value).bit_length() < 1000 else math.inf
    if isinstance(value, Real):
        # Through text, float32(0.1) stays 0.1.
        return float(str(value)) if isinstance(value, np.floating) else float(value)
    return Path(value) if isinstance(value, os.PathLike) else value

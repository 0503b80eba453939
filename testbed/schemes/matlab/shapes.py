"""Arrays between MATLAB's order and Python's. N x M x Q x U x F there is (U, F, Q, N, M) here.

A ValueError names sizes in MATLAB's order, and counts from 1.
"""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from testbed.phy.patterns import quantise
from testbed.phy.radio import Radio
from testbed.phy.types import Complex, Integer
from testbed.schemes.matlab.wire import Other
from testbed.schemes.requests import Estimate

_TOLERANCE = 1e-6
"""That of the BS, which checks again but cannot name the line."""


def plain(value: Any) -> Any:
    """Settings as structs, cells, rows and text."""
    if isinstance(value, BaseModel):
        return {name: plain(getattr(value, name)) for name in type(value).model_fields}
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if hasattr(value, "_asdict"):
        return {name: plain(item) for name, item in value._asdict().items()}
    if isinstance(value, Mapping):
        return {str(name): plain(item) for name, item in value.items()}
    if isinstance(value, tuple | list):
        return np.array(value) if all(isinstance(item, int | float) for item in value) else list(map(plain, value))
    return value.absolute() if isinstance(value, Path) else value


def link_sizes(radio: Radio, joint: bool) -> dict[str, int]:
    """The trailing dimensions of a joint scheme's arrays."""
    return dict(zip("UF", radio.link_axes, strict=True)) if joint else {}


def to_matlab(array: Complex, joint: bool) -> Complex:
    return np.moveaxis(array, (0, 1, -2, -1), (-2, -1, 0, 1)) if joint else np.moveaxis(array, (-2, -1), (0, 1))


def from_matlab(given: Any, what: str, sizes: dict[str, int], joint: bool) -> Complex:
    """An array that must have these sizes. MATLAB leaves out trailing ones."""
    array, shape = numbers(given, what), tuple(sizes.values())
    if padded(array.shape, len(shape)) != shape:
        raise ValueError(f"{what} must be {' x '.join(sizes)} = {size_text(shape)}, not {size_text(array.shape)}")
    array = array.reshape(shape)
    array = np.moveaxis(array, (-2, -1, 0, 1), (0, 1, -2, -1)) if joint else np.moveaxis(array, (0, 1), (-2, -1))
    return np.ascontiguousarray(array)


def numbers(given: Any, what: str) -> Complex:
    if not isinstance(given, np.ndarray):
        raise ValueError(f"{what} must be numbers, not {kind_text(given)}")
    if not np.isfinite(given).all():
        raise ValueError(f"{what} has NaN or Inf in it")
    return given.astype(complex)


def is_empty(given: Any) -> bool:
    return given is None or (isinstance(given, np.ndarray) and not given.size)


def padded(shape: tuple[int, ...], dimensions: int) -> tuple[int, ...]:
    return shape + (1,) * (dimensions - len(shape))


def size_text(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape))


def kind_text(given: Any) -> str:
    if isinstance(given, np.ndarray):
        return f"a {size_text(given.shape)} array"
    if isinstance(given, Other):
        return f"a {given.class_name}"
    if isinstance(given, list):
        return "a cell or struct array"
    return "text" if isinstance(given, str) else "a struct"


def struct(given: Any, what: str, names: tuple[str, ...], needs_first: bool = True) -> dict[str, Any]:
    """A struct with no fields but these. An empty field counts as absent."""
    if not isinstance(given, dict):
        raise ValueError(f"{what} must be a struct with fields from {', '.join(names)}, not {kind_text(given)}")
    for name in given:
        if name not in names:
            raise ValueError(f"{what} has the unknown field {name}: its fields are {', '.join(names)}")
    if needs_first and is_empty(given.get(names[0])):
        raise ValueError(f"{what} needs the field {names[0]}")
    return {name: value for name, value in given.items() if not is_empty(value)}


def patterns(given: Any, what: str, radio: Radio) -> Complex:
    """(Q, L) from L x Q. One pattern may be a row."""
    columns, elements = numbers(given, what), radio.irs.size
    columns = columns.T if columns.shape == (1, elements) else columns
    if columns.ndim > 2 or len(columns) != elements or not columns.size:
        wanted = f"have L = {elements} rows, and a column for each pattern"
        raise ValueError(f"{what} must {wanted}, not be {size_text(columns.shape)}")
    levels = quantise(np.angle(columns), radio.phase_bits) * (columns != 0)
    for row, column in np.argwhere(abs(levels - columns) > _TOLERANCE)[:1]:
        allowed = "of magnitude 1" if radio.phase_bits is None else f"one of the {2**radio.phase_bits} phase levels"
        entry = f"{what}({row + 1}, {column + 1}) is {columns[row, column]:.4g}"
        raise ValueError(f"{entry}, and must be 0 or {allowed}: make patterns with link.quantise(phases)")
    return np.ascontiguousarray(columns.T)


def beams(given: Any, direction: str, count: int, radio: Radio, joint: bool) -> Complex | None:
    """Columns, which may differ for each of `count` patterns, and in a joint scheme for each link."""
    if is_empty(given):
        return None
    what = f"the {direction} beams"
    shape = padded(numbers(given, what).shape, 3)
    sizes = {"M": radio.ue.size, "K": shape[1]} if direction == "uplink" else {"N": radio.bs.size, "J": shape[1]}
    for_each_link = joint and len(shape) > 3
    sizes |= {"Q": count} if shape[2] > 1 else {"1": 1} if for_each_link else {}
    array = from_matlab(given, what, sizes | link_sizes(radio, for_each_link), for_each_link)
    if (abs((abs(array) ** 2).sum(axis=-2) - 1) > _TOLERANCE).any():
        raise ValueError(f"each column of {what} must have unit norm: the scenario sets the power")
    return array[:, :, 0] if "1" in sizes else array


def estimate(given: Any, radio: Radio, joint: bool) -> Estimate:
    """What the function returned."""
    parts = struct(
        given, "the result", ("direct", "cascade", "pattern", "groups", "precoder", "extras"), needs_first=False
    )
    if "cascade" not in parts and "pattern" not in parts:
        raise ValueError("the result needs the field cascade, to design the data pattern from, or pattern")
    matrix, links = {"N": radio.bs.size, "M": radio.ue.size}, link_sizes(radio, joint)
    direct = cascade = pattern = None
    if "direct" in parts:
        direct = from_matlab(parts["direct"], "the result's direct", matrix | links, joint)
    elif "cascade" in parts:
        raise ValueError("the result needs the field direct")
    if "cascade" in parts:
        cascade = from_matlab(parts["cascade"], "the result's cascade", matrix | {"L": radio.irs.size} | links, joint)
    if "pattern" in parts:
        what = "the result's pattern"
        pattern = patterns(_column(parts["pattern"], what, radio), what, radio)[0]
    groups, precoder = _groups(parts["groups"], radio) if "groups" in parts else None, None
    if "precoder" in parts:
        what = "the result's precoder"
        sizes = {"N": radio.bs.size, "S": numbers(parts["precoder"], what).shape[1]}
        precoder = from_matlab(parts["precoder"], what, sizes | links, joint)
    if not isinstance(parts.get("extras", {}), dict):
        raise ValueError(f"the result's extras must be a struct, not {kind_text(parts['extras'])}")
    return Estimate(direct, cascade, pattern, groups, precoder, parts.get("extras", {}))


def _column(given: Any, what: str, radio: Radio) -> Complex:
    array = numbers(given, what)
    return from_matlab(
        array.T if array.shape == (1, radio.irs.size) else array, what, {"L": radio.irs.size, "1": 1}, False
    )


def _groups(given: Any, radio: Radio) -> Integer:
    groups = _column(given, "the result's groups", radio)[:, 0]
    used = np.unique(groups)
    if not np.array_equal(used, np.arange(len(used)) + 1):
        raise ValueError("the result's groups must number the sets of elements from 1, with no gaps")
    return groups.real.astype(int) - 1

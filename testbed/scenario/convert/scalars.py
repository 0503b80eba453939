"""What one typed value may look like, for each kind of value. Every function raises a ValueError with the fix.

What could have two meanings is refused. The mark in `2,400`, or in `2.400` for a whole number, may be a decimal or a
thousands separator. Nothing is worked out, so `1/2` is refused, and so is `1 W` for a power in dBm.
"""

import math
import operator
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from testbed.base import limits, names
from testbed.base.quantities import parse_quantity, unit_size
from testbed.base.text import normalise
from testbed.base.units import UNITS
from testbed.files.python_array import PythonArray
from testbed.scenario.parse.ranges import with_ranges
from testbed.scenario.parse.tree import BOOLEANS, Node

_BOUNDS = {
    "ge": (operator.ge, "at least"),
    "gt": (operator.gt, "above"),
    "le": (operator.le, "at most"),
    "lt": (operator.lt, "below"),
}
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def number(node: Node, unit: str | None) -> int | float:
    value = node.value
    if isinstance(value, bool) or (node.text or "").lower() in BOOLEANS:
        raise ValueError(f"{node.shown} is a boolean, but a number belongs here: write the number")
    if node.text is not None:
        if ":" in node.text and with_ranges(node).items:
            raise ValueError(f"{node.shown} is a range: write one number (several values go under sweep)")
        return parse_quantity(node.text, unit)
    if not isinstance(value, int | float):
        raise ValueError(f"{node.shown} is not a number: write one number{_or_sweep(node)}")
    if not math.isfinite(value):
        raise ValueError(f"{value} is not finite: write a finite number")
    return value


def whole_number(node: Node, unit: str | None) -> int:
    value = number(node, unit)
    if grouped := re.match(r"([1-9]\d{0,2})\.(\d{3})(?![\deE])", normalise(node.text or "").strip()):
        raise ValueError(
            f"the point in {node.shown} is ambiguous: write {grouped[1]}{grouped[2]} if it marks thousands"
        )
    if value != int(value):
        raise ValueError(f"{node.shown} is not a whole number: write {math.floor(value)} or {math.ceil(value)}")
    if abs(value) >= 2**64:
        raise ValueError(f"{node.shown} is too large: write a smaller number")
    return int(value)


def squarest(count: int) -> tuple[int, int]:
    """The grid of so many antennas that is nearest to a square, and no higher than wide.

    >>> squarest(64), squarest(32), squarest(7)
    ((8, 8), (4, 8), (1, 7))
    """
    # A count past the limits is refused whatever its shape, so the search need not grow with it.
    most_rows = math.isqrt(min(count, limits.ELEMENTS))
    rows = max(rows for rows in range(1, most_rows + 1) if count % rows == 0)
    return rows, count // rows


def within_bounds(value: float, rules: Iterable[Any], unit: str | None = None) -> None:
    """Apply the `ge`, `gt`, `le` and `lt` of a field."""
    bounds = {name: bound for rule in rules for name in _BOUNDS if (bound := getattr(rule, name, None)) is not None}
    if not all(_BOUNDS[name][0](value, bound) for name, bound in bounds.items()):
        allowed = " and ".join(f"{_BOUNDS[name][1]} {_digits(bounds[name])}" for name in _BOUNDS if name in bounds)
        raise ValueError(f"{_digits(value)} is out of range: it must be {allowed}{_unit_hint(value, unit)}")


def _unit_hint(value: float, unit: str | None) -> str:
    if unit == "fraction":
        return f"; for a percentage, write {_digits(value)}%" if 1 < value <= 100 else ""
    if value > 0 and unit and unit_size(UNITS[unit][0], unit):
        return f" {UNITS[unit][0]}; if it is in another unit, write that after the number"
    return ""


def boolean(node: Node) -> bool:
    if isinstance(node.value, bool):
        return node.value
    if (word := normalise(node.text or "").strip().lower()) in BOOLEANS:
        return BOOLEANS[word]
    raise ValueError(f"{node.shown} is not a boolean: write true or false")


def choice(node: Node, choices: Sequence[Any]) -> Any:
    words = [option for option in choices if isinstance(option, str)]
    form = names.spelling if all(word.isidentifier() for word in words) else names.signed_spelling
    name = None if node.text is None else names.matching(node.text, words, form)
    if name is not None:
        return name
    value = node.untyped()
    for option in choices:
        if not isinstance(option, str) and option == value and isinstance(option, bool) == isinstance(value, bool):
            return option
    fix = names.suggestion(node.text or "", map(str, choices))
    raise ValueError(f"{node.shown} is not one of the choices: {fix}{_or_sweep(node)}")


def column(node: Node, built_in: Sequence[str], labels: Sequence[str]) -> str:
    """A built-in column, or the label of a metric."""
    return names.matching(str(node.value).strip(), labels) or choice(node, [*built_in, *labels])


def text(node: Node) -> str:
    """Text as it was typed, so `007` and `no` stay what they are."""
    if node.text is None and not isinstance(node.value, int | float | Path):
        fix = "put it in quotes" if isinstance(node.value, dict | list) else "write some"
        raise ValueError(f"{node.shown} is not text: {fix}")
    typed = str(node.value).strip()
    _refuse_controls(typed.replace("\n", "").replace("\t", ""), "remove it")
    return typed


def one_line(node: Node, longest: int) -> str:
    """Text that goes into tables, figures and file names."""
    typed = text(node)
    _refuse_controls(typed, "write one line of plain text")
    if not 0 < len(typed) <= longest:
        raise ValueError(f"the text has {len(typed):,} characters: write 1 to {longest}")
    return typed


def path(node: Node) -> Path:
    """An absolute path, from the folder of whatever named it."""
    if (node.text is None and not isinstance(node.value, Path)) or not (typed := str(node.value).strip()):
        raise ValueError(f"{node.shown} is not a path: name one file")
    _refuse_controls(typed, "a backslash in double quotes starts an escape, so write the path with /")
    forms = dict.fromkeys([typed, typed.replace("\\", "/"), normalise(typed)])
    found = [node.place.folder / os.path.expanduser(form) for form in forms]  # noqa: PTH111 (it never raises)
    return Path(os.path.realpath(next(filter(os.path.exists, found), found[0])))


def array(node: Node) -> PythonArray:
    """An array from Python, or a list of them."""

    def values(part: Node) -> Any:
        return [values(item) for item in part.value] if isinstance(part.value, list) else part.value

    return PythonArray.of(values(node))


def _or_sweep(node: Node) -> str:
    return " (several values go under sweep)" if len(node.items) > 1 else ""


def _digits(value: float) -> str:
    return str(int(value)) if value == int(value) and abs(value) <= 2**64 else f"{value:.10g}"


def _refuse_controls(typed: str, fix: str) -> None:
    if control := _CONTROL.search(typed):
        raise ValueError(f"the text holds the control character U+{ord(control[0]):04X}: {fix}")

"""Numbers that are typed in another unit of their key's dimension, such as 3500 MHz for a key in GHz."""

import re
from fractions import Fraction

from testbed.base.text import excerpt, normalise, parse_number
from testbed.base.units import DIMENSIONS, UNITS

_WITH_UNIT = re.compile(r"(.*[\d.⁰-⁹²³¹]) *([^\d.]+)")
_MEANS_ANOTHER = re.compile(r"M|Mm|mHz|[kKMG]?B/s(ec)?")
"""Spellings whose case makes them something else: mega, millihertz, bytes."""
_SIZES = {
    unit: {spelled.lower(): sizes[other] / sizes[unit] for other in sizes for spelled in UNITS[other]}
    for sizes in DIMENSIONS.values()
    for unit in sizes
}
"""For each unit, how many of it each spelling of its dimension is."""


def split_unit(text: str) -> tuple[str, str]:
    """The number and the unit as they were typed. The unit is empty if there is none.

    >>> split_unit("3e1 km/h"), split_unit("30")
    (('3e1', 'km/h'), ('30', ''))
    """
    plain = normalise(text).strip()
    match = _WITH_UNIT.fullmatch(plain) if len(plain) < 500 else None
    return (match[1], match[2].strip()) if match else (plain, "")


def unit_size(typed: str, unit: str | None) -> Fraction | None:
    """How many of `unit` the typed unit is; None if it has another dimension."""
    if _MEANS_ANOTHER.fullmatch(typed):
        return None
    return _SIZES.get(unit or "", {}).get(typed.lower())


def converted(text: str, unit: str | None) -> float | None:
    """A number with a unit of the same dimension, in `unit`; None if it has no such unit.

    >>> converted("3500 MHz", "ghz"), converted("36 km/h", "mps"), converted("0.1 us", "ns"), converted("3 dB", "ns")
    (3.5, 10.0, 100.0, None)
    """
    number, typed = split_unit(text)
    size = unit_size(typed, unit)
    if size is None:
        return None
    try:
        # Through fractions, 0.0357 ms is the same float as 35.7 us.
        return float(Fraction(str(parse_number(number))) * size)
    except OverflowError:
        raise ValueError(f"{excerpt(text)} is too large: write a smaller number") from None


def parse_quantity(text: str, unit: str | None) -> int | float:
    """A number in `unit`, which any unit of that dimension may follow. A ValueError names the cause and the fix."""
    if unit_size(split_unit(text)[1], unit) == 1:
        return parse_number(split_unit(text)[0])
    value = converted(text, unit)
    return parse_number(text, unit) if value is None else value

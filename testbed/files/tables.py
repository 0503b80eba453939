"""Tables of numbers in text files, as spreadsheets, scripts and instruments save them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import dropwhile
from pathlib import Path
from typing import NamedTuple

from testbed.base.errors import InputError, Problem
from testbed.base.quantities import parse_quantity
from testbed.base.text import normalise, parse_number, read_text
from testbed.base.units import UNITS
from testbed.files import delimited

MAX_BYTES = 2**24

_LONGEST_HEADER = 2_000
_BRACKETED_UNIT = re.compile(r" +(?=[(\[])")
_INSTRUMENTS_LINE = re.compile(r"!|(BEGIN|END)\b")


class Heading(NamedTuple):
    """Where a column is, and the unit that its name ends in."""

    place: int
    unit: str | None


class Row(NamedTuple):
    line: int
    values: dict[str, float]


class NamedTable(NamedTuple):
    """The columns that were asked for and found, each in the unit of its heading."""

    headings: dict[str, Heading]
    rows: list[Row]


def read_columns(path: Path, units: Mapping[str, Sequence[str | None]], required: Sequence[str]) -> NamedTable:
    """The table under the first line that names the `required` columns. An InputError names the file and the line.

    `units` gives each column's possible units: `gain_db` and `Gain (dB)` are both the column gain in the unit db.
    """
    lines = enumerate(normalise(read_text(path, MAX_BYTES)).split("\n"), 1)
    header, delimiter, headings = _header(path, lines, units, required)
    width = len(_cells(header, delimiter))
    texts = [(number, text) for number, text in _with_values(lines) if text.strip() != header.strip()]
    # Beside decimal points, a comma may part thousands.
    has_points = any("." in text for _, text in texts)
    rows = []
    for number, text in texts:
        try:
            rows.append(Row(number, _values(_cells(text, delimiter), width, headings, has_points)))
        except ValueError as error:
            raise InputError(Problem(str(error), str(path), number)) from None
    if not rows:
        raise InputError(Problem("the table has no rows: write them under its header", str(path)))
    return NamedTable(headings, rows)


def read_matrix(path: Path) -> list[list[float]]:
    """The rows of numbers under any titles, all of one length. An InputError names the file and the line."""
    lines = _with_values(enumerate(normalise(read_text(path, MAX_BYTES)).split("\n"), 1))
    rows: list[list[float]] = []
    for number, text in dropwhile(lambda line: _is_title(line[1]), lines):
        if not rows:
            delimiter = delimited.find_delimiter(text)
        try:
            cells = delimited.split(text, delimiter)
            rows.append([float(parse_number(delimited.with_decimal_point(cell))) for cell in cells])
            if len(cells) != len(rows[0]):
                raise ValueError(f"the row has {len(cells)} values, and the first {len(rows[0])}: make them equal")
        except ValueError as error:
            raise InputError(Problem(str(error), str(path), number)) from None
    if not rows:
        raise InputError(Problem("the file has no numbers: write a row of them on each line", str(path)))
    return rows


def _is_title(text: str) -> bool:
    """A line that is mostly numbers is a row, even if one of them has gone wrong."""
    cells = delimited.split(text, delimited.find_delimiter(text))
    numbers = sum(bool(re.fullmatch(r"[-+]?[\d.,]+", cell)) for cell in cells)
    is_row = len(cells) / 2 < numbers < len(cells)
    return not is_row and (delimited.is_text([text]) or not re.search(r"\b\d", text))


def _with_values(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    for number, line in lines:
        text = delimited.without_comment(line)[0]
        bare = text.strip(delimited.PADDING)
        if bare and not _INSTRUMENTS_LINE.match(bare):
            yield number, text


def _cells(line: str, delimiter: str) -> list[str]:
    return [""] * delimited.empty_cells_before(line, delimiter) + delimited.split(line, delimiter)


def _header(
    path: Path, lines: Iterator[tuple[int, str]], units: Mapping[str, Sequence[str | None]], required: Sequence[str]
) -> tuple[str, str, dict[str, Heading]]:
    """The header's line, its delimiter and its headings. A script may have written it as a comment."""
    for number, line in lines:
        line = _BRACKETED_UNIT.sub("", line[:_LONGEST_HEADER].lstrip("#%! "))
        if not all(name in line.lower() for name in required):
            continue
        for delimiter in delimited.DELIMITERS:
            cells = _cells(line, delimiter)
            found = [(name, one) for name in units for one in _headings(name, units[name], cells)]
            if not set(required) <= {name for name, _ in found}:
                continue
            if len(dict(found)) < len(found):
                raise InputError(Problem("the header names a column twice: remove one", str(path), number))
            return line, delimiter, dict(found)
    names = ", ".join(f"{name}_{own[0]}" if own[0] else name for name, own in units.items())
    raise InputError(Problem(f"no line names the columns: begin the table with the header {names}", str(path)))


def _headings(name: str, units: Sequence[str | None], cells: list[str]) -> Iterator[Heading]:
    for place, cell in enumerate(cells):
        if cell.lower().startswith(name):
            typed = cell[len(name) :].strip(" _/()[]").lower()
            for unit in units:
                if typed in map(str.lower, UNITS[unit] if unit else [""]):
                    yield Heading(place, unit)


def _values(cells: list[str], width: int, headings: dict[str, Heading], has_points: bool) -> dict[str, float]:
    if len(cells) > width:
        fix = "give each column one value, and with decimal commas, part them by ;"
        raise ValueError(f"the row has {len(cells)} values, but the header has {width}: {fix}")
    values = {}
    for name, (place, unit) in headings.items():
        cell = cells[place] if place < len(cells) else ""
        try:
            values[name] = float(parse_quantity(cell if has_points else delimited.with_decimal_point(cell), unit))
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    return values

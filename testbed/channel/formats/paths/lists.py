"""Reading a path list: a row for each path, with a column of user numbers or a line `<ue>` between users.

Titles before the first path are skipped. A decimal comma is read as one, unless unquoted commas also part the columns.
A row of NaN or empty cells, a power of -inf or a linear amplitude of 0 is padding, and its user still counts. `none`,
or nothing between two `<ue>`, is a user with no paths. A first or last user with no paths on either link needs `none`,
or the `<ue>` is taken for the list's frame.
"""

import math
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from testbed.base.errors import InputError, Problem
from testbed.base.names import spelling
from testbed.base.text import excerpt, normalise, parse_number, read_text
from testbed.channel.formats.paths.columns import ROW, ColumnKeys, HeaderFault, Table, Title, find_table
from testbed.channel.formats.paths.names import USUAL_ORDER
from testbed.channel.formats.paths.values import RowParser, UnusedColumn
from testbed.files import delimited
from testbed.phy.types import Integer, Real

MAX_BYTES = 2**26
MAX_PATHS = 10_000
"""For one user."""
MAX_LINE = 2_000
MAX_TITLE_LINES = 1_000
MAX_PROBLEMS = 10

_NEXT_USER = re.compile(r"<\s*ue\s*/?>", re.IGNORECASE)
_USER_COMMENT = re.compile(r"\W*(ue|user|rx|receiver)\W*\d+\W*", re.IGNORECASE)

_Section = tuple[int, float | None]
"""How many `<ue>` lines have come, and the user's number."""


@dataclass(frozen=True, eq=False)
class PathList:
    """Rows (P, 7) in USUAL_ORDER and in the file's units, cut at `bounds` into a section for each user.

    `opens` and `closes` say that nothing is written before the first `<ue>`, or after the last.
    """

    file: str
    table: Table
    rows: Real
    lines: Integer
    bounds: Integer
    opens: bool
    closes: bool
    users: dict[float, int] | None
    """The section of each user's number, if the list has such numbers."""
    warnings: tuple[Problem, ...]

    @property
    def sections(self) -> int:
        """How many there are, the empty ones included."""
        return len(self.bounds) - 1

    def section(self, index: int | None) -> Real:
        """One section's rows. None has no rows."""
        return self.rows[:0] if index is None else self.rows[self.bounds[index] : self.bounds[index + 1]]


def read_path_list(path: Path, keys: ColumnKeys) -> PathList:
    """The file's paths. An InputError has the first few mistakes, each with its line."""
    reader = _Reader(str(path), keys)
    problems = []
    for number, line in enumerate(read_text(path, MAX_BYTES).split("\n"), 1):
        try:
            reader.take(line, number)
        except ValueError as error:
            problems.append(Problem(str(error), str(path), getattr(error, "line", None) or number))
            if len(problems) == MAX_PROBLEMS or isinstance(error, _WholeFile | HeaderFault):
                break
    if not problems and not reader.paths and not reader.marks:
        fix = f"write a row for each ({ROW}), or the line `none` if there are none"
        problems.append(Problem(f"the file has no paths: {fix}", str(path)))
    if problems:
        raise InputError(*problems)
    return reader.finish()


class _WholeFile(ValueError):
    """A mistake that every later row would repeat."""


class _Reader:
    """Takes one line at a time. A ValueError says what is wrong with that line."""

    def __init__(self, file: str, keys: ColumnKeys) -> None:
        self.paths: Counter[_Section] = Counter()
        """The paths of each section that has any, or says that it has none."""
        self.marks = 0
        self._file = file
        self._keys = keys
        self._values = array("d")
        self._lines = array("q")
        self._sections: list[_Section] = []
        self._titles: list[Title] = []
        self._seen: set[str] = set()
        self._parser: RowParser | None = None
        self._unused: list[UnusedColumn] = []
        self._picked: list[tuple[int, float]] = []
        self._delimiter = " "
        self._indent = 0
        """The empty columns to the left of the table. An empty cell beyond those is one of its own."""
        self._section: _Section = (0, None)
        self._line = 0
        self._heading: int | None = None
        """The line of a repeated header or a comment that names a user, if it came after the last path."""
        self._heading_warning: Problem | None = None

    def take(self, line: str, number: int) -> None:
        self._line = number
        if not line.strip(delimited.PADDING):
            return
        line, comment = delimited.without_comment(normalise(line))
        if len(line) > MAX_LINE:
            raise _WholeFile(f"the line has over {MAX_LINE:,} characters: write each path on a line of its own")
        bare = line.strip(delimited.PADDING).lower()
        if not bare:
            if self._parser is None:
                self._titles = [*self._titles[-MAX_TITLE_LINES:], Title(comment[:MAX_LINE], number, commented=True)]
            elif _USER_COMMENT.fullmatch(comment[:MAX_LINE]):
                self._heading = number
        elif "<" in bare and self._parts_users(bare):
            self.marks += 1
            self._section = (self.marks, None)
        elif bare == "none":
            self.paths.setdefault(self._section, 0)
        elif bare in self._seen:
            self._heading = number
        else:
            self._take_cells(line, bare)

    def finish(self) -> PathList:
        table = self._parser.table if self._parser else Table([], "nothing")
        if self._picked and not self._lines:
            raise InputError(Problem("no path has the values of channel.pick: choose others", self._file))
        written = {marks for marks, _ in self.paths}
        empty = ((marks, None) for marks in range(self.marks + 1) if marks not in written)
        sections = sorted([*self.paths, *empty], key=lambda one: (one[0], -math.inf if one[1] is None else one[1]))
        places = {section: place for place, section in enumerate(sections)}
        order = np.argsort([places[section] for section in self._sections], kind="stable")
        doubts = table.doubts + [column.doubt() for column in self._unused]
        warnings = [Problem(f"{self._file} {text}", key="channel.columns") for text in doubts if text]
        if self._heading_warning:
            warnings.append(self._heading_warning)
        counts = [self.paths[section] for section in sections]
        return PathList(
            self._file,
            table,
            np.array(self._values).reshape(-1, len(USUAL_ORDER))[order],
            np.array(self._lines, dtype=int)[order],
            np.cumsum([0, *counts]),
            opens=0 not in written,
            closes=self.marks not in written,
            users=self._users(sections),
            warnings=tuple(warnings),
        )

    def _users(self, sections: list[_Section]) -> dict[float, int] | None:
        """A section that says `none` has the number next to its neighbour's. Numbers that come again are no users'."""
        users = {user: place for place, (_, user) in enumerate(sections) if user is not None}
        if not users or len(users) < sum(user is not None for _, user in sections):
            return None
        number, at = next(iter(users.items()))
        for place, section in enumerate(sections):
            if section[1] is not None:
                number, at = section[1], place
            elif (section in self.paths or 0 < place < len(sections) - 1) and number + place - at not in users:
                users[number + place - at] = place
        return users

    def _parts_users(self, bare: str) -> bool:
        """Beside `<ue>`, only the columns that are no part of a path may be filled, such as an index."""
        cells = [cell for cell in re.split(r"[\t,;|]", bare) if cell.strip(delimited.PADDING)]
        marked = any(_NEXT_USER.fullmatch(cell.strip(delimited.PADDING)) for cell in cells)
        if self._parser:
            return marked and len(cells) <= 1 + self._parser.other_columns
        return marked and len(cells) <= (2 if self._titles else 1)

    def _take_cells(self, line: str, bare: str) -> None:
        cells = delimited.split(line, self._delimiter)
        if self._parser and len(cells) == len(self._parser.table.columns):
            try:
                self._add(self._parser, cells)
                return
            except _WholeFile:
                raise
            except ValueError:
                pass  # The line may have another delimiter.
        self._delimiter = delimited.find_delimiter(line)
        cells = delimited.split(line, self._delimiter)
        if "<" in bare and "ue" in bare and (bare.startswith("<") or not delimited.is_text(cells)):
            raise ValueError(f"{excerpt(line.strip())} is not a mark between users: write <ue> alone on its line")
        if not delimited.is_text(cells):
            indent = delimited.empty_cells_before(line, self._delimiter)
            if self._parser is None:
                self._indent = min([indent, *self._header_indents(len(cells))])
            cells = [""] * (indent - self._indent) + cells
            self._add(self._parser or self._start(cells), cells)
            return
        if self._parser:
            raise ValueError(
                f"{excerpt(line.strip())} is not a path: start a comment with #, and part users with a line <ue>"
            )
        if len(self._seen) == MAX_TITLE_LINES:
            raise _WholeFile(f"no path has come after {MAX_TITLE_LINES:,} lines: name a file with rows of {ROW}")
        self._seen.add(bare)
        self._titles.append(Title(line, self._line, commented=False))

    def _header_indents(self, width: int) -> Iterator[int]:
        for title in self._titles:
            if not title.commented and len(delimited.split(title.text, self._delimiter)) >= width:
                yield delimited.empty_cells_before(title.text, self._delimiter)

    def _start(self, first_row: list[str]) -> RowParser:
        table = find_table(self._titles, first_row, self._keys)
        names = [spelling(column.name) for column in table.columns]
        self._picked = [
            (names.index(spelling(name)), value) for name, value in self._keys.pick if spelling(name) in names
        ]
        self._unused = [UnusedColumn(place, one.name) for place, one in enumerate(table.columns) if one.is_unused]
        self._parser = RowParser(table)
        return self._parser

    def _add(self, parser: RowParser, cells: list[str]) -> None:
        cells = parser.filled(cells, self._delimiter)
        row = parser.parse(cells)
        # An empty cell stands for the user above it, as in a spreadsheet's merged cells.
        user = "" if parser.user_place is None else cells[parser.user_place]
        if user and (row or not delimited.is_blank(user)):
            if self._section[1] is None and self.paths[self._section]:
                raise _WholeFile("the paths above this line have no user: give them a number")
            self._section = (self.marks, _number(user, "user"))
        elif row is None and parser.user_place is not None:
            return
        self.paths.setdefault(self._section, 0)
        if row is None or any(_number(cells[place], "value to pick by") != value for place, value in self._picked):
            return
        if self.paths[self._section] == MAX_PATHS:
            fix = "keep the strongest, and part users with <ue> or name their column as channel.columns.user"
            raise _WholeFile(f"one user has over {MAX_PATHS:,} paths: {fix}")
        if self._heading and self.paths[self._section] and parser.user_place is None and not self._heading_warning:
            text = (
                "looks like the start of another user, but the paths on both sides are added up: put a line <ue> there"
            )
            self._heading_warning = Problem(f"line {self._heading} of {self._file} {text}", key="channel")
        for column in self._unused:
            column.see(self._section, cells[column.place])
        self._heading = None
        self.paths[self._section] += 1
        self._values.extend(row)
        self._lines.append(self._line)
        self._sections.append(self._section)


def _number(cell: str, what: str) -> float:
    try:
        # A label such as ue_3 counts by its number, and a spreadsheet may write 3,0.
        return parse_number(re.sub(r"^[A-Za-z]+[ _]?(?=\d+$)|,0+$", "", cell))
    except ValueError:
        raise _WholeFile(f"the {what} {excerpt(cell)} is not a number: write numbers in that column") from None

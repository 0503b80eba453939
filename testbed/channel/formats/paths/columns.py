"""Which column of a path list is which: by the scenario's keys, by a header, or else in the usual order."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from testbed.base.names import spelling
from testbed.base.text import excerpt
from testbed.channel.formats.paths.names import (
    ANGLES,
    AZIMUTHS,
    ELEVATIONS,
    USUAL_ORDER,
    PathColumn,
    Role,
    column_named,
    is_unit,
)
from testbed.files import delimited

ROW = "phase, delay, power, arrival azimuth and elevation, departure azimuth and elevation"
_LISTED = "[user, power, phase, departure_azimuth, departure_elevation, arrival_azimuth, arrival_elevation, skip]"
_NAME_THEM = f"list the columns in their order, as in channel.columns: {_LISTED}"
_SHORT_NAMES = dict(zip(ANGLES, ("aoa_az", "aoa_el", "aod_az", "aod_el"), strict=True))


@dataclass(frozen=True)
class ColumnKeys:
    """What the scenario says: a role for each column in turn, or the header's names for some roles."""

    listed: tuple[Role, ...] = ()
    named: tuple[tuple[Role, str], ...] = ()
    pick: tuple[tuple[str, float], ...] = ()


class Title(NamedTuple):
    """A line of text before the first path."""

    text: str
    line: int
    commented: bool


@dataclass
class Table:
    """The columns of one list. `doubts` are warnings about them, worded to follow the file's name."""

    columns: list[PathColumn]
    named_by: Literal["keys", "header", "nothing"]
    doubts: list[str] = field(default_factory=list)

    def place(self, role: Role) -> int | None:
        """The index of the column with this role, if there is one."""
        return next((place for place, column in enumerate(self.columns) if column.role == role), None)

    def column(self, role: Role) -> PathColumn:
        """The column with this role, or else a nameless one."""
        place = self.place(role)
        return PathColumn(role) if place is None else self.columns[place]

    @property
    def is_polar(self) -> bool:
        """Whether a path's gain is a power and a phase, and not a complex amplitude."""
        return None not in (self.place("power"), self.place("phase"))


class HeaderFault(ValueError):
    """A mistake in how the columns are named, at a title's line if there is one."""

    def __init__(self, message: str, title: Title | None = None) -> None:
        super().__init__(message)
        self.line = title.line if title else None


def find_table(titles: Sequence[Title], row: Sequence[str], keys: ColumnKeys) -> Table:
    """The columns of a list, from the titles above it and its first row."""
    headers = list(_headers(titles, keys))
    if keys.listed:
        return _listed(keys.listed, [columns for _, columns in headers], len(row))
    for title, columns in headers:
        columns = _without_remark(_with_complex(columns, row), len(row))
        complete = not (_lacks_name(columns, keys) or _missing(columns))
        if complete and (len(row) <= len(columns) or not title.commented):
            return Table(columns, "header")
    if keys.named:
        raise _unmatched(headers, row, keys)
    for title, columns in headers:
        if len(columns) == len(row) and _understood(columns) >= (4 if title.commented else 2):
            return _partly_named(title, columns, row)
    return _unnamed(titles)


def _headers(titles: Sequence[Title], keys: ColumnKeys) -> Iterator[tuple[Title, list[PathColumn]]]:
    """Each title as a header, the nearest to the paths first. A line of units adds to the names above it."""
    units: list[str] = []
    for title in reversed(titles):
        text = re.sub(r" +(?=[(\[])", "_", title.text)
        splits = [delimited.header_cells(text, delimiter) for delimiter in delimited.DELIMITERS]
        unit_lines = [cells for cells in splits if len(cells) > 2 and all(map(is_unit, cells))]
        if unit_lines:
            units = unit_lines[0]
            continue
        options = [_columns(cells, units, keys) for cells in splits]
        yield title, max(options, key=lambda columns: (_understood(columns), len(columns)))


def _understood(columns: Sequence[PathColumn]) -> int:
    return sum(column.role is not None for column in columns)


def _columns(cells: list[str], units: list[str], keys: ColumnKeys) -> list[PathColumn]:
    if len(units) > len(cells):
        units = []
    units = [""] * (len(cells) - len(units)) + units
    given = {spelling(name) or name: role for role, name in keys.named}
    picked = {spelling(name) for name, _ in keys.pick}
    columns = []
    for cell, unit in zip(cells, units, strict=True):
        role = "skip" if spelling(cell) in picked else given.get(spelling(cell) or cell)
        columns.append(column_named(cell, unit, role))
    # Of several columns that could have one role, such as a power and a path loss, the surest has it.
    for role in {column.role for column in columns} - {None, "skip"}:
        places = [place for place, column in enumerate(columns) if column.role == role]
        first, *others = sorted(places, key=lambda place: columns[place].rank)
        if role in ANGLES and others and columns[others[0]].rank == columns[first].rank:
            others.append(first)
        for place in others:
            columns[place] = PathColumn(None, cells[place])
    return columns


def _with_complex(columns: list[PathColumn], row: Sequence[str]) -> list[PathColumn]:
    """With no phase beside it, a gain such as 1+2j is the complex amplitude."""
    if len(row) != len(columns) or any(column.role in ("phase", "complex") for column in columns):
        return columns
    return [
        PathColumn("complex", column.name) if column.role in ("power", None) and delimited.is_complex(cell) else column
        for column, cell in zip(columns, row, strict=True)
    ]


def _without_remark(columns: list[PathColumn], width: int) -> list[PathColumn]:
    """`columns: phase delay ...` has a word more than the rows have values."""
    known = [column for column in columns if column.role]
    return known if len(known) == width and not all(column.role for column in columns[:width]) else columns


def _lacking(columns: Sequence[PathColumn]) -> list[Role]:
    """The roles that a path cannot do without, and that no column has."""
    roles = {column.role for column in columns}
    gain: tuple[Role, ...] = ("power", "phase")
    if "complex" in roles or {"real", "imag"} <= roles:
        gain = ()
    elif roles & {"real", "imag"} and not roles & {"power", "phase"}:
        gain = ("real", "imag")
    return [role for role in (*gain, *AZIMUTHS) if role not in roles]


def _missing(columns: Sequence[PathColumn]) -> list[Role]:
    """The roles without which a header is not complete."""
    roles = {column.role for column in columns}
    elevations = ELEVATIONS if _hides_elevation(columns) else ()
    return _lacking(columns) + [role for role in elevations if role not in roles]


def _no_column(roles: Sequence[Role]) -> str:
    names = [f"{_SHORT_NAMES[role]} (the {role.replace('_', ' ')})" if role in ANGLES else role for role in roles]
    return ", ".join(f"no {name}" for name in names)


def _hides_elevation(columns: Sequence[PathColumn]) -> bool:
    """Paths may all be level, but not at one end only, nor if a column that was not understood could say more."""
    elevations = sum(column.role in ELEVATIONS for column in columns)
    return elevations == 1 or (not elevations and any(column.name for column in columns if not column.role))


def _lacks_name(columns: Sequence[PathColumn], keys: ColumnKeys) -> tuple[Role, str] | None:
    """A name in the keys that the header lacks. One list for all users needs no column of them."""
    held = {spelling(column.name) or column.name for column in columns}
    wanted = ((role, name) for role, name in keys.named if role not in ("user", "skip"))
    return next(((role, name) for role, name in wanted if (spelling(name) or name) not in held), None)


def _unmatched(headers: list[tuple[Title, list[PathColumn]]], row: Sequence[str], keys: ColumnKeys) -> HeaderFault:
    if not headers:
        return HeaderFault(f"channel.columns gives a header's names, but there is no header: {_NAME_THEM}")
    title, columns = max(headers, key=lambda header: _understood(header[1]))
    absent = _lacks_name(columns, keys)
    if absent:
        role, name = absent
        return HeaderFault(f"the header has no column {excerpt(name)}: correct channel.columns.{role}", title)
    return _incomplete(title, _with_complex(columns, row))


def _incomplete(title: Title, columns: list[PathColumn]) -> HeaderFault:
    """The refusal of a header that lacks a column."""
    missing = _missing(columns)
    if not missing:
        return HeaderFault(f"the header has fewer names than the rows have values: {_NAME_THEM}", title)
    unknown = [column.name for column in columns if not column.role and column.name]
    keys = ", ".join(f"channel.columns.{role}" for role in missing)
    fix = f"add what is missing, or if it has another name, give that as {keys}"
    if unknown:
        fix += f" (not understood: {', '.join(map(excerpt, unknown))})"
    if "phase" in missing:
        fix += ". A path needs its phase, or its complex amplitude in channel.columns.complex, or .real and .imag"
    elif missing == list(ELEVATIONS):
        fix += f". If the paths are level, set channel.columns.skip: {unknown}"
    return HeaderFault(f"the header has {_no_column(missing)}: {fix}", title)


def _listed(roles: Sequence[Role], headers: list[list[PathColumn]], width: int) -> Table:
    if width == len(roles) - 1 and "user" in roles and not any(len(header) == len(roles) for header in headers):
        roles = [role for role in roles if role != "user"]
    twice = [role for role in roles if role != "skip" and roles.count(role) > 1]
    if twice:
        raise HeaderFault(f"channel.columns lists {twice[0]} twice: write skip for a column that is not used")
    lacking = _lacking([PathColumn(role) for role in roles])
    if lacking:
        raise HeaderFault(f"channel.columns lists no {lacking[0]}: add it")
    header = next((one for one in headers if len(one) == len(roles)), [PathColumn(None)] * len(roles))
    pairs = list(zip(roles, header, strict=True))
    doubts = [
        f"has the column {excerpt(named.name)}, which is read as the {role}: check channel.columns"
        for role, named in pairs
        if role != "skip" and named.role not in (None, role) and named.rank == 1 and role != "complex"
    ]
    return Table([column_named(named.name, named.written_unit, role) for role, named in pairs], "keys", doubts[:1])


def _partly_named(title: Title, columns: list[PathColumn], row: Sequence[str]) -> Table:
    """The usual order holds if the header has nothing against it."""
    if len(columns) != len(USUAL_ORDER):
        raise _incomplete(title, _with_complex(columns, row))
    pairs = list(zip(USUAL_ORDER, columns, strict=True))
    against = [column for role, column in pairs if column.role not in (None, role)]
    if sum(column.rank == 1 for column in against) > 1:
        raise _incomplete(title, _with_complex(columns, row))
    unsure = against or [column for role, column in pairs if column.role is None and role != "delay"]
    text = f"has the columns {', '.join(excerpt(column.name) for column in unsure)}, and is read in the usual order"
    missing = _missing(columns)
    if missing:
        text = f"has {_no_column(missing)}. It {text}"
    doubts = [f"{text} ({ROW}): {_NAME_THEM}"] if unsure else []
    return Table([column_named(column.name, column.written_unit, role) for role, column in pairs], "header", doubts)


def _unnamed(titles: Sequence[Title]) -> Table:
    """The usual order, unless titles in prose speak against it or against dBm."""
    text = " ".join(title.text for title in titles).lower()
    doubts = []
    departure = re.search(r"depart|\b[adez]od", text)
    arrival = re.search(r"arriv|\b[adez]oa", text)
    if departure and arrival and departure.start() < arrival.start():
        doubts.append(f"speaks of departure before arrival, and is read in the usual order ({ROW}): {_NAME_THEM}")
    columns = list(map(PathColumn, USUAL_ORDER))
    other = re.search(r"path.?(gain|loss)|\bdbw\b", text)
    if other and "dbm" not in text:
        columns[USUAL_ORDER.index("power")] = PathColumn("power", other[0], unit="unclear")
    return Table(columns, "nothing", doubts)

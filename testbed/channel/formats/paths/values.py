"""From the cells of a path list's row to its numbers, and a watch on the columns that are not used."""

import cmath
import re
from collections.abc import Hashable

from testbed.base.names import spelling
from testbed.base.text import excerpt, parse_number
from testbed.channel.formats.paths.columns import ROW, Table
from testbed.channel.formats.paths.names import ANGLES, USUAL_ORDER, Role
from testbed.files import delimited

_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_SUFFIXES = {"rad": "rad", "dbw": "dBW", "w": "W", "mw": "mW", "gain_db": "db", "loss_db": "db", "unclear": "db"}
_NO_POWER = ("-inf", "-infinity")
_COUNTS_PATHS = re.compile(r"|unnamed\d*|(path|ray|mpc|row)?(id|idx|index|n|no|nr|num|number)?")
_DESCRIBES_A_PATH = re.compile(
    "bounce|order|inter|reflect|diffract|scatter|los|type|cluster|object|material|note|comment|valid|doppler|length|"
    "dist|power|gain|delay"
)


class RowParser:
    """Reads rows of one table. A complex amplitude comes out as a magnitude, and a phase in radians."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.user_place = table.place("user")
        gain: tuple[Role, ...] = ("phase", "power")
        if not table.is_polar:
            gain = ("real", "imag") if table.place("complex") is None else ("complex",)
        self._places: dict[Role, int] = {}
        for role in (*gain, "delay", *ANGLES):
            place = table.place(role)
            if place is not None:
                self._places[role] = place
        self._suffixes = {role: self._suffix(role) for role in self._places}
        self.other_columns = len(table.columns) - len(self._places)

    def filled(self, cells: list[str], delimiter: str) -> list[str]:
        """A cell for each column. Those at the end may be left out if they are not used, or if the row is padding."""
        width = len(self.table.columns)
        used = self._places.values()
        if len(cells) == width:
            return cells
        has_every_value = len(cells) > max(used)
        is_padding = len(cells) <= min(used) and delimiter != " "
        if len(cells) < width and (has_every_value or is_padding):
            return cells + [""] * (width - len(cells))
        wanted = {"keys": "channel.columns lists", "header": "the header has", "nothing": "a path has"}
        fix = "give each column a value"
        if self.table.named_by == "nothing":
            fix = f"write {ROW}, or say which column is which in channel.columns"
        commas = "; with decimal commas, part them by ;" if delimiter == "," and len(cells) > width + 1 else ""
        raise ValueError(f"the row has {len(cells)} values, but {wanted[self.table.named_by]} {width}: {fix}{commas}")

    def parse(self, cells: list[str]) -> list[float] | None:
        """A path's numbers in USUAL_ORDER; None for padding. A ValueError names the cause and the fix."""
        texts = {role: cells[place] for role, place in self._places.items()}
        if texts.get("power", "").lower() in _NO_POWER:
            return None
        if all(delimited.is_blank(text) for role, text in texts.items() if role != "delay"):
            return None
        phase = texts.get("phase", "")
        if _THOUSANDS.fullmatch(phase):
            others = "".join(text for role, text in texts.items() if role != "phase")
            if "," not in others and "." in others:
                raise ValueError(
                    f"phase: the comma in {excerpt(phase)} may part thousands: use decimal points throughout"
                )
        values: dict[Role, float] = {
            role: self._number(role, text) for role, text in texts.items() if role != "complex"
        }
        if "power" not in values:
            gain = _complex(texts["complex"]) if "complex" in texts else complex(values["real"], values["imag"])
            if not gain:
                return None
            values["power"], values["phase"] = cmath.polar(gain)
        return [values.get(role, 0.0) for role in USUAL_ORDER]

    def _number(self, role: Role, cell: str) -> float:
        try:
            # Only an unwrapped phase reaches the thousands, so any other comma is a decimal mark.
            return float(parse_number(delimited.with_decimal_point(cell), self._suffixes[role]))
        except ValueError as error:
            raise ValueError(f"{role.replace('_', ' ')}: {error}") from None

    def _suffix(self, role: Role) -> str | None:
        """The unit that may follow a number in the column."""
        usual = {"delay": "s", "power": "dbm", "real": None, "imag": None}.get(role, "deg")
        return _SUFFIXES.get(self.table.column(role).unit or "", usual)


def _complex(cell: str) -> complex:
    try:
        value = complex(re.sub(r"[iIJ]\b", "j", cell.replace(" ", "").replace("*", "").replace("+-", "-")))
    except ValueError:
        raise ValueError(f"complex: {excerpt(cell)} is not a complex number: write one such as 1e-4-2e-5j") from None
    if not cmath.isfinite(value):
        raise ValueError(f"complex: {excerpt(cell)} is not finite: write a finite number")
    return value


class UnusedColumn:
    """Watches whether a column that has no role tells apart things whose paths are then added up."""

    def __init__(self, place: int, name: str) -> None:
        self.place = place
        self._name = name
        self._harmless = bool(_DESCRIBES_A_PATH.search(spelling(name)))
        self._values: dict[Hashable, set[str]] = {}
        self._rows = 0

    def see(self, user: Hashable, cell: str) -> None:
        """Take note of the column's cell in one of this user's paths."""
        if not self._harmless:
            self._harmless = not cell
            self._values.setdefault(user, set()).add(cell)
            self._rows += 1

    def doubt(self) -> str | None:
        """A warning, worded to follow the file's name."""
        if self._harmless or all(len(values) == 1 for values in self._values.values()):
            return None
        different = sum(map(len, self._values.values()))
        name = self._name or "NAME"
        if _COUNTS_PATHS.fullmatch(spelling(self._name)):
            if different == self._rows:
                return None
            fix = f"part the users with <ue>, or if it numbers them, set channel.columns.user: {name}"
        else:
            whole = all(re.fullmatch(r"-?\d+([.,]0*)?", cell) for cells in self._values.values() for cell in cells)
            if not whole and 2 * different > self._rows:
                return None
            fix = (
                f"if it numbers the users, set channel.columns.user: {name}; to keep one of its values, set "
                f"channel.pick: {{{name}: VALUE}}"
            )
        return (
            f"has the column {excerpt(self._name)}, which seems to tell things apart, but the paths of all its values "
            f"are added up: {fix}; if that is meant, set channel.columns.skip: [{name}]"
        )

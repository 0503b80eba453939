"""The lines of a table: their cells, and whether they are text or numbers."""

import csv
import re

DELIMITERS = (";", "\t", "|", ",", " ")
PADDING = " \t,;|\"'"
"""All that a line with no values holds."""

_ERROR_CELL = r"#(?:[¡¿]?[^\W\d_a-z]{2,}(?:/0)?[!?]|N/[AD]\b|NV\b)"
"""A spreadsheet's #DIV/0! or #N/A, in whatever language, does not start a comment."""
_COMMENT = re.compile(rf"""(?:^["']?|[\s,;]"?)(?:(?!{_ERROR_CELL})#|%|//)""")
_NUMBERED_HEADERS = [list("0123456"), list("1234567")]
"""What pandas and spreadsheets write over columns that have no names."""
_STARTS_A_NUMBER = re.compile(r"\(?[-+]? ?[.,]?\d|\(?[-+]?(nan|inf)(inity)?(?![a-z])", re.IGNORECASE)
_ONE_VALUE = re.compile(r"[-+]? ?(\d+[.,]?\d*|[.,]\d+)([eEdD][-+]?\d+)? ?[^\d\s,;|]*|[-+]?nan", re.IGNORECASE)
_COMPLEX = re.compile(r"\(?[-+\d.eE ]*\d\.?\*?[ijIJ]\)?")
_DECIMAL_COMMA = re.compile(r"[-+]? ?\d*,\d+([eEdD][-+]?\d+)? ?[^\d\s,.]*")
_BLANK = re.compile(r"|\(?[-+]?nan([-+](nan|0)[ij])?\)?", re.IGNORECASE)


def without_comment(line: str) -> tuple[str, str]:
    """A line's text, and its comment."""
    # Most lines have none, and the pattern is slow to search for.
    if "#" in line or "%" in line or "//" in line:
        mark = _COMMENT.search(line)
        if mark:
            return line[: mark.start()], line[mark.end() :]
    return line, ""


def split(line: str, delimiter: str) -> list[str]:
    """The cells, without their quotes and without the empty ones that a spreadsheet adds on either side."""
    if delimiter == " ":
        return [cell.strip("\"'") for cell in line.rstrip(" \t,;\"'").lstrip(" \t;\"'").split()]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip().strip("'") for cell in cells]
    filled = [place for place, cell in enumerate(cells) if cell]
    return cells[filled[0] : filled[-1] + 1] if filled else []


def find_delimiter(line: str) -> str:
    """The delimiter that cuts the most of a line into single values. In `1,5 2,5` that is the space."""

    def merit(delimiter: str) -> tuple[bool, int]:
        cells = [cell for cell in split(line, delimiter) if cell]
        values = sum(bool(_ONE_VALUE.fullmatch(cell)) or is_complex(cell) for cell in cells)
        return values == len(cells), values

    return max((d for d in DELIMITERS if d in line or d == " "), key=merit)


def is_text(cells: list[str]) -> bool:
    """Whether a line is a title or a header, and not a row with a mistake in it."""
    if cells in _NUMBERED_HEADERS:
        return True
    text = " ".join(cells)
    if not re.search(r"[^\W\d_eE]", text):
        return not re.search(r"\d", text)
    numbers = [bool(_STARTS_A_NUMBER.match(word)) for word in re.findall(r"""[^\s,;|"']+""", text)]
    return sum(numbers) <= 3 and (2 * sum(numbers) < len(numbers) or not numbers[0])


def empty_cells_before(line: str, delimiter: str) -> int:
    """How many empty cells a line starts with."""
    if delimiter == " ":
        return 0
    rest = line.lstrip(f"{delimiter} \"'")
    return line.removesuffix(rest).count(delimiter)


def header_cells(line: str, delimiter: str) -> list[str]:
    """A header's names. Pandas leaves its index column unnamed."""
    cells = split(line, delimiter)
    if delimiter != " " and line.startswith((delimiter, '""')):
        cells.insert(0, "")
    return cells


def is_complex(cell: str) -> bool:
    """Whether a cell is a number with an imaginary part, such as 1e-4-2e-5j."""
    return bool(_COMPLEX.fullmatch(cell))


def is_blank(cell: str) -> bool:
    """Whether a cell is empty or NaN."""
    return bool(_BLANK.fullmatch(cell))


def with_decimal_point(cell: str) -> str:
    """A number that has a decimal comma, with a point in its place."""
    return cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell

"""The look that all tables share."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

_LABEL_WIDTH = 28


def plain_table(first: str, *others: str, justify: Any = "right") -> Table:
    """Cells fold and are never cut, and headings are text, never markup."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, padding=(0, 1, 0, 0))
    table.add_column(Text(first), overflow="fold")
    for heading in others:
        table.add_column(Text(heading), justify=justify, overflow="fold")
    return table


def columns_across(widths: Sequence[int], room: int) -> int:
    """How many columns each part of a table has, in the fewest even parts that fit."""
    for parts in range(1, len(widths)):
        across = math.ceil(len(widths) / parts)
        if all(sum(widths[k : k + across]) <= room for k in range(0, len(widths), across)):
            return across
    return 1


def folded_table(
    console: Console, schemes: Sequence[str], columns: Sequence[tuple[str, list[Text]]]
) -> Iterator[RenderableType]:
    """Schemes down and headed columns across, in as many tables as the width needs."""
    label_width = min(max(map(cell_len, ["scheme", *schemes])), _LABEL_WIDTH)
    widths = [2 + max(cell_len(heading), *(cell.cell_len for cell in cells)) for heading, cells in columns]
    across = columns_across(widths, console.width - label_width)
    for first in range(0, len(columns), across):
        part = columns[first : first + across]
        table = plain_table("scheme", *(heading for heading, _ in part))
        for row, scheme in enumerate(schemes):
            table.add_row(Text(scheme), *(cells[row] for _, cells in part))
        yield table
        yield Text()

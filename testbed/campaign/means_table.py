"""The means that `Results` show of themselves, when printed and in a notebook."""

import html
from collections.abc import Sequence
from typing import NamedTuple

from testbed.campaign.statistics import Interval, UnevenInterval

USUAL_METRICS = ("effective_rate", "rate", "nmse", "pilot_slots", "data_slots")
MOST_ROWS = 60


class MeansTable(NamedTuple):
    """The first `names` columns say whose means a row has."""

    caption: str
    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    names: int

    def as_text(self) -> str:
        """In ASCII but for the user's own names, so that it prints anywhere.

        >>> print(MeansTable("trial", ["scheme", "rate"], [["spac", "3.10 ± 0.25"], ["obo", ""]], 1).as_text())
        trial
        scheme          rate
        spac    3.10 +- 0.25
        obo                -
        """
        rows = [self.head, *([cell.replace("±", "+-") or "-" for cell in row] for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        forms = [f"{'<' if number < self.names else '>'}{width}" for number, width in enumerate(widths)]
        return "\n".join([self.caption, *("  ".join(map(format, row, forms)) for row in rows)])

    def as_html(self) -> str:
        """For a notebook."""
        rows = [_html_row("th", self.head), *(_html_row("td", row) for row in self.rows)]
        # The class keeps a notebook from reading $...$ in a label as mathematics.
        opening = '<table class="tex2jax_ignore mathjax_ignore">'
        return f"{opening}<caption>{html.escape(self.caption)}</caption>{''.join(rows)}</table>"


def mean_cell(found: Interval, blocks: int) -> str:
    """A mean that rests on fewer than `blocks` values has their number after it."""
    if not found.blocks:
        return ""
    # Less is what rounding leaves of values that are all the same.
    has_spread = found.half_width > 1e-9 * abs(found.mean)
    form = ".1e" if max(abs(found.mean), found.half_width) < 0.005 else ".2f"
    text = f"{found.mean:{form}} ± {found.half_width:{form}}" if has_spread else f"{found.mean:.6g}"
    if isinstance(found, UnevenInterval):
        text = f"{found.mean:{form}} [{found.low:{form}}, {found.high:{form}}]"
    return text if found.blocks == blocks else f"{text} n={found.blocks}"


def _html_row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

"""The means that `Results` show of themselves, when printed and in a notebook."""

import html
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from testbed.campaign.point_settings import is_on_a_band
from testbed.campaign.statistics import Interval, UnevenInterval
from testbed.scenario.point import value_text

if TYPE_CHECKING:
    from testbed.campaign.results import Results, Where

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


def means_table(results: "Results") -> MeansTable:
    usual = results.of_emulator([*USUAL_METRICS, *["throughput_mbps"] * is_on_a_band(results.plan)])
    metrics = list(dict.fromkeys([*usual, *results.own_metrics, *results.scenario["plot"]["metrics"]]))
    pairs = [(where, scheme) for where in results.points for scheme in results.plan.labels]
    rows = []
    for where, scheme in pairs[:MOST_ROWS]:
        means = [_counted_cell(results, metric, scheme, where) for metric in metrics]
        rows.append([*map(value_text, results.as_typed(where).values()), results.marked(scheme), *means])
    caption = f"{results.scenario['name']}: {results.describe_means()}{'' if results.complete else ', incomplete'}"
    if len(pairs) > MOST_ROWS:
        caption += f" (the first {MOST_ROWS} of {len(pairs)} rows)"
    names = [*results.points[0], "scheme"]
    return MeansTable(caption, [*names, *metrics], rows, len(names))


def basis_of_means(results: "Results") -> str:
    lengths, counts = set(results.plan.episode_blocks), {results.counted_blocks(point) for point in results.points}
    most = "up to " * (results.precision is not None or len(counts) > 1)
    blocks = f"{most}{max(counts)} block{'' if max(counts) == 1 else 's'}"
    if results.precision is not None:
        in_the_mean = " in the mean" * (results.statistic.percentile is not None)
        return f"{blocks} with 95% intervals, run to a precision of {results.precision:g}%{in_the_mean}"
    if lengths == {1}:
        return f"{blocks} with 95% intervals"
    if lengths == {results.blocks}:
        return f"one episode of {blocks}, which gives no interval"
    episodes = f"{results.blocks // max(lengths)} episodes" if len(lengths) == 1 else "episodes"
    single = "; one episode gives none" if results.blocks in lengths else ""
    return f"{blocks} with 95% intervals over {episodes}{single}"


def _counted_cell(results: "Results", metric: str, scheme: str, where: "Where") -> str:
    """With `precision`, n counts episodes, as in the terminal."""
    found = results.mean(metric, scheme, where)
    if results.precision is None or not found.blocks:
        return mean_cell(found, results.counted_blocks(where))
    return f"{mean_cell(found, found.blocks)} n={results.episodes(scheme, where, metric)}"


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

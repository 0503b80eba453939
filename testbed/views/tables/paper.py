"""A run's means as a table for a paper or a report, in LaTeX or Markdown."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from testbed.base.errors import InputError
from testbed.campaign.results import Results
from testbed.views.disclosures import Points, left_out, paper_disclosures
from testbed.views.names import axis_title, display_name, setting_name, value_name
from testbed.views.panels import axis_key, filled_metrics, panels_of
from testbed.views.quantities import short_value
from testbed.views.sample_sizes import counted_mean, meaning_of_n, percentile_notes
from testbed.views.selection import Selection
from testbed.views.standings import best_first, meaning_of_undecided, references, standing
from testbed.views.tables.layout import columns_across
from testbed.views.tables.markup import latex_text, markdown_text

_CHARACTERS_IN_A_COLUMN, _CHARACTERS_IN_A_PAGE = 62, 130
"""About how many fit into an IEEE column and page at the size of a table's type."""


class TableCell(NamedTuple):
    text: str
    mark: str
    """As `Standing.mark` gives it."""


class PaperTable(NamedTuple):
    caption: str
    names: list[str]
    columns: list[tuple[str, list[TableCell]]]
    notes: str
    axis: str = ""
    """What the columns' headings are values of."""
    label: str = ""
    """What LaTeX refers to it by."""


def paper_tables(
    results: Results, metrics: Sequence[str], x: str | None, schemes: Sequence[str], where: Mapping[str, Any]
) -> Iterator[PaperTable]:
    """Without a sweep, one table of all the metrics. Otherwise one for each metric and panel, with `x` across."""
    chosen, axis = [Selection.of(results, metric, schemes, where) for metric in metrics], axis_key(results, x)
    name, tags, taken = results.scenario["name"], results.statistic.tags, Counter[str]()
    if axis is None:
        rows = [scheme for scheme in schemes if any(scheme in one.schemes for one in chosen)]
        columns = [(results.quantity(metric).title, _cells(results, metric, rows, {})) for metric in metrics]
        table = _table(results, name, metrics, rows, columns, [{}])
        yield _with_left_out(table, results, schemes, rows)._replace(label=_label([name, *tags], taken))
        return
    heading = "Case" if axis == "case" else axis_title(results, axis)
    for one in chosen:
        for panel in panels_of(one.points, axis):
            metric = one.metric
            rows = best_first(results, metric, one.schemes, panel.points) if axis == "case" else one.schemes
            columns = [(value_name(results, axis, at[axis]), _cells(results, metric, rows, at)) for at in panel.points]
            across = "in each case" if axis == "case" else f"against {heading}"
            fixed = [setting_name(results, key, value) for key, value in panel.fixed.items()]
            title = "; ".join([f"{results.quantity(metric).title} {across}", *fixed])
            table = _table(results, title, [metric], rows, columns, panel.points)
            label = _label(
                [name, metric, *tags, *(short_value(key, value) for key, value in panel.fixed.items())], taken
            )
            yield _with_left_out(table, results, schemes, rows)._replace(axis=heading, label=label)


def _with_left_out(table: PaperTable, results: Results, asked: Sequence[str], shown: Sequence[str]) -> PaperTable:
    notes = left_out(results, [scheme for scheme in asked if scheme not in shown])
    return table._replace(notes=" ".join([table.notes, *notes]))


def _label(parts: Sequence[str], taken: Counter[str]) -> str:
    """In characters that any LaTeX takes in a label. Tables that would share one are numbered."""
    label = ":".join(["tab", *(re.sub(r"[^A-Za-z0-9.+-]+", "-", part) for part in parts)])
    taken[label] += 1
    return label if taken[label] == 1 else f"{label}:{taken[label]}"


def _cells(results: Results, metric: str, schemes: Sequence[str], where: Mapping[str, Any]) -> list[TableCell]:
    found = standing(results, metric, where, schemes)
    texts = [counted_mean(results, metric, one, where, False) for one in schemes]
    return [
        TableCell(text, found.mark(one) * (len(found.ranked) > 1)) for text, one in zip(texts, schemes, strict=True)
    ]


def _table(
    results: Results,
    title: str,
    metrics: Sequence[str],
    schemes: Sequence[str],
    columns: list[tuple[str, list[TableCell]]],
    points: Points,
) -> PaperTable:
    cells, means = [cell for _, column in columns for cell in column], results.describe_means()
    apart = [
        display_name(results, scheme)
        for scheme in schemes
        if scheme in references(results, points) and scheme not in results.plan.given
    ]
    marks = {cell.mark for cell in cells}
    notes = {
        f"{means[0].upper()}{means[1:]}.": True,
        "Bold: the winner.": "*" in marks,
        "†: tied for first, by the paired interval.": "=" in marks,
        f"?: {meaning_of_undecided(results)}.": "?" in marks,
        f"Given the true channel, and not competing: {', '.join(apart)}.": bool(apart) and marks != {""},
        meaning_of_n(results): any("n=" in cell.text for cell in cells),
    }
    notes |= {note: True for metric in metrics for note in percentile_notes(results, metric, schemes, points)}
    notes |= dict.fromkeys(paper_disclosures(results, schemes, points), True)
    names = [display_name(results, scheme) for scheme in schemes]
    return PaperTable(f"{title}.", names, columns, " ".join(note for note, applies in notes.items() if applies))


def as_markdown(table: PaperTable, math: bool) -> str:
    def cell(one: TableCell) -> str:
        text = one.text.replace(" ±", " ± ")
        return {"*": f"**{text}**", "=": f"{text} †", "?": f"{text} ?", "": text}[one.mark]

    rows = [["Scheme", *(markdown_text(heading, math) for heading, _ in table.columns)]]
    rows.append([":--", *["--:"] * len(table.columns)])
    for row, name in enumerate(table.names):
        rows.append([markdown_text(name, math), *(cell(cells[row]) for _, cells in table.columns)])
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([markdown_text(f"{table.caption} {table.notes}", math), "", *lines])


def as_latex(table: PaperTable, math: bool) -> str:
    """A float that needs no package. It spans both columns if it must, and then goes on in further rows."""
    beside = max(map(len, ["Scheme", *table.names])) + 2
    widths = [2 + max(len(heading), *(len(cell.text) for cell in cells)) for heading, cells in table.columns]
    across = columns_across(widths, _CHARACTERS_IN_A_PAGE - beside)
    kind = "table" if beside + sum(widths) <= _CHARACTERS_IN_A_COLUMN else "table*"
    caption = latex_text(f"{table.caption} {table.notes}", math)
    lines = [rf"\begin{{{kind}}}", r"\centering\footnotesize\setlength{\tabcolsep}{4pt}", rf"\caption{{{caption}}}"]
    lines.append(rf"\label{{{table.label}}}")
    lines.append(rf"\begin{{tabular}}{{l{'r' * across}}}")
    for first in range(0, len(widths), across):
        part = table.columns[first : first + across]
        lines.append(r"\hline")
        if table.axis:
            axis = rf"\multicolumn{{{len(part)}}}{{c}}{{{latex_text(table.axis, math)}}}"
            lines += [_latex_row(["", axis]), rf"\cline{{2-{len(part) + 1}}}"]
        lines += [_latex_row(["Scheme", *(latex_text(heading, math) for heading, _ in part)]), r"\hline"]
        for row, name in enumerate(table.names):
            lines.append(_latex_row([latex_text(name, math), *(_latex_cell(cells[row]) for _, cells in part)]))
    return "\n".join([*lines, r"\hline", r"\end{tabular}", rf"\end{{{kind}}}"])


def _latex_row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _latex_cell(cell: TableCell) -> str:
    if cell.text == "-":
        return "--"
    numbers, _, count = cell.text.partition(" n=")
    text = numbers.replace(" ±", r"{\pm}").replace("e-", r"\mathrm{e}{-}")
    text = text.replace(" [", r"\;[").replace("∞", r"\infty")
    text = {"*": rf"$\mathbf{{{text}}}$", "=": rf"$^\dagger {text}$", "?": f"$^? {text}$", "": f"${text}$"}[cell.mark]
    return f"{text} ($n={count}$)" if count else text


FORMATS = {"markdown": as_markdown, "latex": as_latex}


def unprintable(text: str) -> list[str]:
    """The warning, if any, that a table has codes in place of characters."""
    codes = ", ".join(dict.fromkeys(re.findall(r"\{\[(U\+\w+)\]\}", text)))
    if not codes:
        return []
    return [f"plain LaTeX cannot print {codes}, so the table has the code in its place: edit the label"]


def tables_text(
    results: Results,
    metrics: Sequence[str],
    x: str | None,
    schemes: Sequence[str],
    where: Mapping[str, Any],
    language: str,
    math: bool,
) -> str:
    """All the tables in one of `FORMATS`. No metrics are the scenario's, and no schemes are all."""
    if language not in FORMATS:
        raise InputError(f"there is no format {language!r}: choose from {', '.join(FORMATS)}")
    tables = paper_tables(results, metrics or filled_metrics(results), x, schemes or results.schemes, where)
    return "\n\n".join(FORMATS[language](table, math) for table in tables)

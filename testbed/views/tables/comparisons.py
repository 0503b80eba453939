"""The comparisons that `run` and `compare` print."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from testbed.campaign.point_settings import is_on_a_band
from testbed.campaign.reports import left_out_lines
from testbed.campaign.results import Results
from testbed.campaign.training.untrained import untrained_lines
from testbed.emulator.records.trace import SLOT_KINDS
from testbed.scenario.point import point_text
from testbed.scenario.settings.outputs import Plot
from testbed.views.computing import computing_lines
from testbed.views.disclosures import given_for_free, point_name
from testbed.views.names import heading
from testbed.views.panels import Panel, axis_key, default_metrics, panels_of
from testbed.views.quantities import count_text, interval_text
from testbed.views.sample_sizes import counted_mean, episodes_note, precision_notes, rare_event_notes
from testbed.views.standings import (
    FEW_EPISODES,
    Standing,
    Undecided,
    best_first,
    enough_episodes,
    has_few_episodes,
    is_clear,
    meaning_of_undecided,
    references,
    standing,
)
from testbed.views.tables.budgets import slot_table
from testbed.views.tables.layout import folded_table, plain_table
from testbed.views.winners import who_wins_where

_MOST_PANELS = 12
_MOST_BUDGET_ROWS = 40
_MARK_STYLES = {"*": "bold green", "=": "green", "?": "", "": ""}


def comparison(console: Console, results: Results) -> Iterator[RenderableType]:
    """What `run` prints: the means, the verdict, and what must be known to judge it."""
    ascii_only, name = console.options.ascii_only, results.scenario["name"]
    axis, metrics = axis_key(results), _printed_metrics(results)
    starred = axis and any(_is_contest(results, metric) for metric in metrics)
    best = "best mean" if results.precision is None else "best"
    marks = "\n* wins; = ties for first, as the paired interval includes zero" if _has_cases(results) else f"; * {best}"
    yield Text.assemble((name, "bold"), f": {results.describe_means()}{marks if starred else ''}\n")
    if not results.complete:
        who = "A mean with n= has only that many, and" if results.precision is None else "A scheme that lacks any"
        yield Text(f"Some blocks failed. {who} does not compete.\n", "bold red")
    yield from _mixed_note(results, results.schemes)
    if axis is None:
        yield _ranking(results, ascii_only)
        yield from _further_metrics(console, results, metrics)
        yield _verdict(results, ascii_only)
        yield from _beaten_references(results)
    else:
        panels = panels_of(results.points, axis)
        for metric in metrics:
            for panel in panels[:_MOST_PANELS]:
                yield from _pivot(console, results, metric, axis, panel)
        if len(panels) > _MOST_PANELS:
            yield Text(f"{len(panels) - _MOST_PANELS} more tables are left out; summary.csv has them all.\n")
    yield from _paragraph([*precision_notes(results), *rare_event_notes(results)])
    if _has_cases(results):
        yield from who_wins_where(results, ascii_only)
    elif axis:
        yield from _paragraph(_sweep_disclosures(results))
    yield from _paragraph(left_out_lines(results))
    yield from _untrained(results, results.schemes)
    if not _has_cases(results):
        yield from _budgets(console, results, axis)
    yield from _paragraph(list(computing_lines(results)))


def _printed_metrics(results: Results) -> list[str]:
    """Those that the scenario names, and on a band the throughput."""
    on_a_band = ["throughput_mbps"] * is_on_a_band(results.plan)
    return list(dict.fromkeys([*default_metrics(results), *on_a_band, *results.own_metrics]))


def _paragraph(lines: Sequence[str], style: str = "") -> Iterator[Text]:
    if lines:
        yield Text("\n".join(lines) + "\n", style)


def _untrained(results: Results, schemes: Sequence[str]) -> Iterator[Text]:
    found = (one._replace(where=results.as_typed(one.where)) for one in results.untrained if one.scheme in schemes)
    return _paragraph(untrained_lines(found), "yellow")


def _sweep_disclosures(results: Results) -> list[str]:
    """What is given for free to a scheme that leads somewhere, or whose side information the sweep changes."""

    def leads(scheme: str) -> bool:
        return any(scheme in standing(results, "effective_rate", point).ranked[:1] for point in results.points)

    lines = {scheme: list(given_for_free(results, scheme, results.points)) for scheme in results.schemes}
    told = [scheme for scheme in lines if lines[scheme] and (scheme in results.plan.given or leads(scheme))]
    return [line for scheme in told for line in lines[scheme]]


def _has_cases(results: Results) -> bool:
    return "case" in results.points[0]


def _mixed_note(results: Results, schemes: Sequence[str]) -> Iterator[Text]:
    if set(schemes) & set(results.mixed):
        yield Text("(mixed): its rows were made by different code or files. See manifest.json.\n", "bold red")


def _is_contest(results: Results, metric: str) -> bool:
    competing = len(results.schemes) - len(references(results, results.points))
    own = [label for label in results.own_metrics if results.quantity(label).better]
    return metric in ("rate", "effective_rate", "share", "throughput_mbps", *own) and competing > 1


def _ranking(results: Results, ascii_only: bool) -> Table:
    found, apart = standing(results, "effective_rate", {}), references(results, [{}])
    ranked, decided = found.ranked, not isinstance(found, Undecided)
    counted = results.precision is not None
    rates = ("effective rate\nbit/s/Hz", "against the\nbest, paired", "rate\nbit/s/Hz")
    shares = _ranks_shares(results)
    headings = [*rates[:2], "share of\nperfect, %" if shares else rates[2], "NMSE\ndB"]
    table = plain_table("scheme", *headings, "n" if counted else "streams")
    third = "share" if shares else "rate"
    for scheme in _in_ranking_order(results):
        best = bool(ranked) and scheme == ranked[0]
        # The last column has the row's episodes, so a cell names only another number.
        own = episodes_note(results, "effective_rate", scheme, {})
        gap = counted_mean(results, "effective_rate", scheme, {}, ascii_only, ranked[0]) if ranked else "-"
        cells = [
            counted_mean(results, "effective_rate", scheme, {}, ascii_only),
            gap if not best else "best" if decided else "undecided",
            counted_mean(results, third, scheme, {}, ascii_only),
            _nmse_text(results, scheme),
            str(results.episodes(scheme)) if counted else count_text(results.mean("streams", scheme).mean),
        ]
        table.add_row(
            Text(results.marked(scheme) + (" (reference)" if scheme in apart else "")),
            *(cell.removesuffix(own) for cell in cells),
            style="bold green" if best and decided else "dim" if scheme in apart else "",
        )
    return table


def _ranks_shares(results: Results) -> bool:
    """Whether the ranking has the share in place of the rate."""
    is_measured_so = results.precision is not None and results.plan.measured_against(0) is not None
    return is_measured_so or "share" in default_metrics(results)


def _in_ranking_order(results: Results) -> list[str]:
    """The references, those that compete, and those that lack blocks."""
    ranked = standing(results, "effective_rate", {}).ranked
    return list(dict.fromkeys([*references(results, [{}]), *ranked, *results.schemes]))


def _further_metrics(console: Console, results: Results, metrics: Sequence[str]) -> Iterator[RenderableType]:
    """Those that the ranking has no column for. The default metrics are none that the scenario names."""
    ascii_only, schemes = console.options.ascii_only, _in_ranking_order(results)
    shown = {"effective_rate", "share" if _ranks_shares(results) else "rate"}
    if tuple(default_metrics(results)) == Plot().metrics:
        shown.add("rate")
    columns = [
        (results.quantity(metric).title, [Text(counted_mean(results, metric, one, {}, ascii_only)) for one in schemes])
        for metric in metrics
        if metric not in shown
    ]
    if columns:
        *tables, _ = folded_table(console, [*map(results.marked, schemes)], columns)
        yield from (Text(), *tables)


def _nmse_text(results: Results, scheme: str) -> str:
    found = results.mean("nmse", scheme)
    if not found.blocks:
        return "-"
    is_short = results.precision is None and found.blocks < results.blocks
    return f"{found.mean:.1f}" + (f" n={found.blocks}" if is_short else episodes_note(results, "nmse", scheme, {}))


def _verdict(results: Results, ascii_only: bool) -> Text:
    found = standing(results, "effective_rate", {})
    ranked = found.ranked
    if ranked and all(results.mean("data_slots", scheme).mean == 0 for scheme in ranked):
        return Text("\nNo scheme reached a data slot: raise frame.coherence_slots, or lower the costs.\n")
    if len(ranked) < 2:
        return Text()
    rival = [*found.leaders[1:], ranked[1]][0]
    lead = results.difference("effective_rate", ranked[0], rival)
    margin = f"{rival} by {interval_text(lead, ascii_only)} bit/s/Hz"
    if is_on_a_band(results.plan):
        margin += f" ({interval_text(results.difference('throughput_mbps', ranked[0], rival), ascii_only)} Mbit/s)"
    if results.precision is not None:
        margin += f" in {results.episodes(ranked[0], other=rival)} shared episodes"
    unit = "episode" if results.episode_blocks() > 1 else "block"
    if math.isnan(lead.half_width):
        text = Text(f"\nUndecided: {ranked[0]} leads {margin}, but one {unit} gives no interval.\n")
    elif lead.low > 0:
        text = Text.assemble("\n", (ranked[0], "bold green"), f" wins, ahead of {margin}.\n")
    elif isinstance(found, Undecided):
        text = Text(f"\nUndecided: {ranked[0]} leads {margin}, but under {FEW_EPISODES} {unit}s are too few to tell.\n")
    else:
        text = Text(f"\nToo close to call: {ranked[0]} leads {margin}.\n")
    for note in given_for_free(results, ranked[0], [{}]):
        text.append(f"{note}\n")
    return text


def _beaten_references(results: Results) -> Iterator[Text]:
    for best in standing(results, "effective_rate", {}).ranked[:1]:
        for scheme in references(results, [{}]):
            if results.difference("effective_rate", scheme, best).mean < 0:
                cause = "it knows the channel, but pays to compute and command, and has only its designer's pattern"
                yield Text(f"{scheme} is no upper bound: {cause}.\n")


def _pivot(console: Console, results: Results, metric: str, axis: str, panel: Panel) -> Iterator[RenderableType]:
    """Cases are a contest, so their schemes come best first, and ties are marked."""
    schemes = best_first(results, metric, results.schemes, panel.points) if axis == "case" else results.schemes
    columns, undecided = [], False
    for where in panel.points:
        found = standing(results, metric, where) if _is_contest(results, metric) else Standing([], [])
        if isinstance(found, Undecided):
            undecided = True
        elif not _has_cases(results):
            found = found._replace(leaders=found.leaders[:1])
        cells = []
        for scheme in schemes:
            mark = found.mark(scheme)
            text = counted_mean(results, metric, scheme, where, console.options.ascii_only)
            cells.append(Text(mark + text, _MARK_STYLES[mark]))
        columns.append((heading(results, axis, where[axis]), cells))
    yield _title(results, metric, axis, panel)
    yield from folded_table(console, [*map(results.marked, schemes)], columns)
    if undecided:
        yield Text(f"? {meaning_of_undecided(results)}\n")


def differences(
    console: Console, results: Results, metric: str, scheme: str, others: Sequence[str]
) -> Iterator[RenderableType]:
    """What `compare` prints: `scheme` minus each of the others, on the same channels."""
    subject = f" minus each scheme{results.statistic.skipped}, paired, with 95% intervals; * excludes zero\n"
    yield Text.assemble((results.marked(scheme), "bold"), subject)
    compared, axis = [scheme, *others], axis_key(results)
    yield from _mixed_note(results, compared)
    for panel in panels_of(results.points, axis):
        columns = []
        for where in panel.points:
            cells = []
            for other in others:
                gap = results.difference(metric, scheme, other, where)
                text = counted_mean(results, metric, scheme, where, console.options.ascii_only, other)
                clear = "green" if gap.low > 0 else "red" if gap.high < 0 else ""
                cells.append(Text(f"*{text}" if clear else text, clear))
            columns.append((heading(results, axis, where[axis]) if axis else "difference", cells))
        yield _title(results, metric, axis, panel)
        yield from folded_table(console, [*map(results.marked, others)], columns)
    if results.precision is not None:
        yield Text("n: the episodes that both schemes ran.\n")
    if any(_is_undecided(results, metric, scheme, other, where) for other in others for where in results.points):
        yield Text(f"With no *, a difference on under {enough_episodes(results)} episodes is undecided, and no tie.\n")
    yield from _paragraph([line for one in compared for line in given_for_free(results, one, results.points)])
    yield from _untrained(results, compared)


def _is_undecided(results: Results, metric: str, scheme: str, other: str, where: Mapping[str, Any]) -> bool:
    if not has_few_episodes(results, where, [scheme, other]):
        return False
    gap = results.difference(metric, scheme, other, where)
    return bool(gap.blocks) and not is_clear(gap)


def _title(results: Results, metric: str, axis: str | None, panel: Panel) -> Text:
    title = Text.assemble(
        (results.quantity(metric).title, "bold"),
        " in each case" if axis == "case" else f" against {axis}" if axis else "",
    )
    return title.append(f" at {point_text(results.as_typed(panel.fixed))}" if panel.fixed else "")


def _budgets(console: Console, results: Results, axis: str | None) -> Iterator[RenderableType]:
    """One row for a scheme whose slots are the same at every sweep point, and otherwise one for each point."""
    rows: list[tuple[str, Sequence[float]]] = []
    for scheme in results.schemes:
        budgets = [[results.mean(f"{kind}_slots", scheme, at).mean for kind in SLOT_KINDS] for at in results.points]
        if all(budget == budgets[0] for budget in budgets):
            rows.append((scheme, budgets[0]))
            continue
        for where, budget in zip(results.points, budgets, strict=True):
            rows.append((f"{scheme} at {point_name(results, where)}", budget))
    if len(rows) <= _MOST_BUDGET_ROWS or axis is None:
        yield from slot_table(
            console, [(name, budget) for name, budget in rows if sum(budget) > 0], "Where the slots went"
        )
    else:
        for panel in panels_of(results.points, axis)[:_MOST_PANELS]:
            yield from _pivot(console, results, "data_slots", axis, panel)

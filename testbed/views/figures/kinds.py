"""Which figure answers a request."""

from collections.abc import Iterator

import matplotlib

from testbed.base.errors import InputError
from testbed.views.disclosures import left_out, paper_disclosures
from testbed.views.figures import bars, coverage, lines, maps
from testbed.views.figures.sheet import SIZES, CaptionedFigure, Sheet
from testbed.views.names import display_name
from testbed.views.panels import axis_key, map_axis_key
from testbed.views.sample_sizes import episode_notes, percentile_notes
from testbed.views.selection import Selection

KINDS = ("mean", "cdf", "winner", "coverage")


def draw(chosen: Selection, x: str | None, kind: str, size: str | None, math: bool, intervals: bool) -> CaptionedFigure:
    """The figure of this kind for the chosen part of a run."""
    if kind not in KINDS:
        raise InputError(f"there is no kind of figure {kind!r}: choose from {', '.join(KINDS)}")
    if size is not None and size not in SIZES:
        raise InputError(f"there is no size {size!r}: choose from {', '.join(SIZES)}")
    sheet = Sheet(size, math, intervals)
    with matplotlib.rc_context(sheet.look):
        _draw(sheet, chosen, kind, x)
        sheet.notes += left_out(chosen.results, chosen.dropped)
        sheet.notes += _missing_points(chosen)
        sheet.notes += paper_disclosures(chosen.results, chosen.schemes, chosen.points)
        sheet.notes += episode_notes(chosen)
        if intervals and kind == "mean":
            sheet.notes += percentile_notes(chosen.results, chosen.metric, chosen.schemes, chosen.points)
        if chosen.results.statistic.skip_blocks and not size and kind != "winner":
            sheet.notes.insert(0, _subject(chosen, kind, intervals))
        return sheet.finished(_subject(chosen, kind, intervals))


def _subject(chosen: Selection, kind: str, intervals: bool) -> str:
    statistic = chosen.results.statistic
    if kind == "cdf":
        return f"{chosen.results.block_title(chosen.metric)}: the distribution over the blocks{statistic.skipped}."
    if kind == "winner":
        return maps.winners_subject(chosen)
    if kind == "coverage":
        return f"{chosen.quantity.title}: a map of the UE's positions, seen from above{statistic.skipped}."
    means = (
        chosen.results.describe_means()
        if intervals
        else f"{statistic.name}s, without their intervals{statistic.skipped}"
    )
    is_mean = statistic.percentile is None
    return f"{chosen.quantity.title if is_mean else chosen.results.block_title(chosen.metric)}: {means}."


def _missing_points(chosen: Selection) -> Iterator[str]:
    """A scheme may be missing from only a panel, or a part of its curve."""
    for scheme in chosen.schemes:
        missing = sum(not chosen.mean(scheme, point).blocks for point in chosen.points)
        if missing:
            name = display_name(chosen.results, scheme)
            yield f"{name} has no value at {missing} of the {len(chosen.points)} sweep points."


def _draw(sheet: Sheet, chosen: Selection, kind: str, x: str | None) -> None:
    swept = list(chosen.results.points[0])
    if x in ("frequency", "subband", "subcarrier"):
        raise InputError("a run's rows are means over the band: draw its subbands with `irs-testbed band SCENARIO`")
    if kind == "cdf":
        if x:
            raise InputError("a cdf has the metric on its horizontal axis: leave x out")
        if chosen.results.statistic.percentile is not None:
            raise InputError("a cdf shows every percentile: leave percentile out")
        lines.distributions(sheet, chosen)
    elif kind == "coverage":
        if x:
            raise InputError("a coverage map has the UE's position on its axes: leave x out")
        coverage.coverage(sheet, chosen)
    elif kind == "winner":
        maps.winners(sheet, chosen, map_axis_key(chosen.results, x))
    elif x == "block":
        lines.against_block(sheet, chosen)
    elif x and x in chosen.results.quantities and x not in swept:
        lines.against_column(sheet, chosen, x)
    elif x and x not in swept:
        choices = ", ".join([*swept, "block", *chosen.results.quantities])
        raise InputError(f"{x} is not swept in this run, and is no column: choose from {choices}")
    elif (axis := axis_key(chosen.results, x)) is None:
        bars.bars(sheet, chosen)
    elif axis == "case":
        maps.cases(sheet, chosen)
    else:
        lines.against_key(sheet, chosen, axis)

"""Figures, tables and the timeline."""

import os
import warnings
from collections.abc import Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from testbed.api.arguments import Source, as_scenario, listed_names, one_point, warn_of
from testbed.api.campaigns import open_results
from testbed.base.errors import InputError
from testbed.campaign.results import Results
from testbed.campaign.tasks import BlasLimit
from testbed.scenario.scenario import Scenario

if TYPE_CHECKING:
    from testbed.views.figures import CaptionedFigure


def plot(
    results: Results | str | Path,
    metric: str = "effective_rate",
    *,
    x: str | None = None,
    schemes: Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    kind: str = "mean",
    size: str | None = None,
    math: bool = False,
    intervals: bool = True,
    percentile: float | None = None,
    skip_blocks: int = 0,
) -> "CaptionedFigure":
    """The matplotlib figure that the `plot` command would save, with the text for its `caption`.

    `kind` is "mean", "cdf", "winner" or "coverage". `x` is a swept key, a column or "block". `size` is "column" or
    "page" of an IEEE template. With `math`, what stands between $ signs in a label is mathematics.
    """
    from testbed.views.figures import draw
    from testbed.views.selection import Selection

    chosen = Selection.of(_opened(results, percentile, skip_blocks), metric, listed_names(schemes), where)
    return draw(chosen, x, kind, size, math, intervals)


def table(
    results: Results | str | Path,
    metrics: str | Sequence[str] | None = None,
    *,
    x: str | None = None,
    schemes: Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    format: str = "markdown",
    math: bool = False,
    percentile: float | None = None,
    skip_blocks: int = 0,
) -> str:
    """The text that the `table` command would print, in "markdown" or "latex". By default it has `plot.metrics`.

    >>> from testbed import run
    >>> print(table(run({"blocks": 2, "schemes": ["spac"]}), "pilot_slots").splitlines()[-1])
    | SPAC | 24 |
    """
    from testbed.views.tables.paper import tables_text, unprintable

    opened = _opened(results, percentile, skip_blocks)
    text = tables_text(opened, listed_names(metrics), x, listed_names(schemes), where or {}, format, math)
    for warning in unprintable(text):
        warnings.warn(f"irs-testbed warning: {warning}", stacklevel=2)
    return text


def timeline(
    scenario: Scenario | Source,
    schemes: str | Sequence[str] | None = None,
    block: int | range | None = None,
    *,
    episode: int | None = None,
    slots: range | None = None,
    where: Mapping[str, Any] | None = None,
    ue_lanes: bool = False,
    size: tuple[int, int] = (100, 40),
    format: str = "text",
) -> str:
    """The picture that the `timeline` command would draw in a terminal of `size` columns and lines.

    `schemes` are labels, by default all. `block` may be a range within one episode; with neither it nor `episode`,
    episode 0 is drawn. `where` picks the sweep point. `format` is "text", "ascii" or "svg".

    >>> print(timeline("tour", "serom", 3).splitlines()[0])
    tour, block 3: 200 slots of 35.7 us, 7.14 ms
    """
    from testbed.views.timeline.excerpt import Excerpt
    from testbed.views.timeline.printing import as_typed, renderer

    render = renderer(format, size)
    loaded = as_scenario(scenario)
    point = one_point(loaded, {} if where is None else where)
    labels = point.chosen(listed_names(schemes))
    if episode is not None and not (isinstance(episode, Integral) and 0 <= episode <= 10**9):
        raise InputError(f"episode must be a whole number from 0 to {10**9}, not {episode!r:.80}")
    warn_of(loaded)
    with BlasLimit() as blas:
        blas.renew()
        excerpt = Excerpt.of(point, labels, as_typed(block), episode, as_typed(slots), "")
    return render(lambda console: excerpt.drawn(console, ue_lanes))


def _opened(results: Results | str | Path, percentile: float | None, skip_blocks: int) -> Results:
    if not isinstance(results, Results | str | os.PathLike):
        raise InputError(f"give the Results of a run, or its folder, not {results!r:.80}")
    opened = results if isinstance(results, Results) else open_results(results)
    own = opened.statistic
    return opened.using(own.percentile if percentile is None else percentile, skip_blocks or own.skip_blocks)

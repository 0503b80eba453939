"""`plot`: draw a run's figures."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from testbed.api import plot
from testbed.base.atomic import file_name, write_text
from testbed.base.errors import InputError, Problem
from testbed.base.names import chosen_labels
from testbed.campaign.results import Results
from testbed.cli.choosing import add_choices, add_folder, condition, summarised_run
from testbed.cli.main import DONE, emit, report, warn
from testbed.views.figures import KINDS, SIZES, CaptionedFigure, save
from testbed.views.listed_figures import NamedFigure, listed_figures
from testbed.views.panels import filled_metrics


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(
        parser,
        "results/powers --size column --format pdf",
        "results/powers --metric nmse --x snr_db",
        "results/powers --kind cdf --where bs.power_dbm=30",
        "results/two_keys --kind winner",
        "results/cell --percentile 5 --skip-blocks 1",
        "results/street --kind coverage",
    )
    add = parser.add_argument
    text = "means with intervals (the default), the distribution over the blocks, who wins where, or a coverage map"
    add("--kind", choices=KINDS, default="mean", help=text)
    add("--x", metavar="KEY", help="the horizontal axis: a swept key, a COLUMN, or `block` for the block of an episode")
    add_choices(parser)
    add_figure_arguments(parser, "the run's folder")


def add_figure_arguments(parser: argparse.ArgumentParser, usual_folder: str) -> None:
    """The size, the intervals, the format and the folder of a command's figures."""
    add = parser.add_argument
    text = "fit a column or the page of an IEEE template, with the notes in a caption file (default: for the screen)"
    add("--size", choices=SIZES, help=text)
    add("--no-intervals", dest="intervals", action="store_false", help="leave out the 95%% bands and error bars")
    add("--format", action="append", choices=("png", "svg", "pdf"), help="the kind of file (repeatable; default: png)")
    add("--out", type=Path, metavar="DIR", help=f"where to save the figures (default: {usual_folder})")


def execute(arguments: argparse.Namespace) -> int:
    results = summarised_run(arguments)
    paths = save_figures(
        results,
        arguments.out or arguments.folder,
        arguments.metric,
        arguments.format or ["png"],
        x=arguments.x,
        schemes=chosen_labels(arguments.scheme, results.schemes),
        where=dict(condition(text, results) for text in arguments.where),
        kind=arguments.kind,
        size=arguments.size,
        math=arguments.math,
        intervals=arguments.intervals,
    )
    emit("\n".join(map(str, paths)))
    return DONE


def save_figures(
    results: Results, folder: Path, metrics: Sequence[str] | None = None, formats: Sequence[str] = ("png",), **how: Any
) -> list[Path]:
    """One file for each metric and format. Its name is the metric's, and says what other than a swept key is drawn.

    Unless a metric, an axis or a kind is asked for, the scenario's `plot.figures` take their place, if it has any.
    """
    paths = []
    kind, x = how.get("kind", "mean"), how.get("x")
    ending = f"_{kind}" if kind != "mean" else f"_by_{file_name(x)}" if x and x not in results.points[0] else ""
    listed = [] if metrics or x or kind != "mean" else list(listed_figures(results, how.get("schemes")))
    plain = (NamedFigure(file_name(metric) + ending, metric, x, {}) for metric in metrics or filled_metrics(results))
    for name, metric, axis, where in listed or plain:
        own: dict[str, Any] = {"x": axis, "where": {**where, **how.get("where", {})}}
        figure = plot(results, metric, **how | own)
        paths += save_figure(
            figure, folder, "_".join([name, *results.statistic.tags]), formats, with_caption=bool(how.get("size"))
        )
    return paths


def save_figure(
    figure: CaptionedFigure, folder: Path, name: str, formats: Sequence[str], with_caption: bool
) -> list[Path]:
    """Write a file for each format, into a folder that need not exist yet, and return those."""
    paths = [folder / f"{name}.{suffix}" for suffix in formats]
    path = paths[0]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in paths:
            warn(*(f"{path}: {warning}" for warning in save(figure, path)))
        if with_caption:
            path = folder / f"{name}.caption.txt"
            write_text(path, figure.caption + "\n")
            report(f"{path}: {figure.caption}")
    except OSError as error:
        message = f"cannot write the figure ({error.strerror}): choose another folder with --out"
        raise InputError(Problem(message, str(path))) from error
    return paths

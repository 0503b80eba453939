"""`compare`: print paired differences between the schemes of a run."""

import argparse

from testbed.base.errors import InputError
from testbed.base.names import chosen_labels
from testbed.cli.choosing import add_folder, summarised_run
from testbed.cli.common import open_console, show
from testbed.cli.main import DONE
from testbed.views.panels import default_metrics
from testbed.views.selection import Selection
from testbed.views.tables.comparisons import differences


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(parser, "results/powers serom", "results/powers serom spac all_zero --metric rate")
    add = parser.add_argument
    add("scheme", metavar="SCHEME", help="the label of the scheme to compare")
    add("others", nargs="*", metavar="OTHER", help="the labels to subtract (default: all the others)")
    add("--metric", metavar="COLUMN", help="what to compare (default: the first of plot.metrics)")


def execute(arguments: argparse.Namespace) -> int:
    results, console = summarised_run(arguments), open_console()
    (scheme,) = chosen_labels([arguments.scheme], results.schemes)
    others = [other for other in chosen_labels(arguments.others, results.schemes) if other != scheme]
    if not others:
        raise InputError(f"there is no other scheme to compare {scheme} with: name one, or run several")
    metric = arguments.metric or default_metrics(results)[0]
    results.quantity(metric)
    if metric == "share":
        # It refuses a run without `perfect`.
        Selection.of(results, metric, None, None)
    show(console, differences(console, results, metric, scheme, others))
    return DONE

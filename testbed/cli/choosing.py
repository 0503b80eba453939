"""What `plot`, `table` and `compare` share: the arguments that choose a part of a run, and their help."""

import argparse
import textwrap
from pathlib import Path
from typing import Any

from testbed.base.errors import InputError
from testbed.base.text import parse_number
from testbed.campaign.results import Results
from testbed.campaign.summarising import Statistic
from testbed.cli.common import results_in, whole_number
from testbed.emulator.records.columns import QUANTITIES
from testbed.scenario.convert.where import as_swept
from testbed.scenario.point import value_text
from testbed.views.names import heading


def add_folder(parser: argparse.ArgumentParser, *examples: str) -> None:
    """The run's folder, what to make of its blocks, and a help that ends with the columns and these examples."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="a folder that `run` wrote")
    text = "take this percentile of the blocks, such as 5, in place of their mean"
    parser.add_argument("--percentile", type=_per_cent, metavar="P", help=text)
    text = "leave out the first N blocks of each episode"
    parser.add_argument("--skip-blocks", type=whole_number(0, 10**9), default=0, metavar="N", help=text)
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    columns = textwrap.fill(", ".join(QUANTITIES), 78, initial_indent="  ", subsequent_indent="  ")
    commands = "\n".join(f"  {parser.prog} {example}" for example in examples)
    parser.epilog = f"COLUMN is the label of one of the run's metrics, or one of:\n{columns}\n\nexamples:\n{commands}"


def add_choices(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    text = "what to show (repeatable; default: plot.metrics)"
    add("--metric", action="append", metavar="COLUMN", help=text)
    add("--scheme", action="append", default=[], metavar="NAME", help="a scheme to show (repeatable; default: all)")
    add("--where", action="append", default=[], metavar="KEY=VALUE", help="keep one value of a swept key (repeatable)")
    add("--math", action="store_true", help="set what stands between $ signs in a label as mathematics")


def summarised_run(arguments: argparse.Namespace) -> Results:
    """The run in the folder, with the statistic that was asked for."""
    results = results_in(arguments.folder)
    longest = max(results.plan.episode_blocks)
    return results.using(*Statistic.checked(arguments.percentile, arguments.skip_blocks, longest, dashes="--"))


def _per_cent(text: str) -> float:
    try:
        return float(parse_number(text, "percent"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a per cent above 0 and below 100, as 5, not {text!r}") from None


def condition(text: str, results: Results) -> tuple[str, Any]:
    """The key and the value of a `--where`."""
    key, _, wanted = text.partition("=")
    ((key, typed),) = as_swept({key: wanted}, results.points, results.scenario).items()
    if key not in results.points[0]:
        raise InputError(
            f"--where: {key} is not swept in this run: choose from {', '.join(results.points[0]) or 'none'}"
        )
    for point in results.points:
        if point[key] == typed or wanted.strip() in (heading(results, key, point[key]), value_text(point[key])):
            return key, point[key]
    values = dict.fromkeys(heading(results, key, point[key]) for point in results.points)
    raise InputError(f"--where: {key} is never {wanted!r} in this run: choose from {', '.join(values)}")

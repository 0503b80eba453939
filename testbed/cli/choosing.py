"""What `plot`, `table` and `compare` share: the arguments that choose a part of a run, and their help."""

import argparse
import textwrap
from pathlib import Path
from typing import Any

from testbed.base.errors import InputError
from testbed.campaign.results import Results
from testbed.emulator.records.columns import QUANTITIES
from testbed.scenario.convert.where import as_swept
from testbed.scenario.point import value_text
from testbed.views.names import heading


def add_folder(parser: argparse.ArgumentParser, *examples: str) -> None:
    """The run's folder, and a help that ends with the columns and these examples."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="a folder that `run` wrote")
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

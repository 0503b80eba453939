"""`table`: print a run's means as a table in LaTeX or Markdown."""

import argparse
from pathlib import Path

from testbed.base.names import chosen_labels
from testbed.cli.choosing import add_choices, add_folder, condition, summarised_run
from testbed.cli.common import open_console, write_output
from testbed.cli.main import DONE, emit, warn
from testbed.views.tables.paper import FORMATS, tables_text, unprintable

_SIGNATURES = {"markdown": "| Scheme |", "latex": r"\begin{table"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(
        parser,
        "results/arena --format latex --out arena.tex",
        "results/small --metric effective_rate --metric nmse",
        "results/cell --percentile 5 --skip-blocks 1",
    )
    parser.add_argument("--format", choices=FORMATS, default="markdown", help="the language (default: markdown)")
    parser.add_argument("--x", metavar="KEY", help="the swept key whose values head the columns")
    parser.add_argument("--out", type=Path, metavar="FILE", help="save the table in UTF-8, in place of printing it")
    add_choices(parser)


def execute(arguments: argparse.Namespace) -> int:
    results = summarised_run(arguments)
    schemes = chosen_labels(arguments.scheme, results.schemes)
    where = dict(condition(one, results) for one in arguments.where)
    text = tables_text(results, arguments.metric or [], arguments.x, schemes, where, arguments.format, arguments.math)
    warn(*unprintable(text))
    if arguments.out:
        write_output(arguments.out, text + "\n", _SIGNATURES[arguments.format])
        return DONE
    if open_console().options.ascii_only:
        # Markdown reads a character by its number too.
        text = text.encode("ascii", "xmlcharrefreplace").decode()
    emit(text)
    return DONE

"""`table`: print a run's means as a table in LaTeX or Markdown."""

import argparse
import re

from testbed.cli.choosing import add_choices, add_folder, condition
from testbed.cli.common import chosen_labels, open_console, results_in
from testbed.cli.main import DONE, emit, warn
from testbed.views.panels import filled_metrics
from testbed.views.tables.paper import FORMATS, paper_tables


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(
        parser, "results/arena --format latex > arena.tex", "results/small --metric effective_rate --metric nmse"
    )
    parser.add_argument("--format", choices=FORMATS, default="markdown", help="the language (default: markdown)")
    parser.add_argument("--x", metavar="KEY", help="the swept key whose values head the columns")
    add_choices(parser)


def execute(arguments: argparse.Namespace) -> int:
    results = results_in(arguments.folder)
    schemes, where = (
        chosen_labels(arguments.scheme, results.schemes),
        dict(condition(one, results) for one in arguments.where),
    )
    tables = paper_tables(results, arguments.metric or filled_metrics(results), arguments.x, schemes, where)
    text = "\n\n".join(FORMATS[arguments.format](table, arguments.math) for table in tables)
    if codes := dict.fromkeys(re.findall(r"\{\[(U\+\w+)\]\}", text)):
        warn(f"plain LaTeX cannot print {', '.join(codes)}, so the table has the code in its place: edit the label")
    if open_console().options.ascii_only:
        # Markdown reads a character by its number too.
        text = text.encode("ascii", "xmlcharrefreplace").decode()
    emit(text)
    return DONE

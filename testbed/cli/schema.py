"""`schema`: print a JSON Schema of the scenario, for editors."""

import argparse
import json
from pathlib import Path

from testbed.cli.common import add_plugin_argument, catalogue_of, write_output
from testbed.cli.main import DONE, emit
from testbed.scenario.json_schema import json_schema


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="FILE", help="save the schema in UTF-8, in place of printing it")
    add_plugin_argument(parser)


def execute(arguments: argparse.Namespace) -> int:
    text = json.dumps(json_schema(catalogue_of(arguments)), indent=2)
    if arguments.out:
        write_output(arguments.out, text + "\n", '"$schema"')
    else:
        emit(text)
    return DONE

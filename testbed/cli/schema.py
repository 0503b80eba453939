"""`schema`: print a JSON Schema of the scenario, for editors."""

import argparse
import json

from testbed.cli.common import add_plugin_argument, catalogue_of
from testbed.cli.main import DONE, emit
from testbed.scenario.json_schema import json_schema


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_plugin_argument(parser)


def execute(arguments: argparse.Namespace) -> int:
    emit(json.dumps(json_schema(catalogue_of(arguments)), indent=2))
    return DONE

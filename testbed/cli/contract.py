"""`contract`: put schemes, designers and channel models through the contract suite."""

import argparse
from typing import Any

from pydantic import ValidationError

from testbed.base.errors import InputError
from testbed.campaign.checks.contract import contract_verdicts
from testbed.channel.base import ImportedModel
from testbed.cli.common import add_plugin_argument, open_console, show
from testbed.cli.main import DONE, EXPECTATION_FAILED
from testbed.cli.stopping import stoppable
from testbed.scenario.catalogue import Catalogue
from testbed.scenario.plugins import load_catalogue
from testbed.views.verdicts import Checked, verdict_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help="what to try (default: the plugins' own, or else all)")
    add_plugin_argument(parser)


def execute(arguments: argparse.Namespace) -> int:
    catalogue, installed, console = load_catalogue(arguments.plugin), _names(load_catalogue()), open_console()
    names = arguments.names or [name for name in _names(catalogue) if name not in installed] or installed
    passed = []
    for component in [_component(name, catalogue) for name in names]:
        with stoppable(arguments.own_process) as working_on:
            working_on(component.name)
            verdicts = list(contract_verdicts(component))
        show(console, verdict_table(Checked(component.name, verdicts, 0)))
        passed += [verdict.passed for verdict in verdicts]
    console.print(f"{sum(passed)} passed, {passed.count(False)} failed", style="bold")
    return DONE if all(passed) else EXPECTATION_FAILED


def _names(catalogue: Catalogue) -> list[str]:
    """What can be tried as it is. An imported channel fits only the arrays of its files."""
    return [member.name for member in catalogue if not issubclass(member, ImportedModel)]


def _component(name: str, catalogue: Catalogue) -> Any:
    member = next(filter(None, (family.find(name) for family in catalogue.families.values())), None)
    if member is None or issubclass(member, ImportedModel):
        raise InputError(f"there is nothing named {name!r} to try: choose from {', '.join(_names(catalogue))}")
    try:
        return member()
    except ValidationError as error:
        fix = f"give each a default, or call testbed.check_contract({member.__name__}(...)) from Python"
        raise InputError(f"{name} has options that must be set: {fix}") from error

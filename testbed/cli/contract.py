"""`contract`: put schemes, designers and channel models through the contract suite."""

import argparse
from typing import Any

from pydantic import ValidationError

from testbed.base.component import Component
from testbed.base.errors import InputError
from testbed.campaign.checks.contract import contract_verdicts
from testbed.channel.base import ChannelModel, ImportedModel
from testbed.cli.common import add_plugin_argument, catalogue_of, open_console, show
from testbed.cli.main import DONE, EXPECTATION_FAILED
from testbed.cli.process.stopping import stoppable
from testbed.design.base import Designer
from testbed.scenario.catalogue import Catalogue
from testbed.scenario.plugins import load_catalogue
from testbed.schemes.base import Scheme
from testbed.views.verdicts import Checked, verdict_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help="what to try (default: the plugins' own, or else all)")
    add_plugin_argument(parser)


def execute(arguments: argparse.Namespace) -> int:
    catalogue, console = catalogue_of(arguments), open_console()
    installed = _triable(load_catalogue())
    own = [member for member in _triable(catalogue) if member not in installed]
    members = [_named(name, catalogue) for name in arguments.names] or own or installed
    passed = []
    for component in [_with_defaults(member) for member in members]:
        with stoppable(arguments.own_process) as working_on:
            working_on(component.name)
            verdicts = list(contract_verdicts(component))
        show(console, verdict_table(Checked(component.name, verdicts, 0)))
        passed += [verdict.passed for verdict in verdicts]
    console.print(f"{sum(passed)} passed, {passed.count(False)} failed", style="bold")
    return DONE if all(passed) else EXPECTATION_FAILED


def _triable(catalogue: Catalogue) -> list[type[Component]]:
    """What can be tried as it is. An imported channel fits only the arrays of its files."""
    return [
        member
        for member in catalogue
        if issubclass(member, Scheme | Designer | ChannelModel) and not issubclass(member, ImportedModel)
    ]


def _named(name: str, catalogue: Catalogue) -> type[Component]:
    """Where families share a name, the user's own component is meant."""
    triable = _triable(catalogue)
    named = [family.find(name) for family in catalogue.families.values()]
    found = [member for member in triable if member in named]
    if not found:
        choices = ", ".join(member.name for member in triable)
        raise InputError(f"there is nothing named {name!r} to try: choose from {choices}")
    return min(found, key=lambda member: member.is_built_in())


def _with_defaults(member: type[Component]) -> Any:
    try:
        return member()
    except ValidationError as error:
        fix = f"give each a default, or call testbed.check_contract({member.__name__}(...)) from Python"
        raise InputError(f"{member.name} has options that must be set: {fix}") from error

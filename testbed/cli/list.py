"""`list`: show what a scenario can name."""

import argparse
import re

from pydantic_core import to_json
from rich.console import Console
from rich.table import Table
from rich.text import Text

from testbed.base.component import Component
from testbed.base.settings import Settings
from testbed.cli.common import add_plugin_argument, catalogue_of, open_console
from testbed.cli.main import DONE
from testbed.scenario.bundled import bundled_scenarios
from testbed.schemes.link import SIDE_INFORMATION


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_plugin_argument(parser)


def execute(arguments: argparse.Namespace) -> int:
    catalogue, console = catalogue_of(arguments), open_console()
    for family in catalogue.families.values():
        _section(console, f"{family.kind.capitalize()}s", {member.name: _described(member) for member in family})
    scenarios = {name: path for name, path in bundled_scenarios().items() if "/" not in name}
    described = {name: Text(_description(path.read_text("utf-8"))) for name, path in scenarios.items()}
    suite = f"{len(bundled_scenarios()) - len(scenarios)} scenarios for `check`, each named regression/NAME."
    _section(console, "Bundled scenarios", described | {"regression": Text(suite)})
    return DONE


def _section(console: Console, title: str, entries: dict[str, Text]) -> None:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="cyan", no_wrap=True)
    table.add_column(overflow="fold")
    for name, text in entries.items():
        table.add_row(Text(name), text)
    console.print(Text(title, "bold"), table, Text())


def _described(component: type[Component]) -> Text:
    text = Text(f"{component.display_name}. " * (component.display_name != component.name) + component.summary())
    if component.is_joint():
        text.append("\njoint: takes all subbands at once", "green")
    if given := getattr(component, "side_information", ()):
        text.append(f"\nis given: {'; '.join(SIDE_INFORMATION.get(name, name) for name in given)}", "yellow")
    options = [
        name
        if field.is_required() or isinstance(field.default, Settings)
        else f"{name}={to_json(field.get_default(call_default_factory=True), fallback=str).decode()}"
        for name, field in component.model_fields.items()
    ]
    return text.append(f"\noptions: {', '.join(options)}", "dim") if options else text


def _description(scenario: str) -> str:
    match = re.search(r'^description: "?(.*?)"?$', scenario, re.MULTILINE)
    return match[1] if match else ""

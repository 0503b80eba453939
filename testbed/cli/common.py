"""What several commands share: their scenario arguments, their consoles and their output files."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console, RenderableType

from testbed.base.atomic import write_text
from testbed.base.errors import InputError, Problem
from testbed.campaign.store.migration import migrated_scenario
from testbed.cli.main import emit, note, report, warn
from testbed.cli.process.streams import discard_output, output, tolerating_closed_pipe
from testbed.scenario.catalogue import Catalogue
from testbed.scenario.load import load_scenario
from testbed.scenario.plugins import load_catalogue
from testbed.scenario.scenario import Scenario

if TYPE_CHECKING:
    from testbed.campaign.results import Results

_SIGNATURE_BYTES = 2000
"""Enough to reach past a Markdown table's caption."""
_STANDARD_OUTPUT = ("/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")


def add_plugin_argument(parser: argparse.ArgumentParser) -> None:
    text = "a Python file with your own schemes or other components, or a scheme in a .m file (repeatable)"
    parser.add_argument("--plugin", action="append", default=[], metavar="FILE", help=text)


def add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a YAML file, or the name of a bundled scenario")
    text = "override a key, as in bs.power_dbm=40 (repeatable)"
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help=text)
    add_plugin_argument(parser)


def add_workers_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=whole_number(1, 1024), metavar="N", help="processes (default: all cores)")


def workers_of(arguments: argparse.Namespace) -> int:
    # Commands that run nothing start sooner without it.
    from testbed.campaign.workers.pools import available_cores

    return arguments.workers or available_cores()


def catalogue_of(arguments: argparse.Namespace) -> Catalogue:
    """The components with those of the plugins, once it has been said which built-in names they take."""
    catalogue = load_catalogue(arguments.plugin)
    note(*catalogue.notes)
    return catalogue


def scenario_of(arguments: argparse.Namespace, with_warnings: bool = True) -> Scenario:
    """The scenario, once its warnings and notes have been given. Those are about emulating it."""
    scenario = load_scenario(arguments.scenario, arguments.set, catalogue_of(arguments), migrated_scenario)
    if not with_warnings:
        return scenario
    warn(*scenario.warnings)
    note(*scenario.notes)
    if assumed := dict.fromkeys(one.key or "" for point in scenario.points for one in point.channel.assumptions):
        report(
            f"note: the channel's files cannot confirm what is assumed for {', '.join(assumed)}; `validate` says what"
        )
    return scenario


def results_in(folder: Path) -> "Results":
    # Commands that open no results start sooner without it.
    from testbed.api import open_results

    results = open_results(folder)
    warn(*results.warnings)
    note(*results.plan.worker_notes)
    if not results.complete:
        warn(f"the run in {folder} is not complete; this shows the blocks that are there")
    return results


def whole_number(lowest: int, highest: int) -> Callable[[str], int]:
    """An argument type."""

    def parse(text: str) -> int:
        if not (text.isdecimal() and len(text) < 20 and lowest <= int(text) <= highest):
            raise argparse.ArgumentTypeError(f"give a whole number from {lowest} to {highest}, not {text!r}")
        return int(text)

    return parse


class _Console(Console):
    def print(self, *objects: Any, **options: Any) -> None:
        with tolerating_closed_pipe():
            super().print(*objects, **options)

    def on_broken_pipe(self) -> None:
        """rich would exit with 1, which here means that an expectation failed."""
        self.quiet = True
        discard_output()


def open_console(stderr: bool = False, ascii_only: bool = False) -> Console:
    """A console that reads no markup, and draws in ASCII where the terminal or the locale has nothing more."""
    stream = sys.stderr if stderr else output()
    if isinstance(stream, io.TextIOWrapper):
        # Python writes UTF-8 in the C locale, whatever the terminal can show.
        plain = ascii_only or (os.environ.get("LC_ALL") or os.environ.get("LANG")) in ("C", "POSIX")
        stream.reconfigure(encoding="ascii" if plain else None, errors="backslashreplace")
    return _Console(
        file=None if stream is sys.stdout or stderr else stream,
        stderr=stderr,
        markup=False,
        emoji=False,
        highlight=False,
        # On Windows, rich would take a file or a pipe for an old console, and draw narrower there.
        legacy_windows=None if stream and stream.isatty() else False,
    )


def show(console: Console, renderables: Iterable[RenderableType]) -> None:
    for renderable in renderables:
        console.print(renderable)


def write_output(path: Path, text: str, signature: str) -> None:
    """Write a trace, picture or report. It replaces a file only if `signature` near its start shows the same kind."""
    if str(path) in _STANDARD_OUTPUT:
        emit(text, end="")
        return
    try:
        if path.exists() and not path.is_file():
            path.write_text(text, encoding="utf-8")
            return
        if path.exists() and path.stat().st_size:
            with path.open("rb") as file:
                if signature.encode() not in file.read(_SIGNATURE_BYTES):
                    raise InputError(Problem("this would overwrite a file of another kind: pick a new name", str(path)))
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path.resolve(), text)
    except OSError as error:
        raise InputError(Problem(f"cannot write this file ({error.strerror}): pick another", str(path))) from error

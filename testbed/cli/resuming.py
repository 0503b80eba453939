"""What the commands that fill a folder share: choosing it, and saying how to go on."""

import argparse
import contextlib
import shutil
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from testbed.base.errors import InputError, RunError
from testbed.base.shell import command_line
from testbed.campaign.runner import Listener
from testbed.cli.main import warn
from testbed.cli.process.stopping import stoppable
from testbed.cli.progress import progress_bar


def add_folder_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help="where to save (default: a new folder in results/)")
    parser.add_argument("--resume", action="store_true", help="continue the run in --out, or else the latest one")


@contextlib.contextmanager
def resumable(arguments: argparse.Namespace, name: str, go_on: str, unit: str = "blocks") -> Iterator[Listener]:
    """Shows the progress, and ends with `go_on` however the work is cut short."""
    try:
        with stoppable(arguments.own_process, go_on) as working_on, progress_bar(name, unit) as watch:
            yield Listener(watch, warn, working_on)
    except RunError as error:
        raise RunError(f"{error}\n{go_on}") from error


@contextlib.contextmanager
def leaving_no_empty(folder: Path, arguments: argparse.Namespace) -> Iterator[None]:
    """A default folder is removed again if the work never began."""
    try:
        yield
    except (InputError, RunError):
        if not arguments.out:
            with contextlib.suppress(OSError):
                folder.rmdir()
        raise


def program() -> list[str]:
    """This program as the user started it, so that a suggested command can be pasted."""
    started = sys.argv[0]
    if Path(started).name == "main.py":
        return [sys.executable, started]
    if Path(started).parts[-2:] == ("testbed", "__main__.py"):
        return [sys.executable, "-m", "testbed"]
    elsewhere = Path(started).stem == "irs-testbed" and shutil.which("irs-testbed") != started
    return [started if elsewhere else "irs-testbed"]


def same_scenario(command: str, arguments: argparse.Namespace) -> list[str]:
    """The words of a command on this scenario, with its overrides and plugins."""
    repeated = ((f"--{flag}", value) for flag in ("set", "plugin") for value in getattr(arguments, flag))
    return [*program(), command, arguments.scenario, *(word for pair in repeated for word in pair)]


def resume_command(command: str, arguments: argparse.Namespace, out: Path, flags: Sequence[str] = ()) -> str:
    """The same command with --resume, and with those of the `flags` that were given."""
    given = ((f"--{flag}", str(value)) for flag in flags if (value := getattr(arguments, flag)))
    words = [*same_scenario(command, arguments), *(word for pair in given for word in pair)]
    return command_line([*words, "--out", str(out), "--resume"])

"""The `irs-testbed` command: pick a subcommand, and turn errors into messages and exit statuses."""

import argparse
import contextlib
import gc
import sys
from collections.abc import Iterator, Sequence
from importlib import import_module

from testbed.base.errors import InputError, RunError
from testbed.base.threads import use_one_blas_thread
from testbed.base.version import VERSION
from testbed.cli.process.streams import (
    discard_output,
    escape_unencodable_output,
    output,
    reserved_output,
    tolerating_closed_pipe,
)
from testbed.cli.unknown_command import refuse_unknown_command

COMMANDS = {
    "run": "run a scenario, print the comparison and save the results",
    "tune": "choose each scheme's options for a scenario, and save that with them",
    "timeline": "draw a block or an episode, slot by slot",
    "band": "draw each scheme's rate or gain across the band",
    "check": "run regression scenarios and verify their expectations",
    "plot": "draw a run's figures",
    "table": "print a run's means as a table in LaTeX or Markdown",
    "compare": "print paired differences between the schemes of a run",
    "validate": "print the resolved scenario with its link budget and slot budget",
    "export": "save the channel realisations as a .npz or .mat file",
    "dataset": "save what a scheme observes in each block, beside the true channel",
    "bench": "run a scenario's schemes on a real surface and receiver",
    "serve": "be a scenario's surface and receiver, on a serial port and a socket",
    "fit": "turn a bench's recording into a channel file, the room's twin",
    "list": "show the schemes, the other components and the bundled scenarios",
    "schema": "print a JSON Schema of the scenario, for editors",
    "contract": "put schemes, designers and channel models through the contract suite",
}
_EXAMPLES = {
    "run": 'run paper_small --set blocks=20 --set "sweep.bs.power_dbm=[20,30,40]" --plot',
    "tune": "tune mine.yaml --out tuned.yaml --minutes 10",
    "band": "band paper_small --set ofdm.subbands=24 --metric rate --scheme serom --scheme perfect",
    "check": "check regression --junit report.xml",
    "validate": "validate arena --set case=near_field --draw top.png",
    "export": "export paper_small channels.mat --set blocks=50 --layout simris",
    "dataset": "dataset paper_small train.npz --scheme ls --set seed=1 --set blocks=2000",
    "bench": "bench lab.yaml --out results/room",
    "serve": "serve open_source_ris --instrument-port 5025",
    "fit": "fit results/room twin.npz",
    "list": "list --plugin mine.py",
    "schema": "schema --out scenario.schema.json",
    "contract": "contract serom closed_form",
}
"""For the commands that give none themselves."""
DONE, EXPECTATION_FAILED, BAD_INPUT, RUN_FAILED, INTERRUPTED, TERMINATED = 0, 1, 2, 3, 130, 143


class Terminated(KeyboardInterrupt):
    """SIGTERM, which stops a run as Ctrl-C does."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Without `argv`, the process is the command's own."""
    use_one_blas_thread()
    escape_unencodable_output()
    with contextlib.ExitStack() as cleanup:
        return _status(list(sys.argv[1:] if argv is None else argv), argv is None, cleanup)


def _status(argv: list[str], own_process: bool, cleanup: contextlib.ExitStack) -> int:
    try:
        status = _dispatch(argv, own_process, cleanup)
        emit(end="")
    except InputError as error:
        report(*(f"error: {problem}" for problem in error.problems))
        return BAD_INPUT
    except RunError as error:
        report(f"error: {error}")
        return RUN_FAILED
    except MemoryError:
        report("error: out of memory: use smaller arrays or fewer workers")
        return RUN_FAILED
    except KeyboardInterrupt as interrupt:
        terminated = isinstance(interrupt, Terminated)
        report(" ".join(["Terminated." if terminated else "Interrupted.", *map(str, interrupt.args)]))
        return TERMINATED if terminated else INTERRUPTED
    except OSError as error:
        discard_output()
        report(f"error: {error}")
        return RUN_FAILED
    except ModuleNotFoundError as error:
        report(f"error: {error}: install irs-testbed into a virtual environment, as its README shows")
        return RUN_FAILED
    return status


def emit(text: str = "", end: str = "\n") -> None:
    """Write to standard output."""
    with tolerating_closed_pipe():
        print(text, end=end, file=output(), flush=True)


def report(*lines: str) -> None:
    """Write to standard error. A control character in a message is shown, not obeyed."""
    for line in lines:
        print("".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in line), file=sys.stderr)


def warn(*warnings: object) -> None:
    report(*(f"warning: {warning}" for warning in warnings))


def note(*notes: object) -> None:
    """Tell the user, on standard error, of something that may well be meant."""
    report(*(f"note: {one}" for one in notes))


def _dispatch(argv: list[str], own_process: bool, cleanup: contextlib.ExitStack) -> int:
    parser = argparse.ArgumentParser(
        prog="irs-testbed",
        description="Compare ways of training a reflecting surface (IRS, or RIS), with every slot paid for.",
        epilog="`irs-testbed SCENARIO` is short for `irs-testbed run SCENARIO`. Try `irs-testbed paper_small`.",
    )
    parser.add_argument("--version", action="version", version=f"irs-testbed {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    parsers = {name: commands.add_parser(name, help=text, description=text) for name, text in COMMANDS.items()}
    if not argv or argv[0] in ("-h", "--help", "--version", "help"):
        parser.parse_args(argv[:1] if argv == ["--version"] else [])
        parser.print_help()
        return DONE
    name = _command(argv)
    # Only the chosen command is imported, so none pays for another's libraries.
    with _collector_paused():
        module = import_module(f"testbed.cli.{name}")
        from testbed.design.ascent import quick_start
        from testbed.scenario.plugins import has_installed_plugins
    parsers[name].epilog = f"example: irs-testbed {_EXAMPLES.get(name)}"
    parsers[name].formatter_class = argparse.RawDescriptionHelpFormatter
    module.add_arguments(parsers[name])
    parsers[name].set_defaults(own_process=own_process)
    arguments = parsers[name].parse_intermixed_args(argv)
    if "plugin" in arguments and (arguments.plugin or has_installed_plugins()):
        cleanup.enter_context(reserved_output(until_exit=own_process))
    with quick_start() if name in ("timeline", "validate") else contextlib.nullcontext():
        return int(module.execute(arguments))


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """What the first imports make is never garbage, so the collector need not search it, now, later or at exit."""
    if "numpy" in sys.modules:
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _command(argv: list[str]) -> str:
    """Take the command out of `argv`. It comes first, or after --plugin; without one it is `run`."""
    position = 0
    while argv[position:] and argv[position].startswith("--plugin"):
        position += 1 if "=" in argv[position] else 2
    word = argv[position] if argv[position:] else ""
    if word in COMMANDS:
        return argv.pop(position)
    refuse_unknown_command(word, list(COMMANDS))
    return "run"

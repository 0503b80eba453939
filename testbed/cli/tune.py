"""`tune`: choose each scheme's options for a scenario, and save that with them."""

import argparse
from pathlib import Path

from testbed.base.shell import command_line
from testbed.campaign.tuning.tuner import USUAL_MINUTES, tune_scenario
from testbed.cli.common import add_scenario_arguments, add_workers_argument, open_console, scenario_of, show, workers_of
from testbed.cli.main import DONE, RUN_FAILED, report
from testbed.cli.resuming import program, resumable, resume_command
from testbed.views.tables.tuning import tuning_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="TUNED.yaml", help="the new scenario")
    add("--minutes", type=float, metavar="M", help=f"the budget, the check included (default: {USUAL_MINUTES})")
    add("--resume", action="store_true", help="go on with the tuning of --out, for --minutes more")
    add_workers_argument(parser)


def execute(arguments: argparse.Namespace) -> int:
    scenario, console = scenario_of(arguments), open_console()
    minutes = USUAL_MINUTES if arguments.minutes is None else arguments.minutes
    again = resume_command("tune", arguments, arguments.out, ["workers", "minutes"])
    with resumable(
        arguments, scenario.settings.name, f"Finished trials are kept. Go on with: {again}", "s"
    ) as listener:
        tuning = tune_scenario(scenario, arguments.out, minutes, workers_of(arguments), arguments.resume, listener)
    show(console, tuning_report(tuning, console.options.ascii_only))
    plugins = (word for plugin in arguments.plugin for word in ("--plugin", plugin))
    report(f"For the verdict, run: {command_line([*program(), 'run', str(arguments.out), *plugins])}")
    report(*(f"error: {failure}" for failure in tuning.failures))
    return RUN_FAILED if tuning.failures else DONE

"""`bench`: run a scenario's schemes on a real surface and receiver."""

import argparse

from testbed.campaign.store.folder import default_folder
from testbed.cli.common import add_scenario_arguments, open_console, scenario_of, show
from testbed.cli.main import DONE, RUN_FAILED, report
from testbed.cli.resuming import add_folder_arguments, leaving_no_empty, resumable, resume_command
from testbed.lab.bench import run_bench
from testbed.lab.plan import bench_failures
from testbed.views.bench import bench_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    add_folder_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    scenario = scenario_of(arguments, with_warnings=False)
    name, console = scenario.settings.name, open_console()
    folder = arguments.out or default_folder(f"{name}-bench", arguments.resume)
    go_on = f"Any readings are kept. Go on with: {resume_command('bench', arguments, folder)}"
    with leaving_no_empty(folder, arguments), resumable(arguments, name, go_on) as listener:
        run = run_bench(scenario, folder, arguments.resume, listener)
    show(console, bench_report(console, run))
    report(f"Results and the recording are in {folder}")
    if failures := bench_failures(run.results):
        report(*(f"error: {failure}" for failure in failures), go_on)
        return RUN_FAILED
    return DONE

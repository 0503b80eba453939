"""`run`: run a scenario, print the comparison and save the results."""

import argparse
import json
from pathlib import Path
from typing import Any

from testbed.base.errors import InputError
from testbed.base.names import chosen_labels
from testbed.campaign.reports import failure_report, left_out_lines
from testbed.campaign.results import Results
from testbed.campaign.runner import run_campaign
from testbed.campaign.store.folder import default_folder
from testbed.campaign.training.untrained import untrained_lines
from testbed.cli.common import add_scenario_arguments, add_workers_argument, open_console, scenario_of, show, workers_of
from testbed.cli.main import DONE, RUN_FAILED, emit, note, report, warn
from testbed.cli.resuming import add_folder_arguments, leaving_no_empty, program, resumable, resume_command
from testbed.views.tables.comparisons import comparison


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    add_folder_arguments(parser)
    add_workers_argument(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    text = "resume, but drop this scheme's rows and run it from the start (repeatable)"
    parser.add_argument("--redo", action="append", default=[], metavar="SCHEME", help=text)
    parser.add_argument("--json", action="store_true", help="print the summary as JSON in place of the tables")
    parser.add_argument("--plot", action="store_true", help="also draw the figures, as `plot` does")


def execute(arguments: argparse.Namespace) -> int:
    scenario = scenario_of(arguments)
    redo = arguments.redo and chosen_labels(arguments.redo, [entry.label for entry in scenario.settings.schemes])
    resume = arguments.resume or bool(redo)
    folder = arguments.out or default_folder(scenario.settings.name, resume)
    workers = workers_of(arguments)
    again = resume_command("run", arguments, folder, ["workers", "scheduler"])
    go_on = f"Finished blocks are kept. Go on with: {again}"
    with leaving_no_empty(folder, arguments), resumable(arguments, scenario.settings.name, go_on) as listener:
        results = run_campaign(scenario, folder, workers, arguments.scheduler, resume, redo, listener)

    note(*results.plan.worker_notes)
    if arguments.json:
        emit(json.dumps(_as_data(results, folder), indent=2))
    else:
        console = open_console()
        show(console, comparison(console, results))
    report(f"Results are in {folder}")
    if arguments.plot:
        from testbed.cli.plot import save_figures

        try:
            report(*(f"Drew {path}" for path in save_figures(results, folder)))
        except InputError as error:
            warn(f"no figure was drawn; use the plot command: {error}")
    if failures := failure_report(results, arguments.plugin, program()):
        report(*(f"error: {failure}" for failure in failures), go_on)
        return RUN_FAILED
    return DONE


def _as_data(results: Results, folder: Path) -> dict[str, Any]:
    """What --json prints."""
    return {
        "name": results.scenario["name"],
        "folder": str(folder),
        "complete": results.complete,
        "summary": results.summary(),
        "warnings": results.warnings,
        "notes": [
            *results.plan.notes,
            *results.plan.worker_notes,
            *left_out_lines(results),
            *untrained_lines(results.untrained),
        ],
        "untrained": [one._asdict() for one in results.untrained],
        "side_information": [
            {"where": where, "scheme": scheme, "given": results.given(scheme, where)}
            for where in results.points
            for scheme in results.schemes
        ],
    }

"""`dataset`: save what a scheme observes in each block, beside the true channel."""

import argparse
from pathlib import Path

from testbed.campaign.datasets.saving import save_dataset
from testbed.campaign.runner import Listener
from testbed.cli.common import add_scenario_arguments, add_workers_argument, scenario_of, workers_of
from testbed.cli.main import DONE, emit, warn
from testbed.cli.process.stopping import stoppable
from testbed.cli.progress import progress_bar
from testbed.scenario.choosing import chosen_entry, only_point


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.add_argument("file", metavar="FILE", type=Path, help="a new file, ending in .npz or .mat")
    parser.add_argument("--scheme", metavar="NAME", help="a label, or any scheme's name (default: the only one)")
    add_workers_argument(parser)


def execute(arguments: argparse.Namespace) -> int:
    scenario = scenario_of(arguments)
    scenario, point, entry = chosen_entry(scenario, only_point(scenario, "a data set"), arguments.scheme)
    with stoppable(arguments.own_process) as working_on, progress_bar(scenario.settings.name) as watch:
        listener = Listener(watch, warn, working_on)
        shapes = save_dataset(point, entry, scenario.to_yaml(), arguments.file, workers_of(arguments), listener)
    emit(f"Saved {', '.join(f'{name} {shape}' for name, shape in shapes.items())}, and the scenario.")
    return DONE

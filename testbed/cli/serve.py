"""`serve`: be a scenario's surface and receiver, for a lab's scripts and for `bench`."""

import argparse
import contextlib
import json
import time

from testbed.base.shell import command_line
from testbed.cli.common import add_scenario_arguments, scenario_of, whole_number
from testbed.cli.main import DONE, emit, report
from testbed.cli.process.stopping import stoppable
from testbed.cli.resuming import same_scenario
from testbed.lab.plan import refusals_on_a_bench
from testbed.lab.serving.server import serving


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    add, port = parser.add_argument, whole_number(0, 65535)
    add("--fast", action="store_true", help="answer at once, and not after the scenario's times")
    add("--instrument-port", type=port, default=0, metavar="N", help="its TCP port (default: any free one)")
    add("--surface-port", type=port, metavar="N", help="a TCP port, or 0 for any (default: a pseudo-terminal)")


def execute(arguments: argparse.Namespace) -> int:
    scenario = scenario_of(arguments, with_warnings=False)
    with (
        contextlib.suppress(KeyboardInterrupt),
        stoppable(arguments.own_process),
        serving(scenario, arguments.fast, arguments.instrument_port, arguments.surface_port) as served,
    ):
        emit(json.dumps({"port": served.port, "resource": served.resource}))
        overrides = served.overrides | ({"skip_refusals": "true"} if refusals_on_a_bench(scenario.points[0]) else {})
        keys = (word for key, value in overrides.items() for word in ("--set", f"{key}={value}"))
        report("Serving until Ctrl-C. In another terminal, try:")
        report(command_line([*same_scenario("bench", arguments), *keys]))
        while True:
            time.sleep(1)
    return DONE

"""`check`: run regression scenarios and verify their expectations."""

import argparse
import time
from pathlib import Path

from testbed.base.errors import InputError, Problem, RunError
from testbed.campaign.checks.expectations import Verdict, refuse_unverifiable, verify
from testbed.campaign.checks.fingerprint import verify_fingerprint
from testbed.campaign.reports import failure_report
from testbed.campaign.runner import Listener, run_campaign
from testbed.campaign.store.folder import MANIFEST_NAME
from testbed.campaign.store.migration import migrated_scenario
from testbed.cli.common import add_plugin_argument, catalogue_of, open_console, show, whole_number, write_output
from testbed.cli.main import BAD_INPUT, DONE, EXPECTATION_FAILED, RUN_FAILED, report, warn
from testbed.cli.process.stopping import stoppable
from testbed.scenario.bundled import bundled_folder
from testbed.scenario.catalogue import Catalogue
from testbed.scenario.load import load_scenario
from testbed.scenario.scenario import Scenario
from testbed.views.verdicts import Checked, junit_xml, verdict_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="+", metavar="PATH", help="a scenario or a folder of them; `regression` is the bundled suite")
    add("--junit", "--junit-xml", type=Path, metavar="FILE", help="write a JUnit XML report")
    add("--update", action="store_true", help="record the fingerprints anew")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="override a key in every scenario (repeatable)")
    add("--workers", type=whole_number(1, 1024), default=1, metavar="N", help="processes (default: 1)")
    add_plugin_argument(parser)


def execute(arguments: argparse.Namespace) -> int:
    catalogue, console = catalogue_of(arguments), open_console()
    checked: list[Checked] = []
    statuses = {DONE}
    for source in [source for path in arguments.paths for source in _sources(path)]:
        began = time.perf_counter()
        try:
            verdicts = _verdicts(_scenario(source, arguments, catalogue), arguments)
        except (InputError, RunError) as error:
            bad_input = isinstance(error, InputError)
            statuses.add(BAD_INPUT if bad_input else RUN_FAILED)
            report(*(f"error: {line}" if bad_input else f"error: {source}: {line}" for line in str(error).splitlines()))
            checked.append(Checked(source, [], time.perf_counter() - began, str(error)))
        else:
            checked.append(Checked(source, verdicts, time.perf_counter() - began))
            show(console, verdict_table(checked[-1]))

    verdicts = [verdict for scenario in checked for verdict in scenario.verdicts]
    failed = [verdict for verdict in verdicts if not verdict.passed]
    unchecked = sum(scenario.error is not None for scenario in checked)
    tally = f"{len(verdicts) - len(failed)} passed, {len(failed)} failed"
    tally += f"; {unchecked} of {len(checked)} scenarios could not be checked" if unchecked else ""
    console.print(tally, style="bold red" if failed or unchecked else "bold green")
    if any(verdict.pins_timing for verdict in failed):
        report("If the new timing is right, record it with --update.")
    if arguments.junit:
        write_output(arguments.junit, junit_xml(checked), "<testsuites")
    return max(*statuses, EXPECTATION_FAILED if failed else DONE)


def _sources(given: str) -> list[str]:
    folder = Path(given)
    if not folder.exists() and given == "regression":
        folder = bundled_folder() / given
    if not folder.is_dir():
        return [given]
    found = [
        str(path)
        for path in sorted(folder.rglob("*"))
        if path.suffix.lower() in (".yaml", ".yml")
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
        and (path.parent == folder or not path.with_name(MANIFEST_NAME).exists())
    ]
    return found or [given]


def _scenario(source: str, arguments: argparse.Namespace, catalogue: Catalogue) -> Scenario:
    if Path(source).is_dir():
        raise InputError(Problem("there is nothing to verify: this folder holds no .yaml scenarios", source))
    scenario = load_scenario(source, arguments.set, catalogue, migrated_scenario)
    warn(*scenario.warnings)
    return scenario


def _verdicts(scenario: Scenario, arguments: argparse.Namespace) -> list[Verdict]:
    refuse_unverifiable(scenario)
    with stoppable(arguments.own_process) as working_on:
        results = run_campaign(scenario, workers=arguments.workers, listener=Listener(warn=warn, working_on=working_on))
    if failures := failure_report(results):
        raise RunError("\n".join(failures))
    pinned = verify_fingerprint(scenario, arguments.update) if scenario.settings.fingerprint else []
    return verify(scenario, results) + pinned

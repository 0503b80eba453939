"""Whole runs: on the emulator, for tuning, and of the contract suite."""

import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from testbed.api.arguments import Source, as_scenario, checked_workers, warn_of
from testbed.base.errors import InputError, RunError
from testbed.base.names import unknown_label
from testbed.campaign.checks.contract import contract_verdicts
from testbed.campaign.reports import failure_report, left_out_lines
from testbed.campaign.results import Results
from testbed.campaign.runner import Listener, run_campaign
from testbed.campaign.store.folder import stored_run
from testbed.campaign.training.untrained import untrained_lines
from testbed.channel.base import ChannelModel, ImportedModel
from testbed.design.base import Designer
from testbed.scenario.scenario import Scenario
from testbed.schemes.base import Scheme

if TYPE_CHECKING:
    from testbed.campaign.tuning.outcome import Tuning


def run(
    scenario: Scenario | Source,
    out: str | Path | None = None,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    resume: bool = False,
    redo: str | Sequence[str] = (),
) -> Results:
    """Run a scenario, or anything that `load` takes. Nothing is written unless `out` names a folder.

    If a scheme raises, so does this, with a RunError whose `results` hold all the other rows. A script that asks
    for several workers must call it under `if __name__ == "__main__":`. `redo` resumes, but runs the
    schemes with these labels from the start.
    """
    workers = checked_workers(workers)
    labels = [redo] if isinstance(redo, str) else list(redo)
    resume = resume or bool(labels)
    if resume and out is None:
        raise InputError("resume needs the folder of the run: give out")
    loaded = as_scenario(scenario)
    known = [entry.label for entry in loaded.settings.schemes]
    if unknown := [unknown_label(str(label), known) for label in labels if label not in known]:
        raise InputError(*unknown)
    caller = sys._getframe(1)

    def warn(warning: object, kind: str = "warning") -> None:
        """As `warnings.warn`, from any depth, and again for each run."""
        place = caller.f_code.co_filename, caller.f_lineno, caller.f_globals.get("__name__", "<string>")
        warnings.warn_explicit(f"irs-testbed {kind}: {warning}", UserWarning, *place)

    for note in loaded.catalogue.notes:
        warn(note, "note")
    for warning in loaded.warnings:
        warn(warning)
    folder = None if out is None else Path(out)
    results = run_campaign(loaded, folder, workers, scheduler, resume, labels, Listener(warn=warn))
    for line in [*results.plan.worker_notes, *left_out_lines(results), *untrained_lines(results.untrained)]:
        warn(line, "note")
    return unless_failed(results, failure_report(results))


def tune(
    scenario: Scenario | Source,
    out: str | Path | None = None,
    *,
    minutes: float = 4.5,
    workers: int = 1,
    resume: bool = False,
) -> "Tuning":
    """Choose each scheme's options, on other channels than the scenario's own.

    With `out`, it writes the tuned scenario to that YAML file, and its trials beside it.

    >>> tuning = tune({"blocks": 4, "irs": {"array": [1, 2]}, "schemes": ["obo"]})
    >>> tuning.entries[0].changes, tuning.scenario.settings.blocks
    ({}, 4)
    """
    from testbed.campaign.tuning.tuner import tune_scenario

    if resume and out is None:
        raise InputError("resume needs the file of the tuning: give out")
    loaded = as_scenario(scenario)
    warn_of(loaded)
    path = None if out is None else Path(out)
    tuning = tune_scenario(loaded, path, minutes, checked_workers(workers), resume, Listener())
    for failure in tuning.failures:
        warnings.warn(f"irs-testbed warning: {failure}", stacklevel=2)
    return tuning


def open_results(folder: str | Path) -> Results:
    """The results in a run's folder, finished or not."""
    return Results(stored_run(Path(folder)), Path(folder))


def check_contract(component: Scheme | Designer | ChannelModel) -> None:
    """Put a component, with its options, through the contract suite. Raises RunError if it breaks it."""
    if not isinstance(component, Scheme | Designer | ChannelModel) or isinstance(component, ImportedModel):
        wanted = "a scheme, designer or drawn channel model with its options, as in MyScheme()"
        raise InputError(f"check_contract takes {wanted}: {component!r}")
    if broken := [verdict for verdict in contract_verdicts(component) if not verdict.passed]:
        raise RunError("\n".join(f"{verdict.subject}: {verdict.observed}" for verdict in broken))


def unless_failed(results: Results, failures: list[str]) -> Results:
    if failures:
        error = RunError("\n".join(failures))
        error.results = results
        raise error
    return results

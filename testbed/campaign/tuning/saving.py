"""The tuned scenario as a file, with the journal beside it."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from testbed.base.atomic import write_text
from testbed.base.errors import InputError, Problem
from testbed.campaign.runner import writing_to
from testbed.campaign.store.origins import file_digest
from testbed.campaign.tuning.journal import TrialJournal
from testbed.campaign.tuning.outcome import TunedEntry
from testbed.scenario.saving import as_yaml
from testbed.scenario.scenario import Scenario

_HEADING = "# The schemes' options were chosen by `irs-testbed tune`, on other channels than those of this scenario.\n"
_WRITTEN = "written"


def journal_path(out: Path) -> Path:
    return out.with_name(f"{out.name}.trials")


def claimed_journal(out: Path, resume: bool) -> TrialJournal:
    """The journal of a file that is new, or that is still as an earlier tuning wrote it."""
    if out.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(Problem("the tuned scenario is a YAML file: end its name with .yaml", str(out)))
    path = journal_path(out)
    try:
        if path.exists() and not resume:
            fix = f"add --resume to go on with it, or choose another --out, or remove {path.name}"
            raise InputError(Problem(f"a tuning has been begun under this name: {fix}", str(out)))
        journal = TrialJournal(path)
        _refuse_other_file(out, journal)
        out.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    except OSError as error:
        raise InputError(Problem(f"cannot write here ({error.strerror}): choose another --out", str(out))) from error
    return journal


def save(data: dict[str, Any], out: Path, journal: TrialJournal) -> None:
    with writing_to(out.parent):
        _refuse_other_file(out, journal)
        write_text(out, _HEADING + as_yaml(data))
        journal.add({_WRITTEN: file_digest(out)})


def tuned_data(
    scenario: Scenario, entries: Sequence[TunedEntry], scored: Mapping[str | None, dict[str, Any]]
) -> dict[str, Any]:
    """The scenario with the keys that it was written with, the changes, and each case's keys in `scored`."""
    data = scenario.as_written()
    labels = [entry.label for entry in scenario.settings.schemes]
    for entry in (entry for entry in entries if entry.changes):
        if entry.case is None:
            listed = data["schemes"][labels.index(entry.label)]
            options = listed if isinstance(listed, dict) else {"name": listed}
            data["schemes"][labels.index(entry.label)] = options | entry.changes
        else:
            data["cases"][entry.case] |= {f"schemes.{entry.label}.{key}": one for key, one in entry.changes.items()}
    for case, keys in scored.items():
        for key, (first, last) in keys.items():
            if case is None:
                data["channel"]["realisations"] = [first, last]
            else:
                data["cases"][case][key] = [first, last]
            if data.get("blocks", 0) > last - first + 1:
                del data["blocks"]
    return data


def _refuse_other_file(out: Path, journal: TrialJournal) -> None:
    if os.path.lexists(out) and not (out.is_file() and file_digest(out) == journal.values.get(_WRITTEN)):
        cause = "this file exists, and is not as a tuning left it, so it is never overwritten"
        raise InputError(Problem(f"{cause}: move it, or choose another --out", str(out)))

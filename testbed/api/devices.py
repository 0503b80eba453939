"""Real devices, the emulator as a device, and a room's twin."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from testbed.api.arguments import Source, as_scenario
from testbed.api.campaigns import unless_failed
from testbed.campaign.results import Results
from testbed.campaign.runner import Listener
from testbed.campaign.store.folder import default_folder
from testbed.scenario.scenario import Scenario

if TYPE_CHECKING:
    from contextlib import AbstractContextManager

    from testbed.lab.serving.server import Addresses
    from testbed.lab.twin_file import TwinFile


def bench(scenario: Scenario | Source, out: str | Path | None = None, *, resume: bool = False) -> Results:
    """Run a scenario's schemes on the devices of its section `bench`. The rest is as for `run`.

    Readings cannot be drawn again, so with no `out` they go to a new folder in results/.
    """
    from testbed.lab.bench import run_bench
    from testbed.lab.plan import bench_failures

    loaded = as_scenario(scenario)
    folder = default_folder(f"{loaded.settings.name}-bench", resume) if out is None else Path(out)
    listener = Listener(warn=lambda text: warnings.warn(f"irs-testbed warning: {text}", stacklevel=4))
    results = run_bench(loaded, folder, resume, listener).results
    return unless_failed(results, bench_failures(results))


def serve(scenario: Scenario | Source, fast: bool = False) -> "AbstractContextManager[Addresses]":
    """In a `with`, the scenario's surface and receiver as devices, at its value's `port` and `resource`."""
    from testbed.lab.serving.server import serving

    return serving(as_scenario(scenario), fast)


def fit(recording: str | Path, file: str | Path, *, blocks: int = 100, phase_bits: int | None = None) -> "TwinFile":
    """Save the twin of a recording, or of a bench's folder. The result's `channel` is the section that reads it."""
    from testbed.lab.twin_file import fit_file

    twin = fit_file(Path(recording), Path(file), blocks, phase_bits)
    for note in twin.notes:
        warnings.warn(f"irs-testbed note: {note}", stacklevel=2)
    return twin

"""The benchmark's instruments: warm processes that time one job at a time, and runs of the real command."""

import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from tests import baseline, baseline_band

ROOT = Path(__file__).parents[2]
SETUPS = baseline.SETUPS | {"band": baseline_band.SETUP}


def scenario(setup: str, blocks: int, schemes: Any = baseline.SCHEMES, **settings: Any) -> dict[str, Any]:
    sizes = SETUPS[setup]
    return {
        "blocks": blocks,
        "bs": {"array": list(sizes.bs)},
        "ue": {"array": list(sizes.ue)},
        "irs": {"array": list(sizes.irs), "phase_bits": sizes.bits},
        "frame": {"coherence_slots": sizes.coherence_slots},
        "schemes": list(schemes),
    } | settings


class Probe:
    """A process of its own for the baseline, or for the emulator with or without numba."""

    def __init__(self, clock: str, fast: bool = False) -> None:
        self._clock = clock
        self._process = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _switch, (fast,))

    def script(self, setup: str, blocks: int) -> float:
        """Seconds for each block of the baseline."""
        return self._process.submit(_time_script, self._clock, setup, blocks).result() / blocks

    def emulator(self, settings: dict[str, Any]) -> float:
        """Seconds for each block of `testbed.run`, from its call until the result folder is complete."""
        return self._process.submit(_time_emulator, self._clock, settings).result() / settings["blocks"]

    def close(self) -> None:
        self._process.shutdown()


def _switch(fast: bool) -> None:
    os.environ["IRS_TESTBED_FAST"] = str(int(fast))
    warnings.filterwarnings("ignore", "irs-testbed warning")


def _time_script(clock: str, setup: str, blocks: int) -> float:
    script = baseline_band if setup == "band" else baseline
    began = getattr(time, clock)()
    script.run(SETUPS[setup], blocks)
    return getattr(time, clock)() - began


def _time_emulator(clock: str, settings: dict[str, Any]) -> float:
    import testbed

    loaded = testbed.load(settings)
    with tempfile.TemporaryDirectory() as folder:
        began = getattr(time, clock)()
        testbed.run(loaded, Path(folder) / "results")
        return getattr(time, clock)() - began


class Usage(NamedTuple):
    seconds: float
    peak_mb: float
    """The peak resident memory of the largest process, workers included."""


def commands(scenarios: list[dict[str, Any]], workers: int = 1) -> Usage:
    """Start one `run` command for each scenario at the same time, and wait for them all."""
    with tempfile.TemporaryDirectory() as folder:
        began, running = time.perf_counter(), {}
        for number, settings in enumerate(scenarios):
            file = Path(folder) / f"{number}.yaml"
            file.write_text(json.dumps(settings))
            command = [sys.executable, ROOT / "main.py", "run", file, "--out", file.with_suffix(""), "--workers"]
            with file.with_suffix(".log").open("w") as log:
                running[log.name] = subprocess.Popen([*command, str(workers)], stdout=log, stderr=log)
        peak = 0
        for process in running.values():
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            peak = max(peak, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
        for log, process in running.items():
            if process.returncode:
                raise RuntimeError(f"a run failed:\n{Path(log).read_text()}")
        return Usage(time.perf_counter() - began, peak / 1e6)

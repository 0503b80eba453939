"""The benchmark's part on how soon a command answers, and on how reading a run grows with its sweep."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from statistics import median

from tests.benchmark.figures import Bench, Figure, ratios
from tests.benchmark.probes import ROOT

_IMPORTS = "import numpy, simpy, rich, yaml, pydantic"


def start(bench: Bench) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as bytecode:
        # As installed: the round that is not counted leaves bytecode, and no kernel is asked for.
        kept = {
            key: value
            for key, value in os.environ.items()
            if key not in ("IRS_TESTBED_FAST", "PYTHONDONTWRITEBYTECODE")
        }
        seconds = partial(_cpu_seconds, kept | {"PYTHONPYCACHEPREFIX": bytecode})
        ours, floor = bench.interleaved(
            partial(seconds, "main.py", "timeline", "tour"), partial(seconds, "-c", _IMPORTS)
        )
    name = "`timeline tour`, against importing numpy, simpy, rich, yaml and pydantic"
    yield Figure(name, _shown(ours), _shown(floor), ratios(ours, floor), "at most", 3)

    import testbed

    def summary_seconds(results: testbed.Results) -> float:
        began = time.process_time()
        results.summary()
        return time.process_time() - began

    sweeps = ({"irs.array": [[1, size] for size in range(1, count + 1)]} for count in (200, 50))
    runs = [testbed.run({"blocks": 2, "schemes": ["no_irs"], "sweep": sweep}) for sweep in sweeps]
    more, fewer = bench.interleaved(*(partial(summary_seconds, results) for results in runs))
    yield Figure(
        "The summary of 200 array sizes, against 50", _shown(more), _shown(fewer), ratios(more, fewer), "under", 6
    )


def _cpu_seconds(environment: dict[str, str], *words: str) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, *words], env=environment, cwd=ROOT, stdout=subprocess.DEVNULL, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _shown(seconds: list[float]) -> str:
    return f"{1e3 * median(seconds):.0f} ms"

"""The speed and memory figures beside their targets, as a Markdown table: `python -m tests.benchmark`.

Jobs take turns in warm processes with one BLAS thread, after a round that is not counted. docs/speed.md lists the
parts. The exit status is 1 if a target is missed.
"""

import argparse
import os
import platform
import sys
from contextlib import closing
from importlib import metadata, util

from testbed.base.cpu import processor_name
from testbed.base.threads import use_one_blas_thread
from tests.benchmark.band import band
from tests.benchmark.computing import computing
from tests.benchmark.core import exhaustive, path_fit, scaling, speed, workers
from tests.benchmark.figures import Bench
from tests.benchmark.lab import lab
from tests.benchmark.learning import learning
from tests.benchmark.link import link
from tests.benchmark.matlab import matlab
from tests.benchmark.places import places
from tests.benchmark.probes import Probe, scenario
from tests.benchmark.shortcuts import shortcuts
from tests.benchmark.start import start
from tests.benchmark.surfaces import surfaces
from tests.benchmark.ues import ues

PARTS = {
    part.__name__: part
    for part in (
        speed,
        workers,
        scaling,
        exhaustive,
        path_fit,
        places,
        link,
        band,
        ues,
        shortcuts,
        start,
        matlab,
        surfaces,
        computing,
        learning,
        lab,
    )
}


def machine() -> str:
    packages = [f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "numba") if util.find_spec(name)]
    processor = f"{processor_name()}, {os.cpu_count()} logical cores"
    return f"{processor}; {platform.system()}; Python {platform.python_version()}, {', '.join(packages)}"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tests.benchmark", description=__doc__)
    parser.add_argument("--only", action="append", choices=PARTS, help="run this part alone; may be repeated")
    parser.add_argument("--rounds", type=int, default=5, help="timed rounds of each comparison (default: 5)")
    parser.add_argument("--cpu-time", action="store_true", help="on a busy machine: time single processes by CPU")
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")
    if not util.find_spec("numba"):
        parser.error('the benchmark compares with and without numba: run pip install ".[fast]"')
    use_one_blas_thread()
    os.environ["IRS_TESTBED_FAST"] = "1"
    clock = "process_time" if options.cpu_time else "perf_counter"

    print(f"{machine()}; {'CPU' if options.cpu_time else 'wall-clock'} time.\n")
    print("| figure | measured | against | result | target | met |\n| --- | --- | --- | --- | --- | --- |", flush=True)
    missed = False
    with closing(Probe(clock)) as script, closing(Probe(clock, fast=True)) as fast, closing(Probe(clock)) as plain:
        bench = Bench(options.rounds, script, {"with numba": fast, "without numba": plain})
        # Fills numba's cache, so that no command below pays for compiling.
        fast.emulator(scenario("small", 1))
        for name in options.only or PARTS:
            for figure in PARTS[name](bench):
                print(figure, flush=True)
                missed |= not figure.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())

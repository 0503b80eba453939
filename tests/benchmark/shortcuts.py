"""The benchmark's part that takes each cache out in turn, to show that it pays."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pkgutil import resolve_name
from unittest import mock

from tests.benchmark.figures import Bench, Figure, milliseconds, ratios
from tests.benchmark.probes import scenario

# For each: what holds it, and the scenario in which it matters.
SHORTCUTS = {
    "The task's workspace": ("testbed.emulator.workspace.lru_cache", scenario("small", 60)),
    "The table of phase levels": (
        "testbed.phy.patterns.phase_levels",
        scenario("small", 10, irs={"array": [2, 4], "phase_bits": 12}),
    ),
    "The inverse of the training patterns": (
        "testbed.phy.patterns.invertible_patterns",
        scenario("large", 6, ["lskrf"], irs={"array": [8, 16], "phase_bits": 1}),
    ),
    "`path_fit`'s search grids": (
        "testbed.schemes.path_fit.angular_grid.angular_grid",
        scenario("large", 6, ["path_fit"]),
    ),
}


@contextmanager
def taken_out(name: str) -> Iterator[None]:
    """A cached function is replaced by the plain one, in every module that has imported it."""
    cached = resolve_name(name)
    with ExitStack() as patches:
        if name.endswith("lru_cache"):
            patches.enter_context(mock.patch(name, lambda maxsize: lambda function: function))
        else:
            for module in [module for key, module in sys.modules.items() if key.startswith("testbed.")]:
                for key in [key for key, value in vars(module).items() if value is cached]:
                    patches.enter_context(mock.patch.object(module, key, cached.__wrapped__))
        yield


def seconds(label: str, without: bool) -> float:
    """The CPU time of one block of the shortcut's scenario."""
    import testbed

    name, settings = SHORTCUTS[label]
    loaded = testbed.load(settings)
    with taken_out(name) if without else ExitStack():
        began = time.process_time()
        testbed.run(loaded)
        return (time.process_time() - began) / settings["blocks"]


def shortcuts(bench: Bench) -> Iterator[Figure]:
    for label in SHORTCUTS:
        without, kept = bench.interleaved(*(partial(seconds, label, out) for out in (True, False)))
        name = f"{label}: time without, against with"
        yield Figure(name, milliseconds(without), milliseconds(kept), ratios(without, kept), "at least", 1)

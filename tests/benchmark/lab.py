"""The benchmark's part on the bench: what it adds to a reading, with devices that answer at once."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from statistics import median

import numpy as np

from tests.benchmark.figures import Bench, Figure

_SCHEMES = {
    "a search": {"name": "greedy", "rounds": 4, "single_elements": True},
    "a list": {"name": "csm", "samples": 1024},
}


def _seconds_each(scheme: dict) -> float:
    """The whole call of `testbed.bench`, with the scheme's computing and the files, over its readings."""
    import testbed

    rng = np.random.default_rng(0)

    class InstantSurface(testbed.SurfaceDriver):
        name = "instant"

        def set(self, states):
            pass

    class InstantMeter(testbed.ReceiverDriver):
        name = "instant"

        def read(self):
            return rng.uniform(-70, -50)

    keys = {"blocks": 10, "schemes": [scheme], "bench": {"surface": "instant", "receiver": "instant"}}
    scenario = testbed.load("open_source_ris", keys, [InstantSurface, InstantMeter])
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        results = testbed.bench(scenario, folder)
        return (time.perf_counter() - began) / results.values("readings", scheme["name"]).sum()


def lab(bench: Bench) -> Iterator[Figure]:
    rounds = bench.interleaved(*(partial(_seconds_each, scheme) for scheme in _SCHEMES.values()))
    for name, seconds in zip(_SCHEMES, rounds, strict=True):
        name, added = f"What the bench adds to a reading of {name}", [1e6 * one for one in seconds]
        yield Figure(name, f"{median(added):.0f} us", "", added, "at most", 1000, " us")

"""The benchmark's part on charged computing: the real clock against a scheme that spins, and one that sleeps."""

import time
from collections.abc import Iterator

import numpy as np

from tests.benchmark.figures import Bench, Figure

_SECONDS = 0.02
_SLOT_US = 10


def _charged_seconds(spins: bool) -> float:
    import testbed

    class Busy(testbed.Scheme):
        name = "busy"

        def train(self, link):
            seen = yield testbed.Periods(np.ones(8))
            stop = time.process_time() + _SECONDS
            while spins and time.process_time() < stop:
                pass
            time.sleep(0 if spins else _SECONDS)
            return testbed.Estimate(seen[0], pattern=np.ones(8))

    frame = {"compute_speedup": 1, "slot_us": _SLOT_US, "coherence_slots": 10_000}
    return testbed.emulate({"frame": frame}, Busy()).row["compute_slots"] * _SLOT_US * 1e-6


def computing(bench: Bench) -> Iterator[Figure]:
    spinning, sleeping = bench.interleaved(lambda: _charged_seconds(True), lambda: _charged_seconds(False))
    for name, charged, due in (("spins", spinning, _SECONDS), ("sleeps", sleeping, 0)):
        errors = [100 * abs(seconds - due) / _SECONDS for seconds in charged]
        name = f"The error in the charge for a scheme that {name} for 20 ms"
        yield Figure(name, f"{1e3 * np.median(charged):.2f} ms", f"{1e3 * due:g} ms", errors, "at most", 10, "%")

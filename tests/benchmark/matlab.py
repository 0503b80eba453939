"""The benchmark's part on schemes in MATLAB: what the bridge adds to a request, and how often an interpreter starts."""

import os
import shlex
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from unittest import mock

import numpy as np

import testbed
from testbed.schemes.matlab.program import PROGRAM_VARIABLE, find_program
from tests.benchmark.figures import Bench, Figure
from tests.benchmark.probes import scenario

_BLOCKS = 200
_WORKERS = 2
_STEPWISE = """function result = stepwise(link)
% @option requests = 1
patterns = [link.off, eye(link.L)];
each = size(patterns, 2) / link.options.requests;
Y = [];
for k = 0:link.options.requests - 1
  Y = cat(3, Y, link.periods(patterns(:, k * each + (1:each))));
end
result.direct = Y(:, :, 1);
result.cascade = Y(:, :, 2:end) - Y(:, :, 1);
end
"""


class Twin(testbed.Scheme):
    name = "twin"
    requests: int = 1

    def train(self, link):
        answers = []
        for patterns in np.split(np.vstack([link.off, np.eye(link.irs.size)]), self.requests):
            answers.append((yield testbed.Periods(patterns)))
        seen = np.concatenate(answers)
        return testbed.Estimate(seen[0], seen[1:] - seen[0])


def matlab(bench: Bench) -> Iterator[Figure]:
    try:
        program = find_program().path
    except testbed.RunError as error:
        print(f"| Schemes in MATLAB | not measured: {error} | | | | |")
        return
    with tempfile.TemporaryDirectory() as folder:
        plugin = Path(folder) / "stepwise.m"
        plugin.write_text(_STEPWISE)
        for requests in (1, 9):
            jobs = (partial(_request_ms, bench, plugin, name, requests) for name in ("stepwise", "twin"))
            bridged, direct = bench.interleaved(*jobs)
            name = f"Time that MATLAB adds to a request, for small OBO asked for in {requests}"
            added = [1e3 * (first - second) for first, second in zip(bridged, direct, strict=True)]
            yield Figure(name, f"{median(bridged):.2f} ms", f"{median(direct):.2f} ms", added, "at most", 5000, " us")
        starts = _starts(program, plugin)
        name = "Starts of the interpreter for each worker, in a sweep of two MATLAB schemes"
        yield Figure(name, f"{starts} starts", f"{_WORKERS} workers", [starts / _WORKERS], "at most", 1)


def _request_ms(bench: Bench, plugin: Path, name: str, requests: int) -> float:
    """A run less one of a single block, over its requests. So each training's start and result count too."""
    short, long = (_run_seconds(bench, plugin, {"name": name, "requests": requests}, n) for n in (1, 1 + _BLOCKS))
    return 1e3 * (long - short) / (_BLOCKS * requests)


def _run_seconds(bench: Bench, plugin: Path, entry: dict[str, object], blocks: int) -> float:
    loaded = testbed.load(scenario("small", blocks, [entry]), plugins=[plugin, Twin])
    clock = _cpu_seconds if bench.script._clock == "process_time" else time.perf_counter
    began = clock()
    testbed.run(loaded)
    return clock() - began


def _cpu_seconds() -> float:
    """Of this process, and of the interpreters that have ended."""
    return sum(os.times()[:4])


def _starts(program: str, plugin: Path) -> int:
    counter, log = plugin.with_name(Path(program).name), plugin.with_name("starts")
    counter.write_text(f'#!/bin/sh\necho >> {shlex.quote(str(log))}\nexec {shlex.quote(program)} "$@"\n')
    counter.chmod(0o755)
    schemes = ["stepwise", {"name": "stepwise", "label": "thrice", "requests": 3}]
    settings = scenario("small", _BLOCKS, schemes, sweep={"bs.power_dbm": [30, 40]})
    with mock.patch.dict(os.environ, {PROGRAM_VARIABLE: str(counter)}):
        testbed.run(testbed.load(settings, plugins=[plugin]), workers=_WORKERS)
    return len(log.read_text())

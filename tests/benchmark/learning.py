"""The benchmark's part on learning: data sets and the Gymnasium environment."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median

import numpy as np

from tests.benchmark.figures import Bench, Figure, milliseconds, ratios

_CELL = {"bs": {"array": [2, 4]}, "irs": {"array": [4, 8]}, "frame": {"coherence_slots": 400}, "schemes": ["ls"]}
_BLOCKS, _PROBES, _STEPS = 200, 40, 3000


def _seconds_each(job: Callable[[], object], count: int) -> float:
    began = time.perf_counter()
    job()
    return (time.perf_counter() - began) / count


def learning(bench: Bench) -> Iterator[Figure]:
    import testbed

    def dataset(blocks: int, episode_blocks: int = 1) -> Callable[[], float]:
        scenario = testbed.load(_CELL | {"blocks": blocks, "episode_blocks": episode_blocks})
        return partial(_seconds_each, partial(testbed.dataset, scenario), blocks)

    cell, env = testbed.load(_CELL), testbed.environment(_CELL, _PROBES)
    actions = np.random.default_rng(0).uniform(-1, 1, (_STEPS, 32))

    def play() -> None:
        env.reset(seed=0)
        for action in actions:
            if env.step(action)[2]:
                env.reset()

    looped = partial(_seconds_each, lambda: [testbed.emulate(cell, block=block) for block in range(_BLOCKS)], _BLOCKS)
    jobs = looped, dataset(_BLOCKS), dataset(10 * _BLOCKS), dataset(100, 100), dataset(1000, 1000)
    loop, few, many, short, long, steps = bench.interleaved(*jobs, partial(_seconds_each, play, _STEPS))
    name = "A data set of `ls` against a loop over `emulate`"
    yield Figure(name, milliseconds(few), milliseconds(loop), ratios(loop, few), "at least", 5)
    for name, more, fewer in (("blocks", many, few), ("episode's length", long, short)):
        growth = [10 * ratio for ratio in ratios(more, fewer)]
        name = f"A data set's time at ten times the {name}"
        yield Figure(name, milliseconds(more), milliseconds(fewer), growth, "at most", 12)
    rates = [1 / seconds for seconds in steps]
    yield Figure("The environment's steps", f"{1e6 * median(steps):.0f} us", "", rates, "at least", 3000, " a second")

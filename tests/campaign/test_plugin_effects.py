"""What a plugin does beside training: it keeps state, draws random numbers, prints, and takes objects as options."""

import json
import threading
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from scipy import sparse

import testbed
from tests.campaign.test_workers import write_plugin
from tests.support import run_command

pytestmark = pytest.mark.filterwarnings("ignore:irs-testbed")

COUNTER = "class Counter:\n    {slots}\n    def __init__(self): self.n = 0\n    def __call__(self): self.n += 1\n"
CLOSURE = "def make():\n    n = 0\n    def f():\n        nonlocal n\n        n += 1\n    return f\n"
CHANGING = {
    "callable": (COUNTER.format(slots="") + "f = Counter()", "f()"),
    "slots": (COUNTER.format(slots="__slots__ = 'n',") + "f = Counter()", "f()"),
    "closure": (CLOSURE + "f = make()", "f()"),
    "function attribute": ("def f(): f.n += 1\nf.n = 0", "f()"),
    "default argument": ("def f(seen=[]): seen.append(1)", "f()"),
    "bound method": ("import numpy\nf = numpy.random.default_rng(0).uniform", "f()"),
    "partial": ("f = functools.partial(list.append, [], 1)", "f()"),
    "generator": ("steps = (k for k in range(99))", "next(steps)"),
    "iterator": ("import itertools\nsteps = itertools.cycle([1, 2, 3])", "next(steps)"),
    "one entry": ("import numpy\ntable = numpy.zeros(50_000)", "table[7] += 1"),
    "cached result": ("@functools.cache\ndef f(): return []", "f().append(1)"),
    "bounded cache": ("@functools.lru_cache\ndef f(): return []", "f().append(1)"),
    "module beside": ("import tally_beside", "tally_beside.count()"),
    "numpy": ("import numpy", "numpy.random.rand()"),
    "python": ("", "import random; random.random()"),
}
HARMLESS = {
    "cache": ("@functools.cache\ndef f(k): return [k]", "f(link.seeds.block)"),
    "vectorised": ("import numpy\nf = numpy.vectorize(lambda k: k, otypes=[int])", "f([link.seeds.block])"),
    "logger": ("import logging\nlog = logging.getLogger('mine')", "log.debug('%s', link.random().random())"),
    "still object": (COUNTER.format(slots="") + "f = Counter()", "f.n"),
}


@pytest.mark.parametrize("kind", CHANGING | HARMLESS)
def test_a_run_warns_just_when_rows_may_depend_on_what_ran_before(tmp_path, kind):
    top, step = (CHANGING | HARMLESS)[kind]
    (tmp_path / "tally_beside.py").write_text("N = 0\ndef count():\n    global N\n    N += 1")
    plugin = write_plugin(tmp_path / "mine.py", top, step=f"{step}; periods = 1")
    results = testbed.run(testbed.load({"blocks": 3, "schemes": ["mine"]}, plugins=[plugin]))
    assert ["number of workers" in warning for warning in results.warnings] == [True] * (kind in CHANGING)


def test_printing_in_this_process_goes_to_standard_error(cli):
    plugin = write_plugin("loud.py", "print('loaded')", step="periods = print('trained') or 1")
    done = cli("run", "paper_small", "--set", "blocks=1", "--set", "schemes=[mine]", "--plugin", plugin, "--json")
    assert json.loads(done.out)["complete"] and "loaded" in done.err and "trained" in done.err


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_no_kind_of_printing_reaches_the_json(cli, workers):
    step = "print('a1'); os.write(1, b'b2'); ctypes.CDLL(None).puts(b'c3'); os.system('echo d4'); periods = 1"
    plugin = write_plugin("loud.py", "import atexit\natexit.register(print, 'e5')\nprint('f6')", step=step)
    Path("s.yaml").write_text("blocks: 2\nschemes: [mine]")
    done = run_command("run", "s.yaml", "--plugin", plugin, "--json", "--workers", workers)
    assert json.loads(done.stdout)["complete"] and all(word in done.stderr for word in ("a1", "b2", "d4", "e5", "f6"))


class Table:
    """It prints alike whatever it holds."""

    def __init__(self, periods, lock=None):
        self.periods, self.lock = periods, lock

    def __repr__(self):
        return "Table"

    def sum(self):
        return self.periods


class Summing(testbed.Scheme):
    name = "summing"
    table: Any = None

    def train(self, link):
        seen = yield testbed.Periods([link.off] * int(self.table.sum()))
        return testbed.Estimate(seen[0], pattern=link.off)


class Scaled(testbed.ChannelModel):
    name = "scaled"
    table: Any = None

    def draw(self, scene):
        shapes = (scene.bs.size, scene.ue.size), (scene.bs.size, scene.irs.size), (scene.irs.size, scene.ue.size)
        return testbed.Realisation(*(np.full(shape, 1e-5 * self.table.sum()) for shape in shapes))


LOOKALIKES = {
    "sparse": lambda k: sparse.csr_matrix([[0, k]]),
    "object": Table,
    "not picklable": lambda k: Table(k, threading.Lock()),
}


@pytest.mark.parametrize("make", LOOKALIKES.values(), ids=LOOKALIKES)
def test_options_that_print_alike_share_neither_rows_nor_a_channel(make):
    keys = {"blocks": 1, "schemes": [Summing(table=make(1))], "channel": Scaled(table=make(1))}
    cases = {"one": {}, "scheme": {"schemes.summing.table": make(2)}, "channel": {"channel.table": make(2)}}
    one, scheme, channel = testbed.run(keys | {"cases": cases}).rows()
    assert scheme["pilot_slots"] == 2 * one["pilot_slots"] and channel["rate"] > one["rate"] + 1


@pytest.mark.parametrize("kind", ["sparse", "object"])
def test_a_run_resumes_with_an_equal_object_and_not_with_a_lookalike(tmp_path, kind):
    def run(k, blocks):
        return testbed.run({"blocks": blocks, "schemes": [Summing(table=LOOKALIKES[kind](k))]}, tmp_path, resume=True)

    assert run(1, 1).complete and run(1, 2).complete
    with pytest.raises(testbed.InputError, match=r"schemes\.0\.table"):
        run(2, 3)

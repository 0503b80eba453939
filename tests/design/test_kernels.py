"""The kernels against each other, and the choice between them."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from testbed.design.ascent import FAST_SWITCH, ascend, quick_start
from testbed.design.closed_form import ClosedForm
from tests import baseline
from tests.design.problems import paper_problems

numba = pytest.importorskip("numba")


@pytest.mark.parametrize("error", [0, 3e-7])
@pytest.mark.parametrize("power_dbm", [-50, 30, 70])
def test_they_agree_on_the_large_set_up(power_dbm, error, monkeypatch):
    problem = next(paper_problems("large", 1, bits=None))
    noise = error * baseline.gaussian(np.random.default_rng(0), *problem.cascade.shape)
    problem = replace(problem, cascade=problem.cascade + noise, snr=10 ** ((power_dbm + 89) / 10))
    patterns = []
    for switch in "01":
        monkeypatch.setenv(FAST_SWITCH, switch)
        patterns.append(ClosedForm().design(problem))
    monkeypatch.delenv(FAST_SWITCH)
    with quick_start():
        patterns.append(ClosedForm().design(problem))
    assert patterns[0] == pytest.approx(patterns[1], abs=1e-6) and patterns[2] == pytest.approx(patterns[1], abs=1e-6)


@pytest.mark.parametrize("error", [0, 1e-3])
@pytest.mark.parametrize(("scale", "snr"), [(1, 1e-9), (1, 1e7), (1e-60, 1e125), (1e60, 1e-115)])
@pytest.mark.parametrize("side", [1, 3, 4, 6, 9])
def test_they_agree_on_a_band_of_any_width_and_scale(side, scale, snr, error, monkeypatch):
    rng, height = np.random.default_rng(0), max(7, side + 1)
    direct = baseline.gaussian(rng, 5, height, side)
    cascade = baseline.gaussian(rng, 5, 9, height, 1) * baseline.gaussian(rng, 5, 9, 1, side)
    cascade += error * baseline.gaussian(rng, *cascade.shape)
    patterns = []
    for switch in "01":
        monkeypatch.setenv(FAST_SWITCH, switch)
        patterns.append(ascend(scale * direct, scale * cascade, snr, passes=4))
    assert patterns[0] == pytest.approx(patterns[1], abs=1e-7)


@pytest.mark.parametrize(("switch", "preamble"), [("0", "pass"), ("1", "sys.modules['numba'] = None")])
def test_without_numba_the_interpreted_kernel_runs(switch, preamble):
    program = (
        f"import sys; {preamble}; from testbed.design.ascent import kernel;"
        "print(kernel().__module__, sys.modules.get('numba'))"
    )
    environment, root = os.environ | {FAST_SWITCH: switch}, Path(__file__).parents[2]
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, cwd=root, text=True)
    assert printed.split() == ["testbed.design.interpreted", "None"]


def test_a_cache_that_cannot_be_used_is_done_without(monkeypatch):
    from testbed.design.compiled.kernel import compile_cached

    def njit(signature=None, cache=False, **options):
        if cache:
            raise RuntimeError("cannot cache function: no locator available")
        return lambda function: "compiled in memory"

    monkeypatch.setattr(numba, "njit", njit)
    assert compile_cached(abs, "int64(int64)") == "compiled in memory"


def test_a_timeline_loads_no_kernel():
    program = "import sys; from testbed.cli.main import main; main(['timeline', 'tour']); print(*sys.modules)"
    environment = {key: value for key, value in os.environ.items() if key != FAST_SWITCH}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, cwd=Path(__file__).parents[2])
    assert b"testbed.design.plain" in printed.split() and not {b"numba", b"scipy", b"matplotlib"} & {*printed.split()}


def doubled(number):
    return 2 * number


@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_repaired(monkeypatch, tmp_path, damaged):
    from testbed.design.compiled.kernel import compile_cached

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    compile_cached(doubled, "int64(int64)")
    (file,) = tmp_path.rglob(damaged)
    file.write_bytes(file.read_bytes()[:40])
    assert compile_cached(doubled, "int64(int64)")(4) == 8
    assert compile_cached(doubled, "int64(int64)").stats.cache_hits

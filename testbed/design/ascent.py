"""Coordinate ascent on log det(I + gain H^H H): each element in turn takes its best phase, in closed form.

With H the total channel without element l, and R that element's matrix, the phase is

    angle Tr((I / gain + H^H H + R^H R)^-1 R^H H)

which is the exact maximiser when R has rank one, and 0 when the trace is 0. Where one pattern serves several links,
it is the angle of the sum of their traces.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib.util import find_spec

import numpy as np

from testbed.design import plain
from testbed.design.passes import Passes, PassRunner
from testbed.phy.linalg import combine, energy
from testbed.phy.types import Complex

FAST_SWITCH = "IRS_TESTBED_FAST"
"""The environment variable that, set to 0, keeps numba out."""

LEAST_LOADING = 1e-12
"""1 / gain is kept above this share of a bound on the channel's energy, where rounding errors would swamp it."""

_QUICK_STEPS = 10_000
"""The plain kernel takes about as long for so many elements as another takes to load."""
_plain_steps = ContextVar("the steps that the plain kernel may still take", default=0)


def ascend(
    direct: Complex,
    cascade: Complex,
    gain: float,
    start: Complex | None = None,
    *,
    passes: int = 1,
    tolerance: float = 0.0,
    phase_bits: int | None = None,
) -> Complex:
    """The coefficients after at most `passes` over the elements, for `direct` (K, N, M) and `cascade` (K, L, N, M).

    `start` has unit modulus; without it the first pass adds the elements one by one. The passes stop when the
    wrapped phase changes of one add up to less than `tolerance`. With `phase_bits` each step takes the nearest level.
    """
    cascade = np.ascontiguousarray(cascade, dtype=complex)
    links, elements = cascade.shape[:2]
    loading = max(1 / gain, LEAST_LOADING * (energy(direct) + elements * energy(cascade)) / links)
    coefficients = np.zeros(elements, dtype=complex) if start is None else np.array(start, dtype=complex)
    total = np.array(direct if start is None else direct + combine(start, cascade), dtype=complex, order="C")
    levels = 2**phase_bits if phase_bits else 0
    _plain_steps.set(max(0, _plain_steps.get() - passes * elements))
    run_passes = plain.run_passes if _plain_steps.get() else kernel()
    run_passes(total, cascade, coefficients, Passes(loading, passes, tolerance, levels))
    return coefficients


def through(precoder: Complex, direct: Complex, cascade: Complex) -> tuple[Complex, Complex]:
    """Each link's matrices times its precoder (K, M, streams)."""
    precoded = cascade.reshape(len(cascade), -1, cascade.shape[3]) @ precoder
    return direct @ precoder, precoded.reshape(*cascade.shape[:3], precoder.shape[2])


@contextmanager
def quick_start() -> Iterator[None]:
    """For a command that designs only a few patterns: load no kernel for the first ones, unless one is asked for."""
    token = _plain_steps.set(0 if os.environ.get(FAST_SWITCH) else _QUICK_STEPS)
    try:
        yield
    finally:
        _plain_steps.reset(token)


def kernel() -> PassRunner:
    """The routine that runs the passes in place: the compiled one, unless numba is missing or switched off."""
    return _load(_wants_numba())


def kernel_name() -> str:
    """Which kernel this process would use, found without loading it."""
    return "compiled" if _wants_numba() and find_spec("numba") else "interpreted"


def _wants_numba() -> bool:
    return os.environ.get(FAST_SWITCH, "").strip().lower() not in ("0", "false", "no", "off")


@cache
def _load(fast: bool) -> PassRunner:
    if fast:
        try:
            from testbed.design.compiled.kernel import build
        except ImportError:
            return _load(False)
        return build()
    from testbed.design.interpreted import run_passes

    return run_passes

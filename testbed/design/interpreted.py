"""The element-by-element passes of `testbed.design.ascent`, as direct BLAS and LAPACK calls.

The matrices are so small that a call's overhead is most of its cost, so arguments go by position and nothing is
copied: to Fortran, a NumPy matrix is its own transpose, and Tr(A^-1 B) is the same for A^T and B^T.
"""

import cmath
import math

import numpy as np
from scipy.linalg.blas import zaxpy, zdotc, zgemm, zgemv
from scipy.linalg.lapack import zposv

from testbed.design import plain
from testbed.design.passes import RANK_ONE_RESIDUE, Passes, best_coefficient
from testbed.phy.linalg import hermitian, outer
from testbed.phy.types import Complex

_ADJOINT = 2
_LEAST_SIDE_TO_SPLIT = 6
"""Under this, finding the rank-one matrices costs more than it saves."""


def run_passes(total: Complex, cascade: Complex, coefficients: Complex, passes: Passes) -> None:
    """On several links, NumPy's routines for stacks of matrices spread the overhead instead."""
    if len(total) == 1:
        _run_on_one_link(total[0], cascade[0], coefficients, passes)
    else:
        plain.run_passes(total, cascade, coefficients, passes)


def _run_on_one_link(total: Complex, cascade: Complex, coefficients: Complex, passes: Passes) -> None:
    elements, height, side = cascade.shape
    size, flat_total, rest = height * side, total.reshape(-1), total.T
    grams = hermitian(cascade) @ cascade
    grams.reshape(elements, -1)[:, :: side + 1] += passes.loading
    splits = _split(cascade) if side >= _LEAST_SIDE_TO_SPLIT else [None] * elements
    matrices = cascade.reshape(elements, size), grams.swapaxes(1, 2)
    steps, current = list(zip(range(elements), *matrices, splits, strict=True)), coefficients.tolist()
    for _ in range(passes.most):
        change = 0.0
        for element, flat, own_gram, split in steps:
            old = current[element]
            zaxpy(flat, flat_total, size, -old)
            gram = zgemm(1.0, rest, rest, 1.0, own_gram, 0, _ADJOINT)
            if split:
                value = zdotc(split[1], zposv(gram, zgemv(1.0, rest, split[0]), 1, 1, 1)[1])
            else:
                value = zdotc(flat, zposv(gram, rest, 1, 1)[1].ravel("F"))
            new = current[element] = best_coefficient(value, passes.levels)
            zaxpy(flat, flat_total, size, new)
            change += abs(cmath.phase(new / old)) if old else math.inf
        if change < passes.tolerance:
            break
    coefficients[:] = current


def _split(cascade: Complex) -> list[tuple[Complex, Complex] | None]:
    """(conj(column), row) for each matrix that is column row; otherwise None."""
    each = np.arange(len(cascade))
    powers = (cascade.real**2 + cascade.imag**2).reshape(len(cascade), -1)
    top, left = np.divmod(powers.argmax(axis=1), cascade.shape[2])
    scales = cascade[each, top, left].conj() / np.maximum(powers.max(axis=1), 1e-300)
    columns, rows = cascade[each, :, left], cascade[each, top] * scales[:, None]
    misses = (cascade - outer(columns, rows)).reshape(len(cascade), -1).view(float)
    exact = (misses**2).sum(axis=1) <= RANK_ONE_RESIDUE * powers.sum(axis=1)
    return [(column, row) if fits else None for column, row, fits in zip(columns.conj(), rows, exact, strict=True)]

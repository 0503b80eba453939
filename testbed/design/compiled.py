"""The element-by-element passes of `testbed.design.ascent`, compiled with numba. Import it only through there.

With T the total channel, G = loading I + T^H T is kept up to date, so that no element pays for a Gram matrix. For
an element with the matrix R and a coefficient x of unit modulus, H = T - x R and B = R^H H:

    A = loading I + H^H H + R^H R = G - conj(x) B - x B^H

A rank-one R changes G by rank two, so a run of such elements keeps G's inverse instead, at O(NM) for each.

Products and row operations work on real views, with real and imaginary parts side by side: on matrices this small
that takes half the time of complex arithmetic.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np

from testbed.design.passes import RANK_ONE_RESIDUE, Passes, PassRunner
from testbed.phy.types import Complex, Real

_MOST_CONDITION = 1e8
"""Past this bound on G's condition number, updating its inverse would lose too many digits."""

# Sums may be reordered and fused; infinities and the accuracy of divisions and roots stay as IEEE has them.
_OPTIONS = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
_helper = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **_OPTIONS)


@_helper
def _split(matrix: Complex, column: Complex, row: Complex, residue: float) -> bool:
    """Whether the matrix is column row, to within `residue` of its energy. It fills in those two."""
    height, width = matrix.shape
    energy, largest, top, left = 0.0, 0.0, 0, 0
    for n in range(height):
        for m in range(width):
            power = matrix[n, m].real ** 2 + matrix[n, m].imag ** 2
            energy += power
            if power > largest:
                largest, top, left = power, n, m
    scale = matrix[top, left].conjugate() * (1 / largest if largest > 1e-300 else 0.0)
    for m in range(width):
        row[m] = matrix[top, m] * scale
    error = 0.0
    for n in range(height):
        column[n] = matrix[n, left]
        for m in range(width):
            miss = matrix[n, m] - column[n] * row[m]
            error += miss.real**2 + miss.imag**2
    return error <= residue * energy


@_helper
def _add(total: Complex, weight: complex, matrix: Complex) -> None:
    for index in range(len(total)):
        total[index] += weight * matrix[index]


@_helper
def _add_cross_terms(gram: Complex, weight: complex, cross: Complex) -> None:
    """gram += conj(weight) cross + weight cross^H, in the lower triangle."""
    for i in range(len(gram)):
        for j in range(i + 1):
            gram[i, j] += weight.conjugate() * cross[i, j] + weight * cross[j, i].conjugate()


@_helper
def _adjoint_times(left: Real, right: Real, scratch: Real, product: Complex) -> None:
    """product = left^H right, from the real views of those two."""
    np.dot(left.T, right, scratch)
    for i in range(product.shape[0]):
        for j in range(product.shape[1]):
            product[i, j] = complex(
                scratch[2 * i, 2 * j] + scratch[2 * i + 1, 2 * j + 1],
                scratch[2 * i, 2 * j + 1] - scratch[2 * i + 1, 2 * j],
            )


@_helper
def _invert(gram: Complex, loading: float, inverse: Complex, view: Real, rows: Real) -> None:
    """Gauss-Jordan elimination; `view` is the real view of `inverse`. Only rounding takes a pivot under the loading."""
    side = len(gram)
    for i in range(side):
        for j in range(i + 1):
            inverse[j, i], inverse[i, j] = gram[i, j].conjugate(), gram[i, j]
    pivot_row, turned_row, column = rows[0], rows[1], rows[2]
    for k in range(side):
        reciprocal = 1 / max(view[k, 2 * k], loading)
        for i in range(side):
            column[2 * i], column[2 * i + 1] = view[i, 2 * k], view[i, 2 * k + 1]
            inverse[i, k] = 0
        inverse[k, k] = 1
        for j in range(side):
            pivot_row[2 * j] = turned_row[2 * j + 1] = view[k, 2 * j] * reciprocal
            pivot_row[2 * j + 1] = view[k, 2 * j + 1] * reciprocal
            turned_row[2 * j] = -pivot_row[2 * j + 1]
        for i in range(side):
            real, imaginary = column[2 * i], column[2 * i + 1]
            for j in range(2 * side):
                view[i, j] -= real * pivot_row[j] + imaginary * turned_row[j]
        for j in range(2 * side):
            view[k, j] = pivot_row[j]


@_helper
def _inner(left: Complex, right: Complex) -> complex:
    """left^H right."""
    value = 0j
    for index in range(len(left)):
        value += left[index].conjugate() * right[index]
    return value


@_helper
def _coefficient(value: complex, levels: int) -> complex:
    phase = math.atan2(value.imag, value.real) if value != 0 else 0.0
    if levels:
        phase = math.floor(phase * (levels / (2 * math.pi)) + 0.5) * (2 * math.pi / levels)
    return complex(math.cos(phase), math.sin(phase))


@_helper
def _rank_one_step(inverse: Complex, v: Complex, w: Complex, old: complex, levels: int, work: Complex) -> complex:
    """The new coefficient for B = v^H w, with rows v and w, and G's inverse Q updated for it (Woodbury's identity).

    G's determinant cannot fall in this step, so the divisor is at least 1.
    """
    v_q, w_q = work[0], work[1]
    for i in range(len(v)):
        v_q[i], w_q[i] = _inner(inverse[i], v), _inner(inverse[i], w)
    vv, ww, wv = _inner(v, v_q).real, _inner(w, w_q).real, _inner(v, w_q)
    new = _coefficient(wv + old * (vv * ww - wv.real**2 - wv.imag**2), levels)
    step = new - old
    size, diagonal = step.real**2 + step.imag**2, 1 + step.conjugate() * wv
    reciprocal = 1 / max(diagonal.real**2 + diagonal.imag**2 - size * vv * ww, 0.5)
    mixed = step.conjugate() * diagonal.conjugate() * reciprocal
    vv, ww = vv * size * reciprocal, ww * size * reciprocal
    for i in range(len(v)):
        first = ww * v_q[i].conjugate() - (mixed * w_q[i]).conjugate()
        second = vv * w_q[i].conjugate() - mixed * v_q[i].conjugate()
        for j in range(len(v)):
            inverse[i, j] += first * v_q[j] + second * w_q[j]
    return new


def _passes(
    total: Complex,
    cascade: Complex,
    coefficients: Complex,
    loading: float,
    passes: int,
    tolerance: float,
    levels: int,
    residue: float,
) -> None:
    elements, height, side = cascade.shape
    columns, rows = np.empty((elements, height, 1), np.complex128), np.empty((elements, side), np.complex128)
    rank_one = np.empty(elements, np.bool_)
    for element in range(elements):
        rank_one[element] = _split(cascade[element], columns[element, :, 0], rows[element], residue)
    gram, cross = np.empty((side, side), np.complex128), np.empty((side, side), np.complex128)
    inverse, seen = np.empty((side, side), np.complex128), np.empty((1, side), np.complex128)
    work, scratch = np.empty((2, side), np.complex128), np.empty((2 * side + 1, 2 * side), np.float64)
    square, strip = scratch[: 2 * side], scratch[:2]
    real_total, real_cascade = total.view(np.float64), cascade.view(np.float64)
    real_columns, real_inverse = columns.view(np.float64), inverse.view(np.float64)
    flat_total, flat_cascade = total.reshape(-1), cascade.reshape(elements, -1)
    flat_inverse, flat_cross = inverse.reshape(-1), cross.reshape(-1)

    for _ in range(passes):
        well_conditioned = _inner(flat_total, flat_total).real < _MOST_CONDITION * loading
        change, was_quick = 0.0, False
        for element in range(elements):
            old = coefficients[element]
            quick = well_conditioned and rank_one[element] and old != 0
            # Built anew for each pass too, so that rounding errors do not pile up.
            if element == 0 or quick != was_quick:
                _adjoint_times(real_total, real_total, square, gram)
                for i in range(side):
                    gram[i, i] += loading
                if quick:
                    _invert(gram, loading, inverse, real_inverse, scratch)
            was_quick = quick
            if quick:
                # R = column row makes B = row^H seen, with seen = column^H H.
                column = columns[element, :, 0]
                _adjoint_times(real_columns[element], real_total, strip, seen)
                _add(seen[0], -old * _inner(column, column), rows[element])
                new = _rank_one_step(inverse, rows[element], seen[0], old, levels, work)
                _add(flat_total, new - old, flat_cascade[element])
            else:
                _add(flat_total, -old, flat_cascade[element])
                if old == 0:
                    # An element's first step: G gains R^H R.
                    _adjoint_times(real_cascade[element], real_cascade[element], square, cross)
                    _add_cross_terms(gram, 0.5 + 0j, cross)
                _adjoint_times(real_cascade[element], real_total, square, cross)
                _add_cross_terms(gram, -old, cross)
                _invert(gram, loading, inverse, real_inverse, scratch)
                new = _coefficient(_inner(flat_inverse, flat_cross), levels)
                _add_cross_terms(gram, new, cross)
                _add(flat_total, new, flat_cascade[element])
            coefficients[element] = new
            turn = new * old.conjugate()
            change += abs(math.atan2(turn.imag, turn.real)) if old != 0 else math.inf
        if change < tolerance:
            break


def build() -> PassRunner:
    """The kernel, from numba's cache when it is there. numba keeps that beside this file or in the user's cache."""
    cascade = numba.types.Array(numba.complex128, 3, "C", readonly=True)
    real, whole = numba.float64, numba.int64
    signature = numba.void(numba.complex128[:, ::1], cascade, numba.complex128[::1], real, whole, real, whole, real)
    compiled = compile_cached(_passes, signature)

    def run_passes(total: Complex, cascade: Complex, coefficients: Complex, passes: Passes) -> None:
        compiled(total, cascade, coefficients, *passes, RANK_ONE_RESIDUE)

    return run_passes


def compile_cached(function: Callable[..., Any], signature: Any) -> Any:
    with suppress(Exception):
        return numba.njit(signature, cache=True, **_OPTIONS)(function)
    with suppress(Exception):
        # The cache may be damaged. Recompiling empties its index, so that it is written anew.
        numba.njit(cache=True, **_OPTIONS)(function).recompile()
        return numba.njit(signature, cache=True, **_OPTIONS)(function)
    # No folder can be written to, or the disk is full. Any other error comes again.
    return numba.njit(signature, **_OPTIONS)(function)

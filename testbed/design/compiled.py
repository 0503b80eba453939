"""The element-by-element passes of `testbed.design.ascent`, compiled with numba. Import it only through there.

With T a link's total channel, G = loading I + T^H T is kept up to date, so that no element pays for a Gram matrix. For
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
_LEAST_RATIO = 1 / _MOST_CONDITION**2
"""A change of rank two cannot shrink such a G's determinant by more. Only rounding could make it seem to."""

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
def _rank_one_trace(
    inverse: Complex, v: Complex, w: Complex, old: complex, work: Complex, products: Complex
) -> complex:
    """Tr(A^-1 B) for B = v^H w, with rows v and w, from G's inverse Q (Woodbury's identity).

    It leaves v Q and w Q in `work`, and v Q v^H, w Q w^H and w Q v^H in `products`.
    """
    v_q, w_q = work[0], work[1]
    for i in range(len(v)):
        v_q[i], w_q[i] = _inner(inverse[i], v), _inner(inverse[i], w)
    vv, ww, wv = _inner(v, v_q).real, _inner(w, w_q).real, _inner(v, w_q)
    products[0], products[1], products[2] = vv, ww, wv
    diagonal = 1 - old.conjugate() * wv
    determinants = max(diagonal.real**2 + diagonal.imag**2 - vv * ww, _LEAST_RATIO)
    return (wv + old * (vv * ww - wv.real**2 - wv.imag**2)) * (1 / determinants)


@_helper
def _rank_one_update(inverse: Complex, step: complex, work: Complex, products: Complex) -> None:
    """G's inverse once that element's coefficient has changed by `step`."""
    v_q, w_q = work[0], work[1]
    vv, ww, wv = products[0].real, products[1].real, products[2]
    size, diagonal = step.real**2 + step.imag**2, 1 + step.conjugate() * wv
    reciprocal = 1 / max(diagonal.real**2 + diagonal.imag**2 - size * vv * ww, _LEAST_RATIO)
    mixed = step.conjugate() * diagonal.conjugate() * reciprocal
    vv, ww = vv * size * reciprocal, ww * size * reciprocal
    for i in range(len(v_q)):
        first = ww * v_q[i].conjugate() - (mixed * w_q[i]).conjugate()
        second = vv * w_q[i].conjugate() - mixed * v_q[i].conjugate()
        for j in range(len(v_q)):
            inverse[i, j] += first * v_q[j] + second * w_q[j]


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
    links, elements, height, side = cascade.shape
    columns = np.empty((links, elements, height, 1), np.complex128)
    rows = np.empty((links, elements, side), np.complex128)
    rank_one = np.ones(elements, np.bool_)
    for k in range(links):
        for element in range(elements):
            if rank_one[element]:
                rank_one[element] = _split(cascade[k, element], columns[k, element, :, 0], rows[k, element], residue)
    gram, cross = np.empty((links, side, side), np.complex128), np.empty((links, side, side), np.complex128)
    inverse, seen = np.empty((links, side, side), np.complex128), np.empty((1, side), np.complex128)
    work, products = np.empty((links, 2, side), np.complex128), np.empty((links, 3), np.complex128)
    scratch = np.empty((2 * side + 1, 2 * side), np.float64)
    square, strip = scratch[: 2 * side], scratch[:2]
    real_total, real_cascade = total.view(np.float64), cascade.view(np.float64)
    real_columns, real_inverse = columns.view(np.float64), inverse.view(np.float64)
    flat_total, flat_cascade = total.reshape(links, -1), cascade.reshape(links, elements, -1)
    flat_inverse, flat_cross = inverse.reshape(links, -1), cross.reshape(links, -1)

    for _ in range(passes):
        well_conditioned = True
        for k in range(links):
            well_conditioned &= _inner(flat_total[k], flat_total[k]).real < _MOST_CONDITION * loading
        change, was_quick = 0.0, False
        for element in range(elements):
            old = coefficients[element]
            quick = well_conditioned and rank_one[element] and old != 0
            trace = 0j
            for k in range(links):
                # Built anew for each pass too, so that rounding errors do not pile up.
                if element == 0 or quick != was_quick:
                    _adjoint_times(real_total[k], real_total[k], square, gram[k])
                    for i in range(side):
                        gram[k, i, i] += loading
                    if quick:
                        _invert(gram[k], loading, inverse[k], real_inverse[k], scratch)
                if quick:
                    # R = column row makes B = row^H seen, with seen = column^H H.
                    column, row = columns[k, element, :, 0], rows[k, element]
                    _adjoint_times(real_columns[k, element], real_total[k], strip, seen)
                    _add(seen[0], -old * _inner(column, column), row)
                    trace += _rank_one_trace(inverse[k], row, seen[0], old, work[k], products[k])
                    continue
                _add(flat_total[k], -old, flat_cascade[k, element])
                if old == 0:
                    # An element's first step: G gains R^H R.
                    _adjoint_times(real_cascade[k, element], real_cascade[k, element], square, cross[k])
                    _add_cross_terms(gram[k], 0.5 + 0j, cross[k])
                _adjoint_times(real_cascade[k, element], real_total[k], square, cross[k])
                _add_cross_terms(gram[k], -old, cross[k])
                _invert(gram[k], loading, inverse[k], real_inverse[k], scratch)
                trace += _inner(flat_inverse[k], flat_cross[k])
            was_quick = quick

            new = coefficients[element] = _coefficient(trace, levels)
            for k in range(links):
                if quick:
                    _rank_one_update(inverse[k], new - old, work[k], products[k])
                else:
                    _add_cross_terms(gram[k], new, cross[k])
                _add(flat_total[k], new - old if quick else new, flat_cascade[k, element])
            turn = new * old.conjugate()
            change += abs(math.atan2(turn.imag, turn.real)) if old != 0 else math.inf
        if change < tolerance:
            break


def build() -> PassRunner:
    """The kernel, from numba's cache when it is there. numba keeps that beside this file or in the user's cache."""
    cascade = numba.types.Array(numba.complex128, 4, "C", readonly=True)
    real, whole = numba.float64, numba.int64
    signature = numba.void(numba.complex128[:, :, ::1], cascade, numba.complex128[::1], real, whole, real, whole, real)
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

"""The element-by-element passes of `testbed.design.ascent`, compiled with numba. Import it only through there.

With T a link's total channel, G = loading I + T^H T is kept up to date, so that no element pays for a Gram matrix. For
an element with the matrix R and a coefficient x of unit modulus, H = T - x R and B = R^H H:

    A = loading I + H^H H + R^H R = G - conj(x) B - x B^H

A rank-one R changes G by rank two, so a run of such elements keeps G's inverse instead, at O(NM) for each.

Rows are worked on `LANES` entries at a time, so the small matrices are padded to whole lanes. An inverse has zeros
there. What a product has there is never used.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numba
import numpy as np

from testbed.design.lanes import LANES, conjugate, load, store, zeros
from testbed.design.passes import RANK_ONE_RESIDUE, Passes, PassRunner
from testbed.phy.types import Complex, Real

_MOST_CONDITION = 1e8
"""Past this bound on G's condition number, updating its inverse would lose too many digits."""
_LEAST_RATIO = 1 / _MOST_CONDITION**2
"""A change of rank two cannot shrink such a G's determinant by more. Only rounding could make it seem to."""

# Sums may be reordered and fused; infinities and the accuracy of divisions and roots stay as IEEE has them.
_OPTIONS = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
# A helper allocates nothing, so it can do without the atomic reference count of each view (`_nrt`).
_helper = numba.njit(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **_OPTIONS)


class _Links(NamedTuple):
    """What the passes keep of each of the K links. W is M rounded up to whole lanes."""

    total: Complex
    cascade: Complex
    """T (K, N, M), and each R (K, L, N, M)."""
    flat_total: Complex
    flat_cascade: Complex
    """Views of those two, with each matrix as one row."""
    columns: Complex
    rows: Complex
    energies: Real
    """The factors (K, L, N, 1) and (K, L, M) of each R that has rank one, and the column's energy (K, L)."""
    gram: Complex
    inverse: Complex
    cross: Complex
    """G's lower triangle, the inverse of G or of A, and B, each (K, M, W)."""
    work: Complex
    products: Complex
    """What a rank-one trace leaves for the update, (K, 2, W) and (K, 3)."""
    scratch: Complex
    """(1, W), shared by all."""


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
    """total += weight matrix, as far as the flat matrix goes."""
    whole = len(matrix) // LANES * LANES
    for start in range(0, whole, LANES):
        store(total, start, load(total, start) + weight * load(matrix, start))
    for index in range(whole, len(matrix)):
        total[index] += weight * matrix[index]


@_helper
def _add_cross_terms(gram: Complex, weight: complex, cross: Complex) -> None:
    """gram += conj(weight) cross + weight cross^H, in the lower triangle."""
    for i in range(len(gram)):
        for j in range(i + 1):
            gram[i, j] += weight.conjugate() * cross[i, j] + weight * cross[j, i].conjugate()


@_helper
def _adjoint_times(left: Complex, right: Complex, product: Complex) -> None:
    """product = left^H right. The last lanes of a row of `right` may reach into the rows after it."""
    height, side = left.shape
    in_fours = side // 4 * 4
    for start in range(0, product.shape[1], LANES):
        # Four rows of the product share each load, and their sums do not wait for each other.
        for i in range(0, in_fours, 4):
            first = second = third = fourth = zeros()
            for n in range(height):
                weights, lanes = left[n, i:], conjugate(load(right[n], start))
                first += weights[0] * lanes
                second += weights[1] * lanes
                third += weights[2] * lanes
                fourth += weights[3] * lanes
            store(product[i], start, conjugate(first))
            store(product[i + 1], start, conjugate(second))
            store(product[i + 2], start, conjugate(third))
            store(product[i + 3], start, conjugate(fourth))
        for i in range(in_fours, side):
            alone = zeros()
            for n in range(height):
                alone += left[n, i] * conjugate(load(right[n], start))
            store(product[i], start, conjugate(alone))


@_helper
def _invert(gram: Complex, loading: float, inverse: Complex, column: Complex) -> None:
    """Gauss-Jordan elimination, with `column` to work in. Only rounding takes a pivot under the loading."""
    side, width = inverse.shape
    for i in range(side):
        for j in range(i + 1):
            inverse[j, i], inverse[i, j] = gram[i, j].conjugate(), gram[i, j]
    for k in range(side):
        reciprocal = 1 / max(inverse[k, k].real, loading)
        for i in range(side):
            column[i] = -inverse[i, k]
        for start in range(0, width, LANES):
            pivot_row = reciprocal * load(inverse[k], start)
            for i in range(side):
                store(inverse[i], start, load(inverse[i], start) + column[i] * pivot_row)
            store(inverse[k], start, pivot_row)
        for i in range(side):
            inverse[i, k] = column[i] * reciprocal
        inverse[k, k] = reciprocal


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
    for start in range(0, len(v_q), LANES):
        of_v = of_w = zeros()
        for i in range(len(v)):
            lanes = load(inverse[i], start)
            of_v += v[i] * lanes
            of_w += w[i] * lanes
        store(v_q, start, of_v)
        store(w_q, start, of_w)
    vv, ww, wv = _inner(v, v_q).real, _inner(w[: len(v)], w_q).real, _inner(v, w_q)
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
    for i in range(len(inverse)):
        first = ww * v_q[i].conjugate() - (mixed * w_q[i]).conjugate()
        second = vv * w_q[i].conjugate() - mixed * v_q[i].conjugate()
        for start in range(0, len(v_q), LANES):
            change = first * load(v_q, start) + second * load(w_q, start)
            store(inverse[i], start, load(inverse[i], start) + change)


@_helper
def _renew_gram(links: _Links, k: int, loading: float) -> None:
    _adjoint_times(links.total[k], links.total[k], links.gram[k])
    for i in range(links.total.shape[2]):
        links.gram[k, i, i] += loading


@_helper
def _quick_trace(links: _Links, k: int, element: int, old: complex) -> complex:
    """R = column row makes B = row^H seen, with seen = column^H H."""
    row, seen = links.rows[k, element], links.scratch[0]
    _adjoint_times(links.columns[k, element], links.total[k], links.scratch)
    _add(seen, -old * links.energies[k, element], row)
    return _rank_one_trace(links.inverse[k], row, seen, old, links.work[k], links.products[k])


@_helper
def _full_trace(links: _Links, k: int, element: int, old: complex, loading: float) -> complex:
    """It takes the element out, which leaves H in the place of T, and A in that of G."""
    matrix, gram, inverse, cross = links.cascade[k, element], links.gram[k], links.inverse[k], links.cross[k]
    if old == 0:
        # An element's first step: G gains R^H R.
        _adjoint_times(matrix, matrix, cross)
        _add_cross_terms(gram, 0.5 + 0j, cross)
    else:
        _add(links.flat_total[k], -old, links.flat_cascade[k, element])
    _adjoint_times(matrix, links.total[k], cross)
    _add_cross_terms(gram, -old, cross)
    _invert(gram, loading, inverse, links.scratch[0])
    trace = 0j
    for i in range(len(inverse)):
        trace += _inner(inverse[i], cross[i])
    return trace


@_helper
def _one_pass(links: _Links, rank_one: np.ndarray, coefficients: Complex, loading: float, levels: int) -> float:
    """It returns the sum of the phase changes."""
    count, well_conditioned = len(links.total), True
    for k in range(count):
        well_conditioned &= _inner(links.flat_total[k], links.flat_total[k]).real < _MOST_CONDITION * loading
    change, was_quick = 0.0, False
    for element in range(len(coefficients)):
        old = coefficients[element]
        quick = well_conditioned and rank_one[element] and old != 0
        trace = 0j
        for k in range(count):
            # Built anew for each pass too, so that rounding errors do not pile up.
            if element == 0 or quick != was_quick:
                _renew_gram(links, k, loading)
                if quick:
                    _invert(links.gram[k], loading, links.inverse[k], links.scratch[0])
            trace += _quick_trace(links, k, element, old) if quick else _full_trace(links, k, element, old, loading)
        was_quick = quick

        new = coefficients[element] = _coefficient(trace, levels)
        for k in range(count):
            if quick:
                _rank_one_update(links.inverse[k], new - old, links.work[k], links.products[k])
            else:
                _add_cross_terms(links.gram[k], new, links.cross[k])
            _add(links.flat_total[k], new - old if quick else new, links.flat_cascade[k, element])
        turn = new * old.conjugate()
        change += abs(math.atan2(turn.imag, turn.real)) if old != 0 else math.inf
    return change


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
    count, elements, height, side = cascade.shape
    width = -(-side // LANES) * LANES
    # numba's own arrays are aligned, and this one has room for lanes that reach past the last row.
    own_total = np.zeros(total.size + LANES, np.complex128)[: total.size]
    _add(own_total, 1 + 0j, total.reshape(-1))
    links = _Links(
        total=own_total.reshape(total.shape),
        cascade=cascade,
        flat_total=own_total.reshape(count, -1),
        flat_cascade=cascade.reshape(count, elements, -1),
        columns=np.empty((count, elements, height, 1), np.complex128),
        rows=np.empty((count, elements, side), np.complex128),
        energies=np.empty((count, elements), np.float64),
        gram=np.zeros((count, side, width), np.complex128),
        inverse=np.zeros((count, side, width), np.complex128),
        cross=np.zeros((count, side, width), np.complex128),
        work=np.zeros((count, 2, width), np.complex128),
        products=np.empty((count, 3), np.complex128),
        scratch=np.empty((1, width), np.complex128),
    )
    rank_one = np.ones(elements, np.bool_)
    for k in range(count):
        for element in range(elements):
            if rank_one[element]:
                column = links.columns[k, element].reshape(-1)
                rank_one[element] = _split(cascade[k, element], column, links.rows[k, element], residue)
                links.energies[k, element] = _inner(column, column).real
    for _ in range(passes):
        if _one_pass(links, rank_one, coefficients, loading, levels) < tolerance:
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

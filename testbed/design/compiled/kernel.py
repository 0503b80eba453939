"""The element-by-element passes of `testbed.design.ascent`, and how they are compiled.

With T a link's total channel, G = loading I + T^H T is kept up to date, so that no element pays for a Gram matrix. For
an element with the matrix R and a coefficient x of unit modulus, H = T - x R and B = R^H H:

    A = loading I + H^H H + R^H R = G - conj(x) B - x B^H

A rank-one R changes G by rank two, so a run of such elements keeps G's inverse instead, at O(NM) for each.

Rows are worked on `LANES` entries at a time, so the small matrices are padded to whole lanes. B^H and the factor `row`
have zeros there. The others have finite leftovers, which never reach another column.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numba
import numpy as np

from testbed.design.compiled.algebra import OPTIONS, add, add_outer, adjoint_times, helper, inner, invert, split
from testbed.design.compiled.lanes import LANES, load, store, zeros
from testbed.design.passes import RANK_ONE_RESIDUE, Passes, PassRunner
from testbed.phy.types import Complex, Real

_MOST_CONDITION = 1e8
"""Past this bound on G's condition number, updating its inverse would lose too many digits."""
_LEAST_RATIO = 1 / _MOST_CONDITION**2
"""A change of rank two cannot shrink such a G's determinant by more. Only rounding could make it seem to."""


class _Links(NamedTuple):
    """What the passes keep of each of the K links. W is M rounded up to whole lanes."""

    total: Complex
    cascade: Complex
    """T (K, N, M), and each R (K, L, N, M)."""
    own_grams: Complex
    """Each R^H R, (K, L, M, W)."""
    columns: Complex
    rows: Complex
    energies: Real
    """The factors (K, L, N, 1) and (K, L, W) of each R that has rank one, and the column's energy (K, L)."""
    gram: Complex
    inverse: Complex
    cross: Complex
    mirror: Complex
    """G, the inverse of G or of A, B, and B^H, each (K, M, W)."""
    work: Complex
    products: Complex
    """What a rank-one trace leaves for the update, (K, 2, W) and (K, 3)."""
    scratch: Complex
    spare: Complex
    """(1, W) and (N + LANES, M), shared by all."""


@helper
def _coefficient(value: complex, levels: int) -> complex:
    phase = math.atan2(value.imag, value.real) if value != 0 else 0.0
    if levels:
        phase = math.floor(phase * (levels / (2 * math.pi)) + 0.5) * (2 * math.pi / levels)
    return complex(math.cos(phase), math.sin(phase))


@helper
def _rank_one_trace(
    inverse: Complex, v: Complex, w: Complex, old: complex, work: Complex, products: Complex
) -> complex:
    """Tr(A^-1 B) for B = v^H w, with rows v and w, from G's inverse Q (Woodbury's identity).

    It leaves v Q and w Q in `work`, and v Q v^H, w Q w^H and w Q v^H in `products`.
    """
    v_q, w_q = work[0], work[1]
    for start in range(0, len(v_q), LANES):
        of_v = of_w = zeros()
        for i in range(len(inverse)):
            lanes = load(inverse[i], start)
            of_v += v[i] * lanes
            of_w += w[i] * lanes
        store(v_q, start, of_v)
        store(w_q, start, of_w)
    vv, ww, wv = inner(v, v_q).real, inner(w[: len(inverse)], w_q).real, inner(v, w_q)
    products[0], products[1], products[2] = vv, ww, wv
    diagonal = 1 - old.conjugate() * wv
    determinants = max(diagonal.real**2 + diagonal.imag**2 - vv * ww, _LEAST_RATIO)
    return (wv + old * (vv * ww - wv.real**2 - wv.imag**2)) * (1 / determinants)


@helper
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


@helper
def _describe(links: _Links, k: int, element: int, may_split: bool, residue: float) -> bool:
    """Note the element's R^H R, and its factors if it has rank one. It returns whether it has."""
    matrix, own_gram = links.cascade[k, element], links.own_grams[k, element]
    column, row = links.columns[k, element], links.rows[k, element]
    if may_split and split(matrix, column[:, 0], row, residue):
        energy = links.energies[k, element] = inner(column, column).real
        for i in range(len(own_gram)):
            add(own_gram[i], energy * row[i].conjugate(), row)
        return True
    # Only a copy has room after its last row.
    for index in range(matrix.size):
        links.spare.flat[index] = matrix.flat[index]
    adjoint_times(matrix, links.spare, own_gram)
    return False


@helper
def _renew_gram(links: _Links, k: int, gram: Complex, loading: float) -> None:
    adjoint_times(links.total[k], links.total[k], gram)
    for i in range(len(gram)):
        gram[i, i] += loading


@helper
def _with_cross_terms(links: _Links, k: int, weight: complex, result: Complex) -> None:
    """result = G + conj(weight) B + weight B^H."""
    gram, cross, mirror = links.gram[k], links.cross[k], links.mirror[k]
    for start in range(0, gram.size, LANES):
        store(result, start, load(gram, start) + weight.conjugate() * load(cross, start) + weight * load(mirror, start))


@helper
def _quick_trace(links: _Links, k: int, element: int, old: complex) -> complex:
    """R = column row makes B = row^H seen, with seen = column^H H."""
    row, seen = links.rows[k, element], links.scratch[0]
    adjoint_times(links.columns[k, element], links.total[k], links.scratch)
    add(seen, -old * links.energies[k, element], row)
    return _rank_one_trace(links.inverse[k], row, seen, old, links.work[k], links.products[k])


@helper
def _full_trace(links: _Links, k: int, element: int, old: complex, loading: float) -> complex:
    """B = R^H T - x R^H R, and A is inverted."""
    inverse, cross, mirror = links.inverse[k], links.cross[k], links.mirror[k]
    adjoint_times(links.cascade[k, element], links.total[k], cross)
    if old == 0:
        # An element's first step: G gains R^H R.
        add(links.gram[k], 1 + 0j, links.own_grams[k, element])
    else:
        add(cross, -old, links.own_grams[k, element])
    for i in range(len(cross)):
        for j in range(len(cross)):
            mirror[i, j] = cross[j, i].conjugate()
    _with_cross_terms(links, k, -old, inverse)
    invert(inverse, loading, links.scratch[0])
    return inner(mirror, inverse)


@helper
def _move(links: _Links, k: int, element: int, step: complex, quick: bool) -> None:
    """The element's coefficient changes by `step`."""
    total, row = links.total[k], links.rows[k, element]
    if quick:
        _rank_one_update(links.inverse[k], step, links.work[k], links.products[k])
    else:
        _with_cross_terms(links, k, step, links.gram[k])
    if quick and total.shape[1] == len(row):
        # The factors stay in the processor's cache, where a band's matrices do not.
        add_outer(total, step, links.columns[k, element, :, 0], row)
    else:
        add(total, step, links.cascade[k, element])


@helper
def _one_pass(links: _Links, rank_one: np.ndarray, coefficients: Complex, loading: float, levels: int) -> float:
    """It returns the sum of the phase changes."""
    count, well_conditioned = len(links.total), True
    for k in range(count):
        well_conditioned &= inner(links.total[k], links.total[k]).real < _MOST_CONDITION * loading
    change, was_quick = 0.0, False
    for element in range(len(coefficients)):
        old = coefficients[element]
        quick = well_conditioned and rank_one[element] and old != 0
        trace = 0j
        for k in range(count):
            # Built anew for each pass too, so that rounding errors do not pile up.
            if element == 0 or quick != was_quick:
                _renew_gram(links, k, links.inverse[k] if quick else links.gram[k], loading)
                if quick:
                    invert(links.inverse[k], loading, links.scratch[0])
            trace += _quick_trace(links, k, element, old) if quick else _full_trace(links, k, element, old, loading)
        was_quick = quick

        new = coefficients[element] = _coefficient(trace, levels)
        for k in range(count):
            _move(links, k, element, new - old, quick)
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
    add(own_total, 1 + 0j, total)
    links = _Links(
        total=own_total.reshape(total.shape),
        cascade=cascade,
        own_grams=np.zeros((count, elements, side, width), np.complex128),
        columns=np.empty((count, elements, height, 1), np.complex128),
        rows=np.zeros((count, elements, width), np.complex128),
        energies=np.empty((count, elements), np.float64),
        gram=np.zeros((count, side, width), np.complex128),
        inverse=np.zeros((count, side, width), np.complex128),
        cross=np.zeros((count, side, width), np.complex128),
        mirror=np.zeros((count, side, width), np.complex128),
        work=np.zeros((count, 2, width), np.complex128),
        products=np.empty((count, 3), np.complex128),
        scratch=np.empty((1, width), np.complex128),
        spare=np.zeros((height + LANES, side), np.complex128),
    )
    rank_one = np.ones(elements, np.bool_)
    for k in range(count):
        for element in range(elements):
            rank_one[element] = _describe(links, k, element, rank_one[element], residue)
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
        return numba.njit(signature, cache=True, **OPTIONS)(function)
    with suppress(Exception):
        # The cache may be damaged. Recompiling empties its index, so that it is written anew.
        numba.njit(cache=True, **OPTIONS)(function).recompile()
        return numba.njit(signature, cache=True, **OPTIONS)(function)
    # No folder can be written to, or the disk is full. Any other error comes again.
    return numba.njit(signature, **OPTIONS)(function)

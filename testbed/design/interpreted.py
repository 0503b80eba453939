"""The element-by-element passes of `testbed.design.ascent`, as direct BLAS and LAPACK calls.

The matrices are so small that a call's overhead is most of its cost, so arguments go by position and nothing is
copied: to Fortran, a NumPy matrix is its own transpose, and Tr(A^-1 B) is the same for A^T and B^T. Where
a vector is due, a matrix is read column by column.
"""

import cmath
import math
from itertools import repeat
from typing import Any

import numpy as np
from scipy.linalg.blas import zaxpy, zdotc, zdotu, zgemm, zgemv
from scipy.linalg.lapack import zpbsv, zposv

from testbed.design import plain
from testbed.design.passes import RANK_ONE_RESIDUE, Passes, best_coefficient
from testbed.phy.linalg import hermitian, outer
from testbed.phy.types import Complex

_ADJOINT = 2
_LEAST_SIDE_TO_SPLIT = 6
"""Under this, finding the rank-one matrices costs more than it saves."""
_WIDEST_BAND = 8
"""Larger matrices are solved sooner one by one than as one banded matrix: by BLAS if of rank one, else by NumPy."""


def run_passes(total: Complex, cascade: Complex, coefficients: Complex, passes: Passes) -> None:
    if len(total) > 1 and total.shape[2] <= _WIDEST_BAND:
        _run_on_many_links(total, cascade, coefficients, passes)
    elif len(total) == 1 or all(_split(cascade[0])):
        _run_link_by_link(total, cascade, coefficients, passes)
    else:
        plain.run_passes(total, cascade, coefficients, passes)


def _run_link_by_link(total: Complex, cascade: Complex, coefficients: Complex, passes: Passes) -> None:
    size, current = total[0].size, coefficients.tolist()
    steps = list(zip(*(_steps(*link, passes.loading) for link in zip(total, cascade, strict=True)), strict=True))
    for _ in range(passes.most):
        change = 0.0
        for element, links in enumerate(steps):
            old, value = current[element], 0j
            for flat_total, rest, flat, own_gram, split in links:
                zaxpy(flat, flat_total, size, -old)
                gram = zgemm(1.0, rest, rest, 1.0, own_gram, 0, _ADJOINT)
                if split:
                    value += zdotc(split[1], zposv(gram, zgemv(1.0, rest, split[0]), 1, 1, 1)[1])
                else:
                    value += zdotc(flat, zposv(gram, rest, 1, 1)[1])
            new = current[element] = best_coefficient(value, passes.levels)
            for link in links:
                zaxpy(link[2], link[0], size, new)
            if change < passes.tolerance:
                change += abs(cmath.phase(new / old)) if old else math.inf
        if change < passes.tolerance:
            break
    coefficients[:] = current


def _steps(total: Complex, cascade: Complex, loading: float) -> list[tuple[Any, ...]]:
    """For each element of a link: the total channel, flat and transposed, and its own matrix, Gram matrix and split."""
    elements, _, side = cascade.shape
    grams = hermitian(cascade) @ cascade
    grams.reshape(elements, -1)[:, :: side + 1] += loading
    splits = _split(cascade) if side >= _LEAST_SIDE_TO_SPLIT else [None] * elements
    views = repeat(total.reshape(-1)), repeat(total.T)
    return list(zip(*views, cascade.reshape(elements, -1), grams.swapaxes(1, 2), splits, strict=False))


def _run_on_many_links(total: Complex, cascade: Complex, coefficients: Complex, passes: Passes) -> None:
    """As the compiled kernel does, it keeps G = loading I + T^H T up to date, so that a step takes one product."""
    matrices = np.ascontiguousarray(cascade.swapaxes(0, 1))
    size, flat_total, system = total.size, total.reshape(-1), _BandedSystem(len(total), total.shape[2])
    steps = list(enumerate(zip(matrices.reshape(-1, size), hermitian(matrices), strict=True)))
    current = coefficients.tolist()
    for _ in range(passes.most):
        # Built anew for each pass, so that rounding errors do not pile up.
        system.renew(total, passes.loading)
        change = 0.0
        for element, (flat, adjoint) in steps:
            old = current[element]
            if not old:
                # An element's first step: G gains R^H R.
                system.set_cross(adjoint, matrices[element])
                system.add_cross_terms(0.5)
            zaxpy(flat, flat_total, size, -old)
            system.set_cross(adjoint, total)
            system.add_cross_terms(-old)
            new = current[element] = best_coefficient(system.trace(), passes.levels)
            system.add_cross_terms(new)
            zaxpy(flat, flat_total, size, new)
            if change < passes.tolerance:
                change += abs(cmath.phase(new / old)) if old else math.inf
        if change < passes.tolerance:
            break
    coefficients[:] = current


class _BandedSystem:
    """Each link's G and B (M, M). The G lie along the diagonal of one banded matrix, so one call solves for them all.

    LAPACK holds such a matrix as the M entries of each column from the diagonal down.
    """

    def __init__(self, links: int, side: int) -> None:
        self._size = size = links * side * side
        self._entries = np.zeros(size + 1, dtype=complex)
        """Those of each B, and a 0 for the places in the band that lie between two links."""
        self._cross = self._entries[:size].reshape(links, side, side)
        places = np.arange(size).reshape(links, side, side)
        column, depth = np.indices((side, side))
        inside, row = column + depth < side, (column + depth) % side
        lower = np.where(inside, places[:, row, column], size)
        upper = np.where(inside, places[:, column, row], size)
        self._places = np.array([lower.ravel(), upper.ravel(), places.transpose(2, 0, 1).ravel()])
        self._laid_out = np.empty((3, size), dtype=complex)
        self._band_of_cross, self._band_of_adjoint, self._flat_sides = self._laid_out
        self._right_sides = self._flat_sides.reshape(side, -1).T
        """The B, one under another."""
        self._diagonals = np.tile(np.eye(side, dtype=complex), links).ravel()
        self._flat_gram = np.empty(size, dtype=complex)
        self._gram = self._flat_gram.reshape(-1, side).T

    def renew(self, total: Complex, loading: float) -> None:
        """G = loading I + T^H T."""
        self.set_cross(hermitian(total), total)
        self._flat_gram[:] = self._band_of_cross
        self._gram[0] += loading

    def set_cross(self, adjoints: Complex, matrices: Complex) -> None:
        """B = adjoint matrix."""
        np.matmul(adjoints, matrices, self._cross)
        self._entries.take(self._places, out=self._laid_out, mode="clip")
        np.conjugate(self._band_of_adjoint, self._band_of_adjoint)

    def add_cross_terms(self, weight: complex) -> None:
        """G += conj(weight) B + weight B^H."""
        zaxpy(self._band_of_cross, self._flat_gram, self._size, weight.conjugate())
        zaxpy(self._band_of_adjoint, self._flat_gram, self._size, weight)

    def trace(self) -> complex:
        """The sum of Tr(G^-1 B) over the links."""
        solved = zpbsv(self._gram, self._right_sides, 1)[1]
        return zdotu(self._diagonals, solved)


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

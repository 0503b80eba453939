"""Linear algebra on small contiguous matrices, for the kernel. Nothing here allocates, or checks a size."""

from typing import Any

import numba

from testbed.design.compiled.lanes import LANES, conjugate, load, replaced, store, zeros
from testbed.phy.types import Complex

# Sums may be reordered and fused; infinities and the accuracy of divisions and roots stay as IEEE has them.
OPTIONS = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
# A helper allocates nothing, so it can do without the atomic reference count of each view (`_nrt`).
helper = numba.njit(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **OPTIONS)


@helper
def split(matrix: Complex, column: Complex, row: Complex, residue: float) -> bool:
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


@helper
def add(total: Complex, weight: complex, matrix: Complex) -> None:
    """total += weight matrix."""
    whole = matrix.size // LANES * LANES
    for start in range(0, whole, LANES):
        store(total, start, load(total, start) + weight * load(matrix, start))
    for index in range(whole, matrix.size):
        total.flat[index] += weight * matrix.flat[index]


@helper
def add_outer(total: Complex, weight: complex, column: Complex, row: Complex) -> None:
    """total += weight column row, where the rows of `total` are whole lanes."""
    for start in range(0, len(row), LANES):
        lanes = weight * load(row, start)
        for n in range(len(total)):
            store(total[n], start, load(total[n], start) + column[n] * lanes)


@helper
def adjoint_times(left: Complex, right: Complex, product: Complex) -> None:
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


@helper
def invert(inverse: Complex, loading: float, column: Complex) -> None:
    """Gauss-Jordan elimination in place, with `column` to work in. Only rounding takes a pivot under the loading."""
    side, width = inverse.shape
    for k in range(side):
        reciprocal = 1 / max(inverse[k, k].real, loading)
        for i in range(side):
            column[i] = -inverse[i, k]
        for start in range(0, width, LANES):
            # Column k is replaced in the registers, since lanes are slow to load just after one of them is stored.
            pivot_row = reciprocal * replaced(load(inverse[k], start), k - start, 1.0)
            for i in range(side):
                kept = replaced(load(inverse[i], start), k - start, 0.0)
                store(inverse[i], start, kept + column[i] * pivot_row)
            store(inverse[k], start, pivot_row)


@helper
def inner(left: Complex, right: Complex) -> complex:
    """The sum of conj(left) right over the entries of `left`."""
    value: Any = 0j
    for index in range(left.size):
        value += left.flat[index].conjugate() * right.flat[index]
    return value

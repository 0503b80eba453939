"""Small pieces of linear algebra that several layers use."""

from typing import Any

import numpy as np

from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex

_LEAST_SIDE_TO_SQUARE = 8
_LEAST_STACK_TO_SQUARE = 128
_MOST_SQUARINGS = 50
_TINY = 1e-300


def hermitian(matrices: Complex) -> Complex:
    """The conjugate transpose of the last two axes."""
    return matrices.conj().swapaxes(-1, -2)


def energy(values: Complex) -> float:
    """The sum of the squared magnitudes."""
    return float(np.vdot(values, values).real)


def outer(columns: Complex, rows: Complex) -> Complex:
    """The matrices columns[l] rows[l]: (L, N) and (L, M) give (L, N, M)."""
    return columns[..., :, None] * rows[..., None, :]


def combine(weights: Complex, matrices: Complex) -> Complex:
    """Weighted sums of the matrices (..., K, N, M): (..., N, M) for weights (K,), and (..., Q, N, M) for (Q, K)."""
    *leading, rows, columns = matrices.shape
    sums = weights @ matrices.reshape(*leading, rows * columns)
    return sums.reshape(*sums.shape[:-1], rows, columns)


def leading_factors(matrices: Complex) -> tuple[Complex, Complex]:
    """A column and a row for each matrix, whose product is its best rank-one approximation.

    The factor on the smaller side has unit norm. It is the leading eigenvector of that side's Gram matrix, which
    costs less than an SVD and is as accurate for the leading pair.
    """
    if matrices.shape[-2] < matrices.shape[-1]:
        rows, columns = leading_factors(matrices.swapaxes(-1, -2))
        return columns, rows
    right = _leading_eigenvectors(hermitian(matrices) @ matrices)
    return (matrices @ right)[..., 0], right[..., 0].conj()


def _leading_eigenvectors(grams: Complex) -> Complex:
    """One unit column for each positive semi-definite matrix.

    Large ones, or many, are squared until only the leading eigenvalue is left, which takes a fraction of LAPACK's
    time. Where two tie, any vector that is left is a right answer.
    """
    side = grams.shape[-1]
    is_few = grams.size < _LEAST_STACK_TO_SQUARE * side**2
    if not grams.size or side == 1 or (side < _LEAST_SIDE_TO_SQUARE and is_few):
        return np.linalg.eigh(grams)[1][..., -1:]
    traces = np.einsum("...ii->...", grams).real[..., None, None]
    powers = np.where(traces > _TINY, grams * (1 / np.maximum(traces, _TINY)), np.diag(np.eye(side)[0]))
    for _ in range(_MOST_SQUARINGS):
        powers = powers @ powers
        traces = np.einsum("...ii->...", powers).real[..., None, None]
        powers *= 1 / traces
        # The other eigenvalues held under 1e-8 of the trace before this squaring, so they hold under 1e-16 now.
        if traces.min() > 1 - 1e-8:
            break
    fullest = np.einsum("...ii->...i", powers).real.argmax(axis=-1)[..., None, None]
    columns = np.take_along_axis(powers, fullest, axis=-1)
    return columns / np.linalg.norm(columns, axis=-2, keepdims=True)


def checked_array(given: Any, shape: tuple[int, ...], what: str) -> Complex:
    """What a plugin gave, as a finite complex array of this shape. A ValueError calls it `what`."""
    array = np.ascontiguousarray(given, dtype=complex)
    if array.shape != shape:
        raise ValueError(f"{what} must have the shape {shape}, not {np.shape(given)}")
    if not np.isfinite(array).all():
        raise ValueError(f"{what} holds NaN or infinity")
    return array


def towards(direction: Direction, uplink_channel: Complex) -> Complex:
    """The channel that a transmission in `direction` meets."""
    return uplink_channel if direction == "uplink" else hermitian(uplink_channel)

"""Alternating least squares for the cascade R_l = F[l] G[l]^T, from periods Y (Q, A, B) under patterns X (Q, L).

With G (L, B) held, the link F (L, A) solves (Z^H Z + lambda I) F = Z^H Y, where Z[(q, b), l] = X[q, l] G[l, b]. The
periods have unit power, so an entry of the cascade has the power 1 / L, and one of either link the root of that.
"""

from collections.abc import Iterator

import numpy as np

from testbed.phy.linalg import combine, hermitian, leading_factors, outer
from testbed.phy.types import Complex

_LEAST_RIDGE = 1e-11
_LEAST_SIDE_TO_FACTOR = 200
"""A smaller matrix is inverted in less time than it takes to load the Cholesky routines."""


def with_errors(patterns: Complex, observed: Complex, noise: float) -> Iterator[Complex]:
    """The start that least squares gives, and then the cascade (L, A, B) after each iteration.

    Each step takes the expected Z^H Z, given the other link's error. That has full rank, so a step costs L^3.
    """
    ridge = _ridge(patterns, noise)
    gram, matched = hermitian(patterns) @ patterns, combine(hermitian(patterns), observed)
    cascade = combine(_inverse(_loaded(gram.copy(), ridge * len(gram) ** 0.5)), matched)
    yield cascade
    rows = _balanced_rows(cascade)
    moment: Complex = rows.conj() @ rows.T
    while True:
        columns, moment = _fit_link(_loaded(gram * moment, ridge), matched, rows, noise)
        rows, moment = _fit_link(_loaded(gram * moment, ridge), matched.swapaxes(1, 2), columns, noise)
        yield outer(columns, rows)


def plain(patterns: Complex, observed: Complex, noise: float) -> Iterator[Complex]:
    """The same, with the other link taken as exact. A step costs L (Q B)^2 where Q B < L."""
    ridge = _ridge(patterns, noise)
    solved = _ridge_solution(patterns, observed.reshape(len(observed), -1), ridge * patterns.shape[1] ** 0.5)
    cascade = solved.reshape(-1, *observed.shape[1:])
    yield cascade
    rows = _balanced_rows(cascade)
    while True:
        columns = _plain_link(patterns, observed, rows, ridge)
        rows = _plain_link(patterns, observed.swapaxes(1, 2), columns, ridge)
        yield outer(columns, rows)


def _ridge(patterns: Complex, noise: float) -> float:
    return max(noise * patterns.shape[1] ** 0.5, _LEAST_RIDGE)


def _ridge_solution(matrix: Complex, targets: Complex, ridge: float) -> Complex:
    """(Z^H Z + ridge I)^-1 Z^H Y, which for a wide Z is the cheaper Z^H (Z Z^H + ridge I)^-1 Y."""
    adjoint = hermitian(matrix)
    if len(matrix) < len(adjoint):
        return adjoint @ np.linalg.solve(_loaded(matrix @ adjoint, ridge), targets)
    return np.linalg.solve(_loaded(adjoint @ matrix, ridge), adjoint @ targets)


def _plain_link(patterns: Complex, observed: Complex, other: Complex, ridge: float) -> Complex:
    """One link (L, A), given the other (L, B)."""
    periods, elements = patterns.shape
    if periods * other.shape[1] < elements:
        sounded = (patterns[:, None] * other.T).reshape(-1, elements)
        return _ridge_solution(sounded, observed.swapaxes(1, 2).reshape(len(sounded), -1), ridge)
    normal = _loaded((hermitian(patterns) @ patterns) * (other.conj() @ other.T), ridge)
    return np.linalg.solve(normal, _along(combine(hermitian(patterns), observed), other))


def _fit_link(normal: Complex, matched: Complex, other: Complex, noise: float) -> tuple[Complex, Complex]:
    """One link F (L, A), from the normal matrix (L, L), X^H Y (L, A, B) and the other link (L, B).

    With it comes the expected conj(F) F^T. Counting F's error in it keeps the next step from trusting F too far.
    """
    inverse = _inverse(normal)
    fitted = inverse @ _along(matched, other)
    return fitted, fitted.conj() @ fitted.T + noise * fitted.shape[1] * inverse.T


def _along(matched: Complex, other: Complex) -> Complex:
    """Z^H Y (L, A), from X^H Y (L, A, B) and the other link (L, B)."""
    return (matched @ other.conj()[..., None])[..., 0]


def _loaded(square: Complex, ridge: float) -> Complex:
    """Adds the ridge to the diagonal, in place."""
    square[np.diag_indices(len(square))] += ridge
    return square


def _inverse(normal: Complex) -> Complex:
    """That of a Hermitian matrix, by Cholesky's method unless rounding has left it indefinite."""
    if len(normal) >= _LEAST_SIDE_TO_FACTOR:
        from scipy.linalg.lapack import zpotrf, zpotri

        factor, failed = zpotrf(normal)
        if not failed:
            upper = zpotri(factor, overwrite_c=True)[0]
            return upper + hermitian(np.triu(upper, 1))
    return np.linalg.inv(normal)


def _balanced_rows(cascade: Complex) -> Complex:
    """The row of each element's best rank-one fit, scaled to take half of its gain."""
    columns, rows = leading_factors(cascade)
    row_norms, column_norms = (np.linalg.norm(factor, axis=1, keepdims=True) for factor in (rows, columns))
    return rows * np.sqrt(column_norms / np.maximum(row_norms, 1e-100))

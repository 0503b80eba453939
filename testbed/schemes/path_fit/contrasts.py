"""Combinations of pilots in which the direct link cancels."""

from typing import NamedTuple

import numpy as np

from testbed.phy.types import Complex, Real


class Contrasts(NamedTuple):
    """T pilots as they would be with no direct link, in columns: y = H_IB diag(pattern) H_UI beam + noise.

    `observed` is (F, N, T). The patterns (L, T), the beams (M, T) and `times` (T,), in slots since training began, are
    those of all subbands. In the downlink the same holds with H_UI^T and H_IB^T in their places.
    """

    observed: Complex
    patterns: Complex
    beams: Complex
    times: Real


def helmert(size: int) -> Real:
    """size - 1 orthonormal rows, each adding up to zero."""
    rows = np.tri(size - 1, size) - np.arange(1, size)[:, None] * np.eye(size - 1, size, 1)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def whitening(noises: Real) -> Real:
    """T - 1 rows, each adding up to zero, that leave white noise of variance 1 of pilots with these variances (T,)."""
    weights = helmert(len(noises))
    return np.linalg.solve(np.linalg.cholesky(weights * noises @ weights.T), weights)

"""Cancels the direct link, by combining pilots with weights that add up to zero (contrasts)."""

from typing import NamedTuple

import numpy as np

from testbed.phy.types import Complex, Real


class ReflectedPilots(NamedTuple):
    """T pilots with the direct link cancelled, in columns: y = H_IB diag(pattern) H_UI beam + noise.

    In the downlink the same holds with H_UI^T and H_IB^T in the places of H_IB and H_UI.
    """

    received: Complex
    """(F, N, T)."""
    patterns: Complex
    """(L, T), the same on all subbands."""
    beams: Complex
    """(M, T), the same on all subbands."""
    times: Real
    """(T,), in slots."""


def helmert_contrasts(size: int) -> Real:
    """Build size - 1 orthonormal rows, each of which adds up to zero."""
    earlier = np.tri(size - 1, size)
    latest = np.arange(1, size)[:, None] * np.eye(size - 1, size, 1)
    rows = earlier - latest
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def whitened_contrasts(noises: Real) -> Real:
    """Build T - 1 rows that add up to zero, and turn noise of the variances (T,) into white noise of variance 1."""
    weights = helmert_contrasts(len(noises))
    covariance = weights * noises @ weights.T
    return np.linalg.solve(np.linalg.cholesky(covariance), weights)

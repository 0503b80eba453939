"""Estimates the UE-BS matrix of each subband from noisy measurements of it."""

import math

import numpy as np

from testbed.phy.linalg import energy, hermitian, outer
from testbed.phy.types import Complex
from testbed.schemes.link import Link
from testbed.schemes.path_fit.waves.models import OneHop
from testbed.schemes.path_fit.waves.paths import Paths
from testbed.schemes.path_fit.waves.pursuit import pursue_one_hop

_DYNAMIC_RANGE = 1e-8
"""A fit takes the noise to be at least this share of the signal's power."""
_EDGE_MARGIN = 0.7
"""An N x T matrix of unit noise has singular values up to sqrt(N) + sqrt(T), and hardly ever this much more."""
_GAIN_MARGIN = 1.5
"""A gain between two known eigenmodes is corrected only as far as its change passes this many noise variances."""


def estimate_matrix(link: Link, beams: Complex, received: Complex, noise: float, max_paths: int) -> Complex:
    """Estimate H (F, N, M) as plane waves plus a denoised residual.

    `received` (F, N, B) is H times the orthonormal `beams` (M, B), plus noise of variance `noise`.
    """
    scale = noise_amplitude(received, noise)
    no_paths = Paths.empty(link.bs, link.ue, len(received))
    model = pursue_one_hop(OneHop(no_paths, beams), received / scale, max_paths)
    residual = received - scale * model.prediction
    return scale * model.paths.matrix + shrink(residual, noise) @ hermitian(beams)


def correct_prediction(predicted: Complex, measured: Complex, noise: float) -> Complex:
    """Move a prediction of H (F, N, M) towards a noisy measurement, as far as they differ by more than noise.

    Errors and motion mostly change the gains between the prediction's singular vectors. Those are few, so they can be
    measured far under the level at which a change in any other direction shows.
    """
    left, values, right = np.linalg.svd(predicted, full_matrices=False)
    is_mode = values**2 > noise
    innovation = measured - predicted
    between_modes = hermitian(left) @ innovation @ hermitian(right)
    changes = between_modes * outer(is_mode, is_mode)
    threshold = _GAIN_MARGIN * noise
    changes *= 1 - threshold / np.maximum(abs(changes) ** 2, threshold)
    corrected = predicted + left @ changes @ right
    return corrected + shrink(measured - corrected, noise)


def shrink(matrices: Complex, noise: float) -> Complex:
    """Denoise each matrix of (F, rows, columns) by singular-value shrinkage, for noise of variance `noise`."""
    return np.array([_shrink_matrix(matrix, noise) for matrix in matrices])


def _shrink_matrix(matrix: Complex, noise: float) -> Complex:
    """Shrink the singular values of one matrix.

    One past the noise's edge gets the shrinkage that is best for low rank (Gavish and Donoho). If the others together
    hold clearly more than noise, they get a common Wiener gain; otherwise they are set to 0.
    """
    rows, columns = matrix.shape
    left, values, right = np.linalg.svd(matrix / noise**0.5, full_matrices=False)
    rank = int(np.count_nonzero(values > noise_edge(matrix)))

    weak_energy = float(np.sum(values[rank:] ** 2))
    noise_energy = (rows - rank) * (columns - rank)
    holds_signal = weak_energy > noise_energy + 2 * math.sqrt(noise_energy)
    wiener_gain = 1 - noise_energy / weak_energy if holds_signal else 0.0
    shrunk = values * wiener_gain

    strong = values[:rank]
    debiased = strong - (rows + columns) / strong
    optimal = np.sqrt(debiased**2 - 4 * rows * columns / strong**2)
    shrunk[:rank] = np.maximum(optimal, shrunk[:rank])
    return (left * (shrunk * noise**0.5)) @ right


def noise_edge(matrix: Complex) -> float:
    """Bound the singular values of unit noise of this shape: the Marchenko-Pastur edge, plus a margin."""
    rows, columns = matrix.shape
    return math.sqrt(rows) + math.sqrt(columns) + _EDGE_MARGIN


def noise_amplitude(received: Complex, noise: float) -> float:
    """Return the noise's standard deviation, raised where the SNR passes a fit's dynamic range."""
    floor = _DYNAMIC_RANGE * energy(received) / received.size
    return math.sqrt(max(noise, floor))

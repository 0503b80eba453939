"""The matrix between the UE and the BS on each subband, from noisy soundings of it."""

import math

import numpy as np

from testbed.phy.linalg import energy, hermitian, outer
from testbed.phy.types import Complex
from testbed.schemes.link import Link
from testbed.schemes.path_fit.waves.models import OneHop
from testbed.schemes.path_fit.waves.paths import Paths
from testbed.schemes.path_fit.waves.pursuit import grow_one_hop

_DYNAMIC_RANGE = 1e-8
"""A fit takes the noise to be at least this share of the signal's power, and leaves anything finer alone."""
_EDGE_MARGIN = 0.7
"""An N x T matrix of unit noise has singular values up to sqrt(N) + sqrt(T), and hardly ever this much more."""
_GAIN_MARGIN = 1.5
"""A gain between two known modes is corrected only as far as its change passes this many noise variances."""


def fit_link(link: Link, beams: Complex, observed: Complex, noise: float, most_paths: int) -> Complex:
    """H (F, N, M) as paths and what else stands out, from H beams plus noise of variance `noise`.

    The beams (M, B) are orthonormal.
    """
    scale = unit(observed, noise)
    model = grow_one_hop(OneHop(Paths.none(link.bs, link.ue, len(observed)), beams), observed / scale, most_paths)
    return scale * model.paths.matrix + denoised(observed - scale * model.prediction, noise) @ hermitian(beams)


def corrected(forecast: Complex, observed: Complex, noise: float) -> Complex:
    """A forecast of H (F, N, M), moved towards a noisy observation of it as far as their difference is more than noise.

    Errors and motion mostly change the gains between the forecast's singular vectors. Those are few, so they can be
    measured far under the level at which a change in any other direction shows.
    """
    left, values, right = np.linalg.svd(forecast, full_matrices=False)
    is_mode = values**2 > noise
    changes = hermitian(left) @ (observed - forecast) @ hermitian(right) * outer(is_mode, is_mode)
    changes *= 1 - _GAIN_MARGIN * noise / np.maximum(abs(changes) ** 2, _GAIN_MARGIN * noise)
    moved = forecast + left @ changes @ right
    return moved + denoised(observed - moved, noise)


def denoised(matrices: Complex, noise: float) -> Complex:
    """Each subband's matrix in (F, rows, columns), with as little as can be left of noise of variance `noise`."""
    return np.array([_shrunk(matrix, noise) for matrix in matrices])


def _shrunk(matrix: Complex, noise: float) -> Complex:
    """Shrink the singular values of a matrix that holds noise of variance `noise`.

    One past the noise's edge gets the shrinkage that is best for low rank (Gavish and Donoho). If the others together
    hold clearly more than noise, they get a common Wiener gain; otherwise they go.
    """
    rows, columns = matrix.shape
    left, values, right = np.linalg.svd(matrix / noise**0.5, full_matrices=False)
    strong = int(np.count_nonzero(values > noise_edge(matrix)))
    rest, expected = float(np.sum(values[strong:] ** 2)), (rows - strong) * (columns - strong)
    shrunk = values * (1 - expected / rest if rest > expected + 2 * math.sqrt(expected) else 0.0)
    loud = values[:strong]
    spikes = np.sqrt((loud - (rows + columns) / loud) ** 2 - 4 * rows * columns / loud**2)
    shrunk[:strong] = np.maximum(spikes, shrunk[:strong])
    return (left * (shrunk * noise**0.5)) @ right


def noise_edge(matrix: Complex) -> float:
    """The singular value that unit noise of this shape hardly ever passes."""
    return math.sqrt(matrix.shape[0]) + math.sqrt(matrix.shape[1]) + _EDGE_MARGIN


def unit(observed: Complex, noise: float) -> float:
    """The amplitude that a fit takes for the noise's."""
    return math.sqrt(max(noise, _DYNAMIC_RANGE * energy(observed) / observed.size))

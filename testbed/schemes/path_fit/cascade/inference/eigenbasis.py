"""Finds the few combinations of antennas and subbands that carry the reflection (a Karhunen-Loeve basis)."""

import itertools

import numpy as np

from testbed.phy.linalg import hermitian
from testbed.phy.types import Complex, Integer

_MAX_GROUPS = 4
"""Each costs a fit of its own. More gained nothing on drawn set-ups."""
_NOISE_DEVIATIONS = 2.5
"""A component holds a reflection if its energy passes that of noise by so many standard deviations."""


class Eigenbasis:
    """An orthonormal basis for pilots (T, U, F, N, B), in falling order of the energy that varies with the pattern.

    Each of its C components is one eigenmode at the BS, one delay, and one eigenmode of one UE. All UEs share the modes
    at the BS, since all arrive through the one IRS-BS hop. The components fall into groups of growing size, which
    `edges` bound. The first `reflecting_groups` hold a reflection, and a last one may hold the direct link alone.
    """

    def __init__(self, received: Complex, noise: float) -> None:
        self._shape = received.shape[1:]
        varying = received - received.mean(axis=0)
        self.bs_modes = _eigenvectors(_covariances(varying, axis=3).sum(axis=0))
        self._ue_modes = _eigenvectors(_covariances(varying, axis=4))
        self._delay_modes = _eigenvectors(_toeplitz(_covariances(varying, axis=2)))
        self._order: Integer = np.arange(received[0].size)
        energies = (abs(self.project(varying)) ** 2).sum(axis=0)
        self._order = np.argsort(-energies, kind="stable")

        samples = len(received) - 1
        threshold = noise * (samples + _NOISE_DEVIATIONS * samples**0.5)
        reflecting = max(int(np.sum(energies > threshold)), 1)
        ends = np.geomspace(1, reflecting, _MAX_GROUPS).round().astype(int)
        edges = {0, *ends.tolist()}
        self.reflecting_groups = len(edges) - 1
        self.edges = sorted(edges | {len(energies)})
        self.groups = [slice(*pair) for pair in itertools.pairwise(self.edges)]
        self.group_sizes = np.diff(self.edges)
        self.ues = self._order // received[0, 0].size
        """The UE (C,) of each component."""

    def project(self, received: Complex) -> Complex:
        """Transform pilots (T, U, F, N, B) into components (T, C)."""
        by_mode = hermitian(self.bs_modes) @ received @ self._ue_modes.conj()[:, None]
        by_delay = hermitian(self._delay_modes) @ by_mode.reshape(*by_mode.shape[:3], -1)
        return by_delay.reshape(len(received), -1)[:, self._order]

    def reconstruct(self, components: Complex) -> Complex:
        """Transform the first components (T, C) back to (T, U, F, N, B). The others are taken for 0."""
        rows, count = components.shape
        ues, subbands, antennas, _ = self._shape
        # With the rows last, each step is a few large products.
        by_delay = np.zeros((len(self._order), rows), dtype=complex)
        by_delay[self._order[:count]] = components.T
        by_mode = self._delay_modes @ by_delay.reshape(ues, subbands, -1)
        by_antenna = self.bs_modes @ by_mode.reshape(ues, subbands, antennas, -1)
        by_beam = self._ue_modes[:, None, None] @ by_antenna.reshape(*self._shape, rows)
        return np.moveaxis(by_beam, -1, 0)

    def group_means(self, values: np.ndarray) -> np.ndarray:
        """Average values (C,) over each group."""
        return np.add.reduceat(values, self.edges[:-1]) / self.group_sizes

    def gram_matrices(self, components: Complex) -> Complex:
        """Compute Y Y^H (groups, T, T) for each group's part Y of the components (T, C)."""
        parts = [components[:, group] for group in self.groups]
        return np.array([part @ hermitian(part) for part in parts])


def _covariances(received: Complex, axis: int) -> Complex:
    """Compute each UE's sample covariance along one axis, without normalising it."""
    ues = received.shape[1]
    flat = np.moveaxis(received, (1, axis), (0, 1)).reshape(ues, received.shape[axis], -1)
    return flat @ hermitian(flat)


def _toeplitz(covariances: Complex) -> Complex:
    """Make covariances (U, F, F) depend only on two subbands' distance, as they do under uncorrelated scattering."""
    count = covariances.shape[-1]
    sums = [np.trace(covariances, -lag, 1, 2) for lag in range(1 - count, count)]
    lags = np.subtract.outer(np.arange(count), np.arange(count))
    return np.stack(sums, axis=1)[:, lags + count - 1]


def _eigenvectors(covariances: Complex) -> Complex:
    """Return the eigenvectors as columns, the strongest first."""
    _, vectors = np.linalg.eigh(covariances)
    return vectors[..., ::-1]

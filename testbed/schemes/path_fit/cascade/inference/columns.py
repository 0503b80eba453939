"""The few combinations of antennas and subbands in which the surface is heard."""

import itertools

import numpy as np

from testbed.phy.linalg import hermitian
from testbed.phy.types import Complex, Integer

_MOST_GROUPS = 4
"""Each costs a fit of its own. More gained nothing on drawn set-ups."""
_DEVIATIONS = 2.5
"""A column holds a reflection if its energy passes that of noise by so many standard deviations."""


class Columns:
    """An orthonormal basis for pilots (T, U, F, N, B), in the order of the energy that varies with the pattern.

    A column is one mode at the BS, one delay and one mode of one UE. All UEs share the modes at the BS, since all are
    heard through the one IRS-BS link. The columns fall into groups of growing size, which `edges` bound. The first
    `reflecting` groups hold a reflection, and a last one may hold the direct link alone.
    """

    def __init__(self, heard: Complex, noise: float) -> None:
        self._shape = heard.shape[1:]
        varying = heard - heard.mean(axis=0)
        self.at_bs = _modes(_covariances(varying, axis=3).sum(axis=0))
        self._at_ue = _modes(_covariances(varying, axis=4))
        self._delays = _modes(_stationary(_covariances(varying, axis=2)))
        self._order: Integer = np.arange(heard[0].size)
        energies = (abs(self.of(varying)) ** 2).sum(axis=0)
        self._order = np.argsort(-energies, kind="stable")

        samples = len(heard) - 1
        count = max(int(np.sum(energies > noise * (samples + _DEVIATIONS * samples**0.5))), 1)
        edges = {0, *np.geomspace(1, count, _MOST_GROUPS).round().astype(int).tolist()}
        self.reflecting = len(edges) - 1
        self.edges = sorted(edges | {len(energies)})
        self.groups = [slice(*pair) for pair in itertools.pairwise(self.edges)]
        self.sizes = np.diff(self.edges)
        self.ues = self._order // heard[0, 0].size

    def of(self, heard: Complex) -> Complex:
        """Pilots (T, U, F, N, B) as columns (T, C)."""
        modes = hermitian(self.at_bs) @ heard @ self._at_ue.conj()[:, None]
        delayed = hermitian(self._delays) @ modes.reshape(*modes.shape[:3], -1)
        return delayed.reshape(len(heard), -1)[:, self._order]

    def back(self, columns: Complex) -> Complex:
        """The first columns (T, C) as (T, U, F, N, B). The others are taken for 0."""
        whole = np.zeros((len(columns), len(self._order)), dtype=complex)
        whole[:, self._order[: columns.shape[1]]] = columns
        modes = self._delays @ whole.reshape(len(whole), *self._shape[:2], -1)
        return self.at_bs @ modes.reshape(-1, *self._shape) @ self._at_ue.swapaxes(1, 2)[:, None]


def _covariances(heard: Complex, axis: int) -> Complex:
    """For each UE, along one axis."""
    flat = np.moveaxis(heard, (1, axis), (0, 1)).reshape(heard.shape[1], heard.shape[axis], -1)
    return flat @ hermitian(flat)


def _stationary(covariances: Complex) -> Complex:
    """Paths with different delays are independent, so two subbands' covariance depends only on their distance."""
    count = covariances.shape[-1]
    by_distance = np.stack([np.trace(covariances, -lag, 1, 2) for lag in range(1 - count, count)], axis=1)
    return by_distance[:, np.subtract.outer(np.arange(count), np.arange(count)) + count - 1]


def _modes(covariances: Complex) -> Complex:
    return np.linalg.eigh(covariances)[1][..., ::-1]

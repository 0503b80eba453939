"""Orthogonal matching pursuit of the cascade, adapted from Wang et al. (arXiv 1911.07202)."""

import math

import numpy as np
from pydantic import Field

from testbed.base.component import PlotStyle
from testbed.phy.arrays import PlanarArray
from testbed.phy.linalg import combine, hermitian, outer
from testbed.phy.radio import Radio
from testbed.phy.types import COMPLEX_BYTES, Complex, Integer, Real
from testbed.schemes.fits.cascade_fit import CascadeFit
from testbed.schemes.link import Link

_BS_DIRECTIONS = 8
_DIRECTION_PAIRS = 16


class Omp(CascadeFit):
    """Orthogonal matching pursuit of the cascade on an angular grid, from a few random patterns.

    The cascade (L, N, M) is taken to be a sum of a few atoms, R_l = sum over k of g_k c_k[l] a_k b_k^T, where a_k, b_k
    and c_k are responses of the BS, the UE and the surface on a grid of spatial frequencies. Each step adds the atom
    that best matches the residual, and refits all gains g by least squares, until the best match is one that noise
    could give. On a band, the subbands share the atoms and each has its own gains. It takes Q M pilots and one period
    under the data pattern. Adapted from Wang et al., arXiv 1911.07202.

    >>> import testbed
    >>> sparse = {"irs": {"array": "8x8"}, "channel": {"ib": {"nlos_paths": 0}, "ui": {"nlos_paths": 0}}}
    >>> (row,) = testbed.run(sparse | {"blocks": 1, "schemes": [{"name": "omp", "periods": 12}]}).rows()
    >>> row["pilot_slots"], row["nmse_db"] < -10
    (52, True)
    """

    name = "omp"
    display_name = "OMP"
    other_names = ("orthogonal_matching_pursuit",)
    plot_style = PlotStyle("#6f4c9b", "$o$", "dashdot")

    oversampling: int = Field(4, ge=1, le=16)
    """Grid points for each antenna or element, along each axis of each array."""
    max_atoms: int = Field(64, ge=1, le=512)
    """The most atoms. It bounds the computing; the noise decides how many are used."""

    def default_periods(self, radio: Radio) -> int:
        """2 log2 L. Where a band makes a period cheaper, the best number grows with the root of that saving."""
        saving = radio.ue.size / radio.airtime.pilot_slots(radio.ue.size)
        return round((2 * math.ceil(math.log2(radio.irs.size)) or 2) * math.sqrt(saving))

    def memory_bytes(self, radio: Radio) -> int:
        arrays, periods = (radio.bs, radio.ue, radio.irs), self.pattern_count(radio)
        bs, ue, irs = (math.prod(self._grid_shape(array)) for array in arrays)
        grids = 3 * (bs * radio.bs.size + ue * radio.ue.size + irs * radio.irs.size)
        scans = 3 * (periods * (bs * radio.ue.size + _BS_DIRECTIONS * ue + irs) + _DIRECTION_PAIRS * irs)
        atoms = self.max_atoms * (4 * self.max_atoms + 2 * radio.bs.size * radio.ue.size + radio.irs.size + periods)
        others = (
            3 * (periods * _BS_DIRECTIONS * ue + _DIRECTION_PAIRS * irs)
            + 2 * self.max_atoms * radio.bs.size * radio.ue.size
        )
        return super().memory_bytes(radio) + COMPLEX_BYTES * (grids + scans + atoms + (radio.link_count - 1) * others)

    def fit(self, link: Link, patterns: Complex, observed: Complex, noise: float) -> Complex:
        bs, ue, irs = (self._grid(array) for array in (link.bs, link.ue, link.irs))
        sounded = patterns @ irs
        lengths = np.linalg.norm(sounded, axis=0)
        # A direction that the patterns hardly reach would take a huge gain from very little evidence.
        lengths = np.maximum(lengths, lengths.mean() / 2)
        sounded /= lengths
        threshold = noise * _noise_match(bs.shape[1] * ue.shape[1] * irs.shape[1], len(observed))

        atoms: list[tuple[int, int, int]] = []
        residual = observed
        while len(atoms) < self.max_atoms:
            atom, match = _best_atom(residual, bs, ue, sounded)
            if match < threshold or atom in atoms:
                break
            atoms.append(atom)
            a, b, c = np.transpose(atoms)
            gram = math.prod(hermitian(factor) @ factor for factor in (bs[:, a], ue[:, b], sounded[:, c]))
            matrices = outer(bs.T[a], ue.T[b])
            matches = (combine(hermitian(sounded[:, c]), observed) * matrices.conj()).sum(axis=(2, 3))
            gains = np.linalg.solve(gram + 1e-13 * np.eye(len(atoms)), matches.T).T[:, None]
            residual = observed - combine(sounded[:, c] * gains, matrices)
        if not atoms:
            return np.zeros((len(observed), link.irs.size, *observed.shape[2:]), dtype=complex)
        return combine(irs[:, c] * (gains / lengths[c]), matrices)

    def _grid_shape(self, array: PlanarArray) -> list[int]:
        return [self.oversampling * side if side > 1 else 1 for side in array]

    def _grid(self, array: PlanarArray) -> Complex:
        """Responses of unit norm (size, grid points), at evenly spaced spatial frequencies."""
        vertical, horizontal = (
            np.exp(2j * np.pi * np.outer(np.arange(side), np.arange(points)) / points) / side**0.5
            for side, points in zip(array, self._grid_shape(array), strict=True)
        )
        return np.kron(vertical, horizontal)


def _noise_match(atoms: int, subbands: int) -> float:
    """The strongest of so many matches with noise alone, in noise variances: the tail of a gamma distribution."""
    log = math.log(atoms)
    return subbands + log + math.sqrt(2 * (subbands - 1) * log)


def _best_atom(residual: Complex, bs: Complex, ue: Complex, sounded: Complex) -> tuple[tuple[int, int, int], float]:
    """The columns of the three grids whose product best matches the residual (F, Q, N, M), and the energy matched.

    The large set-up has 2^28 atoms. An atom matches no more than the energy in its BS direction, or in its pair of BS
    and UE directions, so the surface's grid is searched only for the pairs that hold the most.
    """
    subbands, periods, antennas, _ = residual.shape
    flat = residual.transpose(2, 0, 1, 3).reshape(antennas, -1)
    directions = _largest(((flat @ hermitian(flat) @ bs) * bs.conj()).real.sum(axis=0), _BS_DIRECTIONS)
    beamed = (hermitian(bs[:, directions]) @ flat).reshape(-1, ue.shape[0]) @ ue.conj()
    series = beamed.reshape(len(directions), subbands * periods, -1).transpose(0, 2, 1).reshape(-1, subbands * periods)
    pairs = _largest(_power(series).sum(axis=1), _DIRECTION_PAIRS)
    of_subbands = _power(series[pairs].conj().reshape(-1, periods) @ sounded)
    matches = of_subbands.reshape(len(pairs), subbands, -1).sum(axis=1)
    pair, c = divmod(int(matches.argmax()), matches.shape[1])
    direction, b = divmod(int(pairs[pair]), ue.shape[1])
    return (int(directions[direction]), b, c), float(matches[pair, c])


def _power(values: Complex) -> Real:
    return values.real**2 + values.imag**2


def _largest(values: Real, count: int) -> Integer:
    return np.argpartition(-values, min(count, len(values)) - 1)[:count]

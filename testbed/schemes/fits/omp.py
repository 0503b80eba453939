"""Orthogonal matching pursuit of the cascade, adapted from Wang et al. (arXiv 1911.07202)."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from pydantic import Field

from testbed.base.component import PlotStyle
from testbed.phy.linalg import combine, hermitian, outer
from testbed.phy.radio import Radio
from testbed.phy.types import COMPLEX_BYTES, Complex, Integer, Real
from testbed.schemes.base import Options
from testbed.schemes.fits.angular_grid import AngularGrid
from testbed.schemes.fits.cascade_fit import CascadeFit
from testbed.schemes.helpers.tuning import periods_in
from testbed.schemes.link import Link

_BS_DIRECTIONS = 8
_DIRECTION_PAIRS = 16
_MOST_DENSE_ENTRIES = 1 << 19
"""On one subband, a matrix of the surface's responses up to this size is searched sooner than by FFT."""
_FEW_ATOMS = 24
"""Atoms are slow to find on many links, so tuning starts with these."""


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
        bs, ue, irs = (AngularGrid(array, self.oversampling).size for array in (radio.bs, radio.ue, radio.irs))
        periods, subbands = self.pattern_count(radio), radio.band.subbands
        grids = 3 * (bs * radio.bs.size + _BS_DIRECTIONS * ue * radio.ue.size)
        coarse = AngularGrid(radio.irs, min(self.oversampling, 2)).size
        scans = 3 * (max(periods, _DIRECTION_PAIRS * subbands) * coarse + _DIRECTION_PAIRS * irs)
        if _is_dense(radio, AngularGrid(radio.irs, self.oversampling)):
            scans += 3 * irs * (radio.irs.size + periods)
        per_atom = 4 * self.max_atoms + 2 * radio.bs.size * radio.ue.size + 2 * subbands * (radio.irs.size + periods)
        return super().memory_bytes(radio) + COMPLEX_BYTES * (grids + scans + self.max_atoms * per_atom)

    def options_to_start(self, radio: Radio, slots: float) -> Iterator[Options]:
        periods, sparse = periods_in(radio, slots), 2 * math.log2(max(radio.irs.size, 2))
        length = round(min(2 * periods, math.sqrt(periods * sparse), 2 * radio.irs.size))
        atoms = _FEW_ATOMS if radio.link_count > 1 else self.max_atoms
        yield {"periods": length, "max_atoms": atoms} | self._first_precoding(radio)

    def options_to_try(self, radio: Radio) -> Iterator[Options]:
        yield from super().options_to_try(radio)
        yield from ({"max_atoms": atoms} for atoms in (2 * self.max_atoms, self.max_atoms // 2))
        if radio.compute_speedup:
            yield {"oversampling": self.oversampling // 2}

    def fit(self, link: Link, patterns: Complex, observed: Complex, noise: float) -> Complex:
        bs, ue = (AngularGrid(array, self.oversampling).responses() for array in (link.bs, link.ue))
        grid = AngularGrid(link.irs, self.oversampling)
        surface = (_DenseSearch if _is_dense(link, grid) else _FftSearch)(grid, patterns)
        threshold = noise * _noise_match(bs.shape[1] * ue.shape[1] * grid.size, len(observed))

        atoms: list[tuple[int, int, int]] = []
        residual = observed
        while len(atoms) < self.max_atoms:
            atom, match = _best_atom(residual, bs, ue, surface)
            if match < threshold or atom in atoms:
                break
            atoms.append(atom)
            a, b, c = np.transpose(atoms)
            sounded = surface.sounded(c)
            gram = math.prod(hermitian(factor) @ factor for factor in (bs[:, a], ue[:, b], sounded))
            matrices = outer(bs.T[a], ue.T[b])
            matches = (combine(hermitian(sounded), observed) * matrices.conj()).sum(axis=(2, 3))
            gains = np.linalg.solve(gram + 1e-13 * np.eye(len(atoms)), matches.T).T[:, None]
            residual = observed - combine(sounded * gains, matrices)
        if not atoms:
            return np.zeros((len(observed), link.irs.size, *observed.shape[2:]), dtype=complex)
        return combine(grid.responses(c) * (gains / surface.lengths[c]), matrices)


class _DenseSearch:
    """The surface's grid as the patterns (Q, L) show it, with each point divided by its length over the Q periods."""

    def __init__(self, grid: AngularGrid, patterns: Complex) -> None:
        self._sounded = patterns @ grid.responses()
        self.lengths = _floored(np.linalg.norm(self._sounded, axis=0))
        self._sounded /= self.lengths

    def sounded(self, points: Integer) -> Complex:
        return self._sounded[:, points]

    def matches(self, series: Complex) -> Real:
        """The energy (P, points) that each point matches of P series (P, F, Q), over their subbands."""
        powers = _power(series.conj().reshape(-1, series.shape[2]) @ self._sounded)
        return powers.reshape(*series.shape[:2], -1).sum(axis=1)


class _FftSearch:
    """The same, with no matrix of the whole grid."""

    def __init__(self, grid: AngularGrid, patterns: Complex) -> None:
        self._grid = grid
        self._patterns = patterns
        self.lengths = _floored(np.sqrt(grid.powers(patterns[None])[0]))
        self._column = cache(lambda point: patterns @ grid.responses(np.array([point])))

    def sounded(self, points: Integer) -> Complex:
        return np.hstack([self._column(point) for point in points]) / self.lengths[points]

    def matches(self, series: Complex) -> Real:
        rows = series.conj().reshape(-1, series.shape[2]) @ self._patterns
        return self._grid.powers(rows.reshape(*series.shape[:2], -1)) / self.lengths**2


def _is_dense(radio: Radio, grid: AngularGrid) -> bool:
    return radio.band.subbands == 1 and grid.size * radio.irs.size <= _MOST_DENSE_ENTRIES


def _floored(lengths: Real) -> Real:
    """A direction that the patterns hardly reach would take a huge gain from very little evidence."""
    return np.maximum(lengths, lengths.mean() / 2)


def _noise_match(atoms: int, subbands: int) -> float:
    """The strongest of so many matches with noise alone, in noise variances: the tail of a gamma distribution."""
    log = math.log(atoms)
    return subbands + log + math.sqrt(2 * (subbands - 1) * log)


def _best_atom(
    residual: Complex, bs: Complex, ue: Complex, irs: _DenseSearch | _FftSearch
) -> tuple[tuple[int, int, int], float]:
    """The points of the three grids whose product best matches the residual (F, Q, N, M), and the energy matched.

    The large set-up has 2^28 atoms. An atom matches no more than the energy in its BS direction, or in its pair of BS
    and UE directions, so the surface's grid is searched only for the pairs that hold the most.
    """
    subbands, periods, antennas, _ = residual.shape
    flat = residual.transpose(2, 0, 1, 3).reshape(antennas, -1)
    directions = _largest(_energies(flat, bs), _BS_DIRECTIONS)
    beamed = (hermitian(bs[:, directions]) @ flat).reshape(len(directions), subbands * periods, -1)
    pairs = _largest(_energies(beamed.swapaxes(1, 2), ue).ravel(), _DIRECTION_PAIRS)
    at_bs, at_ue = np.divmod(pairs, ue.shape[1])
    # One product for all pairs of these directions is quicker than one for each.
    series = (beamed.reshape(-1, len(ue)) @ ue[:, at_ue].conj()).reshape(*beamed.shape[:2], -1)
    series = series[at_bs, :, np.arange(len(pairs))]
    matches = irs.matches(series.reshape(len(pairs), subbands, periods))
    pair, point = divmod(int(matches.argmax()), matches.shape[1])
    return (int(directions[at_bs[pair]]), int(at_ue[pair]), point), float(matches[pair, point])


def _energies(samples: Complex, responses: Complex) -> Real:
    """The energy (..., points) of the samples (..., antennas, K) along each of the responses (antennas, points)."""
    return ((samples @ hermitian(samples) @ responses) * responses.conj()).real.sum(axis=-2)


def _power(values: Complex) -> Real:
    return values.real**2 + values.imag**2


def _largest(values: Real, count: int) -> Integer:
    return np.argpartition(-values, min(count, len(values)) - 1)[:count]

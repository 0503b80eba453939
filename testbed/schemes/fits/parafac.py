"""Alternating least squares for the surface's two links, adapted from de Araujo and de Almeida (arXiv 2001.06554)."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from testbed.base.component import PlotStyle
from testbed.base.settings import Shape
from testbed.phy.arrays import PlanarArray
from testbed.phy.denoising import signal_powers
from testbed.phy.linalg import energy, hermitian
from testbed.phy.radio import Radio
from testbed.phy.surface.tiles import tile_count, tile_numbers
from testbed.phy.types import COMPLEX_BYTES, Complex, Integer
from testbed.schemes.base import Options
from testbed.schemes.fits import alternation
from testbed.schemes.fits.cascade_fit import CascadeFit
from testbed.schemes.helpers.spending import affordable, listed_slots
from testbed.schemes.helpers.tuning import first_tiles, other_tiles, periods_in
from testbed.schemes.link import Link

_SQUARE_COPIES = 10
"""The L x L matrices of an iteration, and the orthogonal patterns with their inverse."""
_LEAST_PERIODS = 4
_USUAL_SHARE = 1 / 16
_MOST_TILES_WITH_ERRORS = 64
_FEW_ITERATIONS = 3
"""With fewer periods than unknowns, more iterations mostly fit the noise."""


class Parafac(CascadeFit):
    """Alternating least squares for the surface's two links, which needs fewer periods than there are elements.

    The periods form the PARAFAC tensor Y_q = H_IB diag(X[q]) H_UI + noise, of shape (Q, N, M). Each iteration minimises

        sum over q of |Y_q - H_IB diag(X[q]) H_UI|^2 + lambda (|H_IB|^2 + |H_UI|^2)

    over H_IB (N, L) and then over H_UI (L, M), where lambda is the noise variance over the mean power of their entries.
    The fit is confined to the directions at the BS and the UE that stand above the noise. It takes Q M pilots and
    one period under the data pattern. Adapted from de Araujo and de Almeida, arXiv 2001.06554.

    >>> import testbed
    >>> noiseless = {"blocks": 1, "pilot_power_dbm": 300}
    >>> (row,) = testbed.run(noiseless | {"schemes": [{"name": "parafac", "periods": 9}]}).rows()
    >>> row["pilot_slots"], row["nmse_db"] < -150
    (40, True)
    """

    name = "parafac"
    display_name = "PARAFAC"
    plot_style = PlotStyle("#994455", "$p$", "dashdot")

    iterations: int = Field(15, ge=1, le=100_000)
    """The most iterations."""
    tolerance: float = Field(1e-6, ge=0)
    """Stop when an iteration changes the cascade by less than this share of its energy."""
    counts_errors: bool = True
    """Count each link's error in the other's step. That costs L^3 a step, so turn it off on a large surface."""
    tile: Shape = (1, 1)
    """The rows and columns of a tile, whose elements share a coefficient and are fitted as one."""

    def groups(self, surface: PlanarArray) -> Integer:
        return tile_numbers(*surface, self.tile)

    def designed_elements(self, rows: int, columns: int) -> int:
        return tile_count(rows, columns, self.tile)

    def default_periods(self, radio: Radio) -> int:
        """L + 1 periods determine the cascade. Short of that the rate grows slowly, so only a small share pays."""
        fitting = affordable(radio, _USUAL_SHARE, listed_slots(radio, radio.ue.size))
        return min(self.designed_elements(*radio.irs) + 1, max(_LEAST_PERIODS, fitting))

    def memory_bytes(self, radio: Radio) -> int:
        periods, tiles = self.pattern_count(radio), self.designed_elements(*radio.irs)
        side = max(tiles, periods)
        equations = side if self.counts_errors else min(side, periods * max(radio.bs.size, radio.ue.size))
        return super().memory_bytes(radio) + COMPLEX_BYTES * _SQUARE_COPIES * equations * side

    def options_to_start(self, radio: Radio, slots: float) -> Iterator[Options]:
        periods, precoding = periods_in(radio, slots), self._first_precoding(radio)
        yield _with_tiles(radio, (1, 1), min(periods, radio.irs.size + 1)) | precoding
        for tile in first_tiles(radio, periods):
            yield _with_tiles(radio, tile, tile_count(*radio.irs, tile) + 1) | precoding

    def options_to_try(self, radio: Radio) -> Iterator[Options]:
        yield from super().options_to_try(radio)
        periods_each = (self.pattern_count(radio) - 2) / self.designed_elements(*radio.irs)
        for tile in other_tiles(radio, self.tile):
            yield _with_tiles(radio, tile, max(2, round(periods_each * tile_count(*radio.irs, tile)) + 1))

    def fit(self, link: Link, patterns: Complex, observed: Complex, noise: float) -> Complex:
        return np.array([self._fit_subband(patterns, of_subband, noise) for of_subband in observed])

    def _fit_subband(self, patterns: Complex, observed: Complex, noise: float) -> Complex:
        bs, ue = (_signal_subspace(np.moveaxis(observed, axis, 0), noise) for axis in (1, 2))
        core = hermitian(bs) @ observed @ ue.conj()
        power = max(energy(core) / core.size, noise)
        return power**0.5 * bs @ self._alternate(patterns, core / power**0.5, noise / power) @ ue.T

    def _alternate(self, patterns: Complex, observed: Complex, noise: float) -> Complex:
        """The cascade (L, A, B) of periods (Q, A, B) with unit power, from the start that least squares gives."""
        steps = (alternation.with_errors if self.counts_errors else alternation.plain)(patterns, observed, noise)
        cascade = next(steps)
        for _ in range(self.iterations):
            last, cascade = cascade, next(steps)
            if energy(cascade - last) <= self.tolerance * energy(cascade):
                break
        return cascade


def _with_tiles(radio: Radio, tile: tuple[int, int], periods: int) -> Options:
    are_few = tile_count(*radio.irs, tile) <= _MOST_TILES_WITH_ERRORS
    return {"tile": tile, "periods": periods, "iterations": _FEW_ITERATIONS, "counts_errors": are_few}


def _signal_subspace(observed: Complex, noise: float) -> Complex:
    """An orthonormal basis of the first axis's directions that stand above the noise, with at least one column."""
    flat = observed.reshape(len(observed), -1)
    left, values, _ = np.linalg.svd(flat, full_matrices=False)
    return left[:, : max(1, np.count_nonzero(signal_powers(values, flat.shape, noise)))]

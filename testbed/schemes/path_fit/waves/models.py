"""The two models that are fitted to pilots: what they predict, and their normal equations.

Observations are (F, N, T), with a column for each pilot. A path has five complex derivatives: by its gain and by its
four spatial frequencies. One from the UE to the surface has a sixth, by its Doppler shift. Each subband has normal
equations of its own, which list the D derivatives link by link, and within a link derivative by derivative.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from testbed.phy.linalg import hermitian
from testbed.phy.types import Complex, Real
from testbed.schemes.path_fit.waves.paths import Paths, single

# For each of the five derivatives, which of an aperture's three slopes it takes at either end.
_AT_RECEIVER = np.array([0, 1, 2, 0, 0])
_AT_SENDER = np.array([0, 0, 0, 1, 2])


@dataclass(frozen=True, eq=False)
class OneHop:
    """Y = H feed: one link H that ends at the BS, fed with known columns (senders, T)."""

    paths: Paths
    feed: Complex

    @property
    def links(self) -> tuple[Paths, ...]:
        return (self.paths,)

    def with_links(self, *links: Paths) -> "OneHop":
        return OneHop(links[0], self.feed)

    @cached_property
    def prediction(self) -> Complex:
        return self.paths.times(self.feed)

    def normal_equations(self, residual: Complex) -> tuple[Complex, Complex]:
        """J^H J (F, D, D) and J^H residual (F, D)."""
        return _rank_one_equations(*_rank_one_derivatives(self.paths, self.feed), single(residual))


@dataclass(frozen=True, eq=False)
class TwoHops:
    """Y[:, t] = H_IB diag(patterns[:, t]) H_UI(times[t]) beams[:, t], with patterns (L, T) and beams (M, T).

    A path of H_UI with the Doppler shift w has turned by exp(j w times[t]).
    """

    ib: Paths
    ui: Paths
    patterns: Complex
    beams: Complex
    times: Real

    @property
    def links(self) -> tuple[Paths, ...]:
        return self.ib, self.ui

    def with_links(self, *links: Paths) -> "TwoHops":
        return TwoHops(links[0], links[1], self.patterns, self.beams, self.times)

    @cached_property
    def turns(self) -> Complex:
        return np.exp(1j * np.outer(self.ui.directions[:, 4], self.times))

    @cached_property
    def feed(self) -> Complex:
        """What leaves the surface in each pilot: (F, L, T)."""
        sent = self.ui.departures @ self.beams * self.turns
        return self.patterns * (self.ui.arriving.swapaxes(1, 2) @ sent)

    @cached_property
    def prediction(self) -> Complex:
        return self.ib.times(self.feed)

    def normal_equations(self, residual: Complex) -> tuple[Complex, Complex]:
        """J^H J (F, D, D) and J^H residual (F, D), without forming J.

        A derivative by an IRS-BS path has rank one. One by a UE-IRS path is A X, where A (N, I) holds the I IRS-BS
        paths as they arrive, so only its small X (I, T) is needed.
        """
        residual = single(residual)
        left, right = _rank_one_derivatives(self.ib, self.feed)
        unit_spread = self._unit_spread()
        ui_factors = _gain_factors(self.ui)
        split = len(left)
        size = split + self.ui.derivatives * len(self.ui)
        gram = np.empty((len(residual), size, size), dtype=complex)
        slope = np.empty((len(residual), size), dtype=np.complex64)
        gram[:, :split, :split], slope[:, :split] = _rank_one_equations(left, right, residual)

        for subband, arriving in enumerate(single(self.ib.arriving)):
            spread = (unit_spread * ui_factors[subband, :, :, None, None]).reshape(size - split, len(self.ib), -1)
            tests = spread.reshape(len(spread), -1).conj()
            adjoint = arriving.conj()
            by_ib = (left @ adjoint.T)[:, :, None] * right[subband, :, None, :]
            by_ui = (adjoint @ arriving.T) @ spread
            gram[subband, split:, :split] = tests @ by_ib.reshape(split, -1).T
            gram[subband, split:, split:] = tests @ by_ui.reshape(len(spread), -1).T
            slope[subband, split:] = tests @ (adjoint @ residual[subband]).ravel()
        gram[:, :split, split:] = hermitian(gram[:, split:, :split])
        return gram, slope

    def _unit_spread(self) -> Complex:
        """X for each derivative of each UE-IRS path, if its gain were 1: (6, P, I, T)."""
        ib, ui = self.ib, self.ui
        pairs = ui.receiver.with_slopes(ui.arrivals)[:, :, None, :] * single(ib.departures)
        passed = (pairs.reshape(-1, ui.receiver.size) @ single(self.patterns)).reshape(3, len(ui), len(ib), -1)
        sent = ui.sender.with_slopes(ui.departures) @ single(self.beams) * single(self.turns)
        spread = passed[_AT_RECEIVER] * sent[_AT_SENDER][:, :, None, :]
        return np.concatenate([spread, spread[:1] * single(1j * self.times)])


def _gain_factors(paths: Paths) -> Complex:
    """The factor (F, derivatives, P) on each derivative: the path's gain, except in the derivative by that gain."""
    factors = np.ones((len(paths.gains), paths.derivatives, len(paths)), dtype=np.complex64)
    factors[:, 1:] = paths.gains[:, None]
    return factors


def _rank_one_derivatives(paths: Paths, feed: Complex) -> tuple[Complex, Complex]:
    """Derivative k of `paths.matrix @ feed` on subband f is the outer product of left[k] and right[f, k]."""
    count, pilots = len(paths), feed.shape[-1]
    left = paths.receiver.with_slopes(paths.arrivals)[_AT_RECEIVER]
    sent = paths.sender.with_slopes(paths.departures).reshape(3 * count, -1) @ single(feed)
    right = sent.reshape(-1, 3, count, pilots)[:, _AT_SENDER] * _gain_factors(paths)[..., None]
    return left.reshape(5 * count, -1), right.reshape(-1, 5 * count, pilots)


def _rank_one_equations(left: Complex, right: Complex, residual: Complex) -> tuple[Complex, Complex]:
    left_tests, right_tests = left.conj(), right.conj()
    gram = (left_tests @ left.T) * (right_tests @ right.swapaxes(1, 2))
    return gram, ((left_tests @ residual) * right_tests).sum(axis=2)

"""The two models that are fitted to pilots: what they predict, and their normal equations.

Observations are (N, T), with a column for each slot. A path has five complex derivatives: by its gain and by its four
spatial frequencies. One from the UE to the surface has a sixth, by its Doppler shift. The normal equations list them
link by link, and within a link derivative by derivative.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from testbed.phy.types import Complex, Real
from testbed.schemes.path_fit.waves.paths import Paths, single

# For each of the five derivatives, which of an aperture's three slopes it takes at either end.
_AT_RECEIVER = np.array([0, 1, 2, 0, 0])
_AT_SENDER = np.array([0, 0, 0, 1, 2])


@dataclass(frozen=True, eq=False)
class OneHop:
    """Y = H feed: one link H that ends at the BS, fed with known columns."""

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
        """J^H J and J^H residual."""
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
        """What leaves the surface in each slot: (L, T)."""
        return self.patterns * ((self.ui.arrivals.T * self.ui.gains) @ (self.ui.departures @ self.beams * self.turns))

    @cached_property
    def prediction(self) -> Complex:
        return self.ib.times(self.feed)

    def normal_equations(self, residual: Complex) -> tuple[Complex, Complex]:
        """J^H J and J^H residual, without forming J.

        A derivative by an IRS-BS path has rank one. One by a UE-IRS path is A X, where A (N, I) holds the I IRS-BS
        paths as they arrive, so only its small X (I, T) is needed.
        """
        ib, ui, residual = self.ib, self.ui, single(residual)
        left, right = _rank_one_derivatives(ib, self.feed)
        ib_gram, ib_slope = _rank_one_equations(left, right, residual)

        pairs = ui.receiver.with_slopes(ui.arrivals)[:, :, None, :] * single(ib.departures)
        passed = (pairs.reshape(-1, ui.receiver.size) @ single(self.patterns)).reshape(3, len(ui), len(ib), -1)
        sent = ui.sender.with_slopes(ui.departures) @ single(self.beams) * single(self.turns)
        spread = passed[_AT_RECEIVER] * sent[_AT_SENDER][:, :, None, :]
        spread = np.concatenate([spread, spread[:1] * single(1j * self.times)])
        spread[1:] *= single(ui.gains)[:, None, None]
        spread = spread.reshape(6 * len(ui), len(ib), -1)
        tests = spread.reshape(len(spread), -1).conj()

        arriving = single(ib.arrivals * ib.gains[:, None])
        adjoint = arriving.conj()
        split = len(left)
        gram = np.empty((split + len(spread),) * 2, dtype=complex)
        gram[:split, :split] = ib_gram
        gram[split:, :split] = tests @ ((left @ adjoint.T)[:, :, None] * right[:, None, :]).reshape(split, -1).T
        gram[:split, split:] = gram[split:, :split].conj().T
        gram[split:, split:] = tests @ ((adjoint @ arriving.T) @ spread).reshape(len(spread), -1).T
        return gram, np.concatenate([ib_slope, tests @ (adjoint @ residual).ravel()])


def _rank_one_derivatives(paths: Paths, feed: Complex) -> tuple[Complex, Complex]:
    """Derivative k of `paths.matrix @ feed` is the outer product of left[k] and right[k]."""
    count = len(paths)
    left = paths.receiver.with_slopes(paths.arrivals)[_AT_RECEIVER]
    right = paths.sender.with_slopes(paths.departures).reshape(3 * count, -1) @ single(feed)
    right = right.reshape(3, count, -1)[_AT_SENDER]
    right[1:] *= single(paths.gains)[:, None]
    return left.reshape(5 * count, -1), right.reshape(5 * count, -1)


def _rank_one_equations(left: Complex, right: Complex, residual: Complex) -> tuple[Complex, Complex]:
    left_tests, right_tests = left.conj(), right.conj()
    return (left_tests @ left.T) * (right_tests @ right.T), ((left_tests @ residual) * right_tests).sum(axis=1)

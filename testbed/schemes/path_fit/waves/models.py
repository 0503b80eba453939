"""The two signal models that are fitted to pilots: their predictions, and their normal equations.

Received pilots are (F, N, T). A path has five complex derivatives: by its gain and by its four spatial frequencies. One
from the UE to the surface has a sixth, by its Doppler shift. Each subband has normal equations of its own, in which the
Jacobian J lists the D derivatives hop by hop, and within a hop derivative by derivative.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from testbed.phy.linalg import hermitian
from testbed.phy.types import Complex, Real
from testbed.schemes.path_fit.angular_grid import single_precision
from testbed.schemes.path_fit.waves.paths import Paths

# For each of the five derivatives, which row of `ArrayGrid.with_derivatives` it takes at either end.
_AT_RECEIVER = np.array([0, 1, 2, 0, 0])
_AT_SENDER = np.array([0, 0, 0, 1, 2])


@dataclass(frozen=True, eq=False)
class OneHop:
    """Y = H transmitted: one hop H that ends at the BS, and known columns (senders, T) that are sent through it."""

    paths: Paths
    transmitted: Complex

    @property
    def hops(self) -> tuple[Paths, ...]:
        return (self.paths,)

    def with_hops(self, *hops: Paths) -> "OneHop":
        return OneHop(hops[0], self.transmitted)

    @cached_property
    def prediction(self) -> Complex:
        """The noiseless pilots (F, N, T)."""
        return self.paths.apply(self.transmitted)

    def normal_equations(self, residual: Complex) -> tuple[Complex, Complex]:
        """Compute J^H J (F, D, D) and J^H residual (F, D)."""
        left, right = _rank_one_derivatives(self.paths, self.transmitted)
        return _rank_one_equations(left, right, single_precision(residual))


@dataclass(frozen=True, eq=False)
class TwoHops:
    """Y[:, t] = H_IB diag(patterns[:, t]) H_UI(times[t]) beams[:, t], with patterns (L, T) and beams (M, T)."""

    ib: Paths
    ui: Paths
    patterns: Complex
    beams: Complex
    times: Real

    @property
    def hops(self) -> tuple[Paths, ...]:
        return self.ib, self.ui

    def with_hops(self, *hops: Paths) -> "TwoHops":
        ib, ui = hops
        return TwoHops(ib, ui, self.patterns, self.beams, self.times)

    @cached_property
    def doppler_phases(self) -> Complex:
        """The factor exp(j w times[t]) on each UE-IRS path with the Doppler shift w: (P, T)."""
        shifts = self.ui.directions[:, 4]
        return np.exp(1j * np.outer(shifts, self.times))

    @cached_property
    def reflected(self) -> Complex:
        """What leaves the surface in each pilot: (F, L, T)."""
        on_paths = self.ui.departures @ self.beams * self.doppler_phases
        return self.patterns * (self.ui.weighted_arrivals.swapaxes(1, 2) @ on_paths)

    @cached_property
    def prediction(self) -> Complex:
        """The noiseless pilots (F, N, T)."""
        return self.ib.apply(self.reflected)

    def normal_equations(self, residual: Complex) -> tuple[Complex, Complex]:
        """Compute J^H J (F, D, D) and J^H residual (F, D), without forming J.

        A derivative by an IRS-BS path has rank one. One by a UE-IRS path is A X, where A (N, I) holds the weighted
        arrivals of the I IRS-BS paths, so only its small X (I, T) is needed.
        """
        residual = single_precision(residual)
        left, right = _rank_one_derivatives(self.ib, self.reflected)
        unit_derivatives = self._unit_gain_ui_derivatives()
        ui_factors = _gain_factors(self.ui)
        ib_count = len(left)
        ui_count = self.ui.derivative_count * len(self.ui)
        size = ib_count + ui_count
        ib_part = slice(ib_count)
        ui_part = slice(ib_count, size)

        gram = np.empty((len(residual), size, size), dtype=complex)
        matched = np.empty((len(residual), size), dtype=np.complex64)
        ib_gram, ib_matched = _rank_one_equations(left, right, residual)
        gram[:, ib_part, ib_part] = ib_gram
        matched[:, ib_part] = ib_matched
        for subband, arrivals in enumerate(single_precision(self.ib.weighted_arrivals)):
            derivatives = unit_derivatives * ui_factors[subband, :, :, None, None]
            derivatives = derivatives.reshape(ui_count, len(self.ib), -1)
            conjugates = derivatives.reshape(ui_count, -1).conj()
            adjoint = arrivals.conj()
            # A^H times each derivative of either hop.
            by_ib = (left @ adjoint.T)[:, :, None] * right[subband, :, None, :]
            by_ui = (adjoint @ arrivals.T) @ derivatives
            gram[subband, ui_part, ib_part] = conjugates @ by_ib.reshape(ib_count, -1).T
            gram[subband, ui_part, ui_part] = conjugates @ by_ui.reshape(ui_count, -1).T
            matched[subband, ui_part] = conjugates @ (adjoint @ residual[subband]).ravel()
        gram[:, ib_part, ui_part] = hermitian(gram[:, ui_part, ib_part])
        return gram, matched

    def _unit_gain_ui_derivatives(self) -> Complex:
        """Compute X for each derivative of each UE-IRS path, if its gain were 1: (6, P, I, T)."""
        ib, ui = self.hops
        arrivals = ui.receiver.with_derivatives(ui.arrivals)
        pairs = arrivals[:, :, None, :] * single_precision(ib.departures)
        at_surface = pairs.reshape(-1, ui.receiver.elements) @ single_precision(self.patterns)
        at_surface = at_surface.reshape(3, len(ui), len(ib), -1)
        departures = ui.sender.with_derivatives(ui.departures)
        beams = single_precision(self.beams)
        at_ue = departures @ beams * single_precision(self.doppler_phases)
        spatial = at_surface[_AT_RECEIVER] * at_ue[_AT_SENDER][:, :, None, :]
        by_doppler = spatial[:1] * single_precision(1j * self.times)
        return np.concatenate([spatial, by_doppler])


def _gain_factors(paths: Paths) -> Complex:
    """Return the factor (F, derivatives, P) on each derivative: the path's gain, except in the derivative by that."""
    shape = len(paths.gains), paths.derivative_count, len(paths)
    factors = np.ones(shape, dtype=np.complex64)
    factors[:, 1:] = paths.gains[:, None]
    return factors


def _rank_one_derivatives(paths: Paths, transmitted: Complex) -> tuple[Complex, Complex]:
    """Factor the derivatives of `paths.apply(transmitted)`: on subband f, number k is outer(left[k], right[f, k])."""
    count = len(paths)
    pilots = transmitted.shape[-1]
    left = paths.receiver.with_derivatives(paths.arrivals)[_AT_RECEIVER]
    departures = paths.sender.with_derivatives(paths.departures)
    on_paths = departures.reshape(3 * count, -1) @ single_precision(transmitted)
    on_paths = on_paths.reshape(-1, 3, count, pilots)
    right = on_paths[:, _AT_SENDER] * _gain_factors(paths)[..., None]
    return left.reshape(5 * count, -1), right.reshape(-1, 5 * count, pilots)


def _rank_one_equations(left: Complex, right: Complex, residual: Complex) -> tuple[Complex, Complex]:
    """Compute J^H J and J^H residual from the factors of `_rank_one_derivatives`."""
    left_conjugate = left.conj()
    right_conjugate = right.conj()
    gram = (left_conjugate @ left.T) * (right_conjugate @ right.swapaxes(1, 2))
    matched = ((left_conjugate @ residual) * right_conjugate).sum(axis=2)
    return gram, matched

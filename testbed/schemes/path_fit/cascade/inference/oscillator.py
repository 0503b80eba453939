"""Estimates each UE's frequency offset and phase noise from the training pilots themselves, and takes them out."""

import numpy as np

from testbed.phy.types import Complex, Real
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.inference.history import PilotHistory
from testbed.schemes.path_fit.cascade.inference.posterior import Posterior

_ITERATIONS = 2


def frequency_offset(link: Link) -> float:
    """Return the size of the offset that the pilots still hold, in radians per slot. Its sign is unknown."""
    if link.phase_reference_slots:
        return 0
    return 2e-6 * np.pi * link.timing.slot_us * link.oscillator.offset_hz


def derotate(link: Link, posterior: Posterior, history: PilotHistory) -> PilotHistory:
    """Rotate each UE's rows by the phase factors z (T,) under which the prior makes the history likeliest.

    Those minimise y^H K^-1 y, which is a quadratic form z^H A z. The frequency offset is found first, with a free phase
    for each window, and then the phase noise within the windows.
    """
    if link.oscillator.is_perfect:
        return history
    radians_per_hz = 2 * np.pi * link.timing.slot_us * 1e-6
    starts_window = np.diff(history.phase_windows, prepend=-1) != 0
    ramps = np.exp(1j * frequency_offset(link) * np.outer([1, -1], history.times))
    walk_variances = radians_per_hz * link.oscillator.linewidth_hz * np.diff(history.times)
    step_variances = np.where(starts_window[1:], 1, walk_variances)

    components = posterior.components_of(history)
    received = history.received.copy()
    for ue in range(link.ue_count):
        grams = posterior.basis.gram_matrices(components * (posterior.basis.ues == ue))
        form = (posterior.inverses * grams.conj()).sum(axis=0)
        offset = _likeliest_offset(form, ramps, starts_window)
        phase_noise = _likeliest_phase_noise(_rotated(form, offset), step_variances)
        received[:, ue] *= (offset * phase_noise)[:, None, None, None]
    return history._replace(received=received)


def _rotated(form: Complex, factors: Complex) -> Complex:
    """Compute diag(z)^H A diag(z), whose entries add up to z^H A z."""
    return factors.conj()[:, None] * form * factors


def _likeliest_offset(form: Complex, ramps: Complex, starts_window: np.ndarray) -> Complex:
    """Choose one of the phase ramps (2, T), with a phase for each window that is found by coordinate descent."""
    starts = np.flatnonzero(starts_window)
    window_of_row = np.cumsum(starts_window) - 1
    candidates = []
    for ramp in np.unique(ramps, axis=0):
        by_window = np.add.reduceat(_rotated(form, ramp), starts)
        between_windows = np.add.reduceat(by_window, starts, axis=1)
        np.fill_diagonal(between_windows, 0)
        phases = np.ones(len(starts), dtype=complex)
        for _ in range(_ITERATIONS):
            for window in range(len(starts) - 1, 0, -1):
                phases[window] = -np.exp(1j * np.angle(between_windows[window] @ phases))
        candidates.append(ramp * phases[window_of_row])
    return min(candidates, key=lambda factors: _rotated(form, factors).sum().real)


def _likeliest_phase_noise(form: Complex, step_variances: Real) -> Complex:
    """Find the factors (T,) of a Wiener phase whose steps have the variances (T - 1,), by Gauss-Newton."""
    count = len(form)
    differences = np.diff(np.eye(count), axis=0)
    precision = differences.T / np.maximum(step_variances, 1e-9) @ differences
    precision += np.eye(count) / count
    phases = np.zeros(count)
    for _ in range(_ITERATIONS):
        rotated = _rotated(form, np.exp(1j * phases))
        hessian = 2 * rotated.real + precision
        gradient = 2 * rotated.sum(axis=1).imag + precision @ phases
        phases -= np.linalg.solve(hessian, gradient)
    return np.exp(1j * phases)

"""Following each UE's oscillator from the training pilots themselves."""

import numpy as np

from testbed.phy.linalg import hermitian
from testbed.phy.types import Complex, Integer, Real
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.inference.belief import Belief
from testbed.schemes.path_fit.cascade.inference.history import History

_PASSES = 2


def drift(link: Link) -> float:
    """The size of the steady turn that the pilots still hold, in radians per slot. Its sign is unknown."""
    return 0 if link.phase_reference_slots else 2e-6 * np.pi * link.timing.slot_us * link.oscillator.offset_hz


def aligned(link: Link, belief: Belief, history: History) -> History:
    """The history with each UE's rows turned by the phases z under which the belief's prior makes it likeliest.

    Those minimise y^H K^-1 y, which is a quadratic form z^H A z. The steady drift is found first, with a free phase
    for each window, and then the random walk within the windows.
    """
    if link.oscillator.is_perfect:
        return history
    turn = 2 * np.pi * link.timing.slot_us * 1e-6
    begins = np.diff(history.windows, prepend=-1) != 0
    drifts = np.exp(1j * drift(link) * np.outer([1, -1], history.times))
    variances = np.where(begins[1:], 1, turn * link.oscillator.linewidth_hz * np.diff(history.times))
    observed, heard = belief.in_columns(history), history.heard.copy()
    for ue in range(link.ue_count):
        form = _form(belief, observed * (belief.columns.ues == ue))
        turns = _likeliest_drift(form, drifts, np.flatnonzero(begins), np.cumsum(begins) - 1)
        heard[:, ue] *= (turns * _walk(_turned(form, turns), variances))[:, None, None, None]
    return history._replace(heard=heard)


def _form(belief: Belief, observed: Complex) -> Complex:
    scatters = np.array([observed[:, of] @ hermitian(observed[:, of]) for of in belief.columns.groups])
    return (belief.inverses * scatters.conj()).sum(axis=0)


def _turned(form: Complex, turns: Complex) -> Complex:
    return turns.conj()[:, None] * form * turns


def _likeliest_drift(form: Complex, drifts: Complex, starts: Integer, numbers: Integer) -> Complex:
    """One of the drifts (D, T), with the windows' phases that suit it."""
    tried = []
    for drift in np.unique(drifts, axis=0):
        between = np.add.reduceat(np.add.reduceat(_turned(form, drift), starts), starts, axis=1)
        np.fill_diagonal(between, 0)
        phases = np.ones(len(starts), dtype=complex)
        for window in [*range(len(starts) - 1, 0, -1)] * _PASSES:
            phases[window] = -np.exp(1j * np.angle(between[window] @ phases))
        tried.append(drift * phases[numbers])
    return min(tried, key=lambda turns: _turned(form, turns).sum().real)


def _walk(form: Complex, variances: Real) -> Complex:
    """The likeliest turns whose steps from row to row have these variances, by Gauss-Newton."""
    steps = np.diff(np.eye(len(form)), axis=0)
    stiffness = steps.T / np.maximum(variances, 1e-9) @ steps + np.eye(len(form)) / len(form)
    phases = np.zeros(len(form))
    for _ in range(_PASSES):
        turned = _turned(form, np.exp(1j * phases))
        phases -= np.linalg.solve(2 * turned.real + stiffness, 2 * turned.sum(axis=1).imag + stiffness @ phases)
    return np.exp(1j * phases)

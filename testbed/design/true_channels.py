"""The total channel as a function of the elements' reflections, with and without coupling, for a local search.

Reflections are (F or 1, ..., L), and total channels (U, F, ..., N, M).
"""

from typing import Protocol

import numpy as np

from testbed.phy.linalg import combine, hermitian
from testbed.phy.surface.tiles import Tiling
from testbed.phy.types import Complex, Integer, Real

_FEW_ELEMENTS = 24
"""Up to here it is quicker to solve all trials at once than each over the elements that it changes."""


class TrueChannel(Protocol):
    """It stands at some reflections, at first all 0."""

    further_climbs: int
    """The climbs from random patterns that it is worth. With few controls one often stops at a poor peak."""

    def totals(self, trials: Complex) -> Complex:
        """The total channel under each of Q sets of reflections."""

    def move_to(self, reflections: Complex) -> None:
        """Stand at these from now on."""

    def gains(self, choices: Complex, by_total: Complex) -> Real:
        """Re Tr(G^H D) as (C, K), for G = `by_total` and the change D when one control takes one of C choices."""


class UncoupledChannel:
    """direct + sum of g[l] cascade[l]."""

    def __init__(self, direct: Complex, cascade: Complex, tiling: Tiling) -> None:
        self._direct = direct
        self._cascade = cascade
        self.further_climbs = min(64 // tiling.controls.size, 3)
        self._tiling = tiling
        self._reflections: Complex = np.zeros((1, tiling.elements.size), dtype=complex)

    def totals(self, trials: Complex) -> Complex:
        return self._direct[:, :, None] + combine(trials, self._cascade)

    def move_to(self, reflections: Complex) -> None:
        self._reflections = reflections

    def gains(self, choices: Complex, by_total: Complex) -> Real:
        by_element = np.einsum("uflnm,ufnm->fl", self._cascade, by_total.conj())
        changes = choices - self._reflections[:, None]
        return self._tiling.summed((changes * by_element[:, None]).real.sum(axis=0))


class CoupledChannel:
    """Changing the reflections of the elements c by the diagonal d adds this to the total channel:

        A[:, c] W B[c, :],    W = (I - d P[c, c])^-1 d

    A carries a wave that leaves an element to the BS, B one from the UE to an element, and P one from element to
    element, each with all its bounces. They change by the same update, whose rank is the number of elements in c.
    With no reflections, A = H_IB (I - S), B = (I - S) H_UI and P = S.
    """

    def __init__(self, direct: Complex, h_ib: Complex, h_ui: Complex, scattering: Complex, tiling: Tiling) -> None:
        self._total = direct
        # Resonances between the elements make many more peaks.
        self.further_climbs = min(256 // tiling.elements.size, 24)
        self._to_bs = h_ib - h_ib @ scattering
        self._from_ue = h_ui - scattering @ h_ui
        self._between = scattering[None]
        self._tiling = tiling
        self._reflections: Complex = np.zeros((1, len(scattering)), dtype=complex)

    def totals(self, trials: Complex) -> Complex:
        count, elements = trials.shape[1:]
        batches = np.split(trials, 1 if elements <= _FEW_ELEMENTS else count, axis=1)
        return self._total[:, :, None] + np.concatenate([self._added(batch) for batch in batches], axis=2)

    def move_to(self, reflections: Complex) -> None:
        changed, steps, loop = self._change(reflections[:, None])
        between, from_ue = self._between, self._from_ue
        to_bs, into = self._to_bs[..., changed], between[..., changed]
        weights = np.linalg.solve(loop, steps * np.eye(len(changed)))[:, 0]
        onwards, of_ue = weights @ between[:, changed], weights @ from_ue[:, :, changed]
        self._total = self._total + to_bs @ of_ue
        self._to_bs = self._to_bs + to_bs @ onwards
        self._from_ue = from_ue + into @ of_ue
        self._between = between + into @ onwards
        self._reflections = reflections

    def gains(self, choices: Complex, by_total: Complex) -> Real:
        members = self._tiling.members
        to_bs = hermitian(by_total) @ self._to_bs
        by_weight = np.einsum("ufkim,ufmkj->fkij", self._from_ue[:, :, members], to_bs[..., members])
        within = self._between[:, members[:, :, None], members[:, None]]
        identity = np.eye(members.shape[1])
        gains = []
        for reflections in choices.swapaxes(0, 1):
            steps = (reflections - self._reflections)[:, members, None]
            weights = np.linalg.solve(identity - steps * within, steps * identity)
            gains.append((weights.swapaxes(2, 3) * by_weight).real.sum(axis=(0, 2, 3)))
        return np.array(gains)

    def _added(self, trials: Complex) -> Complex:
        """A[:, c] W B[c, :] for each trial."""
        changed, steps, loop = self._change(trials)
        from_ues = np.concatenate(self._from_ue[:, :, None, changed], axis=-1)
        added = self._to_bs[:, None, :, changed] @ np.linalg.solve(loop, steps * from_ues)
        return np.array(np.split(added, len(self._total), axis=-1))

    def _change(self, trials: Complex) -> tuple[Integer, Complex, Complex]:
        """The elements c that any trial changes, each trial's d as a column, and its I - d P[c, c]."""
        steps = trials - self._reflections[:, None]
        changed = np.flatnonzero(steps.any(axis=(0, 1)))
        steps = steps[..., changed, None]
        return changed, steps, np.eye(len(changed)) - steps * self._between[:, changed[:, None], changed][:, None]

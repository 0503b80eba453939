"""Noticing that the surface has been blocked, or has come back. No fading explains either, so no forecast does."""

import numpy as np

from testbed.phy.linalg import energy
from testbed.phy.types import Complex
from testbed.schemes.path_fit.cascade.inference.belief import Belief

_DEVIATIONS = 4
"""The energy of n Gaussian samples has the mean n and the deviation sqrt(n). It hardly ever strays by this many."""
_FALL_DEVIATIONS = 2.5
_FALL = 10
"""A blockage is a fall of the reflection by at least this factor. Fading alone often gives 4."""
_RISE = 4
"""A return is a rise of the channel by this one."""


class Blockage:
    """Whether the surface `is_blocked`, and the evidence that it no longer is.

    A weak or faded surface looks the same, so a blockage ends no search. It only calls for a new one on the return.
    """

    def __init__(self) -> None:
        self.is_blocked = False
        self._most_energy = 0.0
        self._evidence = 0.0

    def after_first_burst(self, belief: Belief) -> None:
        """Blocked, if nothing but noise has varied with the probes, nor with the patterns that were aimed."""
        history, probes = belief.history, belief.history.probes
        count, mean, noise = len(probes.times), probes.heard.mean(axis=0), probes.noises.mean()
        variances = (abs(history.heard - mean) ** 2).mean(axis=(1, 2, 3, 4))
        of_probes = variances[history.is_probe].sum() / (count - 1) / noise
        of_looks = (variances / (history.noises + noise / count))[~history.is_probe].max(initial=0)
        excess = max((of_probes - 1) * (count - 1) ** 0.5, of_looks - 1)
        self.is_blocked = bool(excess * mean.size**0.5 < _DEVIATIONS)

    def has_begun(self, earlier: Belief, belief: Belief, count: int) -> bool:
        """Whether the columns that were strongest have varied far less in the last `count` probes than before."""
        if self.is_blocked:
            return False
        columns, noise = earlier.columns, earlier.history.probes.noises.mean()
        parts = earlier.history.probes.heard, belief.history.probes.heard[-count:]
        strong = columns.edges[min(2, columns.reflecting)]
        before, latest = (columns.of(part)[:, :strong].var(axis=0, ddof=1).mean() for part in parts)
        is_clear = latest < before * (1 - _FALL_DEVIATIONS / (count - 1) ** 0.5)
        self.is_blocked = bool(is_clear and _FALL * (latest - noise) < before - noise)
        return self.is_blocked

    def note(self, seen: Complex) -> None:
        """A period under the data pattern."""
        self._most_energy = max(self._most_energy, energy(seen))

    def has_risen(self, seen: Complex) -> bool:
        return energy(seen) > _RISE * self._most_energy

    def has_lit_up(self, held: Complex, other: Complex, noise: float) -> bool:
        """Whether periods under two patterns have differed by more than noise and a phase, in a cumulative sum."""
        difference = (energy(held) + energy(other) - 2 * abs(np.vdot(held, other))) / (2 * noise)
        self._evidence = max(self._evidence + (difference - held.size) / held.size**0.5 - 0.5, 0)
        return self._evidence > _DEVIATIONS

"""Detects that the surface has been blocked, or has come back. The fading model explains neither."""

import numpy as np

from testbed.phy.linalg import energy
from testbed.phy.types import Complex
from testbed.schemes.path_fit.cascade.inference.posterior import Posterior

_NOISE_DEVIATIONS = 4
"""The energy of n Gaussian samples has the mean n and the deviation sqrt(n). It hardly ever strays by this many."""
_FALL_DEVIATIONS = 2.5
_FALL_FACTOR = 10
"""A blockage is a fall of the reflection by at least this factor. Fading alone often gives 4."""
_RISE_FACTOR = 4
"""A return is a rise of the channel by this one."""


class BlockageDetector:
    """Keeps whether the surface `is_blocked`, and the evidence that it no longer is.

    A weak or faded surface looks the same, so a blockage ends no search. It only calls for a new one on the return.
    """

    def __init__(self) -> None:
        self.is_blocked = False
        self._max_energy = 0.0
        self._cusum = 0.0

    def test_first_burst(self, posterior: Posterior) -> None:
        """Take the surface for blocked if only noise has varied with the probes and with the designed patterns."""
        history = posterior.history
        probes = history.probes
        count = len(probes.times)
        mean = probes.received.mean(axis=0)
        noise = probes.noises.mean()
        variances = (abs(history.received - mean) ** 2).mean(axis=(1, 2, 3, 4))
        # Both of these are about 1 for noise alone.
        of_probes = variances[history.is_probe].sum() / (count - 1) / noise
        of_rows = variances / (history.noises + noise / count)
        of_measurements = of_rows[~history.is_probe].max(initial=0)
        excess = max((of_probes - 1) * (count - 1) ** 0.5, of_measurements - 1)
        self.is_blocked = bool(excess * mean.size**0.5 < _NOISE_DEVIATIONS)

    def detect_onset(self, earlier: Posterior, posterior: Posterior, count: int) -> bool:
        """Test whether the components that were strongest have varied far less in the last `count` probes."""
        if self.is_blocked:
            return False
        basis = earlier.basis
        strongest = basis.edges[min(2, basis.reflecting_groups)]

        def variance(received: Complex) -> float:
            components = basis.project(received)[:, :strongest]
            return float(components.var(axis=0, ddof=1).mean())

        noise = earlier.history.probes.noises.mean()
        before = variance(earlier.history.probes.received)
        latest = variance(posterior.history.probes.received[-count:])
        is_significant = latest < before * (1 - _FALL_DEVIATIONS / (count - 1) ** 0.5)
        is_deep = _FALL_FACTOR * (latest - noise) < before - noise
        self.is_blocked = bool(is_significant and is_deep)
        return self.is_blocked

    def record(self, period: Complex) -> None:
        """Remember the energy of a period under the data pattern."""
        self._max_energy = max(self._max_energy, energy(period))

    def has_risen(self, period: Complex) -> bool:
        """Test whether a period is far stronger than all that were recorded."""
        return energy(period) > _RISE_FACTOR * self._max_energy

    def detect_return(self, held: Complex, other: Complex, noise: float) -> bool:
        """Test by CUSUM whether periods under two patterns have differed by more than noise and a phase."""
        distance = energy(held) + energy(other) - 2 * abs(np.vdot(held, other))
        deviations = (distance / (2 * noise) - held.size) / held.size**0.5
        self._cusum = max(self._cusum + deviations - 0.5, 0)
        return self._cusum > _NOISE_DEVIATIONS

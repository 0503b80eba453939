"""Detects that a link has changed at a stroke, as when the direct one is blocked.

The posterior would take such a change for fast fading, under which no search pays. So the search begins anew.
"""

import numpy as np

from testbed.phy.types import Complex, Real
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.estimator import CascadeEstimator
from testbed.schemes.path_fit.cascade.wiener import align_phases

_STILL_FALL = 4
"""A channel that is not known to move has lost a link if it is this many times weaker than it was under the probes."""
_MOVING_FALL = 10
"""The same for one that moves, in two blocks in a row. A single Rayleigh gain fades so far in one block of ten."""
_NOISE_DEVIATIONS = 2
_LARGE_CHANGE = 0.25
"""A change between two blocks counts from this share of the channel's power."""
_ABRUPT_FACTOR = 30
"""It is abrupt if it is this many times the largest of the earlier ones, noise included."""


class AbruptChangeDetector:
    """Compares each UE's measurement of the held pattern from block to block."""

    def __init__(self) -> None:
        self._was_weak: np.ndarray | bool = False
        self._largest_change: Real | None = None

    def detect(self, link: Link, estimator: CascadeEstimator, previous: Complex, latest: Complex) -> bool:
        """Test for an abrupt change between the last block's period and this one's, both (U, F, N, M)."""
        # Both tests keep a state, so both must run.
        has_fallen = self._has_fallen(link, estimator, latest)
        has_jumped = self._has_jumped(link, previous, latest)
        return has_fallen or has_jumped

    def _has_fallen(self, link: Link, estimator: CascadeEstimator, latest: Complex) -> bool:
        """Test for a power far under the probes'. A designed pattern that ages falls to their level, and no further."""
        prober = estimator.prober
        probes = prober.history.probes
        probe_powers = (_ue_powers(probes.received.swapaxes(0, 1)) - probes.noises.mean()) * prober.noise
        on_beams = latest @ prober.beams[:, None]
        # What is left once the noise is taken off is known only to a few of its standard deviations.
        least_power = _NOISE_DEVIATIONS * link.uplink_noise / on_beams[0].size ** 0.5
        held_powers = np.maximum(_ue_powers(on_beams) - link.uplink_noise, least_power)
        fall = probe_powers / held_powers
        was_weak = self._was_weak
        self._was_weak = fall > _MOVING_FALL
        if estimator.doppler_spread:
            return bool(np.any(was_weak & self._was_weak))
        return bool(np.any(fall > _STILL_FALL))

    def _has_jumped(self, link: Link, previous: Complex, latest: Complex) -> bool:
        """Test for a change far larger than all earlier ones. A channel that has stood still does not begin to move."""
        difference = latest - align_phases(link, previous, latest)
        change = np.maximum(_ue_powers(difference), link.uplink_noise)
        earlier = self._largest_change
        if earlier is None:
            self._largest_change = change
            return False
        self._largest_change = np.maximum(earlier, change)
        is_large = change > _LARGE_CHANGE * _ue_powers(previous)
        is_abrupt = change > _ABRUPT_FACTOR * earlier
        return bool(np.any(is_large & is_abrupt))


def _ue_powers(values: Complex) -> Real:
    """Average the power of each UE's entries in (U, ...)."""
    return (abs(values) ** 2).reshape(len(values), -1).mean(axis=1)

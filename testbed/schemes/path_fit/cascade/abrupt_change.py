"""Noticing that a link has changed at a stroke, as when the direct one is blocked.

The model would take such a change for fast fading, under which no search pays. So the search begins anew.
"""

import numpy as np

from testbed.phy.types import Complex, Real
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.cleaning import turned_to
from testbed.schemes.path_fit.cascade.model import Model

_STILL_FALL = 4
"""A channel that is not known to move has lost a link if it is this many times weaker than it was under the probes."""
_MOVING_FALL = 10
"""The same for one that moves, in two blocks in a row. A single Rayleigh gain fades so far in one block of ten."""
_LARGE_CHANGE = 0.25
"""A change between two blocks counts from this share of the channel's power."""
_ABRUPT = 30
"""It is abrupt if it is this many times the largest of the earlier ones, noise included."""


class AbruptChange:
    """Watches each UE's sounding of the held pattern from block to block."""

    def __init__(self) -> None:
        self._was_weak: np.ndarray | bool = False
        self._largest_change: Real | None = None

    def has_happened(self, link: Link, model: Model, before: Complex, seen: Complex) -> bool:
        """From the last block's sounding and this one's, both (U, F, N, M)."""
        has_fallen = self._has_fallen(link, model, seen)
        return self._has_jumped(link, before, seen) or has_fallen

    def _has_fallen(self, link: Link, model: Model, seen: Complex) -> bool:
        """An aimed pattern that ages falls to the level of a random one, and no further."""
        prober = model.prober
        probed = _powers(prober.history.probes.heard.swapaxes(0, 1)) * prober.noise
        fall = probed / np.maximum(_powers(seen @ prober.beams[:, None]), max(link.uplink_noise, prober.noise))
        was_weak, self._was_weak = self._was_weak, fall > _MOVING_FALL
        return bool(np.any(was_weak & self._was_weak if model.belief.pace else fall > _STILL_FALL))

    def _has_jumped(self, link: Link, before: Complex, seen: Complex) -> bool:
        """A channel that has stood still does not begin to move."""
        change = np.maximum(_powers(seen - turned_to(link, before, seen)), link.uplink_noise)
        earlier = self._largest_change
        self._largest_change = change if earlier is None else np.maximum(earlier, change)
        is_large = change > _LARGE_CHANGE * _powers(before)
        return earlier is not None and bool(np.any(is_large & (change > _ABRUPT * earlier)))


def _powers(of_ues: Complex) -> Real:
    """The mean power of each UE's entries."""
    return (abs(of_ues) ** 2).reshape(len(of_ues), -1).mean(axis=1)

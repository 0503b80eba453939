"""Holds what the two-hop tracker remembers between blocks, and tells when that calls for pilots."""

from dataclasses import dataclass, replace

import numpy as np

from testbed.phy.linalg import energy, hermitian
from testbed.phy.types import Complex
from testbed.schemes.link import Link
from testbed.schemes.path_fit.hops.acquisition import HopEstimate
from testbed.schemes.path_fit.hops.budget import rate
from testbed.schemes.path_fit.links import split_links

# These were chosen by trial, on the arena's cases with episodes and seeds from 1000. None is derived.
_MEASUREMENT_SHARE = 0.025
"""The share of the slots that routine measurements may take."""
_SEARCH_SHARE = 0.015
"""The share that searches may take when nothing seems wrong."""
_ACQUISITION_SHARE = _SEARCH_SHARE / 3
"""The share that whole acquisitions may take. The IRS-BS hop stands still, so it needs them less often."""
_BACKOFF_STEP = 2
"""The time between routine searches is divided by this when one pays, and multiplied when one does not."""
_MIN_BACKOFF = 0.25
"""That time never falls under this share of its first value."""
_RATE_TOLERANCE = 0.03
"""A fall in the rate of up to this share is put down to fading and noise."""
_CHANGED_SHARE = 0.25
"""The monitored beam has changed if this share of its energy is new, beyond noise and a common phase."""
_RISE_FACTOR = 4.0
"""A channel with this many times the energy that the pattern was chosen for has paths that the search did not see."""
_FALL_FACTOR = 4.0
"""A channel with this many times less energy than the direct link that the search saw no longer has that link."""

_NOISE_DEVIATIONS = 4
"""The noise energy of n samples has the mean n and the deviation sqrt(n). Under 1% of pilots pass this many."""


@dataclass(eq=False)
class TrackingState:
    """The `estimate` that chose the data `pattern`, and the `channel` (F, N, M) under it as last measured."""

    estimate: HopEstimate
    pattern: Complex
    channel: Complex
    beam: Complex
    """The UE's strongest beams (F, M, 1) when the pattern was chosen. One pilot on them monitors the channel."""
    energy_at_search: float
    rate_at_search: float
    slots_since_measurement: int = 0
    slots_since_search: int = 0
    slots_since_acquisition: int = 0
    lost_slots: float = 0
    """The slots' worth of data that has been lost since the last search, because the rate has fallen."""
    backoff: float = 1
    """The factor on the time between routine searches."""

    @classmethod
    def start(cls, link: Link, estimate: HopEstimate, pattern: Complex, channel: Complex) -> "TrackingState":
        """Start to track a pattern that a search has just chosen."""
        _, _, right = np.linalg.svd(channel, full_matrices=False)
        beam = hermitian(right[:, :1])
        return cls(estimate, pattern, channel, beam, energy(channel), rate(link, channel))

    def pass_slots(self, slots: int) -> None:
        self.slots_since_measurement += slots
        self.slots_since_search += slots
        self.slots_since_acquisition += slots

    def measurement_due(self, link: Link) -> bool:
        """Tell whether to measure the whole channel. Several UEs' precoders go stale before one pilot would show it."""
        allowance = _MEASUREMENT_SHARE * self.slots_since_measurement
        return link.ue_count > 1 or allowance >= link.airtime.pilot_slots(link.ue.size)

    def has_changed(self, link: Link, received: Complex) -> bool:
        """Test whether one pilot (F, N, 1) on the monitored beam differs from its prediction."""
        predicted = self.channel @ self.beam
        change = energy(received) + energy(predicted) - 2 * abs(np.vdot(received, predicted))
        return bool(change > _CHANGED_SHARE * energy(predicted) + _noise_bound(link))

    def seems_blocked(self, link: Link) -> bool:
        """Tell whether the search found next to no reflection. Its pattern would then not show the surface's return."""
        if not self.estimate.hops:
            return False
        h_ib, h_ui = self.estimate.hops
        ib_gains = (abs(h_ib) ** 2).sum(axis=1)
        ui_gains = (abs(h_ui) ** 2).mean(axis=2)
        energy_in_pilot = np.vdot(ib_gains, ui_gains)
        noise_deviation = (link.link_count * link.bs.size) ** 0.5 * link.pilot_noise(1)
        return bool(energy_in_pilot < noise_deviation)

    def record_measurement(self, link: Link, channel: Complex) -> None:
        """Take a new measurement, and count what the time since the last one has lost."""
        kept_share = rate(link, channel) / max(self.rate_at_search, 1e-300)
        lost_share = 1 - _RATE_TOLERANCE - kept_share
        self.lost_slots = max(self.lost_slots + lost_share * self.slots_since_measurement, 0)
        self.channel = channel
        self.slots_since_measurement = 0

    @property
    def has_risen(self) -> bool:
        """Whether the channel is far stronger than at the search, as after a blockage."""
        return energy(self.channel) > _RISE_FACTOR * self.energy_at_search

    def has_lost_direct_link(self, link: Link) -> bool:
        """Test whether a UE's whole channel is far weaker than its direct link was. No ageing pattern does that."""
        # A poor fit can make the direct link seem strong too, so half of one UE's share must really have gone.
        if energy(self.channel) > (1 - 0.5 / link.ue_count) * self.energy_at_search:
            return False
        channels = split_links(link, self.channel)
        direct_links = split_links(link, self.estimate.direct)
        # A path with less energy than this does not stand out of a measurement's noise.
        hidden = link.uplink_noise * link.band.subbands * (link.bs.size * link.ue.size) ** 0.5
        return any(
            _FALL_FACTOR * (energy(channel) + hidden) < energy(direct)
            for channel, direct in zip(channels, direct_links, strict=True)
        )

    def search_due(self, cost: float) -> bool:
        """Tell whether to spend `cost` slots on a search: once waiting has lost as many, or as a routine."""
        allowance = _SEARCH_SHARE * self.slots_since_search
        return self.lost_slots >= cost or allowance >= cost * self.backoff

    def acquisition_due(self, cost: float) -> bool:
        """Tell whether the next search should estimate the IRS-BS hop anew too, for `cost` slots."""
        return _ACQUISITION_SHARE * self.slots_since_acquisition >= cost

    def replaced_by(self, better: "TrackingState") -> "TrackingState":
        """Switch to the better pattern that a search has found, and make the next search come sooner."""
        backoff = min(max(self.backoff / _BACKOFF_STEP, _MIN_BACKOFF), 1)
        return replace(better, slots_since_acquisition=self.slots_since_acquisition, backoff=backoff)

    def keep_pattern(self, link: Link) -> None:
        """Accept the present rate after a search has found nothing better, and make the next search come later."""
        self.rate_at_search = rate(link, self.channel)
        self.energy_at_search = max(self.energy_at_search, energy(self.channel))
        self.slots_since_search = 0
        self.lost_slots = 0
        self.backoff *= _BACKOFF_STEP


def shows_reflection(link: Link, received: Complex) -> bool:
    """Test whether two pilots (F, 2, N, 1) on one beam, under opposite patterns, differ by more than noise."""
    return energy(received[:, 0] - received[:, 1]) / 2 > _noise_bound(link)


def _noise_bound(link: Link) -> float:
    """Return the energy that the noise of one pilot, on all antennas and subbands, hardly ever passes."""
    samples = link.link_count * link.bs.size
    return float(samples + _NOISE_DEVIATIONS * samples**0.5) * link.pilot_noise(1)

"""What `path_track` remembers between blocks, and when that calls for pilots."""

from dataclasses import dataclass, replace

import numpy as np

from testbed.phy.linalg import energy, hermitian
from testbed.phy.types import Complex
from testbed.schemes.link import Link
from testbed.schemes.path_fit.hops.budget import rate
from testbed.schemes.path_fit.hops.survey import Finding
from testbed.schemes.path_fit.links import split

# These were chosen by trial, on the arena's cases with episodes and seeds from 1000. None is derived.
_SOUNDING_SHARE = 0.025
"""The share of the slots that routine soundings may take."""
_SEARCH_SHARE = 0.015
"""The share that searches may take when nothing seems wrong."""
_SURVEY_SHARE = _SEARCH_SHARE / 3
"""The share that whole surveys may take. The link to the BS stands still, so it needs them less often."""
_PATIENCE_STEP = 2
"""The time between routine searches is divided by this when one pays, and multiplied when one does not."""
_LEAST_PATIENCE = 0.25
"""That time never falls under this share of its first value."""
_TOLERANCE = 0.03
"""A fall in the rate of up to this share is put down to fading and noise."""
_MOVED = 0.25
"""The watched beam has changed if this share of its energy is new, beyond noise and a common phase."""
_RETURNED = 4.0
"""A channel with this many times the energy that the pattern was chosen for has paths that the search did not see."""
_LOST = 4.0
"""A channel with this many times less energy than the direct link that the search saw no longer has that link."""

_NOISE_DEVIATIONS = 4
"""The noise energy of n samples has the mean n and the deviation sqrt(n). Under 1% of pilots pass this many."""


@dataclass(eq=False)
class Track:
    """The search that chose the data pattern, and the channel `total` (F, N, M) under it as last sounded."""

    finding: Finding
    pattern: Complex
    total: Complex
    beam: Complex
    """The UE's strongest beams (F, M, 1) when the pattern was chosen. One pilot on them watches the channel."""
    searched_energy: float
    searched_rate: float
    since_sounding: int = 0
    since_search: int = 0
    since_survey: int = 0
    lost_slots: float = 0
    """The slots' worth of data that has been lost since the last search, because the rate has fallen."""
    patience: float = 1
    """The factor on the time between routine searches."""

    @classmethod
    def begin(cls, link: Link, finding: Finding, pattern: Complex, total: Complex) -> "Track":
        beam = hermitian(np.linalg.svd(total, full_matrices=False)[2][:, :1])
        return cls(finding, pattern, total, beam, energy(total), rate(link, total))

    def pass_slots(self, slots: int) -> None:
        self.since_sounding += slots
        self.since_search += slots
        self.since_survey += slots

    def sounding_due(self, link: Link) -> bool:
        """Several UEs' precoders go stale long before one pilot would show it."""
        return link.ue_count > 1 or _SOUNDING_SHARE * self.since_sounding >= link.airtime.pilot_slots(link.ue.size)

    def has_moved(self, link: Link, heard: Complex) -> bool:
        """Whether one pilot on the watched beam, `heard` (F, N, 1), differs from its forecast."""
        forecast = self.total @ self.beam
        new = energy(heard) + energy(forecast) - 2 * abs(np.vdot(heard, forecast))
        return bool(new > _MOVED * energy(forecast) + _most_noise(link))

    def reflects_nothing(self, link: Link) -> bool:
        """Whether the search found next to no reflection, as in a blockage. The pattern is then no way to watch it."""
        if not self.finding.hops:
            return False
        h_ib, h_ui = self.finding.hops
        in_a_pilot = np.vdot((abs(h_ib) ** 2).sum(axis=1), (abs(h_ui) ** 2).mean(axis=2))
        return bool(in_a_pilot < (link.link_count * link.bs.size) ** 0.5 * link.pilot_noise(1))

    def has_lit_up(self, link: Link, opposite: Complex) -> bool:
        """Whether two pilots (F, 2, N, 1) on one beam, under opposite patterns, differ by more than noise."""
        return energy(opposite[:, 0] - opposite[:, 1]) / 2 > _most_noise(link)

    def sounded(self, link: Link, total: Complex) -> None:
        """Take a new sounding, and count what the time since the last one has lost."""
        fall = 1 - _TOLERANCE - rate(link, total) / max(self.searched_rate, 1e-300)
        self.lost_slots = max(self.lost_slots + fall * self.since_sounding, 0)
        self.total, self.since_sounding = total, 0

    @property
    def has_returned(self) -> bool:
        return energy(self.total) > _RETURNED * self.searched_energy

    def has_lost_direct_link(self, link: Link) -> bool:
        """Whether a UE's whole channel is far weaker than its direct link was. An ageing pattern does not do that."""
        pairs = zip(split(link, self.total), split(link, self.finding.direct), strict=True)
        noise = link.uplink_noise * self.total.size / link.ue_count
        return any(_LOST * (energy(total) + noise) < energy(direct) for total, direct in pairs)

    def search_due(self, cost: float) -> bool:
        """Whether to spend `cost` slots: once waiting has lost as many, or as a routine."""
        return self.lost_slots >= cost or _SEARCH_SHARE * self.since_search >= cost * self.patience

    def survey_due(self, cost: float) -> bool:
        """Whether the next search should learn the link to the BS anew."""
        return _SURVEY_SHARE * self.since_survey >= cost

    def followed_by(self, better: "Track") -> "Track":
        """A search has found a better pattern, so the next comes sooner."""
        patience = min(max(self.patience / _PATIENCE_STEP, _LEAST_PATIENCE), 1)
        return replace(better, since_survey=self.since_survey, patience=patience)

    def keep(self, link: Link) -> None:
        """A search has found nothing better, so the present rate is the one to expect."""
        self.searched_rate = rate(link, self.total)
        self.searched_energy = max(self.searched_energy, energy(self.total))
        self.since_search = 0
        self.lost_slots = 0
        self.patience *= _PATIENCE_STEP


def _most_noise(link: Link) -> float:
    """The energy that the noise of one pilot, on all antennas and subbands, hardly ever passes."""
    samples = link.link_count * link.bs.size
    return float(samples + _NOISE_DEVIATIONS * samples**0.5) * link.pilot_noise(1)

"""The rate that a model would give after more probes."""

import math
from typing import NamedTuple

import numpy as np

from testbed.phy.types import Integer, Real
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.model import Model
from testbed.schemes.path_fit.cascade.streams import AimedStreams, stream_shares

# These are not derived: they were fitted to the errors and effective rates of drawn set-ups.
_TRUST = 0.4
"""A prior that was learnt from the same pilots flatters them: the true odds are this times the square of its own."""
_PROBES_PER_LOG = 3
"""Telling one of L directions takes this times ln L probes. The form is that of compressed sensing's bound."""
_HOPE = 0.4
"""Until T probes can tell, the odds are taken to follow that bound, up to this times the root of T / L."""
_GROWTH = (2.0, 1.3)
"""The odds grow with these powers of the number of probes, under 1 and above it."""
_WAVE_ENERGY = 30
_MOST_WAVE_ODDS = 20
"""Plane waves that fit have their energy over so many noise variances as their odds, up to this."""
_LEAST_CREDIT = 0.2
"""A failed check scales the share that is aimed by no less than this: it may have been one false peak."""
_BEAM_WIDTH = 0.42
"""A Gaussian window of this many beam widths gathers about what one beam does."""


class Rates(NamedTuple):
    """For each number of further probes: the rate straight after them, and that once the paths' phases have changed."""

    fresh: Real
    lasting: Real


class Forecast:
    """Each stream has `odds`: the part of its reflection that a pattern can be aimed at, over the rest."""

    def __init__(self, link: Link, model: Model) -> None:
        self._link, self._belief, self._probes = link, model.belief, model.prober.probes
        probes, strengths = model.belief.history.probes, model.belief.strengths
        shares = stream_shares(link, probes.heard - probes.heard.mean(axis=0), probes.noises.mean())
        self._snrs = snrs = max(strengths[0], self._probes**-0.5) * shares
        self._groups = np.append(0, abs(np.log(snrs[1:, None] / strengths)).argmin(axis=1))
        self._streams = AimedStreams.of(link, model.plain, snrs * model.prober.noise / link.band.subbands)

        self._known = np.clip(self._known_shares(None), 1e-3, 1 - 1e-4)
        told = snrs / (1 + snrs)
        sparse = (self._probes * told / (_PROBES_PER_LOG * math.log(link.irs.size + 1))) ** 2
        hoped = np.minimum(sparse, _HOPE * told * (self._probes / link.irs.size) ** 0.5)
        of_waves = min(snrs[0] * model.wave_probes / _WAVE_ENERGY, _MOST_WAVE_ODDS)
        self.odds: Real = np.maximum(_TRUST * (self._known / (1 - self._known)) ** 2, np.maximum(hoped, of_waves))

    def check(self, measured: float) -> float:
        """Lower the odds until they explain the measured rate of the data pattern. It returns what they overrated."""
        shares = np.geomspace(_LEAST_CREDIT, 1, 25)[:, None] * self.odds / (1 + self.odds)
        rates = self._streams.rates(self._link, shares)
        share = shares[min(int(np.searchsorted(rates, measured)), len(rates) - 1)]
        self.odds = share / (1 - share)
        return float(rates[-1] - measured)

    def rates(self, more: Integer, slots: Real) -> Rates:
        """After so many more probes, which take so many slots."""
        link, belief, shares = self._link, self._belief, self._shares(more)
        if not belief.pace:
            rates = self._streams.rates(link, shares)
            return Rates(rates, rates)
        shapes = belief.powers[self._groups] / belief.powers[self._groups].sum(axis=1, keepdims=True)
        in_beams = belief.grid.blurred(shapes, (_BEAM_WIDTH, _BEAM_WIDTH))
        # The strongest beam holds for good. The rest is measured anew by as many probes as it has unknown gains.
        lasting, unknowns = in_beams.max(axis=1), (1 + 1 / self._snrs) / (in_beams * shapes).sum(axis=1)
        recent = more * np.minimum(1, 1 / (belief.pace * np.maximum(slots, 1)))
        stale = 1 - np.clip(self._known_shares(link.slot) / self._known, 0, 1)
        fresh = np.maximum(lasting, 1 - stale * np.exp(-recent[:, None] / unknowns))
        return Rates(*(self._streams.rates(link, shares * np.minimum(part, 1)) for part in (fresh, lasting)))

    def _shares(self, more: Integer) -> Real:
        """The share of each stream's reflection that is aimed. It is never less than LMMSE would give with no prior."""
        steep, knee = self.odds * (1 + more[:, None] / self._probes) ** _GROWTH[0], np.maximum(self.odds, 1)
        odds = np.where(steep < knee, steep, knee * (steep / knee) ** (_GROWTH[1] / _GROWTH[0]))
        spanned = (self._probes + more[:, None] - 1) / self._link.irs.size
        snrs = self._snrs * np.maximum(spanned, 1)
        return np.maximum(odds / (1 + odds), np.minimum(spanned, 1) * snrs / (1 + snrs))

    def _known_shares(self, time: int | None) -> Real:
        return self._belief.known_shares(self._groups.max() + 1, time)[self._groups]

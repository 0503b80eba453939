"""Forecasts the rate that the estimate would give after more probes."""

import math
from typing import NamedTuple

import numpy as np

from testbed.phy.types import Integer, Real
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.estimator import CascadeEstimator
from testbed.schemes.path_fit.cascade.streams import StreamPowers, relative_stream_powers

# These are not derived: they were fitted to the errors and effective rates of drawn set-ups.
_OVERFIT_FACTOR = 0.4
"""A prior that was learnt from the same pilots overfits them: the true SER is this times the square of its own."""
_PROBES_PER_LOG = 3
"""Telling one of L directions takes this times ln L probes. The form is that of compressed sensing's bound."""
_SPARSE_LIMIT = 0.4
"""Until T probes can tell, the SER is taken to follow that bound, up to this times the root of T / L."""
_EARLY_EXPONENT = 2.0
_LATE_EXPONENT = 1.3
"""The SER grows with these powers of the number of probes, under 1 and above it."""
_WAVE_ENERGY = 30
_MAX_WAVE_SER = 20
"""Plane waves that fit have their energy over so many noise variances as their SER, up to this."""
_MIN_CALIBRATION = 0.2
"""A failed check scales the share of the gain by no less than this: it may have been one false peak."""
_BEAM_WIDTH = 0.42
"""A Gaussian window of this many beam widths gathers about what one beam does."""


class Rates(NamedTuple):
    """For each number of further probes: the rate straight after them, and that once the paths' phases have changed."""

    fresh: Real
    aged: Real


class RateForecast:
    """Extrapolates each stream's signal-to-error ratio (SER): the known part of its reflection, over the rest.

    A pattern that is designed on the estimate reaches the share SER / (1 + SER) of the beamforming gain.
    """

    def __init__(self, link: Link, estimator: CascadeEstimator) -> None:
        self._link = link
        self._posterior = estimator.posterior
        self._probes = estimator.prober.probe_count
        probes = self._posterior.history.probes
        group_snrs = self._posterior.reflected_snrs
        varying = probes.received - probes.received.mean(axis=0)
        relative_powers = relative_stream_powers(link, varying, probes.noises.mean())
        self._snrs = max(group_snrs[0], self._probes**-0.5) * relative_powers
        # Each further stream is taken to be as well known as the group of the eigenbasis with the nearest SNR.
        distances = abs(np.log(self._snrs[1:, None] / group_snrs))
        self._groups = np.append(0, distances.argmin(axis=1))
        reflected = self._snrs * estimator.prober.noise / link.band.subbands
        self._streams = StreamPowers.of(link, estimator.untrained_powers, reflected)
        self._known = np.clip(self._known_shares(None), 1e-3, 1 - 1e-4)
        self._sers = self._present_sers(estimator.wave_probes)

    def calibrate(self, measured_rate: float) -> float:
        """Lower the SERs until they explain the data pattern's measured rate. It returns by how much they were over."""
        scales = np.geomspace(_MIN_CALIBRATION, 1, 25)
        shares = scales[:, None] * self._sers / (1 + self._sers)
        rates = self._streams.rates(self._link, shares)
        nearest = min(int(np.searchsorted(rates, measured_rate)), len(rates) - 1)
        self._sers = shares[nearest] / (1 - shares[nearest])
        return float(rates[-1] - measured_rate)

    def rates(self, more: Integer, slots: Real) -> Rates:
        """Forecast the rates after so many more probes, which take so many slots."""
        link = self._link
        posterior = self._posterior
        shares = self._gain_shares(more)
        if not posterior.doppler_spread:
            rates = self._streams.rates(link, shares)
            return Rates(rates, rates)

        powers = posterior.powers[self._groups]
        spectra = powers / powers.sum(axis=1, keepdims=True)
        in_beams = posterior.grid.smooth(spectra, (_BEAM_WIDTH, _BEAM_WIDTH))
        # The strongest beam holds for good. The rest is measured anew by as many probes as it has unknown gains.
        lasting_share = in_beams.max(axis=1)
        unknowns = (1 + 1 / self._snrs) / (in_beams * spectra).sum(axis=1)
        coherence_times = posterior.doppler_spread * np.maximum(slots, 1)
        coherent_probes = more * np.minimum(1, 1 / coherence_times)
        outdated_share = 1 - np.clip(self._known_shares(link.slot) / self._known, 0, 1)
        still_outdated = outdated_share * np.exp(-coherent_probes[:, None] / unknowns)
        fresh_share = np.maximum(lasting_share, 1 - still_outdated)
        return Rates(
            fresh=self._streams.rates(link, shares * np.minimum(fresh_share, 1)),
            aged=self._streams.rates(link, shares * np.minimum(lasting_share, 1)),
        )

    def _present_sers(self, wave_probes: int) -> Real:
        """Take each stream's best SER: the posterior's, that hoped for in a sparse channel, or the plane waves'."""
        elements = self._link.irs.size
        of_posterior = _OVERFIT_FACTOR * (self._known / (1 - self._known)) ** 2
        signal_shares = self._snrs / (1 + self._snrs)
        needed_probes = _PROBES_PER_LOG * math.log(elements + 1)
        if_sparse = np.minimum(
            (self._probes * signal_shares / needed_probes) ** 2,
            _SPARSE_LIMIT * signal_shares * (self._probes / elements) ** 0.5,
        )
        of_waves = min(self._snrs[0] * wave_probes / _WAVE_ENERGY, _MAX_WAVE_SER)
        return np.maximum(of_posterior, np.maximum(if_sparse, of_waves))

    def _gain_shares(self, more: Integer) -> Real:
        """Forecast each stream's share (rounds, streams) of the beamforming gain, which is at least plain LMMSE's."""
        early = self._sers * (1 + more[:, None] / self._probes) ** _EARLY_EXPONENT
        knee = np.maximum(self._sers, 1)
        late = knee * (early / knee) ** (_LATE_EXPONENT / _EARLY_EXPONENT)
        sers = np.where(early < knee, early, late)

        probes_per_element = (self._probes + more[:, None] - 1) / self._link.irs.size
        snrs = self._snrs * np.maximum(probes_per_element, 1)
        of_lmmse = np.minimum(probes_per_element, 1) * snrs / (1 + snrs)
        return np.maximum(sers / (1 + sers), of_lmmse)

    def _known_shares(self, time: int | None) -> Real:
        """Compute 1 - NMSE of each stream in a slot, or with no slot, if nothing moved."""
        by_group = self._posterior.known_shares(self._groups.max() + 1, time)
        return by_group[self._groups]

"""The linear steps of the scattering fit: one hop's modes, or the elements' errors, with all else held."""

import numpy as np

from testbed.phy.linalg import energy, hermitian
from testbed.phy.types import Complex, Real
from testbed.schemes.path_fit.probing import Contrasts
from testbed.schemes.path_fit.scattering.spectrum import Posterior, Spectrum
from testbed.schemes.path_fit.waves.paths import single

_FINEST = 1e-4
"""The noise is taken to be at least this share of the strongest mode's power, for the sake of single precision."""
_WEAKEST = 0.1
"""A mode that cannot be told from the noise starts with this power. It was chosen by trial on the CDL profiles."""
_TINY = 1e-9
"""It keeps a division finite where no pilot was sent on a mode."""
_FIRST_ERROR_VARIANCE = 0.01
"""The elements' errors start as about 6 degrees of phase. This is a first guess, which the fit then corrects."""
_ERROR_VARIANCES = (1e-4, 1)
"""Their variance stays above 0, from where it could not grow again, and under that of wholly unknown phases."""
_LEAST_MEASURED = 1e-3
"""The least number of errors that the pilots are taken to have measured, so that their variance stays finite."""


class Hop:
    """K modes (K, L) over the surface, and the pilots heard at the hop's antennas.

    `antennas` and `senders` hold the modes' orthonormal vectors at this end and at the other. In their terms,
    observed = modes @ (patterns * (the other's modes^T @ beams)) + noise, with a variance for each row.
    """

    def __init__(self, heard: Contrasts, antennas: Complex, senders: Complex) -> None:
        self.observed = single(hermitian(antennas) @ heard.observed)
        self.patterns = single(heard.patterns)
        self.beams = single(senders.T @ heard.beams)
        self.modes = np.zeros((antennas.shape[1], len(self.patterns)), dtype=np.complex64)
        self.powers: Real = np.empty(0)
        self.noise = np.ones(len(self.modes), dtype=np.float32)
        excess = (abs(self.observed) ** 2 - 1).sum(axis=1)
        self.strengths: Real = np.maximum(excess / max(energy(self.beams[0]), _TINY), _WEAKEST)
        """Each mode's power in a pilot that is sent on the other hop's strongest mode."""
        self._overlaps = [(self.patterns.conj() * abs(beam) ** 2) @ self.patterns.T for beam in self.beams]

    def sent_strengths(self) -> Real:
        """The other hop's `strengths`, as far as the pilots that it sent show them."""
        weights = abs(self.beams) ** 2
        return np.maximum(weights @ abs(self.observed[0]) ** 2 / (weights.sum(axis=1) + _TINY) - 1, _WEAKEST)

    def feed(self, sender: Complex) -> Complex:
        """What leaves the surface in each pilot (L, T), given the modes of the hop that sent it."""
        return self.patterns * (sender.T @ self.beams)

    def set_noise(self, share: float, sender: Complex | None) -> None:
        """To what the fit leaves over, given the modes of the sender, but to at least `share` of each mode's power."""
        self.noise[:] = np.maximum(share * self.strengths, max(1, _FINEST * self.strengths[0]))
        if sender is not None and self.observed.size:
            left = abs(self.observed - self.modes @ self.feed(sender)) ** 2
            self.noise[:] = np.maximum(self.noise, left.mean(axis=1))

    def refit(self, other: "Hop", errors: Complex, spectrum: Spectrum, count: int) -> list[Posterior]:
        """Each of the first `count` modes in turn, from the pilots that it heard and from those that it sent."""
        held = other.modes * errors
        feed = self.feed(held)
        heard_gram, heard = feed.conj() @ feed.T, self.observed @ hermitian(feed)
        listening = hermitian(held / other.noise[:, None])
        coupling, residual = listening @ held, other.observed - held @ other.feed(self.modes)
        unmixed, posteriors = other.patterns.conj(), []
        for k, beam in enumerate(other.beams[:count]):
            sent_gram = coupling * other._overlaps[k]
            sent = (((residual * beam.conj()) @ unmixed.T) * listening.T).sum(axis=0) + sent_gram @ self.modes[k]
            gram, matched = heard_gram * (1 / self.noise[k]) + sent_gram, heard[k] / self.noise[k] + sent
            posteriors.append(spectrum.posterior(self.powers[k], gram, matched))
            residual -= (held * (posteriors[k].mean - self.modes[k])) @ other.patterns * beam
            self.modes[k] = posteriors[k].mean
        return posteriors


class ElementErrors:
    """A factor near 1 on each element, common to all modes, with a variance that is learnt too."""

    def __init__(self, elements: int) -> None:
        self.factors = np.ones(elements, dtype=np.complex64)
        self._variance = _FIRST_ERROR_VARIANCE

    def refit(self, ib: Hop, ui: Hop) -> None:
        size = len(self.factors)
        gram, matched = np.diag(np.full(size, 1 / self._variance, dtype=complex)), np.zeros(size, dtype=complex)
        for hop, other in (ib, ui), (ui, ib):
            feed, listening = hop.feed(other.modes), hermitian(hop.modes / hop.noise[:, None])
            gram += (listening @ hop.modes) * (feed.conj() @ feed.T)
            matched += ((listening @ (hop.observed - hop.modes @ feed)) * feed.conj()).sum(axis=1)
        covariance = np.linalg.inv(gram).astype(complex)
        errors = covariance @ matched
        measured = size - covariance.trace().real / self._variance
        least, most = _ERROR_VARIANCES
        self._variance = min(max(energy(errors) / max(measured, _LEAST_MEASURED), least), most)
        self.factors = single(1 + errors)

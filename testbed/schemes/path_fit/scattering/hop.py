"""The linear steps of the scattering fit: one hop's modes, or the elements' errors, with all else held."""

from collections.abc import Iterator

import numpy as np

from testbed.phy.linalg import energy, hermitian
from testbed.phy.types import Complex, Integer, Real
from testbed.schemes.path_fit.contrasts import Contrasts
from testbed.schemes.path_fit.scattering.spectrum import Posterior, Spectrum, mean_solver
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
    """K modes (F, K, L) over the surface, and the pilots heard at the hop's antennas (F, K, T).

    `antennas` and `senders` hold the modes' orthonormal vectors at this end and at the other. In their terms,
    observed = modes @ (patterns * (the other's modes^T @ beams)) + noise, with a variance for each row.
    The subbands share those vectors and variances, and the modes' `powers` (K, G) over the surface's directions.
    """

    def __init__(self, heard: Contrasts, antennas: Complex, senders: Complex) -> None:
        self.observed = single(hermitian(antennas) @ heard.observed)
        self.patterns = single(heard.patterns)
        self.beams = single(senders.T @ heard.beams)
        self.modes = np.zeros((*self.observed.shape[:2], len(self.patterns)), dtype=np.complex64)
        self.powers: Real = np.empty(0)
        self.noise = np.ones(antennas.shape[1], dtype=np.float32)
        excess = (abs(self.observed) ** 2 - 1).sum(axis=2).mean(axis=0)
        self.strengths: Real = np.maximum(excess / max(energy(self.beams[0]), _TINY), _WEAKEST)
        """Each mode's power in a pilot that is sent on the other hop's strongest mode."""
        self._overlaps = [(self.patterns.conj() * abs(beam) ** 2) @ self.patterns.T for beam in self.beams]

    def sent_strengths(self) -> Real:
        """The other hop's `strengths`, as far as the pilots that it sent show them."""
        weights = abs(self.beams) ** 2
        heard = (abs(self.observed[:, 0]) ** 2).mean(axis=0)
        return np.maximum(weights @ heard / (weights.sum(axis=1) + _TINY) - 1, _WEAKEST)

    def feed(self, sender: Complex) -> Complex:
        """What leaves the surface in each pilot (..., L, T), given the modes (..., K, L) of the hop that sent it."""
        return self.patterns * (sender.swapaxes(-1, -2) @ self.beams)

    def set_noise(self, share: float) -> None:
        """To `share` of each mode's power, but to no less than the pilots' own noise."""
        self.noise[:] = np.maximum(share * self.strengths, max(1, _FINEST * self.strengths[0]))

    def raise_noise(self, other: "Hop", errors: Complex, subbands: Integer) -> None:
        """To what the fit leaves over on these subbands, where that is more."""
        if self.observed.size:
            predicted = self.modes[subbands] @ self.feed(other.modes[subbands] * errors)
            left = abs(self.observed[subbands] - predicted) ** 2
            self.noise[:] = np.maximum(self.noise, left.mean(axis=2).mean(axis=0))

    def learn(
        self, other: "Hop", errors: Complex, spectrum: Spectrum, subbands: Integer, count: int, shared: float
    ) -> None:
        """Refit the first `count` modes on these subbands, and then their powers. `shared` is `Spectrum.learnt`'s."""
        covariances = spectrum.covariance(self.powers[:count])
        posteriors: list[list[Posterior]] = []
        for subband in subbands:
            of_subband = []
            for k, gram, matched in self._equations(other, errors, subband, count):
                # The subbands have the same patterns and priors, so they expect nearly the same evidence.
                expected = posteriors[0][k].expected if posteriors else None
                of_subband.append(spectrum.posterior(covariances[k], gram, matched, expected))
                self.modes[subband, k] = of_subband[k].mean
            posteriors.append(of_subband)
        self.powers[:count] = spectrum.learnt(self.powers[:count], posteriors, shared)

    def refit(self, other: "Hop", errors: Complex, spectrum: Spectrum, subbands: Integer, count: int) -> None:
        """Refit the first `count` modes on these subbands, with their powers held."""
        solvers = [mean_solver(covariance, len(subbands)) for covariance in spectrum.covariance(self.powers[:count])]
        for subband in subbands:
            for k, gram, matched in self._equations(other, errors, subband, count):
                self.modes[subband, k] = solvers[k](gram, matched)

    def _equations(
        self, other: "Hop", errors: Complex, subband: int, count: int
    ) -> Iterator[tuple[int, Complex, Complex]]:
        """k, J^H J and J^H y for each of a subband's first modes, from the pilots that it heard and those that it sent.

        The caller sets mode k before it takes the next one's equations, which rest on it.
        """
        modes = self.modes[subband]
        held = other.modes[subband] * errors
        feed = self.feed(held)
        heard_gram = feed.conj() @ feed.T
        heard = self.observed[subband] @ hermitian(feed)
        listening = hermitian(held / other.noise[:, None])
        coupling = listening @ held
        residual = other.observed[subband] - held @ other.feed(modes)
        unmixed = other.patterns.conj()
        for k, beam in enumerate(other.beams[:count]):
            before = modes[k].copy()
            sent_gram = coupling * other._overlaps[k]
            sent = (((residual * beam.conj()) @ unmixed.T) * listening.T).sum(axis=0) + sent_gram @ before
            yield k, heard_gram * (1 / self.noise[k]) + sent_gram, heard[k] / self.noise[k] + sent
            residual -= (held * (modes[k] - before)) @ other.patterns * beam


class ElementErrors:
    """A factor near 1 on each element, common to all modes and subbands, with a variance that is learnt too."""

    def __init__(self, elements: int) -> None:
        self.factors = np.ones(elements, dtype=np.complex64)
        self._variance = _FIRST_ERROR_VARIANCE

    def refit(self, ib: Hop, ui: Hop, subbands: Integer) -> None:
        size = len(self.factors)
        gram, matched = np.diag(np.full(size, 1 / self._variance, dtype=complex)), np.zeros(size, dtype=complex)
        for hop, other in (ib, ui), (ui, ib):
            for subband in subbands:
                modes, feed = hop.modes[subband], hop.feed(other.modes[subband])
                listening = hermitian(modes / hop.noise[:, None])
                gram += (listening @ modes) * (feed.conj() @ feed.T)
                matched += ((listening @ (hop.observed[subband] - modes @ feed)) * feed.conj()).sum(axis=1)
        covariance = np.linalg.inv(gram).astype(complex)
        errors = covariance @ matched
        measured = size - covariance.trace().real / self._variance
        least, most = _ERROR_VARIANCES
        self._variance = min(max(energy(errors) / max(measured, _LEAST_MEASURED), least), most)
        self.factors = single(1 + errors)

"""The linear steps of the scattering fit: one hop's eigenmodes, or the elements' errors, with all else held."""

from collections.abc import Iterator

import numpy as np

from testbed.phy.linalg import energy, hermitian
from testbed.phy.types import Complex, Integer, Real
from testbed.schemes.path_fit.angular_grid import single_precision
from testbed.schemes.path_fit.reflected_pilots import ReflectedPilots
from testbed.schemes.path_fit.scattering.spectrum import AngularSpectrum, ModePosterior, mean_solver

_DYNAMIC_RANGE = 1e-4
"""The noise is taken to be at least this share of the strongest mode's power, for the sake of single precision."""
_MIN_POWER = 0.1
"""A mode that cannot be told from the noise starts with this power. It was chosen by trial on the CDL profiles."""
_TINY = 1e-9
"""It keeps a division finite where no pilot was sent on a mode."""
_INITIAL_ERROR_VARIANCE = 0.01
"""The elements' errors start as about 6 degrees of phase. This is a first guess, which the fit then corrects."""
_MIN_ERROR_VARIANCE = 1e-4
"""From 0, their variance could not grow again."""
_MAX_ERROR_VARIANCE = 1
"""That of wholly unknown phases."""
_MIN_DEGREES_OF_FREEDOM = 1e-3
"""The least number of errors that the pilots are taken to have measured, so that their variance stays finite."""


class Hop:
    """One hop as K `modes` (F, K, L) over the surface, and the pilots `received` (F, K, T) at its antennas.

    `receive_basis` and `send_basis` (antennas, K) hold the modes' orthonormal vectors at this end and at the other. In
    those bases, received = modes @ (patterns * (the other's modes^T @ beams)) + noise, with a variance for each row.
    The subbands share the bases, the variances, and the modes' angular `powers` (K, G).
    """

    def __init__(self, pilots: ReflectedPilots, receive_basis: Complex, send_basis: Complex) -> None:
        self.received = single_precision(hermitian(receive_basis) @ pilots.received)
        self.patterns = single_precision(pilots.patterns)
        self.beams = single_precision(send_basis.T @ pilots.beams)
        subbands, count, _ = self.received.shape
        self.modes = np.zeros((subbands, count, len(self.patterns)), dtype=np.complex64)
        self.powers: Real = np.empty(0)
        self.noise = np.ones(count, dtype=np.float32)

        signal_energies = (abs(self.received) ** 2 - 1).sum(axis=2).mean(axis=0)
        sent_energy = max(energy(self.beams[0]), _TINY)
        self.mode_powers: Real = np.maximum(signal_energies / sent_energy, _MIN_POWER)
        """Each mode's power (K,) in a pilot that is sent on the other hop's strongest mode."""
        self._pattern_grams = []
        for beam in self.beams:
            weighted = self.patterns.conj() * abs(beam) ** 2
            self._pattern_grams.append(weighted @ self.patterns.T)

    def sender_mode_powers(self) -> Real:
        """Estimate the other hop's `mode_powers` from the pilots that were sent through it."""
        weights = abs(self.beams) ** 2
        received_powers = (abs(self.received[:, 0]) ** 2).mean(axis=0)
        means = weights @ received_powers / (weights.sum(axis=1) + _TINY)
        return np.maximum(means - 1, _MIN_POWER)

    def reflected(self, sender_modes: Complex) -> Complex:
        """Compute what leaves the surface in each pilot (..., L, T), given the other hop's modes (..., K, L)."""
        return self.patterns * (sender_modes.swapaxes(-1, -2) @ self.beams)

    def set_noise(self, share: float) -> None:
        """Set each mode's noise to `share` of its power, but to no less than the pilots' own noise."""
        floor = max(1, _DYNAMIC_RANGE * self.mode_powers[0])
        self.noise[:] = np.maximum(share * self.mode_powers, floor)

    def raise_noise(self, other: "Hop", errors: Complex, subbands: Integer) -> None:
        """Raise each mode's noise to the residual's power on these subbands, where that is more."""
        if self.received.size:
            predicted = self.modes[subbands] @ self.reflected(other.modes[subbands] * errors)
            residual_powers = abs(self.received[subbands] - predicted) ** 2
            self.noise[:] = np.maximum(self.noise, residual_powers.mean(axis=2).mean(axis=0))

    def learn(
        self,
        other: "Hop",
        errors: Complex,
        spectrum: AngularSpectrum,
        subbands: Integer,
        count: int,
        shared: float,
    ) -> None:
        """Refit the first `count` modes on these subbands, and then their powers, of which `shared` is in common."""
        covariances = spectrum.covariance(self.powers[:count])
        posteriors: list[list[ModePosterior]] = []
        for subband in subbands:
            of_subband = []
            for k, gram, matched in self._normal_equations(other, errors, subband, count):
                # The subbands have the same patterns and priors, so they expect nearly the same energies.
                expected = posteriors[0][k].expected if posteriors else None
                posterior = spectrum.posterior(covariances[k], gram, matched, expected)
                self.modes[subband, k] = posterior.mean
                of_subband.append(posterior)
            posteriors.append(of_subband)
        self.powers[:count] = spectrum.updated_powers(self.powers[:count], posteriors, shared)

    def refit(self, other: "Hop", errors: Complex, spectrum: AngularSpectrum, subbands: Integer, count: int) -> None:
        """Refit the first `count` modes on these subbands, with their powers held."""
        covariances = spectrum.covariance(self.powers[:count])
        solvers = [mean_solver(covariance, len(subbands)) for covariance in covariances]
        for subband in subbands:
            for k, gram, matched in self._normal_equations(other, errors, subband, count):
                self.modes[subband, k] = solvers[k](gram, matched)

    def _normal_equations(
        self,
        other: "Hop",
        errors: Complex,
        subband: int,
        count: int,
    ) -> Iterator[tuple[int, Complex, Complex]]:
        """Yield k, J^H J and J^H y for each of a subband's first modes, from the pilots that it received and sent.

        The caller sets mode k before it takes the next one's equations, which rest on it (Gauss-Seidel).
        """
        modes = self.modes[subband]
        other_modes = other.modes[subband] * errors
        reflected = self.reflected(other_modes)
        received_gram = reflected.conj() @ reflected.T
        received_matched = self.received[subband] @ hermitian(reflected)

        # The pilots that were sent from this end, and received at the other.
        combiner = hermitian(other_modes / other.noise[:, None])
        coupling = combiner @ other_modes
        residual = other.received[subband] - other_modes @ other.reflected(modes)
        conjugate_patterns = other.patterns.conj()
        for k, beam in enumerate(other.beams[:count]):
            before = modes[k].copy()
            sent_gram = coupling * other._pattern_grams[k]
            despread = (residual * beam.conj()) @ conjugate_patterns.T
            sent_matched = (despread * combiner.T).sum(axis=0) + sent_gram @ before
            gram = received_gram * (1 / self.noise[k]) + sent_gram
            matched = received_matched[k] / self.noise[k] + sent_matched
            yield k, gram, matched
            residual -= (other_modes * (modes[k] - before)) @ other.patterns * beam


class ElementErrors:
    """The calibration error of each element: `factors` (L,) near 1, common to all modes and subbands."""

    def __init__(self, elements: int) -> None:
        self.factors = np.ones(elements, dtype=np.complex64)
        self._variance = _INITIAL_ERROR_VARIANCE

    def refit(self, ib: Hop, ui: Hop, subbands: Integer) -> None:
        """Take the errors' LMMSE estimate on these subbands, and learn their variance from it."""
        size = len(self.factors)
        gram = np.diag(np.full(size, 1 / self._variance, dtype=complex))
        matched = np.zeros(size, dtype=complex)
        for hop, other in (ib, ui), (ui, ib):
            for subband in subbands:
                modes = hop.modes[subband]
                reflected = hop.reflected(other.modes[subband])
                combiner = hermitian(modes / hop.noise[:, None])
                residual = hop.received[subband] - modes @ reflected
                gram += (combiner @ modes) * (reflected.conj() @ reflected.T)
                matched += ((combiner @ residual) * reflected.conj()).sum(axis=1)
        covariance = np.linalg.inv(gram).astype(complex)
        errors = covariance @ matched
        self.factors = single_precision(1 + errors)

        degrees_of_freedom = size - covariance.trace().real / self._variance
        variance = energy(errors) / max(degrees_of_freedom, _MIN_DEGREES_OF_FREEDOM)
        self._variance = min(max(variance, _MIN_ERROR_VARIANCE), _MAX_ERROR_VARIANCE)

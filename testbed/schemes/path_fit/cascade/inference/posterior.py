"""Models the channel as a Gaussian process over patterns and time, and computes its posterior.

Under the pattern x, a component of the eigenbasis receives y = d + x^T r + noise. The reflection r over the surface is
a sum of waves from a grid of directions, with independent Gaussian gains of the variances p. All fades with a Gaussian
Doppler spectrum of the spread s, so its correlation over t slots is exp(-(s t)^2 / 2). The T pilots of a component
then have the covariance

    K = (var d + Z diag(p) Z^H) * correlations + noise,

where Z (T, G) holds the patterns' responses to the directions. Only T x T systems are solved, whatever the surface's
size. With even p this is plain LMMSE, and with a few peaks it is a fit of paths.
"""

from collections.abc import Callable

import numpy as np

from testbed.phy.arrays import PlanarArray
from testbed.phy.linalg import hermitian
from testbed.phy.types import Complex, Integer, Real
from testbed.schemes.path_fit.angular_grid import angular_grid, single_precision
from testbed.schemes.path_fit.cascade.inference.eigenbasis import Eigenbasis
from testbed.schemes.path_fit.cascade.inference.history import PilotHistory

_DIRECT_DYNAMIC_RANGE = 1e-8
_REFLECTED_DYNAMIC_RANGE = 1e-3
"""The noise is taken to be at least these shares of the direct link and of the reflection, for the sake of rounding."""
_MIN_POWER = 0.1
"""A reflection that cannot be told from the noise starts with this power."""
_POWER_ITERATIONS = 9
_SUBSPACE_ITERATIONS = 2


class Posterior:
    """The channel's posterior, given a history of pilots and a prior. Whoever changes either calls `solve`.

    The prior has a row for each group of the eigenbasis: `direct_powers` (groups,), and the angular `powers`
    (reflecting groups, G). Each group is counted in units of its own noise variance, which is in `units` (groups,).
    The `near_field_phase` (L,) curves the waves of all directions alike. `doppler_spread` is in radians per slot.
    """

    def __init__(
        self,
        irs: PlanarArray,
        history: PilotHistory,
        near_field_phase: Complex,
        doppler_spread: float,
    ) -> None:
        probes = history.probes
        self.grid = angular_grid(irs)
        self.near_field_phase = near_field_phase
        self.doppler_spread = doppler_spread
        self.basis = Eigenbasis(probes.received, probes.noises.mean())

        components = self.basis.project(probes.received)
        constant = self.basis.group_means(abs(components.mean(axis=0)) ** 2)
        # Differences between neighbours show the reflection, and next to nothing of a direct link that moves.
        differences = np.diff(components, axis=0)
        varying = self.basis.group_means(np.mean(abs(differences) ** 2, axis=0) / 2)
        count = self.basis.reflecting_groups
        self.units: Real = 1 + _DIRECT_DYNAMIC_RANGE * constant
        self.units += _REFLECTED_DYNAMIC_RANGE * varying
        # In a group with no reflection, all that varies counts as noise.
        excess = varying[count:] / probes.noises.min() / self.units[count:]
        self.units[count:] *= np.maximum(excess, 1)

        reflected = np.maximum(varying - probes.noises.mean(), _MIN_POWER)
        self._measured_powers = (reflected / self.units)[:count]
        min_direct = _MIN_POWER / len(components)
        self.direct_powers: Real = np.maximum(constant / self.units, min_direct)
        self.powers: Real = np.zeros((count, len(self.grid.directions)), dtype=np.float32)
        self.responses = self._responses(history.patterns)
        self.set_received(history)

    @property
    def reflected_snrs(self) -> Real:
        """The power of each reflecting group under a random pattern, in units of the pilots' noise."""
        return self.powers.sum(axis=1) * self.units[: len(self.powers)]

    def set_received(self, history: PilotHistory) -> None:
        """Condition on other pilots under the same patterns, in the same eigenbasis. It needs no `solve`."""
        self.history = history
        self.components = self.components_of(history)
        self.gram_matrices = self.basis.gram_matrices(self.components)

    def add_row(self, history: PilotHistory, kept: Integer) -> None:
        """Condition on the rows `kept` of a history that has one more, under the same prior. It needs no `solve`."""
        response = self._responses(history.patterns[-1:])
        self.responses = np.vstack([self.responses, response])
        column = (self.powers * response.conj()) @ self.responses.T
        reflected = np.pad(self._reflected_covariances, ((0, 0), (0, 1), (0, 1)))
        reflected[:, :, -1] = column
        reflected[:, -1] = column.conj()
        self.responses = self.responses[kept]
        self.set_received(history.select(kept))
        self._invert(reflected[:, kept][:, :, kept])

    def components_of(self, history: PilotHistory) -> Complex:
        """Transform a history's pilots into components (T, C), each in its group's unit."""
        units = np.repeat(self.units, self.basis.group_sizes)
        return self.basis.project(history.received) / units**0.5

    def set_spectra(self, shapes: Real) -> None:
        """Spread the measured power over the directions in the shares `shapes` ([groups,] G), and solve."""
        differences = np.diff(self.responses[self.history.is_probe], axis=0)
        probe_gains = shapes @ (abs(differences) ** 2).mean(axis=0) / 2
        totals = self._measured_powers / np.maximum(probe_gains, _MIN_POWER)
        self.powers[:] = totals[:, None] * shapes
        self.solve()

    def solve(self) -> None:
        """Compute each group's K^-1: `inverses` (groups, T, T)."""
        adjoint = hermitian(self.responses)
        self._invert(np.array([(self.responses * powers) @ adjoint for powers in self.powers]))

    def set_doppler_spread(self, doppler_spread: float) -> None:
        """Change that part of the prior alone. It needs no `solve`."""
        self.doppler_spread = doppler_spread
        self.inverses = np.linalg.inv(self._covariances(doppler_spread))

    def correlations(self, times: Real | float, doppler_spread: float | None = None) -> Real:
        """Compute the channel's correlation (..., T) between these times and those of the history."""
        if doppler_spread is None:
            doppler_spread = self.doppler_spread
        lags = np.subtract.outer(times, self.history.times)
        return np.exp(-0.5 * (lags * doppler_spread) ** 2)

    def log_likelihood(self, doppler_spread: float) -> float:
        """Compute the history's log-likelihood under the prior with this Doppler spread, less a constant."""
        covariances = self._covariances(doppler_spread)
        whitened = np.linalg.solve(covariances, self.gram_matrices)
        quadratic_form = np.einsum("gtt->", whitened).real
        _, log_determinants = np.linalg.slogdet(covariances)
        return float(-self.basis.group_sizes @ log_determinants - quadratic_form)

    def mean_cascade(self, time: float) -> Complex:
        """Estimate the cascade (U, F, L, N, B) in a slot, in units of the noise."""
        parts = []
        for group, members in enumerate(self.basis.groups[: len(self.powers)]):
            whitened = self.inverses[group] @ self.components[:, members]
            weights = whitened.T * self.correlations(time)
            weights *= self.units[group] ** 0.5
            parts.append(weights @ self._cross_covariance(group))
        return np.moveaxis(self.basis.reconstruct(np.concatenate(parts).T), 0, 2)

    def predict_pilot(self, pattern: Complex, time: float) -> Complex:
        """Predict the noiseless pilot (U, F, N, B) under a pattern in a slot, in units of the noise."""
        shape = self._static_covariances.shape[:2]
        static = np.zeros(shape, dtype=complex) + self.direct_powers[:, None]
        weighted = self._responses(pattern[None]) * self.powers
        static[: len(self.powers)] += weighted @ hermitian(self.responses)
        with_history = static * self.correlations(time)
        weights = (with_history[:, None] @ self.inverses)[:, 0] * self.units[:, None] ** 0.5
        parts = []
        for weight, members in zip(weights, self.basis.groups, strict=True):
            parts.append(weight @ self.components[:, members])
        return self.basis.reconstruct(np.concatenate(parts)[None])[0]

    def known_shares(self, groups: int, time: float | None = None) -> Real:
        """Compute 1 - NMSE of the first groups' reflections in a slot, or with no slot, if nothing moved."""
        if time is None:
            inverses = np.linalg.inv(self._covariances(0)[:groups]) if self.doppler_spread else self.inverses
        else:
            inverses = self.inverses * np.outer(self.correlations(time), self.correlations(time))
        known = []
        for group in range(groups):
            cross = self._cross_covariance(group)
            known.append(np.vdot(cross, inverses[group].T @ cross).real)
        return np.array(known) / self.powers[:groups].sum(axis=1)

    def largest_errors(self, groups: int, count: int, time: float, rng: np.random.Generator) -> Complex:
        """Find orthonormal vectors (count, L) along which the first groups' errors are large in a slot.

        This is a few steps of subspace iteration on the posterior covariance, from random vectors.
        """
        vectors = rng.standard_normal((count, 2 * self.grid.elements)).view(complex)
        for _ in range(_SUBSPACE_ITERATIONS):
            responses = self._responses(vectors.conj()).conj()
            errors = np.zeros_like(vectors)
            for group, powers in enumerate(self.powers[:groups]):
                cross = self._cross_covariance(group) * self.correlations(time)[:, None]
                known = vectors @ hermitian(cross) @ self.inverses[group].T @ cross
                errors += (self._on_surface(responses * powers) - known) / powers.sum()
            vectors = np.linalg.qr(errors.T)[0].T
        return vectors

    def expected_energies(self, patterns: Complex, times: Real) -> Real:
        """Predict the energy (patterns, times) of the reflecting groups, in units of the noise."""
        responses = self._responses(patterns)
        energies = np.zeros((len(patterns), len(times)))
        for group, powers in enumerate(self.powers):
            static = (responses * powers) @ hermitian(self.responses) + self.direct_powers[group]
            with_history = static[:, None] * self.correlations(times)
            weights = with_history @ self.inverses[group]
            of_mean = (weights @ self.gram_matrices[group] * weights.conj()).sum(axis=2).real
            prior = abs(responses) ** 2 @ powers + self.direct_powers[group]
            known = (weights * with_history.conj()).sum(axis=2).real
            variances = np.maximum(prior[:, None] - known, 0)
            energies += self.units[group] * (of_mean + self.basis.group_sizes[group] * variances)
        return np.maximum(energies, 0)

    def statistical_pattern(self, quantise: Callable[[Real], Complex]) -> Complex:
        """Design the pattern (L,) with the most mean power, from the angular powers alone (statistical CSI)."""
        weights = (self.units * self.basis.group_sizes)[: len(self.powers)]
        powers = weights / weights.sum() @ self.powers
        gains = (powers == powers.max())[None].astype(complex)
        for _ in range(_POWER_ITERATIONS):
            pattern = quantise(-np.angle(self._on_surface(gains)))
            gains = self._responses(pattern).conj() * powers
        return pattern[0]

    def _invert(self, reflected_covariances: Complex) -> None:
        """Finish `solve`, given Z diag(p) Z^H (reflecting groups, T, T)."""
        self._reflected_covariances = reflected_covariances
        self._static_covariances: Complex = np.zeros(self.gram_matrices.shape, dtype=complex)
        self._static_covariances += self.direct_powers[:, None, None]
        self._static_covariances[: len(self.powers)] += reflected_covariances
        self._cross_covariances: dict[int, Complex] = {}
        self.set_doppler_spread(self.doppler_spread)

    def _responses(self, patterns: Complex) -> Complex:
        """Compute Z (T, G): the response of each pattern (T, L) to a wave from each direction."""
        weights = patterns * (self.near_field_phase / self.grid.elements**0.5)
        return single_precision(self.grid.to_beamspace(weights.T).T)

    def _covariances(self, doppler_spread: float) -> Complex:
        """Compute each group's K (groups, T, T)."""
        correlations = self.correlations(self.history.times, doppler_spread)
        fading = self._static_covariances * correlations
        return fading + np.diag(self.history.noises).astype(complex)

    def _cross_covariance(self, group: int) -> Complex:
        """Compute the covariance (T, L) of a group's reflection with each pilot, if nothing moves."""
        if group not in self._cross_covariances:
            self._cross_covariances[group] = self._on_surface(self.responses.conj() * self.powers[group])
        return self._cross_covariances[group]

    def _on_surface(self, gains: Complex) -> Complex:
        """Sum waves with the gains (T, G) over the surface: (T, L)."""
        factors = self.near_field_phase / self.grid.elements**0.5
        return self.grid.from_beamspace(gains) * factors

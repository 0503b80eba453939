"""The channel as a Gaussian process over patterns and time.

Under the pattern x, a column hears y = d + x^T r + noise. The reflection r over the surface is a sum of waves from a
grid of directions, with independent Gaussian gains of the variances p. All fades with the correlation
exp(-(pace t)^2 / 2) over t slots. So the T pilots of a column have the covariance

    K = (var d + Z diag(p) Z^H) * correlations + noise,

where Z (T, G) holds the patterns' responses to the directions. Only T x T systems are solved, whatever the surface's
size. With even p this is LMMSE, and with a few peaks it is a fit of paths.
"""

from collections.abc import Callable

import numpy as np

from testbed.phy.arrays import PlanarArray
from testbed.phy.linalg import hermitian
from testbed.phy.types import Complex, Real
from testbed.schemes.path_fit.cascade.inference.columns import Columns
from testbed.schemes.path_fit.cascade.inference.history import History
from testbed.schemes.path_fit.waves.paths import aperture, single

_FINEST = (1e-8, 1e-3)
"""The noise is taken to be at least these shares of the direct link and of the reflection, for the sake of rounding."""
_WEAKEST = 0.1
"""A reflection that cannot be told from the noise starts with this power."""
_STEADY_STEPS = 9
_SUBSPACE_STEPS = 2


class Belief:
    """What a history says under a prior. Whoever changes either calls `solve`.

    The prior has a row for each group of columns: `direct_powers`, and `powers` (reflecting groups, G). A `lens` (L,)
    bends the waves of all directions alike. Each group is counted in units of its own noise, which is `units`.
    """

    def __init__(self, irs: PlanarArray, history: History, lens: Complex, pace: float) -> None:
        probes = history.probes
        self.grid, self.lens, self.pace = aperture(irs), lens, pace
        self.columns = columns = Columns(probes.heard, probes.noises.mean())
        probed, count = columns.of(probes.heard), columns.reflecting
        # Differences between neighbours show the reflection, and next to nothing of a direct link that moves.
        steady, varying = (
            np.add.reduceat(values, columns.edges[:-1]) / columns.sizes
            for values in (abs(probed.mean(axis=0)) ** 2, np.mean(abs(np.diff(probed, axis=0)) ** 2, axis=0) / 2)
        )
        self.units: Real = 1 + _FINEST[0] * steady + _FINEST[1] * varying
        self.units[count:] *= np.maximum(varying[count:] / probes.noises.min() / self.units[count:], 1)
        self._shown = (np.maximum(varying - probes.noises.mean(), _WEAKEST) / self.units)[:count]
        self.direct_powers: Real = np.maximum(steady / self.units, _WEAKEST / len(probed))
        self.powers: Real = np.zeros((count, len(self.grid.grid)), dtype=np.float32)
        self.take(history)

    @property
    def strengths(self) -> Real:
        """The power of each reflecting group under a random pattern, in units of the pilots' noise."""
        return self.powers.sum(axis=1) * self.units[: len(self.powers)]

    def take(self, history: History) -> None:
        """Rest on this history from now on."""
        self.history = history
        self.observed = self.in_columns(history)
        self.scatters = np.array([self.observed[:, of] @ hermitian(self.observed[:, of]) for of in self.columns.groups])
        self.responses = self._responses(history.patterns)

    def in_columns(self, history: History) -> Complex:
        return self.columns.of(history.heard) / np.repeat(self.units, self.columns.sizes) ** 0.5

    def spread(self, shapes: Real) -> None:
        """Spread over the directions in these shares the power that the probes have shown."""
        probes = self.responses[self.history.is_probe]
        passed = shapes @ (abs(np.diff(probes, axis=0)) ** 2).mean(axis=0) / 2
        self.powers[:] = (self._shown / np.maximum(passed, _WEAKEST))[:, None] * shapes
        self.solve()

    def solve(self) -> None:
        self._still: Complex = np.zeros(self.scatters.shape, dtype=complex)
        self._still += self.direct_powers[:, None, None]
        self._still[: len(self.powers)] += (self.responses * self.powers[:, None]) @ hermitian(self.responses)
        self.inverses = np.linalg.inv(self._covariances(self.pace))

    def correlations(self, times: Real | float, pace: float | None = None) -> Real:
        """Between the channel at these times and at those of the history: (..., T)."""
        lags = np.subtract.outer(times, self.history.times)
        return np.exp(-0.5 * (lags * (self.pace if pace is None else pace)) ** 2)

    def evidence(self, pace: float) -> float:
        """The log-likelihood of the history under the prior with this pace, less a constant."""
        covariances = self._covariances(pace)
        misfit = np.einsum("gtt->", np.linalg.solve(covariances, self.scatters)).real
        return float(-self.columns.sizes @ np.linalg.slogdet(covariances)[1] - misfit)

    def mean(self, time: float) -> tuple[Complex, Complex]:
        """The direct link (U, F, N, B) and the cascade (U, F, L, N, B) in a slot, in units of the pilots' noise."""
        direct, reflections = [], []
        for group, columns in enumerate(self.columns.groups):
            weights = (self.inverses[group] @ self.observed[:, columns]).T * self.correlations(time)
            weights *= self.units[group] ** 0.5
            direct.append(self.direct_powers[group] * weights.sum(axis=1))
            if group < len(self.powers):
                reflections.append(weights @ self._links(group))
        cascade = self.columns.back(np.concatenate(reflections).T)
        return self.columns.back(np.concatenate(direct)[None])[0], np.moveaxis(cascade, 0, 2)

    def expected(self, pattern: Complex, time: float) -> Complex:
        """What a pilot (U, F, N, B) under a pattern would hold in a slot, less its noise and in units of that."""
        still = np.zeros(self._still.shape[:2], dtype=complex) + self.direct_powers[:, None]
        still[: len(self.powers)] += (self._responses(pattern[None]) * self.powers) @ hermitian(self.responses)
        weights = ((still * self.correlations(time))[:, None] @ self.inverses)[:, 0] * self.units[:, None] ** 0.5
        columns = [weight @ self.observed[:, of] for weight, of in zip(weights, self.columns.groups, strict=True)]
        return self.columns.back(np.concatenate(columns)[None])[0]

    def known_shares(self, count: int, time: float | None = None) -> Real:
        """The share of the first groups' reflections that is known in a slot, or that would be if nothing moved."""
        if time is None:
            inverses = np.linalg.inv(self._covariances(0))
        else:
            inverses = self.inverses * np.outer(self.correlations(time), self.correlations(time))
        links = map(self._links, range(count))
        known = [np.vdot(link, inverse.T @ link).real for link, inverse in zip(links, inverses, strict=False)]
        return np.array(known) / self.powers[:count].sum(axis=1)

    def least_known(self, groups: int, count: int, time: float, rng: np.random.Generator) -> Complex:
        """Orthonormal vectors (count, L) over the surface, along which the first groups' errors are large in a slot.

        They are random ones times a power of the errors' covariance, which is the start of subspace iteration.
        """
        vectors = rng.standard_normal((count, 2 * self.grid.size)).view(complex)
        for _ in range(_SUBSPACE_STEPS):
            responses, errors = self._responses(vectors.conj()).conj(), np.zeros_like(vectors)
            for group, powers in enumerate(self.powers[:groups]):
                links = self._links(group) * self.correlations(time)[:, None]
                known = vectors @ hermitian(links) @ self.inverses[group].T @ links
                errors += (self._waves(responses * powers) - known) / powers.sum()
            vectors = np.linalg.qr(errors.T)[0].T
        return vectors

    def energies(self, patterns: Complex, times: Real) -> Real:
        """The expected energy (patterns, times) of the reflecting columns, in units of the pilots' noise."""
        responses, energies = self._responses(patterns), np.zeros((len(patterns), len(times)))
        for group, powers in enumerate(self.powers):
            still = (responses * powers) @ hermitian(self.responses) + self.direct_powers[group]
            links = still[:, None] * self.correlations(times)
            weights = links @ self.inverses[group]
            of_mean = (weights @ self.scatters[group] * weights.conj()).sum(axis=2).real
            prior = abs(responses) ** 2 @ powers + self.direct_powers[group]
            variances = np.maximum(prior[:, None] - (weights * links.conj()).sum(axis=2).real, 0)
            energies += self.units[group] * (of_mean + self.columns.sizes[group] * variances)
        return np.maximum(energies, 0)

    def steady_pattern(self, quantise: Callable[[Real], Complex]) -> Complex:
        """The pattern that gathers most from the directions' powers alone, whatever the phases of their gains."""
        weights = (self.units * self.columns.sizes)[: len(self.powers)]
        powers = weights / weights.sum() @ self.powers
        gains = (powers == powers.max())[None].astype(complex)
        for _ in range(_STEADY_STEPS):
            pattern = quantise(-np.angle(self._waves(gains)))
            gains = self._responses(pattern).conj() * powers
        return pattern[0]

    def _responses(self, patterns: Complex) -> Complex:
        return single(self.grid.scan((patterns * self.lens).T).T / self.grid.size**0.5)

    def _covariances(self, pace: float) -> Complex:
        moving = self._still * self.correlations(self.history.times, pace)
        return moving + np.diag(self.history.noises).astype(complex)

    def _links(self, group: int) -> Complex:
        """The covariance (T, L) of a group's reflection with each pilot."""
        return self._waves(self.responses.conj() * self.powers[group])

    def _waves(self, gains: Complex) -> Complex:
        return self.grid.superposed(gains) * (self.lens / self.grid.size**0.5)

"""A channel from the powers that it gave under known patterns (phase retrieval).

With x the pattern, led by a 1 for the direct link, the mean power over antennas and subbands is a quadratic form:

    p = |x^T W|^2 + c

W (K + 1, rank) has the strongest components, and c stands for the others and the noise. One antenna on one subcarrier
has rank 1, and W is then the direct link and the cascade, but for a common phase. The fit is a spectral start followed
by alternating projections.
"""

from typing import NamedTuple

import numpy as np

from testbed.phy.linalg import energy, hermitian
from testbed.phy.patterns import quantise
from testbed.phy.types import Complex, Real

_RIDGES = (0.1, 0.03, 0.003)
"""The shrinkage of each stage, against the readings' own weight. It keeps the early steps from fitting wrong phases."""
_PROJECTIONS = 70
_SPECTRAL_OFFSET = 0.3
"""It bounds the weight of the weakest readings in the start."""
_CALIBRATIONS = 3
_DESCENTS = 200
_DIRECTIONS = 32
_ALIGNMENTS = 10
_TINY = 1e-150


class PowerModel(NamedTuple):
    """W and c."""

    components: Complex
    floor: float

    def powers(self, patterns: Complex) -> Real:
        """Under patterns (Q, K)."""
        return (abs(_led(patterns) @ self.components) ** 2).sum(axis=1) + self.floor


class PowerFitter:
    """Fits readings that were taken under these patterns (Q, K)."""

    def __init__(self, patterns: Complex) -> None:
        led = _led(patterns)
        # Real patterns see a component's real and imaginary parts as two real components.
        self._is_real = not led.imag.any()
        self._led: np.ndarray = np.ascontiguousarray(led.real) if self._is_real else led
        self._strengths, self._basis = np.linalg.eigh(hermitian(self._led) @ self._led)
        self._in_basis = self._led @ self._basis

    def fit(self, powers: Real, rank: int) -> PowerModel:
        """The model of linear powers (Q,)."""
        unit = max(powers.mean(), _TINY)
        relative, forward = powers / unit, self._in_basis
        backward, amplitudes = np.ascontiguousarray(hermitian(forward)), np.sqrt(relative)
        weights = (relative - 1) / (relative + _SPECTRAL_OFFSET)
        columns = rank * (2 if self._is_real else 1)
        starts = np.linalg.eigh(backward * weights @ forward)[1][:, ::-1][:, :columns]
        components, rest = starts / columns**0.5, 0.3
        for ridge in _RIDGES:
            shrunk = 1 / (self._strengths + ridge * len(powers))[:, None]
            for _ in range(_PROJECTIONS):
                fields = forward @ components
                scales = amplitudes / np.sqrt((abs(fields) ** 2).sum(axis=1) + rest**2 + _TINY)
                components = shrunk * (backward @ (fields * scales[:, None]))
                rest *= scales.mean() / (1 + ridge)
        components = self._basis @ components * unit**0.5
        if self._is_real:
            components = np.pad(components, ((0, 0), (0, components.shape[1] % 2))).view(complex)
        return PowerModel(components, rest**2 * unit)


def calibrated(model: PowerModel, patterns: Complex, powers: Real) -> Complex:
    """W with no floor, for whoever needs the right powers and not only the right pattern.

    Beside a strong direct link the floor cannot be told from it, so it is first handed to that link. Then the error in
    the amplitudes is minimised, under a Gaussian prior on the cascade whose weight follows from the error so far.
    """
    from scipy.optimize import minimize

    unit = max(powers.mean(), _TINY) ** 0.5
    led, amplitudes, components = _led(patterns), powers**0.5 / unit, model.components / unit
    backward, direct = np.ascontiguousarray(hermitian(led)), max(np.linalg.norm(components[0]), _TINY)
    growth = (1 + model.floor / (unit * direct) ** 2) ** 0.5
    components = np.vstack([components[:1] * growth, components[1:] / growth])

    def cost(parts: Real, ridge: float) -> tuple[float, Real]:
        trial = parts.view(complex).reshape(components.shape)
        fields, cascade = led @ trial, np.vstack([0 * trial[:1], trial[1:]])
        sizes = np.linalg.norm(fields, axis=1) + _TINY
        slope = backward @ (fields * (1 - amplitudes / sizes)[:, None]) + ridge * cascade
        return energy(sizes - amplitudes) + ridge * energy(cascade), 2 * slope.ravel().view(float)

    freedom = max(len(powers) - 2 * components.size, 1)
    for _ in range(_CALIBRATIONS):
        parts = components.ravel().view(float)
        ridge = cost(parts, 0)[0] / freedom / max(np.mean(abs(components[1:]) ** 2) / 2, _TINY)
        found = minimize(cost, parts, (ridge,), "L-BFGS-B", jac=True, options={"maxiter": _DESCENTS})
        components = found.x.view(complex).reshape(components.shape)
    return components * unit


def strongest_pattern(components: Complex, phase_bits: int | None, rng: np.random.Generator) -> Complex:
    """The pattern (K,) that makes |x^T W|^2 largest. From random directions, the pattern and its field are aligned."""
    directions = rng.standard_normal((components.shape[1], 2 * _DIRECTIONS)).view(complex)
    for _ in range(_ALIGNMENTS):
        led = quantise(-np.angle(components @ directions), phase_bits)
        directions = (components.T @ led).conj()
    best = led[:, (abs(directions) ** 2).sum(axis=0).argmax()]
    return quantise(np.angle(best[1:] / best[0]), phase_bits)


def _led(patterns: Complex) -> Complex:
    return np.insert(patterns.astype(complex), 0, 1, axis=1)

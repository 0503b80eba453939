"""Learns the prior by maximum likelihood: the angular powers, the Doppler spread and the near-field phase."""

import math
from functools import cache

import numpy as np

from testbed.phy.types import Complex, Real
from testbed.schemes.link import Link
from testbed.schemes.path_fit.angular_grid import single_precision
from testbed.schemes.path_fit.cascade.inference.history import PilotHistory
from testbed.schemes.path_fit.cascade.inference.near_field import estimate_near_field_phase
from testbed.schemes.path_fit.cascade.inference.oscillator import derotate
from testbed.schemes.path_fit.cascade.inference.posterior import Posterior

# These were chosen by trial, on drawn set-ups.
_COLD_ITERATIONS = 9
_WARM_ITERATIONS = 4
"""A warm start is one from earlier powers."""
_MAX_COLD_ROWS = 160
"""A longer history always has a warm start, which bounds the time of a fit."""
_SMOOTHING = (
    ((0.6, 0.6), 0.8),
    ((2.5, 2.5), 0.25),
    ((0.6, math.inf), 0.25),
)
"""A direction's power follows the energy of its neighbours, of its cluster, and of all at its elevation. Each has the
widths of a window in beams, and an exponent."""
_SHARED_SPECTRUM = 0.3
"""The share of a group's powers that follows the other groups'."""
_FLOOR_SHARE = 0.02
"""The share that stays as it began, so that no direction is given up for good."""
_FORGOTTEN_SHARE = 0.15
"""The same, at a warm start."""
_HORIZON_SHARE = 0.4
"""The share of the initial powers that lies near the horizon, as most waves do."""
_HORIZON_SPREAD = 0.4
"""The spread of those, in radians per element."""
_MIN_LIKELIHOOD_GAIN = 3
"""Motion or a near-field phase is accepted only if it adds this much to the log-likelihood."""
_DRIFT_BEAMS = 2
_DRIFT_LIKELIHOOD_GAIN = 6
"""Directions are taken to have moved by about that many beams if it adds this much."""
_DOPPLER_SPREADS = np.append(0, np.geomspace(1e-4, 0.06, 14))
"""The candidates, in radians per slot."""
_DOPPLER_STEP_PENALTY = 0.2
"""Each larger spread must add this much more, so that the smallest wins among those that fit alike."""
_MAX_FIRST_FADING = 3
"""The most Doppler spread times duration of a first burst. A larger spread would only excuse a wrong spectrum."""
_MIN_ROWS_FOR_DOPPLER = 7
_MAX_DIRECT_STEP = 20
_MIN_DIRECT_POWER = 1e-4
"""A direct link's power changes by at most that factor in an iteration, and stays above this, so that it can grow."""
_TINY = 1e-12


def learn_posterior(link: Link, history: PilotHistory, earlier: Posterior | None, is_first_burst: bool) -> Posterior:
    """Learn the prior from a history, and return the posterior under it.

    A first burst has a cold start, from nearly flat powers, so that no early guess takes root.
    """
    is_cold = is_first_burst and len(history.times) <= _MAX_COLD_ROWS
    start = None if is_cold else earlier
    doppler_spread = earlier.doppler_spread if earlier else 0
    far_field = np.ones(link.irs.size, dtype=complex)
    max_spread = math.inf
    if is_first_burst:
        max_spread = _MAX_FIRST_FADING / max(float(np.ptp(history.times)), 1)

    derotated = history
    if not link.oscillator.is_perfect:
        # Only with the phases taken out does the eigenbasis show what the surface did, and the direct link's strength.
        earlier_phase = earlier.near_field_phase if earlier else far_field
        rough = _initial(link, history, earlier, earlier_phase, doppler_spread)
        energies = np.einsum("gtt->g", rough.gram_matrices).real
        rough.direct_powers += energies / rough.basis.group_sizes / len(history.times)
        rough.solve()
        derotated = derotate(link, rough, history)
    start_phase = start.near_field_phase if start else far_field
    posterior = _initial(link, derotated, start, start_phase, doppler_spread)
    iterations = _COLD_ITERATIONS if is_cold else _WARM_ITERATIONS
    _iterate(link, posterior, history, iterations, max_spread)

    near_field_phase = estimate_near_field_phase(link, posterior) if is_cold else None
    if near_field_phase is None:
        return posterior
    near = _initial(link, posterior.history, None, near_field_phase, posterior.doppler_spread)
    _iterate(link, near, history, _COLD_ITERATIONS, max_spread)
    near_likelihood = near.log_likelihood(near.doppler_spread)
    far_likelihood = posterior.log_likelihood(posterior.doppler_spread)
    return near if near_likelihood > far_likelihood + _MIN_LIKELIHOOD_GAIN else posterior


def drifted_powers(link: Link, posterior: Posterior, burst: PilotHistory) -> Real | None:
    """Return the angular powers widened, if a new burst is then far likelier: the UE has moved out of its beams."""
    near_field_phase = posterior.near_field_phase
    doppler_spread = posterior.doppler_spread
    of_burst = _initial(link, burst, None, near_field_phase, doppler_spread)
    derotated = derotate(link, of_burst, burst)
    of_burst = _initial(link, derotated, None, near_field_phase, doppler_spread)

    def log_likelihood(powers: Real) -> float:
        of_burst.set_spectra(_normalised(powers, len(of_burst.powers)))
        return of_burst.log_likelihood(doppler_spread)

    widened = posterior.grid.smooth(posterior.powers, (_DRIFT_BEAMS, _DRIFT_BEAMS))
    to_beat = log_likelihood(posterior.powers) + _DRIFT_LIKELIHOOD_GAIN
    return widened if log_likelihood(widened) > to_beat else None


def update_doppler_spread(posterior: Posterior, max_spread: float = math.inf) -> None:
    """Set the likeliest Doppler spread, by hill climbing from the present one."""
    spreads = _DOPPLER_SPREADS[: np.searchsorted(_DOPPLER_SPREADS, max_spread)]

    @cache
    def score(index: int) -> float:
        motion_penalty = _MIN_LIKELIHOOD_GAIN * (index > 0)
        step_penalty = _DOPPLER_STEP_PENALTY * index
        return posterior.log_likelihood(spreads[index]) - motion_penalty - step_penalty

    best = int(abs(spreads - posterior.doppler_spread).argmin())
    # From a moving channel it also tries a still one, and from a still one every second spread.
    jumps = [0] if best else range(0, len(spreads), 2)
    previous = -1
    while best != previous:
        previous = best
        below = max(best - 1, 0)
        above = min(best + 1, len(spreads) - 1)
        best = max(best, *jumps, below, above, key=score)
    if spreads[best] != posterior.doppler_spread:
        posterior.set_doppler_spread(float(spreads[best]))


def _initial(
    link: Link,
    history: PilotHistory,
    earlier: Posterior | None,
    near_field_phase: Complex,
    doppler_spread: float,
) -> Posterior:
    """Build the posterior from which learning starts: with the default spectrum, or mostly an earlier one's."""
    posterior = Posterior(link.irs, history, near_field_phase, doppler_spread)
    shapes = _default_spectrum(posterior)
    if earlier:
        remembered = _normalised(earlier.powers, len(posterior.powers))
        shapes = (1 - _FORGOTTEN_SHARE) * remembered + _FORGOTTEN_SHARE * shapes
    posterior.set_spectra(shapes)
    return posterior


def _normalised(powers: Real, groups: int) -> Real:
    """Compute each direction's share (groups, G) of the powers. Further groups are like the last."""
    rows = powers[np.minimum(np.arange(groups), len(powers) - 1)]
    return rows / rows.sum(axis=1, keepdims=True)


def _default_spectrum(posterior: Posterior) -> Real:
    """Return each direction's share (G,) before any pilot: a flat part, and a part near the horizon."""
    vertical = np.angle(np.exp(1j * posterior.grid.directions[:, 0]))
    horizon = np.exp(-0.5 * (vertical / _HORIZON_SPREAD) ** 2)
    return (1 - _HORIZON_SHARE) / len(horizon) + _HORIZON_SHARE * horizon / horizon.sum()


def _iterate(link: Link, posterior: Posterior, history: PilotHistory, iterations: int, max_spread: float) -> None:
    """Update the powers in every iteration, and the oscillators' phases and the Doppler spread in every fourth."""
    default_spectrum = _default_spectrum(posterior)
    for iteration in range(iterations):
        if iteration % 4 == 2:
            if not link.oscillator.is_perfect:
                posterior.set_received(derotate(link, posterior, history))
            if len(history.times) >= _MIN_ROWS_FOR_DOPPLER:
                update_doppler_spread(posterior, max_spread)
        _update_powers(posterior, default_spectrum)
        posterior.solve()


def _update_powers(posterior: Posterior, default_spectrum: Real) -> None:
    """Take one fixed-point step of sparse Bayesian learning.

    A direction with the responses z has the measured energy |z^H K^-1 y|^2, whose mean would be z^H K^-1 z if the
    powers were right. Its power is multiplied by the ratio of the two.
    """
    sizes = posterior.basis.group_sizes
    count = len(posterior.powers)
    inverses = posterior.inverses
    correlations = posterior.correlations(posterior.history.times)
    measured_forms = inverses @ posterior.gram_matrices @ inverses * correlations
    measured_forms /= sizes[:, None, None]
    expected_forms = inverses * correlations

    # The direct link's response is 1 under every pattern.
    ratios = measured_forms.sum(axis=(1, 2)).real / expected_forms.sum(axis=(1, 2)).real
    ratios = np.clip(ratios, 1 / _MAX_DIRECT_STEP, _MAX_DIRECT_STEP)
    posterior.direct_powers = np.maximum(posterior.direct_powers * ratios, _MIN_DIRECT_POWER)

    # Hermitian forms are real, so one complex form gives both.
    both = _quadratic_forms(posterior.responses, measured_forms[:count] + 1j * expected_forms[:count])
    measured = np.maximum(both.real, _TINY) * posterior.powers
    expected = np.maximum(both.imag, _TINY) * posterior.powers
    smooth = posterior.grid.smooth
    own = posterior.powers.copy()
    for widths, exponent in _SMOOTHING:
        own *= (smooth(measured, widths) / smooth(expected, widths)) ** exponent

    totals = own.sum(axis=1, keepdims=True)
    weights = expected.sum(axis=1) * sizes[:count] ** 0.5
    common = weights @ (own / totals) / weights.sum()
    pooled = _SHARED_SPECTRUM * common + _FLOOR_SHARE * default_spectrum
    posterior.powers[:] = (1 - _SHARED_SPECTRUM - _FLOOR_SHARE) * own + totals * pooled
    np.maximum(posterior.powers, _TINY, out=posterior.powers)


def _quadratic_forms(responses: Complex, forms: Complex) -> Complex:
    """Compute z^H A z (K, G) for each column z of the responses (T, G), and each form A in (K, T, T)."""
    products = single_precision(forms) @ responses
    products *= responses.conj()
    return products.sum(axis=1)

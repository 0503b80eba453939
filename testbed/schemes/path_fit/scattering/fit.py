"""Fits the two hops by alternating LMMSE, where a few plane waves do not describe them.

A hop is a sum over eigenmodes k of u_k v_k^T. The vectors u_k at the antennas are singular vectors of the received
pilots, so the antennas need no calibration. Each v_k over the surface has a learnt `AngularSpectrum`. With one hop
held, the pilots are linear in the other, so the two are fitted in turn. Everything is in units of the noise.

The subbands share the u_k and the spectra, and each has v_k of its own. A sample of the subbands goes through all the
iterations, and the spectra are learnt from it. With those known, the other subbands need only two iterations.
"""

import math

import numpy as np

from testbed.phy.arrays import PlanarArray
from testbed.phy.linalg import energy, hermitian
from testbed.phy.types import Complex, Integer, Real
from testbed.schemes.path_fit.links import spread_subbands, stack_columns
from testbed.schemes.path_fit.reflected_pilots import ReflectedPilots
from testbed.schemes.path_fit.scattering.hop import ElementErrors, Hop
from testbed.schemes.path_fit.scattering.spectrum import AngularSpectrum

_MIN_MODES = 7
_MAX_MODES = 16
"""The modes of a hop on a small surface and on a large one, which lifts weaker ones out of the noise too."""
_INITIAL_MODES = 3
"""The weaker modes join one by one, one in each iteration."""
_MAX_LATE_MODES = 8
"""No more than so many join late, so that all have a few iterations."""
_ITERATIONS = 12
_SAMPLE_OF_SEVERAL_UES = 4
_SAMPLE_OF_ONE_UE = 2
"""The links in the sample. For one UE, four gained under 0.3% of the rate on CDL."""
_OVER_RELAXATION = 0.5
"""The hops can trade any factor at each element, which slows convergence. Steps go this much further."""
_SHORT_SCHEDULE = (_ITERATIONS // 2 - 1, _ITERATIONS - 1)
"""The iterations that the subbands outside the sample take. The last alone lost 0.4% of the rate on CDL."""

# Each of these runs from its value with a line of sight to its value in rich scattering.
_SCATTERED_SHARE = (0.0, 0.3)
_INITIAL_NOISE = (0.02, 0.3)
"""Annealing: the fit starts as if the noise were this share of each mode's power, and so finds the coarse shape."""
_COOLING = (0.6, 0.75)
"""The factor by which that falls in each iteration."""
_SHARED_SPECTRUM = (0.3, 0.6)
"""The share of a mode's spectrum that follows the other modes' of its hop."""
_DIFFUSE_RATIO = (0.05, 9.0)
"""The power that the strongest mode of H_IB starts with in all directions, over that in one."""


def mode_count(elements: int) -> int:
    """Choose how many modes a hop has: half the root of the elements, by trial on CDL with seeds from 1000."""
    count = round(math.sqrt(elements) / 2)
    return int(np.clip(count, _MIN_MODES, _MAX_MODES))


def scattered_share(pilots: ReflectedPilots) -> float:
    """Measure the share of the reflected power outside its strongest mode. It is near 0 with a line of sight."""
    received = stack_columns(pilots.received)
    values = np.linalg.svd(received, compute_uv=False)
    powers = np.maximum(values**2 - sum(received.shape), 0)
    return float(powers[1:].sum() / max(powers.sum(), 1))


def fit_hops(
    irs: PlanarArray,
    uplink: ReflectedPilots,
    downlink: ReflectedPilots,
    ue_basis: Complex,
    count: int,
    ues: int = 1,
) -> tuple[Complex, Complex]:
    """Fit H_IB (F, N, L) and H_UI (F, L, M), of `count` modes each. `ue_basis` (M, count) holds the UE's modes."""
    bs_basis = dominant_subspace(uplink.received, count)
    spectrum = AngularSpectrum(irs)
    errors = ElementErrors(irs.size)
    ib = Hop(uplink, bs_basis, ue_basis)
    ui = Hop(downlink, ue_basis, bs_basis)

    scattered = scattered_share(uplink)
    initial_noise = _tuned(_INITIAL_NOISE, scattered)
    cooling = _tuned(_COOLING, scattered)
    shared = _tuned(_SHARED_SPECTRUM, scattered)
    _start_at_broadside(ib, spectrum, _tuned(_DIFFUSE_RATIO, scattered))
    ui.powers = _initial_ui_powers(ib, ui, spectrum)

    links = len(uplink.received)
    sample = _sample_links(links, ues)
    initial_modes = max(_INITIAL_MODES, count - _MAX_LATE_MODES)
    for iteration in range(_ITERATIONS):
        noise_share = initial_noise * cooling**iteration
        _set_noise(ib, ui, noise_share, errors.factors, sample if iteration else None)
        over_relaxation = _OVER_RELAXATION if 1 < iteration < _ITERATIONS - 2 else 0
        for hop, other in (ui, ib), (ib, ui):
            before = hop.modes.copy()
            if iteration < _ITERATIONS - 1:
                hop.learn(other, errors.factors, spectrum, sample, initial_modes + iteration, shared)
            else:
                hop.refit(other, errors.factors, spectrum, sample, count)
            hop.modes += over_relaxation * (hop.modes - before)
        if 2 * iteration >= _ITERATIONS:
            errors.refit(ib, ui, sample)

    others = np.delete(np.arange(links), sample)
    if others.size:
        # The hops can trade a factor at each element, and the spectra hold only for the sample's choice of it.
        nearest = sample[abs(others[:, None] - sample).argmin(axis=1)]
        ib.modes[others, 0] = ib.modes[nearest, 0]
        for iteration, fitted in zip(_SHORT_SCHEDULE, (sample, others), strict=True):
            noise_share = initial_noise * cooling**iteration
            _set_noise(ib, ui, noise_share, errors.factors, fitted)
            ui.refit(ib, errors.factors, spectrum, others, count)
            ib.refit(ui, errors.factors, spectrum, others, count)
    h_ib = bs_basis @ (ib.modes * errors.factors)
    h_ui = (ue_basis @ ui.modes).swapaxes(1, 2)
    return h_ib, h_ui


def fit_ue_hop(
    irs: PlanarArray,
    uplink: ReflectedPilots,
    downlink: ReflectedPilots,
    ue_basis: Complex,
    count: int,
    h_ib: Complex,
    ues: int = 1,
) -> Complex:
    """Fit H_UI (F, L, M) when H_IB (F, N, L) is known. The pilots are linear in it, so only its powers are iterated."""
    bs_basis = dominant_subspace(h_ib, count)
    spectrum = AngularSpectrum(irs)
    no_errors = np.ones(irs.size, dtype=np.complex64)
    ib = Hop(uplink, bs_basis, ue_basis)
    ui = Hop(downlink, ue_basis, bs_basis)
    ib.modes[:] = hermitian(bs_basis) @ h_ib
    ui.powers = _initial_ui_powers(ib, ui, spectrum)

    sample = _sample_links(len(h_ib), ues)
    for iteration in range(_ITERATIONS // 2):
        noise_share = _INITIAL_NOISE[0] * _COOLING[0] ** iteration
        _set_noise(ib, ui, noise_share, no_errors, sample if iteration else None)
        ui.learn(ib, no_errors, spectrum, sample, count, _SHARED_SPECTRUM[0])
    others = np.delete(np.arange(len(h_ib)), sample)
    for _ in _SHORT_SCHEDULE:
        ui.refit(ib, no_errors, spectrum, others, count)
    return (ue_basis @ ui.modes).swapaxes(1, 2)


def dominant_subspace(columns: Complex, count: int) -> Complex:
    """Find the leading left singular vectors (antennas, count) that the subbands' columns (F, antennas, T) share."""
    left, _, _ = np.linalg.svd(stack_columns(columns), full_matrices=False)
    return left[:, :count]


def _tuned(ends: tuple[float, float], scattered: float) -> float:
    """Interpolate a constant between its values with a line of sight and in rich scattering."""
    return float(np.interp(scattered, _SCATTERED_SHARE, ends))


def _sample_links(links: int, ues: int) -> Integer:
    size = _SAMPLE_OF_ONE_UE if ues == 1 else _SAMPLE_OF_SEVERAL_UES
    return spread_subbands(links, size)


def _set_noise(ib: Hop, ui: Hop, share: float, errors: Complex, fitted: Integer | None) -> None:
    """Set each mode's noise to `share` of its power, or to the residual on the subbands `fitted` if that is more."""
    for hop, other in (ib, ui), (ui, ib):
        hop.set_noise(share)
        if fitted is not None:
            hop.raise_noise(other, errors, fitted)


def _start_at_broadside(ib: Hop, spectrum: AngularSpectrum, diffuse_ratio: float) -> None:
    """Put the strongest mode of H_IB at broadside, since only the sum of two directions on the surface shows."""
    ib.modes[:, 0] = 1
    ib.powers = _flat_spectra(ib.mode_powers / ib.mode_powers[0], spectrum)
    broadside = np.arange(spectrum.size) == 0
    ib.powers[0] = (diffuse_ratio * ib.powers[0] + broadside) / (1 + diffuse_ratio)


def _initial_ui_powers(ib: Hop, ui: Hop, spectrum: AngularSpectrum) -> Real:
    mode_powers = ui.mode_powers if ui.received.size else ib.sender_mode_powers()
    ib_gain = energy(ib.modes[:, 0]) / len(ib.modes)
    return _flat_spectra(mode_powers / (ib_gain or 1), spectrum)


def _flat_spectra(totals: Real, spectrum: AngularSpectrum) -> Real:
    """Spread each of the total powers (K,) evenly over the directions: (K, G)."""
    return np.outer(totals, np.full(spectrum.size, 1 / spectrum.size))

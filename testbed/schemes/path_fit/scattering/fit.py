"""The two hops through the surface where a few plane waves do not describe them.

A hop is a sum over modes k of u_k v_k^T. The vectors u_k at the antennas are singular vectors of what was heard there,
so the antennas need no calibration. Each v_k over the surface has a learnt `Spectrum`. With one hop held, the pilots
are linear in the other, so the two are fitted in turn. Everything is in units of the noise.

The subbands share the u_k and the spectra, and each has v_k of its own. A sample of the subbands goes through all the
sweeps, and the spectra are learnt from it. With those known, the other subbands need only two sweeps.
"""

import math

import numpy as np

from testbed.phy.arrays import PlanarArray
from testbed.phy.linalg import energy, hermitian
from testbed.phy.types import Complex, Integer, Real
from testbed.schemes.path_fit.contrasts import Contrasts
from testbed.schemes.path_fit.links import sampled_subbands, side_by_side
from testbed.schemes.path_fit.scattering.hop import ElementErrors, Hop
from testbed.schemes.path_fit.scattering.spectrum import Spectrum

_MODES = (7, 16)
"""The modes of a hop on a small surface and on a large one, which lifts weaker ones out of the noise too."""
_FIRST_MODES = 3
"""The weaker modes join one by one, one in each sweep."""
_LATE_MODES = 8
"""No more than so many join late, so that all have a few sweeps."""
_SWEEPS = 12
_SAMPLE_OF_SEVERAL_UES = 4
_SAMPLE_OF_ONE_UE = 2
"""The links in the sample. For one UE, four gained under 0.3% of the rate on CDL."""
_OVERSHOOT = 0.5
"""The hops can trade any factor at each element, and creep along that valley. Steps go this much further."""
_SHORT_COURSE = (_SWEEPS // 2 - 1, _SWEEPS - 1)
"""The sweeps that the subbands outside the sample take. The last alone lost 0.4% of the rate on CDL."""

# Each of these runs from its value with a line of sight to its value in rich scattering.
_RICHNESS = (0.0, 0.3)
_FIRST_NOISE = (0.02, 0.3)
"""The fit starts as if the noise were this share of each mode's power, and so settles the coarse shape first."""
_COOLING = (0.6, 0.75)
"""The factor by which that falls in each sweep."""
_SHARED = (0.3, 0.6)
"""The share of a mode's spectrum that follows the other modes' of its hop."""
_SPREAD = (0.05, 9.0)
"""The power that the strongest mode of H_IB starts with in all directions, over that in one."""


def most_modes(elements: int) -> int:
    """Half the root of the elements, as chosen by trial on CDL with seeds from 1000."""
    return int(np.clip(round(math.sqrt(elements) / 2), *_MODES))


def richness(heard: Contrasts) -> float:
    """The share of the reflection that lies outside its strongest mode: near 0 with a line of sight."""
    observed = side_by_side(heard.observed)
    powers = np.maximum(np.linalg.svd(observed, compute_uv=False) ** 2 - sum(observed.shape), 0)
    return float(powers[1:].sum() / max(powers.sum(), 1))


def fit_hops(
    irs: PlanarArray, up: Contrasts, down: Contrasts, at_ue: Complex, count: int, ues: int = 1
) -> tuple[Complex, Complex]:
    """H_IB (F, N, L) and H_UI (F, L, M), of `count` modes each, from both directions. `at_ue` holds the UE's."""
    at_bs, spectrum, errors = modes(up.observed, count), Spectrum(irs), ElementErrors(irs.size)
    ib, ui = Hop(up, at_bs, at_ue), Hop(down, at_ue, at_bs)
    first_noise, cooling, shared, spread = (
        float(np.interp(richness(up), _RICHNESS, ends)) for ends in (_FIRST_NOISE, _COOLING, _SHARED, _SPREAD)
    )
    # Only the sum of two directions on the surface shows, so the strongest mode of H_IB is put at broadside.
    ib.modes[:, 0] = 1
    ib.powers = _even(ib.strengths / ib.strengths[0], spectrum)
    ib.powers[0] = (spread * ib.powers[0] + (np.arange(spectrum.size) == 0)) / (1 + spread)
    ui.powers = _first_powers(ib, ui, spectrum)

    sampled, first = _sample(len(up.observed), ues), max(_FIRST_MODES, count - _LATE_MODES)
    for sweep in range(_SWEEPS):
        _set_noise(ib, ui, first_noise * cooling**sweep, errors.factors, sampled if sweep else None)
        overshoot = _OVERSHOOT if 1 < sweep < _SWEEPS - 2 else 0
        for hop, other in (ui, ib), (ib, ui):
            before = hop.modes.copy()
            if sweep < _SWEEPS - 1:
                hop.learn(other, errors.factors, spectrum, sampled, first + sweep, shared)
            else:
                hop.refit(other, errors.factors, spectrum, sampled, count)
            hop.modes += overshoot * (hop.modes - before)
        if 2 * sweep >= _SWEEPS:
            errors.refit(ib, ui, sampled)

    others = np.delete(np.arange(len(up.observed)), sampled)
    if others.size:
        # The hops can trade a factor at each element, and the spectra hold only for the sample's choice of it.
        nearest = sampled[abs(others[:, None] - sampled).argmin(axis=1)]
        ib.modes[others, 0] = ib.modes[nearest, 0]
        for sweep, fitted in zip(_SHORT_COURSE, (sampled, others), strict=True):
            _set_noise(ib, ui, first_noise * cooling**sweep, errors.factors, fitted)
            for hop, other in (ui, ib), (ib, ui):
                hop.refit(other, errors.factors, spectrum, others, count)
    return at_bs @ (ib.modes * errors.factors), (at_ue @ ui.modes).swapaxes(1, 2)


def fit_ue_hop(
    irs: PlanarArray, up: Contrasts, down: Contrasts, at_ue: Complex, count: int, h_ib: Complex, ues: int = 1
) -> Complex:
    """H_UI (F, L, M) when H_IB (F, N, L) is known. The pilots are then linear in it: only its powers need sweeps."""
    at_bs, spectrum, no_errors = modes(h_ib, count), Spectrum(irs), np.ones(irs.size, dtype=np.complex64)
    ib, ui = Hop(up, at_bs, at_ue), Hop(down, at_ue, at_bs)
    ib.modes[:] = hermitian(at_bs) @ h_ib
    ui.powers = _first_powers(ib, ui, spectrum)
    sampled = _sample(len(h_ib), ues)
    for sweep in range(_SWEEPS // 2):
        _set_noise(ib, ui, _FIRST_NOISE[0] * _COOLING[0] ** sweep, no_errors, sampled if sweep else None)
        ui.learn(ib, no_errors, spectrum, sampled, count, _SHARED[0])
    others = np.delete(np.arange(len(h_ib)), sampled)
    for _ in _SHORT_COURSE:
        ui.refit(ib, no_errors, spectrum, others, count)
    return (at_ue @ ui.modes).swapaxes(1, 2)


def modes(columns: Complex, count: int) -> Complex:
    """The leading left singular vectors (antennas, count) that the subbands' columns (F, antennas, T) share."""
    return np.linalg.svd(side_by_side(columns), full_matrices=False)[0][:, :count]


def _sample(links: int, ues: int) -> Integer:
    return sampled_subbands(links, _SAMPLE_OF_ONE_UE if ues == 1 else _SAMPLE_OF_SEVERAL_UES)


def _set_noise(ib: Hop, ui: Hop, share: float, errors: Complex, fitted: Integer | None) -> None:
    """Each mode's noise: `share` of its power, or what is left over on the subbands `fitted` if that is more."""
    for hop, other in (ib, ui), (ui, ib):
        hop.set_noise(share)
        if fitted is not None:
            hop.raise_noise(other, errors, fitted)


def _first_powers(ib: Hop, ui: Hop, spectrum: Spectrum) -> Real:
    strengths = ui.strengths if ui.observed.size else ib.sent_strengths()
    return _even(strengths / (energy(ib.modes[:, 0]) / len(ib.modes) or 1), spectrum)


def _even(totals: Real, spectrum: Spectrum) -> Real:
    """Each total spread evenly over the directions."""
    return np.outer(totals, np.full(spectrum.size, 1 / spectrum.size))

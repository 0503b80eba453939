"""Finding the prior under which a history is likeliest: its directions' powers, its pace and its lens."""

import math
from functools import cache

import numpy as np

from testbed.phy.types import Complex, Real
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.inference.belief import Belief
from testbed.schemes.path_fit.cascade.inference.history import History
from testbed.schemes.path_fit.cascade.inference.lenses import likely_lens
from testbed.schemes.path_fit.cascade.inference.phases import aligned
from testbed.schemes.path_fit.waves.paths import single

# These were chosen by trial, on drawn set-ups.
_SWEEPS = 9
_WARM_SWEEPS = 4
"""The sweeps that start from earlier powers."""
_MOST_COLD_ROWS = 160
"""A longer history always starts from earlier powers, which bounds the time of a fit."""
_POOLING = (((0.6, 0.6), 0.8), ((2.5, 2.5), 0.25), ((0.6, math.inf), 0.25))
"""A direction's power follows the evidence of its neighbours, of its cluster, and of all at its elevation. Each has
the widths of a window in beams, and an exponent."""
_SHARED = 0.3
"""The share of a group's powers that follows the other groups'."""
_FLOOR = 0.02
"""The share that stays as it began, so that no direction is given up for good."""
_FORGOTTEN = 0.15
"""The same, when a fit starts from earlier powers."""
_HORIZON_SHARE = 0.4
"""The share of the first powers that lies near the horizon, as most waves do."""
_HORIZON_SPREAD = 0.4
"""The spread of those, in radians per element."""
_LEAST_EVIDENCE = 3
"""Motion or a lens is believed only if it adds this much to the log-likelihood."""
_DRIFT = 2
_DRIFT_EVIDENCE = 6
"""Directions are taken to have moved by about that many beams if it adds this much."""
_PACES = np.append(0, np.geomspace(1e-4, 0.06, 14))
_STEP_EVIDENCE = 0.2
"""Each faster pace must add this much more, so that the slowest wins among those that fit alike."""
_MOST_FIRST_FADING = 3
"""The most pace times span of a first burst. A faster pace would only excuse a wrong spectrum."""
_LEAST_ROWS_FOR_PACE = 7
_MOST_STEP = 20
_LEAST_DIRECT = 1e-4
"""A direct link's power changes by at most that factor in a sweep, and stays above this, so that it can grow again."""
_TINY = 1e-12


def learnt(link: Link, history: History, earlier: Belief | None, is_first_burst: bool) -> Belief:
    """The belief after these pilots. A first burst starts from even powers, so that no early guess takes root."""
    is_cold = is_first_burst and len(history.times) <= _MOST_COLD_ROWS
    start, pace = None if is_cold else earlier, earlier.pace if earlier else 0
    lens = start.lens if start else np.ones(link.irs.size, dtype=complex)
    fastest = _MOST_FIRST_FADING / max(float(np.ptp(history.times)), 1) if is_first_burst else math.inf
    turned = history
    if not link.oscillator.is_perfect:
        # Only with the phases taken out do the columns show what the surface did, and how strong the direct link is.
        rough = _begun(link, history, earlier, earlier.lens if earlier else lens, pace)
        rough.direct_powers += np.einsum("gtt->g", rough.scatters).real / rough.columns.sizes / len(history.times)
        rough.solve()
        turned = aligned(link, rough, history)
    belief = _begun(link, turned, start, lens, pace)
    _sweep(link, belief, history, _SWEEPS if is_cold else _WARM_SWEEPS, fastest)

    curved = likely_lens(link, belief) if is_cold else None
    if curved is None:
        return belief
    bent = _begun(link, belief.history, None, curved, belief.pace)
    _sweep(link, bent, history, _SWEEPS, fastest)
    return bent if bent.evidence(bent.pace) > belief.evidence(belief.pace) + _LEAST_EVIDENCE else belief


def drifted_powers(link: Link, belief: Belief, burst: History) -> Real | None:
    """The belief's powers, blurred, if they then explain a new burst far better: the UE has moved out of its beams."""
    judge = _begun(link, burst, None, belief.lens, belief.pace)
    judge = _begun(link, aligned(link, judge, burst), None, belief.lens, belief.pace)
    blurred, evidences = belief.grid.blurred(belief.powers, (_DRIFT, _DRIFT)), []
    for powers in belief.powers, blurred:
        judge.spread(_shapes(powers, len(judge.powers)))
        evidences.append(judge.evidence(judge.pace))
    return blurred if evidences[1] > evidences[0] + _DRIFT_EVIDENCE else None


def update_pace(belief: Belief, fastest: float = math.inf) -> None:
    """Take the likeliest pace, climbing from the present one."""
    paces = _PACES[: np.searchsorted(_PACES, fastest)]

    @cache
    def score(step: int) -> float:
        return belief.evidence(paces[step]) - _LEAST_EVIDENCE * (step > 0) - _STEP_EVIDENCE * step

    last, best = -1, int(abs(paces - belief.pace).argmin())
    far = [0] if best else range(0, len(paces), 2)
    while best != last:
        last, best = best, max(best, *far, max(best - 1, 0), min(best + 1, len(paces) - 1), key=score)
    if paces[best] != belief.pace:
        belief.pace = float(paces[best])
        belief.solve()


def _begun(link: Link, history: History, earlier: Belief | None, lens: Complex, pace: float) -> Belief:
    belief = Belief(link.irs, history, lens, pace)
    shapes = _first_shape(belief)
    if earlier:
        shapes = (1 - _FORGOTTEN) * _shapes(earlier.powers, len(belief.powers)) + _FORGOTTEN * shapes
    belief.spread(shapes)
    return belief


def _shapes(powers: Real, groups: int) -> Real:
    """Each direction's share, for so many groups. Further ones are like the last."""
    rows = powers[np.minimum(np.arange(groups), len(powers) - 1)]
    return rows / rows.sum(axis=1, keepdims=True)


def _first_shape(belief: Belief) -> Real:
    tilts = np.angle(np.exp(1j * belief.grid.grid[:, 0]))
    level = np.exp(-0.5 * (tilts / _HORIZON_SPREAD) ** 2)
    return (1 - _HORIZON_SHARE) / len(level) + _HORIZON_SHARE * level / level.sum()


def _sweep(link: Link, belief: Belief, history: History, count: int, fastest: float) -> None:
    """The powers change in every sweep, and the phases and the pace in every fourth."""
    first_shape = _first_shape(belief)
    for sweep in range(count):
        if sweep % 4 == 2 and not link.oscillator.is_perfect:
            belief.take(aligned(link, belief, history))
        if sweep % 4 == 2 and len(history.times) >= _LEAST_ROWS_FOR_PACE:
            update_pace(belief, fastest)
        _update_powers(belief, first_shape)
        belief.solve()


def _update_powers(belief: Belief, first_shape: Real) -> None:
    """One step of sparse Bayesian learning.

    A direction with the responses z has found |z^H K^-1 y|^2, and would on average find z^H K^-1 z if the powers were
    right. Its power is multiplied by the ratio of the two.
    """
    sizes, count = belief.columns.sizes, len(belief.powers)
    correlations = belief.correlations(belief.history.times)
    finding = belief.inverses @ belief.scatters @ belief.inverses * correlations / sizes[:, None, None]
    expecting = belief.inverses * correlations
    ratios = finding.sum(axis=(1, 2)).real / expecting.sum(axis=(1, 2)).real
    belief.direct_powers = np.maximum(belief.direct_powers * np.clip(ratios, 1 / _MOST_STEP, _MOST_STEP), _LEAST_DIRECT)

    found, expected = (_along(belief.responses, forms[:count]) * belief.powers for forms in (finding, expecting))
    own = belief.powers.copy()
    for widths, exponent in _POOLING:
        own *= (belief.grid.blurred(found, widths) / belief.grid.blurred(expected, widths)) ** exponent
    totals, measured = own.sum(axis=1, keepdims=True), expected.sum(axis=1) * sizes[:count] ** 0.5
    common = measured @ (own / totals) / measured.sum()
    belief.powers[:] = (1 - _SHARED - _FLOOR) * own + totals * (_SHARED * common + _FLOOR * first_shape)
    np.maximum(belief.powers, _TINY, out=belief.powers)


def _along(responses: Complex, forms: Complex) -> Real:
    """z^H A z (K, G) for each column z of the responses (T, G), and each form A in (K, T, T)."""
    sums = np.einsum("ktg,tg->kg", (single(forms) @ responses).view(np.float32), responses.view(np.float32))
    return np.maximum(sums[:, ::2] + sums[:, 1::2], _TINY)

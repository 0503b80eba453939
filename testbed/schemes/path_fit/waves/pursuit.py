"""Matching pursuit: adds paths to a model one by one, until the residual looks like noise of unit variance.

Received pilots are (F, N, T). A path is kept or dropped on all subbands at once.
"""

import math
from dataclasses import replace

import numpy as np

from testbed.phy.linalg import leading_factors
from testbed.phy.types import Complex
from testbed.schemes.path_fit.angular_grid import ArrayGrid
from testbed.schemes.path_fit.waves.grid_search import best_path_from_ue, best_path_to_bs, strongest_directions
from testbed.schemes.path_fit.waves.models import OneHop, TwoHops
from testbed.schemes.path_fit.waves.refine import prune, refine

_MAX_STARTS = 6
"""The most BS directions from which the first pair of paths is sought."""
_FINAL_STEPS = 4


def detection_threshold(subbands: int, *grids: ArrayGrid) -> float:
    """Return the energy that a path between these grids must explain, on all subbands together.

    In noise, a grid point finds an energy with the mean F and the variance F. The best of G finds ln G more on one
    subband, where the tail is exponential, and sqrt(2 F ln G) more on many, where it is Gaussian.
    """
    log_points = sum(math.log(len(grid.directions)) for grid in grids)
    return subbands + log_points + math.sqrt(2 * (subbands - 1) * log_points)


def pursue_one_hop(model: OneHop, received: Complex, max_paths: int) -> OneHop:
    """Add paths while they stand out of the noise. The result has at least one, so that it points somewhere."""
    threshold = detection_threshold(len(received), model.paths.receiver, model.paths.sender)
    while len(model.paths) < max_paths:
        found = best_path_to_bs(model.paths, model.transmitted, received - model.prediction)
        if found.explained < threshold and len(model.paths):
            break
        paths = model.paths.with_path(found.gains, found.direction)
        model, _ = refine(model.with_hops(paths), received, steps=1)
    model, gram = refine(model, received, _FINAL_STEPS)
    return prune(model, gram, [threshold], shrink=True)


def pursue_two_hops(model: TwoHops, received: Complex, max_paths: int) -> TwoHops:
    """From an empty model, add a path to each hop in turn while they stand out of the noise.

    A new path is sought through all the paths of the other hop at once, so it is found at the strength of its best
    pair. Its weaker pairs, which may lie far under the noise, then come for free.
    """
    thresholds = [detection_threshold(len(received), hop.receiver, hop.sender) for hop in model.hops]
    ib_threshold, ui_threshold = thresholds
    model, _ = refine(_strongest_pair(model, received), received, steps=3)
    for _ in range(max_paths):
        before = model
        if len(model.ib) < max_paths:
            found = best_path_to_bs(model.ib, model.reflected, received - model.prediction)
            if found.explained > ib_threshold:
                ib = model.ib.with_path(found.gains, found.direction)
                model = model.with_hops(ib, model.ui)
        if len(model.ui) < max_paths:
            found = best_path_from_ue(model, received - model.prediction)
            if found.explained > ui_threshold:
                ui = model.ui.with_path(found.gains, found.direction)
                model = model.with_hops(model.ib, ui)
        if model is before:
            break
        model = prune(*refine(model, received, steps=2), thresholds)
    model, gram = refine(model, received, _FINAL_STEPS)
    return prune(model, gram, thresholds, shrink=True)


def refit_gains(model: TwoHops, received: Complex) -> TwoHops:
    """Keep a model's directions, which came from other subbands, and fit its gains to these.

    The products of a gain of each hop enter linearly, and through the same matrix on every subband. So one LMMSE solve
    gives them all, and the factors of their best rank-one approximation are the gains.
    """
    ib, ui = model.hops
    at_ue = ui.departures @ model.beams * model.doppler_phases
    # The signal (I, P, T) of each pair of an IRS-BS path and a UE-IRS path.
    pair_signals = (ib.departures[:, None] * ui.arrivals) @ model.patterns * at_ue
    at_bs = ib.arrivals.conj() @ received
    matched = np.einsum("fit,ipt->fip", at_bs, pair_signals.conj())
    matched = matched.reshape(len(received), -1)

    rows = pair_signals.reshape(-1, pair_signals.shape[-1])
    bs_gram = ib.arrivals.conj() @ ib.arrivals.T
    gram = np.kron(bs_gram, np.ones((len(ui), len(ui)))) * (rows.conj() @ rows.T)
    # Each product is expected to be as strong as on those other subbands.
    ib_powers = (abs(ib.gains) ** 2).mean(axis=0)
    ui_powers = (abs(ui.gains) ** 2).mean(axis=0)
    prior_powers = np.outer(ib_powers, ui_powers).ravel()
    loading = np.diag(1 / (prior_powers + 1e-20))

    products = np.linalg.solve(gram + loading, matched.T).T
    ib_gains, ui_gains = leading_factors(products.reshape(-1, len(ib), len(ui)))
    return model.with_hops(replace(ib, gains=ib_gains), replace(ui, gains=ui_gains))


def _strongest_pair(model: TwoHops, received: Complex) -> TwoHops:
    """Find the first path of each hop. Only the sum of their frequencies on the surface shows, so one takes it all."""
    subbands = len(received)
    threshold = detection_threshold(subbands, model.ui.receiver, model.ui.sender)
    starts = strongest_directions(model.ib.receiver, received, _MAX_STARTS)[0]
    pairs = []
    for direction in starts:
        from_broadside = np.append(direction, [0, 0])
        ib = model.ib.with_path(np.ones(subbands, dtype=complex), from_broadside)
        found = best_path_from_ue(model.with_hops(ib, model.ui), received)
        ui = model.ui.with_path(found.gains, found.direction)
        pairs.append((found.explained, model.with_hops(ib, ui)))
        if found.explained > 2 * threshold:
            break
    _, best = max(pairs, key=lambda pair: pair[0])
    return best

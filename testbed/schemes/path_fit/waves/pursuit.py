"""Growing a model path by path, until what is left looks like noise of unit variance.

Observations are (F, N, T). A path is kept or dropped on all subbands at once.
"""

import math
from dataclasses import replace

import numpy as np

from testbed.phy.linalg import leading_factors
from testbed.phy.types import Complex
from testbed.schemes.path_fit.waves.models import OneHop, TwoHops
from testbed.schemes.path_fit.waves.paths import Aperture
from testbed.schemes.path_fit.waves.refine import prune, refine
from testbed.schemes.path_fit.waves.search import loudest_directions, path_from_ue, path_to_bs

_STARTS = 6
"""The most BS directions from which the first pair of paths is sought."""
_LAST_STEPS = 4


def threshold(subbands: int, *apertures: Aperture) -> float:
    """The energy that a path between these apertures must explain, on all subbands together.

    In noise, a grid point finds an energy with the mean F and the variance F. The best of G finds ln G more on one
    subband, where the tail is exponential, and sqrt(2 F ln G) more on many, where it is Gaussian.
    """
    log_points = sum(math.log(len(each.grid)) for each in apertures)
    return subbands + log_points + math.sqrt(2 * (subbands - 1) * log_points)


def grow_one_hop(model: OneHop, observed: Complex, most_paths: int) -> OneHop:
    """Add paths while they stand out of the noise. The result has at least one, so that it points somewhere."""
    least = threshold(len(observed), model.paths.receiver, model.paths.sender)
    while len(model.paths) < most_paths:
        found = path_to_bs(model.paths, model.feed, observed - model.prediction)
        if found.explained < least and len(model.paths):
            break
        model, _ = refine(model.with_links(model.paths.plus(found.gains, found.direction)), observed, 1)
    return prune(*refine(model, observed, _LAST_STEPS), [least], shrink=True)


def grow_two_hops(model: TwoHops, observed: Complex, most_paths: int) -> TwoHops:
    """From an empty model, add a path to each hop in turn while they stand out of the noise.

    A new path is sought through all the paths of the other hop at once, so it is found at the strength of its best
    pair. Its weaker pairs, which may lie far under the noise, then come for free.
    """
    least = [threshold(len(observed), link.receiver, link.sender) for link in model.links]
    model, _ = refine(_first_pair(model, observed), observed, 3)
    for _ in range(most_paths):
        before = model
        if len(model.ib) < most_paths:
            found = path_to_bs(model.ib, model.feed, observed - model.prediction)
            if found.explained > least[0]:
                model = model.with_links(model.ib.plus(found.gains, found.direction), model.ui)
        if len(model.ui) < most_paths:
            found = path_from_ue(model, observed - model.prediction)
            if found.explained > least[1]:
                model = model.with_links(model.ib, model.ui.plus(found.gains, found.direction))
        if model is before:
            break
        model = prune(*refine(model, observed, 2), least)
    return prune(*refine(model, observed, _LAST_STEPS), least, shrink=True)


def with_gains(model: TwoHops, observed: Complex) -> TwoHops:
    """A model's directions, which came from other subbands, with the gains that fit these.

    The products of a gain of each hop enter linearly, and through the same matrix on every subband. So one solve gives
    them all, and their best factors are the gains.
    """
    ib, ui = model.links
    sent = ui.departures @ model.beams * model.turns
    passed = (ib.departures[:, None] * ui.arrivals) @ model.patterns * sent
    matched = np.einsum("fit,ipt->fip", ib.arrivals.conj() @ observed, passed.conj()).reshape(len(observed), -1)
    rows = passed.reshape(-1, passed.shape[-1])
    gram = np.kron(ib.arrivals.conj() @ ib.arrivals.T, np.ones((len(ui), len(ui)))) * (rows.conj() @ rows.T)
    # Each product is expected to be as strong as on those other subbands.
    powers = np.outer(*((abs(link.gains) ** 2).mean(axis=0) for link in model.links)).ravel()
    products = np.linalg.solve(gram + np.diag(1 / (powers + 1e-20)), matched.T).T.reshape(-1, len(ib), len(ui))
    gains = leading_factors(products)
    return model.with_links(*(replace(link, gains=own) for link, own in zip(model.links, gains, strict=True)))


def _first_pair(model: TwoHops, observed: Complex) -> TwoHops:
    """The strongest pair of paths. Only the sum of their frequencies on the surface shows, so one takes all of it."""
    pairs = []
    for direction in loudest_directions(model.ib.receiver, observed, _STARTS)[0]:
        ib = model.ib.plus(np.ones(len(observed), dtype=complex), np.append(direction, [0, 0]))
        found = path_from_ue(model.with_links(ib, model.ui), observed)
        pairs.append((found.explained, model.with_links(ib, model.ui.plus(found.gains, found.direction))))
        if found.explained > 2 * threshold(len(observed), model.ui.receiver, model.ui.sender):
            break
    return max(pairs, key=lambda pair: pair[0])[1]

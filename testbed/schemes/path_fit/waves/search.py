"""Grid searches for the one further path that explains most of a residual (F, N, T), over all subbands."""

from typing import NamedTuple

import numpy as np

from testbed.phy.types import Complex, Real
from testbed.schemes.path_fit.waves.models import TwoHops
from testbed.schemes.path_fit.waves.paths import Aperture, Paths, single

_BS_DIRECTIONS = 32
"""A search goes on only from this many of the BS's directions, those that hear most."""


class Candidate(NamedTuple):
    """A path on the grid, its gains (F,), and the energy that it explains on all subbands."""

    explained: float
    gains: Complex
    direction: Real


def loudest_directions(bs: Aperture, observed: Complex, count: int) -> tuple[Real, Complex]:
    """The BS's grid directions (count, 2) that hear most, loudest first, and the conjugate of what they hear."""
    heard = bs.scan(observed.conj())
    order = np.argsort(-_power(heard).sum(axis=2).sum(axis=0), kind="stable")[:count]
    return bs.grid[order], heard[:, order]


def path_to_bs(paths: Paths, feed: Complex, residual: Complex) -> Candidate:
    """The best further path of a link that ends at the BS and is fed with the columns of `feed` ([F,] senders, T)."""
    directions, heard = loudest_directions(paths.receiver, residual, _BS_DIRECTIONS)
    sent = paths.sender.scan(feed).reshape(-1, len(paths.sender.grid), feed.shape[-1])
    energies = _floored(paths.receiver.size * _power(sent).sum(axis=2))
    return _best(heard @ sent.swapaxes(1, 2), energies[:, None], directions, paths.sender.grid)


def path_from_ue(model: TwoHops, residual: Complex) -> Candidate:
    """The best further UE-IRS path, seen through the IRS-BS paths found so far."""
    ib, irs, ue = model.ib, model.ui.receiver, model.ui.sender
    returned = ib.departures.T @ (ib.arriving @ residual.conj())
    match = irs.scan((model.patterns * returned) @ model.beams.T) @ ue.grid_responses.T

    # A candidate's own energy: exact through the strongest IRS-BS path, and on average through the others.
    strengths = ib.receiver.size * abs(ib.gains) ** 2
    strongest = strengths.sum(axis=0).argmax()
    through_strongest = _power(irs.scan(model.patterns * ib.departures[strongest][:, None]))
    through_others = _power(single(model.patterns)).sum(axis=0)
    sent = _power(ue.grid_responses @ single(model.beams)).T
    energies = np.empty(match.shape, dtype=np.float32)
    for subband, own in enumerate(strengths):
        passed = through_strongest * float(own[strongest]) + through_others * float(own.sum() - own[strongest])
        energies[subband] = passed @ sent
    return _best(match, _floored(energies), irs.grid, ue.grid)


def _best(match: Complex, energies: Real, receiver_grid: Real, sender_grid: Real) -> Candidate:
    """`match` (F, receiver's grid, sender's grid) is residual^H candidate, and `energies` each one's squared norm."""
    explained = (_power(match) / energies).sum(axis=0)
    row, column = divmod(int(explained.argmax()), len(sender_grid))
    gains = match[:, row, column].astype(complex).conj() / np.broadcast_to(energies, match.shape)[:, row, column]
    return Candidate(float(explained[row, column]), gains, np.concatenate([receiver_grid[row], sender_grid[column]]))


def _power(values: Complex) -> Real:
    magnitudes = abs(values)
    return np.square(magnitudes, out=magnitudes)


def _floored(energies: Real) -> Real:
    """A direction that the pilots hardly lit must not win with a huge gain."""
    energies += 1e-2 * float(energies.mean()) + 1e-20
    return energies

"""Finds the one further path on the grid that explains most of a residual (F, N, T), over all subbands."""

from typing import NamedTuple

import numpy as np

from testbed.phy.types import Complex, Real
from testbed.schemes.path_fit.angular_grid import ArrayGrid, single_precision
from testbed.schemes.path_fit.waves.models import TwoHops
from testbed.schemes.path_fit.waves.paths import Paths

_BS_DIRECTIONS = 32
"""A search goes on only from this many of the BS's directions, the strongest."""


class Candidate(NamedTuple):
    """A path on the grid, with its gains (F,), its direction (4,), and the energy that it explains on all subbands."""

    explained: float
    gains: Complex
    direction: Real


def strongest_directions(bs: ArrayGrid, received: Complex, count: int) -> tuple[Real, Complex]:
    """Find the BS's strongest directions (count, 2), in falling order, and their conjugate signals (F, count, T)."""
    beamspace = bs.to_beamspace(received.conj())
    energies = _power(beamspace).sum(axis=2).sum(axis=0)
    order = np.argsort(-energies, kind="stable")[:count]
    return bs.directions[order], beamspace[:, order]


def best_path_to_bs(paths: Paths, transmitted: Complex, residual: Complex) -> Candidate:
    """Find the best further path of a hop that ends at the BS and carries `transmitted` ([F,] senders, T)."""
    sender = paths.sender
    directions, at_bs = strongest_directions(paths.receiver, residual, _BS_DIRECTIONS)
    at_sender = sender.to_beamspace(transmitted)
    at_sender = at_sender.reshape(-1, len(sender.directions), transmitted.shape[-1])
    energies = _regularise(paths.receiver.elements * _power(at_sender).sum(axis=2))
    correlations = at_bs @ at_sender.swapaxes(1, 2)
    return _best_candidate(correlations, energies[:, None], directions, sender.directions)


def best_path_from_ue(model: TwoHops, residual: Complex) -> Candidate:
    """Find the best further UE-IRS path, seen through the IRS-BS paths found so far."""
    ib = model.ib
    irs = model.ui.receiver
    ue = model.ui.sender
    back_projected = ib.departures.T @ (ib.weighted_arrivals @ residual.conj())
    matched = (model.patterns * back_projected) @ model.beams.T
    correlations = irs.to_beamspace(matched) @ ue.dictionary.T

    # A candidate's own energy: exact through the strongest IRS-BS path, and on average through the others.
    path_powers = ib.receiver.elements * abs(ib.gains) ** 2
    strongest = path_powers.sum(axis=0).argmax()
    departure = ib.departures[strongest][:, None]
    through_strongest = _power(irs.to_beamspace(model.patterns * departure))
    through_others = _power(single_precision(model.patterns)).sum(axis=0)
    beam_gains = _power(ue.dictionary @ single_precision(model.beams)).T
    energies = np.empty(correlations.shape, dtype=np.float32)
    for subband, powers in enumerate(path_powers):
        strongest_power = float(powers[strongest])
        other_power = float(powers.sum() - powers[strongest])
        surface_gains = through_strongest * strongest_power + through_others * other_power
        energies[subband] = surface_gains @ beam_gains
    return _best_candidate(correlations, _regularise(energies), irs.directions, ue.directions)


def _best_candidate(correlations: Complex, energies: Real, at_receiver: Real, at_sender: Real) -> Candidate:
    """Pick the pair of directions with the largest normalised correlation.

    `correlations` (F, receiver's directions, sender's) is residual^H candidate, and `energies` each one's squared norm.
    """
    explained = (_power(correlations) / energies).sum(axis=0)
    row, column = divmod(int(explained.argmax()), len(at_sender))
    own_energies = np.broadcast_to(energies, correlations.shape)[:, row, column]
    gains = correlations[:, row, column].astype(complex).conj() / own_energies
    direction = np.concatenate([at_receiver[row], at_sender[column]])
    return Candidate(float(explained[row, column]), gains, direction)


def _power(values: Complex) -> Real:
    magnitudes = abs(values)
    return np.square(magnitudes, out=magnitudes)


def _regularise(energies: Real) -> Real:
    """Add a floor in place, so that a direction that the pilots hardly excited cannot win with a huge gain."""
    energies += 1e-2 * float(energies.mean()) + 1e-20
    return energies

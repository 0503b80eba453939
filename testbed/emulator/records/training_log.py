"""Copies of what a training saw and concluded, kept only for someone who looks inside a block."""

from collections.abc import Callable
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from testbed.emulator.air.links import LinkChannels
from testbed.phy.types import Complex
from testbed.schemes.requests import Estimate, Observation
from testbed.session.planner import Measurement
from testbed.session.soundings import Beamforming


class AnsweredRequest(NamedTuple):
    """One request with its answer. Under pattern q, with the total channel H (N, M), and up to noise:

    uplink[q] = H uplink_beams[q], and downlink[q] = H^H downlink_beams[q].

    For `Periods` the uplink beams are the identity, so `uplink` is the answer that the scheme got. On a band, all but
    the patterns have the leading axes (U, F).
    """

    patterns: Complex
    """(Q, L), as they were asked for."""
    uplink_beams: Complex
    """(Q, M, K)"""
    uplink: Complex
    """(Q, N, K)"""
    downlink_beams: Complex
    """(Q, N, J)"""
    downlink: Complex
    """(Q, M, J)"""


class FinishedTraining(NamedTuple):
    """`truth` is the channel in `slot` of the episode, which is the training's last, or with no pilots its first."""

    observations: tuple[AnsweredRequest, ...]
    estimate: Estimate
    beamforming: Beamforming
    slot: int
    truth: LinkChannels


class TrainingLog:
    """It holds the training under way and the last that finished. The scheme may overwrite its own arrays."""

    truth: Callable[[int], LinkChannels]
    """The channel in the slot that has just ended. The referee sets it."""

    def __init__(self) -> None:
        self.last: FinishedTraining | None = None
        self._observations: list[AnsweredRequest] = []

    def answered(self, measurement: Measurement, answer: Complex | Observation) -> None:
        if isinstance(answer, Observation):
            uplink, downlink = answer
            uplink_beams = _as_columns(measurement.uplink_beams)
        else:
            uplink, downlink = answer, np.empty((*answer.shape[:3], answer.shape[-1], 0), dtype=complex)
            uplink_beams = np.eye(answer.shape[-1], dtype=complex)
        arrays = uplink_beams, uplink, _as_columns(measurement.downlink_beams), downlink
        copies = (np.broadcast_to(one, uplink.shape[:3] + one.shape[-2:]).copy() for one in arrays)
        self._observations.append(AnsweredRequest(measurement.patterns.copy(), *copies))

    def finished(self, estimate: Estimate, beamforming: Beamforming, slot: int) -> None:
        observations, self._observations = tuple(self._observations), []
        self.last = FinishedTraining(observations, deepcopy(estimate), deepcopy(beamforming), slot, self.truth(slot))


def _as_columns(beams: Complex) -> Complex:
    """A measurement's beams as (..., Q or 1, antennas, count)."""
    return np.moveaxis(beams, 0, -3).swapaxes(-1, -2)

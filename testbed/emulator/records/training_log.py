"""Copies of what a training saw and concluded, kept only for someone who looks inside a block."""

from collections.abc import Callable
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from testbed.channel.realisation import Realisation
from testbed.emulator.bs.data import Beamforming
from testbed.emulator.bs.planner import Measurement
from testbed.phy.types import Complex
from testbed.schemes.requests import Estimate, Observation


class AnsweredRequest(NamedTuple):
    """One request with its answer. Under pattern q, with the total channel H (N, M), and up to noise:

    uplink[q] = H uplink_beams[q], and downlink[q] = H^H downlink_beams[q].

    For `Periods` the uplink beams are the identity, so `uplink` is the answer that the scheme got.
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
    truth: Realisation


class TrainingLog:
    """It holds the training under way and the last that finished. The scheme may overwrite its own arrays."""

    truth: Callable[[int], Realisation]
    """The channel in the slot that has just ended. The trainer sets it."""

    def __init__(self) -> None:
        self.last: FinishedTraining | None = None
        self._observations: list[AnsweredRequest] = []

    def answered(self, measurement: Measurement, answer: Complex | Observation) -> None:
        arrays: tuple[np.ndarray, ...]
        if isinstance(answer, Observation):
            up, down = (
                np.swapaxes(np.asarray(one), 1, 2) for one in (measurement.uplink_beams, measurement.downlink_beams)
            )
            arrays = up, answer.uplink, down, answer.downlink
        else:
            count, bs, ue = answer.shape
            arrays = np.tile(np.eye(ue), (count, 1, 1)), answer, np.empty((count, bs, 0)), np.empty((count, ue, 0))
        copies = (np.array(one, dtype=complex, order="C") for one in (measurement.patterns, *arrays))
        self._observations.append(AnsweredRequest(*copies))

    def finished(self, estimate: Estimate, beamforming: Beamforming, slot: int) -> None:
        observations, self._observations = tuple(self._observations), []
        self.last = FinishedTraining(observations, deepcopy(estimate), deepcopy(beamforming), slot, self.truth(slot))

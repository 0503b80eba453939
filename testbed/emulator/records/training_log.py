"""Copies of what a training saw and concluded, kept only for someone who looks inside a block."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from testbed.emulator.air.links import LinkChannels
from testbed.phy.types import Complex, Integer, Real
from testbed.schemes.requests import Estimate, Observation
from testbed.session.planner import Measurement
from testbed.session.soundings import Beamforming
from testbed.session.system import KnownSystem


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
    powers: Real | None
    """The answer to `Powers` in dBm: (Q,), or with several UEs (U, Q). Under `power` there are no samples."""
    uplink_noise: Real
    """The noise variance of an entry under each pattern: (Q,)."""
    downlink_noise: Real
    """The same before it is fed back."""
    ues: Integer
    """Those that took part, along the axis U."""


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
    """The channel in the slot that has just ended. The referee sets it, and the system."""
    system: KnownSystem

    def __init__(self) -> None:
        self.last: FinishedTraining | None = None
        self._observations: list[AnsweredRequest] = []

    def answered(self, measurement: Measurement, heard: Complex | Observation, powers: Real | None) -> None:
        if isinstance(heard, Observation):
            uplink, downlink = heard
            uplink_beams = _as_columns(measurement.uplink_beams)
        else:
            uplink, downlink = heard, np.empty((*heard.shape[:3], heard.shape[-1], 0), dtype=complex)
            uplink_beams = np.eye(heard.shape[-1], dtype=complex)
        if measurement.is_reported:
            uplink = uplink[..., :0]
        arrays = uplink_beams, uplink, _as_columns(measurement.downlink_beams), downlink
        copies = (np.broadcast_to(one, uplink.shape[:3] + one.shape[-2:]).copy() for one in arrays)
        system, patterns = self.system, measurement.patterns
        soundings = np.ones(len(patterns)) + (0 if measurement.twice is None else measurement.twice)
        noises = (system.noise_mw / (measurement.pilot_mw(system, way) * soundings) for way in ("uplink", "downlink"))
        fields = [patterns.copy(), *copies, deepcopy(powers), *noises, np.array(measurement.ues)]
        self._observations.append(AnsweredRequest._make(fields))

    def take_observations(self) -> tuple[AnsweredRequest, ...]:
        """Those of the training under way."""
        observations, self._observations = tuple(self._observations), []
        return observations

    def finished(self, estimate: Estimate, beamforming: Beamforming, slot: int) -> None:
        own = replace(deepcopy(replace(estimate, extras={})), extras=dict(estimate.extras))
        self.last = FinishedTraining(self.take_observations(), own, deepcopy(beamforming), slot, self.truth(slot))


def _as_columns(beams: Complex) -> Complex:
    """A measurement's beams as (..., Q or 1, antennas, count)."""
    return np.moveaxis(beams, 0, -3).swapaxes(-1, -2)

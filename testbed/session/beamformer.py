"""From a channel, estimated or true, to the data pattern and the precoders."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from testbed.base.randomness import Seeds
from testbed.design.base import Designer, DesignProblem, designed
from testbed.phy.linalg import combine, towards
from testbed.phy.multiuser import leakage
from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex, Real
from testbed.schemes.requests import Estimate
from testbed.session.checks import checked_pattern
from testbed.session.schedule import TrainingSchedule
from testbed.session.system import KnownSystem

_AGES = 8
"""The times, spread over the data, at which a moving channel is looked at."""


class Beamformer:
    """Designs and precodes by the scenario's rules, which are the same for every scheme.

    It knows the Doppler frequency, as the receiver does, and so how much will leak between UEs that move.
    `slot` is always the slot of the episode in which the given channel holds.
    """

    def __init__(self, system: KnownSystem, designer: Designer, schedule: TrainingSchedule, first: Seeds) -> None:
        self._system = system
        self._designer = designer
        self._schedule = schedule
        self._first = first
        self._leaks = bool(system.doppler_hz) and system.ue_count > 1 and system.timing.data != "uplink"

    def seeds(self, slot: int) -> Seeds:
        """Those of the block that holds this slot."""
        return Seeds(self._first.seed, self._first.block + slot // self._system.timing.coherence_slots)

    def problem(self, direct: Complex, cascade: Complex, seeds: Seeds, slot: int) -> DesignProblem:
        system = self._system
        return DesignProblem.of(system, direct, cascade, system.data_mw / system.noise_mw, seeds, self.faded(slot))

    def solve(self, problem: DesignProblem) -> Complex:
        """The designer's pattern."""
        return checked_pattern(designed(self._designer, problem), problem.cascade.shape[2], problem.phase_bits)

    def pattern(self, estimate: Estimate, seeds: Seeds, slot: int) -> Complex:
        """The estimate's own pattern, or else the designer's, with one coefficient for each of its groups."""
        if estimate.pattern is not None:
            return estimate.pattern
        cascade, groups = estimate.cascade, estimate.groups
        assert cascade is not None and estimate.direct is not None  # checked_estimate asks for these or a pattern
        if groups is not None:
            cascade = combine(np.equal.outer(np.unique(groups), groups) + 0j, cascade)
        pattern = self.solve(self.problem(estimate.direct, cascade, seeds, slot))
        return pattern if groups is None else pattern[groups]

    def precoders(
        self,
        total: Complex,
        slot: int,
        foresee: Callable[[Sequence[int]], list[Complex]] | None = None,
        directions: Sequence[Direction] = (),
    ) -> dict[Direction, Complex]:
        """A precoder for these directions, or else all of the data, from the uplink channel (U, F, N, M).

        How many moving UEs to serve is judged on draws of the later channel, or on the true one that `foresee` gives.
        """
        precoders = {}
        for direction in directions or self._system.timing.data_directions:
            precoding, channels = self._system.precoding(direction), towards(direction, total)
            if not self._leaks or direction == "uplink" or precoding.multiuser == "zero_forcing":
                precoders[direction] = precoding.precoder(channels)
                continue
            if foresee:
                later = [towards(direction, one) for one in foresee(self._data_slots(slot))]
            else:
                later = leakage.drawn_later(channels, self._faded_shares(slot), self.seeds(slot).generator("ageing"))
            options = leakage.precoder_options(precoding, channels, self.faded(slot))
            precoders[direction] = max(options, key=partial(leakage.mean_sum_rate, precoding, samples=later))
        return precoders

    def faded(self, slot: int) -> float:
        """The share of the channel that will be new while the data lasts, in the mean; 0 where nothing can leak."""
        return float(self._faded_shares(slot).mean()) if self._leaks else 0

    def _faded_shares(self, slot: int) -> Real:
        ages = np.subtract(self._data_slots(slot), slot) * self._system.timing.slot_us * 1e-6
        return leakage.faded_shares(self._system.doppler_hz, ages)

    def _data_slots(self, slot: int) -> list[int]:
        """Some slots from this one until the precoder is next renewed."""
        stop = min(self._schedule.next_precoder(slot), max(self._system.episode_slots, slot + 1))
        return [slot + (2 * part + 1) * (stop - slot) // (2 * _AGES) for part in range(_AGES)]

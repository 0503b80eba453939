"""A UE's phase against the BS's, through one episode."""

import math

import numpy as np

from testbed.base.randomness import Seeds, of_ue
from testbed.emulator.frame import Frame
from testbed.phy.nodes import Oscillator
from testbed.phy.slots.timing import Direction
from testbed.phy.types import Real

_SLOTS_AT_ONCE = 4096


class UePhase:
    """theta(t) = 2 pi f t + w(t), where w is a Wiener process of variance 2 pi linewidth t.

    Unless the oscillator keeps its phase, each window adds a uniform angle that depends on its first slot alone. So
    every scheme meets the same theta. It must be asked in the order of time, as it keeps only the latest part of w.
    """

    def __init__(self, settings: Oscillator, slot_s: float, seeds: Seeds, frame: Frame, ue: int = 0) -> None:
        self._rng = seeds.generator(of_ue("oscillator", ue))
        self._drift = self._rng.choice([-1, 1]) * 2 * math.pi * settings.offset_hz * slot_s
        self._step_deviation = math.sqrt(2 * math.pi * settings.linewidth_hz * slot_s)
        self._keeps_phase = settings.keeps_phase
        self._seeds = seeds
        self._frame = frame
        self._ue = ue
        self._walk_start = 0
        self._walk: Real = np.zeros(1)

    def during(self, slots: range, direction: Direction) -> Real:
        """theta in radians, in each slot of a transmission that lies in one window."""
        theta = self._drift * np.arange(slots.start, slots.stop)
        if self._step_deviation:
            theta += self._walk_in(slots)
        if not self._keeps_phase:
            window = self._frame.window_start(direction, slots.start)
            theta += self._seeds.generator(of_ue(f"phase from slot {window}", self._ue)).uniform(0, 2 * math.pi)
        return theta

    def _walk_in(self, slots: range) -> Real:
        while self._walk_start + len(self._walk) < slots.stop:
            passed = min(slots.start - self._walk_start, len(self._walk) - 1)
            steps = self._rng.normal(0, self._step_deviation, _SLOTS_AT_ONCE)
            self._walk = np.concatenate([self._walk[passed:], self._walk[-1] + np.cumsum(steps)])
            self._walk_start += passed
        return self._walk[slots.start - self._walk_start : slots.stop - self._walk_start]

"""The reflecting surface itself, with its imperfections."""

import math
from functools import cached_property

import numpy as np

from testbed.base.randomness import Seeds
from testbed.emulator.air.medium import Air
from testbed.phy.hardware import stuck_coefficient
from testbed.phy.nodes import IrsSettings
from testbed.phy.types import Complex


class Surface:
    """Turns the pattern that the controller sets into the coefficients that the air meets.

    It starts off, or at phase 0 if it is static or has no off state. An absent one reflects nothing, whatever happens.
    """

    def __init__(self, air: Air, hardware: IrsSettings, seeds: Seeds, mode: str) -> None:
        self.pattern_name = "off"
        self.response: Complex = np.zeros(math.prod(hardware.array), dtype=complex)
        """What the elements reflect with now."""
        self._absent = mode == "absent"
        elements = math.prod(hardware.array)
        self._air = air
        self._hardware = hardware
        self._seeds = seeds
        self._driven = np.zeros(elements, dtype=complex)
        broken = list(hardware.stuck_elements)
        if hardware.stuck_probability:
            draws = seeds.generator("stuck elements").random(elements)
            broken += np.flatnonzero(draws < hardware.stuck_probability).tolist()
        self._broken = dict.fromkeys(broken, stuck_coefficient(hardware.stuck_phase_deg)) if broken else {}
        self.stuck = self._broken
        """The coefficient of each element that is stuck now."""
        if mode == "static" or not (hardware.can_switch_off or self._absent):
            self.set(np.ones(elements, dtype=complex), "zero")
        elif broken:
            self._reflect()

    @cached_property
    def _phase_errors(self) -> np.random.Generator:
        return self._seeds.generator("phase errors")

    def set(self, pattern: Complex, name: str) -> None:
        """Drive the elements. Each misses its phase by a new error, which lasts until the next pattern."""
        if self._hardware.phase_error_deg:
            pattern = self.with_phase_errors(pattern, self._phase_errors)
        self._driven, self.pattern_name = pattern, name
        self._reflect()

    def stick(self, stuck: dict[int, complex]) -> None:
        """From now on these elements, besides the broken ones, keep these coefficients."""
        self.stuck = self._broken | stuck
        self._reflect()

    @property
    def is_faulty(self) -> bool:
        """Whether its response differs from the pattern in a way that could be known beforehand."""
        return bool(self.stuck or self._hardware.amplitude)

    def with_phase_errors(self, pattern: Complex, rng: np.random.Generator) -> Complex:
        return pattern * np.exp(1j * rng.normal(0, np.radians(self._hardware.phase_error_deg), len(pattern)))

    def response_to(self, driven: Complex) -> Complex:
        """What the elements would reflect with, if they were driven to these phases (..., L)."""
        if self.stuck:
            driven = driven.copy()
            driven[..., list(self.stuck)] = list(self.stuck.values())
        return self._hardware.amplitude.apply(driven) if self._hardware.amplitude else driven

    def _reflect(self) -> None:
        if not self._absent:
            self.response = self.response_to(self._driven)
            self._air.reflect(self.response)

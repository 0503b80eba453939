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
        self._stuck = self._broken
        if mode == "static" or not (hardware.can_switch_off or self._absent):
            self.set(np.ones(elements, dtype=complex), "zero")
        elif broken:
            self._reflect()

    @cached_property
    def _phase_errors(self) -> np.random.Generator:
        return self._seeds.generator("phase errors")

    def set(self, pattern: Complex, name: str) -> None:
        """Drive the elements. Each misses its phase by a new error, which lasts until the next pattern."""
        deviation = self._hardware.phase_error_deg
        if deviation:
            pattern = pattern * np.exp(1j * self._phase_errors.normal(0, np.radians(deviation), len(pattern)))
        self._driven, self.pattern_name = pattern, name
        self._reflect()

    def stick(self, stuck: dict[int, complex]) -> None:
        """From now on these elements, besides the broken ones, keep these coefficients."""
        self._stuck = self._broken | stuck
        self._reflect()

    def _reflect(self) -> None:
        if self._absent:
            return
        coefficients = self._driven
        if self._stuck:
            coefficients = coefficients.copy()
            coefficients[list(self._stuck)] = list(self._stuck.values())
        if self._hardware.amplitude:
            coefficients = self._hardware.amplitude.apply(coefficients)
        self._air.reflect(coefficients)

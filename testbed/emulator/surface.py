"""The reflecting surface through one episode: the states that it is set to, and its faults."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from testbed.base.randomness import Seeds
from testbed.emulator.air.medium import Air
from testbed.emulator.system import System
from testbed.phy.hardware import stuck_coefficient
from testbed.phy.surface import Command
from testbed.phy.types import Complex, Real
from testbed.session.soundings import Pattern


class Surface:
    """Gives the air the panel's response to each command.

    It starts off, or at phase 0 if it is static or has no off state. An absent one reflects nothing, whatever happens.
    """

    def __init__(self, air: Air, system: System, seeds: Seeds, mode: str) -> None:
        hardware = system.hardware
        self._air = air
        self._panel = system.panel
        self._seeds = seeds
        self._is_absent = mode == "absent"
        self._elements = math.prod(hardware.array)
        self._error_deviation = math.radians(hardware.phase_error_deg)
        broken = list(hardware.stuck_elements)
        if hardware.stuck_probability:
            draws = seeds.generator("stuck elements").random(self._elements)
            broken += np.flatnonzero(draws < hardware.stuck_probability).tolist()
        self._broken = dict.fromkeys(broken, stuck_coefficient(hardware.stuck_phase_deg)) if broken else {}

        self.pattern_name = "off"
        self.stuck = self._broken
        """The coefficient of each element that is stuck now."""
        self.response: Complex = np.zeros(self._elements, dtype=complex)
        """What the elements reflect with now."""
        self._command: Command | None = None
        self._errors: Real | None = None
        self._expected: dict[int, Complex] = {}
        if mode == "static" or not (hardware.can_switch_off or self._is_absent):
            self.set(self._panel.command(np.ones(self._elements, dtype=complex)), "zero")
        elif broken:
            self._reflect()

    @property
    def is_faulty(self) -> bool:
        """Whether its response differs from the pattern in a way that could be known beforehand."""
        return bool(self.stuck or self._panel.amplitude)

    def set(self, command: Command, name: str) -> None:
        """Set the elements' states. Each misses its phase by a new error, which lasts until the next command."""
        self._command = command
        self.pattern_name = name
        if self._error_deviation:
            self._errors = self.draw_errors(self._phase_errors)
        self._reflect()

    def stick(self, stuck: dict[int, complex]) -> None:
        """From now on these elements, besides the broken ones, keep these coefficients."""
        self.stuck = self._broken | stuck
        self._reflect()

    def expect(self, patterns: Sequence[Pattern]) -> None:
        """These patterns are about to be commanded in turn. Saying so only saves computing time."""
        self._expected = {id(pattern.command): pattern.coefficients for pattern in patterns}
        self._air.expect([pattern.coefficients for pattern in patterns])

    def response_to(self, patterns: Complex, errors: Real | None = None) -> Complex:
        """What the elements would now reflect with under patterns (..., K), with these phase errors."""
        return self._panel.response(self._panel.command(patterns), self.stuck, errors)

    def draw_errors(self, rng: np.random.Generator) -> Real:
        """A phase error for each element, in radians."""
        return rng.normal(0, self._error_deviation, self._elements)

    @cached_property
    def _phase_errors(self) -> np.random.Generator:
        return self._seeds.generator("phase errors")

    def _reflect(self) -> None:
        if self._is_absent:
            return
        expected = self._expected.get(id(self._command))
        if self._command is None:
            self.response = self.response_to(np.zeros(self._elements, dtype=complex))
        elif expected is not None and not (self._error_deviation or self.stuck or self._panel.amplitude):
            # The air knows this very array.
            self.response = expected
        else:
            self.response = self._panel.response(self._command, self.stuck, self._errors)
        self._air.reflect(self.response)

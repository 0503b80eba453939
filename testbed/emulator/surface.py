"""The reflecting surface through one episode: the states that it is set to, and its faults."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from testbed.base.randomness import Seeds
from testbed.emulator.air.medium import Air
from testbed.emulator.system import System
from testbed.phy.surface.amplitude import stuck_coefficient
from testbed.phy.surface.commands import Command
from testbed.phy.surface.response import CoupledResponses, Response
from testbed.phy.types import Complex, Real
from testbed.session.soundings import Pattern


class Surface:
    """Gives the air the panel's response to each command.

    It starts off, or at phase 0 if it is static or has no off state. An absent one reflects nothing, whatever happens.
    """

    def __init__(self, air: Air, system: System, seeds: Seeds, mode: str, coupled: CoupledResponses) -> None:
        hardware = system.hardware
        self._air = air
        self._panel = system.panel
        self._seeds = seeds
        self._is_absent = mode == "absent"
        self._elements = self._panel.tiling.elements.size
        self._controls = system.irs.size
        self._error_deviation = math.radians(hardware.phase_error_deg)
        broken = list(hardware.stuck_elements)
        if hardware.stuck_probability:
            draws = seeds.generator("stuck elements").random(self._elements)
            broken += np.flatnonzero(draws < hardware.stuck_probability).tolist()
        self._broken = dict.fromkeys(broken, stuck_coefficient(hardware.stuck_phase_deg)) if broken else {}

        self.pattern_name = "off"
        self.stuck = self._broken
        """The coefficient of each element that is stuck now."""
        self.response: Response = np.zeros(self._elements, dtype=complex)
        """What lies between the two hops now."""
        self._command = self._panel.code.command(np.zeros(self._controls, dtype=complex))
        self._errors: Real | None = None
        self._coupled = coupled
        if mode == "static" or not (hardware.can_switch_off or self._is_absent):
            self.set(self._panel.code.command(np.ones(self._controls, dtype=complex)), "zero")
        elif broken:
            self._reflect()

    @property
    def is_ideal(self) -> bool:
        """Whether its response is the pattern, but for what could not be known beforehand."""
        return self._panel.is_ideal and not self.stuck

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
        self._air.expect([pattern.command for pattern in patterns])

    def reflections(self, patterns: Complex, errors: Real | None = None) -> Complex:
        """The elements' own reflections ([F,] ..., L) under patterns (..., K), with these phase errors."""
        return self._panel.reflections(self._panel.code.command(patterns), self.stuck, errors)

    def response_to(self, pattern: Complex, errors: Real | None = None) -> Response:
        """What the response would now be under a pattern (K,), with these phase errors."""
        return self._coupled.of(self._panel.scattering, self.reflections(pattern, errors))

    def draw_errors(self, rng: np.random.Generator) -> Real:
        """A phase error for each element, in radians."""
        return rng.normal(0, self._error_deviation, self._elements)

    @cached_property
    def _phase_errors(self) -> np.random.Generator:
        return self._seeds.generator("phase errors")

    def _reflect(self) -> None:
        if self._is_absent:
            return
        panel = self._panel
        self.response = self._coupled.of(panel.scattering, panel.reflections(self._command, self.stuck, self._errors))
        is_batched = not (self._error_deviation or self.stuck or panel.amplitude) and panel.scattering is None
        self._air.reflect(self.response, self._command if is_batched else None)

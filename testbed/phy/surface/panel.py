"""What a surface really reflects with under a command."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from testbed.phy.patterns import phase_levels
from testbed.phy.surface.amplitude import AmplitudeLaw
from testbed.phy.surface.commands import Command, StateCode
from testbed.phy.surface.tiles import Tiling
from testbed.phy.types import Complex, Real


@dataclass(frozen=True, eq=False)
class ReflectingPanel:
    """A surface as it is built. The BS knows its `code` and its grid of controls, and nothing else.

    >>> from testbed.phy.arrays import PlanarArray
    >>> panel = ReflectingPanel(StateCode(2), Tiling(PlanarArray(1, 3)))
    >>> panel.reflections(np.array([0, 3, 4]), stuck={0: 1j}).imag.tolist()
    [1.0, -1.0, 0.0]
    """

    code: StateCode
    tiling: Tiling
    amplitude: AmplitudeLaw | None = None
    measured: Complex | None = None
    """What each state reflects with: ([F,] 2^B), with the axis F if it changes over a band."""
    scattering: Complex | None = None
    """S (L, L), if the elements couple."""

    @property
    def is_ideal(self) -> bool:
        """Whether each element has a control of its own, and reflects with that coefficient."""
        return not (self.tiling.has_tiles or self.amplitude) and self.measured is None and self.scattering is None

    def reflections(
        self, commands: Command, stuck: Mapping[int, complex] | None = None, phase_errors: Real | None = None
    ) -> Complex:
        """The elements' own reflections ([F,] ..., L) under commands (..., K).

        Each misses its phase by its error in radians, unless it is `stuck` at a coefficient, or in the measured state
        nearest to that. Under the amplitude law, its amplitude follows the phase that it ends up with.
        """
        reflections = self.tiling.spread(self._of_states(commands))
        if phase_errors is not None:
            reflections = reflections * np.exp(1j * phase_errors)
        if stuck:
            held = np.array(list(stuck.values()), dtype=complex, ndmin=commands.ndim)
            reflections = reflections.copy()
            reflections[..., list(stuck)] = held if self.measured is None else self._of_states(self.code.command(held))
        return self.amplitude.apply(reflections) if self.amplitude else reflections

    def by_level(self) -> Complex:
        """What each level reflects with: ([F,] 2^B)."""
        return self.by_state()[..., self.code.numbers or slice(None)]

    def by_state(self) -> Complex:
        """The same by the states' numbers."""
        if self.code.phase_bits is None:
            raise ValueError("continuous phases have no table of states: set irs.phase_bits")
        reflections = self._of_states(np.arange(2**self.code.phase_bits))
        return self.amplitude.apply(reflections) if self.amplitude else reflections

    @cached_property
    def linear_fit(self) -> tuple[Complex, Complex] | None:
        """a and b (F or 1,) of the least-squares fit a + b x of measured states, for the ideal coefficient x."""
        if self.measured is None or self.code.phase_bits is None:
            return None
        table = np.atleast_2d(self.by_level())
        return table.mean(axis=1), (table * phase_levels(self.code.phase_bits).conj()).mean(axis=1)

    def _of_states(self, commands: Command) -> Complex:
        return self.code.pattern(commands) if self.measured is None else self._with_off.take(commands, axis=-1)

    @cached_property
    def _with_off(self) -> Complex:
        assert self.measured is not None
        return np.insert(self.measured, self.measured.shape[-1], 0, axis=-1)

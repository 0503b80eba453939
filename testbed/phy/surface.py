"""The three things that a surface turns into each other.

pattern     K ideal coefficients, one for each control: 0 for off, or of magnitude 1      schemes and designers
command     K state numbers                                                               the controller
response    what the L elements really reflect with                                       the air and the referee

Each element has a control of its own, so K is L.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from testbed.phy.hardware import AmplitudeLaw
from testbed.phy.patterns import phase_levels
from testbed.phy.types import Complex, Real

Command = np.ndarray
"""State numbers (..., K). Continuous phases have no numbers, so there a state is the coefficient itself."""


@dataclass(frozen=True)
class ReflectingPanel:
    """A surface as it is built. The BS knows of its states, and not of its `amplitude`.

    With B phase bits, state k is the phase 2 pi k / 2^B, and state 2^B is off.

    >>> panel = ReflectingPanel(phase_bits=2)
    >>> panel.command(np.array([1, -1j, 0])).tolist()
    [0, 3, 4]
    >>> panel.response(np.array([0, 3, 4]), stuck={0: 1j}).imag.tolist()
    [1.0, -1.0, 0.0]
    """

    phase_bits: int | None
    amplitude: AmplitudeLaw | None = None

    def command(self, patterns: Complex) -> Command:
        """The states nearest to patterns (..., K)."""
        if self.phase_bits is None:
            return patterns
        levels = 2**self.phase_bits
        turns = np.arctan2(patterns.imag, patterns.real) * (levels / (2 * np.pi))
        states = np.rint(turns).astype(np.intp) % levels
        states[patterns == 0] = levels
        return states

    def response(
        self, commands: Command, stuck: Mapping[int, complex] | None = None, phase_errors: Real | None = None
    ) -> Complex:
        """What the elements (..., L) reflect with.

        Each misses its phase by its error in radians, unless it is `stuck` at a coefficient. Its amplitude follows
        the phase that it ends up with.
        """
        response = commands if self.phase_bits is None else _coefficients(self.phase_bits)[commands]
        if phase_errors is not None:
            response = response * np.exp(1j * phase_errors)
        if stuck:
            response = response.copy()
            response[..., list(stuck)] = list(stuck.values())
        return self.amplitude.apply(response) if self.amplitude else response


@lru_cache(maxsize=32)
def _coefficients(phase_bits: int) -> Complex:
    """That of each state."""
    return np.append(phase_levels(phase_bits), 0)

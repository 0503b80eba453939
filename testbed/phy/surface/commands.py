"""Patterns as the state numbers that a controller is sent."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from testbed.phy.patterns import phase_levels
from testbed.phy.types import Complex, Integer

Command = np.ndarray
"""State numbers (..., K). Continuous phases have no numbers, so there a state is the coefficient itself."""


class StateCode(NamedTuple):
    """With B phase bits, level k is the phase 2 pi k / 2^B. Its state is `numbers[k]`, or else k. State 2^B is off.

    >>> StateCode(2).command(np.array([1, -1j, 0])).tolist()
    [0, 3, 4]
    >>> gray = StateCode(2, (0, 1, 3, 2))
    >>> gray.command(np.array([-1])).tolist(), gray.pattern(np.array([3])).real.tolist()
    ([3], [-1.0])
    """

    phase_bits: int | None
    numbers: tuple[int, ...] = ()

    def command(self, patterns: Complex) -> Command:
        """The states nearest to patterns (..., K)."""
        if self.phase_bits is None:
            return patterns
        count = 2**self.phase_bits
        turns = np.arctan2(patterns.imag, patterns.real) * (count / (2 * np.pi))
        levels = np.rint(turns).astype(np.intp) % count
        levels[patterns == 0] = count
        return _states(self)[levels] if self.numbers else levels

    def pattern(self, commands: Command) -> Complex:
        """The ideal coefficients of states."""
        return commands if self.phase_bits is None else _coefficients(self)[commands]


@lru_cache(maxsize=32)
def _states(code: StateCode) -> Integer:
    """That of each level, and then of off."""
    return np.array([*code.numbers, len(code.numbers)])


@lru_cache(maxsize=32)
def _coefficients(code: StateCode) -> Complex:
    """That of each state."""
    assert code.phase_bits is not None
    of_levels = np.append(phase_levels(code.phase_bits), 0)
    return of_levels[np.argsort(_states(code))] if code.numbers else of_levels

"""How a real surface departs from the pattern that it was given."""

import numpy as np
from pydantic import Field

from testbed.base.settings import Probability, Settings
from testbed.phy.types import Complex


class AmplitudeLaw(Settings):
    """Reflection loss that depends on the phase (Abeywickrama et al., arXiv 1907.06002)."""

    minimum: Probability = 0.2
    """The amplitude at the worst phase."""
    steepness: float = Field(1.6, ge=0, le=100)
    """How fast the amplitude falls towards it."""
    offset_deg: float = 77.4
    """The curve's shift; the default is 0.43 pi."""

    def apply(self, coefficients: Complex) -> Complex:
        """Scale each by (1 - minimum) ((sin(phase - offset) + 1) / 2)^steepness + minimum."""
        rise = (np.sin(np.angle(coefficients) - np.radians(self.offset_deg)) + 1) / 2
        return coefficients * ((1 - self.minimum) * rise**self.steepness + self.minimum)


def stuck_coefficient(phase_deg: float | None) -> complex:
    """What a stuck element reflects: its phase, or nothing when it is stuck off."""
    return 0j if phase_deg is None else complex(np.exp(1j * np.radians(phase_deg)))

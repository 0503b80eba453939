"""Where the BS and the surface are, as a surveyor would find."""

from typing import NamedTuple

import numpy as np

from testbed.phy.types import Complex, Real


class Survey(NamedTuple):
    """In metres: the BS's centre (3,), and the elements of each control (K, L / K, 3)."""

    bs_m: Real
    elements_m: Real
    wavelength_m: float

    def lines_of_sight(self, position_m: Real) -> Complex:
        """The phasor (K,) of the path from a position by each control to the BS, against that of the direct path."""
        to_position, to_bs = (np.linalg.norm(self.elements_m - end, axis=-1) for end in (position_m, self.bs_m))
        detours = to_position + to_bs - np.linalg.norm(position_m - self.bs_m)
        return np.exp(-2j * np.pi * detours / self.wavelength_m).sum(axis=1)

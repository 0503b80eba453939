"""All that a scheme knows before its first pilot."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from testbed.base.randomness import Seeds
from testbed.design.base import Designer, DesignProblem, designed
from testbed.phy.patterns import quantise
from testbed.phy.radio import Radio
from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex

SIDE_INFORMATION = {
    "noise_power": "the noise power",
    "path_losses": "the mean power of each link's entries",
    "correlations": "each link's correlation between antennas and between elements",
    "ib_line_of_sight": "the line-of-sight part of the IRS-BS link",
    "ib_channel": "the whole IRS-BS link",
    "true_channel": "the true channel at the start of its training",
    "surface_states": "what each of the surface's states really reflects with",
    "survey": "the surveyed positions of the BS, the surface and the places that it aims at",
}
"""A channel model may give more, under names of its own."""

OF_EACH_LINK = ("ib_line_of_sight", "ib_channel", "true_channel")
"""What has the axes (U, F)."""
OF_ALL_UES = ("noise_power", "surface_states", *OF_EACH_LINK)
"""Anything else differs from UE to UE, but has no axes (U, F)."""


@dataclass(frozen=True, eq=False)
class Link(Radio):
    """The radio as one scheme sees it in one block, with the side information that it declared."""

    seeds: Seeds
    designer: Designer
    side_information: Mapping[str, Any]
    memory: dict[Any, Any] = field(default_factory=dict)
    """The scheme's own, for whatever it wants to keep. It is empty at the start of each episode."""
    clock: Callable[[], int] = int
    of_one_ue: Callable[[str, int], Any] | None = None
    """The side information beyond `OF_ALL_UES` for one of several UEs."""
    phase_reference_slots: int | None = None
    """The option of the scheme's entry. With it, pilots arrive with the oscillator's turn already taken out."""
    retrain_blocks: int = 1
    """The option of the scheme's entry: how many blocks a training has to serve."""
    faded: Callable[[int], float] = lambda slot: 0
    """For the designer: the share of several moving UEs' channels that will change while data from a slot on lasts."""
    owed_slots: Callable[[], float] = float
    """The slots that `compute_speedup` will charge for the computing since the last answer. It is 0 if that is free."""

    @property
    def slot(self) -> int:
        """The present slot of the episode, from 0. It has moved on when a request is answered."""
        return self.clock()

    @property
    def ready_slot(self) -> int:
        """The slot by which the BS has done the computing so far. Where that is free, it is `slot`."""
        return self.slot + int(self.owed_slots())

    @property
    def block(self) -> int:
        """The block of the episode that holds that slot, from 0."""
        return self.slot // self.timing.coherence_slots

    @property
    def off(self) -> Complex:
        """The pattern with every element off."""
        return np.zeros(self.irs.size, dtype=complex)

    def quantise(self, phases: ArrayLike) -> Complex:
        """The coefficients that the surface can take nearest to phases in radians."""
        return quantise(phases, self.phase_bits)

    def random(self) -> np.random.Generator:
        """A generator for this block, the same on every rerun."""
        return self.seeds.generator("scheme")

    def design(self, direct: Complex, cascade: Complex) -> Complex:
        """The pattern that the scenario's designer would choose for this estimate. It needs `noise_power`."""
        problem = DesignProblem.of(self, direct, cascade, self.data_snr, self.seeds, self.faded(self.slot))
        return designed(self.designer, problem)

    def known(self, name: str, ue: int | None = None) -> Any:
        """One piece of side information, which the scheme must have declared.

        With several UEs, `path_losses` are their means and the others the first one's, unless a `ue` is named.
        """
        if name not in self.side_information:
            raise ValueError(f"the scheme is not given {name!r}: add it to the class's side_information")
        if ue is not None and self.of_one_ue and name not in OF_ALL_UES:
            return self.of_one_ue(name, ue)
        return self.side_information[name]

    def pilot_noise(self, beams: int, direction: Direction = "uplink", ues: int | None = None) -> float:
        """The noise variance of an observation's entries, with so many beams under a pattern. It needs `noise_power`.

        With no band, the number of beams makes no difference. `ues` counts those that send, by default all. Where each
        UE gets downlink beams of its own, `beams` counts all of those.
        """
        return float(self.known("noise_power")) / self.pilot_mw(beams, direction, ues)

    @property
    def uplink_noise(self) -> float:
        """The noise variance of one entry of the answer to `Periods`. It needs `noise_power`."""
        return self.pilot_noise(self.ue.size)

    @property
    def data_snr(self) -> float:
        """The data's transmit power over the noise power. It needs `noise_power`."""
        return self.data_mw / float(self.known("noise_power"))

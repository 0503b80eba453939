"""The contract between the BS and a phase designer."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from testbed.base.component import Component
from testbed.base.randomness import Seeds
from testbed.phy.linalg import energy
from testbed.phy.modulation import Modulation
from testbed.phy.multiuser.leakage import leak_scales
from testbed.phy.multiuser.precoders import Precoding
from testbed.phy.patterns import quantise
from testbed.phy.radio import Radio
from testbed.phy.rates import MultiuserRule, PowerRule
from testbed.phy.slots.timing import Direction
from testbed.phy.types import COMPLEX_BYTES, Complex, Real


@dataclass(frozen=True, eq=False)
class DesignProblem:
    """Choose coefficients x for the channel direct + sum of x[l] cascade[l].

    `direct` is (N, M) and `cascade` (L, N, M), both estimated uplink matrices. `snr` is the data's transmit power
    over the noise power, and `precoder` the rule by which the result will be scored, on at most `max_streams` and
    within the `modulation`. For a `joint` designer the matrices have the leading axes (U, F): one pattern serves all.
    Several UEs share the channel by the rule `multiuser`, unless the data's `direction` is uplink.
    """

    direct: Complex
    cascade: Complex
    snr: float
    phase_bits: int | None
    precoder: PowerRule
    seeds: Seeds
    max_streams: int | None = None
    modulation: Modulation | None = None
    multiuser: MultiuserRule = "wmmse"
    direction: Direction = "downlink"

    @classmethod
    def of(cls, radio: Radio, direct: Complex, cascade: Complex, snr: float, seeds: Seeds, faded: float = 0) -> Self:
        """The problem under a radio's rules. With data both ways, the pattern is designed for the downlink.

        If the share `faded` of several UEs' channels will change, each is scaled so that its leak counts as noise.
        """
        if faded and np.ndim(direct) == 4:
            scales = ue_scales(direct, cascade, snr, faded)
            direct, cascade = direct * scales, cascade * scales[..., None]
        rules = radio.max_streams, radio.modulation, radio.multiuser, radio.timing.data_directions[0]
        return cls(direct, cascade, snr, radio.phase_bits, radio.precoder, seeds, *rules)

    @property
    def ue_count(self) -> int:
        return len(self.direct) if self.direct.ndim == 4 else 1

    @property
    def precoding(self) -> Precoding:
        return Precoding(self.direction, self.snr, self.precoder, self.multiuser, self.max_streams, self.modulation)

    def stacks(self) -> tuple[Complex, Complex]:
        """The F subbands as (F, N, U M) and (F, L, N, U M), as if one UE had all antennas, with the smaller side last.

        A plain transpose changes no singular value and no coefficient.
        """
        direct, cascade = self.direct, self.cascade
        if self.ue_count > 1:
            direct, cascade = np.concatenate(direct, axis=-1), np.concatenate(cascade, axis=-1)
        direct = direct.reshape(-1, *direct.shape[-2:])
        cascade = cascade.reshape(len(direct), *cascade.shape[-3:])
        if direct.shape[1] < direct.shape[2]:
            direct, cascade = direct.swapaxes(1, 2), cascade.swapaxes(2, 3)
        return direct, np.ascontiguousarray(cascade, dtype=complex)

    def quantise(self, phases: ArrayLike) -> Complex:
        """The coefficients that the surface can take nearest to phases in radians."""
        return quantise(phases, self.phase_bits)

    def random(self) -> np.random.Generator:
        """A generator for this block, the same on every rerun."""
        return self.seeds.generator("designer")


def ue_scales(direct: Complex, cascade: Complex, snr: float, faded: float) -> Real:
    """The factor (U, 1, 1, 1) on each UE's channel that turns its leak into noise."""
    untrained = [(energy(one) + energy(its)) / one.size for one, its in zip(direct, cascade, strict=True)]
    return leak_scales(np.array(untrained), snr, faded)[:, None, None, None]


class Designer(Component):
    """A phase designer. Its fields are its options in a scenario."""

    selector_key = "method"
    # People keep these options of the default method when they change it.
    ignored_options = ("sweeps", "tolerance")
    serves_several_ues: ClassVar[bool] = True

    @abstractmethod
    def design(self, problem: DesignProblem) -> Complex:
        """One quantised coefficient for each matrix of the cascade."""

    def refusal(self, elements: int, phase_bits: int | None) -> str | None:
        """Why this designer cannot serve such a surface, and the fix; None when it can."""
        return None

    def memory_bytes(self, radio: Radio, elements: int) -> int:
        """The most that a design for this many coefficients takes. By default, one working copy of the cascade."""
        links = radio.link_count if self.is_joint() else 1
        return COMPLEX_BYTES * links * elements * radio.bs.size * radio.ue.size

    def prepare(self) -> None:
        """Load or compile what `design` needs. Workers call it before they time anything; `design` works without."""


def designed(designer: Designer, problem: DesignProblem) -> Complex:
    """The designer's pattern for a problem with or without the axes (U, F).

    One that knows a single link is given the first UE's middle subband.
    """
    direct, cascade = np.asarray(problem.direct), np.asarray(problem.cascade)
    if designer.is_joint() and direct.ndim == 2:
        problem = replace(problem, direct=direct[None, None], cascade=cascade[None, None])
    elif not designer.is_joint() and direct.ndim > 2:
        middle = direct.shape[1] // 2
        problem = replace(problem, direct=direct[0, middle], cascade=cascade[0, middle])
    return designer.design(problem)

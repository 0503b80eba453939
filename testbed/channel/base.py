"""The contract between the testbed and a channel model."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, ClassVar, Protocol, TypeVar

import numpy as np
from pydantic import Field

from testbed.base.component import Component
from testbed.base.randomness import Seeds, of_ue
from testbed.channel.realisation import Realisation
from testbed.channel.subbands import Subbands
from testbed.phy.arrays import HALF_WAVELENGTH, Arrays, PlanarArray, Spacings
from testbed.phy.radio import Radio
from testbed.phy.types import COMPLEX_BYTES, Real

SPEED_OF_LIGHT_MPS = 299_792_458.0
USUAL_CARRIER_GHZ = 3.5
_NO_BAND = Subbands(USUAL_CARRIER_GHZ * 1e9)

Azimuth = Annotated[float, Field(ge=-720, le=720)]
KFactor = Annotated[float, Field(ge=-400, le=400)]
Nanoseconds = Annotated[float, Field(ge=0, le=1e9)]
PathCount = Annotated[int, Field(ge=0, le=10_000)]

Shared = TypeVar("Shared")
Reader = Callable[..., Any]
"""`read(function, *arguments)` calls the function once for all the points of a sweep."""


class Dataset(Protocol):
    """What was made elsewhere, by its number from 0: a `Realisation`, or what the model's `draw` turns into one.

    It may also have the attributes `warnings`, `assumptions` and `cascade_only`, which `ChannelSource` passes on,
    `delay_warnings` and `folded_advice`, which matter only on a band, and `sharing_warnings`, which matter only to
    several UEs. Each entry is one UE's, so U UEs take U entries to a block.
    """

    def __len__(self) -> int: ...

    def __getitem__(self, number: int, /) -> Any: ...


@dataclass(frozen=True, eq=False)
class Scene:
    """What a model makes one realisation from: the three arrays, their spacing, the frequencies and random numbers."""

    bs: PlanarArray
    ue: PlanarArray
    irs: PlanarArray
    seeds: Seeds
    dataset: Dataset | None = None
    spacing: Spacings = HALF_WAVELENGTH
    """In wavelengths at the carrier."""
    subbands: Subbands = _NO_BAND
    ue_index: int = 0
    """Which UE's links are asked for, from 0. All UEs get the IRS-BS link that was drawn for the first."""
    _first: "Scene | None" = field(default=None, init=False, repr=False)
    _drawn: dict[object, Any] = field(default_factory=dict, init=False, repr=False)
    """What `shared` has made. A copy that `replace` makes may have other arrays, and so starts without it."""

    @property
    def offsets_hz(self) -> Real:
        """The centre of each subband (F,), from the carrier. With no band it is [0]."""
        return self.subbands.offsets_hz.flatten()

    @property
    def frequencies_hz(self) -> Real:
        """The centre of each subband (F,). With no band it is the carrier alone."""
        return self.subbands.carrier_hz + self.offsets_hz

    def random(self, purpose: str = "channel") -> np.random.Generator:
        """A generator whose sequence depends only on the seed, the realisation, the UE and `purpose`."""
        return self.seeds.generator(of_ue(purpose, self.ue_index))

    def shared(self, draw: Callable[["Scene"], Shared]) -> Shared:
        """What `draw`, a method of the model, makes of the first UE's scene. It is called once for all the UEs."""
        first = self._first or (replace(self, ue_index=0) if self.ue_index else self)
        if draw not in first._drawn:
            first._drawn[draw] = draw(first)
        return first._drawn[draw]

    def of_further_ue(self, ue_index: int, dataset: Dataset | None) -> "Scene":
        """The scene of a UE that shares this one's IRS-BS link."""
        scene = replace(self, ue_index=ue_index, dataset=dataset)
        object.__setattr__(scene, "_first", self)
        return scene


class ChannelModel(Component):
    """A channel model. Its fields are its keys under `channel`."""

    selector_key = "model"
    can_move: ClassVar[bool] = False
    """Whether `draw` honours `speed_mps`. If not, a speed is refused."""
    includes_direct_loss: ClassVar[bool] = False
    """Whether `draw` applies `direct_loss_db`. If not, it is applied to what `draw` returns."""
    gives_delays: ClassVar[bool] = False
    """Whether, on any band, what `draw` returns has its `delays`."""

    direct_loss_db: float = Field(0, ge=-400, le=10_000)
    """Extra loss on the direct link."""
    speed_mps: float = Field(0, ge=0, le=1e5)
    """The UE's speed, in a model that can move."""
    carrier_ghz: float = Field(USUAL_CARRIER_GHZ, gt=0, le=1e6)
    """The carrier, which turns the speed into a Doppler frequency, and is the centre of a band."""

    @abstractmethod
    def draw(self, scene: Scene) -> Realisation:
        """The uplink matrices, whose entries are amplitude gains with the path loss. They depend on `scene` alone.

        Each may have a leading axis for `scene.frequencies_hz`. One that has none is the same on all subbands.
        """

    @property
    def doppler_hz(self) -> float:
        """The largest Doppler shift: speed times carrier over c."""
        return self.speed_mps * self.carrier_ghz * 1e9 / SPEED_OF_LIGHT_MPS

    def load(self, arrays: Arrays, read: Reader) -> Dataset | None:
        """Read the model's files before anything runs. A problem has a key under `channel`, or a file of its own."""
        return None

    def key_problems(self, radio: Radio) -> Iterator[tuple[str, str]]:
        """Each of its keys whose value does not fit the others, with what to do about it."""
        if self.speed_mps and not self.can_move:
            fix = "remove the speed, or use model: rician, cdl, geometry or rayleigh"
            yield "speed_mps", f"the {self.name} model cannot move: {fix}"
        if radio.ofdm and radio.ofdm.bandwidth_hz >= 2e9 * self.carrier_ghz:
            band = f"a band of {radio.ofdm.bandwidth_hz / 1e6:.4g} MHz about this carrier"
            yield "carrier_ghz", f"{band} reaches down to 0 Hz: raise the carrier, or lower ofdm.subcarriers"

    def warnings(self, radio: Radio) -> Iterator[tuple[str, str]]:
        """Each of its keys whose value can be run but is probably not meant, with what follows from it."""
        yield from ()

    def memory_bytes(self, radio: Radio) -> int:
        """The most that the realisations of all UEs take together. By default, three copies of their matrices."""
        bs, ue, irs = radio.bs.size, radio.ue.size, radio.irs.size
        of_each_ue = ue * (irs + max(bs, ue))
        return 3 * COMPLEX_BYTES * radio.band.subbands * (bs * irs + radio.ue_count * of_each_ue)


class ImportedModel(ChannelModel):
    """A model whose realisations come from files: block k takes number k of what `load` returns."""

    realisations: tuple[Annotated[int, Field(ge=0)], Annotated[int, Field(ge=0)]] | None = None
    """The first and the last to use, counted from 0; null is all."""

    def draw(self, scene: Scene) -> Realisation:
        assert scene.dataset is not None
        return scene.dataset[scene.seeds.block]


def reversed_range(span: tuple[float, float]) -> str:
    return f"the range is reversed: write [{span[1]:g}, {span[0]:g}]"


def block_seconds(radio: Radio) -> float:
    return radio.timing.coherence_slots * radio.timing.slot_us * 1e-6

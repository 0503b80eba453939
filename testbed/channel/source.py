"""A channel model set to work on one set of arrays, and the checks on what it returns."""

import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np

from testbed.base.errors import InputError, Problem, as_run_error
from testbed.base.randomness import Seeds
from testbed.channel.base import ChannelModel, Dataset, ImportedModel, Reader, Scene, block_seconds
from testbed.channel.calibration import NO_ERRORS, with_errors
from testbed.channel.motion import Motion
from testbed.channel.realisation import Realisation
from testbed.channel.sharing import dealt_to, entries_of, in_range, with_ib_of
from testbed.channel.subbands import Subbands
from testbed.phy.arrays import HALF_WAVELENGTH, Arrays, Spacings
from testbed.phy.band import Ofdm
from testbed.phy.decibels import from_db
from testbed.phy.linalg import checked_array
from testbed.phy.nodes import Calibration, Nodes, spacings_of
from testbed.phy.radio import Radio
from testbed.phy.types import Complex


@runtime_checkable
class _LoadsBand(Protocol):
    """A model whose files hold samples across a band, so that what it reads depends on the subbands."""

    def load_band(self, arrays: Arrays, read: Reader, band: Ofdm) -> Dataset: ...


@runtime_checkable
class _LoadsUes(Protocol):
    """A model whose files say which UEs belong to one block."""

    def load_ues(self, arrays: Arrays, read: Reader, band: Ofdm | None, ue_count: int) -> Dataset: ...


@dataclass(frozen=True, eq=False)
class ChannelSource:
    """Where blocks get their channels. It can be pickled, and a realisation depends on nothing but its numbers."""

    model: ChannelModel
    arrays: Arrays
    seed: int
    dataset: Dataset | None
    spacing: Spacings = HALF_WAVELENGTH
    calibration: tuple[Calibration, ...] = NO_ERRORS
    """That of the BS, the UE and the surface."""
    band: Ofdm | None = None
    """With one, all of a realisation's matrices have a leading axis of its F subbands, also if F is 1."""
    ue_count: int = 1
    """A dataset's entries are dealt to the UEs in order, so many to a block."""

    @classmethod
    def open(
        cls,
        model: ChannelModel,
        arrays: Arrays,
        seed: int,
        read: Reader = operator.call,
        nodes: Nodes | None = None,
        band: Ofdm | None = None,
    ) -> Self:
        """Without `nodes`, there is one UE, and the arrays have half-wavelength spacing and no calibration errors."""
        ue_count = nodes[1].count if nodes else 1
        dataset: Dataset | None
        if ue_count > 1 and isinstance(model, _LoadsUes):
            dataset = model.load_ues(arrays, read, band, ue_count)
        elif band and isinstance(model, _LoadsBand):
            dataset = model.load_band(arrays, read, band)
        else:
            dataset = model.load(arrays, read)
        if dataset is not None and 0 < len(dataset) < ue_count:
            cause = f"each block takes {ue_count} of the channel's users, but it has {len(dataset)}"
            raise InputError(Problem(f"{cause}: set ue.count to {len(dataset)} or less", key="ue.count"))
        if dataset is not None and isinstance(model, ImportedModel) and model.realisations:
            dataset = in_range(dataset, *model.realisations, ue_count)
        if nodes is None:
            return cls(model, arrays, seed, dataset, band=band)
        calibration = tuple(node.calibration for node in nodes)
        return cls(model, arrays, seed, dataset, spacings_of(nodes), calibration, band, ue_count)

    @cached_property
    def subbands(self) -> Subbands:
        return Subbands(self.model.carrier_ghz * 1e9, self.band)

    @property
    def realisations(self) -> int | None:
        """How many there are; None when the model draws as many as asked."""
        return None if self.dataset is None else len(self.dataset) // self.ue_count

    @property
    def realisations_in_all(self) -> int:
        """How many an imported channel has, inside and outside of its range."""
        return len(getattr(self.dataset, "whole", self.dataset) or ()) // self.ue_count

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """What the reader of an imported channel has reason to doubt. Each names the key that settles it."""
        of_sharing = getattr(self.dataset, "sharing_warnings", ()) if self.ue_count > 1 else ()
        return (*getattr(self.dataset, "warnings", ()), *of_sharing)

    @property
    def assumptions(self) -> tuple[Problem, ...]:
        """What that reader took for granted, with nothing in the files either for it or against it."""
        assumptions = tuple(getattr(self.dataset, "assumptions", ()))
        if self.dataset is None or self.ue_count == 1 or isinstance(self.model, _LoadsUes):
            return assumptions
        text = f"the channel's {len(self.dataset):,} users are dealt in their order, {self.ue_count} to a block"
        left_over = len(self.dataset) % self.ue_count
        if left_over:
            text += f", which leaves out the last {left_over}"
        return (*assumptions, Problem(text, key="ue.count"))

    @property
    def cascade_only(self) -> bool:
        """Whether an imported channel has its cascade, but not the surface's two links."""
        return getattr(self.dataset, "cascade_only", False)

    def realise(self, number: int, episode: int | None = None) -> Realisation:
        """The first UE's part of `realise_all`."""
        return self._realised(number, episode, 1)[0]

    def realise_all(self, number: int, episode: int | None = None) -> tuple[Realisation, ...]:
        """Each UE's realisation `number`, with the calibration errors of `episode`, which by default is `number`.

        Whatever the model raises, or returns in place of a channel, comes out as a RunError.
        """
        return self._realised(number, episode, self.ue_count)

    def _realised(self, number: int, episode: int | None, count: int) -> tuple[Realisation, ...]:
        datasets = [dealt_to(ue, self.ue_count, self.dataset) for ue in range(count)]
        scene = Scene(*self.arrays, Seeds(self.seed, number), datasets[0], self.spacing, self.subbands)
        try:
            nominal = [self._checked(self.model.draw(scene))]
            for ue in range(1, count):
                drawn = self.model.draw(scene.of_further_ue(ue, datasets[ue]))
                nominal.append(self._checked(drawn, first=nominal[0]))
        except (Exception, SystemExit) as error:
            raise as_run_error(error, f"the channel model {self.model.name}") from error
        return with_errors(nominal, self.calibration, Seeds(self.seed, number if episode is None else episode))

    def block_starts(self, blocks: int, radio: Radio) -> "ChannelSource":
        """A source that stands still, whose realisation k is this one's channel in the first slot of block k."""
        blocks = min(blocks, self.realisations or blocks)
        starts = _BlockStarts(self, blocks, radio.episode_blocks, block_seconds(radio))
        return ChannelSource(
            _Replay(), self.arrays, self.seed, starts, self.spacing, band=self.band, ue_count=self.ue_count
        )

    def carrying(self, numbers: Iterable[int]) -> Self:
        """A copy for another process, which holds only these of the imported realisations."""
        if self.dataset is None:
            return self
        entries = (entry for number in numbers for entry in entries_of(number, self.ue_count))
        return replace(self, dataset={entry: self.dataset[entry] for entry in entries})

    def _checked(self, drawn: Any, first: Realisation | None = None) -> Realisation:
        """For a further UE, `first` is the first one's, which is checked already."""
        if not isinstance(drawn, Realisation):
            raise ValueError(f"draw must return Realisation(h_ub, h_ib, h_ui), not {drawn!r:.80}")
        bs, ue, irs = (array.size for array in self.arrays)
        axes = self.subbands.axes
        direct = 1 if self.model.includes_direct_loss else from_db(-self.model.direct_loss_db / 2)
        own = replace(
            drawn,
            h_ub=_matrix("h_ub", drawn.h_ub, axes, (bs, ue), direct),
            h_ui=_matrix("h_ui", drawn.h_ui, axes, (irs, ue)),
            motion=self._checked_motion(drawn, direct),
        )
        # The factors of a cascade mean nothing apart, so each UE keeps its own.
        if first is not None and not drawn.cascade_only:
            return with_ib_of(first, own)
        line_of_sight = drawn.model_line_of_sight
        if line_of_sight is not None and np.shape(line_of_sight) != (*axes, bs, irs):
            line_of_sight = _matrix("model_line_of_sight", line_of_sight, axes, (bs, irs))
        # A plugin that derives from a built-in model may change the shared matrix in place, once for each UE.
        h_ib = drawn.h_ib if self.ue_count == 1 else np.array(drawn.h_ib)
        return replace(own, h_ib=_matrix("h_ib", h_ib, axes, (bs, irs)), model_line_of_sight=line_of_sight)

    def _checked_motion(self, drawn: Realisation, direct_amplitude: float) -> Motion | None:
        """A `Motion` that needs no change keeps its own quick way to the total channel."""
        if drawn.motion is None:
            if self.model.speed_mps:
                raise ValueError("the UE has a speed, so the Realisation needs a motion")
            return None
        axes = self.subbands.axes
        has_axes = np.shape(drawn.h_ub)[:-2] == np.shape(drawn.h_ui)[:-2] == axes
        if isinstance(drawn.motion, Motion) and has_axes and direct_amplitude == 1:
            return drawn.motion
        return _CheckedMotion(drawn.motion, self.model.name, self.arrays, axes, direct_amplitude)


class _Replay(ImportedModel):
    """Hands on a dataset's realisations as they are."""

    name = "replay"


@dataclass(eq=False)
class _BlockStarts:
    source: ChannelSource
    blocks: int
    episode_blocks: int
    block_s: float
    _latest: tuple[int, tuple[Realisation, ...]] | None = None
    """A block and its channels, as its UEs are asked for one after another."""

    def __len__(self) -> int:
        return self.blocks * self.source.ue_count

    def __getitem__(self, entry: int) -> Realisation:
        block, ue = divmod(entry, self.source.ue_count)
        episode, earlier = divmod(block, self.episode_blocks)
        drawn = self.source.dataset is None
        if self._latest is None or self._latest[0] != block:
            self._latest = block, self.source.realise_all(episode if drawn else block, episode)
        channel = self._latest[1][ue]
        h_ub, h_ui = channel.h_ub, channel.h_ui
        if channel.motion and drawn and earlier:
            h_ub, h_ui = channel.motion(earlier * self.block_s)
        return replace(channel, h_ub=h_ub, h_ui=h_ui, motion=None)


@dataclass(frozen=True, eq=False)
class _CheckedMotion(Motion):
    """A model's own function of time."""

    function: Callable[[float], Any]
    name: str
    arrays: Arrays
    axes: tuple[int, ...]
    direct_amplitude: float

    def __call__(self, seconds: float) -> tuple[Complex, Complex]:
        bs, ue, irs = (array.size for array in self.arrays)
        try:
            h_ub, h_ui = self.function(seconds)
            return (
                _matrix("h_ub", h_ub, self.axes, (bs, ue), self.direct_amplitude),
                _matrix("h_ui", h_ui, self.axes, (irs, ue)),
            )
        except (Exception, SystemExit) as error:
            raise as_run_error(error, f"the motion of the channel model {self.name}") from error


def _matrix(
    name: str, given: Any, axes: tuple[int, ...], shape: tuple[int, int], amplitude: float | None = None
) -> Complex:
    """A model's matrix, given with or without an axis of subbands, as (*axes, *shape) and times any `amplitude`."""
    what = f"the uplink matrix {name}"
    found = np.shape(given)
    stacked = (*(axes or (1,)), *shape)
    if found not in (shape, stacked) and (axes or len(found) > len(shape)):
        either = f"{shape}, or {stacked} with one for each of scene.frequencies_hz"
        raise ValueError(f"{what} must have the shape {either}, not {found}")
    matrix = checked_array(given, stacked if found == stacked else shape, what)
    if amplitude is not None:
        matrix = matrix * amplitude
    if found == stacked:
        return matrix if axes else matrix[0]
    return np.broadcast_to(matrix, stacked) if axes else matrix

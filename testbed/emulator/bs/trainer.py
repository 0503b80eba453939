"""What the BS computes: it runs the scheme, and turns the estimate into the data pattern and the precoders."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from testbed.base.randomness import Seeds
from testbed.channel.realisation import NEEDS_SEPARATE_LINKS, LinkPowers, Realisation
from testbed.design.base import Designer
from testbed.emulator.air.medium import Air
from testbed.emulator.bs.beamformer import Beamformer
from testbed.emulator.bs.checks import checked_estimate, checked_training
from testbed.emulator.bs.copies import Copies
from testbed.emulator.bs.data import Beamforming
from testbed.emulator.bs.planner import Measurement, Planner
from testbed.emulator.bs.schedule import TrainingSchedule
from testbed.emulator.kernel import Kernel
from testbed.emulator.records.training_log import TrainingLog
from testbed.emulator.system import System
from testbed.emulator.workspace import Workspace
from testbed.phy.decibels import to_db
from testbed.phy.denoising import for_precoder
from testbed.phy.linalg import combine, energy
from testbed.phy.radio import Radio
from testbed.phy.types import Complex
from testbed.schemes.base import Scheme, Training
from testbed.schemes.link import Link
from testbed.schemes.requests import Estimate, Observation, Periods

_NMSE_FLOOR = 1e-40
_LEAST_SEARCH = 3
"""Sounding fewer patterns than this is a look at the surface, and no training of it."""
_RADIO = [field.name for field in fields(Radio)]


class Strategy(NamedTuple):
    """How the BS runs the surface. Between trainings it only sounds the precoder, and computes for `refresh_slots`."""

    scheme: Scheme
    designer: Designer
    retrain_blocks: int
    refresh_slots: int
    resound_blocks: int | None
    phase_reference_slots: int | None
    log: TrainingLog | None = None


@dataclass(eq=False)
class Findings:
    """What the BS worked out in one block. The times are wall-clock ones, on which no slot depends."""

    estimate: Estimate | None = None
    beamforming: Beamforming | None = None
    nmse_db: float | None = None
    design_ms: float | None = None
    estimate_ms: float | None = None
    copies_disagreed: bool = False


class Trainer:
    """Runs the scheme, gives it the side information that it has declared, and measures its estimate's NMSE."""

    def __init__(
        self, kernel: Kernel, system: System, strategy: Strategy, air: Air, first: Seeds, workspace: Workspace
    ) -> None:
        self.system = system
        self.strategy = strategy
        self.schedule = TrainingSchedule(
            system.timing.coherence_slots, strategy.retrain_blocks, strategy.resound_blocks
        )
        self.beamformer = Beamformer(system, strategy.designer, self.schedule, first)
        self.findings = Findings()
        self.trained: int | None = None
        """Whether a finished training has estimated the cascade or searched; None until one has finished."""
        self._patterns_tried: set[bytes] = set()
        self._kernel = kernel
        self._air = air
        self._seeds = first
        self._workspace = workspace
        self._memory: dict[Any, Any] = {}
        self._copies = None if strategy.scheme.is_joint() else Copies(strategy.scheme, system)
        self._began = 0
        self._kept: Beamforming | None = None
        if strategy.log:
            strategy.log.truth = air.truth

    @property
    def compute_slots(self) -> int:
        return self.strategy.refresh_slots if self._kept else self.system.timing.compute_slots

    def train(self) -> tuple[Training, Planner]:
        """Start the scheme."""
        scheme, planner = self.strategy.scheme, self._begin(None)
        link = Link(
            **{name: getattr(self.system, name) for name in _RADIO},
            seeds=self._seeds,
            designer=self.strategy.designer,
            side_information={name: self._side_information(name) for name in scheme.known_names()},
            memory=self._memory,
            clock=lambda: self._kernel.now,
            of_one_ue=partial(_of_one_ue, self._air.channels.realisations) if self.system.ue_count > 1 else None,
            phase_reference_slots=self.strategy.phase_reference_slots,
            retrain_blocks=self.strategy.retrain_blocks,
            faded=self.beamformer.faded,
        )
        if self._copies:
            return self._copies.train(link, self._follow_leader), planner
        return checked_training(scheme.train(link)), planner

    def refresh(self, kept: Beamforming | None) -> tuple[Training, Planner]:
        """In the scheme's place: keep the pattern, and sound it."""
        assert kept is not None
        return self._sound_once(kept.pattern.coefficients), self._begin(kept)

    def timed(self, training: Training, reply: Any) -> Any:
        """The scheme's next request."""
        began = time.perf_counter()
        try:
            return training.send(reply)
        finally:
            self.findings.estimate_ms = (self.findings.estimate_ms or 0) + 1e3 * (time.perf_counter() - began)

    def answer(self, measurement: Measurement, planner: Planner) -> Complex | Observation:
        answer = planner.answer(measurement)
        for pattern in measurement.patterns:
            if len(self._patterns_tried) == _LEAST_SEARCH:
                break
            self._patterns_tried.add(pattern.tobytes())
        if self.strategy.log:
            self.strategy.log.answered(measurement, answer)
        return answer

    def conclude(self, returned: Any, planner: Planner) -> Beamforming:
        """Turn what the scheme returned into the data pattern and the precoders."""
        estimate, now = self.accept(returned), self._kernel.now
        with self.designing():
            pattern = self.beamformer.pattern(estimate, self._seeds, now)
            total = estimate.direct
            if estimate.cascade is not None:
                total = total + combine(pattern, estimate.cascade)
            precoders = self.beamformer.precoders(total, now)
        named = self._kept.pattern if self._kept else planner.data_pattern(pattern)
        return self.finish(estimate, Beamforming(named, precoders))

    def accept(self, returned: Any) -> Estimate:
        """Check and judge what the scheme returned."""
        estimate = self.findings.estimate = checked_estimate(returned, self.system, self.system.link_axes)
        self._judge(estimate)
        return estimate

    @contextmanager
    def designing(self) -> Iterator[None]:
        """Count the time of what is done inside towards `design_ms`."""
        began = time.perf_counter()
        yield
        self.findings.design_ms = (self.findings.design_ms or 0) + 1e3 * (time.perf_counter() - began)

    def finish(self, estimate: Estimate, beamforming: Beamforming) -> Beamforming:
        """Note what the training has led to."""
        self.findings.beamforming = beamforming
        if self.strategy.log:
            self.strategy.log.finished(estimate, beamforming, max(self._kernel.now - 1, self._began))
        return beamforming

    def _judge(self, estimate: Estimate) -> None:
        """Note whether the surface has been trained, and the error of the cascade."""
        searched = len(self._patterns_tried) >= min(_LEAST_SEARCH, self.system.irs.size + 1)
        informed = estimate.cascade is not None or "true_channel" in self.strategy.scheme.known_names()
        self.trained = int(self.trained or searched or informed)
        if estimate.cascade is None or self._kernel.now == self._began:
            return
        true_cascade = self._air.truth(self._kernel.now - 1).cascade
        cascade, reference = estimate.cascade, energy(true_cascade)
        if not self.system.oscillator.is_perfect:
            # A phase that is common to a UE's whole estimate changes no rate, so it is no error.
            turns = np.exp(1j * np.angle(list(map(np.vdot, cascade, true_cascade))))
            cascade = cascade * turns.reshape(-1, 1, 1, 1, 1)
        if reference:
            # Link by link, since a third array of a band's size would pass the memory that the process keeps.
            error = sum(energy(cascade[link] - true_cascade[link]) for link in np.ndindex(cascade.shape[:2]))
            self.findings.nmse_db = to_db(max(error / reference, _NMSE_FLOOR))

    def _sound_once(self, pattern: Complex) -> Training:
        """One period under the data pattern, denoised."""
        system, seen = self.system, (yield Periods(pattern))
        noise = system.noise_mw / system.pilot_mw(system.ue.size)
        return Estimate(for_precoder(system, seen[:, :, 0], noise), pattern=pattern)

    def _follow_leader(self, estimate: Estimate) -> Training:
        """Only one copy of the scheme has finished. Its pattern serves all links, which must be sounded under it."""
        self.findings.copies_disagreed = True
        return self._sound_once(self.beamformer.pattern(estimate, self._seeds, self._kernel.now))

    def _begin(self, kept: Beamforming | None) -> Planner:
        self._began, self._kept = self._kernel.now, kept
        self._seeds = self.beamformer.seeds(self._began)
        self._air.begin_training(self._seeds)
        # What a scheme asks for first can only rest on an observation if it remembers one.
        remembers = self._copies.remembers if self._copies else bool(self._memory)
        known = kept.pattern if kept else None
        return Planner(self.system, self._workspace, self.strategy.scheme.surface_mode, remembers, known)

    def _side_information(self, name: str) -> Any:
        # Copies, because the other schemes meet the same realisation.
        channels = self._air.channels
        if channels.cascade_only and name in NEEDS_SEPARATE_LINKS:
            raise ValueError(f"the side information {name} needs the surface's two links, and the channel is a cascade")
        match name:
            case "noise_power":
                return self.system.noise_mw
            case "path_losses":
                of_ues = [one.powers for one in channels.realisations]
                return LinkPowers(*(sum(powers) / len(powers) for powers in zip(*of_ues, strict=True)))
            case "correlations":
                return channels.realisations[0].correlations()
            case "ib_line_of_sight":
                return channels.on_links(lambda one: one.line_of_sight).copy()
            case "ib_channel":
                return channels.on_links(lambda one: one.nominal.h_ib).copy()
            case "true_channel":
                truth = self._air.truth(self._kernel.now)
                return truth.direct.copy(), truth.cascade.copy()
        raise ValueError(f"there is no side information named {name!r}")


def _of_one_ue(realisations: Sequence[Realisation], name: str, ue: int) -> Any:
    return realisations[ue].powers if name == "path_losses" else realisations[ue].correlations()

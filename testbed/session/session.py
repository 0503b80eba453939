"""One scheme through one episode, on whatever answers its soundings."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from testbed.base.randomness import Seeds
from testbed.design.base import Designer
from testbed.phy.denoising import for_precoder
from testbed.phy.radio import Radio
from testbed.phy.slots.timing import FROM_SAMPLES, Direction
from testbed.phy.types import Complex
from testbed.schemes.base import Scheme, Training
from testbed.schemes.helpers.final_sounding import finish
from testbed.schemes.helpers.spending import open_slots
from testbed.schemes.link import Link
from testbed.schemes.requests import Estimate, Periods, Powers
from testbed.session.beamformer import Beamformer
from testbed.session.checks import Snap, check_mode, checked_estimate, checked_training, listed_requests
from testbed.session.copies import Copies
from testbed.session.effort import ComputingAccount
from testbed.session.observer import Observer
from testbed.session.planner import Measurement, Planner
from testbed.session.schedule import TrainingSchedule
from testbed.session.soundings import Beamforming, Pattern, Samples, Sounding
from testbed.session.system import KnownSystem

_RADIO = [field.name for field in fields(Radio)]


class Strategy(NamedTuple):
    """How the BS runs the surface. The numbers are the keys of the scheme's entry."""

    scheme: Scheme
    designer: Designer
    retrain_blocks: int = 1
    resound_blocks: int | None = 1
    phase_reference_slots: int | None = None
    refresh_slots: int = 0
    """The computing after a sounding between trainings."""
    pays_for_computing: bool = True
    """Whether `compute_speedup` is charged."""
    precodes: bool = True
    """A bench carries no data, and so needs no precoders."""


class TrainingSession:
    """Keeps the scheme's memory from one training to the next. It has no clock: whoever drives it tells it the slot.

    `first` are the seeds of the episode's first block. `snap` is a cache that sessions may share.
    """

    def __init__(
        self, system: KnownSystem, strategy: Strategy, first: Seeds, observer: Observer, snap: Snap | None = None
    ) -> None:
        self.system = system
        self.strategy = strategy
        self.observer = observer
        block_slots = system.timing.coherence_slots
        self.schedule = TrainingSchedule(block_slots, strategy.retrain_blocks, strategy.resound_blocks)
        self.beamformer = Beamformer(system, strategy.designer, self.schedule, first)
        speedup = system.compute_speedup if strategy.pays_for_computing else None
        self.account = ComputingAccount(1e6 / (system.timing.slot_us * speedup) if speedup else 0)
        self.slot = 0
        """The latest that it has been told."""
        self._snap = snap
        self._memory: dict[Any, Any] = {}
        self._copies = None if strategy.scheme.is_joint() else Copies(strategy.scheme, system)

    def train(self, slot: int) -> "TrainingRun":
        """Begin a training by the scheme."""
        return self._begin(slot, self._run_scheme, kept=None)

    def resound(self, slot: int, kept: Pattern) -> "TrainingRun":
        """Begin one that only sounds the data pattern, for new precoders."""
        return self._begin(slot, lambda training: self._sound_once(training, kept.coefficients), kept)

    def link(self, seeds: Seeds) -> Link:
        """What the scheme is told at the start of a training."""
        known = {name: self.observer.side_information(name) for name in self.strategy.scheme.known_names()}
        return self._link(seeds, known)

    def final_sounding(self, seeds: Seeds, own: Estimate, slots_spent: int) -> Training:
        """A scheme's estimate with the modem's channel under its pattern, which sees samples in either mode."""
        assert own.pattern is not None
        link = replace(self._link(seeds, {"noise_power": self.system.noise_mw}), measurement=FROM_SAMPLES)
        is_commanded = self.strategy.scheme.surface_mode == "controlled"
        sounded = yield from finish(link, own.pattern, open_slots(link, is_commanded) - slots_spent)
        return replace(own, direct=sounded.direct)

    def _link(self, seeds: Seeds, side_information: dict[str, Any]) -> Link:
        system, strategy = self.system, self.strategy
        return Link(
            **{name: getattr(system, name) for name in _RADIO},
            seeds=seeds,
            designer=strategy.designer,
            side_information=side_information,
            memory=self._memory,
            clock=lambda: self.slot,
            of_one_ue=self.observer.side_information_of if system.ue_count > 1 else None,
            phase_reference_slots=strategy.phase_reference_slots,
            retrain_blocks=strategy.retrain_blocks,
            faded=self.beamformer.faded,
            owed_slots=self.account.owed_slots,
        )

    def _begin(self, slot: int, start: Callable[["TrainingRun"], Training], kept: Pattern | None) -> "TrainingRun":
        self.slot = slot
        # What a scheme asks for first can only rest on an observation if it remembers one.
        remembers = self._copies.remembers if self._copies else bool(self._memory)
        planner = Planner(self.system, self.strategy.scheme.surface_mode, remembers, kept, self._snap)
        return TrainingRun(self, planner, start)

    def _run_scheme(self, training: "TrainingRun") -> Training:
        if self._copies:
            return self._copies.train(training.link, partial(self._follow_leader, training))
        return checked_training(self.strategy.scheme.train(training.link))

    def _follow_leader(self, training: "TrainingRun", estimate: Estimate) -> Training:
        """Only one copy of the scheme has finished. Its pattern serves all links, which must be sounded under it."""
        self.account.effort.copies_disagreed = True
        return self._sound_once(training, self.beamformer.pattern(estimate, training.seeds, self.slot))

    def _sound_once(self, training: "TrainingRun", pattern: Complex) -> Training:
        """One period under the data pattern, denoised."""
        training.is_with_modem = True
        seen = yield Periods(pattern)
        noise = self.system.noise_mw / self.system.pilot_mw(self.system.ue.size)
        return Estimate(for_precoder(self.system, seen[:, :, 0], noise), pattern=pattern)


class TrainingRun:
    """One training, a request at a time:

        training.advance()
        while training.soundings:
            training.hear(samples_of(training.soundings), slot)
            training.advance()
        beamforming = training.conclude()

    In the place of `advance`, whoever stands in for the scheme calls `ask` or `end`.
    """

    estimate: Estimate
    """What it has ended with."""

    def __init__(self, session: TrainingSession, planner: Planner, start: Callable[["TrainingRun"], Training]) -> None:
        self.seeds = session.beamformer.seeds(session.slot)
        self.soundings: list[Sounding] = []
        """What it is waiting to hear."""
        self.answer: Any = None
        """The answer to its last request, or list of requests."""
        self.is_with_modem = False
        """Whether the scheme has done its part, and the BS is sounding the pattern for itself."""
        self._session = session
        self._planner = planner
        self._spent_before = session.account.spent_ms
        self._start = start
        self._steps: Training | None = None
        self._began = session.slot
        self._measurements: list[Measurement] = []
        self._asked_for_list = False
        self._is_observed = True

    @cached_property
    def link(self) -> Link:
        return self._session.link(self.seeds)

    def advance(self) -> None:
        """Run the scheme up to its next request, or to its end."""
        if self._steps is None:
            self._steps = self._start(self)
        with self._session.account.timing("estimate_ms"):
            try:
                step, has_ended = self._steps.send(self.answer), False
            except StopIteration as finished:
                step, has_ended = finished.value, True
        if has_ended:
            self.end(step)
        else:
            self.ask(step)

    def ask(self, requests: Any) -> None:
        """Plan the soundings of a request, or of a list of them."""
        listed = listed_requests(requests)
        if not self.is_with_modem:
            check_mode(listed, self._session.system)
        self._measurements = [self._planner.measurement(request) for request in listed]
        self._asked_for_list = isinstance(requests, list | tuple)
        self.soundings = self._planner.soundings(self._measurements)

    def hear(self, samples: Sequence[Samples], slot: int) -> None:
        """Turn the samples of each sounding into the answer. `slot` is the first after them."""
        self._session.slot = slot
        answers = []
        for measurement, own in zip(self._measurements, samples, strict=True):
            heard = self._planner.heard(measurement, own)
            powers = self._planner.powers(heard) if isinstance(measurement.request, Powers) else None
            if self._is_observed:
                self._session.observer.note_answer(measurement, heard, powers)
            answers.append(heard if powers is None else powers)
        self.answer = answers if self._asked_for_list else answers[0]
        self.soundings = []

    def end(self, estimate: Any) -> None:
        """Check the estimate with which the scheme ends. A pattern alone is sounded first."""
        session = self._session
        self.estimate = checked_estimate(estimate, session.system, session.system.link_axes)
        own = self.estimate
        if own.direct is not None or not self._directions_to_precode():
            session.observer.note_estimate(own, self.slots)
            return
        assert own.pattern is not None
        self._planner.data_pattern(own.pattern)
        self._steps = session.final_sounding(self.seeds, own, len(self.slots))
        self._is_observed = False
        self.answer, self.is_with_modem = None, True
        self.advance()

    def conclude(self) -> Beamforming:
        """Design the data pattern and the precoders from the estimate."""
        session, estimate = self._session, self.estimate
        with session.account.timing("design_ms"):
            pattern = session.beamformer.pattern(estimate, self.seeds, session.slot)
            precoders: dict[Direction, Complex] = {} if estimate.precoder is None else {"downlink": estimate.precoder}
            if directions := self._directions_to_precode():
                precoders |= session.beamformer.precoders(estimate.total(pattern), session.slot, None, directions)
        if not self._planner.keeps_pattern:
            session.account.effort.training_ms = session.account.spent_ms - self._spent_before
        return self.conclude_with(
            Beamforming(self._planner.data_pattern(pattern), precoders, estimate.precoder is not None)
        )

    def conclude_with(self, beamforming: Beamforming) -> Beamforming:
        """Show the observer what the estimate has led to."""
        self._session.observer.note_beamforming(self.estimate, beamforming, self.slots)
        return beamforming

    def _directions_to_precode(self) -> list[Direction]:
        directions = self._session.system.timing.data_directions if self._session.strategy.precodes else ()
        return [way for way in directions if way == "uplink" or self.estimate.precoder is None]

    @property
    def slots(self) -> range:
        """Those from its start to its last answer."""
        return range(self._began, self._session.slot)

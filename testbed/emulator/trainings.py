"""Only the trainings of an episode, for a data set: what each observed, with no design that nothing needs."""

from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np

from testbed.base.errors import as_run_error
from testbed.emulator.bs.front_end import Waits
from testbed.emulator.bs.station import BaseStation
from testbed.emulator.episode import Episode
from testbed.session.session import TrainingRun
from testbed.session.soundings import Beamforming, Samples, Sounding

EndedTraining = tuple[int, TrainingRun]
"""The place in the episode of the block in which a training has just returned its estimate, and that training."""


class NeedsTiming(Exception):
    """Only the emulator's clock can tell what a training observes."""


def timed_trainings(episode: Episode) -> Iterator[EndedTraining]:
    """Run the episode until its last training has returned."""
    place, schedule = 0, episode.session.schedule
    with closing(episode.run(_PausingAtEstimates(episode))) as running:
        for reached in running:
            if not isinstance(reached, TrainingRun):
                place += 1
                continue
            yield place, reached
            if schedule.next_training(episode.session.slot) >= episode.system.episode_slots:
                return


def untimed_trainings(episode: Episode) -> Iterator[EndedTraining]:
    """The same with no events and no design, where the data has no effect on a training. It may raise `NeedsTiming`."""
    if not _is_plain(episode):
        raise NeedsTiming
    timing, radio = episode.system.timing, _UntimedRadio(episode)
    station = BaseStation(episode.session, radio)
    for place in range(episode.system.episode_blocks):
        if place:
            episode.begin_block(place)
        radio.slot = place * timing.coherence_slots
        radio.last_slot = radio.slot + timing.coherence_slots - timing.compute_slots - 1
        if any(channel.motion for channel in episode.air.channels.realisations):
            raise NeedsTiming
        try:
            next(station.estimate())
        except StopIteration as returned:
            yield place, returned.value
        except NeedsTiming:
            raise
        except (Exception, SystemExit) as error:
            raise as_run_error(error) from error


def _is_plain(episode: Episode) -> bool:
    """Whether each block begins with a training, in which every pattern is on the surface at once, with no error."""
    system, strategy = episode.system, episode.session.strategy
    timing, hardware = system.timing, system.hardware
    waits = timing.tdd or timing.turnaround_slots or timing.settle_slots or timing.compute_speedup
    commands = system.airtime.command_slots() or timing.control.loss_probability
    faults = episode.script or hardware.phase_error_deg or not system.oscillator.is_perfect
    schedule = strategy.retrain_blocks > 1 or strategy.phase_reference_slots
    is_linear = strategy.scheme.surface_mode == "controlled" and system.panel.scattering is None
    return is_linear and not (waits or commands or faults or schedule)


class _PausingAtEstimates(BaseStation):
    def __init__(self, episode: Episode) -> None:
        super().__init__(episode.session, episode.radio)
        self._kernel = episode.kernel

    def estimate(self) -> Waits[TrainingRun]:
        training = yield from super().estimate()
        yield self._kernel.pause(training)
        return training


class _UntimedRadio:
    """A `FrontEnd` that answers uplink soundings at once, and counts their slots up to `last_slot`."""

    def __init__(self, episode: Episode) -> None:
        self.slot = self.last_slot = 0
        self._air = episode.air
        self._surface = episode.surface
        self._report_slots = episode.system.measurement.delay_slots

    def begin_training(self, keeps_pattern: bool) -> None:
        self._air.restart_pilot_noise()

    def sound(self, soundings: Sequence[Sounding]) -> Waits[list[Samples]]:
        if any(sounding.steps[0].downlink for sounding in soundings):
            raise NeedsTiming
        slots = sum(len(step.uplink.loads) for sounding in soundings for step in sounding.steps if step.uplink)
        yield from self.compute(slots + self._report_slots * any(sounding.reports for sounding in soundings))
        return [self._heard(sounding) for sounding in soundings]

    def compute(self, slots: int) -> Waits[None]:
        yield from ()
        self.slot += slots
        if self.slot > self.last_slot:
            raise NeedsTiming

    def serve(self, beamforming: Beamforming) -> Waits[None]:
        raise NeedsTiming

    def _heard(self, sounding: Sounding) -> Samples:
        reflections = self._surface.reflections(np.array([step.pattern.coefficients for step in sounding.steps]))
        symbols = np.array([step.uplink.values for step in sounding.steps if step.uplink])
        uplink = self._air.uplink_at_once(reflections, symbols, sounding.ues)
        return Samples(uplink, np.empty((*uplink.shape[:2], 0, symbols.shape[-1]), dtype=complex))

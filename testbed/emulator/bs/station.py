"""The base station."""

from testbed.base.errors import as_run_error
from testbed.emulator.bs.front_end import FrontEnd, Waits
from testbed.session.session import Session, Training
from testbed.session.soundings import Beamforming


class BaseStation:
    """Trains when that is due, sends data to the end of the block, and begins again."""

    def __init__(self, session: Session, front_end: FrontEnd) -> None:
        self._session = session
        self._front_end = front_end
        self._beamforming: Beamforming | None = None
        """What the data was last sent with."""

    def run(self) -> Waits[None]:
        try:
            while True:
                yield from self._serve_block()
        except (Exception, SystemExit) as error:
            # SimPy rebuilds an error from its args, which fails for one with its own constructor.
            raise as_run_error(error) from error

    def train(self) -> Waits[Beamforming]:
        """Run the scheme, for a new pattern and new precoders."""
        self._front_end.begin_training(keeps_pattern=False)
        training = self._session.train(self._front_end.slot)
        yield from self.decide(training)
        while training.soundings:
            yield from self._sound(training)
            yield from self.decide(training)
            if training.soundings:
                yield from self._front_end.compute(self._session.system.timing.think_slots)
        beamforming = training.conclude()
        yield from self._front_end.compute(self._session.system.timing.compute_slots)
        return beamforming

    def resound(self, last: Beamforming) -> Waits[Beamforming]:
        """Sound the pattern that the data has, for new precoders."""
        self._front_end.begin_training(keeps_pattern=True)
        training = self._session.resound(self._front_end.slot, last.pattern)
        training.advance()
        yield from self._sound(training)
        training.advance()
        beamforming = training.conclude()
        yield from self._front_end.compute(self._session.strategy.refresh_slots)
        return beamforming

    def decide(self, training: Training) -> Waits[None]:
        """Let the scheme make its next request, or end the training."""
        yield from ()
        training.advance()

    def _serve_block(self) -> Waits[None]:
        front_end, schedule = self._front_end, self._session.schedule
        if self._beamforming is None or schedule.training_due(front_end.slot):
            self._beamforming = yield from self.train()
            yield from front_end.serve(self._beamforming)
            schedule.note_training(front_end.slot - 1)
        elif schedule.sounding_due(front_end.slot):
            self._beamforming = yield from self.resound(self._beamforming)
            yield from front_end.serve(self._beamforming)
            schedule.note_sounding(front_end.slot - 1)
        else:
            yield from front_end.serve(self._beamforming)

    def _sound(self, training: Training) -> Waits[None]:
        samples = yield from self._front_end.sound(training.soundings)
        training.hear(samples, self._front_end.slot)

"""The base station."""

from testbed.base.errors import as_run_error
from testbed.emulator.bs.front_end import FrontEnd, Waits
from testbed.session.session import TrainingRun, TrainingSession
from testbed.session.soundings import Beamforming


class BaseStation:
    """Trains when that is due, sends data to the end of the block, and begins again."""

    def __init__(self, session: TrainingSession, front_end: FrontEnd) -> None:
        self._session = session
        self._front_end = front_end

    def run(self) -> Waits[None]:
        front_end, schedule = self._front_end, self._session.schedule
        try:
            while True:
                beamforming = yield from self.train()
                yield from front_end.serve(beamforming)
                schedule.note_training(front_end.slot - 1)
                while not schedule.training_due(front_end.slot):
                    if schedule.sounding_due(front_end.slot) and not beamforming.is_schemes:
                        beamforming = yield from self.resound(beamforming)
                        yield from front_end.serve(beamforming)
                        schedule.note_sounding(front_end.slot - 1)
                    else:
                        yield from front_end.serve(beamforming)
        except (Exception, SystemExit) as error:
            # SimPy rebuilds an error from its args, which fails for one with its own constructor.
            raise as_run_error(error) from error

    def train(self) -> Waits[Beamforming]:
        """Run the scheme, for a new pattern and new precoders."""
        session = self._session
        beamforming = (yield from self.estimate()).conclude()
        yield from self._front_end.compute(session.system.timing.compute_slots + session.account.take_slots())
        return beamforming

    def estimate(self) -> Waits[TrainingRun]:
        """Answer the scheme's requests until it has returned its estimate."""
        front_end, timing, account = self._front_end, self._session.system.timing, self._session.account
        front_end.begin_training(keeps_pattern=False)
        training = self._session.train(front_end.slot)
        yield from self.decide(training)
        thinking = 0
        while training.soundings:
            yield from front_end.compute(thinking + account.take_slots())
            training.hear((yield from front_end.sound(training.soundings)), front_end.slot)
            yield from self.decide(training)
            thinking = timing.think_slots
        return training

    def resound(self, last: Beamforming) -> Waits[Beamforming]:
        """Sound the pattern that the data has, for new precoders."""
        front_end = self._front_end
        front_end.begin_training(keeps_pattern=True)
        training = self._session.resound(front_end.slot, last.pattern)
        training.advance()
        training.hear((yield from front_end.sound(training.soundings)), front_end.slot)
        training.advance()
        beamforming = training.conclude()
        yield from front_end.compute(self._session.strategy.refresh_slots + self._session.account.take_slots())
        return beamforming

    def decide(self, training: TrainingRun) -> Waits[None]:
        """Let the scheme make its next request, or end the training."""
        yield from ()
        training.advance()

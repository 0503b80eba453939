"""The base station."""

import itertools
from typing import Any

from testbed.base.errors import as_run_error
from testbed.emulator.bs.data import Beamforming, DataSender
from testbed.emulator.bs.phase_references import PhaseReferences
from testbed.emulator.bs.planner import Planner
from testbed.emulator.bs.sounder import Sounder
from testbed.emulator.bs.trainer import Trainer
from testbed.emulator.kernel import Kernel, Steps
from testbed.emulator.records.trace import Record
from testbed.schemes.base import Training


class BaseStation:
    """Spends slots on what a scheme asks for, computes, sends data to the end of the block, and begins again."""

    def __init__(
        self,
        kernel: Kernel,
        trace: list[Record],
        trainer: Trainer,
        sounder: Sounder,
        data: DataSender,
        references: PhaseReferences | None,
    ) -> None:
        self._kernel = kernel
        self._trace = trace
        self._trainer = trainer
        self._sounder = sounder
        self._data = data
        self._references = references

    def run(self) -> Steps[None]:
        kernel, data, schedule = self._kernel, self._data, self._trainer.schedule
        try:
            while True:
                if schedule.training_due(kernel.now):
                    yield from data.send_to_block_end((yield from self.train()))
                    schedule.note_training(kernel.now - 1)
                elif schedule.sounding_due(kernel.now):
                    yield from data.send_to_block_end((yield from self.resound()))
                    schedule.note_sounding(kernel.now - 1)
                else:
                    assert data.last is not None
                    yield from data.send_to_block_end(data.last)
        except (Exception, SystemExit) as error:
            # SimPy rebuilds an error from its args, which fails for one with its own constructor.
            raise as_run_error(error) from error

    def train(self) -> Steps[Beamforming]:
        """Run the scheme, for a new pattern and new precoders."""
        return self._find(*self._trainer.train(), self._references)

    def resound(self) -> Steps[Beamforming]:
        """Sound the pattern that the data has, for new precoders."""
        # The phases of one period's slots change only the precoder of the UE.
        sends_uplink = "uplink" in self._trainer.system.timing.data_directions
        return self._find(*self._trainer.refresh(self._data.last), self._references if sends_uplink else None)

    def _find(self, training: Training, planner: Planner, references: PhaseReferences | None) -> Steps[Beamforming]:
        """Go through a training, and compute the beamforming from it."""
        if references:
            references.begin_training()
        estimate = yield from self._serve(training, planner, references)
        beamforming = self._trainer.conclude(estimate, planner)
        yield from self._compute(self._trainer.compute_slots)
        return beamforming

    def _serve(self, training: Training, planner: Planner, references: PhaseReferences | None) -> Steps[Any]:
        """Answer a scheme's requests until it returns."""
        reply = None
        for answered in itertools.count():
            try:
                asked = self._trainer.timed(training, reply)
            except StopIteration as finished:
                return finished.value
            measurements = planner.measurements(asked)
            if answered:
                yield from self._compute(self._trainer.system.timing.think_slots)
            yield from self._sounder.sound(planner.soundings(measurements), references)
            answers = [self._trainer.answer(measurement, planner) for measurement in measurements]
            reply = answers if isinstance(asked, list | tuple) else answers[0]

    def _compute(self, slots: int) -> Steps[None]:
        if slots:
            self._trace.append(Record(self._kernel.now, "bs", "compute", slots))
            stop = self._kernel.now + slots
            yield from self._data.go_on(stop)
            yield self._kernel.at(stop)

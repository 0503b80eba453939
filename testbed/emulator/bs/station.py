"""The base station."""

import itertools
from typing import Any

from testbed.base.errors import as_run_error
from testbed.emulator.bs.data import DataSender
from testbed.emulator.bs.planner import Planner
from testbed.emulator.bs.sounder import Sounder
from testbed.emulator.bs.trainer import Trainer
from testbed.emulator.kernel import Kernel, Steps
from testbed.emulator.records.trace import Record
from testbed.schemes.base import Training


class BaseStation:
    """Spends slots on what a scheme asks for, computes, sends data to the end of the block, and begins again."""

    def __init__(
        self, kernel: Kernel, trace: list[Record], trainer: Trainer, sounder: Sounder, data: DataSender
    ) -> None:
        self._kernel = kernel
        self._trace = trace
        self._trainer = trainer
        self._sounder = sounder
        self._data = data

    def run(self) -> Steps[None]:
        trainer, block_slots = self._trainer, self._trainer.system.timing.coherence_slots
        rounds, trained = trainer.strategy.retrain_blocks * block_slots, -1
        try:
            while True:
                # A training that is still under way when the next is due counts as that one too.
                due = self._kernel.now // rounds > trained
                training, planner = trainer.train() if due else trainer.refresh(self._data.last)
                beamforming = trainer.conclude((yield from self._serve(training, planner)), planner)
                yield from self._compute(trainer.compute_slots)
                yield from self._data.send_to_block_end(beamforming)
                if due:
                    trained = (self._kernel.now - 1) // rounds
        except (Exception, SystemExit) as error:
            # SimPy rebuilds an error from its args, which fails for one with its own constructor.
            raise as_run_error(error) from error

    def _serve(self, training: Training, planner: Planner) -> Steps[Any]:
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
            yield from self._sounder.sound(planner.soundings(measurements))
            answers = [self._trainer.answer(measurement, planner) for measurement in measurements]
            reply = answers if isinstance(asked, list | tuple) else answers[0]

    def _compute(self, slots: int) -> Steps[None]:
        if slots:
            self._trace.append(Record(self._kernel.now, "bs", "compute", slots))
            yield self._kernel.at(self._kernel.now + slots)

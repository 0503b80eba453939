"""The BS's front end in the emulator."""

from collections.abc import Sequence

from testbed.emulator.air.medium import Air
from testbed.emulator.control import ControlLink
from testbed.emulator.frame import Frame
from testbed.emulator.kernel import Kernel, Steps
from testbed.emulator.radio.commander import Commander
from testbed.emulator.radio.data import DataSender
from testbed.emulator.radio.phase_references import PhaseReferences
from testbed.emulator.radio.referenced_sounder import ReferencedSounder
from testbed.emulator.radio.sounder import Sounder
from testbed.emulator.records.trace import Record
from testbed.emulator.surface import Surface
from testbed.emulator.system import System
from testbed.session.session import Strategy
from testbed.session.soundings import Beamforming, Samples, Sounding


class EmulatedRadio:
    """A `FrontEnd` that spends slots. A surface with no controller gets no `control` link."""

    def __init__(
        self,
        kernel: Kernel,
        trace: list[Record],
        system: System,
        strategy: Strategy,
        frame: Frame,
        air: Air,
        surface: Surface,
        control: ControlLink | None,
    ) -> None:
        self.frame = frame
        self.commander = Commander(kernel, trace, system, frame, control)
        self.data = DataSender(kernel, system, air, frame, self.commander)
        self._kernel = kernel
        self._trace = trace
        self._air = air
        self._report_slots = system.measurement.delay_slots
        self._sends_uplink = "uplink" in system.timing.data_directions
        parts = kernel, system, air, surface, frame, self.commander, self.data
        self._sounder = self._plain = Sounder(*parts)
        self._referenced = None
        if strategy.phase_reference_slots:
            references = PhaseReferences(system, frame, strategy.phase_reference_slots, strategy.scheme.surface_mode)
            self._referenced = ReferencedSounder(references, *parts)

    @property
    def slot(self) -> int:
        return self._kernel.now

    def begin_training(self, keeps_pattern: bool) -> None:
        self._air.restart_pilot_noise()
        self._sounder = self._plain
        # A drift within one period changes only the precoder of the UE, not that of the BS.
        if self._referenced and (self._sends_uplink or not keeps_pattern):
            self._referenced.begin_training()
            self._sounder = self._referenced

    def sound(self, soundings: Sequence[Sounding]) -> Steps[list[Samples]]:
        samples = yield from self._sounder.sound(soundings)
        reports = sum(sounding.reports for sounding in soundings)
        if reports:
            yield from self._wait(Record(self.slot, "bs", "power", self._report_slots, {"reports": reports}))
        return samples

    def compute(self, slots: int) -> Steps[None]:
        if slots:
            yield from self._wait(Record(self.slot, "bs", "compute", slots))

    def serve(self, beamforming: Beamforming) -> Steps[None]:
        return self.data.send_to_block_end(beamforming)

    def _wait(self, record: Record) -> Steps[None]:
        self._trace.append(record)
        yield from self.data.go_on(record.end)
        yield self._kernel.at(record.end)

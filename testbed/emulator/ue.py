"""The user equipment."""

import numpy as np

from testbed.emulator.air.medium import Air
from testbed.emulator.kernel import Steps
from testbed.emulator.messages import Data, FeedbackScale, Received, SendFeedback, SendPilots
from testbed.emulator.records.trace import Record
from testbed.emulator.system import System
from testbed.phy.types import Complex
from testbed.session.soundings import Symbols


class UserEquipment:
    """Sends what the BS schedules, and keeps what it hears until it is asked for it. It knows of no scheme."""

    def __init__(self, number: int, trace: list[Record], system: System, air: Air) -> None:
        self.inbox = air.to_ues[number]
        self._number = number
        self._name = {"ue": number} if system.ue_count > 1 else {}
        """What tells its records from those of other UEs."""
        self._trace = trace
        self._system = system
        self._air = air
        self._last_pilots: Complex = system.period_beams[:1]
        self._heard: list[Received] = []
        self._unsent: Symbols | None = None
        """The rest of a report that the TDD pattern has split."""
        self._mean_power = 0.0

    def run(self) -> Steps[None]:
        while True:
            message = yield self.inbox.get()
            match message:
                case SendPilots():
                    yield from self._send_pilots(*message)
                case Received():
                    self._heard.append(message)
                case SendFeedback():
                    yield from self._feed_back(message.slots)
                case Data():
                    self._air.send_data(message)

    def _send_pilots(self, start: int, pilots: Symbols, phase_reference: bool) -> Steps[None]:
        if phase_reference:
            details: dict[str, int | str] = {"purpose": "phase reference", **self._name}
            return self._send(pilots, [Record(start, "ue", "pilot", 1, details)], "phase reference")
        self._last_pilots = pilots.values
        return self._send(pilots, [Record(start, "ue", "pilot", len(pilots.loads), self._name)])

    def _send(self, symbols: Symbols, records: list[Record], purpose: str = "") -> Steps[None]:
        return self._air.send_symbols("ue", [(self._number, records[0].slot, symbols)], records, purpose)

    def _feed_back(self, slots: range) -> Steps[None]:
        settings, report = self._system.timing.feedback, self._unsent
        opens = report is None
        if report is None:
            samples = np.concatenate(self._heard, axis=1).reshape(self._system.band.subbands, -1, 1)
            self._heard = []
            if settings.mode == "ideal":
                self._trace.append(Record(slots.start, "ue", "report", 0, {"samples": samples.size, **self._name}))
                self._air.to_bs.put(samples)
                return
            self._mean_power = float(np.mean(abs(samples) ** 2))
            report = self._encoded(samples)
        symbols, self._unsent = report.split(len(slots))
        records = self._records(slots, symbols, has_reference=opens and settings.mode == "air")
        if settings.mode == "analog":
            yield from self._air.send_analog(symbols, records, self._mean_power * 10 ** (-settings.snr_db / 10))
            return
        yield from self._send(symbols, records, "feedback")
        if self._unsent is None:
            self._air.to_bs.put(FeedbackScale(self._mean_power**0.5))

    def _encoded(self, samples: Received) -> Symbols:
        """Analog feedback packs the samples. Through the air, a reference and each sample take the last beam."""
        loads, gain = self._system.airtime.feedback(samples.shape[1])
        if self._system.timing.feedback.mode == "analog":
            return Symbols(samples, loads)
        values = np.insert(samples / (self._mean_power**0.5 or 1), 0, 1, axis=1)
        pilot = self._last_pilots[..., -1:, :]
        beam = pilot / np.linalg.norm(pilot, axis=-1, keepdims=True)
        return Symbols(values * beam * (self._system.power_mw["uplink"] * gain) ** 0.5, loads)

    def _records(self, slots: range, symbols: Symbols, has_reference: bool) -> list[Record]:
        """One for each slot, with the samples that it carries on all subbands together."""
        first, *others = symbols.loads
        counts = [load * self._system.band.subbands for load in (first - has_reference, *others)]
        details = ({"samples": count, **self._name} for count in counts)
        return [Record(slot, "ue", "feedback", 1, one) for slot, one in zip(slots, details, strict=True)]

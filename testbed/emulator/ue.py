"""The user equipment."""

import numpy as np

from testbed.emulator.air import Air
from testbed.emulator.kernel import Steps
from testbed.emulator.messages import Samples, SendData, SendFeedback, SendPilots
from testbed.emulator.records.trace import Record
from testbed.emulator.system import System
from testbed.phy.types import Complex


class UserEquipment:
    """Sends what the BS schedules, and keeps what it hears until it is asked for it. It knows of no scheme."""

    def __init__(self, trace: list[Record], system: System, air: Air) -> None:
        self.inbox = air.to_ue
        self._trace = trace
        self._system = system
        self._air = air
        self._beams = system.period_beams[:1]
        self._heard: list[Complex] = []
        self._unsent: list[Complex] = []
        """The rest of a feedback burst that the TDD pattern has split: what each slot is to carry."""
        self._mean_power = 0.0

    def run(self) -> Steps[None]:
        amplitude = self._system.uplink_pilot_mw**0.5
        while True:
            message = yield self.inbox.get()
            match message:
                case SendPilots():
                    self._beams = message.beams
                    yield from self._air.send_symbols("ue", message.start, message.beams * amplitude)
                case Samples():
                    self._heard.append(message)
                case SendFeedback():
                    yield from self._feed_back(message.slots)
                case SendData():
                    self._air.send_data("uplink", *message)

    def _feed_back(self, slots: range) -> Steps[None]:
        settings, opens = self._system.timing.feedback, not self._unsent
        if opens:
            samples, self._heard = np.concatenate(self._heard).ravel(), []
            if settings.mode == "ideal":
                self._trace.append(Record(slots.start, "ue", "report", 0, {"samples": len(samples)}))
                self._air.to_bs.put(samples)
                return
            self._mean_power = float(np.mean(abs(samples) ** 2))
            self._unsent = self._encoded(samples)
        parts, self._unsent = self._unsent[: len(slots)], self._unsent[len(slots) :]
        if settings.mode == "analog":
            yield from self._air.send_analog(slots.start, parts, self._mean_power * 10 ** (-settings.snr_db / 10))
            return
        records = [
            Record(slot, "ue", "feedback", 1, {"samples": int(slot > slots.start or not opens)}) for slot in slots
        ]
        yield from self._air.send_symbols("ue", slots.start, np.array(parts), records)
        if not self._unsent:
            # The scale of the samples is the one thing that travels for free.
            self._air.to_bs.put(self._mean_power**0.5)

    def _encoded(self, samples: Complex) -> list[Complex]:
        """Analog feedback packs the samples. Through the air, a reference and each sample take the last beam."""
        settings = self._system.timing.feedback
        if settings.mode == "analog":
            return [
                samples[k : k + settings.samples_per_slot] for k in range(0, len(samples), settings.samples_per_slot)
            ]
        symbols = np.append(1, samples / (self._mean_power**0.5 or 1))
        return list(np.outer(symbols, self._beams[-1]) * self._system.power_mw["uplink"] ** 0.5)

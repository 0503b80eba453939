"""The control link, and the IRS controller at its far end."""

from functools import cached_property
from typing import Any

import numpy as np
import simpy

from testbed.base.randomness import Seeds
from testbed.emulator.kernel import Inbox, Kernel, Steps
from testbed.emulator.messages import Acknowledgement, SetSurface
from testbed.emulator.records.trace import Record
from testbed.emulator.surface import Surface
from testbed.phy.slots.timing import ControlSettings, Timing


class ControlLink:
    """Delays commands and loses some. Acknowledgements come back at once and are never lost."""

    def __init__(self, kernel: Kernel, trace: list[Record], settings: ControlSettings, seeds: Seeds) -> None:
        self.to_irs = Inbox(kernel, "the IRS controller")
        self.to_bs = Inbox(kernel, "the BS, for an acknowledgement")
        self._kernel = kernel
        self._trace = trace
        self._settings = settings
        self._seeds = seeds
        self._to_drop = 0
        self._last_is_lost = False

    @cached_property
    def _losses(self) -> np.random.Generator:
        return self._seeds.generator("command losses")

    def drop_next(self, count: int) -> None:
        """Lose the next `count` transmissions, besides those that the link loses at random."""
        self._to_drop += count

    def forget_drops(self) -> None:
        self._to_drop = 0

    def send(self, command: SetSurface, attempt: int, pieces: list[range]) -> None:
        """Start a transmission that takes these slots, at whose end it should arrive."""
        details: Any = {"pattern": command.name, "bits": command.bits, "attempt": attempt, "band": self._settings.band}
        if command.starts_list:
            details["starts"] = "list"
        for piece in pieces:
            self._trace.append(Record(piece.start, "bs", "command", len(piece), details))
        arrival = pieces[-1].stop
        probability = self._settings.loss_probability
        self._last_is_lost = (probability > 0 and self._losses.random() < probability) or self._to_drop > 0
        if self._last_is_lost:
            self._to_drop = max(self._to_drop - 1, 0)
            self._trace.append(Record(arrival, "irs", "lost", 0, {"pattern": command.name}))
        elif arrival > self._kernel.now:
            self._kernel.at(arrival, value=command).callbacks.append(self._deliver)
        else:
            self.to_irs.put(command)

    def step(self, command: SetSurface) -> None:
        """The controller goes on to the next pattern of its list, unless the command that started that was lost."""
        if not self._last_is_lost:
            self.to_irs.put(command)

    def acknowledgement(self, deadline: int) -> simpy.Event:
        """An event whose value is the last transmission's acknowledgement, or None if `deadline` comes first."""
        # A timer that cannot run out would only cost an event.
        return self.to_bs.get(deadline if self._last_is_lost else None)

    def _deliver(self, arrival: simpy.Event) -> None:
        self.to_irs.put(arrival.value)


class IrsController:
    """Acknowledges each command that arrives, holds it until it is due, and puts it on the surface."""

    def __init__(
        self, kernel: Kernel, trace: list[Record], timing: Timing, link: ControlLink, surface: Surface
    ) -> None:
        self.inbox = link.to_irs
        self.to_bs = link.to_bs
        self._kernel = kernel
        self._trace = trace
        self._timing = timing
        self._surface = surface

    def run(self) -> Steps[None]:
        while True:
            message: SetSurface = yield self.inbox.get()
            details = {"pattern": message.name}
            if self._timing.control.acknowledged and message.bits:
                self._trace.append(Record(self._kernel.now, "irs", "ack", 0, details))
                self.to_bs.put(Acknowledgement())
            if message.due > self._kernel.now:
                yield self._kernel.at(message.due)
            self._surface.set(message.command, message.name)
            self._trace.append(Record(self._kernel.now, "irs", "switch", self._timing.settle_slots, details))

"""The air: the only place where a signal meets the true channel."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from testbed.base.randomness import Seeds
from testbed.channel.motion import MovingMatrix, towards
from testbed.channel.realisation import LinkPowers, Realisation
from testbed.emulator.frame import SENDER
from testbed.emulator.kernel import Inbox, Kernel, Order, Steps
from testbed.emulator.noise import Noise
from testbed.emulator.receiver import IdealReceiver, PilotReceiver, Receiver
from testbed.emulator.records.trace import Record
from testbed.emulator.system import System
from testbed.emulator.workspace import Workspace
from testbed.phy.timing import Direction
from testbed.phy.types import Complex


class Earnings(NamedTuple):
    """What the data of one block came to: the sum of its slots' rates, and the most streams that it had."""

    bits: float = 0.0
    streams: int = 0


@dataclass(eq=False, slots=True)
class _Symbols:
    """Symbols on their way, one for each slot from `start`, and the samples of those that have arrived."""

    uplink: bool
    start: int
    signals: Complex
    noise: Complex
    records: list[Record]
    received: list[Complex]


class _Data(NamedTuple):
    """A transmission of data, with those of its slots that have not been scored."""

    direction: Direction
    slots: range
    precoder: Complex


class Air:
    """Carries each transmission through the surface and the faults as they really are in its slot.

    Pilots and data are worked out from each change to the next. A receiver gets a burst's samples at its end.
    """

    def __init__(
        self,
        kernel: Kernel,
        trace: list[Record],
        system: System,
        channel: Realisation,
        seeds: Seeds,
        workspace: Workspace,
    ) -> None:
        self.to_bs = Inbox(kernel, "the BS, for uplink samples")
        self.to_ue = Inbox(kernel, "the UE")
        self.channel = channel
        self._far_end = {
            "ue": (self.to_bs, "noise at the BS", system.bs.size),
            "bs": (self.to_ue, "noise at the UE", system.ue.size),
        }
        self._kernel = kernel
        self._trace = trace
        self._system = system
        self._workspace = workspace
        self._slot_s = system.timing.slot_us * 1e-6
        self._training_noise = self._reference_noise = Noise(seeds, workspace.noise)
        self._coefficients = np.zeros(system.irs.size, dtype=complex)
        self._gains, self._noise_rise = LinkPowers(), 1.0
        self._changed_in, self._before = 0, (channel, self._gains)
        self._total: Complex | MovingMatrix | None = None
        self._burst: _Symbols | None = None
        self._data: _Data | None = None
        self._receivers: dict[Direction, Receiver] = {}
        self._precoded: dict[Direction, Complex | MovingMatrix] = {}
        self._earnings = Earnings()

    def reflect(self, coefficients: Complex) -> None:
        """From this slot on, the surface reflects with these coefficients."""
        self._change()
        self._coefficients = coefficients

    def disturb(self, gains: LinkPowers, noise_rise: float) -> None:
        """From this slot on, the links' powers and the noise power are multiplied by these."""
        self._change()
        self._gains, self._noise_rise = gains, noise_rise

    def begin_block(self, channel: Realisation, seeds: Seeds) -> None:
        self._change()
        self.channel, self._reference_noise = channel, Noise(seeds, self._workspace.noise)

    def begin_training(self, seeds: Seeds) -> None:
        """The k-th pilot from now on gets the k-th noise vector of this block, even if it falls in a later one."""
        self._training_noise = Noise(seeds, self._workspace.noise)

    def truth(self, slot: int) -> Realisation:
        """The three links in this slot, or in the one that has just ended."""
        channel, gains = self._before if slot < self._changed_in else (self.channel, self._gains)
        return channel.sample(slot * self._slot_s, gains)

    def send_symbols(
        self, sender: str, start: int, signals: Complex, records: list[Record] | None = None
    ) -> Steps[None]:
        """Send each row of `signals` in a slot of its own, from `start` on. They are pilots unless `records` differ."""
        if start > self._kernel.now:
            yield self._kernel.at(start)
        uplink, system = sender == "ue", self._system
        receiver, purpose, antennas = self._far_end[sender]
        noise = self._training_noise.take(
            f"feedback {purpose}" if records else purpose, antennas, system.noise_mw, count := len(signals)
        )
        burst = self._burst = _Symbols(
            uplink, start, signals, noise, records or self._workspace.pilots(start, count, sender), []
        )
        yield self._kernel.at(start + count, Order.LAND)
        self._land()
        self._burst = None
        receiver.put(burst.received[0] if len(burst.received) == 1 else np.concatenate(burst.received))

    def _land(self) -> None:
        """Work out the samples of the burst's slots that have passed since the channel last changed."""
        if (burst := self._burst) is None or not (count := self._kernel.now - burst.start):
            return
        total, noise, records = self._total_channel(), burst.noise, burst.records
        if isinstance(total, np.ndarray):
            arrived = burst.signals.dot(total.T if burst.uplink else total.conj())
        else:
            arrived = _through(total, burst.signals[:count], burst.start, self._slot_s, burst.uplink)
        if count < len(records):
            burst.signals, burst.noise, burst.records = burst.signals[count:], noise[count:], records[count:]
            arrived, noise, records = arrived[:count], noise[:count], records[:count]
        arrived += noise if self._noise_rise == 1 else noise * self._noise_rise**0.5
        burst.start += count
        burst.received.append(arrived)
        self._trace += records

    def send_analog(self, start: int, parts: list[Complex], variance: float) -> Steps[None]:
        """Send each part of the UE's samples in a slot of its own, with noise of its own and through no channel."""
        received = []
        for slot, part in enumerate(parts, start):
            yield self._kernel.at(slot + 1, Order.LAND)
            noise = self._training_noise.take("feedback noise", 1, 1.0, len(part))[:, 0]
            self._trace.append(Record(slot, "ue", "feedback", 1, {"samples": len(part)}))
            received.append(part + noise * (variance * self._noise_rise) ** 0.5)
        self.to_bs.put(np.concatenate(received))

    def send_data(self, direction: Direction, slots: range, precoder: Complex) -> None:
        """Send data, with its references, in slots of one block that start now."""
        self._score_data()
        if direction not in self._receivers:
            self._receivers[direction] = self._new_receiver(direction, precoder)
        for event, run in self._receivers[direction].lay_out(slots):
            self._trace.append(Record(run.start, SENDER[direction], event, len(run)))
        self._data = _Data(direction, slots, precoder)

    def restart_receivers(self) -> None:
        """The pattern, the precoder or the block has changed: the receivers decode what they have, and start afresh."""
        if self._receivers:
            self._score_data()
            bits = sum(receiver.bits() for receiver in self._receivers.values())
            self._earnings = self._earnings._replace(bits=self._earnings.bits + bits)
            self._receivers, self._precoded, self._data = {}, {}, None

    def end_block(self) -> Earnings:
        self._land()
        self.restart_receivers()
        earnings, self._earnings = self._earnings, Earnings()
        return earnings

    def _new_receiver(self, direction: Direction, precoder: Complex) -> Receiver:
        system = self._system
        if system.timing.receiver.mode == "ideal":
            return IdealReceiver(system, direction, precoder)
        antennas = (system.bs if direction == "uplink" else system.ue).size
        noise = partial(self._reference_noise.take, f"{direction} reference noise", antennas, 1.0)
        return PilotReceiver(system, direction, precoder, noise)

    def _change(self) -> None:
        """Settle what has passed, before anything about the channel changes."""
        if self._burst:
            self._land()
        if self._data:
            self._score_data()
            self._precoded = {}
        if (now := self._kernel.now) > self._changed_in:
            self._changed_in, self._before = now, (self.channel, self._gains)
        self._total = None

    def _score_data(self) -> None:
        if self._data is None or not (passed := self._data.slots[: self._kernel.now - self._data.slots.start]):
            return
        direction, slots, precoder = self._data
        self._data = self._data._replace(slots=slots[len(passed) :])
        if direction not in self._precoded:
            total = self._total_channel()
            if isinstance(total, MovingMatrix):
                self._precoded[direction] = total.precoded(precoder, direction)
            else:
                self._precoded[direction] = towards(direction, total) @ precoder
        self._receivers[direction].hear(passed, self._precoded[direction], self._noise_rise)
        self._earnings = self._earnings._replace(streams=max(self._earnings.streams, precoder.shape[1]))

    def _total_channel(self) -> Complex | MovingMatrix:
        if self._total is None:
            self._total = self.channel.total(self._coefficients, self._gains)
        return self._total


def _through(total: MovingMatrix, signals: Complex, start: int, slot_s: float, uplink: bool) -> Complex:
    """Each symbol through the channel of its own slot."""
    arrived = []
    for first in range(0, len(signals), total.batch):
        sent = signals[first : first + total.batch]
        matrices = total.at((start + first + np.arange(len(sent))) * slot_s)
        arrived.append((sent[:, None] @ (matrices.swapaxes(1, 2) if uplink else matrices.conj()))[:, 0])
    return np.concatenate(arrived)

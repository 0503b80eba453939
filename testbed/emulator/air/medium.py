"""The air: the only place where a signal meets the true channel."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from testbed.base.randomness import Seeds
from testbed.channel.motion import MovingMatrix, towards
from testbed.channel.realisation import LinkPowers, Realisation
from testbed.emulator.air.links import LinkChannels
from testbed.emulator.air.noise import Noise
from testbed.emulator.air.oscillator import UePhase
from testbed.emulator.air.receiver import IdealReceiver, PilotReceiver, Receiver
from testbed.emulator.frame import SENDER
from testbed.emulator.kernel import Inbox, Kernel, Order, Steps
from testbed.emulator.messages import Symbols
from testbed.emulator.records.trace import Record
from testbed.emulator.system import System
from testbed.emulator.workspace import Workspace
from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex, Real


@dataclass(eq=False, slots=True)
class BlockScore:
    """The bits and streams of one block's data: each link's sum of its slots' rates (U, F), and the most streams."""

    bits: Real
    streams: int = 0
    stream_bits: float = 0
    """The most that one stream carried in a slot, where the scenario looks like a cell but has no modulation."""


@dataclass(eq=False, slots=True)
class _InFlight:
    """The symbols of a burst that are still on their way from the slot `start`, and the samples of the others."""

    uplink: bool
    start: int
    symbols: Symbols | None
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
        phase: UePhase | None,
    ) -> None:
        self.to_bs = Inbox(kernel, "the BS, for uplink samples")
        self.to_ue = Inbox(kernel, "the UE")
        self.channels = LinkChannels(channel, system.link_axes)
        self._far_end = {
            "ue": (self.to_bs, "noise at the BS", system.bs.size),
            "bs": (self.to_ue, "noise at the UE", system.ue.size),
        }
        self._kernel = kernel
        self._trace = trace
        self._system = system
        self._workspace = workspace
        self._phase = phase
        self._slot_s = system.timing.slot_us * 1e-6
        self._training_noise = self._reference_noise = self._noise(seeds)
        self._coefficients = np.zeros(system.irs.size, dtype=complex)
        self._gains, self._noise_rise = LinkPowers(), 1.0
        self._changed_in, self._before = 0, (self.channels, self._gains)
        self._total: Complex | MovingMatrix | None = None
        self._burst: _InFlight | None = None
        self._data: _Data | None = None
        self._receivers: dict[Direction, Receiver] = {}
        self._precoded: dict[Direction, Complex | MovingMatrix] = {}
        self._score = BlockScore(np.zeros(system.link_axes))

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
        self.channels = LinkChannels(channel, self._system.link_axes)
        self._reference_noise = self._noise(seeds)

    def begin_training(self, seeds: Seeds) -> None:
        """The k-th pilot from now on gets the k-th noise vector of this block, even if it falls in a later one."""
        self._training_noise = self._noise(seeds)

    def truth(self, slot: int) -> LinkChannels:
        """The channel in this slot, or in the one that has just ended."""
        channels, gains = self._before if slot < self._changed_in else (self.channels, self._gains)
        return channels.sample(slot * self._slot_s, gains)

    def send_symbols(
        self, sender: str, start: int, symbols: Symbols, purpose: str = "", records: list[Record] | None = None
    ) -> Steps[None]:
        """Send symbols in the slots from `start` on. They are a scheme's pilots, unless `records` say otherwise.

        Any other `purpose` has noise of its own, or it would move the noise of the pilots that follow it.
        """
        if start > self._kernel.now:
            yield self._kernel.at(start)
        receiver, place, antennas = self._far_end[sender]
        slots, count = len(symbols.loads), symbols.values.shape[-2]
        records = records or self._workspace.pilots(start, slots, sender)
        sequence = f"{purpose} {place}" if purpose else place
        noise = self._training_noise.take(sequence, antennas, self._system.noise_mw, count)
        burst = self._burst = _InFlight(sender == "ue", start, symbols, noise, records, [])
        yield self._kernel.at(start + slots, Order.LAND)
        self._land()
        self._burst = None
        receiver.put(burst.received[0] if len(burst.received) == 1 else np.concatenate(burst.received, axis=2))

    def send_analog(self, symbols: Symbols, records: list[Record], variance: float) -> Steps[None]:
        """Send the UE's samples in the slots of these records, with noise of their own and through no channel."""
        received, sent = [], 0
        for record, load in zip(records, symbols.loads, strict=True):
            yield self._kernel.at(record.end, Order.LAND)
            noise = self._training_noise.take("feedback noise", 1, 1.0, load)
            received.append(symbols.values[:, :, sent : sent + load] + noise * (variance * self._noise_rise) ** 0.5)
            sent += load
            self._trace.append(record)
        self.to_bs.put(np.concatenate(received, axis=2))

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
            self._score.bits += sum(receiver.bits() for receiver in self._receivers.values())
            self._receivers, self._precoded, self._data = {}, {}, None

    def end_block(self) -> BlockScore:
        self._land()
        self.restart_receivers()
        score, self._score = self._score, BlockScore(np.zeros(self._system.link_axes))
        return score

    def _noise(self, seeds: Seeds) -> Noise:
        return Noise(seeds, self._workspace.noise, self._system.link_axes)

    def _land(self) -> None:
        """Work out the samples of the burst's slots that have passed since the channel last changed."""
        burst = self._burst
        if burst is None or burst.symbols is None or burst.start == self._kernel.now:
            return
        slots = self._kernel.now - burst.start
        sent, burst.symbols = burst.symbols.split(slots)
        total, noise, records = self._total_channel(), burst.noise, burst.records
        arrived: Complex
        if isinstance(total, np.ndarray):
            arrived = sent.values @ (total.swapaxes(2, 3) if burst.uplink else total.conj())
        else:
            arrived = _through(total, sent, burst.start, self._slot_s, burst.uplink)
        if self._phase:
            theta = self._phase.during(
                range(burst.start, burst.start + slots), "uplink" if burst.uplink else "downlink"
            )
            arrived *= np.repeat(np.exp(1j * theta if burst.uplink else -1j * theta), sent.loads)[:, None]
        if burst.symbols:
            count = arrived.shape[2]
            noise, burst.noise = noise[:, :, :count], noise[:, :, count:]
            records, burst.records = records[:slots], records[slots:]
        arrived += noise if self._noise_rise == 1 else noise * self._noise_rise**0.5
        burst.start += slots
        burst.received.append(arrived)
        self._trace += records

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
        now = self._kernel.now
        if now > self._changed_in:
            self._changed_in, self._before = now, (self.channels, self._gains)
        self._total = None

    def _score_data(self) -> None:
        if self._data is None:
            return
        direction, slots, precoder = self._data
        passed = slots[: self._kernel.now - slots.start]
        if not passed:
            return
        self._data = _Data(direction, slots[len(passed) :], precoder)
        if direction not in self._precoded:
            total = self._total_channel()
            if isinstance(total, np.ndarray):
                self._precoded[direction] = towards(direction, total) @ precoder
            else:
                self._precoded[direction] = total.precoded(precoder, direction)
            if self._system.lacks_modulation and precoder.size:
                self._note_strongest_stream(direction, passed.start)
        self._receivers[direction].hear(passed, self._precoded[direction], self._noise_rise)
        self._score.streams = max(self._score.streams, precoder.shape[-1])

    def _note_strongest_stream(self, direction: Direction, slot: int) -> None:
        precoded, system = self._precoded[direction], self._system
        matrices = precoded if isinstance(precoded, np.ndarray) else precoded.at(slot * self._slot_s)
        snrs = (abs(matrices) ** 2).sum(axis=2) * (system.power_mw[direction] / system.noise_mw)
        self._score.stream_bits = max(self._score.stream_bits, np.log2(1 + snrs).mean(axis=1).max())

    def _total_channel(self) -> Complex | MovingMatrix:
        if self._total is None:
            self._total = self.channels.total(self._coefficients, self._gains)
        return self._total


def _through(total: MovingMatrix, symbols: Symbols, start: int, slot_s: float, uplink: bool) -> Complex:
    """Each symbol through the channel of its own slot."""
    arrived = []
    unsent: Symbols | None = symbols
    while unsent:
        sent, unsent = unsent.split(total.batch)
        of_slots = total.at((start + np.arange(len(sent.loads))) * slot_s)
        matrices = np.repeat(of_slots, sent.loads, axis=0).transpose(1, 2, 0, 3, 4)
        arrived.append(
            (sent.values[..., None, :] @ (matrices.swapaxes(3, 4) if uplink else matrices.conj()))[..., 0, :]
        )
        start += len(sent.loads)
    return np.concatenate(arrived, axis=2)

"""The air: the only place where a signal meets the true channel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from testbed.base.randomness import Seeds
from testbed.channel.motion import MovingMatrix
from testbed.channel.realisation import LinkPowers, Realisation
from testbed.emulator.air.expected import ExpectedCommands, totals_under
from testbed.emulator.air.links import LinkChannels, Total
from testbed.emulator.air.noise import Noise
from testbed.emulator.air.oscillator import UePhase
from testbed.emulator.air.receivers import BlockScore, DataReceivers
from testbed.emulator.kernel import Inbox, Kernel, Order, Steps
from testbed.emulator.messages import Data
from testbed.emulator.records.trace import Record, split_at
from testbed.emulator.system import System
from testbed.emulator.workspace import Workspace
from testbed.phy.surface.commands import Command
from testbed.phy.surface.response import Response
from testbed.phy.types import Complex
from testbed.session.soundings import Part, Symbols

_UNDISTURBED = LinkPowers()


@dataclass(eq=False, slots=True)
class _InFlight:
    """One UE's symbols that are still on their way from the slot `start`, and the samples of the earlier ones."""

    uplink: bool
    ue: int
    start: int
    symbols: Symbols | None
    noise: Complex
    records: list[Record]
    received: list[Complex]


class Air:
    """Carries each transmission through the surface and the faults as they really are in its slot.

    Pilots and data are worked out from each change to the next. A receiver gets a burst's samples at its end.
    """

    def __init__(
        self,
        kernel: Kernel,
        trace: list[Record],
        system: System,
        channels: Sequence[Realisation],
        seeds: Seeds,
        workspace: Workspace,
        phases: Sequence[UePhase],
    ) -> None:
        self.to_bs = Inbox(kernel, "the BS, for uplink samples")
        self.to_ues = [Inbox(kernel, f"UE {ue}" if system.ue_count > 1 else "the UE") for ue in range(system.ue_count)]
        self.channels = LinkChannels(channels, system.band.subbands)
        self._far_end = {"ue": ("noise at the BS", system.bs.size), "bs": ("noise at the UE", system.ue.size)}
        self._kernel = kernel
        self._trace = trace
        self._system = system
        self._workspace = workspace
        self._phases = phases
        """One for each UE, or none if their oscillators are perfect."""
        self._slot_s = system.timing.slot_us * 1e-6
        self._seeds = seeds
        self._training_noise = self._noise(seeds)
        self._receivers = DataReceivers(trace, system, self._noise(seeds))
        self._response: Response = np.zeros(system.panel.tiling.elements.size, dtype=complex)
        self._command: Command | None = None
        self.gains: Sequence[LinkPowers] = [_UNDISTURBED] * system.ue_count
        """What the scripted faults now multiply each UE's links' powers by."""
        self._noise_rise = 1.0
        self._changed_in = 0
        self._before: tuple[LinkChannels, Sequence[LinkPowers]] = self.channels, self.gains
        self._totals: dict[int, Total] = {}
        self._expected: ExpectedCommands | None = None
        self._in_flight: list[_InFlight] = []
        self._uplink_senders = 0
        """The UEs that have joined in the uplink data of this slot."""

    def reflect(self, response: Response, command: Command | None) -> None:
        """From this slot on, the surface has this response. Name its command only if no fault has a part in it."""
        self._change()
        self._response, self._command = response, command

    def expect(self, commands: Sequence[Command]) -> None:
        """The surface is about to take these commands in turn. Saying so only saves computing time."""
        self._expected = ExpectedCommands(commands, self._system.panel.reflections, self._system.ue_count)

    def disturb(self, gains: Sequence[LinkPowers], noise_rise: float) -> None:
        """From this slot on, each UE's links' powers and the noise power are multiplied by these."""
        self._change()
        self.gains, self._noise_rise = gains, noise_rise

    def begin_block(self, channels: Sequence[Realisation], seeds: Seeds) -> None:
        self._change()
        self.channels = LinkChannels(channels, self._system.band.subbands)
        self._seeds = seeds
        self._receivers.noise = self._noise(seeds)

    def restart_pilot_noise(self) -> None:
        """The k-th pilot from now on gets the k-th noise vector of this block, even if it falls in a later one."""
        self._training_noise = self._noise(self._seeds)

    def truth(self, slot: int | None = None) -> LinkChannels:
        """The channel in this slot, or in the one that has just ended."""
        slot = self._kernel.now if slot is None else slot
        channels, gains = self._before if slot < self._changed_in else (self.channels, self.gains)
        return channels.sample(slot * self._slot_s, gains)

    def send_symbols(self, sender: str, parts: Sequence[Part], records: list[Record], purpose: str = "") -> Steps[None]:
        """Send one UE's symbols, or the BS's for any number of UEs, in the slots of the records.

        Any `purpose` but a scheme's pilots has noise of its own, or it would move the noise of those that follow it.
        """
        if records[0].slot > self._kernel.now:
            yield self._kernel.at(records[0].slot)
        place, antennas = self._far_end[sender]
        sequence = f"{purpose} {place}" if purpose else place
        uplink, stop = sender == "ue", records[-1].end
        sent: list[_InFlight] = []
        for ue, start, symbols in parts:
            noise = self._training_noise.take(sequence, antennas, self._system.noise_mw, symbols.values.shape[-2])
            sent.append(_InFlight(uplink, ue, start, symbols, noise, [] if sent else records, []))
        self._in_flight += sent
        yield self._kernel.at(stop, Order.LAND)
        for part in sent:
            self._land(part)
            self._in_flight.remove(part)
            samples = part.received[0] if len(part.received) == 1 else np.concatenate(part.received, axis=1)
            (self.to_bs if uplink else self.to_ues[part.ue]).put(samples)

    def uplink_at_once(self, reflections: Complex, symbols: Complex, ues: Sequence[int]) -> Complex:
        """What `send_symbols` would deliver of a still channel, with no faults and in no time: (U, F, pilots, N).

        Under each of the reflections ([F,] Q, L), the UEs in turn send their share of the symbols (Q, [F,] count, M).
        """
        system, (steps, *_, count, antennas) = self._system, symbols.shape
        noise = self._training_noise.take(*self._far_end["ue"], system.noise_mw, steps * count)
        totals = np.array([totals_under(self.channels.realisations[ue], reflections) for ue in ues])
        sent = np.moveaxis(symbols.reshape(steps, -1, len(ues), count // len(ues), antennas), 2, 0)
        heard = (sent @ totals.swapaxes(-1, -2)).swapaxes(1, 2)
        heard += np.moveaxis(noise.reshape(len(noise), steps, len(ues), -1, system.bs.size), 2, 0)
        return heard.reshape(len(ues), len(noise), -1, system.bs.size)

    def send_analog(self, symbols: Symbols, records: list[Record], variance: float) -> Steps[None]:
        """Send a UE's samples in the slots of these records, with noise of their own and through no channel."""
        received, sent = [], 0
        for record, load in zip(records, symbols.loads, strict=True):
            yield self._kernel.at(record.end, Order.LAND)
            noise = self._training_noise.take("feedback noise", 1, 1.0, load)
            received.append(symbols.values[:, sent : sent + load] + noise * (variance * self._noise_rise) ** 0.5)
            sent += load
            self._trace.append(record)
        self.to_bs.put(np.concatenate(received, axis=1))

    def send_data(self, data: Data) -> None:
        """Send data, with its references, from now on. Uplink data begins once every UE has joined in."""
        if data.direction == "uplink":
            self._uplink_senders = (self._uplink_senders + 1) % self._system.ue_count
            if self._uplink_senders:
                return
        self._deliver_data()
        self._receivers.expect(data)

    def keep_data_channels(self) -> None:
        """Have each block's score hold the channels that its data met."""
        self._receivers.keeps_channels = True

    def end_block(self) -> BlockScore:
        """What the block's data has earned."""
        for part in self._in_flight:
            self._land(part)
        self._deliver_data()
        return self._receivers.take_score()

    def _noise(self, seeds: Seeds) -> Noise:
        return Noise(seeds, self._workspace.noise, self._system.band.subbands)

    def _land(self, part: _InFlight) -> None:
        """Work out the samples of the slots that have passed since the channel last changed."""
        slots = self._kernel.now - part.start
        if part.symbols is None or slots <= 0:
            return
        sent, part.symbols = part.symbols.split(slots)
        total, noise, records = self._total(part.ue), part.noise, part.records
        arrived: Complex
        if isinstance(total, np.ndarray):
            arrived = sent.values @ (total.swapaxes(1, 2) if part.uplink else total.conj())
        else:
            arrived = _through(total, sent, part.start, self._slot_s, part.uplink)
        if self._phases:
            passed = range(part.start, part.start + len(sent.loads))
            theta = self._phases[part.ue].during(passed, "uplink" if part.uplink else "downlink")
            # A real downlink has exp(-j theta) H^T. Ours is its conjugate, so both directions turn the same way.
            arrived *= np.repeat(np.exp(1j * theta), sent.loads)[:, None]
        if part.symbols:
            count = arrived.shape[1]
            noise, part.noise = noise[:, :count], noise[:, count:]
            records, part.records = split_at(records, self._kernel.now)
        arrived += noise if self._noise_rise == 1 else noise * self._noise_rise**0.5
        part.start += slots
        part.received.append(arrived)
        self._trace += records

    def _change(self) -> None:
        """Settle what has passed, before anything about the channel changes."""
        for part in self._in_flight:
            self._land(part)
        if self._receivers.are_listening:
            self._deliver_data()
            self._receivers.forget_channel()
        now = self._kernel.now
        if now > self._changed_in:
            self._changed_in, self._before = now, (self.channels, self.gains)
        self._totals = {}

    def _deliver_data(self) -> None:
        self._receivers.hear_until(self._kernel.now, self._total, self._noise_rise)

    def _total(self, ue: int) -> Total:
        total = self._totals.get(ue)
        if total is None and self._expected and self.gains[ue] == _UNDISTURBED:
            total = self._expected.total(ue, self.channels.realisations[ue], self._command)
        if total is None:
            total = self.channels.total(ue, self._response, self.gains[ue])
        self._totals[ue] = total
        return total


def _through(total: MovingMatrix, symbols: Symbols, start: int, slot_s: float, uplink: bool) -> Complex:
    """Each symbol through the channel of its own slot."""
    arrived = []
    unsent: Symbols | None = symbols
    while unsent:
        sent, unsent = unsent.split(total.batch)
        of_slots = total.at((start + np.arange(len(sent.loads))) * slot_s)
        matrices = np.repeat(of_slots, sent.loads, axis=0).swapaxes(0, 1)
        arrived.append(
            (sent.values[..., None, :] @ (matrices.swapaxes(2, 3) if uplink else matrices.conj()))[..., 0, :]
        )
        start += len(sent.loads)
    return np.concatenate(arrived, axis=1)

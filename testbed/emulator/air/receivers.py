"""The receiving ends of the data, and the bits that they decode in a block."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from testbed.channel.motion import MovingMatrix
from testbed.emulator.air.links import Total, precoded
from testbed.emulator.air.noise import Noise
from testbed.emulator.air.receiver import IdealReceiver, PilotReceiver, Receiver
from testbed.emulator.frame import SENDER
from testbed.emulator.messages import Data
from testbed.emulator.records.result import DataStretch
from testbed.emulator.records.trace import Record
from testbed.emulator.system import System
from testbed.phy.multiuser.interference import Streams
from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex, Real

_STRETCHES_PER_CYCLE = 8
_MOST_STRETCHES = 32


@dataclass(eq=False, slots=True)
class BlockScore:
    """The bits and streams of one block's data: each link's sum of its slots' rates (U, F), and the most streams."""

    bits: Real
    streams: int = 0
    stream_bits: float = 0
    """The most that one stream carried in a slot, where the scenario looks like a cell but has no modulation."""
    data: list[DataStretch] = field(default_factory=list)


class DataReceivers:
    """The UEs' receivers of the downlink, and the BS's of the uplink. They act only on the data that reaches them.

    They start afresh in each block, and with each new generation of data. `noise` is that of the block's references.
    """

    def __init__(self, trace: list[Record], system: System, noise: Noise) -> None:
        self.noise = noise
        self.are_listening = False
        """Whether data has begun that they have not decoded."""
        self.keeps_channels = False
        self._trace = trace
        self._system = system
        self._direction: Direction = "downlink"
        self._unheard = range(0)
        """The slots of the latest data that have not been heard yet."""
        self._generation = 0
        self._receivers: dict[Direction, Receiver] = {}
        self._precoded: dict[Direction, Complex | MovingMatrix] = {}
        self._score = BlockScore(np.zeros(system.link_axes))

    def expect(self, data: Data) -> None:
        """This data begins now, and all earlier data has been heard."""
        if data.generation != self._generation:
            self._decode()
            self._generation = data.generation
        if data.direction not in self._receivers:
            self._receivers[data.direction] = self._new_receiver(data)
        for event, run in self._receivers[data.direction].lay_out(data.slots):
            self._trace.append(Record(run.start, SENDER[data.direction], event, len(run)))
        self.are_listening = True
        self._direction, self._unheard = data.direction, data.slots

    def hear_until(self, slot: int, total_of: Callable[[int], Total], noise_rise: float) -> None:
        """Hear the data before this slot. `total_of` gives each UE's channel, which has held since the last call."""
        passed = self._unheard[: slot - self._unheard.start]
        if not passed:
            return
        self._unheard = self._unheard[len(passed) :]
        receiver = self._receivers[self._direction]
        streams = receiver.streams
        if self._direction not in self._precoded:
            self._precoded[self._direction] = precoded([total_of(ue) for ue in range(streams.ue_count)], streams)
            if self._system.lacks_modulation and streams.count:
                self._note_strongest_stream(streams, passed.start)
        receiver.hear(passed, self._precoded[self._direction], noise_rise)
        self._score.streams = max(self._score.streams, streams.count)
        if self.keeps_channels:
            self._keep_channels(streams, passed, noise_rise)

    def forget_channel(self) -> None:
        """The surface, a fault or the block changes now."""
        self._precoded = {}

    def take_score(self) -> BlockScore:
        """End the block."""
        self._decode()
        score, self._score = self._score, BlockScore(np.zeros(self._system.link_axes))
        return score

    def _decode(self) -> None:
        if self.are_listening:
            self.are_listening = False
            self._score.bits += sum(receiver.bits() for receiver in self._receivers.values())
            self._receivers, self._precoded, self._unheard = {}, {}, range(0)

    def _new_receiver(self, data: Data) -> Receiver:
        system = self._system
        streams = Streams(data.precoder, data.direction)
        if system.timing.receiver.mode == "ideal":
            return IdealReceiver(system, streams)
        antennas = (system.bs if data.direction == "uplink" else system.ue).size
        noise = partial(self.noise.take, f"{data.direction} reference noise", antennas, 1.0)
        return PilotReceiver(system, streams, noise)

    def _keep_channels(self, streams: Streams, slots: range, noise_rise: float) -> None:
        system, heard = self._system, self._precoded[streams.direction]
        slot_s = system.timing.slot_us * 1e-6
        amplitude = (system.power_mw[streams.direction] / (system.noise_mw * noise_rise)) ** 0.5
        parts = min(math.ceil(_STRETCHES_PER_CYCLE * system.doppler_hz * slot_s * len(slots)), _MOST_STRETCHES)
        for part in np.array_split(slots, min(max(parts, 1), len(slots))):
            channel = heard.at(part.mean() * slot_s) if isinstance(heard, MovingMatrix) else heard
            self._score.data.append(DataStretch(streams.direction, len(part), channel * amplitude, streams.owners))

    def _note_strongest_stream(self, streams: Streams, slot: int) -> None:
        system, heard = self._system, self._precoded[streams.direction]
        if isinstance(heard, MovingMatrix):
            heard = heard.at(slot * (system.timing.slot_us * 1e-6))
        snr = system.power_mw[streams.direction] / system.noise_mw
        snrs = (abs(streams.whitened(heard * snr**0.5)) ** 2).sum(axis=2)
        self._score.stream_bits = max(self._score.stream_bits, np.log2(1 + snrs).mean(axis=1).max())

"""How long each transmission takes. The emulator spends these slots, and schemes plan with them."""

import itertools
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from testbed.phy.band import Ofdm
from testbed.phy.slots.calendar import PILOT_TRAFFIC
from testbed.phy.slots.timing import Direction, Timing
from testbed.phy.types import Real

INDEX_BITS = 16
"""The size of a command that names a stored pattern."""
CONTINUOUS_PHASE_BITS = 16
"""The bits that carry one continuous phase."""
_LEAST_DELIVERY = 1e-3
"""A forecast takes at least this share of the commands to arrive, so that it stays finite."""


class Packing(NamedTuple):
    """How the symbols of one transmission share its slots, on each subband.

    A sender uses its whole power in every slot, and spreads its symbols over all their subcarriers. So each is heard
    `gain` times as strongly as one symbol on one subcarrier.
    """

    loads: tuple[int, ...]
    """How many symbols each slot carries."""
    gain: float


@dataclass(frozen=True, eq=False)
class Airtime:
    """The lengths of commands, pilots and feedback, in slots.

    `stored` says that a pattern is fixed in advance, so that a controller with `stored_patterns` holds it already.
    """

    timing: Timing
    elements: int
    phase_bits: int | None
    can_switch_off: bool
    ue_antennas: int
    band: Ofdm
    ue_count: int = 1

    def command_bits(self, stored: bool = False) -> int:
        """An index for a stored pattern; otherwise `pattern_bits`, or each control's phase and any on/off bit."""
        control = self.timing.control
        if stored and control.stores_patterns:
            return INDEX_BITS
        return control.pattern_bits or self.elements * (
            self.can_switch_off + (self.phase_bits or CONTINUOUS_PHASE_BITS)
        )

    def command_slots(self, stored: bool = False) -> int:
        """One transmission of a command: latency + ceil(bits / bits_per_slot)."""
        control = self.timing.control
        if control.bits_per_slot is None:
            return control.latency_slots
        # The rounding keeps 21 bits at 0.7 a slot at 30 slots.
        sending = math.ceil(round(self.command_bits(stored) / control.bits_per_slot, 9))
        return control.latency_slots + max(1, sending)

    def pilot_slots(self, beams: int, senders: int | None = None) -> int:
        """The pilots under one pattern of senders with so many beams each: ceil(senders beams / pilot_ports).

        By default all UEs send. The BS is one sender.
        """
        return -(-beams * (senders or self.ue_count) // self.band.pilot_ports)

    def pilots(self, beams: int, senders: int | None = None) -> Packing:
        """Those pilots, one sender's after another's. In s slots of n subcarriers, b beams have the gain n s / b."""
        senders = senders or self.ue_count
        return _packed(senders * beams, self.band.pilot_ports, 1, self.band.subband_width, senders)

    def feedback_slots(self, beams: int, ues: int | None = None) -> int:
        """The reports of what so many UEs, by default all, heard of this many downlink beams each."""
        return (ues or self.ue_count) * len(self.feedback(beams * self.ue_antennas).loads)

    def feedback(self, samples: int) -> Packing:
        """A report of this many samples on each subband. Through the air, a reference symbol goes before them."""
        feedback, band = self.timing.feedback, self.band
        if feedback.mode == "ideal":
            return Packing((), 1.0)
        if feedback.mode == "air":
            return _packed(1 + samples, band.subcarriers, band.subbands, band.subband_width)
        return _packed(samples, feedback.samples_per_slot * band.subcarriers, band.subbands, band.subband_width)

    def settled_at(self, sent: int, stored: bool, due: int = 0) -> int:
        """The first slot under a pattern whose command may leave in slot `sent`, is not lost, and is due in `due`."""
        timing, slots = self.timing, self.command_slots(stored)
        arrival = sent + slots
        if slots and timing.control.band == "in":
            arrival = timing.calendar.nth("downlink", sent, slots - 1) + 1
        return max(arrival, due) + timing.settle_slots

    def resending_slots(self, stored: bool = False) -> float:
        """The mean delay of a command for its losses. Each takes its slots, and one for the missed acknowledgement."""
        control = self.timing.control
        if not control.acknowledged:
            return 0
        delivered = max(1 - control.loss_probability, _LEAST_DELIVERY)
        return (self.command_slots(stored) + 1) * control.loss_probability / delivered

    def change_slots(self, dwell: float = 0, stored: bool = False) -> float:
        """The mean silence between the uplink pilots of two patterns, lost commands included.

        Out of band, the command travels during the `dwell` slots of the pattern before, if it was asked for by then.
        Within a list of stored patterns there is no command.
        """
        timing, control = self.timing, self.timing.control
        if dwell and stored and control.pattern_lists:
            return timing.settle_slots
        command = self.command_slots(stored) + self.resending_slots(stored)
        if control.band == "in" and command:
            return timing.turnaround_slots + command + max(timing.settle_slots, timing.turnaround_slots)
        return max(command - dwell, 0) + timing.settle_slots

    def pilot_times(self, direction: Direction, patterns: int, beams: int, stored: bool, start: float) -> Real:
        """The slot of each pilot (patterns, beams) of a list that follows a pattern whose pilots end at `start`.

        Each change takes `change_slots`. That leaves out what a command gains or loses by a TDD pattern's windows.
        Of several UEs' pilots, these are the first one's.
        """
        senders = 1 if direction == "downlink" else self.ue_count
        calendar, slots = self.timing.calendar, self.pilot_slots(beams, senders)
        change = self.change_slots(slots, stored)
        times = np.empty((patterns, slots))
        for pattern in range(patterns):
            start += change
            for slot in range(slots):
                times[pattern, slot] = calendar.earliest(PILOT_TRAFFIC[direction], start)
                start = times[pattern, slot] + 1
        return np.repeat(times, self.pilots(beams, senders).loads, axis=1)[:, :beams]


@lru_cache(maxsize=256)
def _packed(symbols: int, room: int, sharers: int, subcarriers: float, senders: int = 1) -> Packing:
    """Symbols dealt in order to slots that hold room / sharers each, on a subband of so many subcarriers."""
    slots = -(-symbols * sharers // room)
    sent = [min(slot * room // sharers, symbols) for slot in range(slots + 1)]
    loads = tuple(after - before for before, after in itertools.pairwise(sent))
    return Packing(loads, subcarriers * slots / (symbols // senders) if symbols else 1.0)

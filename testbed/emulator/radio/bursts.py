"""Soundings as the sounder works through them: bursts, grouped into dwells under one pattern each."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from testbed.emulator.messages import Received
from testbed.phy.radio import Radio
from testbed.phy.slots.calendar import Traffic
from testbed.phy.types import Complex, Integer
from testbed.session.soundings import Pattern, Sounding, Symbols


class Collector:
    """Gathers what was heard of one direction of one sounding."""

    def __init__(self, ues: Sequence[int]) -> None:
        self.heard: dict[int, list[Received]] = {ue: [] for ue in ues}
        """For each UE, in the order in which it was sent."""
        self.slots: dict[int, list[Integer]] = {}
        """For each UE, the slot of each pilot, if phase references need them."""

    def take(self, subbands: int, antennas: int) -> Complex:
        """All of it, as (UEs, F, pilots, antennas)."""
        ues = len(self.heard)
        pieces = [piece for of_ue in self.heard.values() for piece in of_ue]
        if not pieces:
            return np.empty((ues, subbands, 0, antennas), dtype=complex)
        return np.concatenate(pieces, axis=1).reshape(subbands, ues, -1, antennas).swapaxes(0, 1)


@dataclass(eq=False, slots=True)
class Burst:
    """One transmission that is still to come: uplink pilots, downlink pilots, or with no pilots a UE's feedback.

    `slots` and `pilots` are used up as it is sent, which the TDD pattern may split.
    """

    pattern: Pattern
    traffic: Traffic
    slots: int
    collector: Collector
    pilots: Symbols | None = None
    not_before: int = 0
    ue: int = 0
    """Whose feedback it is."""
    fed_back: tuple[Received, ...] = ()


Dwell = deque[Burst]
"""The bursts that follow each other under one pattern."""


def dwells_of(
    soundings: Sequence[Sounding], collectors: Sequence[tuple[Collector, Collector]], radio: Radio
) -> deque[Dwell]:
    """The bursts of these soundings in order. Each sounding has a collector for the uplink and for the downlink."""
    dwells: deque[Dwell] = deque()
    key = None
    for sounding, (of_uplink, of_downlink) in zip(soundings, collectors, strict=True):
        for pattern, uplink, downlink in sounding.steps:
            if pattern.key != key:
                dwells.append(deque())
                key = pattern.key
            if uplink:
                dwells[-1].append(Burst(pattern, "sounding", len(uplink.loads), of_uplink, uplink))
            if downlink:
                dwells[-1].append(Burst(pattern, "downlink", len(downlink.loads), of_downlink, downlink))
                dwells[-1].extend(_feedback(pattern, downlink, of_downlink, radio))
    return dwells


def _feedback(pattern: Pattern, pilots: Symbols, collector: Collector, radio: Radio) -> list[Burst]:
    """A burst for each UE's report, unless feedback takes no slots."""
    beams = sum(pilots.loads)
    each_hears = beams // len(collector.heard) if pilots.owners else beams
    slots = radio.airtime.feedback_slots(each_hears, ues=1)
    return [Burst(pattern, "uplink", slots, collector, ue=ue) for ue in collector.heard if slots]

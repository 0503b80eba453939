"""What the nodes send to each other. Messages pass by reference, so nothing changes one once it is sent."""

import itertools
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from testbed.phy.slots.calendar import Traffic
from testbed.phy.types import Complex

Samples = np.ndarray
"""What was picked up on one UE's link, (F, symbols, antennas), or what its feedback carried, (F, samples, 1)."""


class Symbols(NamedTuple):
    """What one transmission carries: a row of `values` (..., symbols, antennas) for each symbol, `loads` in each slot.

    The values have the leading axis F, unless they are the same on all subbands. `owners` gives the UE that sends each
    symbol, or for which it is meant. It is empty if they all belong to one UE, or are meant for all.
    """

    values: Complex
    loads: tuple[int, ...]
    owners: tuple[int, ...] = ()

    def split(self, slots: int) -> tuple["Symbols", "Symbols | None"]:
        """Those of the first slots, and the rest if there are any."""
        if slots >= len(self.loads):
            return self, None
        count = sum(self.loads[:slots])
        first = Symbols(self.values[..., :count, :], self.loads[:slots], self.owners[:count])
        return first, Symbols(self.values[..., count:, :], self.loads[slots:], self.owners[count:])

    def parts(self, start: int, ues: Iterable[int]) -> "list[Part]":
        """What each of the UEs that take part sends or hears, if the transmission begins in the slot `start`."""
        if not self.owners:
            return [(ue, start, self) for ue in ues]
        shares = _shares(self.loads, self.owners)
        return [(ue, start + delay, Symbols(self.values[..., own, :], loads)) for ue, delay, own, loads in shares]


@lru_cache(maxsize=64)
def _shares(loads: tuple[int, ...], owners: tuple[int, ...]) -> list[tuple[int, int, slice, tuple[int, ...]]]:
    """Each UE, with the slots before its first, its symbols, and its loads. A request's soundings share them."""
    slots = [slot for slot, load in enumerate(loads) for _ in range(load)]
    shares, stop = [], 0
    for ue, own in itertools.groupby(owners):
        first, stop = stop, stop + len(list(own))
        shares.append((ue, slots[first], slice(first, stop), tuple(Counter(slots[first:stop]).values())))
    return shares


Part = tuple[int, int, Symbols]
"""One UE's part of a transmission: the UE, its first slot, and its symbols."""


class SendPilots(NamedTuple):
    """BS to UE: send these pilots, whose values are its beams times their amplitude, in the slots from `start`."""

    start: int
    pilots: Symbols
    phase_reference: bool = False


class SendFeedback(NamedTuple):
    """BS to UE: use these slots to feed back what has been heard, or to go on with that. Ideal feedback needs none."""

    slots: range


class SendData(NamedTuple):
    """BS to UE: send data with this precoder (F, M, streams) in these slots."""

    slots: range
    precoder: Complex


class Command(NamedTuple):
    """BS to IRS controller: put this pattern on the surface in slot `due`, or on arrival if that is later."""

    pattern: Complex
    name: str
    bits: int
    due: int


class Acknowledgement:
    """IRS controller to BS: the command has arrived."""


Booking = list[tuple[Traffic, int | None]]
"""BS to frame: find the earliest slots for these transmissions, each a kind of traffic and a length, in order.

With no length, one lasts to the end of the block in which it starts.
"""

Schedule = list[list[range]]
"""Frame to BS: the slots of each transmission, in several pieces if the TDD pattern splits it."""

"""What passes between a training session and a front end. Nothing changes one of these once it is made."""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from testbed.phy.slots.timing import Direction
from testbed.phy.surface.commands import Command, StateCode
from testbed.phy.types import Complex


class Pattern(NamedTuple):
    """Ideal coefficients (K,), with what it takes to put them on the surface."""

    coefficients: Complex
    command: Command
    name: str
    """What the trace calls it."""
    key: bytes
    """Equal for equal patterns."""
    fixed: bool
    """Whether it is known in advance, so that the controller can store it."""
    in_list: object = None
    """What it shares with the other patterns that one command starts."""

    def listed_with(self, others: object) -> "Pattern":
        """As a part of a list, if the controller has stored it."""
        return self._replace(in_list=others) if self.fixed else self

    @classmethod
    def of(cls, coefficients: Complex, code: StateCode, name: str, fixed: bool = False) -> "Pattern":
        return cls(coefficients, code.command(coefficients), name, coefficients.tobytes(), fixed)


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


class PatternPilots(NamedTuple):
    """The pilots of each direction under one pattern. The UEs feed back what they hear of the downlink's."""

    pattern: Pattern
    uplink: Symbols | None
    downlink: Symbols | None


class Sounding(NamedTuple):
    """All the pilots of one request, in order, and the UEs that take part."""

    steps: Sequence[PatternPilots]
    ues: Sequence[int]
    reports: int = 0
    """If a power meter hears them, how many reports it makes, each of an equal share of the steps."""


class Samples(NamedTuple):
    """What a sounding's pilots were heard as, in their order: (UEs, F, pilots, antennas of the receiving end)."""

    uplink: Complex
    downlink: Complex


class Beamforming(NamedTuple):
    """The data pattern, and a precoder (U, F, transmit antennas, streams) for each direction of the data."""

    pattern: Pattern
    precoders: dict[Direction, Complex]
    is_schemes: bool = False
    """Whether the scheme brought its own precoder, which no sounding between trainings replaces."""

"""The total channels under a list of training patterns, of which one product gives many at the cost of a few."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from testbed.channel.realisation import Realisation
from testbed.phy.radio import Radio
from testbed.phy.surface.commands import Command
from testbed.phy.types import Complex

_LEAST_PATTERNS = 4
"""Fewer take less time one by one."""
_BATCH_ENTRIES = 1 << 17
_BATCH_COPIES = 3
"""The waves that leave the surface, their totals, and those of the batch before."""


class _Batch(NamedTuple):
    channel: Realisation
    places: range
    totals: Complex


class ExpectedCommands:
    """The commands that the surface is about to take, in order. It only saves time.

    `respond` turns commands (Q, K) into the diagonals ([F,] Q, L) of their responses.
    """

    def __init__(self, commands: Sequence[Command], respond: Callable[[Command], Complex], ue_count: int) -> None:
        self._commands = commands
        self._respond = respond
        self._places = {id(command): place for place, command in enumerate(commands)}
        self._ue_count = ue_count
        self._batches: dict[int, _Batch] = {}

    def total(self, ue: int, channel: Realisation, command: Command | None) -> Complex | None:
        """A UE's total channel (F, N, M) under that very array, or None if it has to be worked out alone."""
        place = self._places.get(id(command))
        if place is None or channel.motion is not None:
            return None
        batch = self._batches.get(ue)
        if batch is None or batch.channel is not channel or place not in batch.places:
            widest = max(channel.h_ui.size, self._ue_count * channel.h_ub.size)
            commands = self._commands[place : place + _BATCH_ENTRIES // widest]
            if len(commands) < _LEAST_PATTERNS:
                return None
            places = range(place, place + len(commands))
            batch = self._batches[ue] = _Batch(channel, places, _totals(channel, self._respond(np.array(commands))))
        return batch.totals[place - batch.places.start]


def batch_entries(radio: Radio, patterns: int) -> int:
    """The most complex entries that the batches of a list of so many patterns hold at once."""
    widest = radio.band.subbands * radio.ue.size * max(radio.irs.size, radio.ue_count * radio.bs.size)
    count = min(patterns, _BATCH_ENTRIES // widest)
    return _BATCH_COPIES * count * widest if count >= _LEAST_PATTERNS else 0


def totals_under(channel: Realisation, reflections: Complex) -> Complex:
    """The total channels (Q, F, N, M) under any number of reflections ([F,] Q, L), a batch at a time."""
    count = max(_BATCH_ENTRIES // channel.h_ui.size, 1)
    starts = range(0, reflections.shape[-2], count)
    return np.concatenate([_totals(channel, reflections[..., start : start + count, :]) for start in starts])


def _totals(channel: Realisation, patterns: Complex) -> Complex:
    """h_ub + h_ib diag(pattern) h_ui for the patterns ([F,] Q, L), as (Q, F, N, M).

    The product is taken transposed, so that the patterns only add rows to it, and over the span of lit elements. The
    copies put the transposed links in the order in which they are read.
    """
    lit = np.flatnonzero(patterns.reshape(-1, patterns.shape[-1]).any(axis=0))
    span = slice(lit[0], lit[-1] + 1) if len(lit) else slice(1)
    h_ub, h_ib, h_ui = (h.reshape(-1, *h.shape[-2:]).swapaxes(1, 2) for h in (channel.h_ub, channel.h_ib, channel.h_ui))
    leaving = patterns[..., None, span] * h_ui[:, None, :, span].copy()
    subbands, count, antennas, elements = leaving.shape
    totals = (leaving.reshape(subbands, -1, elements) @ h_ib[:, span]).reshape(subbands, count, antennas, -1)
    totals += h_ub[:, None].copy()
    return totals.transpose(1, 0, 3, 2)

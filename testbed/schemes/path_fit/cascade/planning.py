"""Counts the slots that rounds of probes take and leave for data, and tells whether a search can pay at all."""

from typing import NamedTuple

import numpy as np

from testbed.phy.linalg import energy
from testbed.phy.types import Complex, Integer, Real
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.prober import pilot_times
from testbed.schemes.path_fit.cascade.streams import StreamPowers, rate, stream_powers

INITIAL_PERIODS = 3
"""The whole periods with which a search begins."""
MAX_PROBES = 260
"""Of a channel that stands still. It bounds a fit's time and memory."""

# These were chosen by trial, on drawn set-ups.
_MAX_MOVING_PROBES = 80
"""In one round, of a channel that moves."""
_SMALL_ROUND = 5
"""A round may always have so many probes, and else at most doubles them."""
_LOOKAHEAD = 8
"""The forecast looks as far as this many times the probes so far."""


class SlotBudget(NamedTuple):
    """For each of some rounds: the slots that it lasts, and the data slots during its waits and after it."""

    duration: Real
    data_during: Real
    data_after: Real

    def with_computing(self, slots: Real, data_go_on: bool) -> "SlotBudget":
        """Make each round longer by so many slots of computing."""
        displaced = np.minimum(slots, self.data_after)
        return SlotBudget(self.duration + slots, self.data_during + data_go_on * displaced, self.data_after - displaced)


class Horizon(NamedTuple):
    """The slots over which a training's gain counts, from the training's `start` to the `end`."""

    start: int
    end: float

    def data_go_on(self, link: Link) -> bool:
        """Tell whether data can go on while the BS computes. An episode's first training has no pattern for them."""
        return bool(self.start) and link.timing.control.data_continues

    def budget(self, link: Link, round_ends: Real, stored: bool) -> SlotBudget:
        """Count the slots of rounds that end in these slots. Data under the last pattern, if any, fill the waits."""
        switching_slots = link.airtime.change_slots(0, stored) + link.airtime.change_slots()
        data_during = np.zeros(len(round_ends))
        gap_start = link.slot
        for window in link.timing.calendar.runs("sounding", link.slot):
            if not self.start or window.start >= min(round_ends.max(), self.end):
                break
            gap_slots = max(_data_slots(link, gap_start, window.start) - switching_slots, 0)
            data_during += (round_ends > window.start) * gap_slots
            gap_start = window.stop
        displaced = np.array([_data_slots(link, link.slot, end) for end in round_ends])
        data_after = np.maximum(self.end - link.slot - displaced, 0)
        return SlotBudget(round_ends - link.slot, data_during, data_after)


def search_may_pay(link: Link, period: Complex, horizon: Horizon) -> bool:
    """Tell whether a short search could beat the pattern of a period (U, F, N, M), if all of that were reflection."""
    untrained = stream_powers(link, period, link.uplink_noise).mean(axis=0)
    reflected = energy(period) / link.band.subbands * untrained / untrained[0]
    gain_share = min(1, 4 * INITIAL_PERIODS / link.irs.size)
    hoped_rate = StreamPowers.of(link, untrained, reflected).rates(link, gain_share)
    held_rate = rate(link, period, link.uplink_noise)

    ends = pilot_times(link, INITIAL_PERIODS + 1, link.ue.size, stored=True, start=link.slot)[-1:]
    budget = horizon.budget(link, ends, stored=True)
    with_search = held_rate * budget.data_during[0] + hoped_rate * budget.data_after[0]
    without_search = held_rate * (horizon.end - link.slot)
    return bool(budget.data_after[0] and with_search > without_search)


def round_sizes(probes: int, moves: bool) -> tuple[Integer, int]:
    """List the numbers of further probes to weigh, from 0, and the most that one round may take."""
    doubling = max(probes, _SMALL_ROUND)
    if moves:
        most = min(doubling, _MAX_MOVING_PROBES)
        return np.arange(most + 1), most
    room = max(MAX_PROBES - probes, 0)
    most = min(doubling, room)
    farthest = max(most, min(_LOOKAHEAD * probes, room))
    ahead = np.geomspace(most + 1, farthest + 1, 8).astype(int) - 1
    return np.union1d(np.arange(most + 1), ahead), most


def round_ends(link: Link, sizes: Integer, beams: int, stored: bool) -> Real:
    """Predict the slot by which each round has ended, and a new data pattern has been commanded and measured."""
    after_each_probe = pilot_times(link, max(sizes[-1], 1), beams, stored, link.slot) + 1
    wait = link.timing.think_slots + link.airtime.change_slots()
    ends = np.append(link.slot, after_each_probe)[sizes] + wait
    earliest = link.timing.calendar.earliest
    for _ in range(link.airtime.pilot_slots(link.ue.size)):
        ends = np.array([earliest("sounding", end) + 1.0 for end in ends.tolist()])
    return ends


def _data_slots(link: Link, start: float, stop: float) -> float:
    """Count the slots in between that could carry data, divided by the share of all slots that can."""
    calendar = link.timing.calendar
    directions = link.timing.data_directions
    usable = sum(calendar.count(direction, round(start), round(stop)) for direction in directions)
    return usable / sum(map(calendar.share, directions))

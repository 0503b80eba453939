"""The search's choices. Each takes the option with the most bits in a forecast: the rate times the slots left."""

from typing import NamedTuple

import numpy as np

from testbed.phy.linalg import energy
from testbed.phy.types import Complex, Integer, Real
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.prober import pilot_times
from testbed.schemes.path_fit.cascade.streams import AimedStreams, rate, stream_powers

OPENING = 3
"""The whole periods with which a search begins."""
MOST_PROBES = 260
"""Of a channel that stands still. It bounds a fit's time and memory."""

# These were chosen by trial, on drawn set-ups.
_MOST_MOVING_PROBES = 80
"""In one round, of a channel that moves."""
_LEAST_ROUND = 5
_AHEAD = 8
"""A round may always have so many probes, and else at most doubles them. The forecast looks this many times as far."""


class Spans(NamedTuple):
    """For each of some options: the slots that it takes, and the data slots during them and after them."""

    slots: Real
    waiting: Real
    left: Real


class Horizon(NamedTuple):
    """The time over which a training's gain counts, from the slot in which it `began` to the `end`."""

    began: int
    end: float

    def spans(self, link: Link, stops: Real, stored: bool) -> Spans:
        """Of pilots that end in these slots. Data under the last pattern, if there is one, fill the waits."""
        there_and_back = link.airtime.change_slots(0, stored) + link.airtime.change_slots()
        waiting, gap_start = np.zeros(len(stops)), link.slot
        for window in link.timing.calendar.runs("sounding", link.slot):
            if not self.began or window.start >= min(stops.max(), self.end):
                break
            waiting += (stops > window.start) * max(_data_slots(link, gap_start, window.start) - there_and_back, 0)
            gap_start = window.stop
        taken = np.array([_data_slots(link, link.slot, stop) for stop in stops])
        return Spans(stops - link.slot, waiting, np.maximum(self.end - link.slot - taken, 0))


def may_pay(link: Link, seen: Complex, horizon: Horizon) -> bool:
    """Whether even a short search could beat a pattern with the period `seen`, if all of that were reflection."""
    plain = stream_powers(link, seen, link.uplink_noise).mean(axis=0)
    streams = AimedStreams.of(link, plain, energy(seen) / link.band.subbands * plain / plain[0])
    hoped, held = streams.rates(link, min(1, 4 * OPENING / link.irs.size)), rate(link, seen, link.uplink_noise)
    spans = horizon.spans(link, pilot_times(link, OPENING + 1, link.ue.size, stored=True)[-1:], stored=True)
    return bool(spans.left[0] and held * spans.waiting[0] + hoped * spans.left[0] > held * (horizon.end - link.slot))


def round_sizes(probes: int, moves: bool) -> tuple[Integer, int]:
    """The numbers of further probes to weigh, from 0, and the most that one round may take."""
    if moves:
        most = min(max(probes, _LEAST_ROUND), _MOST_MOVING_PROBES)
        return np.arange(most + 1), most
    room = max(MOST_PROBES - probes, 0)
    most = min(max(probes, _LEAST_ROUND), room)
    ahead = np.geomspace(most + 1, max(most, min(_AHEAD * probes, room)) + 1, 8).astype(int) - 1
    return np.union1d(np.arange(most + 1), ahead), most


def round_stops(link: Link, sizes: Integer, beams: int, stored: bool) -> Real:
    """The slot by which each round has ended, and a new data pattern has been commanded and sounded."""
    stops = np.append(link.slot, pilot_times(link, max(sizes[-1], 1), beams, stored) + 1)[sizes]
    return np.array([pilot_times(link, 1, link.ue.size, False, stop)[0] + 1 for stop in stops])


def _data_slots(link: Link, start: float, stop: float) -> float:
    """The slots in between that could carry data, on a scale on which a long time counts in full."""
    calendar, directions = link.timing.calendar, link.timing.data_directions
    usable = sum(calendar.count(direction, round(start), round(stop)) for direction in directions)
    return usable / sum(map(calendar.share, directions))

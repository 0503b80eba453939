"""The search's choices. Each takes the option with the most bits in a forecast: the rate times the slots left."""

from itertools import islice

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
_MOST_MOVING_PROBES = 40
"""In one round, of a channel that moves."""
_LEAST_ROUND = 5
_AHEAD = 8
"""A round may always have so many probes, and else at most doubles them. The forecast looks this many times as far."""


def may_pay(link: Link, seen: Complex, end: float) -> bool:
    """Whether even a short search could beat a pattern with the period `seen`, if all of that were reflection."""
    plain = stream_powers(link, seen, link.uplink_noise).mean(axis=0)
    streams = AimedStreams.of(link, plain, energy(seen) / link.band.subbands * plain / plain[0])
    hoped = streams.rates(link, min(1, 4 * OPENING / link.irs.size))
    left = end - pilot_times(link, OPENING + 1, link.ue.size, stored=True)[-1]
    return bool(left > 0 and hoped * left > rate(link, seen, link.uplink_noise) * (end - link.slot))


def round_sizes(probes: int, moves: bool) -> tuple[Integer, int]:
    """The numbers of further probes to weigh, from 0, and the most that one round may take."""
    if moves:
        most = min(max(probes, _LEAST_ROUND), _MOST_MOVING_PROBES)
        return np.arange(most + 1), most
    room = max(MOST_PROBES - probes, 0)
    most = min(max(probes, _LEAST_ROUND), room)
    ahead = np.geomspace(most + 1, max(most, min(_AHEAD * probes, room)) + 1, 8).astype(int) - 1
    return np.union1d(np.arange(most + 1), ahead), most


def round_slots(link: Link, sizes: Integer, beams: int, stored: bool) -> Real:
    """The slots until each round has ended, and a new data pattern has been commanded and sounded."""
    stops = np.append(link.slot, pilot_times(link, max(sizes[-1], 1), beams, stored) + 1)[sizes]
    return np.array([pilot_times(link, 1, link.ue.size, False, stop)[0] + 1 for stop in stops]) - link.slot


def silent_share(link: Link, stored: bool) -> float:
    """The share of a round's slots that costs data, if data under the old pattern fill the waits for the uplink."""
    if not link.timing.tdd:
        return 1
    _, window = islice(link.timing.calendar.runs("sounding", link.slot), 2)
    there_and_back = link.airtime.change_slots(0, stored) + link.airtime.change_slots()
    return min(link.uplink_share * ((link.timing.data != "downlink") + there_and_back / len(window)), 1)

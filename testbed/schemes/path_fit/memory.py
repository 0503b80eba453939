"""The complex entries that the longest training of each search may hold. One in single precision counts as half."""

import math
from typing import NamedTuple

from testbed.phy.radio import Radio
from testbed.schemes.path_fit.cascade.model import MOST_WAVE_PILOTS, fits_waves
from testbed.schemes.path_fit.cascade.planning import MOST_PROBES, OPENING
from testbed.schemes.path_fit.hops.budget import MOST_PILOTS
from testbed.schemes.path_fit.scattering.tiles import MOST_TILES
from testbed.schemes.path_fit.waves.paths import OVERSAMPLING

_EQUATIONS = 4 * 13**2
"""A path on each hop makes 13 real parameters, and a step of the fit holds about 4 copies of their equations."""
_KEPT_SQUARES = 30
"""Two beliefs at once, each with three matrices over the probes for each of its five groups."""
_WORKING_SQUARES = 25
"""Those that learning adds. They are gone when plane waves are fitted."""
_KEPT_HISTORIES = 3
"""Copies of all that the pilots have heard: as it came, in columns, and for the fit."""
_WORKING_HISTORIES = 5
_CASCADE_SHARE, _HOP_SHARE = 1 / 6, 1 / 3
"""A search stops when the data that it delays is worth more: on weak links, after about this share of the time."""
_WAIT_FACTOR = 6
"""Data can fill the waits for uplink windows, so a search that waits may last this many times as long."""


class SearchEntries(NamedTuple):
    """What a search holds throughout, and what it adds while it fits. That is gone when it designs a pattern."""

    kept: int
    fitting: int


def cascade_entries(radio: Radio, slots: int, most_paths: int) -> SearchEntries:
    """The cascade's search, if it may last so many slots."""
    probes = _affordable(radio, slots * _CASCADE_SHARE, radio.most_streams, MOST_PROBES, OPENING + 1)
    grid = _grids(radio)[2]
    believed = probes * (_KEPT_SQUARES * probes + 6 * grid + 10 * radio.irs.size)
    heard = probes * radio.link_count * radio.bs.size * radio.ue.size
    learning = _WORKING_SQUARES * probes**2 + _WORKING_HISTORIES * heard
    waves = _wave_entries(radio, min(probes * radio.ue.size, MOST_WAVE_PILOTS), most_paths)
    return SearchEntries(believed + _KEPT_HISTORIES * heard, max(learning, fits_waves(radio, radio.ue.size) * waves))


def hop_entries(radio: Radio, slots: int, most_paths: int) -> SearchEntries:
    """The fit of the two hops, if it may last so many slots."""
    ports, least = radio.band.pilot_ports, 2 * radio.ue.size
    pilots = max(ports * _affordable(radio, slots * _HOP_SHARE, ports, MOST_PILOTS // ports, 1), least)
    ends = radio.irs.size + radio.bs.size + radio.ue.size
    scattered = 18 * min(radio.irs.size, MOST_TILES) ** 2 + 7 * pilots * ends
    heard = _KEPT_HISTORIES * pilots * (radio.link_count - 1) * radio.bs.size
    return SearchEntries(heard, _wave_entries(radio, pilots, most_paths, scattered))


def _affordable(radio: Radio, slots: float, beams: int, most: int, least: int) -> int:
    """How often all UEs can send so many beams in so many slots."""
    sounding_slots = slots * min(_WAIT_FACTOR * radio.uplink_share, 1)
    return min(max(math.ceil(sounding_slots / radio.airtime.pilot_slots(beams)), least), most)


def _wave_entries(radio: Radio, pilots: int, most_paths: int, least_of_first: int = 0) -> int:
    bs, ue, irs = radio.bs.size, radio.ue.size, radio.irs.size
    bs_grid, ue_grid, irs_grid = _grids(radio)
    # For each pilot: its pattern, beam and observation with their working copies, and a scan of each grid.
    sounded = pilots * (7 * (irs + bs + ue) + irs_grid + bs_grid + ue_grid)
    searched = ue_grid * (3 * irs_grid // 2 + 2 * ue)
    refined = most_paths**2 * (3 * irs // 2 + 14 * pilots)
    # Each further link has observations and predictions of its own. Its scans are gone when it has equations.
    scanning = max(pilots * (irs + irs_grid), pilots * bs_grid, searched)
    solving = pilots * (2 * irs + 4 * most_paths) + _EQUATIONS * most_paths**2
    further_link = pilots * (irs + 4 * bs) + max(scanning, solving)
    return max(sounded + searched + refined, least_of_first) + (radio.link_count - 1) * further_link


def _grids(radio: Radio) -> list[int]:
    return [math.prod(OVERSAMPLING * n for n in array if n > 1) for array in (radio.bs, radio.ue, radio.irs)]

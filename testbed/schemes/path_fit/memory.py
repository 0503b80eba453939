"""Estimates the memory of each search's longest training, in complex entries. Single precision counts as half."""

import math
from typing import NamedTuple

from testbed.phy.radio import Radio
from testbed.schemes.path_fit.angular_grid import grid_shape
from testbed.schemes.path_fit.cascade.estimator import MAX_WAVE_PILOTS, can_fit_waves
from testbed.schemes.path_fit.cascade.planning import INITIAL_PERIODS, MAX_PROBES
from testbed.schemes.path_fit.hops.budget import MAX_PILOTS
from testbed.schemes.path_fit.scattering.tiles import MAX_TILES

_NORMAL_EQUATIONS = 4 * 13**2
"""A path on each hop makes 13 real parameters, and a step of the fit holds about 4 copies of their equations."""
_KEPT_COVARIANCES = 30
"""Two posteriors at once, each with three T x T matrices for each of its five groups."""
_WORKING_COVARIANCES = 25
"""The T x T matrices that learning adds. They are freed before plane waves are fitted."""
_KEPT_PILOT_COPIES = 3
"""Copies of all received pilots: as they came, in the eigenbasis, and for the fit."""
_WORKING_PILOT_COPIES = 5
_CASCADE_TRAINING_SHARE = 1 / 6
_HOPS_TRAINING_SHARE = 1 / 3
"""A search stops when the data that it delays is worth more: on weak links, after about this share of the time."""
_WAIT_FACTOR = 6
"""Data can fill the waits for uplink windows, so a search that waits may last this many times as long."""


class SearchEntries(NamedTuple):
    """The entries that a search holds."""

    kept: int
    """Held throughout."""
    fitting: int
    """Added during a fit, and freed before a pattern is designed."""


def cascade_entries(radio: Radio, slots: int, max_paths: int) -> SearchEntries:
    """Count the entries of the cascade search, if it may last so many slots."""
    training_slots = slots * _CASCADE_TRAINING_SHARE
    probes = _affordable_patterns(radio, training_slots, radio.most_streams)
    probes = min(max(probes, INITIAL_PERIODS + 1), MAX_PROBES)
    directions = math.prod(grid_shape(radio.irs))
    per_probe = 6 * directions + 10 * radio.irs.size
    posteriors = _KEPT_COVARIANCES * probes**2 + probes * per_probe
    received = probes * radio.link_count * radio.bs.size * radio.ue.size

    fitting = _WORKING_COVARIANCES * probes**2 + _WORKING_PILOT_COPIES * received
    if can_fit_waves(radio, radio.ue.size):
        pilots = min(probes * radio.ue.size, MAX_WAVE_PILOTS)
        fitting = max(fitting, _wave_entries(radio, pilots, max_paths))
    return SearchEntries(posteriors + _KEPT_PILOT_COPIES * received, fitting)


def hop_entries(radio: Radio, slots: int, max_paths: int) -> SearchEntries:
    """Count the entries of the two-hop search, if it may last so many slots."""
    ports = radio.band.pilot_ports
    patterns = _affordable_patterns(radio, slots * _HOPS_TRAINING_SHARE, ports)
    patterns = min(max(patterns, 1), MAX_PILOTS // ports)
    pilots = max(ports * patterns, 2 * radio.ue.size)

    tiles = min(radio.irs.size, MAX_TILES)
    all_elements = radio.irs.size + radio.bs.size + radio.ue.size
    scattering = 18 * tiles**2 + 7 * pilots * all_elements
    received = pilots * (radio.link_count - 1) * radio.bs.size
    fitting = _wave_entries(radio, pilots, max_paths, scattering)
    return SearchEntries(_KEPT_PILOT_COPIES * received, fitting)


def _affordable_patterns(radio: Radio, slots: float, beams: int) -> int:
    """Count how often all UEs can send so many beams in so many slots."""
    sounding_slots = slots * min(_WAIT_FACTOR * radio.uplink_share, 1)
    return math.ceil(sounding_slots / radio.airtime.pilot_slots(beams))


def _wave_entries(radio: Radio, pilots: int, max_paths: int, min_first_link: int = 0) -> int:
    """Count the entries of a plane-wave fit, with at least `min_first_link` for the first link."""
    bs = radio.bs.size
    ue = radio.ue.size
    irs = radio.irs.size
    bs_grid = math.prod(grid_shape(radio.bs))
    ue_grid = math.prod(grid_shape(radio.ue))
    irs_grid = math.prod(grid_shape(radio.irs))

    # For each pilot: its pattern, beam and samples with their working copies, and their beamspaces.
    of_pilots = pilots * (7 * (irs + bs + ue) + irs_grid + bs_grid + ue_grid)
    grid_search = ue_grid * (3 * irs_grid // 2 + 2 * ue)
    refinement = max_paths**2 * (3 * irs // 2 + 14 * pilots)
    first_link = max(of_pilots + grid_search + refinement, min_first_link)

    # Each further link has samples and predictions of its own. Its beamspaces are freed before it has equations.
    searching = max(pilots * (irs + irs_grid), pilots * bs_grid, grid_search)
    solving = pilots * (2 * irs + 4 * max_paths) + _NORMAL_EQUATIONS * max_paths**2
    further_link = pilots * (irs + 4 * bs) + max(searching, solving)
    return first_link + (radio.link_count - 1) * further_link

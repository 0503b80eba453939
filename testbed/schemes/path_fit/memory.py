"""The complex entries that the longest training of each search may hold. One in single precision counts as half."""

import math

from testbed.phy.radio import Radio
from testbed.schemes.path_fit.cascade.model import MOST_WAVE_PILOTS, fits_waves
from testbed.schemes.path_fit.cascade.planning import MOST_PROBES
from testbed.schemes.path_fit.hops.budget import MOST_PILOTS
from testbed.schemes.path_fit.scattering.tiles import MOST_TILES
from testbed.schemes.path_fit.waves.paths import OVERSAMPLING

_EQUATIONS = 4 * 13**2
"""A path on each hop makes 13 real parameters, and a step of the fit holds about 4 copies of their equations."""
_KEPT_SQUARES = 30
"""Two beliefs at once, each with three matrices over the probes for each of its five groups."""
_WORKING_SQUARES = 25
"""Those that learning adds. They are gone when plane waves are fitted."""


def cascade_entries(radio: Radio, slots: int, most_paths: int) -> int:
    probes = min(MOST_PROBES, slots)
    grid = _grids(radio)[2]
    believed = probes * (_KEPT_SQUARES * probes + 6 * grid + 10 * radio.irs.size)
    heard = 8 * probes * radio.link_count * radio.bs.size * radio.ue.size
    waves = _wave_entries(radio, min(probes * radio.ue.size, MOST_WAVE_PILOTS), most_paths)
    return believed + heard + max(_WORKING_SQUARES * probes**2, fits_waves(radio, radio.ue.size) * waves)


def hop_entries(radio: Radio, slots: int, most_paths: int) -> int:
    pilots = min(max(MOST_PILOTS, 2 * radio.ue.size), slots * radio.band.pilot_ports)
    scattered = 18 * min(radio.irs.size, MOST_TILES) ** 2 + pilots * 7 * (
        radio.irs.size + radio.bs.size + radio.ue.size
    )
    return _wave_entries(radio, pilots, most_paths, scattered)


def _wave_entries(radio: Radio, pilots: int, most_paths: int, least_of_first: int = 0) -> int:
    bs, ue, irs = radio.bs.size, radio.ue.size, radio.irs.size
    bs_grid, ue_grid, irs_grid = _grids(radio)
    # For each pilot: its pattern, beam and observation with their working copies, and a scan of each grid.
    sounded = pilots * (7 * (irs + bs + ue) + irs_grid + bs_grid + ue_grid)
    searched = ue_grid * (3 * irs_grid // 2 + 2 * ue)
    refined = most_paths**2 * (3 * irs // 2 + 14 * pilots)
    # Each further link has its own observations, predictions, scans and normal equations, but no patterns or beams.
    further_link = pilots * (2 * irs + 7 * bs + irs_grid + bs_grid) + searched + _EQUATIONS * most_paths**2
    return max(sounded + searched + refined, least_of_first) + (radio.link_count - 1) * further_link


def _grids(radio: Radio) -> list[int]:
    return [math.prod(OVERSAMPLING * n for n in array if n > 1) for array in (radio.bs, radio.ue, radio.irs)]

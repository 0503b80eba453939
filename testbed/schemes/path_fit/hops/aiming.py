"""Pilots on the strongest modes of one end, for a channel that plane waves do not fit: how many, and their course."""

import math
from collections.abc import Generator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from testbed.phy.linalg import energy
from testbed.phy.radio import Radio
from testbed.phy.types import Complex
from testbed.schemes.helpers.spending import open_slots
from testbed.schemes.link import Link
from testbed.schemes.path_fit.hops.budget import MOST_PILOTS, looks
from testbed.schemes.path_fit.hops.probing import Probe
from testbed.schemes.path_fit.scattering.fit import fit_hops, fit_ue_hop, modes, most_modes
from testbed.schemes.path_fit.scattering.tiles import Tiles

# These are not derived: they were fitted to effective rates on the CDL profiles, with seeds from 1000.
_PILOTS_PER_ROOT = 0.04
"""With a line of sight, a direction gets this times the root of (elements times the pilots that a block could hold)."""
_RICH_GROWTH = 3.5
"""A richness of r multiplies that by 1 + r times this."""
_RICH_FOR_TWO = 0.2
"""From this richness on, the pilots are split between two modes."""
_MOST_SHARE = 1 / 8
"""The most of a block that one direction may take."""
_ONE_WAY_BEAMS = 4
"""With no downlink pilots, this many of the UE's modes are sounded."""
_ONE_WAY_DEPTH = 0.6
"""Each of them then gets this share of the pilots that one direction would."""
_SPAN_PERIODS = 3
"""The periods that find those modes."""
_WEAKEST_DOWNLINK = 10
"""Downlink pilots are not used if the UE's are more than this many times as strong."""
_PATTERNS_PER_LOG = 1.5
"""Telling L directions apart takes more than this times ln L patterns. The form is that of compressed sensing."""
_TILE_TRIALS = (2, 5)
"""The beams, and the patterns for each, that show whether the elements of a tile reflect in phase."""


class Aim(NamedTuple):
    """`beams` of the strongest modes, each under `depth` patterns, in the uplink or in both directions."""

    both_ways: bool
    beams: int
    depth: int

    def slots(self, link: Link) -> float:
        """What the pilots of one direction take."""
        return link.airtime.pilot_slots(self.beams) * self.depth * (1 + link.airtime.change_slots(1, stored=True))


def sounds_both_ways(radio: Radio) -> bool:
    """Downlink pilots are used if their feedback takes no slots, and they are not much weaker than the UE's."""
    return radio.downlink_pilot_mw >= radio.uplink_pilot_mw / _WEAKEST_DOWNLINK and not radio.airtime.feedback_slots(1)


def aim(link: Link, richness: float) -> Aim | None:
    """None if too few pilots are affordable to tell the surface's directions apart.

    The loss from T pilots falls as 1 / T while their cost grows as T, so the best T grows as the block's square root.
    Each of a band's looks adds to T, but the patterns never fall under the least that tell the directions apart.
    """
    elements, tiles = link.irs.size, Tiles.of(link.irs).array.size
    affordable = max(open_slots(link), 0) * link.uplink_share / (1 + link.airtime.change_slots(1, stored=True))
    pilots = _PILOTS_PER_ROOT * (1 + _RICH_GROWTH * richness) * math.sqrt(affordable * elements)
    both_ways = sounds_both_ways(link)
    if both_ways:
        beams = min(1 + (richness > _RICH_FOR_TWO), link.ue.size, link.bs.size)
        wanted = pilots / link.airtime.pilot_slots(beams)
    else:
        beams, wanted = min(_ONE_WAY_BEAMS, link.ue.size), pilots * _ONE_WAY_DEPTH
    most = min(tiles + 1, MOST_PILOTS / 2 / beams, _MOST_SHARE * affordable / link.airtime.pilot_slots(beams))
    least = math.floor(max(_PATTERNS_PER_LOG * math.log(tiles), 2)) + 1
    if round(min(wanted, most)) < least:
        return None
    depth = round(min(wanted / math.sqrt(looks(link)), most))
    return Aim(both_ways, beams, max(depth, least))


def aimed_fit(
    link: Link, probe: Probe, aimed: Aim, guess: tuple[Complex, Complex], keeps_ib: bool = False
) -> Generator[Any, Any, tuple[Complex, Complex]]:
    """H_IB (F, N, L) and H_UI (F, L, M). The rough hops `guess` steer the tiles, and may give H_IB.

    A pilot on the strongest mode of one hop shows all the modes of the other at once.
    """
    count, h_ib = most_modes(link.irs.size), guess[0] if keeps_ib else None
    tiles = Tiles.of(link.irs)
    is_level = not keeps_ib and (yield from _tiles_reflect_more(probe, tiles))
    aim_at = partial(probe.aim, tiles=tiles.of_elements if is_level else None)
    if aimed.both_ways:
        at_bs = modes(probe.contrasts().observed if h_ib is None else h_ib, count)
        yield from aim_at("downlink", at_bs[:, : aimed.beams].conj(), aimed.depth)
        at_ue = modes(probe.contrasts("downlink").observed, count)
    else:
        # Two patterns on all of the UE's antennas differ by a matrix whose rows lie in the span of those of H_UI.
        seen = yield from aim_at("uplink", np.eye(link.ue.size, dtype=complex), _SPAN_PERIODS, shared=True)
        at_ue = modes((seen - seen.mean(axis=2, keepdims=True)).reshape(len(seen), link.ue.size, -1), count)
    if h_ib is None or not aimed.both_ways:
        yield from aim_at("uplink", at_ue[:, : aimed.beams].conj(), aimed.depth)
    # All that counts of a pattern is how it passes the wave in each tile.
    scale = link.uplink_noise**0.5
    wave = 1 if is_level else tiles.wave(link.irs, guess[0], guess[1].swapaxes(1, 2))
    up, down = (
        heard._replace(patterns=(tiles.summed(heard.patterns.T * wave) / tiles.sizes).T)
        for heard in (probe.contrasts(), probe.contrasts("downlink"))
    )
    if h_ib is None:
        of_tiles, h_ui = fit_hops(tiles.array, up, down, at_ue, count)
        return tiles.shared(of_tiles * scale) * wave, h_ui[:, tiles.of_elements]
    own_wave = tiles.wave(link.irs, h_ib)
    h_ui = fit_ue_hop(tiles.array, up, down, at_ue, count, tiles.summed(h_ib / own_wave) / scale)
    return h_ib, h_ui[:, tiles.of_elements] * (wave / own_wave)[:, None]


def _tiles_reflect_more(probe: Probe, tiles: Tiles) -> Generator[Any, Any, bool]:
    """Whether patterns that are constant on each tile reflect more than the random ones did: waves are then level."""
    if tiles.sizes.max() == 1:
        return False
    before = probe.contrasts().observed
    beams, depth = _TILE_TRIALS
    yield from probe.aim("uplink", probe.beams[:, :beams], depth, tiles=tiles.of_elements)
    tiled = probe.contrasts().observed[..., before.shape[-1] :]
    return energy(tiled) / tiled.size > energy(before) / before.size

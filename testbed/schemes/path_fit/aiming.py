"""Pilots on the strongest modes of one end, for a channel that plane waves do not fit: how many, and their course."""

import math
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from testbed.phy.types import Complex
from testbed.schemes.helpers.spending import open_slots
from testbed.schemes.link import Link
from testbed.schemes.path_fit.budget import MOST_PILOTS, looks
from testbed.schemes.path_fit.probing import Probe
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


class Aim(NamedTuple):
    """`beams` of the strongest modes, each under `depth` patterns, in the uplink or in both directions."""

    both_ways: bool
    beams: int
    depth: int

    def slots(self, link: Link) -> float:
        """What the pilots of one direction take."""
        return link.airtime.pilot_slots(self.beams) * self.depth * (1 + link.airtime.change_slots(1, stored=True))


def aim(link: Link, richness: float) -> Aim | None:
    """None if too few pilots are affordable to tell the surface's directions apart.

    The loss from T pilots falls as 1 / T while their cost grows as T, so the best T grows as the block's square root.
    Each of a band's looks adds to T, but the patterns never fall under the least that tell the directions apart.
    Downlink pilots are used if their feedback takes no slots, and they are not much weaker than the UE's.
    """
    elements, tiles = link.irs.size, Tiles.of(link.irs).array.size
    affordable = max(open_slots(link), 0) * link.uplink_share / (1 + link.airtime.change_slots(1, stored=True))
    pilots = _PILOTS_PER_ROOT * (1 + _RICH_GROWTH * richness) * math.sqrt(affordable * elements)
    strong_downlink = link.downlink_pilot_mw >= link.uplink_pilot_mw / _WEAKEST_DOWNLINK
    both_ways = strong_downlink and not link.airtime.feedback_slots(1)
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
    link: Link, probe: Probe, aimed: Aim, h_ib: Complex | None = None
) -> Generator[Any, Any, tuple[Complex, Complex]]:
    """H_IB (F, N, L) and H_UI (F, L, M). A given `h_ib` is taken as known.

    A pilot on the strongest mode of one hop shows all the modes of the other at once.
    """
    count = most_modes(link.irs.size)
    if aimed.both_ways:
        at_bs = modes(probe.contrasts().observed if h_ib is None else h_ib, count)
        yield from probe.aim("downlink", at_bs[:, : aimed.beams].conj(), aimed.depth)
        at_ue = modes(probe.contrasts("downlink").observed, count)
    else:
        # Two patterns on all of the UE's antennas differ by a matrix whose rows lie in the span of those of H_UI.
        seen = yield from probe.aim("uplink", np.eye(link.ue.size, dtype=complex), _SPAN_PERIODS, shared=True)
        at_ue = modes((seen - seen.mean(axis=2, keepdims=True)).reshape(len(seen), link.ue.size, -1), count)
    if h_ib is None or not aimed.both_ways:
        yield from probe.aim("uplink", at_ue[:, : aimed.beams].conj(), aimed.depth)
    scale, tiles = link.uplink_noise**0.5, probe.tiles
    heard = probe.tiled_contrasts("uplink"), probe.tiled_contrasts("downlink")
    if h_ib is not None:
        h_ui = fit_ue_hop(tiles.array, *heard, at_ue, count, tiles.summed(h_ib) / scale)
    else:
        fitted, h_ui = fit_hops(tiles.array, *heard, at_ue, count)
        h_ib = tiles.shared(fitted * scale)
    return h_ib, h_ui[:, tiles.of_elements]

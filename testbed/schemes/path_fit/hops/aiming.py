"""Pilots on the strongest modes of one end, for a channel that plane waves do not fit: how many, and their course."""

import math
from collections.abc import Generator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from testbed.phy.radio import Radio
from testbed.phy.slots.timing import Direction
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
_TILT_PATTERNS = 3
"""The patterns that measure the reflection's tilt. With two, a fade on their one contrast could spoil it."""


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
    link: Link, probe: Probe, aimed: Aim, known: tuple[Complex, Complex] | None = None
) -> Generator[Any, Any, tuple[Complex, Complex]]:
    """H_IB (F, N, L) and H_UI (F, L, M). Of hops that are `known` from before, it keeps H_IB and their tilt.

    A pilot on the strongest mode of one hop shows all the modes of the other at once.
    """
    count, tiles = most_modes(link.irs.size), Tiles.of(link.irs)
    direction: Direction = "downlink" if aimed.both_ways else "uplink"
    if aimed.both_ways:
        first = modes(known[0] if known else probe.contrasts().observed, count)
    else:
        # Two patterns on all of the UE's antennas differ by a matrix whose rows lie in the span of those of H_UI.
        seen = yield from probe.aim(
            "uplink", np.eye(link.ue.size, dtype=complex), probe.stored_phases(1, _SPAN_PERIODS)
        )
        first = modes((seen - seen.mean(axis=2, keepdims=True)).reshape(len(seen), link.ue.size, -1), count)
    if known:
        tilt = tiles.tilt(known[0], known[1].swapaxes(1, 2))
    else:
        tilt = yield from _measured_tilt(probe, tiles, direction, first[:, :1].conj())
    sound_on = partial(_sound_modes, link, probe, aimed, tiles, tilt)
    yield from sound_on(direction, first)
    at_ue = modes(probe.contrasts("downlink").observed, count) if aimed.both_ways else first
    if aimed.both_ways and not known:
        yield from sound_on("uplink", at_ue)

    # All that counts of a pattern is how it passes the tilted wave around each tile.
    up, down = (
        heard._replace(patterns=tiles.sampled(heard.patterns.T * tilt).T)
        for heard in (probe.contrasts(), probe.contrasts("downlink"))
    )
    scale = link.uplink_noise**0.5 / (link.irs.size / tiles.array.size)
    if known:
        h_ib, own_tilt = known[0], tiles.tilt(known[0])
        h_ui = fit_ue_hop(tiles.array, up, down, at_ue, count, tiles.sampled(h_ib / own_tilt) / scale, link.ue_count)
    else:
        h_ib, h_ui = fit_hops(tiles.array, up, down, at_ue, count, link.ue_count)
        h_ib, own_tilt = tiles.interpolated(h_ib * scale) * tilt, tilt
    return h_ib, (tiles.interpolated(h_ui.swapaxes(1, 2)) * (tilt / own_tilt)).swapaxes(1, 2)


def _measured_tilt(probe: Probe, tiles: Tiles, direction: Direction, beam: Complex) -> Generator[Any, Any, Complex]:
    """The reflection's mean plane wave (L,), from pilots on one beam (antennas, 1).

    Moving a pattern on by one element turns what it reflects of each wave by that wave's step from element to element.
    """
    steps = []
    for axis in tiles.coarse_axes:
        phases = probe.stored_phases(_TILT_PATTERNS).reshape(-1, *tiles.surface)
        # The last line of elements wraps around. It is the same in all patterns, so it cancels with the direct link.
        last_line = np.moveaxis(phases, 1 + axis, 0)[-1]
        last_line[1:] = last_line[0]
        pairs = np.stack([phases, np.roll(phases, 1, 1 + axis)], axis=1)
        heard = yield from probe.aim(direction, beam, pairs.reshape(1, 2 * _TILT_PATTERNS, -1))
        heard = heard.reshape(len(heard), _TILT_PATTERNS, 2, -1)
        reflected = heard - heard.mean(axis=1, keepdims=True)
        steps.append(complex(np.vdot(reflected[:, :, 0], reflected[:, :, 1])))
    return tiles.wave(steps)


def _sound_modes(
    link: Link, probe: Probe, aimed: Aim, tiles: Tiles, tilt: Complex, direction: Direction, at_sender: Complex
) -> Generator[Any, Any, None]:
    """Sound the strongest modes under random patterns. The beams of one slot share theirs.

    Patterns that pass the tilted wave whole through each tile waste no power on directions that the fit leaves out.
    They cannot be stored, so they are used only if that costs nothing.
    """
    airtime = link.airtime
    phases = probe.stored_phases(airtime.pilot_slots(aimed.beams), aimed.depth)
    follows_tilt = bool(tiles.coarse_axes) and airtime.change_slots(1, False) <= airtime.change_slots(1, True)
    if follows_tilt:
        phases = phases[..., tiles.of_elements] - np.angle(tilt)
    yield from probe.aim(direction, at_sender[:, : aimed.beams].conj(), phases, fixed=not follows_tilt)

"""Plans and sends pilots on the strongest eigenmodes of one end, for a channel that plane waves do not fit."""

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
from testbed.schemes.path_fit.hops.budget import MAX_PILOTS, frequency_diversity
from testbed.schemes.path_fit.hops.prober import HopProber
from testbed.schemes.path_fit.reflected_pilots import ReflectedPilots
from testbed.schemes.path_fit.scattering.fit import dominant_subspace, fit_hops, fit_ue_hop, mode_count
from testbed.schemes.path_fit.scattering.tiles import Tiles

# These are not derived: they were fitted to effective rates on the CDL profiles, with seeds from 1000.
_PILOTS_PER_ROOT = 0.04
"""With a line of sight, a direction gets this times the root of (elements times the pilots that a block could hold)."""
_SCATTERING_GROWTH = 3.5
"""A scattered share of r multiplies that by 1 + r times this."""
_TWO_BEAM_SHARE = 0.2
"""From this scattered share on, the pilots are split between two modes."""
_MAX_BLOCK_SHARE = 1 / 8
"""The most of a block that one direction may take."""
_UPLINK_ONLY_BEAMS = 4
"""With no downlink pilots, this many of the UE's modes are sounded."""
_UPLINK_ONLY_SHARE = 0.6
"""Each of them then gets this share of the pilots that one direction would."""
_SUBSPACE_PERIODS = 3
"""The periods that find those modes."""
_MAX_POWER_RATIO = 10
"""Downlink pilots are not used if the UE's are more than this many times as strong."""
_PATTERNS_PER_LOG = 1.5
"""Telling L directions apart takes more than this times ln L patterns. The form is that of compressed sensing."""
_GRADIENT_PATTERNS = 3
"""The patterns that measure the phase gradient. With two, a fade on their one difference could spoil it."""


class BeamformedPlan(NamedTuple):
    """Pilots on `beams` of the strongest modes, with `patterns_per_beam` each, in the uplink or in both directions."""

    uses_downlink: bool
    beams: int
    patterns_per_beam: int

    def slots(self, link: Link) -> float:
        """Count the slots of one direction."""
        pilot_slots = link.airtime.pilot_slots(self.beams) * self.patterns_per_beam
        return pilot_slots * (1 + link.airtime.change_slots(1, stored=True))


def can_use_downlink(radio: Radio) -> bool:
    """Tell whether downlink pilots are of use: their feedback is free, and they are not much weaker than the UE's."""
    is_strong = radio.downlink_pilot_mw >= radio.uplink_pilot_mw / _MAX_POWER_RATIO
    return is_strong and not radio.airtime.feedback_slots(1)


def plan_beamformed(link: Link, scattered_share: float) -> BeamformedPlan | None:
    """Plan the beamformed pilots, or return None if too few are affordable to tell the surface's directions apart.

    The loss from T pilots falls as 1 / T while their cost grows as T, so the best T grows as the block's square root.
    Frequency diversity adds to T, but the patterns never fall under the least that tell the directions apart.
    """
    airtime = link.airtime
    tiles = Tiles.of(link.irs).array.size
    slots_per_pilot = 1 + airtime.change_slots(1, stored=True)
    affordable = max(open_slots(link), 0) * link.uplink_share / slots_per_pilot
    growth = 1 + _SCATTERING_GROWTH * scattered_share
    pilots = _PILOTS_PER_ROOT * growth * math.sqrt(affordable * link.irs.size)

    uses_downlink = can_use_downlink(link)
    if uses_downlink:
        modes = 2 if scattered_share > _TWO_BEAM_SHARE else 1
        beams = min(modes, link.ue.size, link.bs.size)
        wanted = pilots / airtime.pilot_slots(beams)
    else:
        beams = min(_UPLINK_ONLY_BEAMS, link.ue.size)
        wanted = pilots * _UPLINK_ONLY_SHARE

    most = min(
        tiles + 1,
        MAX_PILOTS / 2 / beams,
        _MAX_BLOCK_SHARE * affordable / airtime.pilot_slots(beams),
    )
    least = math.floor(max(_PATTERNS_PER_LOG * math.log(tiles), 2)) + 1
    if round(min(wanted, most)) < least:
        return None
    patterns = round(min(wanted / math.sqrt(frequency_diversity(link)), most))
    return BeamformedPlan(uses_downlink, beams, max(patterns, least))


def fit_scattering(
    link: Link,
    prober: HopProber,
    plan: BeamformedPlan,
    known: tuple[Complex, Complex] | None = None,
) -> Generator[Any, Any, tuple[Complex, Complex]]:
    """Send the beamformed pilots, and fit H_IB (F, N, L) and H_UI (F, L, M) to all pilots so far.

    A pilot on the strongest mode of one hop shows all the modes of the other at once. Of hops that are `known` from
    before, it keeps H_IB and their phase gradient.
    """
    count = mode_count(link.irs.size)
    tiles = Tiles.of(link.irs)
    direction: Direction = "downlink" if plan.uses_downlink else "uplink"
    if plan.uses_downlink:
        at_bs = known[0] if known else prober.reflected_pilots().received
        send_basis = dominant_subspace(at_bs, count)
    else:
        send_basis = yield from _measure_ue_subspace(link, prober, count)
    if known:
        gradient = tiles.phase_gradient(known[0], known[1].swapaxes(1, 2))
    else:
        beam = send_basis[:, :1].conj()
        gradient = yield from _measure_phase_gradient(prober, tiles, direction, beam)

    sound_modes = partial(_sound_modes, link, prober, plan, tiles, gradient)
    yield from sound_modes(direction, send_basis)
    ue_basis = send_basis
    if plan.uses_downlink:
        at_ue = prober.reflected_pilots("downlink").received
        ue_basis = dominant_subspace(at_ue, count)
        if not known:
            yield from sound_modes("uplink", ue_basis)

    uplink = _on_tiles(prober.reflected_pilots("uplink"), tiles, gradient)
    downlink = _on_tiles(prober.reflected_pilots("downlink"), tiles, gradient)
    elements_per_tile = link.irs.size / tiles.array.size
    scale = link.uplink_noise**0.5 / elements_per_tile
    if known:
        h_ib = known[0]
        ib_gradient = tiles.phase_gradient(h_ib)
        tiled_ib = tiles.downsample(h_ib / ib_gradient) / scale
        tiled_ui = fit_ue_hop(tiles.array, uplink, downlink, ue_basis, count, tiled_ib, link.ue_count)
    else:
        tiled_ib, tiled_ui = fit_hops(tiles.array, uplink, downlink, ue_basis, count, link.ue_count)
        ib_gradient = gradient
        h_ib = tiles.interpolate(tiled_ib * scale) * gradient
    transposed_ui = tiles.interpolate(tiled_ui.swapaxes(1, 2)) * (gradient / ib_gradient)
    return h_ib, transposed_ui.swapaxes(1, 2)


def _on_tiles(pilots: ReflectedPilots, tiles: Tiles, gradient: Complex) -> ReflectedPilots:
    """Reduce each pattern to how it reflects the wave `gradient` (L,) around each tile."""
    patterns = tiles.downsample(pilots.patterns.T * gradient).T
    return pilots._replace(patterns=patterns)


def _measure_ue_subspace(link: Link, prober: HopProber, count: int) -> Generator[Any, Any, Complex]:
    """Find the UE's strongest modes (M, count) from uplink pilots alone.

    Two patterns on all of the UE's antennas differ by a matrix whose rows lie in the span of those of H_UI.
    """
    antennas = np.eye(link.ue.size, dtype=complex)
    phases = prober.codebook_phases(1, _SUBSPACE_PERIODS)
    received = yield from prober.sound_beamformed("uplink", antennas, phases)
    reflected = received - received.mean(axis=2, keepdims=True)
    return dominant_subspace(reflected.reshape(len(received), link.ue.size, -1), count)


def _measure_phase_gradient(
    prober: HopProber,
    tiles: Tiles,
    direction: Direction,
    beam: Complex,
) -> Generator[Any, Any, Complex]:
    """Measure the reflection's mean plane wave (L,), with pilots on one beam (antennas, 1).

    It uses shift invariance: shifting a pattern by one element rotates each wave's reflection by its phase step.
    """
    steps = []
    for axis in tiles.coarse_axes:
        phases = prober.codebook_phases(_GRADIENT_PATTERNS).reshape(-1, *tiles.surface)
        # The last line of elements wraps around. It is the same in all patterns, so it cancels with the direct link.
        last_line = np.moveaxis(phases, 1 + axis, 0)[-1]
        last_line[1:] = last_line[0]
        shifted = np.roll(phases, 1, 1 + axis)
        pairs = np.stack([phases, shifted], axis=1).reshape(1, 2 * _GRADIENT_PATTERNS, -1)
        received = yield from prober.sound_beamformed(direction, beam, pairs)
        received = received.reshape(len(received), _GRADIENT_PATTERNS, 2, -1)
        reflected = received - received.mean(axis=1, keepdims=True)
        steps.append(complex(np.vdot(reflected[:, :, 0], reflected[:, :, 1])))
    return tiles.plane_wave(steps)


def _sound_modes(
    link: Link,
    prober: HopProber,
    plan: BeamformedPlan,
    tiles: Tiles,
    gradient: Complex,
    direction: Direction,
    send_basis: Complex,
) -> Generator[Any, Any, None]:
    """Sound the strongest modes under random patterns. The beams of one slot share theirs.

    Patterns that undo the phase gradient within each tile waste no power on directions that the fit leaves out.
    They cannot be stored, so they are used only if that costs nothing.
    """
    airtime = link.airtime
    # Several UEs take more slots than each has beams.
    groups = min(airtime.pilot_slots(plan.beams), plan.beams)
    phases = prober.codebook_phases(groups, plan.patterns_per_beam)
    is_free = airtime.change_slots(1, stored=False) <= airtime.change_slots(1, stored=True)
    undoes_gradient = bool(tiles.coarse_axes) and is_free
    if undoes_gradient:
        phases = phases[..., tiles.of_elements] - np.angle(gradient)
    beams = send_basis[:, : plan.beams].conj()
    yield from prober.sound_beamformed(direction, beams, phases, fixed=not undoes_gradient)

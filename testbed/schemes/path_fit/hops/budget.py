"""How much to train. Each choice maximises a forecast of the rate times the share of the block that is left for data.

The forecasts are rough, which is enough: that product is flat near its peak.
"""

import math
from dataclasses import dataclass

import numpy as np

from testbed.phy.linalg import energy
from testbed.phy.rates import power_shares
from testbed.phy.types import Complex, Integer, Real
from testbed.schemes.helpers.spending import open_slots
from testbed.schemes.link import Link
from testbed.schemes.path_fit.denoising import denoised
from testbed.schemes.path_fit.waves.reflection import Reflection

MOST_PILOTS = 768
"""Random patterns get no more pilots than this (or two for each beam), which bounds a fit's time and memory."""

# The rest are not derived: they were fitted to effective rates on the paper's channel, with seeds from 1000.
_MOST_GAIN = 0.55
"""The share of the rate that a large surface adds."""
_HALF_GAIN_ELEMENTS = 4
"""A surface of this many elements adds half of that."""
_CONTRASTS_PER_LOG = 1.5
"""Picking one of G directions takes this times ln G contrasts. The form is that of compressed sensing's bound."""
_STEEPNESS = 1.5
"""The power with which the lost part of the surface's gain falls, once there are more contrasts than that."""
_MARGIN = 0.5
"""Training must beat an untrained surface by this times the surface's gain, as weak pilots miss the forecast."""
_SLOTS_PER_BEAM = 8
"""A block affords one slot of UE beams for each so many of its slots."""
_LEAST_GROWTH = 0.25
"""A further round is not worth another fit unless it adds more than this share to the pilots."""
_HALF_YIELD_ENERGY = 20.0
"""A link whose pilots add up to this many noise variances yields about half of the rate that it could."""
_MOST_GROWTH = 3
"""A round multiplies the pilots by at most this, since the forecast rests on those before it."""
_UNSEEN_CHANCE = 0.25
"""The weight of a reflection that cannot yet be told from noise."""
_BLIND_SHARE = 0.03
"""A first round that takes no more of the block than this, beyond one sounding, is spent without a preview."""
_AIMED_SHARE = 0.4
"""One pattern cannot aim every stream: on average a stream gets this share of the array gain, in decibels."""

_MOST_LOOKS = 4
"""Neighbouring subbands fade together, so a band counts as at most this many looks. Chosen on CDL, seeds from 1000."""


@dataclass(frozen=True)
class TrainingPlan:
    """`beams` UE beams in `groups` that share patterns, and `depth` patterns for each beam to begin with.

    A depth of 0 means that the block is too short, or a pattern too costly, to learn the surface at all.
    """

    link: Link
    beams: int
    groups: int
    depth: int

    def slots(self, depth: int | Integer) -> Real:
        """What it takes to go on from the first round to `depth` patterns for each beam, that round included."""
        first = self.depth * _layer_slots(self.link, self.beams, self.groups, stored=True)
        return first + np.subtract(depth, self.depth) * _layer_slots(self.link, self.beams, self.groups, stored=False)

    @property
    def needs_preview(self) -> bool:
        """Whether the first round is costly enough to begin with a preview, and has groups left to save after one."""
        beyond_sounding = self.slots(self.depth) - self.link.airtime.pilot_slots(self.beams)
        return self.groups > 1 and bool(beyond_sounding > _BLIND_SHARE * _open_slots(self.link))

    def pays(self, previewed: Complex) -> bool:
        """Whether to go on with the first round, after a preview (F, 2, N, K) at K beams under two patterns.

        A stream carries about log(1 + SNR), and aiming the surface adds a part of log(1 + L s) to it, where s is the
        reflection's share of the power. Noise counts as reflection, so weak pilots are no reason to stop.
        """
        link, airtime = self.link, self.link.airtime
        subbands, _, _, width = previewed.shape
        power = energy(previewed) / (2 * width * subbands)
        reflected = energy(previewed[:, 0] - previewed[:, 1]) / (2 * width * subbands)
        aligned = 1 if link.phase_bits is None else np.sinc(0.5**link.phase_bits) ** 2
        held = math.log1p(link.data_snr * power)
        trained = held + _AIMED_SHARE * math.log1p(aligned * link.irs.size * reflected / power)
        dwell = airtime.pilot_slots(width)
        holding = 2 * dwell + airtime.pilot_slots(self.beams - width) + 2 * airtime.change_slots(dwell, stored=True)
        return bool(trained * (_open_slots(link) - self.slots(self.depth)) > held * (_held_slots(link) - holding))

    def further_depth(self, depth: int, reflection: Reflection, direct_pilots: Complex, noise: float) -> int:
        """How many more patterns for each beam are worth their slots, when the pilots so far were weak.

        `direct_pilots` (F, N, B) are means over `depth` pilots, each of which had the noise variance `noise`.
        """
        link = self.link
        direct_values = np.linalg.svd(denoised(direct_pilots, noise / depth), compute_uv=False)
        # Aiming the surface and the UE's beam multiplies what a random pattern and beam deliver by L M.
        aimed = reflection.explained * noise / (depth * self.beams) * link.irs.size * link.ue.size
        without = _rate(link, direct_values)
        gain = _rate(link, np.insert(direct_values, 0, aimed**0.5, axis=1)) - without
        gain *= _UNSEEN_CHANCE + (1 - _UNSEEN_CHANCE) * reflection.confidence

        depths = np.arange(depth, max(depth, min(_MOST_GROWTH * depth, MOST_PILOTS // self.beams)) + 1)
        forecast = without * _yield(depths * np.mean(direct_values[:, 0] ** 2) / noise)
        forecast += gain * _yield(depths / depth * reflection.explained)
        more = int(np.argmax(forecast * (_open_slots(link) - self.slots(depths))))
        return more if more > _LEAST_GROWTH * depth else 0


def plan(link: Link) -> TrainingPlan:
    """The first round, from the arrays' sizes and the frame's settings alone.

    The paths are told apart by T contrasts, of which Q differ in their pattern. The share of the surface's gain that
    is lost falls with Q T, on a scale set by the logarithm of the number of directions to choose from.
    """
    elements, slots = link.irs.size, _open_slots(link)
    beams = _affordable_beams(link, slots)
    gain = _MOST_GAIN * elements / (elements + _HALF_GAIN_ELEMENTS)
    directions = max(elements * link.ue.size, 3)
    scale = (_CONTRASTS_PER_LOG * math.log(directions)) ** 2 / looks(link)
    depths = np.arange(2, max(2, MOST_PILOTS // beams) + 1)

    best = TrainingPlan(link, _affordable_beams(link, _held_slots(link)), 1, 0)
    best_value = (1 - gain) * (1 + _MARGIN * gain) * max(_held_slots(link) - link.airtime.pilot_slots(best.beams), 0)
    for groups in range(beams, 0, -1):
        lost = 1 / (1 + ((depths - 1) ** 2 * groups * beams / scale) ** _STEEPNESS)
        values = (1 - gain * lost) * (slots - depths * _layer_slots(link, beams, groups, stored=True))
        if values.max() > best_value:
            best, best_value = TrainingPlan(link, beams, groups, int(depths[values.argmax()])), values.max()
    return best


def looks(link: Link) -> int:
    """How many narrowband pilots one on the whole band is worth, when it comes to finding directions."""
    return min(link.band.subbands, _MOST_LOOKS)


def rate(link: Link, total: Complex) -> float:
    """The water-filled rate of the channel (F, N, M) on a mean subband, in nats."""
    return _rate(link, np.linalg.svd(total, compute_uv=False)[:, : link.most_streams])


def _layer_slots(link: Link, beams: int, groups: int, stored: bool) -> float:
    """One more pattern for each beam, with the waits. Further rounds' patterns cannot be stored in advance."""
    airtime = link.airtime
    size, larger_groups = divmod(beams, groups)
    pilots = larger_groups * airtime.pilot_slots(size + 1) + (groups - larger_groups) * airtime.pilot_slots(size)
    return pilots + groups * airtime.change_slots(pilots / groups, stored)


def _open_slots(link: Link) -> float:
    """The slots that training and data share, counting only those in which the UE may send a pilot."""
    return open_slots(link) * link.uplink_share


def _held_slots(link: Link) -> float:
    """The same if the data keep the pattern that was sounded. That one can be stored, and so may cost far less."""
    return (open_slots(link, commanded=False) - link.airtime.change_slots(0, stored=True)) * link.uplink_share


def _affordable_beams(link: Link, slots: float) -> int:
    return int(np.clip(max(slots // _SLOTS_PER_BEAM, 1) * link.band.pilot_ports, 1, link.ue.size))


def _yield(pilot_energy: Real) -> Real:
    return pilot_energy / (pilot_energy + _HALF_YIELD_ENERGY)


def _rate(link: Link, singular_values: Real) -> float:
    """The water-filled rate of singular values (F, K) on a mean subband, in nats."""
    values = -np.sort(-singular_values)
    shares = power_shares(values, link.data_snr, "waterfilling")
    return float(np.log1p(link.data_snr * shares * values**2).sum(axis=1).mean())

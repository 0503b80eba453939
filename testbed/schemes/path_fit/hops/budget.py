"""Decides how many pilots to send. Each choice maximises the predicted rate times the slots that are left for data.

The predictions are rough, which is enough: that product is flat near its peak.
"""

import math
from dataclasses import dataclass

import numpy as np

from testbed.phy.linalg import energy
from testbed.phy.rates import power_shares
from testbed.phy.types import Complex, Integer, Real
from testbed.schemes.helpers.spending import open_slots
from testbed.schemes.link import Link
from testbed.schemes.path_fit.denoising import shrink
from testbed.schemes.path_fit.waves.reflection import WaveFit

MAX_PILOTS = 768
"""Random patterns get no more pilots than this (or two for each beam), which bounds a fit's time and memory."""

# The rest are not derived: they were fitted to effective rates on the paper's channel, with seeds from 1000.
_MAX_SURFACE_GAIN = 0.55
"""The share of the rate that a large surface adds."""
_HALF_GAIN_ELEMENTS = 4
"""A surface of this many elements adds half of that."""
_PILOTS_PER_LOG = 1.5
"""Picking one of G directions takes this times ln G pilots. The form is that of compressed sensing's bound."""
_LOSS_EXPONENT = 1.5
"""The power with which the lost part of the surface's gain falls, once there are more pilots than that."""
_TRAINING_MARGIN = 0.5
"""Training must beat an untrained surface by this times the surface's gain, as weak pilots miss the prediction."""
_SLOTS_PER_BEAM = 8
"""A block affords one slot of UE beams for each so many of its slots."""
_MIN_GROWTH = 0.25
"""A further round is not worth another fit unless it adds more than this share to the pilots."""
_HALF_RATE_ENERGY = 20.0
"""A link whose pilots add up to this many noise variances yields about half of the rate that it could."""
_MAX_GROWTH = 3
"""A round multiplies the pilots by at most this, since the prediction rests on those before it."""
_UNDETECTED_WEIGHT = 0.25
"""The weight of a reflection that cannot yet be told from noise."""
_NO_PREVIEW_SHARE = 0.03
"""A first round that takes no more of the block than this, beyond one sounding, is sent without a preview."""
_ARRAY_GAIN_SHARE = 0.4
"""One pattern cannot serve every stream: on average a stream gets this share of the array gain, in decibels."""

_MAX_DIVERSITY = 4
"""Neighbouring subbands fade together, so a band counts as at most this many. Chosen on CDL, seeds from 1000."""


@dataclass(frozen=True)
class TrainingPlan:
    """The first round: `beams` UE beams, in `groups` that share patterns, with `patterns_per_beam` each.

    With no patterns, the block is too short, or a pattern too costly, to learn the surface at all.
    """

    link: Link
    beams: int
    groups: int
    patterns_per_beam: int

    def slots(self, patterns_per_beam: int | Integer) -> Real:
        """Count the slots of the first round and of further ones, up to so many patterns for each beam in all."""
        stored_slots = _slots_per_pattern(self.link, self.beams, self.groups, stored=True)
        new_slots = _slots_per_pattern(self.link, self.beams, self.groups, stored=False)
        further = np.subtract(patterns_per_beam, self.patterns_per_beam)
        return self.patterns_per_beam * stored_slots + further * new_slots

    @property
    def first_round_slots(self) -> float:
        return float(self.slots(self.patterns_per_beam))

    @property
    def needs_preview(self) -> bool:
        """Whether the first round is costly enough to begin with two patterns alone, and has groups left after them."""
        beyond_sounding = self.first_round_slots - self.link.airtime.pilot_slots(self.beams)
        is_costly = beyond_sounding > _NO_PREVIEW_SHARE * _usable_slots(self.link)
        return self.groups > 1 and is_costly

    def is_worth_finishing(self, preview: Complex) -> bool:
        """Decide whether to finish the first round, after a preview (F, 2, N, B) of B beams under two patterns.

        A stream carries about log(1 + SNR), and a designed pattern adds a part of log(1 + L s) to it, where s is the
        reflection's share of the power. Noise counts as reflection, so weak pilots are no reason to stop.
        """
        link = self.link
        airtime = link.airtime
        subbands, _, _, beams = preview.shape
        samples = 2 * beams * subbands
        power = energy(preview) / samples
        reflected_power = energy(preview[:, 0] - preview[:, 1]) / samples
        quantisation_gain = 1 if link.phase_bits is None else np.sinc(0.5**link.phase_bits) ** 2
        array_gain = quantisation_gain * link.irs.size * reflected_power / power
        untrained_rate = math.log1p(link.data_snr * power)
        trained_rate = untrained_rate + _ARRAY_GAIN_SHARE * math.log1p(array_gain)

        dwell = airtime.pilot_slots(beams)
        pilot_slots = 2 * dwell + airtime.pilot_slots(self.beams - beams)
        stopping_slots = pilot_slots + 2 * airtime.change_slots(dwell, stored=True)
        if_finished = trained_rate * (_usable_slots(link) - self.first_round_slots)
        if_stopped = untrained_rate * (_usable_slots_untrained(link) - stopping_slots)
        return bool(if_finished > if_stopped)

    def further_patterns(self, sent: int, waves: WaveFit, direct_pilots: Complex, noise: float) -> int:
        """Decide how many more patterns for each beam are worth their slots, after `sent` with weak pilots.

        `direct_pilots` (F, N, B) are means over those pilots, each of which had the noise variance `noise`.
        """
        link = self.link
        direct_values = np.linalg.svd(shrink(direct_pilots, noise / sent), compute_uv=False)
        # Beamforming at the surface and at the UE multiplies what a random pattern and beam deliver by L M.
        random_power = waves.explained * noise / (sent * self.beams)
        beamformed_power = random_power * link.irs.size * link.ue.size
        all_values = np.insert(direct_values, 0, beamformed_power**0.5, axis=1)
        direct_rate = _rate_of_values(link, direct_values)
        surface_gain = _rate_of_values(link, all_values) - direct_rate
        surface_gain *= _UNDETECTED_WEIGHT + (1 - _UNDETECTED_WEIGHT) * waves.confidence

        most = min(_MAX_GROWTH * sent, MAX_PILOTS // self.beams)
        totals = np.arange(sent, max(sent, most) + 1)
        direct_energies = totals * np.mean(direct_values[:, 0] ** 2) / noise
        reflected_energies = totals / sent * waves.explained
        rates = direct_rate * _achieved_share(direct_energies)
        rates += surface_gain * _achieved_share(reflected_energies)
        data_slots = _usable_slots(link) - self.slots(totals)
        more = int(np.argmax(rates * data_slots))
        return more if more > _MIN_GROWTH * sent else 0


def plan_training(link: Link) -> TrainingPlan:
    """Plan the first round, from the arrays' sizes and the frame's settings alone.

    The paths are told apart by T reflected pilots, of which Q differ in their pattern. The share of the surface's gain
    that is lost falls with Q T, on a scale set by the logarithm of the number of directions to choose from.
    """
    elements = link.irs.size
    slots = _usable_slots(link)
    beams = _affordable_beams(link, slots)
    surface_gain = _MAX_SURFACE_GAIN * elements / (elements + _HALF_GAIN_ELEMENTS)
    directions = max(elements * link.ue.size, 3)
    scale = (_PILOTS_PER_LOG * math.log(directions)) ** 2 / frequency_diversity(link)
    pattern_counts = np.arange(2, max(2, MAX_PILOTS // beams) + 1)

    untrained_slots = _usable_slots_untrained(link)
    untrained_beams = _affordable_beams(link, untrained_slots)
    untrained_rate = (1 - surface_gain) * (1 + _TRAINING_MARGIN * surface_gain)
    best = TrainingPlan(link, untrained_beams, groups=1, patterns_per_beam=0)
    data_slots = untrained_slots - link.airtime.pilot_slots(untrained_beams)
    best_bits = untrained_rate * max(data_slots, 0)
    for groups in range(beams, 0, -1):
        resolution = (pattern_counts - 1) ** 2 * groups * beams / scale
        lost_share = 1 / (1 + resolution**_LOSS_EXPONENT)
        training_slots = pattern_counts * _slots_per_pattern(link, beams, groups, stored=True)
        bits = (1 - surface_gain * lost_share) * (slots - training_slots)
        if bits.max() > best_bits:
            best = TrainingPlan(link, beams, groups, int(pattern_counts[bits.argmax()]))
            best_bits = bits.max()
    return best


def frequency_diversity(link: Link) -> int:
    """Count how many narrowband pilots one on the whole band is worth, when it comes to finding directions."""
    return min(link.band.subbands, _MAX_DIVERSITY)


def rate(link: Link, channel: Complex) -> float:
    """Compute the water-filled rate of a channel (F, N, M) on a mean subband, in nats."""
    values = np.linalg.svd(channel, compute_uv=False)
    return _rate_of_values(link, values[:, : link.most_streams])


def _slots_per_pattern(link: Link, beams: int, groups: int, stored: bool) -> float:
    """Count the slots of one more pattern for each beam, with the waits. Only the first round's can be `stored`."""
    airtime = link.airtime
    size, larger_groups = divmod(beams, groups)
    pilot_slots = larger_groups * airtime.pilot_slots(size + 1)
    pilot_slots += (groups - larger_groups) * airtime.pilot_slots(size)
    return pilot_slots + groups * airtime.change_slots(pilot_slots / groups, stored)


def _usable_slots(link: Link) -> float:
    """Count the slots that training and data share, but only those in which the UE may send a pilot."""
    return open_slots(link) * link.uplink_share


def _usable_slots_untrained(link: Link) -> float:
    """Count them if the data keep the pattern that was sounded. That one can be stored, and so may cost far less."""
    slots = open_slots(link, commanded=False) - link.airtime.change_slots(0, stored=True)
    return slots * link.uplink_share


def _affordable_beams(link: Link, slots: float) -> int:
    beam_slots = max(slots // _SLOTS_PER_BEAM, 1)
    return int(np.clip(beam_slots * link.band.pilot_ports, 1, link.ue.size))


def _achieved_share(pilot_energy: Real) -> Real:
    """Predict the share of a link's rate that is achieved after pilots of this energy, in noise variances."""
    return pilot_energy / (pilot_energy + _HALF_RATE_ENERGY)


def _rate_of_values(link: Link, singular_values: Real) -> float:
    """Compute the water-filled rate of singular values (F, K) on a mean subband, in nats."""
    values = -np.sort(-singular_values)
    shares = power_shares(values, link.data_snr, "waterfilling")
    rates = np.log1p(link.data_snr * shares * values**2)
    return float(rates.sum(axis=1).mean())

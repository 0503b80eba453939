"""Chooses the patterns to probe with: adaptive ones, which follow the largest errors, or the codebook's."""

import numpy as np

from testbed.phy.types import Complex
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.codebook import Codebook
from testbed.schemes.path_fit.cascade.estimator import CascadeEstimator
from testbed.schemes.path_fit.cascade.inference.oscillator import frequency_offset
from testbed.schemes.path_fit.cascade.planning import INITIAL_PERIODS, MAX_PROBES
from testbed.schemes.path_fit.cascade.prober import CascadeProber

# These were chosen by trial, on drawn set-ups.
_MAX_ADAPTIVE_COST = 1.2
"""Probes are not adaptive if they then take more than this times the slots of stored ones."""
_REPEAT_ROTATION = 0.6
"""One pattern is repeated once the frequency offset has added this many radians, on one beam. On four it is still
under pi."""
_REFERENCE_INTERVAL = 8
"""With one antenna, the BS cannot tell the oscillator from the surface, so every so many probes repeat the first."""


def probes_adapt(link: Link, prober: CascadeProber) -> bool:
    """Tell whether the next round depends on the pilots so far, so that the controller cannot have stored it."""
    slots = link.airtime.pilot_slots(prober.beam_count)
    adaptive_slots = slots + link.airtime.change_slots(slots, stored=False)
    stored_slots = slots + link.airtime.change_slots(slots, stored=True)
    return adaptive_slots <= _MAX_ADAPTIVE_COST * stored_slots


def next_probes(link: Link, estimator: CascadeEstimator, codebook: Codebook, count: int) -> Complex:
    """Choose patterns (count, L): matched to the posterior's largest errors if that is cheap, or from the codebook."""
    prober = estimator.prober
    adaptive = min(count, link.irs.size) if probes_adapt(link, prober) else 0
    patterns = codebook.draw(count - adaptive)
    if adaptive:
        rng = link.seeds.generator(f"probes from {prober.probe_count}")
        groups = min(link.bs.size, link.ue_count * prober.beam_count)
        errors = estimator.posterior.largest_errors(groups, adaptive, link.slot, rng)
        patterns = np.vstack([patterns, link.quantise(-np.angle(errors))])
    return with_repeats(link, patterns, prober.probe_count)


def with_repeats(link: Link, patterns: Complex, first: int) -> Complex:
    """Replace some of the probes, which are numbered from `first`, by repeated patterns that serve as phase references.

    Only those show the oscillator's rotation, if there is no direct link or one antenna at the BS.
    """
    patterns = patterns.copy()
    numbers = first + np.arange(len(patterns))
    slots = link.airtime.pilot_slots(1)
    slots_per_probe = slots + link.airtime.change_slots(slots, stored=True)
    rotation_per_probe = frequency_offset(link) * slots_per_probe
    if rotation_per_probe * MAX_PROBES > _REPEAT_ROTATION:
        phases = 2 * np.pi * link.seeds.generator("echo").random(link.irs.size)
        lag = 1 + int(_REPEAT_ROTATION / rotation_per_probe)
        patterns[np.isin(numbers - INITIAL_PERIODS, (0, lag))] = link.quantise(phases)
    if link.bs.size == 1 and not link.oscillator.is_perfect:
        patterns[numbers % _REFERENCE_INTERVAL == INITIAL_PERIODS] = 1
    return patterns

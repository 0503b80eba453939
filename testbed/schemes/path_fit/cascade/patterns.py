"""Which patterns to probe with."""

import numpy as np

from testbed.phy.types import Complex
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.book import Book
from testbed.schemes.path_fit.cascade.model import Model
from testbed.schemes.path_fit.cascade.planning import OPENING
from testbed.schemes.path_fit.cascade.prober import Prober

# These were chosen by trial, on drawn set-ups.
_MOST_COST = 1.2
"""Probes are not aimed if they then take more than this times the slots of stored ones."""
_REFERENCE_PROBES = 8
"""With one antenna, the BS cannot tell the oscillator from the surface, so every so many probes repeat the first."""


def aims_probes(link: Link, prober: Prober) -> bool:
    """Whether the next round depends on the pilots so far, so that the controller cannot have stored it."""
    slots = link.airtime.pilot_slots(prober.width)
    aimed, stored = (slots + link.airtime.change_slots(slots, is_stored) for is_stored in (False, True))
    return aimed <= _MOST_COST * stored


def next_probes(link: Link, model: Model, book: Book, count: int) -> Complex:
    """(count, L), aimed at what the belief knows least if that is cheap, and else from the book."""
    prober = model.prober
    aimed = min(count, link.irs.size) if aims_probes(link, prober) else 0
    patterns = book.draw(count - aimed)
    if aimed:
        rng = link.seeds.generator(f"probes from {prober.probes}")
        groups = min(link.bs.size, link.ue_count * prober.width)
        errors = model.belief.least_known(groups, aimed, link.slot, rng)
        patterns = np.vstack([patterns, link.quantise(-np.angle(errors))])
    if link.bs.size == 1 and not link.oscillator.is_perfect:
        patterns[(prober.probes + np.arange(count)) % _REFERENCE_PROBES == OPENING] = 1
    return patterns

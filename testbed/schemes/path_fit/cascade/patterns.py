"""Which patterns to probe with."""

import numpy as np

from testbed.phy.types import Complex
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.book import Book
from testbed.schemes.path_fit.cascade.inference.phases import drift
from testbed.schemes.path_fit.cascade.model import Model
from testbed.schemes.path_fit.cascade.planning import MOST_PROBES, OPENING
from testbed.schemes.path_fit.cascade.prober import Prober

# These were chosen by trial, on drawn set-ups.
_MOST_COST = 1.2
"""Probes are not aimed if they then take more than this times the slots of stored ones."""
_ECHO_TURN = 0.6
"""In radians, on one beam. On four it is still under pi."""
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
    return with_repeats(link, patterns, prober.probes)


def with_repeats(link: Link, patterns: Complex, first: int) -> Complex:
    """The probes that are numbered from `first`, with some replaced by patterns that come again.

    Only those show how the oscillator has turned, if there is no direct link or one antenna at the BS.
    """
    patterns, numbers = patterns.copy(), first + np.arange(len(patterns))
    slots = link.airtime.pilot_slots(1)
    turn = drift(link) * (slots + link.airtime.change_slots(slots, stored=True))
    if turn * MOST_PROBES > _ECHO_TURN:
        echo = link.quantise(2 * np.pi * link.seeds.generator("echo").random(link.irs.size))
        patterns[np.isin(numbers - OPENING, (0, 1 + int(_ECHO_TURN / turn)))] = echo
    if link.bs.size == 1 and not link.oscillator.is_perfect:
        patterns[numbers % _REFERENCE_PROBES == OPENING] = 1
    return patterns

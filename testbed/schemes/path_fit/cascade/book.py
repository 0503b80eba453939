"""Patterns that are fixed in advance, so that a controller can store them."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from testbed.phy.patterns import phase_levels
from testbed.phy.types import Complex
from testbed.schemes.link import Link

_LEVEL_SHARE = 0.65
"""On drawn set-ups with stored patterns this gains 2 points on CDL and loses 1 elsewhere. With 1, they are 4 and 3."""


class Book:
    """Hadamard rows. A few look random, as compressed sensing needs, and all are orthogonal, as least squares needs.

    Where only stored patterns are quick to command, no probe can be aimed. The first ones then lean on the horizon,
    near which most waves travel: a share of the elements in each column of the surface act as one.
    """

    def __init__(self, link: Link) -> None:
        self._elements = link.irs.size
        self._unread = _patterns(link)

    def draw(self, count: int) -> Complex:
        """The next patterns (count, L). Their sequence is the same, whatever the counts."""
        return np.array(list(islice(self._unread, count))).reshape(count, self._elements)


def _patterns(link: Link) -> Iterator[Complex]:
    for_elements, for_columns = link.random().spawn(2)
    levels, (rows, columns) = phase_levels(min(link.phase_bits or 2, 2)), link.irs
    of_elements = _hadamard_rows(link.irs.size, levels, for_elements)
    if rows > 1 and link.airtime.change_slots(1, stored=True) < link.airtime.change_slots(1):
        for level in islice(_hadamard_rows(columns, levels, for_columns), columns):
            yield np.where(for_columns.random(link.irs.size) < _LEVEL_SHARE, np.tile(level, rows), next(of_elements))
    yield from of_elements


def _hadamard_rows(size: int, levels: Complex, rng: np.random.Generator) -> Iterator[Complex]:
    """One matrix after another, each in a random order and with a random one of the `levels` on each column."""
    order = 2 ** (size - 1).bit_length()
    while True:
        columns, phases = rng.permutation(order)[:size], rng.choice(levels, size)
        for row in rng.permutation(order):
            shared_bits = (row & columns)[:, None] >> np.arange(order.bit_length()) & 1
            yield phases * (-1.0) ** shared_bits.sum(axis=1)

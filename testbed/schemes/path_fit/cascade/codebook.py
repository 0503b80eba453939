"""Training patterns that are fixed in advance, so that a controller can store them."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from testbed.phy.patterns import phase_levels
from testbed.phy.types import Complex
from testbed.schemes.link import Link

_COLUMN_SHARE = 0.65
"""The share of a column's elements that act as one. On drawn set-ups with stored patterns this gains 2 points on CDL
and loses 1 elsewhere. With 1, they are 4 and 3."""


class Codebook:
    """Hadamard rows. A few look random, as compressed sensing needs, and all are orthogonal, as least squares needs.

    Where only stored patterns are quick to command, no probe can be adaptive. The first ones then favour the horizon,
    near which most waves travel: a share of the elements in each column of the surface act as one.
    """

    def __init__(self, link: Link) -> None:
        self._elements = link.irs.size
        self._patterns = _patterns(link)

    def draw(self, count: int) -> Complex:
        """Take the next patterns (count, L). Their sequence is the same, whatever the counts."""
        patterns = list(islice(self._patterns, count))
        return np.array(patterns).reshape(count, self._elements)


def _patterns(link: Link) -> Iterator[Complex]:
    """Generate the codebook's endless sequence."""
    element_rng, column_rng = link.random().spawn(2)
    levels = phase_levels(min(link.phase_bits or 2, 2))
    rows, columns = link.irs
    by_element = _hadamard_rows(link.irs.size, levels, element_rng)
    stored_is_quicker = link.airtime.change_slots(1, stored=True) < link.airtime.change_slots(1)
    if rows > 1 and stored_is_quicker:
        for by_column in islice(_hadamard_rows(columns, levels, column_rng), columns):
            follows_column = column_rng.random(link.irs.size) < _COLUMN_SHARE
            yield np.where(follows_column, np.tile(by_column, rows), next(by_element))
    yield from by_element


def _hadamard_rows(size: int, levels: Complex, rng: np.random.Generator) -> Iterator[Complex]:
    """Generate one Sylvester matrix after another, each shuffled and with a random one of `levels` on each column."""
    order = 2 ** (size - 1).bit_length()
    bit_numbers = np.arange(order.bit_length())
    while True:
        columns = rng.permutation(order)[:size]
        phases = rng.choice(levels, size)
        for row in rng.permutation(order):
            shared_bits = (row & columns)[:, None] >> bit_numbers & 1
            yield phases * (-1.0) ** shared_bits.sum(axis=1)

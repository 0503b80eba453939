"""Patterns that are fixed in advance, so that a controller can store them."""

import numpy as np

from testbed.phy.patterns import phase_levels
from testbed.phy.types import Complex
from testbed.schemes.link import Link


class Book:
    """The rows of Hadamard matrices in a random order, with a random phase of up to four levels on each element.

    A few of them look random, as compressed sensing needs, and a whole matrix is orthogonal, as least squares needs.
    """

    def __init__(self, link: Link) -> None:
        (self._rng,) = link.random().spawn(1)
        self._levels = phase_levels(min(link.phase_bits or 2, 2))
        self._elements = link.irs.size
        self._order = 2 ** (link.irs.size - 1).bit_length()
        self._unread = np.empty(0, dtype=int)

    def draw(self, count: int) -> Complex:
        """The next patterns (count, L). Their sequence is the same, whatever the counts."""
        return np.array([self._next() for _ in range(count)]).reshape(count, self._elements)

    def _next(self) -> Complex:
        if not self._unread.size:
            self._columns = self._rng.permutation(self._order)[: self._elements]
            self._phases = self._rng.choice(self._levels, self._elements)
            self._unread = self._rng.permutation(self._order)
        row, self._unread = self._unread[0], self._unread[1:]
        shared_bits = (row & self._columns)[:, None] >> np.arange(self._order.bit_length()) & 1
        return self._phases * (-1.0) ** shared_bits.sum(axis=1)

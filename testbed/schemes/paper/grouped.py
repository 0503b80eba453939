"""Tiles of neighbouring elements that share a coefficient."""

import numpy as np

from testbed.base.component import PlotStyle
from testbed.base.settings import Shape
from testbed.phy.linalg import combine
from testbed.phy.patterns import invertible_patterns
from testbed.phy.radio import Radio
from testbed.phy.types import Integer
from testbed.schemes.base import Scheme, Training
from testbed.schemes.helpers.cascade import sound_cascade
from testbed.schemes.link import Link
from testbed.schemes.requests import Estimate


class Grouped(Scheme):
    """Neighbouring elements share a coefficient: least squares over one DFT pattern for each tile.

    Solve Y_q = sum over g of W[q, g] S_g for the G tiles' sums S (G, N, M), of which each element gets an equal part.
    It takes M + G M pilots. It is the element grouping of Yang et al., arXiv 1906.09956.

    >>> import testbed
    >>> (row,) = testbed.run({"blocks": 1, "schemes": ["grouped"]}).rows()
    >>> row["pilot_slots"]
    12
    """

    name = "grouped"
    display_name = "Grouped"
    plot_style = PlotStyle("#999933", "h")
    joint = True

    tile: Shape = (2, 2)
    """The rows and columns of a tile. Tiles at the surface's edges may be smaller."""

    def pattern_count(self, radio: Radio) -> int:
        return self.designed_elements(*radio.irs) + 1

    def train(self, link: Link) -> Training:
        groups = self._groups(*link.irs)
        sizes = np.bincount(groups)
        patterns, inverse = invertible_patterns(len(sizes), link.phase_bits)
        direct, reflected = yield from sound_cascade(link, patterns[:, groups])
        # Only each tile's sum is seen; its elements get equal parts.
        return Estimate(direct, combine(inverse / sizes[:, None], reflected)[:, :, groups], groups=groups)

    def designed_elements(self, rows: int, columns: int) -> int:
        return int(self._groups(rows, columns)[-1]) + 1

    def _groups(self, rows: int, columns: int) -> Integer:
        down, across = np.arange(rows) // min(self.tile[0], rows), np.arange(columns) // min(self.tile[1], columns)
        return np.add.outer(down * (across[-1] + 1), across).ravel()

"""Tiles of neighbouring elements that share a coefficient."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from testbed.base.component import PlotStyle
from testbed.base.settings import Shape
from testbed.phy.linalg import combine
from testbed.phy.patterns import invertible_patterns
from testbed.phy.radio import Radio
from testbed.phy.surface.tiles import tile_count, tile_numbers
from testbed.schemes.base import CoherentScheme, Options, Training
from testbed.schemes.helpers.cascade import sound_cascade
from testbed.schemes.helpers.final_sounding import finish, sounding_bytes
from testbed.schemes.helpers.spending import open_slots
from testbed.schemes.helpers.tuning import first_tiles, other_tiles, periods_in
from testbed.schemes.link import Link
from testbed.schemes.requests import Estimate


class Grouped(CoherentScheme):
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
    sounding: Literal["none", "best"] = "none"
    """The precoder rests on the estimate, or on as many periods under the data pattern as pay. That needs the noise."""

    def known_names(self) -> tuple[str, ...]:
        return ("noise_power",) if self.sounding == "best" else ()

    def pattern_count(self, radio: Radio) -> int:
        return self.designed_elements(*radio.irs) + 1

    def memory_bytes(self, radio: Radio) -> int:
        return super().memory_bytes(radio) + (sounding_bytes(radio, 1, 1) if self.sounding == "best" else 0)

    def options_to_start(self, radio: Radio, slots: float) -> Iterator[Options]:
        return ({"tile": tile, "sounding": "best"} for tile in first_tiles(radio, periods_in(radio, slots)))

    def options_to_try(self, radio: Radio) -> Iterator[Options]:
        yield from ({"tile": tile} for tile in other_tiles(radio, self.tile))
        yield {"sounding": "best" if self.sounding == "none" else "none"}

    def train(self, link: Link) -> Training:
        groups, began = tile_numbers(*link.irs, self.tile), link.slot
        sizes = np.bincount(groups)
        patterns, inverse = invertible_patterns(len(sizes), link.phase_bits)
        direct, reflected = yield from sound_cascade(link, patterns[:, groups])
        # Only each tile's sum is seen; its elements get equal parts.
        cascade = combine(inverse / sizes[:, None], reflected)[:, :, groups]
        if self.sounding == "none":
            return Estimate(direct, cascade, groups=groups)
        pattern = link.design(direct, combine(inverse, reflected))[groups]
        sounded = yield from finish(link, pattern, open_slots(link) - (link.slot - began))
        return Estimate(sounded.total(pattern) - combine(pattern, cascade), cascade, pattern)

    def designed_elements(self, rows: int, columns: int) -> int:
        return tile_count(rows, columns, self.tile)

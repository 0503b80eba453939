"""A sweep of the surface's DFT codebook."""

import math
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from testbed.base.component import PlotStyle
from testbed.phy.patterns import dft_patterns
from testbed.phy.radio import Radio
from testbed.phy.types import Complex, Integer
from testbed.schemes.base import Options, Training
from testbed.schemes.helpers.final_sounding import finish, sounding_bytes
from testbed.schemes.helpers.spending import TrainingShare, affordable, listed_slots, open_slots
from testbed.schemes.helpers.tuning import other_shares, share_of
from testbed.schemes.link import Link
from testbed.schemes.searches.power_search import PatternChooser, received_powers


class BeamSweep(PatternChooser):
    """One pilot under each pattern of the surface's two-dimensional DFT codebook. The strongest wins.

    On a surface of L_v x L_h elements with the oversampling O, codeword (a, b) gives element (r, c) the level
    nearest to

        x[r, c] = exp(-j 2 pi (a r / (O L_v) + b c / (O L_h)))

    and scores |y|^2, for the pilot y (N,). It takes O^2 L pilots, less any codewords that quantising makes equal, and
    then the final sounding. A block that is too short sweeps a scattered part of the codebook, and the episode's next
    block compares the winner with the next part.

    >>> import testbed
    >>> (row,) = testbed.run({"blocks": 1, "pilot_power_dbm": 300, "schemes": ["beam_sweep"]}).rows()
    >>> row["pilot_slots"]
    12
    """

    name = "beam_sweep"
    display_name = "Beam sweep"
    plot_style = PlotStyle("#44aa99", "4", "dashed")

    oversampling: int | None = Field(None, ge=1, le=16)
    """Codewords for each element, along each axis of the surface; null is 1, swept within `training_share`."""
    training_share: TrainingShare = 0.125
    """The most of a block that the sweep may take, unless `oversampling` is given."""

    def pattern_count(self, radio: Radio) -> int:
        size = math.prod(self._grid(radio))
        fitting = affordable(radio, self.training_share, listed_slots(radio, 1))
        return size if self.oversampling else max(1, min(size, fitting))

    def memory_bytes(self, radio: Radio) -> int:
        pilots = min(radio.band.pilot_ports, radio.ue.size) * radio.measurement.pilots
        return sounding_bytes(radio, self.pattern_count(radio), pilots)

    def options_to_start(self, radio: Radio, slots: float) -> Iterator[Options]:
        yield share_of(radio, slots)

    def options_to_try(self, radio: Radio) -> Iterator[Options]:
        yield from other_shares(self, radio)
        sweeps_all = self.pattern_count(radio) >= radio.irs.size
        yield {"oversampling": (self.oversampling or 1) + sweeps_all}

    def train(self, link: Link) -> Training:
        count = self.pattern_count(link)
        best, start = link.memory.get("sweep", (0, 0))
        if count < 2:
            return (yield from finish(link, self._codewords(link, np.array([best]))[0], open_slots(link)))

        order = _scattered(self._grid(link), link.phase_bits)
        fresh = np.roll(order, -start)
        indices = np.append(best, fresh[fresh != best][: count - 1])
        patterns = self._codewords(link, indices)
        distinct = list({pattern.tobytes(): k for k, pattern in enumerate(patterns)}.values())
        # A slot's further ports cost nothing, and more of the UE's antennas see more of the paths.
        antennas = min(link.band.pilot_ports, link.ue.size)
        powers = yield from received_powers(link, patterns[distinct], fixed=True, antennas=antennas)
        winner = distinct[powers.argmax()]
        link.memory["sweep"] = indices[winner], (start + count - 1) % len(order)
        return (yield from finish(link, patterns[winner], open_slots(link) - len(distinct) * listed_slots(link, 1)))

    def _grid(self, radio: Radio) -> tuple[int, int]:
        rows, columns = ((self.oversampling or 1) * side if side > 1 else 1 for side in radio.irs)
        return rows, columns

    def _codewords(self, link: Link, indices: Integer) -> Complex:
        """The patterns (Q, L) of codewords that are numbered row by row."""
        rows, columns = self._grid(link)
        (a, b), (r, c) = np.divmod(indices, columns), np.divmod(np.arange(link.irs.size), link.irs.columns)
        levels = dft_patterns(rows * columns, link.phase_bits, np.array([1]))[0]
        return levels[(np.outer(a, r) * columns + np.outer(b, c) * rows) % (rows * columns)]


def _scattered(grid: tuple[int, int], phase_bits: int | None) -> Integer:
    """The codewords' numbers, in an order of which every part is spread over the grid.

    A real pattern reflects into a direction and its mirror image alike, so with 1 bit the mirror images come last.
    """
    indices = np.arange(math.prod(grid))
    a, b = np.divmod(indices, grid[1])
    mirrored = (phase_bits == 1) & (-a % grid[0] * grid[1] + -b % grid[1] < indices)
    # Steps of 1 / p and 1 / p^2, for the plastic number p, keep neighbours on the grid far apart in the order.
    return np.lexsort(((0.7548776662 * a + 0.5698402910 * b) % 1, mirrored))

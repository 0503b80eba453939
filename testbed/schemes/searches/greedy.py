"""Greedy flips of the surface's columns and rows, adapted from Pei et al. (arXiv 2103.00534)."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from testbed.base.component import PlotStyle
from testbed.phy.arrays import PlanarArray
from testbed.phy.radio import Radio
from testbed.schemes.base import Options, Training
from testbed.schemes.helpers.final_sounding import finish
from testbed.schemes.helpers.spending import TrainingShare, adaptive_slots, affordable, open_slots
from testbed.schemes.helpers.tuning import other_shares, share_of
from testbed.schemes.link import Link
from testbed.schemes.searches.power_search import PatternChooser, received_powers

_ROUNDS = 2


class Greedy(PatternChooser):
    """Flips each column, then each row, by pi, and keeps a flip that raises the received power.

    From x = 1, each step negates one column or row of x (L,), sends one pilot y (N,), and keeps the change if |y|^2 is
    the highest so far. It takes at most 1 + rounds (L_v + L_h) pilots and then the final sounding, and stops early
    once every flip has failed in turn. An episode's next block goes on from the pattern and the flip reached.
    Adapted from the prototype of Pei et al., arXiv 2103.00534.

    >>> import testbed
    >>> one_round = {"name": "greedy", "rounds": 1}
    >>> (row,) = testbed.run({"blocks": 1, "pilot_power_dbm": 300, "schemes": [one_round]}).rows()
    >>> row["pilot_slots"]
    11
    """

    name = "greedy"
    display_name = "Greedy flips"
    plot_style = PlotStyle("#117733", r"$\bowtie$", "dashed")

    rounds: int | None = Field(None, ge=1, le=1000)
    """The most passes over the columns and rows; null is 2, or as much as fits into `training_share`."""
    single_elements: bool = False
    """End each round by flipping each element alone."""
    training_share: TrainingShare = 0.125
    """The most of a block that the search may take, unless `rounds` is given."""

    def pattern_count(self, radio: Radio) -> int:
        wanted = 1 + (self.rounds or _ROUNDS) * len(self._flips(radio.irs))
        fitting = affordable(radio, self.training_share, adaptive_slots(radio, 1))
        return wanted if self.rounds else max(1, min(wanted, fitting))

    def options_to_start(self, radio: Radio, slots: float) -> Iterator[Options]:
        yield share_of(radio, slots)

    def options_to_try(self, radio: Radio) -> Iterator[Options]:
        yield from other_shares(self, radio)
        yield {"single_elements": not self.single_elements}
        yield from ({"rounds": rounds} for rounds in (2 * (self.rounds or _ROUNDS), (self.rounds or _ROUNDS) // 2))

    def train(self, link: Link) -> Training:
        flips, most = self._flips(link.irs), self.pattern_count(link)
        pattern, step = link.memory.get("greedy", (np.ones(link.irs.size, dtype=complex), 0))
        if most < 2:
            return (yield from finish(link, pattern, open_slots(link)))

        (power,) = yield from received_powers(link, pattern)
        pilots, failures = 1, 0
        while pilots < most and failures < len(flips):
            trial = pattern.copy()
            trial[flips[step % len(flips)]] *= -1
            (heard,) = yield from received_powers(link, trial)
            # Undoing a flip that has just been kept is known to fail.
            pattern, power, failures = (trial, heard, 1) if heard > power else (pattern, power, failures + 1)
            pilots, step = pilots + 1, step + 1
        link.memory["greedy"] = pattern, step
        return (yield from finish(link, pattern, open_slots(link) - pilots * adaptive_slots(link, 1)))

    def _flips(self, surface: PlanarArray) -> list[slice]:
        """The elements of each flip of one round."""
        width = surface.columns
        columns = [slice(column, None, width) for column in range(width)]
        rows = [slice(first, first + width) for first in range(0, surface.size, width)]
        singles = [slice(element, element + 1) for element in range(surface.size * self.single_elements)]
        return columns + rows + singles

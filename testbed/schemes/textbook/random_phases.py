"""Random phases, or the best of several draws of them."""

import numpy as np
from pydantic import Field

from testbed.base.component import PlotStyle
from testbed.phy.radio import Radio
from testbed.schemes.base import Training
from testbed.schemes.helpers.final_sounding import finish
from testbed.schemes.helpers.spending import listed_slots, open_slots
from testbed.schemes.link import Link
from testbed.schemes.searches.power_search import PatternChooser, received_powers


class RandomPhases(PatternChooser):
    """Uniformly random phases, or the strongest of several such patterns.

    Each of the T patterns (L,) scores |y|^2, for one pilot y (N,). It takes T pilots, or none if there is only one
    pattern, and then the final sounding.

    >>> import testbed
    >>> schemes = ["random", {"name": "random", "tries": 10, "label": "best of 10"}]
    >>> results = testbed.run({"blocks": 1, "pilot_power_dbm": 300, "schemes": schemes})
    >>> [row["pilot_slots"] for row in results.rows()]
    [4, 14]
    """

    name = "random"
    display_name = "Random phases"
    other_names = ("random_phases",)
    plot_style = PlotStyle("#5a8f29", "3", "dotted")

    tries: int = Field(1, ge=1, le=10**6)
    """The random patterns from which the strongest is kept."""

    def pattern_count(self, radio: Radio) -> int:
        return self.tries

    def train(self, link: Link) -> Training:
        patterns = link.quantise(link.random().uniform(0, 2 * np.pi, (self.tries, link.irs.size)))
        if self.tries == 1:
            return (yield from finish(link, patterns[0], open_slots(link)))
        powers = yield from received_powers(link, patterns)
        slots_left = open_slots(link) - self.tries * listed_slots(link, 1)
        return (yield from finish(link, patterns[powers.argmax()], slots_left))

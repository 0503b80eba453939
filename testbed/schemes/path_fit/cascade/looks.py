"""What the soundings of one pattern have shown, from block to block."""

from typing import NamedTuple, Self

import numpy as np

from testbed.phy.types import Complex
from testbed.schemes.helpers.final_sounding import MOST_PERIODS
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.cleaning import turned_to


class Look(NamedTuple):
    """The latest period `seen` (U, F, N, M) under a pattern, which began in `slot`.

    With earlier and further ones it gives the `mean`, which is as good as so many `periods`, and the rate.
    """

    pattern: Complex
    is_stored: bool
    seen: Complex
    slot: int
    mean: Complex
    periods: int = 1
    rate: float = 0

    def after(self, link: Link, earlier: Self) -> Self:
        """With an earlier look at the same pattern, which counts for less the more the channel has changed since."""
        before = turned_to(link, earlier.mean, self.seen)
        # Only what they differ beyond the noise's power, and one standard deviation of that, counts as a change.
        of_noise = (1 + 1 / earlier.periods) * (1 + before.size**-0.5)
        change = max(np.mean(abs(self.seen - before) ** 2) / link.uplink_noise - of_noise, 0)
        worth = min(round(1 / (1 / earlier.periods + change)), MOST_PERIODS - 1)
        return self._replace(mean=(self.seen + worth * before) / (1 + worth), periods=1 + worth)

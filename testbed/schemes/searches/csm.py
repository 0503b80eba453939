"""Blind beamforming by the conditional sample mean, adapted from Ren et al. (doi:10.1109/TWC.2022.3217679)."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from testbed.base.component import PlotStyle
from testbed.phy.radio import Radio
from testbed.phy.types import Complex, Real
from testbed.schemes.base import Options, Training
from testbed.schemes.helpers.final_sounding import finish
from testbed.schemes.helpers.random_patterns import random_patterns
from testbed.schemes.helpers.spending import TrainingShare, adaptive_slots, affordable, listed_slots, open_slots
from testbed.schemes.helpers.tuning import other_lengths, other_shares, share_of
from testbed.schemes.link import Link
from testbed.schemes.searches.power_search import PatternChooser, received_powers

_SAMPLES_PER_ELEMENT = 4
_GROUPS = 3


class Csm(PatternChooser):
    """Conditional sample mean: each element takes the level under which random patterns were strongest on average.

    From one pilot y_t (N,) under each of T random patterns x_t (L,) of up to four levels,

        x[l] = the level k with the highest mean of |y_t|^2 over the t with x_t[l] = k

    which tends to the level that best aligns element l with the direct link. That fails where the direct link is
    weak, so groups of elements share the samples and take turns, while the others hold still and act as a direct link.
    One more pilot tests x against the strongest sample. It takes T + 1 pilots and then the final sounding. Adapted
    from Ren et al., doi:10.1109/TWC.2022.3217679, with the groups of Lai et al., arXiv 2305.18998.

    >>> import testbed
    >>> (row,) = testbed.run({"blocks": 1, "pilot_power_dbm": 300, "schemes": ["csm"]}).rows()
    >>> row["pilot_slots"]
    37
    """

    name = "csm"
    display_name = "CSM"
    other_names = ("conditional_sample_mean",)
    plot_style = PlotStyle("#cc79a7", ".", "dashed")

    samples: int | None = Field(None, ge=2, le=10**6)
    """Random patterns in all; null is four for each element, or as many as fit into `training_share`."""
    groups: int | None = Field(None, ge=1)
    """Sets of elements that are trained in turn; null is 3, or 1 where stored patterns are quicker to command."""
    training_share: TrainingShare = 0.25
    """The most of a block that the samples may take, unless `samples` is given."""

    def pattern_count(self, radio: Radio) -> int:
        fitting = affordable(radio, self.training_share, self._sample_slots(radio), adaptive_slots(radio, 1))
        return (self.samples or min(_SAMPLES_PER_ELEMENT * radio.irs.size, fitting)) + 1

    def options_to_start(self, radio: Radio, slots: float) -> Iterator[Options]:
        yield share_of(radio, slots)

    def options_to_try(self, radio: Radio) -> Iterator[Options]:
        yield from other_shares(self, radio)
        yield from ({"groups": groups} for groups in (1, 3, 6))
        yield from other_lengths("samples", self.pattern_count(radio) - 1)

    def train(self, link: Link) -> Training:
        samples, pattern = self.pattern_count(link) - 1, np.ones(link.irs.size, dtype=complex)
        if samples < 2:
            return (yield from finish(link, pattern, open_slots(link)))
        groups = min(self._groups(link), link.irs.size, max(samples // 4, 1))
        strongest, most_power = pattern, 0.0
        for elements, turn in zip(
            *(np.array_split(np.arange(n), groups) for n in (link.irs.size, samples)), strict=True
        ):
            patterns = np.tile(pattern, (len(turn), 1))
            patterns[:, elements] = random_patterns(link, len(turn))[:, elements]
            powers = yield from received_powers(link, patterns)
            if powers.max() > most_power:
                strongest, most_power = patterns[powers.argmax()], powers.max()
            pattern[elements] = _best_levels(patterns[:, elements], powers)
        (power,) = yield from received_powers(link, pattern)
        spent = samples * self._sample_slots(link) + adaptive_slots(link, 1)
        return (yield from finish(link, pattern if power >= most_power else strongest, open_slots(link) - spent))

    def _groups(self, radio: Radio) -> int:
        return self.groups or (1 if listed_slots(radio, 1) < listed_slots(radio, 1, stored=False) else _GROUPS)

    def _sample_slots(self, radio: Radio) -> float:
        """Only the first group's patterns are fixed in advance."""
        return listed_slots(radio, 1, stored=self._groups(radio) == 1)


def _best_levels(patterns: Complex, powers: Real) -> Complex:
    """For each element, the level with the highest mean power. One that it never took has the mean 0."""
    levels = np.unique(patterns)
    means = [powers @ taken / np.maximum(taken.sum(axis=0), 1) for taken in (patterns == level for level in levels)]
    return levels[np.argmax(means, axis=0)]

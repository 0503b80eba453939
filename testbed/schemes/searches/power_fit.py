"""The channel retrieved from received powers."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from testbed.base.component import PlotStyle
from testbed.base.settings import Shape
from testbed.phy.phase_retrieval import PowerFitter, strongest_pattern
from testbed.phy.radio import Radio
from testbed.phy.surface.tiles import tile_count, tile_numbers
from testbed.phy.types import COMPLEX_BYTES, Complex, Real
from testbed.schemes.base import Options, Training
from testbed.schemes.helpers.final_sounding import finish
from testbed.schemes.helpers.random_patterns import random_patterns
from testbed.schemes.helpers.spending import TrainingShare, adaptive_slots, affordable, listed_slots, open_slots
from testbed.schemes.helpers.tuning import first_tiles, other_lengths, other_shares, other_tiles, share_of
from testbed.schemes.link import Link
from testbed.schemes.requests import Powers
from testbed.schemes.searches.power_search import PatternChooser, received_powers

_SAMPLES_PER_TILE = 4
"""Phase retrieval needs about so many readings for each complex unknown."""
_RANKS = (1, 2, 4)
_TESTS = len(_RANKS) + 1
_FIT_COPIES = 8


class PowerFit(PatternChooser):
    """Fits the channel to the powers under random patterns, and takes the pattern that is strongest on that fit.

    With x (K,) led by a 1, the power over all antennas and subbands is about |x^T W|^2 + c. W is fitted with 1, 2 and
    4 columns by phase retrieval, and each fit's best pattern is tested against the strongest sample. It takes T + 4
    reports at most, and then the final sounding. Where a block has room for fewer than four samples for each tile,
    the latest of the episode's earlier blocks make up the number.

    >>> import testbed
    >>> (row,) = testbed.run({"blocks": 1, "pilot_power_dbm": 300, "schemes": ["power_fit"]}).rows()
    >>> 36 + 4 < row["pilot_slots"] <= 36 + 4 + 4
    True
    """

    name = "power_fit"
    display_name = "Power fit"
    plot_style = PlotStyle("#aa4499", r"$\spadesuit$", "dashed")

    samples: int | None = Field(None, ge=2, le=10**6)
    """Random patterns; null is four for each tile and the direct link, or as many as fit into `training_share`."""
    tile: Shape = (1, 1)
    """The rows and columns of a tile, whose elements share a coefficient and are fitted as one."""
    training_share: TrainingShare = 0.5
    """The most of a block that the reports may take, unless `samples` is given."""

    def pattern_count(self, radio: Radio) -> int:
        waits = radio.measurement.delay_slots + _TESTS * adaptive_slots(radio, 1)
        fitting = affordable(radio, self.training_share, listed_slots(radio, 1), waits)
        return (self.samples or min(self._wanted(radio), fitting)) + _TESTS

    def memory_bytes(self, radio: Radio) -> int:
        unknowns = tile_count(*radio.irs, self.tile) + 1
        rows = max(
            self.pattern_count(radio), min(self._wanted(radio), radio.episode_blocks * self.pattern_count(radio))
        )
        return super().memory_bytes(radio) + _FIT_COPIES * COMPLEX_BYTES * unknowns * (rows + unknowns)

    def options_to_start(self, radio: Radio, slots: float) -> Iterator[Options]:
        tiles = first_tiles(radio, int(slots / listed_slots(radio, 1) / _SAMPLES_PER_TILE))
        return (share_of(radio, slots) | {"tile": tile} for tile in tiles)

    def options_to_try(self, radio: Radio) -> Iterator[Options]:
        yield from ({"tile": tile} for tile in other_tiles(radio, self.tile))
        yield from other_shares(self, radio)
        yield from other_lengths("samples", self.pattern_count(radio) - _TESTS)

    def train(self, link: Link) -> Training:
        samples, tiles = self.pattern_count(link) - _TESTS, tile_numbers(*link.irs, self.tile)
        if samples < 2:
            return (yield from finish(link, np.ones(link.irs.size, dtype=complex), open_slots(link)))
        first_slot = link.slot
        patterns = random_patterns(link, samples)[:, : tiles[-1] + 1]
        powers = 10 ** ((yield Powers(patterns[:, tiles], fixed=True)) / 10)
        patterns, powers = self._with_earlier(link, patterns, powers)

        candidates = _candidates(link, patterns, powers)[:, tiles]
        tested = yield from received_powers(link, candidates)
        return (yield from finish(link, candidates[tested.argmax()], open_slots(link) - (link.slot - first_slot)))

    def _wanted(self, radio: Radio) -> int:
        return _SAMPLES_PER_TILE * (tile_count(*radio.irs, self.tile) + 1)

    def _with_earlier(self, link: Link, patterns: Complex, powers: Real) -> tuple[Complex, Real]:
        """These patterns (Q, K) and their powers (U, Q), and then as many earlier ones as are still wanted."""
        kept = max(self._wanted(link), len(patterns))
        earlier_patterns, earlier_powers = link.memory.get("readings", (patterns[:0], powers[:, :0]))
        patterns, powers = np.vstack([patterns, earlier_patterns]), np.hstack([powers, earlier_powers])
        link.memory["readings"] = patterns[:kept], powers[:, :kept]
        return link.memory["readings"]


def _candidates(link: Link, patterns: Complex, powers: Real) -> Complex:
    """The best pattern by each fit, and the strongest sample, each once."""
    fitter, rng = PowerFitter(patterns), link.seeds.generator("power fit")
    found = []
    for rank in _RANKS:
        components = np.hstack([fitter.fit(of_ue, rank).components for of_ue in powers])
        found.append(strongest_pattern(components, link.phase_bits, rng))
    found.append(patterns[powers.sum(axis=0).argmax()])
    return np.array(list({pattern.tobytes(): pattern for pattern in found}.values()))

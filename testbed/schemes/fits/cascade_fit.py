"""What the schemes that fit a model of the cascade to a few periods share."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from testbed.phy.arrays import PlanarArray
from testbed.phy.denoising import denoise, for_precoder
from testbed.phy.linalg import combine, energy, hermitian
from testbed.phy.multiuser.precoders import Precoding
from testbed.phy.patterns import invertible_patterns
from testbed.phy.radio import Radio
from testbed.phy.rates import known_channel_rate
from testbed.phy.types import Complex, Integer
from testbed.schemes.base import CoherentScheme, Options, Training
from testbed.schemes.helpers.final_sounding import finish, sounding_bytes
from testbed.schemes.helpers.random_patterns import random_patterns
from testbed.schemes.helpers.spending import TrainingShare, adaptive_slots, affordable, listed_slots, open_slots
from testbed.schemes.helpers.tuning import other_lengths
from testbed.schemes.link import Link
from testbed.schemes.requests import Estimate, Periods

_MOST_STREAMS_TO_TRUST = 4
_LEAST_NOISE = 1e-20
"""Noise below this share of the observed power is lost in rounding."""


class CascadeFit(CoherentScheme):
    """Sounds Q patterns, fits the cascade, designs the data pattern and sounds that.

    The periods are Y_q = h_ub + sum over l of X[q, l] R_l + noise. Taking the mean over q out of Y and X removes the
    direct link, so the surface is never off and no period is spent on that link alone.

    A model that fits badly does little harm: the designed pattern gives way to a training pattern that measured
    better, and the precoder rests on the direct link and the period under the winner, not on the model.
    """

    joint = True
    side_information: ClassVar[tuple[str, ...]] = ("noise_power",)

    periods: int | None = Field(None, ge=2, le=8192)
    """Training patterns, each sounded for one period; null follows the surface's size, within `training_share`."""
    training_share: TrainingShare = 0.25
    """The most of a block that those periods may take, unless `periods` is given."""
    sounding: Literal["once", "best"] = "once"
    """The precoder rests on the one period under the winning pattern, or on as many new ones as pay."""
    trusts_model: bool = False
    """Denoise each period towards the fitted model, not towards the direct link. It pays where pilots are weak."""

    @abstractmethod
    def default_periods(self, radio: Radio) -> int:
        """The periods that it takes in a block that is long enough."""

    @abstractmethod
    def fit(self, link: Link, patterns: Complex, observed: Complex, noise: float) -> Complex:
        """One UE's cascade (F, L, N, M), from patterns (Q, L) and periods (F, Q, N, M) without their means.

        The periods are scaled to a mean power of 1, and `noise` is the variance of their entries on that scale.
        """

    def groups(self, surface: PlanarArray) -> Integer:
        """For each element, the number of the coefficient that it takes. The fit sees each as one element."""
        return np.arange(surface.size)

    def pattern_count(self, radio: Radio) -> int:
        fitting = affordable(radio, self.training_share, listed_slots(radio, radio.ue.size), adaptive_slots(radio, 0))
        return (self.periods or min(self.default_periods(radio), fitting)) + 1

    def memory_bytes(self, radio: Radio) -> int:
        return super().memory_bytes(radio) + sounding_bytes(radio, self.pattern_count(radio), radio.ue.size)

    def options_to_try(self, radio: Radio) -> Iterator[Options]:
        yield from other_lengths("periods", self.pattern_count(radio) - 1)
        yield {"sounding": "best" if self.sounding == "once" else "once"}
        yield {"trusts_model": not self.trusts_model}

    def _first_precoding(self, radio: Radio) -> Options:
        """With many streams the measurement alone precodes better, and with several UEs one period is seldom enough."""
        sounding = "best" if radio.ue_count > 1 else self.sounding
        return {"trusts_model": radio.most_streams <= _MOST_STREAMS_TO_TRUST, "sounding": sounding}

    def train(self, link: Link) -> Training:
        periods, groups = self.pattern_count(link) - 1, self.groups(link.irs)
        if periods < 2:
            return (yield from finish(link, np.ones(link.irs.size, dtype=complex), open_slots(link)))
        sizes, began = np.bincount(groups), link.slot
        if periods > len(sizes):
            patterns = invertible_patterns(periods, link.phase_bits)[0][:, 1 : len(sizes) + 1]
        else:
            patterns = random_patterns(link, periods)[:, : len(sizes)]
        observed = yield Periods(patterns[:, groups])

        mean_pattern, mean = patterns.mean(axis=0), observed.mean(axis=2)
        varying = observed - mean[:, :, None]
        cascade = np.array([self._scaled_fit(link, patterns - mean_pattern, of_ue) for of_ue in varying])
        direct = mean - combine(mean_pattern, cascade)

        designed = link.design(direct, cascade)
        checked = yield Periods(designed[groups])
        patterns, observed = np.vstack([patterns, designed]), np.concatenate([observed, checked], axis=2)
        expected = direct[:, :, None] + (combine(patterns, cascade) if self.trusts_model else 0)
        totals = expected + denoise(observed - expected, link.uplink_noise)
        best = _best_pattern(link, totals)
        pattern = patterns[best, groups]
        if self.sounding == "best":
            total = (yield from finish(link, pattern, open_slots(link) - (link.slot - began))).total(pattern)
        else:
            total = for_precoder(link, totals[:, :, best], link.uplink_noise / periods)
        # Only each group's sum is seen; its elements get equal parts.
        return Estimate(
            total - combine(patterns[best], cascade), (cascade / sizes[:, None, None])[:, :, groups], pattern
        )

    def _scaled_fit(self, link: Link, patterns: Complex, observed: Complex) -> Complex:
        power = max(energy(observed) / observed.size, link.uplink_noise)
        noise = max(link.uplink_noise / power, _LEAST_NOISE)
        return power**0.5 * self.fit(link, patterns, observed / power**0.5, noise)


def _best_pattern(link: Link, totals: Complex) -> int:
    """Which of the channels (U, F, Q, N, M) has the highest rate. The last is that under the designed pattern.

    Precoding several UEs is slow, so of the others only the first, and the best without interference, are tried.
    """
    alone = known_channel_rate(totals, link.data_snr, "waterfilling", modulation=link.modulation).sum(axis=(0, 1))
    if link.ue_count == 1:
        return int(alone.argmax())
    rules = link.precoder, link.multiuser, link.max_streams, link.modulation
    precoding = Precoding(link.timing.data_directions[0], link.data_snr, *rules)

    def sum_rate(number: int) -> float:
        channels = totals[:, :, number] if precoding.direction == "uplink" else hermitian(totals[:, :, number])
        return float(precoding.rates(channels, precoding.precoder(channels)).sum())

    return max((len(alone) - 1, 0, int(alone[:-1].argmax())), key=sum_rate)

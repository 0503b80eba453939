"""A channel's link budget, and the signs that its matrices are not in the units that the testbed expects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from testbed.base.errors import Problem
from testbed.channel.realisation import Realisation
from testbed.channel.source import ChannelSource
from testbed.phy.arrays import Arrays
from testbed.phy.decibels import to_db
from testbed.phy.types import Real

MAX_SAMPLED = 100
MAX_SAMPLED_ENTRIES = 2**23
NORMALISED_ABOVE_DB = -10.0
"""A link with less loss than this has ends within a wavelength of each other, or was scaled."""
FAR_UNDER_NOISE_DB = -20.0
HIGHEST_SNR_DB = 70.0
"""No receiver has more at one antenna: its converters and the sender's own distortion stop some 20 dB earlier."""


@dataclass(frozen=True)
class LinkBudget:
    """Mean power gains of one matrix entry in dB, over `sampled` realisations; minus infinity for a zero link.

    `element_db` is the gain from one UE antenna to one BS antenna through one element. Of a cascade alone,
    `ib_db` and `ui_db` are NaN. With several UEs, these are means over them too.
    """

    ub_db: float
    ib_db: float
    ui_db: float
    element_db: float
    sampled: int
    untrained_db: float
    """The gain between two antennas, directly and by all elements at random phases."""
    best_db: float
    """The gain with all elements in phase, and the whole gain of both arrays."""
    stated: bool
    """Whether a model states the links' powers, so that they cannot have been scaled by accident."""
    ues: tuple["LinkBudget", ...] = ()
    """That of each UE, if there are several."""
    alike: bool = False
    """Whether several UEs all have the same channel."""

    def doubts(
        self, data_mw: float, pilot_mw: float, noise_mw: float, power_key: str = "bs.power_dbm", by_snr: bool = False
    ) -> list[Problem]:
        """The signs that the channel, the powers and the noise do not belong together.

        `by_snr` says that `tx_snr_db` set the noise. Where the mean is in no doubt, the first UE that is gets named.
        """
        data_db, pilot_db = to_db(data_mw / noise_mw), to_db(pilot_mw / noise_mw)
        doubts = self._of_levels(data_db, pilot_db, power_key, by_snr)
        for ue, budget in enumerate(self.ues):
            if not doubts:
                found = budget._of_levels(data_db, pilot_db, power_key, by_snr)
                doubts = [replace(one, message=f"for UE {ue}, {one.message}") for one in found]
        if self.alike:
            cause = f"all {len(self.ues)} UEs have the same channel, so no precoder can part them"
            fix = "give each its own, as a model of yours does through scene.random or scene.ue_index"
            doubts.append(Problem(f"{cause}: {fix}", key="ue.count"))
        return doubts

    def _of_levels(self, data_db: float, pilot_db: float, power_key: str, by_snr: bool) -> list[Problem]:
        if by_snr:
            return self._of_given_snr(data_db, pilot_db, power_key)
        normalised = self._normalised() if expects_path_loss(data_db) and not self.stated else []
        return normalised or self._over_noise(data_db, power_key) or self._under_noise(data_db, pilot_db, power_key)

    def _of_given_snr(self, data_db: float, pilot_db: float, power_key: str) -> list[Problem]:
        """A channel that is normalised as it was asked to be may have any gain from its many elements."""
        as_asked = not expects_path_loss(data_db) and max(self.ub_db, self.element_db / 2) < -NORMALISED_ABOVE_DB
        snr_db = self.untrained_db + data_db
        if snr_db > HIGHEST_SNR_DB and not as_asked:
            cause = f"the data's SNR is {snr_db:.0f} dB at one antenna before any beamforming, which no radio has"
            fix = "lower tx_snr_db, or check the channel's gains; for noiseless pilots, set pilot_power_dbm"
            return [Problem(f"{cause}: {fix}", key="tx_snr_db")]
        if self.best_db == -np.inf:
            return self._under_noise(data_db, pilot_db, power_key)
        if self.best_db + data_db < FAR_UNDER_NOISE_DB:
            cause = f"with ideal beams and phases the data's SNR is about {self.best_db + data_db:.0f} dB"
            fix = "raise it, or use channel: {model: rayleigh}, which by default has none"
            return [Problem(f"{cause}, as tx_snr_db counts before the path loss: {fix}", key="tx_snr_db")]
        if self.best_db + pilot_db < FAR_UNDER_NOISE_DB:
            cause = f"with ideal beams and phases the pilots' SNR is about {self.best_db + pilot_db:.0f} dB"
            return [Problem(f"{cause}: raise ue.pilot_power_dbm or tx_snr_db", key="tx_snr_db")]
        return []

    def _normalised(self) -> list[Problem]:
        gains_db = {"UE-BS": self.ub_db, "IRS-BS": self.ib_db, "UE-IRS": self.ui_db}
        if np.isnan(self.ib_db):
            gains_db = {"UE-BS": self.ub_db, "each hop by the surface": self.element_db / 2}
        strong = [f"{link} {gain:+.1f} dB" for link, gain in gains_db.items() if gain > NORMALISED_ABOVE_DB]
        message = (
            f"the channel looks normalised (mean gain {', '.join(strong)}), and nothing is rescaled: multiply each "
            "matrix by 10^(-path loss in dB / 20), or give the SNR that you want as tx_snr_db, which will set "
            "noise_dbm to the power minus that"
        )
        return [Problem(message, key="channel")] if strong else []

    def _over_noise(self, data_db: float, power_key: str) -> list[Problem]:
        snr_db = self.untrained_db + data_db
        if snr_db <= HIGHEST_SNR_DB:
            return []
        if self.stated:
            fix = f"check the channel's distances and losses, or else raise noise_dbm or lower {power_key}"
        else:
            fix = (
                "if the channel was scaled for a power P and a noise power N of its own, set noise_dbm to "
                f"{power_key} minus 10 log10(P / N); if it lacks a path loss, apply that"
            )
        message = f"the data's SNR is {snr_db:.0f} dB at one antenna before any beamforming, which no radio has: {fix}"
        return [Problem(message, key="noise_dbm")]

    def _under_noise(self, data_db: float, pilot_db: float, power_key: str) -> list[Problem]:
        if self.best_db == -np.inf:
            fix = "check the matrices and channel.direct_loss_db"
            message = f"no signal gets through, directly or by the surface: {fix}"
        elif self.best_db + data_db < FAR_UNDER_NOISE_DB:
            message = (
                f"the channel is far under the noise: with ideal beams and phases the data's SNR is about "
                f"{self.best_db + data_db:.0f} dB. Raise {power_key} or lower noise_dbm, and check that the gains are "
                "amplitudes, not powers, with the path loss applied once"
            )
        elif self.best_db + pilot_db < FAR_UNDER_NOISE_DB:
            message = (
                f"the pilots are far under the noise: with ideal beams and phases their SNR is about "
                f"{self.best_db + pilot_db:.0f} dB. Raise ue.pilot_power_dbm or lower noise_dbm"
            )
        else:
            return []
        return [Problem(message, key="channel")]


def expects_path_loss(power_over_noise_db: float) -> bool:
    """Whether the power and the noise are physical ones, rather than an SNR that was set for a normalised channel."""
    return power_over_noise_db > HIGHEST_SNR_DB


def measure_links(source: ChannelSource, blocks: int) -> LinkBudget:
    """Measure realisations spread evenly over the first `blocks`."""
    channels = source.realise_all(0)
    first = channels[0]
    blocks = max(1, min(blocks, source.realisations or blocks))
    entries = len(channels) * (first.h_ub.size + first.h_ib.size + first.h_ui.size)
    sampled = max(1, min(blocks, MAX_SAMPLED, MAX_SAMPLED_ENTRIES // entries))
    samples = [list(map(_gains, source.realise_all(k * blocks // sampled))) for k in range(sampled)]
    gains = np.mean(samples, axis=0)
    mean = _budget(gains.mean(axis=0), sampled, source.arrays, first)
    if len(channels) == 1:
        return mean
    ues = tuple(_budget(of_one, sampled, source.arrays, first) for of_one in gains)
    return replace(mean, ues=ues, alike=_are_alike(channels))


def _are_alike(channels: Sequence[Realisation]) -> bool:
    """Before calibration errors. UEs that all have no signal in this block are not."""
    first, *others = (channel.nominal for channel in channels)
    links = ("h_ub", "h_ib", "h_ui")
    same = all(np.array_equal(getattr(first, link), getattr(other, link)) for other in others for link in links)
    return same and first.untrained_gain > 0


def _budget(gains: Real, sampled: int, arrays: Arrays, first: Realisation) -> LinkBudget:
    """From the means of `_gains`."""
    ub, ib, ui, element = map(float, gains)
    ib_db, ui_db = (np.nan, np.nan) if first.cascade_only else (to_db(ib), to_db(ui))
    elements = arrays.irs.size
    untrained = ub + elements * element
    best = arrays.bs.size * arrays.ue.size * (ub**0.5 + elements * element**0.5) ** 2
    stated = first.model_powers is not None and not first.cascade_only
    return LinkBudget(to_db(ub), ib_db, ui_db, to_db(element), sampled, to_db(untrained), to_db(best), stated)


def _gains(channel: Realisation) -> tuple[float, float, float, float]:
    ub, ib, ui = (np.abs(h) ** 2 for h in (channel.h_ub, channel.h_ib, channel.h_ui))
    return ub.mean(), ib.mean(), ui.mean(), (ib.mean(axis=-2) * ui.mean(axis=-1)).mean()

"""A channel's link budget, and the signs that its matrices are not in the units that the testbed expects."""

from dataclasses import dataclass

import numpy as np

from testbed.channel.realisation import Realisation
from testbed.channel.source import ChannelSource
from testbed.phy.decibels import to_db

MAX_SAMPLED = 100
MAX_SAMPLED_ENTRIES = 2**23
NORMALISED_ABOVE_DB = -10.0
"""A link with less loss than this has ends within a wavelength of each other, or was scaled."""
FAR_UNDER_NOISE_DB = -20.0


@dataclass(frozen=True)
class LinkBudget:
    """Mean power gains of one matrix entry in dB, over `sampled` realisations; minus infinity for a zero link.

    `element_db` is the gain from one UE antenna to one BS antenna through one element. Of a cascade alone,
    `ib_db` and `ui_db` are NaN.
    """

    ub_db: float
    ib_db: float
    ui_db: float
    element_db: float
    sampled: int
    warnings: tuple[str, ...]


def link_budget(source: ChannelSource, data_mw: float, pilot_mw: float, noise_mw: float, blocks: int) -> LinkBudget:
    """Measure realisations spread evenly over the first `blocks`."""
    first = source.realise(0)
    blocks = max(1, min(blocks, source.realisations or blocks))
    entries = first.h_ub.size + first.h_ib.size + first.h_ui.size
    sampled = max(1, min(blocks, MAX_SAMPLED, MAX_SAMPLED_ENTRIES // entries))
    gains = np.mean([_gains(source.realise(k * blocks // sampled)) for k in range(sampled)], axis=0)
    ub, ib, ui, element = map(float, gains)
    ib_db, ui_db = (np.nan, np.nan) if first.cascade_only else (to_db(ib), to_db(ui))

    warnings = []
    if first.cascade_only:
        warnings += _normalised({"UE-BS": to_db(ub), "each hop by the surface": to_db(element) / 2})
    elif first.model_powers is None:
        warnings += _normalised({"UE-BS": to_db(ub), "IRS-BS": ib_db, "UE-IRS": ui_db})
    # The best case: all elements in phase, and the whole gain of both arrays.
    elements = source.arrays.irs.size
    best = source.arrays.bs.size * source.arrays.ue.size * (ub**0.5 + elements * element**0.5) ** 2
    warnings += _under_noise(to_db(best), to_db(data_mw / noise_mw), to_db(pilot_mw / noise_mw))
    return LinkBudget(to_db(ub), ib_db, ui_db, to_db(element), sampled, tuple(warnings))


def _gains(channel: Realisation) -> tuple[float, float, float, float]:
    ub, ib, ui = (np.abs(h) ** 2 for h in (channel.h_ub, channel.h_ib, channel.h_ui))
    return ub.mean(), ib.mean(), ui.mean(), (ib.mean(axis=-2) * ui.mean(axis=-1)).mean()


def _normalised(gains_db: dict[str, float]) -> list[str]:
    strong = [f"{link} {gain:+.1f} dB" for link, gain in gains_db.items() if gain > NORMALISED_ABOVE_DB]
    if not strong:
        return []
    return [
        f"the channel looks normalised (mean gain {', '.join(strong)}), and nothing is rescaled: multiply each "
        "matrix by 10^(-path loss in dB / 20), or set noise_dbm to the power minus the SNR that you want"
    ]


def _under_noise(best_db: float, data_db: float, pilot_db: float) -> list[str]:
    if best_db == -np.inf:
        return ["no signal gets through, directly or by the surface: check the matrices and channel.direct_loss_db"]
    if best_db + data_db < FAR_UNDER_NOISE_DB:
        return [
            f"the channel is far under the noise: with ideal beams and phases the data's SNR is about "
            f"{best_db + data_db:.0f} dB. Raise the power or lower noise_dbm, and check that the gains are "
            "amplitudes, not powers, with the path loss applied once"
        ]
    if best_db + pilot_db < FAR_UNDER_NOISE_DB:
        return [
            f"the pilots are far under the noise: with ideal beams and phases their SNR is about "
            f"{best_db + pilot_db:.0f} dB. Raise ue.pilot_power_dbm or lower noise_dbm"
        ]
    return []

"""Precoding for several UEs that move. A channel here runs the way the data does: (U, F, receive, transmit).

A precoder puts its nulls on the channel H as it was sounded. In Clarke's model, t seconds later the channel is

    sqrt(1 - e) H + sqrt(e g) Z,    e = 1 - J0(2 pi f_D t)^2

where g is the mean power of a UE's entries and Z is unknown, with entries of unit variance. The other UEs' streams
leak through Z, and no precoder can null that. It counts as noise. Where it is strong, fewer UEs are served.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from testbed.phy.multiuser.precoders import Precoding
from testbed.phy.types import Complex, Real

_COUNTED_LEAK = 0.1
"""The share of the mean leak that counts as noise. Most bits are sent early, while the leak is far under its mean.

It was chosen by trial from 0.03 to 0.75, with four UEs at 0.3 to 14 m/s on each drawn channel model.
"""
_LEAKING_SHARE = 0.3
"""The share of a small change that leaks, in a draw. Where a few paths dominate, much of it is a common turn that
spoils no null. It was chosen in the same way from 0.1 to 1. Of a large change e the share is e^2, so a wholly new
channel keeps no null."""


def faded_shares(doppler_hz: float, seconds: Real) -> Real:
    """e, the share of the channel's power that is new after each of these times.

    >>> faded_shares(10, np.array([0, 0.01, 0.0383])).round(3)
    array([0.   , 0.183, 1.   ])
    """
    from scipy.special import j0

    return 1 - j0(2 * np.pi * doppler_hz * seconds) ** 2


def leak_scales(gains: Real, snr: float, faded: float) -> Real:
    """The factor on each UE's channel that turns its leak into noise, for the entries' mean powers `gains` (U,)."""
    return (1 + _COUNTED_LEAK * snr * faded * gains) ** -0.5


def precoder_options(precoding: Precoding, channels: Complex, faded: float) -> Iterator[Complex]:
    """A precoder for all UEs, one for the stronger half of them, and so on down to the strongest alone."""
    gains = _mean_gains(channels)
    scales = leak_scales(gains, precoding.snr, faded)
    ranks = np.argsort(np.argsort(-gains))
    served = len(channels)
    while served > 1:
        yield precoding.precoder(channels * _of_each_ue(scales * (ranks < served)))
        served = (served + 1) // 2
    yield precoding.precoder(channels * _of_each_ue(ranks == 0))


def drawn_later(channels: Complex, faded: Real, rng: np.random.Generator) -> list[Complex]:
    """One draw of the channel for each faded share.

    What is new has the UEs' covariance over the BS's antennas, since all of it still comes by the same scatterers, and
    by the same IRS-BS link.
    """
    amplitudes = _of_each_ue(np.sqrt(_mean_gains(channels)))
    rows = (channels / np.where(amplitudes > 0, amplitudes, 1)).reshape(-1, channels.shape[-1])
    root = np.linalg.qr(rows / len(rows) ** 0.5, mode="r")
    shape = len(faded), *channels.shape[:-1], len(root), 2
    draws = rng.normal(0, 0.5**0.5, shape).view(complex)[..., 0] @ root
    leaking = faded * np.maximum(_LEAKING_SHARE, faded**2)
    pairs = zip(leaking, amplitudes * draws, strict=True)
    return [np.sqrt(1 - share) * channels + np.sqrt(share) * new for share, new in pairs]


def mean_sum_rate(precoding: Precoding, precoder: Complex, samples: Sequence[Complex]) -> float:
    """The rates of all UEs and subbands added up, in the mean over some samples of the channel."""
    return float(np.mean([precoding.rates(channels, precoder).sum() for channels in samples]))


def _mean_gains(channels: Complex) -> Real:
    return (abs(channels) ** 2).mean(axis=(1, 2, 3))


def _of_each_ue(values: np.ndarray) -> np.ndarray:
    return values[:, None, None, None]

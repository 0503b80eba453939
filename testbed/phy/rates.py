"""Precoding and spectral efficiency. A channel here runs the way the data does: (receive, transmit)."""

from typing import Literal

import numpy as np

from testbed.phy.linalg import hermitian
from testbed.phy.types import Complex, Real

PowerRule = Literal["equal", "waterfilling"]

STREAM_THRESHOLD = 1e-9
"""A singular value carries a stream when it is above this share of the largest."""

SAFE_GRAM = 1e9
"""Above this, a Gram matrix's rounding errors are no longer small beside the noise."""


def power_shares(singular_values: Real, snr: float, rule: PowerRule, max_streams: int | None = None) -> Real:
    """Each stream's share p of the power, for singular values s (..., K) in falling order. The result is (..., K).

    `equal` gives 1 / r to each of the r streams (Kim et al., arXiv 2104.14161). `waterfilling` gives
    p = max(mu - 1 / (snr s^2), 0), with the level mu at which the shares add up to 1 (Telatar, 1999). `snr` is the
    transmit power over the noise power. Only the first `max_streams` get power, and a zero channel gets none.

    >>> power_shares(np.array([2.0, 1.0, 0.1]), 1, "waterfilling")
    array([0.875, 0.125, 0.   ])
    """
    usable = singular_values > STREAM_THRESHOLD * singular_values[..., :1]
    if max_streams:
        usable[..., max_streams:] = False
    if rule == "equal":
        return usable / np.maximum(usable.sum(axis=-1, keepdims=True), 1)
    floors = 1 / np.maximum(snr * singular_values**2, 1e-300)
    # Measured from the lowest floor, so that a very weak channel does not round the unit of power away.
    floors = floors - floors[..., :1]
    levels = (1 + np.cumsum(floors, axis=-1)) / np.arange(1, floors.shape[-1] + 1)
    active = usable & (levels > floors)
    level = np.take_along_axis(levels, np.maximum(active.sum(axis=-1, keepdims=True) - 1, 0), axis=-1)
    return np.where(active, level - floors, 0.0)


def svd_precoder(channel: Complex, snr: float, rule: PowerRule, max_streams: int | None = None) -> Complex:
    """W = V diag(sqrt(p)) of shape (transmit, streams), for H = U S V^H and the shares p > 0 of `power_shares`.

    It is the precoder of Kim et al. (arXiv 2104.14161), and has unit power: Tr(W^H W) = 1. A stack of
    channels gives a stack of precoders, in which one with fewer streams than the others ends in columns of zeros.

    >>> abs(svd_precoder(np.diag([1.0, 2.0]), 1, "waterfilling")) ** 2
    array([[0.   , 0.125],
           [0.875, 0.   ]])
    """
    _, singular_values, right = np.linalg.svd(channel, full_matrices=False)
    shares = power_shares(singular_values, snr, rule, max_streams)
    streams = np.count_nonzero(shares.reshape(-1, shares.shape[-1]).any(axis=0))
    return hermitian(right[..., :streams, :]) * np.sqrt(shares[..., None, :streams])


def spectral_efficiency(precoded: Complex, snr: float) -> Real:
    """log2 det(I + snr G^H G) in bit/s/Hz, for each precoded channel G in (..., receive, streams).

    It is the mutual information of Gaussian symbols at a receiver that knows G (Telatar, 1999).

    >>> round(float(spectral_efficiency(np.eye(2), 3)), 9)
    4.0
    """
    gram = snr * (hermitian(precoded) @ precoded)
    if gram.size and gram.real.max() < SAFE_GRAM:
        factor = np.linalg.cholesky(gram + np.eye(gram.shape[-1]))
        return 2 * np.log2(factor.diagonal(axis1=-2, axis2=-1).real).sum(axis=-1)
    # The Gram matrix's rounding errors would swamp the identity and count as streams of their own.
    return np.log1p(snr * np.linalg.svd(precoded, compute_uv=False) ** 2).sum(axis=-1) / np.log(2)


def known_channel_rate(channels: Complex, snr: float, rule: PowerRule, max_streams: int | None = None) -> Real:
    """The sum of log2(1 + snr p s^2), for each channel in (..., receive, transmit) when it is precoded from itself.

    s are its singular values and p their `power_shares`. With water-filling it is the capacity (Telatar, 1999).

    >>> round(float(known_channel_rate(np.eye(2), 6, "equal")), 9)
    4.0
    """
    singular_values = np.linalg.svd(channels, compute_uv=False)
    gains = snr * power_shares(singular_values, snr, rule, max_streams) * singular_values**2
    return np.log1p(gains).sum(axis=-1) / np.log(2)

"""Precoding and spectral efficiency. A channel here runs the way the data does: (receive, transmit)."""

import math
from typing import Literal

import numpy as np

from testbed.phy.linalg import hermitian
from testbed.phy.modulation import Modulation
from testbed.phy.types import Complex, Real

PowerRule = Literal["equal", "waterfilling"]
MultiuserRule = Literal["wmmse", "zero_forcing"]

STREAM_THRESHOLD = 1e-9
"""A singular value carries a stream when it is above this share of the largest."""

_HIGHEST_FLOOR = 1e9
"""A stream whose floor is higher is filled last in any case, and this keeps its brim from being rounded away."""

SAFE_GRAM = 1e9
"""Above this, a Gram matrix's rounding errors are no longer small beside the noise."""


def power_shares(
    singular_values: Real,
    snr: float,
    rule: PowerRule,
    max_streams: int | None = None,
    modulation: Modulation | None = None,
) -> Real:
    """Each stream's share p of the power, for singular values s (..., K) in falling order. The result is (..., K).

    `equal` gives 1 / r to each of the r streams (Kim et al., arXiv 2104.14161). `waterfilling` gives
    p = max(mu - 1 / (snr s^2), 0), with the level mu at which the shares add up to 1 (Telatar, 1999). `snr` is the
    transmit power over the noise power. Only the first `max_streams` get power, and a zero channel gets none.
    Water-filling stops filling a stream that is at the modulation's cap.

    >>> power_shares(np.array([2.0, 1.0, 0.1]), 1, "waterfilling")
    array([0.875, 0.125, 0.   ])
    """
    usable = singular_values > STREAM_THRESHOLD * singular_values[..., :1]
    if max_streams:
        usable[..., max_streams:] = False
    if rule == "equal":
        return usable / np.maximum(usable.sum(axis=-1, keepdims=True), 1)
    floors = 1 / np.maximum(snr * singular_values**2, 1e-300)
    if modulation and modulation.full_snr < math.inf:
        return _poured_up_to(
            np.where(usable, np.minimum(floors, 2 / modulation.full_snr) * modulation.full_snr, 0), floors
        )
    # Measured from the lowest floor, so that a very weak channel does not round the unit of power away.
    floors = floors - floors[..., :1]
    levels = (1 + np.cumsum(floors, axis=-1)) / np.arange(1, floors.shape[-1] + 1)
    active = usable & (levels > floors)
    level = np.take_along_axis(levels, np.maximum(active.sum(axis=-1, keepdims=True) - 1, 0), axis=-1)
    return np.where(active, level - floors, 0.0)


def _poured_up_to(brims: Real, floors: Real) -> Real:
    """p = clip(mu - floors, 0, brims), adding up to 1. If every stream is full, the rest raises them all alike.

    The sum grows linearly with mu between the levels at which a stream starts or stops filling.
    """
    floors = np.minimum(floors - floors[..., :1], _HIGHEST_FLOOR)
    levels = np.sort(np.concatenate([floors, floors + brims], axis=-1), axis=-1)
    poured = np.clip(levels[..., None] - floors[..., None, :], 0, brims[..., None, :])
    totals = poured.sum(axis=-1, keepdims=True)
    below = np.minimum((totals <= 1).sum(axis=-2, keepdims=True) - 1, levels.shape[-1] - 2)
    low, high = (np.take_along_axis(poured, below + step, axis=-2)[..., 0, :] for step in (0, 1))
    rise = (high - low).sum(axis=-1, keepdims=True)
    left = 1 - low.sum(axis=-1, keepdims=True)
    shares = low + (high - low) * (np.minimum(left, rise) / np.where(rise > 0, rise, 1))
    total = shares.sum(axis=-1, keepdims=True)
    return shares / np.where(total > 0, total, 1)


def svd_precoder(
    channel: Complex, snr: float, rule: PowerRule, max_streams: int | None = None, modulation: Modulation | None = None
) -> Complex:
    """W = V diag(sqrt(p)) of shape (transmit, streams), for H = U S V^H and the shares p > 0 of `power_shares`.

    It is the precoder of Kim et al. (arXiv 2104.14161), and has unit power: Tr(W^H W) = 1. A stack of
    channels gives a stack of precoders, in which one with fewer streams than the others ends in columns of zeros.

    >>> abs(svd_precoder(np.diag([1.0, 2.0]), 1, "waterfilling")) ** 2
    array([[0.   , 0.125],
           [0.875, 0.   ]])
    """
    _, singular_values, right = np.linalg.svd(channel, full_matrices=False)
    shares = power_shares(singular_values, snr, rule, max_streams, modulation)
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


def modulated_rate(precoded: Complex, snr: float, modulation: Modulation) -> Real:
    """The most that the modulation carries over each precoded channel: its bits for each singular value, added up."""
    return modulation.stream_bits(snr * np.linalg.svd(precoded, compute_uv=False) ** 2).sum(axis=-1)


def rate_of_modes(
    singular_values: Real,
    snr: float,
    rule: PowerRule,
    max_streams: int | None = None,
    modulation: Modulation | None = None,
) -> Real:
    """The rate of `known_channel_rate`, from the channels' singular values (..., K) in falling order."""
    snrs = snr * power_shares(singular_values, snr, rule, max_streams, modulation) * singular_values**2
    return modulation.stream_bits(snrs).sum(axis=-1) if modulation else np.log1p(snrs).sum(axis=-1) / np.log(2)


def known_channel_rate(
    channels: Complex, snr: float, rule: PowerRule, max_streams: int | None = None, modulation: Modulation | None = None
) -> Real:
    """The sum of log2(1 + snr p s^2), for each channel in (..., receive, transmit) when it is precoded from itself.

    s are its singular values and p their `power_shares`. With water-filling it is the capacity (Telatar, 1999).

    >>> round(float(known_channel_rate(np.eye(2), 6, "equal")), 9)
    4.0
    """
    return rate_of_modes(np.linalg.svd(channels, compute_uv=False), snr, rule, max_streams, modulation)

"""A receiver that learns the precoded channel from reference pilots, and the rate that its estimate earns.

Channels are scaled so that the noise and the symbols have unit power. They run (receive, streams).
"""

import math
from typing import NamedTuple

import numpy as np

from testbed.phy.linalg import hermitian
from testbed.phy.rates import SAFE_GRAM
from testbed.phy.types import Complex, Integer, Real

_LEAST_LOADING = 1e-10
"""The noise is taken to be at least this share of the signal, where rounding errors would swamp it."""
_LOG_T_RANGE = (-100.0, 40.0)
_BISECTIONS = 32


class Mismatch(NamedTuple):
    """All that a decoder's rate depends on, in each slot and on each link, in the basis of its estimate's columns."""

    powers: Real
    """The estimate's squared singular values: (slots, ..., streams)."""
    seen: Real
    """The power that arrives along each, with the noise's."""
    cost: Real
    """The estimate's error along all of them, with the noise: (slots, ...)."""


def mismatch(true: Complex, estimate: Complex, disturbance: Complex | None = None) -> Mismatch:
    """Of a decoder that takes `estimate` for the channel `true`, both (slots, ..., K, streams).

    It takes the noise for white. With a `disturbance` D (slots, ..., K, any), the covariance really is D D^H.
    """
    # Only the estimate's columns matter. In their basis nothing large is subtracted, so high powers lose no precision.
    basis, powers = _column_space(estimate)
    along = hermitian(basis)
    noise = 1 if disturbance is None else _row_energies(along @ disturbance)
    seen = noise + _row_energies(along @ true)
    return Mismatch(powers, seen, (noise + _row_energies(along @ (true - estimate))).sum(axis=-1))


def mismatched_rate(terms: Mismatch, weights: Real, starts: Integer) -> Real:
    """The generalised mutual information of a decoder that takes B for the channel G, in bit/s/Hz: (periods, ...).

        max over t >= 0 of mean[ ln det(I + t B B^H) + t Tr((I + t B B^H)^-1 (I + G G^H)) - t (|G - B|^2 + K) ] / ln 2

    Reference period s begins at `starts[s]`, and its mean takes `weights` (slots,). It is the rate of nearest-neighbour
    decoding with Gaussian symbols (Weingarten, Steinberg and Shamai, 2004): the log-determinant for B = G, and less for
    any other B.

    >>> true = 3**0.5 * np.array([np.eye(2), np.eye(2)])
    >>> mismatched_rate(mismatch(true, true * [[[1]], [[-1]]]), np.ones(2), np.array([0, 1])).round(9)
    array([4., 0.])
    """
    powers, seen, cost = terms
    period = np.repeat(np.arange(len(starts)), np.diff([*starts, len(cost)]))
    weights = weights.reshape(-1, *[1] * (cost.ndim - 1))

    low, high = (np.full((len(starts), *cost.shape[1:]), bound) for bound in _LOG_T_RANGE)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        damping = 1 / (1 + np.exp(middle)[period, ..., None] * powers)
        slopes = ((powers + seen * damping) * damping).sum(axis=-1) - cost
        rising = np.add.reduceat(weights * slopes, starts) > 0
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    t = np.exp(low)[period, ..., None]
    nats = (np.log1p(t * powers) + t * seen / (1 + t * powers)).sum(axis=-1) - t[..., 0] * cost
    return np.maximum(np.add.reduceat(weights * nats, starts) / np.add.reduceat(weights, starts), 0) / np.log(2)


def _column_space(matrices: Complex) -> tuple[Complex, Real]:
    """The left singular vectors and the squared singular values. A square Gram matrix gives them twice as fast."""
    if matrices.shape[-2] == matrices.shape[-1] and (gram := matrices @ hermitian(matrices)).real.max() < SAFE_GRAM:
        powers, basis = np.linalg.eigh(gram)
        return basis, np.maximum(powers, 0)
    basis, values, _ = np.linalg.svd(matrices, full_matrices=False)
    return basis, values**2


def _row_energies(matrices: Complex) -> Real:
    return (matrices.real**2 + matrices.imag**2).sum(axis=-1)


def wiener_estimate(heard: Complex, heard_at: Real, noise: Real, wanted_at: Real, cycles_per_slot: float) -> Complex:
    """The linear MMSE estimate of the channel in the slots `wanted_at` (T,), as (T, ..., K, streams).

    Stream j's column was heard as `heard[j]` (n, K) in the slots `heard_at[j]` (n,), with the noise variances
    `noise[j]` (n,). `heard` and `noise` may have leading axes for the links. With the correlation c(d) = J0(2 pi f_D d)
    of Clarke's model and the power P that is left in the references once the noise is taken out,

        B(t)[:, j] = c(t - heard_at) (c(heard_at - heard_at^T) + diag(noise) / P)^-1 heard

    >>> heard, heard_at = np.full((1, 3, 1), 2.0), np.array([[0, 5, 9]])
    >>> wiener_estimate(heard, heard_at, np.ones((1, 3)), np.array([7]), 0).real.round(9)
    array([[[1.8]]])
    """
    from scipy.special import j0

    turn = 2 * np.pi * cycles_per_slot
    mean_noise = noise.mean(axis=-1)
    power = np.maximum((abs(heard) ** 2).mean(axis=(-2, -1)) - mean_noise, 1e-6 * mean_noise)
    # A link with fewer streams than the others has columns with neither signal nor noise.
    loading = np.maximum(noise / np.where(power > 0, power, 1)[..., None], _LEAST_LOADING)
    covariance = j0(turn * (heard_at[:, :, None] - heard_at[:, None])) + loading[..., None, :] * np.eye(noise.shape[-1])
    # The filter is real, so the real and imaginary parts go through it side by side.
    parts = np.ascontiguousarray(heard, dtype=complex).view(float)
    filtered = j0(turn * (wanted_at[:, None] - heard_at[:, None])) @ np.linalg.solve(covariance, parts)
    return np.moveaxis(filtered.view(complex), (-2, -3), (0, -1))


def usual_period(references: int, cycles_per_slot: float, block_slots: int, wiener: bool) -> int:
    """The slots of a reference period when the scenario leaves them open.

    With r reference slots and nu = f_D times the slot's length, the Wiener filter gets
    min(1.8 sqrt(r / (nu + 1 / block_slots)), 0.42 / nu). The first balances the references' slots against their noise,
    and the second keeps them above the Nyquist rate. `hold` gets r + r^(1/4) / (2 sqrt(nu)), as its estimate goes stale
    at once. The constants are fitted to sweeps of the period. From 0 to 30 m/s the rate came within 1% (Wiener) and 4%
    (`hold`) of that of the best of 12 swept periods, and on a band within 2% and 5% of the best of 6.

    >>> usual_period(7, 0, 2400, wiener=True), usual_period(7, 0.0125, 2400, wiener=True)
    (233, 34)
    """
    nu = max(cycles_per_slot, 1e-30)
    balanced = min(1.8 * math.sqrt(references / (nu + 1 / block_slots)), 0.42 / nu)
    period = min(balanced if wiener else references + references**0.25 / (2 * math.sqrt(nu)), block_slots)
    return max(round(period), references + 1 + references // 4)


def slot_quadrature(slots: int, points: int) -> tuple[Real, Real]:
    """Times and weights with which a sum over the slots 0 to slots - 1 is exact for polynomials below degree 2 points.

    It is Gauss's rule for equal weights on whole numbers, by the method of Golub and Welsch. The receiver takes a
    period's mean at 3 times, and 16 more for each Doppler cycle. Against taking every slot, that moved a block's rate
    by at most 3e-6 on the large set-up, and by 0.2% with one antenna at each end, at 70 dBm and 30 m/s.

    >>> times, weights = slot_quadrature(10, 2)
    >>> round(float(weights @ times**3)), sum(slot**3 for slot in range(10))
    (2025, 2025)
    """
    if points >= slots:
        return np.arange(slots, dtype=float), np.ones(slots)
    order = np.arange(1.0, points)
    times, vectors = np.linalg.eigh(np.diag(order / 2 * np.sqrt((slots**2 - order**2) / (4 * order**2 - 1)), -1))
    return times + (slots - 1) / 2, slots * vectors[0] ** 2

"""Precoders for U UEs on F subbands. A channel here runs the way the data does: (U, F, receive, transmit).

A precoder is (U, F, transmit, d), and a UE with fewer than d streams has columns of zeros. On each subband the
downlink's have unit power together, and in the uplink each UE's has.
"""

from typing import NamedTuple

import numpy as np

from testbed.phy.linalg import hermitian
from testbed.phy.modulation import Modulation
from testbed.phy.multiuser.interference import Streams
from testbed.phy.rates import STREAM_THRESHOLD, MultiuserRule, PowerRule, power_shares, svd_precoder
from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex, Real

_MOST_ROUNDS = 100
_SETTLED = 1e-4
"""WMMSE ends when a round raises no subband's rate by this share."""
_SLOW = 1e-3
"""Water-filling joins in once the rounds gain less than this share. Any sooner, it ends streams that would pay."""
_HIGHEST_SNR = 1e11
"""WMMSE takes the channel for no stronger, or its matrices would be singular. Its beams have stopped changing there."""
_FAINT = 1e-3
"""A stream with less than this share of the strongest one's bits is dropped, so that it costs no references."""
_DEPENDENT = 1e-10
"""Zero forcing does not try to part modes that are alike but for this share."""
_TINY = 1e-300


class Precoding(NamedTuple):
    """All the rules by which data is precoded and scored. `snr` is the sender's power over the noise power."""

    direction: Direction
    snr: float
    power_rule: PowerRule
    multiuser: MultiuserRule
    max_streams: int | None
    modulation: Modulation | None

    def precoder(self, channels: Complex) -> Complex:
        """A UE that is alone, or sends in the uplink, uses its own modes."""
        if len(channels) == 1 or self.direction == "uplink":
            return svd_precoder(channels, self.snr, self.power_rule, self.max_streams, self.modulation)
        forced = zero_forcing(channels, self.max_streams)
        if self.multiuser == "zero_forcing":
            return forced
        # WMMSE ends in a local optimum, which now and then lies under zero forcing.
        climbed = wmmse(channels, self.snr, self.max_streams, self.modulation)
        is_higher = self.rates(channels, climbed).sum(axis=0) >= self.rates(channels, forced).sum(axis=0)
        return np.where(is_higher[:, None, None], climbed, forced)

    def rates(self, channels: Complex, precoder: Complex) -> Real:
        """Each UE's rate on each subband (U, F), at receivers that know the channel."""
        streams = Streams(precoder, self.direction)
        return streams.rates(streams.through(channels), self.snr, self.modulation)


def zero_forcing(channels: Complex, max_streams: int | None = None) -> Complex:
    """Each UE's leading modes, on beams of equal power that are orthogonal to all other modes.

    With the modes' right singular vectors as the rows of A, the beams are the columns of A^H (A A^H)^-1.

    >>> channels = np.array([[1.0, 1.0], [0.0, 1.0]]).reshape(2, 1, 1, 2)
    >>> (abs(zero_forcing(channels)[:, 0, :, 0]) ** 2).round(9)
    array([[0.5 , 0.  ],
           [0.25, 0.25]])
    """
    directions, gains = _leading_modes(channels, max_streams)
    beams = np.linalg.pinv(directions, rcond=_DEPENDENT)
    return _of_each_ue(_with_shares(beams, np.sign(gains)), len(channels))


def wmmse(
    channels: Complex, snr: float, max_streams: int | None = None, modulation: Modulation | None = None
) -> Complex:
    """From regularised zero forcing, the weighted MMSE rounds that raise the sum rate (Christensen et al., 2008).

    Stream k's receiver is the MMSE filter r_k, under which it has the SINR g_k and the weight w_k = 1 + g_k. With the
    rows a_k = r_k^H H of A, the beams are the columns of

        (A^H diag(w) A + sum of w_k |r_k|^2 I)^-1 A^H diag(w)

    At high SINRs that hardly moves the powers, and it knows of no modulation. So slow rounds also try water-filling.

    >>> channels = np.diag([2.0, 1.0]).reshape(2, 1, 1, 2)
    >>> (abs(wmmse(channels, 1)[:, 0, :, 0]) ** 2).round(3)
    array([[0.875, 0.   ],
           [0.   , 0.125]])
    """
    strongest = (abs(channels) ** 2).sum(axis=(2, 3)).max(axis=0)
    scaled = channels * np.sqrt(np.minimum(snr, _HIGHEST_SNR / np.maximum(strongest, _TINY**0.5)))[:, None, None]
    directions, gains = _leading_modes(scaled, max_streams)
    downlink = _Downlink(np.ascontiguousarray(scaled.swapaxes(0, 1)), modulation)
    regularised = _regularised_inverse(directions * gains[..., None], np.maximum((gains > 0).sum(axis=1), 1))
    best = latest = downlink.heard(_with_shares(regularised, _powers(regularised)))
    for _ in range(_MOST_ROUNDS):
        latest = downlink.heard(downlink.next_beams(latest))
        if (latest.sum_rates <= best.sum_rates * (1 + _SLOW)).all():
            latest = _higher(latest, downlink.heard(downlink.refilled(latest)))
        has_risen = (latest.sum_rates > best.sum_rates * (1 + _SETTLED)).any()
        best = _higher(best, latest)
        if not has_risen:
            break
    bits = np.log1p(best.sinrs)
    is_worth_sending = bits > _FAINT * bits.max(axis=1, keepdims=True)
    return _of_each_ue(_with_shares(best.beams, _powers(best.beams) * is_worth_sending), len(channels))


class _Reception(NamedTuple):
    """Beams (F, N, S), and under them each stream's MMSE filter (F, U, d, M) and SINR (F, S), and the sums (F,)."""

    beams: Complex
    filters: Complex
    sinrs: Real
    sum_rates: Real


class _Downlink(NamedTuple):
    """The channels (F, U, M, N), scaled to unit noise."""

    channels: Complex
    modulation: Modulation | None

    def heard(self, beams: Complex) -> _Reception:
        subbands, ues, antennas, _ = self.channels.shape
        streams, each = beams.shape[2], np.arange(ues)
        arriving = self.channels @ beams[:, None]
        own = arriving.reshape(subbands, ues, antennas, ues, -1)[:, each, :, each].swapaxes(0, 1)
        filters = hermitian(np.linalg.solve(arriving @ hermitian(arriving) + np.eye(antennas), own))
        if streams > ues:
            # Turned so that a UE's streams do not disturb each other, their rates add up to its log-determinant.
            turns = np.linalg.eigh(filters @ own)[1][..., ::-1]
            beams = (beams.reshape(subbands, -1, ues, own.shape[3]).swapaxes(1, 2) @ turns).swapaxes(1, 2)
            beams, filters = beams.reshape(subbands, -1, streams), hermitian(turns) @ filters
            arriving = self.channels @ beams[:, None]
        powers = abs((filters @ arriving).reshape(subbands, streams, streams)) ** 2
        disturbance = (powers * (1 - np.eye(streams))).sum(axis=2) + _filter_noise(filters)
        sinrs = powers.diagonal(axis1=1, axis2=2) / np.maximum(disturbance, _TINY)
        bits = self.modulation.stream_bits(sinrs) if self.modulation else np.log1p(sinrs)
        return _Reception(beams, filters, sinrs, bits.sum(axis=1))

    def next_beams(self, heard: _Reception) -> Complex:
        weights = 1 + np.minimum(heard.sinrs, self.modulation.full_snr if self.modulation else np.inf)
        rows = (heard.filters @ self.channels).reshape(*weights.shape, -1) * np.sqrt(weights)[..., None]
        loading = np.maximum((weights * _filter_noise(heard.filters)).sum(axis=1), _TINY)
        beams = _regularised_inverse(rows, loading) * np.sqrt(weights)[:, None]
        return _with_shares(beams, _powers(beams))

    def refilled(self, heard: _Reception) -> Complex:
        """The same beams, with the powers that would be best if the interference stayed as it is."""
        amplitudes = np.sqrt(heard.sinrs / np.maximum(_powers(heard.beams), _TINY))
        order = np.argsort(-amplitudes, axis=1)
        shares = power_shares(np.take_along_axis(amplitudes, order, 1), 1, "waterfilling", None, self.modulation)
        return _with_shares(heard.beams, np.take_along_axis(shares, np.argsort(order, axis=1), 1))


def _higher(first: _Reception, second: _Reception) -> _Reception:
    """On each subband, the one with the higher rate."""
    is_second = second.sum_rates > first.sum_rates
    if is_second.all() or not is_second.any():
        return second if is_second[0] else first
    return _Reception(*(np.where(is_second, other.T, one.T).T for one, other in zip(first, second, strict=True)))


def _leading_modes(channels: Complex, max_streams: int | None) -> tuple[Complex, Real]:
    """The UEs' right singular vectors as rows (F, S, N), and their values (F, S). Both are 0 where there is no mode."""
    _, values, right = np.linalg.svd(channels.swapaxes(0, 1), full_matrices=False)
    values = np.where(values > STREAM_THRESHOLD * values[..., :1], values, 0)[..., :max_streams]
    directions = right[:, :, :max_streams] * (values > 0)[..., None]
    return directions.reshape(len(values), -1, right.shape[3]), values.reshape(len(values), -1)


def _regularised_inverse(rows: Complex, loading: Real) -> Complex:
    """(A^H A + loading I)^-1 A^H, through the smaller of the two Gram matrices."""
    if rows.shape[1] < rows.shape[2]:
        return hermitian(_regularised_inverse(hermitian(rows), loading))
    return np.linalg.solve(hermitian(rows) @ rows + loading[:, None, None] * np.eye(rows.shape[2]), hermitian(rows))


def _with_shares(beams: Complex, shares: Real) -> Complex:
    """The beams (F, N, S) with unit power in all, which they share in these proportions (F, S)."""
    powers = _powers(beams)
    shares = np.where(powers > _TINY, shares, 0)
    shares = shares / np.maximum(shares.sum(axis=1, keepdims=True), _TINY)
    return beams * np.sqrt(shares / np.maximum(powers, _TINY))[:, None]


def _powers(beams: Complex) -> Real:
    return (beams.real**2 + beams.imag**2).sum(axis=1)


def _filter_noise(filters: Complex) -> Real:
    return (filters.real**2 + filters.imag**2).sum(axis=3).reshape(len(filters), -1)


def _of_each_ue(beams: Complex, ues: int) -> Complex:
    return beams.reshape(*beams.shape[:2], ues, -1).transpose(2, 0, 1, 3)

"""The precoders and receivers of several UEs, against theory and against the formulas written out."""

import numpy as np
import pytest
from scipy.linalg import sqrtm
from scipy.optimize import minimize_scalar

from testbed.phy.linalg import hermitian
from testbed.phy.modulation import Modulation
from testbed.phy.multiuser.interference import Streams
from testbed.phy.multiuser.precoders import Precoding, wmmse, zero_forcing
from testbed.phy.rates import known_channel_rate
from testbed.phy.reception import mismatched_rate
from tests.support import gaussian, seeds


def rules(snr, multiuser="wmmse", direction="downlink", max_streams=None, modulation=None):
    return Precoding(direction, snr, "waterfilling", multiuser, max_streams, modulation)


def uneven(rng, ues, *shape):
    return gaussian(rng, ues, *shape) * 10 ** rng.uniform(-0.5, 0.5, (ues, 1, 1, 1))


def own_and_others(channels, precoder, direction, ue):
    """On one subband."""
    heard = [channels[ue if direction == "downlink" else other] @ beams for other, beams in enumerate(precoder)]
    return heard.pop(ue), np.hstack(heard)


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.parametrize(("receive", "transmit"), [(1, 4), (3, 3), (8, 2)])
def test_a_receiver_takes_the_others_streams_for_noise(direction, receive, transmit):
    rng = np.random.default_rng(0)
    channels, precoder = gaussian(rng, 3, 2, receive, transmit), gaussian(rng, 3, 2, transmit, 2)
    precoder[1, ..., 0] = 0
    rates = rules(5, direction=direction).rates(channels, precoder)
    for ue, subband in np.ndindex(3, 2):
        own, others = own_and_others(channels[:, subband] * 5**0.5, precoder[:, subband], direction, ue)
        noise = np.eye(receive) + others @ hermitian(others)
        expected = np.log2(np.linalg.det(np.eye(receive) + np.linalg.solve(noise, own @ hermitian(own))).real)
        assert rates[ue, subband] == pytest.approx(expected)


def test_interference_far_over_the_noise_is_still_nulled():
    channels = np.array([[1, 0], [1, 1]], dtype=complex).reshape(2, 1, 2, 1)
    rates = rules(1e24, direction="uplink").rates(channels, np.ones((2, 1, 1, 1)))
    assert rates[:, 0] == pytest.approx(np.log2([0.5e24, 1e24]))


@pytest.mark.parametrize(("direction", "antennas"), [("downlink", 3), ("uplink", 3), ("uplink", 7)])
def test_a_decoder_whitens_by_the_interference_that_it_believes(direction, antennas):
    rng = np.random.default_rng(1)
    streams = Streams(np.ones((2, 1, 3, 2)), direction)
    true = 3 * gaussian(rng, 1, 2 if direction == "downlink" else 1, 1, antennas, 4)
    believed = true + 0.5 * gaussian(rng, *true.shape)
    rates = [mismatched_rate(streams.mismatch(true, one), np.ones(1), [0])[0] for one in (believed, true)]
    assert rates[1] == pytest.approx(streams.rates(true[0], 1, None)) and (rates[0] < rates[1]).all()
    for ue in 0, 1:
        own, eye = np.arange(4) // 2 == ue, np.eye(antennas)
        g, b = (one[0, min(ue, true.shape[1] - 1), 0] for one in (true, believed))
        white = np.linalg.inv(sqrtm(eye + b[:, ~own] @ hermitian(b[:, ~own])))
        noise = white @ (eye + g[:, ~own] @ hermitian(g[:, ~own])) @ white
        g, b = white @ g[:, own], white @ b[:, own]

        def loss(log_t, g=g, b=b, noise=noise, eye=eye):
            t = np.exp(log_t)
            inner = eye + t * b @ hermitian(b)
            seen = np.trace(np.linalg.solve(inner, noise + g @ hermitian(g))).real
            return t * (np.linalg.norm(g - b) ** 2 + np.trace(noise).real - seen) - np.linalg.slogdet(inner)[1]

        assert rates[0][ue, 0] == pytest.approx(-minimize_scalar(loss, bounds=(-9, 4)).fun / np.log(2), abs=1e-6)


@pytest.mark.parametrize(("ues", "antennas", "streams"), [(4, 1, None), (3, 2, None), (4, 4, 2)])
def test_zero_forcing_leaves_no_interference_on_any_mode(ues, antennas, streams):
    channels = uneven(np.random.default_rng(2), ues, 3, antennas, 8)
    precoder, count = zero_forcing(channels, streams), streams or antennas
    assert (abs(precoder) ** 2).sum(axis=2) == pytest.approx(1 / (ues * count))
    modes = hermitian(np.linalg.svd(channels)[0][..., :count]) @ channels
    crossed = np.concatenate(modes, axis=1) @ np.concatenate(precoder, axis=2)
    assert abs(crossed * (1 - np.eye(ues * count))).max() < 1e-12 < abs(crossed.diagonal(0, 1, 2)).min()


@pytest.mark.parametrize("seed", seeds(4))
def test_wmmse_is_never_under_zero_forcing_and_keeps_the_power(seed):
    rng, leads = np.random.default_rng(seed), []
    for _ in range(12):
        ues, antennas, snr = rng.integers(2, 5), rng.integers(1, 3), 10 ** rng.uniform(-4, 16)
        channels, modulation = uneven(rng, ues, 2, antennas, 8), rng.choice([None, Modulation()])
        precoding = rules(snr, modulation=modulation)
        precoder = precoding.precoder(channels)
        assert (abs(precoder) ** 2).sum(axis=(0, 2, 3)) == pytest.approx(1)
        rates = [precoding.rates(channels, one).sum(axis=0) for one in (precoder, zero_forcing(channels))]
        leads += list(rates[0] / rates[1])
    assert min(leads) >= 1 - 1e-12 and max(leads) > 1.05


def textbook_wmmse(channels, rounds):
    """Algorithm 1 of Christensen et al., with matrix weights, on channels (U, M, N) that have unit noise."""
    ues, antennas, senders = channels.shape
    rows = channels.reshape(-1, senders)
    beams = hermitian(rows) @ np.linalg.inv(rows @ hermitian(rows) + len(rows) * np.eye(len(rows)))
    beams = beams.reshape(senders, ues, antennas).swapaxes(0, 1)
    for _ in range(rounds):
        beams /= np.linalg.norm(beams)
        heard = channels @ (beams @ hermitian(beams)).sum(axis=0) @ hermitian(channels) + np.eye(antennas)
        filters = np.linalg.solve(heard, channels @ beams)
        weights = np.linalg.inv(np.eye(antennas) - hermitian(filters) @ channels @ beams)
        back, loading = hermitian(channels) @ filters, np.einsum("uii", filters @ weights @ hermitian(filters)).real
        gram = (back @ weights @ hermitian(back)).sum(axis=0) + loading.sum() * np.eye(senders)
        beams = np.linalg.solve(gram, back @ weights)
    return beams / np.linalg.norm(beams)


@pytest.mark.parametrize(("ues", "antennas", "snr"), [(3, 1, 1), (4, 2, 30), (5, 3, 30)])
def test_wmmse_reaches_what_the_textbooks_rounds_do(ues, antennas, snr):
    channels = uneven(np.random.default_rng(3), ues, 4, antennas, 8)
    slow = np.stack([textbook_wmmse(one * snr**0.5, 150) for one in channels.swapaxes(0, 1)], axis=1)
    found, expected = (rules(snr).rates(channels, one).sum() for one in (wmmse(channels, snr), slow))
    assert found == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("snr", [0.3, 30, 1e4])
@pytest.mark.parametrize("modulation", [None, Modulation()], ids=["plain", "256-QAM"])
def test_on_orthogonal_channels_wmmse_is_water_filling_over_all_modes(snr, modulation):
    channels = np.zeros((2, 1, 2, 4), dtype=complex)
    channels[0, 0, :, :2], channels[1, 0, :, 2:] = gaussian(np.random.default_rng(4), 2, 2, 2) * [[[1]], [[0.3]]]
    precoding = rules(snr, modulation=modulation)
    capacity = known_channel_rate(channels.reshape(4, 4), snr, "waterfilling", modulation=modulation)
    assert precoding.rates(channels, precoding.precoder(channels)).sum() == pytest.approx(capacity, rel=2e-3)


@pytest.mark.parametrize("multiuser", ["wmmse", "zero_forcing"])
def test_ues_with_no_channel_or_the_same_one_break_nothing(multiuser):
    one = gaussian(np.random.default_rng(5), 1, 1, 4)
    precoding, alone = rules(10, multiuser), known_channel_rate(one, 10, "equal")[0]
    dead, half, twins = (np.array(pair) for pair in ([0 * one, 0 * one], [0 * one, one], [one, one]))
    rates = [precoding.rates(channels, precoding.precoder(channels))[:, 0] for channels in (dead, half, twins)]
    assert list(rates[0]) == [0, 0] and rates[1] == pytest.approx([0, alone]) and 0 < rates[2].sum() <= alone + 1e-9

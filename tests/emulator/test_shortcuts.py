"""What is done for speed gives the same values as the plain way."""

import itertools

import numpy as np
import pytest

from testbed.base.randomness import Seeds
from testbed.channel.realisation import LinkPowers, Realisation
from testbed.emulator.air.expected import ExpectedCommands
from testbed.emulator.air.noise import NoiseDraws
from testbed.phy.linalg import leading_factors, outer
from testbed.phy.patterns import period_beams
from tests.support import NOISELESS, blocks_of, gaussian


def test_noise_is_its_stream_in_order_however_it_is_read():
    source = Seeds(3, 4), "noise", (1, 2), 2.0
    expected = Seeds(3, 4).generator("noise").standard_normal((400, 4)).view(complex)
    for bursts in [1, 63, 64, 3, 200, 69], [400], [1] * 400:
        noise = NoiseDraws(*source)
        edges = itertools.pairwise(np.cumsum([0, *bursts]))
        assert np.array_equal(np.concatenate([noise.rows(*edge)[0] for edge in edges]), expected)


def test_a_change_within_a_burst_reaches_exactly_the_pilots_of_its_slots():
    stuck = {"action": "stick_elements", "elements": [0], "phase_deg": None, "slot": 1, "slots": 2}
    ((result, channel),) = blocks_of("all_zero", 1, NOISELESS, {"script": [stuck]})
    beams = period_beams(4)
    expected = (channel.h_ub + channel.cascade.sum(axis=0)) @ beams - channel.cascade[0] @ beams * [0, 1, 1, 0]
    assert result.estimate.direct @ beams == pytest.approx(expected, rel=1e-9, abs=0)


def test_the_total_channel_with_one_element_on():
    rng = np.random.default_rng(0)
    channel = Realisation(gaussian(rng, 3, 2), gaussian(rng, 3, 40), gaussian(rng, 40, 2))
    total = channel.total(1j * np.eye(40)[39], LinkPowers(ib=4))
    assert total == pytest.approx(channel.h_ub + 2j * channel.cascade[39])


@pytest.mark.parametrize("shape", [(3, 12, 8), (2, 2, 9, 16), (10, 10), (200, 6, 2), (3, 50, 4, 9)])
@pytest.mark.parametrize("scale", [1, 1e-100, 0])
def test_the_leading_factors_of_large_matrices_are_the_svds(shape, scale):
    matrices = scale * gaussian(np.random.default_rng(0), *shape)
    left, values, right = np.linalg.svd(matrices)
    expected = outer(left[..., 0] * values[..., :1], right[..., 0, :])
    assert outer(*leading_factors(matrices)) == pytest.approx(expected, abs=1e-10 * scale)


def test_tied_singular_values_still_give_a_best_rank_one_part():
    matrix = np.linalg.qr(gaussian(np.random.default_rng(1), 10, 10))[0]
    assert np.linalg.norm(matrix - outer(*leading_factors(matrix))) ** 2 == pytest.approx(9)


@pytest.mark.parametrize("band", [(), (3,)])
def test_expected_patterns_give_the_total_channel_of_each(band, monkeypatch):
    monkeypatch.setattr("testbed.emulator.air.expected._BATCH_ENTRIES", 200)
    rng = np.random.default_rng(0)
    channels = [Realisation(*(gaussian(rng, *band, *shape) for shape in [(3, 2), (3, 8), (8, 2)])) for _ in range(2)]
    patterns = [*np.zeros((12, 8), dtype=complex), *np.eye(8, dtype=complex)[2:], *gaussian(rng, 12, 8)]
    ahead = ExpectedCommands(patterns, lambda commands: commands, 1)
    for place, pattern in enumerate(patterns[:-3]):
        channel = channels[place > 20]
        alone = channel.total(pattern, LinkPowers())
        assert ahead.total(0, channel, pattern) == pytest.approx(alone.reshape(-1, 3, 2))
    assert ahead.total(0, channels[0], patterns[0].copy()) is None

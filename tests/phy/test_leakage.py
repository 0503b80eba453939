"""What leaks between UEs that move, and what the BS does about it."""

import numpy as np
import pytest

import testbed
from testbed.phy.multiuser import leakage
from testbed.phy.multiuser.precoders import Precoding
from tests.support import emulate, gaussian, point_of

FOUR = {"tx_snr_db": 20, "channel": "rayleigh", "ue.count": 4, "ue.array": "1x1", "irs.array": "2x2"}


def test_the_faded_share_is_what_the_earlier_channel_cannot_predict_of_the_later():
    point = point_of("static", FOUR, {"channel.speed_mps": 3, "bs.array": "8x8"})
    channels = [point.realisation(block) for block in range(40)]
    before, after = (np.ravel([one.motion(seconds)[0] for one in channels]) for seconds in (0, 0.006))
    predicted = abs(np.vdot(before, after)) ** 2 / (np.vdot(before, before) * np.vdot(after, after)).real
    assert leakage.faded_shares(point.system.doppler_hz, np.array([0.006])) == pytest.approx(1 - predicted, abs=0.04)


@pytest.mark.parametrize(("faded", "leaking"), [(0.4, 0.12), (0.8, 0.512)])
def test_a_later_channel_is_drawn_with_each_ues_power_and_the_given_correlation(faded, leaking):
    rng = np.random.default_rng(0)
    channels = gaussian(rng, 2, 50, 8, 8) * np.array([1, 5])[:, None, None, None]
    (later,) = leakage.drawn_later(channels, np.array([faded]), rng)
    for old, new in zip(channels, later, strict=True):
        assert np.vdot(new, new).real == pytest.approx(np.vdot(old, old).real, rel=0.06)
        assert np.vdot(old, new).real == pytest.approx((1 - leaking) ** 0.5 * np.vdot(old, old).real, rel=0.04)


def test_what_is_new_stays_in_the_directions_in_which_the_bs_hears_the_ues():
    rng = np.random.default_rng(2)
    directions = gaussian(rng, 2, 8)
    (later,) = leakage.drawn_later(gaussian(rng, 3, 4, 1, 2) @ directions, np.array([1.0]), rng)
    assert np.linalg.matrix_rank(np.vstack([directions, later.reshape(-1, 8)])) == 2


def test_the_options_serve_ever_fewer_of_the_strongest_ues():
    channels = gaussian(np.random.default_rng(1), 5, 1, 1, 32) * np.array([2, 8, 1, 16, 4])[:, None, None, None]
    options = leakage.precoder_options(Precoding("downlink", 100, "waterfilling", "wmmse", None, None), channels, 0.1)
    served = [np.flatnonzero(precoder.any(axis=(1, 2, 3))).tolist() for precoder in options]
    assert served == [[0, 1, 2, 3, 4], [1, 3, 4], [1, 3], [3]]


class Plain(testbed.Scheme):
    name = "plain"

    def train(self, link):
        pattern = np.ones(link.irs.size)
        return testbed.Estimate((yield testbed.Periods(pattern))[0], pattern=pattern)


@pytest.mark.parametrize("scheme", ["static", "ls", "greedy", "path_fit", "perfect", Plain()], ids=str)
def test_every_scheme_serves_fewer_ues_when_the_nulls_cannot_last(scheme):
    slow, fast = (emulate(scheme, FOUR, {"channel.speed_mps": speed}) for speed in (0.1, 25))
    assert (slow.streams, fast.streams) == (4, 1)
    # Zero forcing goes on serving all four, who then drown in each other's streams.
    forced = emulate(scheme, FOUR, {"channel.speed_mps": 25, "multiuser": "zero_forcing"})
    assert forced.streams == 4 and fast.rate > 1.3 * forced.rate


def test_a_designer_sees_the_leak_as_noise_whoever_calls_it():
    seen = []

    class Looking(testbed.Designer):
        name = "looking"
        joint = True

        def design(self, problem):
            seen.append(np.linalg.norm(problem.direct))
            return np.ones(4)

    class Designing(testbed.Scheme):
        name = "designing"
        joint = True
        side_information = ("noise_power",)

        def train(self, link):
            yield from ()
            direct, cascade = np.ones((4, 1, 8, 1)), np.ones((4, 1, 4, 8, 1))
            link.design(direct, cascade)
            return testbed.Estimate(direct, cascade)

    for speed in 0, 1000:
        emulate(Designing(), FOUR, {"channel.speed_mps": speed, "design": Looking()})
    # At that speed all of the channel is new: a power of 5 in each entry at an SNR of 100, of which a tenth counts.
    assert seen == pytest.approx([32**0.5] * 2 + [(32 / 51) ** 0.5] * 2, rel=0.01)

"""What holds for every designer, and for `alternating` and `exhaustive`."""

import itertools
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from testbed.design.alternating import Alternating, next_round
from testbed.design.closed_form import ClosedForm
from testbed.design.exhaustive import Exhaustive
from testbed.design.gradient import Gradient
from testbed.phy.patterns import phase_levels
from tests.design.problems import SHAPES, paper_problems, random_problem, rate
from tests.support import DESIGNERS


def awkward_problems(shape):
    for power_dbm in (-50, 30, 130, 250):
        problem = random_problem(0, shape, snr=10 ** ((power_dbm + 89) / 10), bits=2)
        direct, cascade = 1e-6 * problem.direct, 1e-6 * problem.cascade
        one_path = np.exp(1j * np.arange(len(cascade)))[:, None, None] * cascade[0]
        for pair in [
            (direct, cascade),
            (0 * direct, cascade),
            (direct, 0 * cascade),
            (0 * direct, 0 * cascade),
            (0 * direct, one_path),
            (direct, 1e-150 * cascade),
            (1e-150 * direct, 1e-150 * cascade),
            (1e60 * direct, 1e60 * cascade),
        ]:
            yield replace(problem, direct=pair[0], cascade=pair[1])


@pytest.mark.parametrize("shape", [(4, 3, 3), (2, 5, 3), (1, 1, 2), (4, 2, 1)])
@pytest.mark.parametrize("name", DESIGNERS.names)
def test_awkward_channels_get_a_valid_pattern_every_time(name, shape, route):
    designer = DESIGNERS.find(name)()
    designer.prepare()
    for problem in awkward_problems(shape):
        pattern = designer.design(problem)
        assert pattern.shape == (shape[2],)
        assert np.isin(pattern, phase_levels(2)).all()
        assert np.array_equal(designer.design(problem), pattern)


@pytest.mark.parametrize("power_dbm", [-50, 130, 250])
@pytest.mark.parametrize("designer", [ClosedForm(), Alternating(), Gradient()], ids=lambda designer: designer.name)
def test_extreme_powers_still_beat_random_patterns(designer, power_dbm, route):
    rng = np.random.default_rng(0)
    for problem in paper_problems("small", 5, None, "waterfilling"):
        problem = replace(problem, snr=10 ** ((power_dbm + 89) / 10))
        chance = max(rate(problem, np.exp(2j * np.pi * rng.random(8))) for _ in range(10))
        assert rate(problem, designer.design(problem)) > chance


@pytest.mark.parametrize("snr", [0.01, 3.0])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_round_never_lowers_the_capacity(shape, snr, route):
    problem = random_problem(1, shape, snr=snr, precoder="waterfilling")
    patterns = [np.ones(shape[2], dtype=complex)]
    for _ in range(8):
        patterns.append(next_round(problem.direct[None], problem.cascade[None], snr, patterns[-1]))
    capacities = [rate(problem, pattern) for pattern in patterns]
    assert np.diff(capacities).min() >= -1e-12
    assert capacities[-1] > capacities[0]


def test_alternating_follows_its_options():
    problem = random_problem(2, (8, 4, 8), precoder="waterfilling")

    def capacity(**options):
        return rate(problem, Alternating(**options).design(problem))

    assert capacity(sweeps=0, starts=1) < capacity(sweeps=0) < capacity(sweeps=0, starts=9000)
    assert capacity(sweeps=0) < capacity(sweeps=1) < capacity() < capacity(tolerance=0)
    assert capacity(tolerance=10) == capacity(sweeps=1)


@pytest.mark.parametrize("precoder", ["equal", "waterfilling"])
@pytest.mark.parametrize("snr", [0.05, 30.0, 1e30])
@pytest.mark.parametrize(("shape", "bits"), [((4, 2, 3), 2), ((2, 5, 5), 1), ((3, 4, 3), 2), ((1, 3, 2), 3)])
def test_exhaustive_equals_a_slow_loop(shape, bits, snr, precoder):
    problem = random_problem(3, shape, "mixed", snr, bits, precoder)
    patterns = np.array(list(itertools.product(phase_levels(bits), repeat=shape[2])))
    assert np.array_equal(Exhaustive().design(problem), max(patterns, key=lambda pattern: rate(problem, pattern)))


def test_exhaustive_counts_no_rounding_error_as_a_stream():
    problem = random_problem(4, (4, 2, 1), snr=1e30, bits=2)
    turns = phase_levels(2)[[1, 3, 2, 0, 1]]
    problem = replace(problem, direct=problem.cascade[0], cascade=turns[:, None, None] * problem.cascade[0] / 3)
    assert np.array_equal(Exhaustive().design(problem), turns.conj())


@pytest.mark.parametrize("precoder", ["equal", "waterfilling"])
@pytest.mark.slow
def test_on_the_tiny_set_up_exhaustive_is_never_beaten_and_the_others_come_close(precoder):
    designers = Exhaustive(), ClosedForm(), Alternating()
    problems = paper_problems("tiny", 12, precoder=precoder)
    rates = np.array([[rate(problem, designer.design(problem)) for designer in designers] for problem in problems])
    assert (rates[:, 1:] <= rates[:, :1] + 1e-9).all()
    assert (rates.mean(axis=0) >= 0.97 * rates[:, 0].mean()).all()


def test_exhaustive_needs_little_memory():
    tracemalloc.start()
    try:
        Exhaustive().design(next(paper_problems("tiny", 1)))
        assert tracemalloc.get_traced_memory()[1] < 8e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("elements", "bits", "words"),
    [
        (13, 2, "4^13 = 67,108,864 patterns, and its limit is 16,777,216"),
        (128, 4, "16^128 = 1.3e154 patterns"),
        (10**9, 16, "= 4.2e4816479930 patterns"),
        (2, None, "continuous phases"),
    ],
)
def test_exhaustive_refuses_with_the_count(elements, bits, words):
    assert words in Exhaustive().refusal(elements, bits)


def test_exhaustive_serves_up_to_its_limit_and_never_starts_past_it():
    assert [Exhaustive().refusal(*surface) for surface in [(12, 2), (24, 1), (0, None)]] == [None] * 3
    with pytest.raises(ValueError, match="33,554,432"):
        Exhaustive().design(random_problem(0, (2, 2, 25), bits=1))

"""The designers with several UEs."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from testbed.base.randomness import Seeds
from testbed.design.base import DesignProblem
from testbed.design.closed_form import ClosedForm
from testbed.design.gradient import Gradient
from testbed.design.sum_rate import SumRate
from testbed.phy.linalg import combine, outer, towards
from testbed.phy.modulation import Modulation
from tests.support import gaussian

SHARINGS = [{"multiuser": "wmmse"}, {"multiuser": "zero_forcing"}, {"direction": "uplink"}]


def problem_of(seed, antennas=2, elements=6, phase_bits=None, subbands=2, **rules):
    rng = np.random.default_rng(seed)
    cascade = outer(gaussian(rng, 1, subbands, elements, 4), gaussian(rng, 2, subbands, elements, antennas))
    direct = gaussian(rng, 2, subbands, 4, antennas)
    return DesignProblem(direct, cascade, 2.0, phase_bits, "waterfilling", Seeds(0, seed), **rules)


def scored(problem, pattern):
    channels = towards(problem.direction, problem.direct + combine(pattern, problem.cascade))
    return problem.precoding.rates(channels, problem.precoding.precoder(channels)).sum()


def test_the_closed_form_takes_the_ues_antennas_as_those_of_one():
    problem = problem_of(0, antennas=1)
    direct, cascade = problem.direct.swapaxes(0, 3), problem.cascade.swapaxes(0, 4)
    assert ClosedForm().design(problem) == pytest.approx(
        ClosedForm().design(replace(problem, direct=direct, cascade=cascade))
    )


@pytest.mark.parametrize("sharing", SHARINGS, ids=str)
@pytest.mark.parametrize("modulation", [None, Modulation(evm_percent=20)], ids=["plain", "distorted"])
def test_the_slope_is_that_of_the_rate(sharing, modulation):
    rate, rng = SumRate(problem_of(1, modulation=modulation, **sharing)), np.random.default_rng(1)
    place = rng.standard_normal(6 + 32)
    nudged = [[rate.with_free_beams(place + sign * step)[0] for sign in (1, -1)] for step in 1e-5 * np.eye(38)]
    assert rate.with_free_beams(place)[1] == pytest.approx(-np.diff(nudged)[:, 0] / 2e-5, abs=1e-5)


@pytest.mark.parametrize("sharing", SHARINGS[1:], ids=str)
def test_the_rate_that_is_climbed_is_the_one_that_is_scored(sharing):
    problem, phases = problem_of(2, **sharing), np.arange(6.0)
    rate = SumRate(problem)
    assert rate.with_slopes(phases, rate.beams(phases))[0] == pytest.approx(scored(problem, np.exp(1j * phases)))


@pytest.mark.parametrize("sharing", SHARINGS, ids=str)
def test_gradient_comes_near_the_best_of_all_patterns_and_is_never_under_the_closed_form(sharing):
    rates = []
    for seed in range(5):
        problem = problem_of(seed, antennas=1, phase_bits=1, subbands=1, **sharing)
        best = SumRate(problem).best(np.array([*itertools.product([1, -1 + 0j], repeat=6)]))
        patterns = ClosedForm().design(problem), Gradient().design(problem), best
        rates.append([scored(problem, pattern) for pattern in patterns])
    closed, climbed, highest = np.transpose(rates)
    assert (climbed >= closed * (1 - 1e-3)).all() and climbed.sum() > max(0.97 * highest.sum(), closed.sum())

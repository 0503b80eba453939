"""One pattern for several subbands, and the designer that climbs the scored rate."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from testbed.design.alternating import Alternating
from testbed.design.closed_form import ClosedForm
from testbed.design.exhaustive import Exhaustive
from testbed.design.gradient import Gradient, OneUeRate
from testbed.phy.patterns import phase_levels
from testbed.phy.rates import spectral_efficiency, svd_precoder
from tests.design.problems import SHAPES, paper_problems, random_problem


def band_problem(seed, shape, kinds=("rank one",) * 3, **keys):
    """Subbands of unequal strength, so that a trace with a wrong positive factor shows."""
    parts = [random_problem(10 * seed + k, shape, kind) for k, kind in enumerate(kinds)]
    direct = np.array([[part.direct * 3**k for k, part in enumerate(parts)]])
    return replace(parts[0], direct=direct, cascade=np.array([[part.cascade for part in parts]]), **keys)


def scored(problem, pattern):
    """The mean rate, a subband at a time."""
    totals = problem.direct + np.einsum("l,...lnm->...nm", pattern, problem.cascade)
    rule = problem.snr, problem.precoder, problem.max_streams
    channels = totals.reshape(-1, *totals.shape[-2:]).conj().swapaxes(1, 2)
    return np.mean([spectral_efficiency(one @ svd_precoder(one, *rule), problem.snr) for one in channels])


@pytest.mark.parametrize("kinds", [("rank one",) * 3, ("full",) * 2, ("rank one", "mixed")], ids=str)
@pytest.mark.parametrize("shape", [*SHAPES, (7, 6, 3), (8, 8, 3), (9, 11, 3)])
def test_the_closed_form_takes_the_angle_of_the_summed_traces(shape, kinds, route):
    problem = band_problem(1, shape, kinds)
    gain, x = problem.snr / min(shape[:2]), np.zeros(shape[2], dtype=complex)
    for _, element in itertools.product(range(4), range(shape[2])):
        x[element] = trace = 0
        for direct, cascade in zip(problem.direct[0], problem.cascade[0], strict=True):
            h, r = direct + np.tensordot(x, cascade, 1), cascade[element]
            h, r = (h, r) if shape[0] >= shape[1] else (h.T, r.T)
            inner = np.eye(h.shape[1]) + gain * (h.conj().T @ h + r.conj().T @ r)
            trace += np.trace(np.linalg.inv(inner) @ r.conj().T @ h)
        x[element] = np.exp(1j * np.angle(trace))
    assert ClosedForm(sweeps=3, tolerance=0).design(problem) == pytest.approx(x, abs=1e-9)


@pytest.mark.parametrize("shape", [(4, 2, 4), (3, 4, 3)])
def test_exhaustive_finds_the_best_mean_rate_and_the_others_come_close(shape):
    problem = band_problem(2, shape, phase_bits=2, precoder="waterfilling")
    patterns = np.array(list(itertools.product(phase_levels(2), repeat=shape[2])))
    rates = np.array([scored(problem, pattern) for pattern in patterns])
    assert np.array_equal(Exhaustive().design(problem), patterns[rates.argmax()])
    for designer in Alternating(), Gradient():
        assert scored(problem, designer.design(problem)) > np.quantile(rates, 0.95)


@pytest.mark.parametrize("streams", [None, 1, 2])
@pytest.mark.parametrize("rule", ["equal", "waterfilling"])
def test_the_gradients_slope_is_that_of_the_scored_rate(rule, streams):
    problem = band_problem(3, (3, 4, 5), precoder=rule, max_streams=streams, snr=0.05)
    phases = np.random.default_rng(0).uniform(0, 7, 5)
    value, slope = OneUeRate(problem).with_slope(phases)
    ups, downs = (
        [scored(problem, np.exp(1j * (phases + step))) for step in sign * np.eye(5)] for sign in (1e-6, -1e-6)
    )
    assert value / 3 == pytest.approx(scored(problem, np.exp(1j * phases)))
    assert slope / 3 == pytest.approx(np.subtract(ups, downs) / 2e-6, abs=1e-7)


@pytest.mark.parametrize("bits", [1, 3, None])
def test_the_gradient_is_never_under_the_closed_form(bits):
    gains = []
    for seed, (shape, rule, streams) in enumerate(itertools.product(SHAPES, ("equal", "waterfilling"), (None, 1))):
        problem = band_problem(seed, shape, phase_bits=bits, precoder=rule, max_streams=streams)
        gains.append(scored(problem, Gradient().design(problem)) - scored(problem, ClosedForm().design(problem)))
    assert min(gains) > -1e-12 and max(gains) > 0.05


@pytest.mark.parametrize("streams", [1, 2])
def test_under_max_streams_the_gradient_matches_alternating_where_the_closed_form_does_not(streams):
    problems = [replace(one, max_streams=streams) for one in paper_problems("large", 3, 4, "waterfilling")]
    closed, alternating, gradient = (
        np.mean([scored(problem, designer.design(problem)) for problem in problems])
        for designer in (ClosedForm(), Alternating(), Gradient())
    )
    assert closed < 0.96 * alternating and gradient > 0.99 * alternating

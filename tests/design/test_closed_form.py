from dataclasses import replace

import numpy as np
import pytest

from testbed.design.ascent import ascend
from testbed.design.closed_form import ClosedForm
from testbed.phy.patterns import phase_levels
from tests.design.problems import SHAPES, objective, paper_problems, random_problem

pytestmark = pytest.mark.usefixtures("route")


def algorithm_1(problem, sweeps=10, tolerance=1e-3, larger_side=False):
    """Every sum built anew, and every inverse taken."""
    direct, cascade = problem.direct, problem.cascade
    gain, x = problem.snr / min(direct.shape), np.zeros(len(cascade), dtype=complex)
    for sweep in range(sweeps + 1):
        before = x.copy()
        for element, r in enumerate(cascade):
            h = direct + sum(x[k] * cascade[k] for k in range(len(cascade)) if k != element)
            r_h, h_h = r.conj().T, h.conj().T
            if (h.shape[1] <= h.shape[0]) != larger_side:
                product = np.linalg.inv(np.eye(h.shape[1]) + gain * (h_h @ h + r_h @ r)) @ r_h @ h
            else:
                product = r_h @ np.linalg.inv(np.eye(h.shape[0]) + gain * (h @ h_h + r @ r_h)) @ h
            x[element] = np.exp(1j * np.angle(np.trace(product)))
        if sweep and abs(np.angle(x / before)).sum() < tolerance:
            break
    return x


@pytest.mark.parametrize("kind", ["rank one", "full", "mixed"])
@pytest.mark.parametrize("shape", SHAPES)
def test_it_is_algorithm_1(shape, kind):
    problem = random_problem(1, shape, kind)
    assert ClosedForm().design(problem) == pytest.approx(algorithm_1(problem), abs=1e-9)


@pytest.mark.parametrize(("sweeps", "tolerance"), [(0, 1e-3), (1, 1e-3), (10, 1e9), (50, 0.3), (25, 0)])
def test_the_stop_rule(sweeps, tolerance):
    problem = random_problem(2, (8, 4, 8), "mixed")
    designed = ClosedForm(sweeps=sweeps, tolerance=tolerance).design(problem)
    assert designed == pytest.approx(algorithm_1(problem, sweeps, tolerance), abs=1e-9)


def test_both_sides_agree_for_rank_one():
    problem = random_problem(3, (6, 3, 5))
    assert ClosedForm().design(problem) == pytest.approx(algorithm_1(problem, larger_side=True), abs=1e-9)


def test_a_matrix_close_to_rank_one_is_not_cut():
    problem, noisy = random_problem(4, (6, 3, 5)), random_problem(4, (6, 3, 5), "full")
    close = replace(problem, cascade=problem.cascade + 1e-7 * noisy.cascade)
    assert ClosedForm().design(close) == pytest.approx(algorithm_1(close), abs=1e-11)


@pytest.mark.parametrize("snr", [1e-3, 1.0, 1e5])
@pytest.mark.parametrize(("n", "m"), [(6, 3), (2, 5), (1, 1)])
def test_no_phase_on_a_fine_grid_beats_the_closed_form(n, m, snr):
    grid = np.exp(2j * np.pi * np.arange(1440) / 1440)[:, None]
    for seed in range(3):
        problem = random_problem(seed, (n, m, 1), snr=snr)
        assert objective(problem, ClosedForm().design(problem)) >= objective(problem, grid).max() * (1 - 1e-12)


@pytest.mark.parametrize("shape", SHAPES[:3])
def test_a_sweep_never_lowers_the_objective(shape):
    for seed in range(5):
        problem = random_problem(seed, shape)
        values = [objective(problem, ClosedForm(sweeps=count, tolerance=0).design(problem)) for count in range(8)]
        assert np.diff(values).min() >= -1e-12
        assert values[-1] > values[0]


def test_it_quantises_at_the_end():
    problem = random_problem(5, (8, 4, 8), bits=2)
    assert np.array_equal(ClosedForm().design(problem), problem.quantise(np.angle(algorithm_1(problem))))


@pytest.mark.parametrize("bits", [1, 2])
def test_refining_gives_each_element_in_turn_its_best_level(bits):
    gains = []
    for problem in paper_problems("small", 20, bits):
        plain = ClosedForm().design(problem)
        expected = plain.copy()
        for element in range(len(plain)):
            trials = np.tile(expected, (2**bits, 1))
            trials[:, element] = phase_levels(bits)
            expected = trials[objective(problem, trials).argmax()]
        assert np.array_equal(ClosedForm(refine=True).design(problem), expected)
        gains.append(objective(problem, expected) - objective(problem, plain))
    assert min(gains) >= 0
    assert max(gains) > 0


def test_refining_leaves_continuous_phases_alone():
    problem = random_problem(6, (4, 2, 5))
    assert np.array_equal(ClosedForm(refine=True).design(problem), ClosedForm().design(problem))


@pytest.mark.parametrize("snr", [1e-4, 1e12, 1e20, 1e34])
def test_a_single_path_adds_up_in_phase_at_any_power(snr):
    """The total channel has rank one, so at a high power the matrix to invert is singular in floating point."""
    problem = random_problem(7, (8, 4, 1), snr=snr)
    path, turns = 1e-6 * problem.cascade[0], np.exp(1j * np.arange(1, 13) ** 2)
    problem = replace(problem, direct=2 * path, cascade=turns[:, None, None] * path)
    assert ClosedForm().design(problem) == pytest.approx(turns.conj(), abs=1e-2)


def test_the_input_is_left_alone_and_may_be_read_only_or_real():
    problem = random_problem(8, (2, 4, 5))
    direct, cascade = replace(problem, direct=problem.direct.real).stacks()
    expected = ascend(direct + 0j, cascade.copy(), 1.0, passes=3)
    direct.flags.writeable = cascade.flags.writeable = False
    assert np.array_equal(ascend(direct, cascade, 1.0, passes=3), expected)

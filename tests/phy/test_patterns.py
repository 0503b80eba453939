import math
from fractions import Fraction

import numpy as np
import pytest

from testbed.phy.arrays import PlanarArray
from testbed.phy.hadamard import full_rank_signs, hadamard
from testbed.phy.linalg import leading_factors, outer
from testbed.phy.patterns import dft_patterns, invertible_patterns, quantise
from testbed.phy.surface.amplitude import AmplitudeLaw
from tests.support import gaussian


def test_a_response_is_the_kronecker_product_of_the_two_axes():
    expected = np.kron(np.exp(0.3j * np.arange(2)), np.exp(-1.1j * np.arange(3)))
    np.testing.assert_allclose(PlanarArray(2, 3).response(0.3, -1.1), expected)


@pytest.mark.parametrize("bits", [1, 2, 4])
def test_quantising_takes_the_nearest_level(bits):
    phases = np.random.default_rng(0).uniform(-10, 10, 200)
    levels = np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)
    nearest = [levels[np.argmin(abs(levels - np.exp(1j * phase)))] for phase in phases]
    np.testing.assert_allclose(quantise(phases, bits), nearest, atol=1e-15)


def test_a_tie_goes_to_the_larger_phase():
    assert quantise([np.pi / 4, -np.pi / 4, 3 * np.pi / 4], 2).tolist() == [1j, 1, -1]


@pytest.mark.parametrize(("size", "bits"), [(8, 2), (12, 1), (24, 3), (32, 4)])
def test_the_dft_is_rounded_in_exact_arithmetic(size, bits):
    def level(a, b):
        return math.floor(Fraction(-a * b, size) * 2**bits + Fraction(1, 2))

    expected = [[np.exp(2j * np.pi * level(a, b) / 2**bits) for b in range(size)] for a in range(size)]
    np.testing.assert_allclose(dft_patterns(size, bits), expected, atol=1e-12)


def test_the_8_point_2_bit_dft_stays_orthogonal():
    patterns = dft_patterns(8, 2)
    assert np.array_equal(patterns.conj().T @ patterns, 8 * np.eye(8))


def test_hadamard_matrices_are_orthogonal_and_only_two_orders_are_missed():
    built = {order: hadamard(order) for order in (1, 2, *range(4, 129, 4))}
    assert [order for order, matrix in built.items() if matrix is None] == [92, 116]
    for order, matrix in built.items():
        if matrix is not None:
            assert np.array_equal(matrix @ matrix.T, order * np.eye(order))
            assert np.array_equal(full_rank_signs(order) @ full_rank_signs(order).T, order * np.eye(order))


@pytest.mark.parametrize("bits", [1, 2, 3, None])
def test_training_patterns_are_invertible_at_every_size(bits):
    for size in [*range(1, 70), 92, 128, 129]:
        patterns, inverse = invertible_patterns(size, bits)
        np.testing.assert_allclose(inverse @ patterns, np.eye(size), atol=1e-9)
        np.testing.assert_allclose(quantise(np.angle(patterns), bits), patterns, atol=1e-12)
        np.testing.assert_allclose(patterns[:, 0], 1)


@pytest.mark.parametrize("shape", [(5, 3), (3, 5), (1, 4), (4, 1)])
def test_leading_factors_give_the_svds_rank_one_part(shape):
    matrices = gaussian(np.random.default_rng(1), 6, *shape)
    left, values, right = np.linalg.svd(matrices)
    expected = values[:, :1, None] * left[:, :, :1] @ right[:, :1]
    np.testing.assert_allclose(outer(*leading_factors(matrices)), expected, atol=1e-12)


def test_amplitude_follows_the_phase_and_off_stays_off():
    law, offset = AmplitudeLaw(minimum=0.2, steepness=1.6, offset_deg=77.4), 0.43 * np.pi
    coefficients = np.append(np.exp(1j * (offset + np.array([-np.pi / 2, 0, np.pi / 2]))), 0)
    np.testing.assert_allclose(law.apply(coefficients), coefficients * [0.2, 0.8 * 0.5**1.6 + 0.2, 1, 1], atol=1e-12)

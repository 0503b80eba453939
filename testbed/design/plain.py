"""The element-by-element passes of `testbed.design.ascent` in NumPy alone: slow, but with nothing to load."""

import cmath
import math

import numpy as np

from testbed.design.passes import Passes, best_coefficient
from testbed.phy.linalg import hermitian
from testbed.phy.types import Complex


def run_passes(total: Complex, cascade: Complex, coefficients: Complex, passes: Passes) -> None:
    grams = hermitian(cascade) @ cascade + passes.loading * np.eye(cascade.shape[2])
    for _ in range(passes.most):
        change = 0.0
        for element, (matrix, gram) in enumerate(zip(cascade, grams, strict=True)):
            old = complex(coefficients[element])
            total -= old * matrix
            value = np.linalg.solve(gram + hermitian(total) @ total, hermitian(matrix) @ total).trace()
            new = coefficients[element] = best_coefficient(value, passes.levels)
            total += new * matrix
            change += abs(cmath.phase(new / old)) if old else math.inf
        if change < passes.tolerance:
            break

"""The element-by-element passes of `testbed.design.ascent` in NumPy alone, for all links at once.

It has nothing to load, but is slow on one link, where a call's overhead is most of its cost.
"""

import cmath
import math

import numpy as np

from testbed.design.passes import Passes, best_coefficient
from testbed.phy.linalg import hermitian
from testbed.phy.types import Complex


def run_passes(total: Complex, cascade: Complex, coefficients: Complex, passes: Passes) -> None:
    matrices = cascade.swapaxes(0, 1)
    adjoints = hermitian(matrices)
    grams = adjoints @ matrices + passes.loading * np.eye(cascade.shape[3])
    for _ in range(passes.most):
        change = 0.0
        for element, (matrix, adjoint, gram) in enumerate(zip(matrices, adjoints, grams, strict=True)):
            old = complex(coefficients[element])
            total -= old * matrix
            solved = np.linalg.solve(gram + hermitian(total) @ total, adjoint @ total)
            new = coefficients[element] = best_coefficient(np.einsum("kii->", solved), passes.levels)
            total += new * matrix
            change += abs(cmath.phase(new / old)) if old else math.inf
        if change < passes.tolerance:
            break

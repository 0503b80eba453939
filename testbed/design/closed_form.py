"""Algorithm 1 of Kim et al.: each element in turn takes its best phase in closed form."""

import numpy as np
from pydantic import Field

from testbed.base.component import PlotStyle
from testbed.design.ascent import ascend, kernel
from testbed.design.base import Designer, DesignProblem
from testbed.phy.types import Complex


class ClosedForm(Designer):
    """The paper's Algorithm 1: a closed-form phase for each element in turn.

    With R = cascade[l] (N, M), H the total channel without it, and lambda = snr / min(N, M), element l takes

        x[l] = exp(j angle Tr((I + lambda H^H H + lambda R^H R)^-1 R^H H))

    which maximises det(I + lambda (H + x R)^H (H + x R)) when R has rank one. On a band, the traces of all subbands
    are added first, and several UEs' antennas are taken as those of one. The phases are quantised at the end.
    Source: Kim et al., arXiv 2104.14161.

    >>> from testbed.base.randomness import Seeds
    >>> cascade = np.array([1j, -1]).reshape(2, 1, 1)
    >>> problem = DesignProblem(np.ones((1, 1)), cascade, 1.0, 2, "equal", Seeds(0, 0))
    >>> (ClosedForm().design(problem) * cascade.ravel()).real
    array([1., 1.])
    """

    name = "closed_form"
    display_name = "Closed form"
    other_names = ("algorithm_1",)
    joint = True
    plot_style = PlotStyle("#0072b2", "s", "dashed")

    sweeps: int = Field(10, ge=0, le=10_000)
    """The most sweeps over the elements after the initial pass."""
    tolerance: float = Field(1e-3, ge=0)
    """Stop when a sweep's phase changes add up to less, in radians."""
    refine: bool = False
    """After quantising, make one more pass in which each element takes its best level."""

    def design(self, problem: DesignProblem) -> Complex:
        pattern = problem.quantise(np.angle(self.unquantised(problem)))
        if self.refine and problem.phase_bits:
            refined = ascend(*problem.stacks(), _gain(problem), pattern, phase_bits=problem.phase_bits)
            return problem.quantise(np.angle(refined))
        return pattern

    def unquantised(self, problem: DesignProblem) -> Complex:
        """The coefficients after the last sweep."""
        return ascend(*problem.stacks(), _gain(problem), passes=self.sweeps + 1, tolerance=self.tolerance)

    def prepare(self) -> None:
        kernel()


def _gain(problem: DesignProblem) -> float:
    bs, ue = problem.direct.shape[-2:]
    return problem.snr / min(bs, problem.ue_count * ue)

"""Three-phase estimation, adapted from Wang, Liu and Cui (arXiv 1912.11783)."""

import numpy as np
from pydantic import Field

from testbed.base.component import PlotStyle
from testbed.phy.linalg import hermitian, outer
from testbed.phy.patterns import invertible_patterns
from testbed.phy.radio import Radio
from testbed.phy.types import Complex
from testbed.schemes.base import Scheme, Training
from testbed.schemes.link import Link
from testbed.schemes.requests import Estimate, Periods, Pilots


class ThreePhase(Scheme):
    """The direct link, the cascade of one UE antenna, then the other antennas as multiples of it.

    It writes R_l = G[:, l] c[l, :], with G (N, L), c (L, M) and c[l, 0] = 1. The direct link and G are LMMSE
    estimates, and c comes from ridge regression, N elements at a time. It takes M + L + (M - 1) ceil(L / N) pilots.
    Adapted from Wang, Liu and Cui, arXiv 1912.11783.

    >>> import testbed
    >>> (row,) = testbed.run({"blocks": 1, "schemes": ["three_phase"]}).rows()
    >>> row["pilot_slots"]
    15
    """

    name = "three_phase"
    display_name = "Three-phase"
    other_names = ("3_phase",)
    plot_style = PlotStyle("#332288", "<", "dashdot")
    joint = True
    side_information = ("noise_power", "path_losses")

    ratio_variance: float = Field(10, ge=1e-12, le=1e30)
    """The variance assumed for the multiples c, whose true prior has no finite one."""

    def pattern_count(self, radio: Radio) -> int:
        return radio.irs.size + 1

    def train(self, link: Link) -> Training:
        antennas = np.eye(link.ue.size, dtype=complex)
        patterns = invertible_patterns(link.irs.size, link.phase_bits)[0]
        group_of = np.arange(link.irs.size) // link.bs.size
        groups = np.equal.outer(np.arange(group_of[-1] + 1), group_of)
        third = [Pilots(groups.astype(complex), uplink=antennas[:, 1:])] if link.ue.size > 1 else []
        period, first, *others = yield [Periods(link.off), Pilots(patterns, uplink=antennas[:, :1]), *third]

        noise, powers = link.uplink_noise, link.known("path_losses")
        direct = period[:, :, 0] * (powers.ub / (powers.ub + noise))
        direct_error = powers.ub * noise / (powers.ub + noise)
        # The direct link's error is the same in every slot, so it adds to every entry of the covariance.
        prior = powers.ib * powers.ui
        covariance = prior * patterns @ hermitian(patterns) + direct_error + link.pilot_noise(1) * np.eye(len(patterns))
        reflected = first.uplink[..., 0] - direct[:, :, None, :, 0]
        columns = prior * hermitian(patterns) @ np.linalg.solve(covariance, reflected)

        ratios = np.ones((*link.link_axes, link.irs.size, link.ue.size), dtype=complex)
        for answer in others:
            loading = (link.pilot_noise(link.ue.size - 1) + direct_error) / self.ratio_variance
            for group, members in enumerate(groups):
                reflected = answer.uplink[:, :, group] - direct[..., 1:]
                ratios[:, :, members, 1:] = _ridge(columns[:, :, members].swapaxes(2, 3), reflected, loading)
        return Estimate(direct, outer(columns, ratios))


def _ridge(matrix: Complex, targets: Complex, loading: float) -> Complex:
    """(A^H A + loading I)^-1 A^H targets, by SVD: with strong pilots that matrix is singular in floating point."""
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    return hermitian(right) * (values / (values**2 + loading))[..., None, :] @ (hermitian(left) @ targets)

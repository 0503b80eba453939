"""Three-phase estimation, adapted from Wang, Liu and Cui (arXiv 1912.11783)."""

from itertools import product

import numpy as np
from pydantic import Field

from testbed.base.component import PlotStyle
from testbed.phy.linalg import hermitian, outer
from testbed.phy.patterns import invertible_patterns
from testbed.phy.radio import Radio
from testbed.phy.types import Complex, Real
from testbed.schemes.base import CoherentScheme, Training
from testbed.schemes.link import Link
from testbed.schemes.requests import Estimate, Periods, Pilots

_LEAST_GAIN = 1e-30
"""A UE that the surface does not reach is taken to have this share of the first one's gain."""


class ThreePhase(CoherentScheme):
    """The direct links, the cascade of one UE antenna, then all other antennas' as multiples of it.

    All UEs share the IRS-BS link, so each one's cascade is R_l = G[:, l] c[l, :], with the same G (N, L) and its own
    c (L, M). For the first UE c[l, 0] = 1, and it alone sounds G. The direct links and G are LMMSE estimates, and c
    comes from ridge regression, N elements at a time. It takes U M + L + (U M - 1) ceil(L / N) pilots. Adapted from
    Wang, Liu and Cui, arXiv 1912.11783.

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
    """The variance assumed for the multiples c, between UEs of equal gain. Their true prior has no finite one."""

    def pattern_count(self, radio: Radio) -> int:
        return radio.irs.size + 1

    def train(self, link: Link) -> Training:
        antennas = np.eye(link.ue.size, dtype=complex)
        patterns = invertible_patterns(link.irs.size, link.phase_bits)[0]
        group_of = np.arange(link.irs.size) // link.bs.size
        groups = np.equal.outer(np.arange(group_of[-1] + 1), group_of)
        # Each turn has some UEs, and the first of their antennas that takes part.
        turns = [(range(1), 1), (range(1, link.ue_count), 0)]
        turns = [(ues, start) for ues, start in turns if ues and start < link.ue.size]
        third = [Pilots(group + 0j, antennas[:, start:], ues=ues) for group in groups for ues, start in turns]
        period, first, *others = yield [Periods(link.off), Pilots(patterns, antennas[:, :1], ues=[0]), *third]

        noise = link.uplink_noise
        ub, ib, ui = np.transpose([link.known("path_losses", ue) for ue in range(link.ue_count)])
        direct = period[:, :, 0] * (ub / (ub + noise))[:, None, None, None]
        direct_error = ub * noise / (ub + noise)
        # The direct link's error is the same in every slot, so it adds to every entry of the covariance.
        prior, first_noise = ib[0] * ui[0], link.pilot_noise(1, ues=1)
        covariance = prior * patterns @ hermitian(patterns) + direct_error[0] + first_noise * np.eye(len(patterns))
        reflected = first.uplink[..., 0] - direct[:1, :, None, :, 0]
        columns = prior * hermitian(patterns) @ np.linalg.solve(covariance, reflected)

        ratios = np.ones((*link.link_axes, link.irs.size, link.ue.size), dtype=complex)
        variances = self.ratio_variance * (np.maximum(ui / ui[0], _LEAST_GAIN) if ui[0] else np.ones_like(ui))
        for (members, (ues, start)), answer in zip(product(groups, turns), others, strict=True):
            own = slice(ues.start, ues.stop)
            errors = link.pilot_noise(link.ue.size - start, ues=len(ues)) + direct_error[own]
            reflected = answer.uplink[:, :, 0] - direct[own, ..., start:]
            loading = (errors / variances[own])[:, None, None]
            ratios[own, :, members, start:] = _ridge(columns[:, :, members].swapaxes(2, 3), reflected, loading)
        return Estimate(direct, outer(columns, ratios))


def _ridge(matrix: Complex, targets: Complex, loading: Real) -> Complex:
    """(A^H A + loading I)^-1 A^H targets, by SVD: with strong pilots that matrix is singular in floating point."""
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    return hermitian(right) * (values / (values**2 + loading))[..., None, :] @ (hermitian(left) @ targets)

"""MMSE estimation with DFT patterns, adapted from Nadeem et al. (arXiv 2005.01301)."""

from typing import Literal

import numpy as np

from testbed.base.component import PlotStyle
from testbed.phy.linalg import combine, outer
from testbed.phy.patterns import invertible_patterns
from testbed.phy.radio import Radio
from testbed.schemes.base import CoherentScheme, Training
from testbed.schemes.link import Link
from testbed.schemes.requests import Estimate, Periods


class MmseDft(CoherentScheme):
    """MMSE over L + 1 DFT patterns, given the IRS-BS link's line of sight.

    Inverting the patterns gives Z_l = R_l + noise of variance v_l, of shape (N, M). With c_l (N,) the known column
    of h_ib and mu the mean power of h_ui, R_l = c_l c_l^H Z_l mu / (mu |c_l|^2 + v_l). It takes M + L M pilots.
    Adapted from Nadeem et al., arXiv 2005.01301.

    >>> import testbed
    >>> noiseless = {"blocks": 1, "pilot_power_dbm": 300}
    >>> (row,) = testbed.run(noiseless | {"schemes": [{"name": "mmse_dft", "known": "channel"}]}).rows()
    >>> row["pilot_slots"], row["nmse_db"] < -200
    (36, True)
    """

    name = "mmse_dft"
    display_name = "MMSE-DFT"
    plot_style = PlotStyle("#56b4e9", "X", "dashdot")
    joint = True
    side_information = ("noise_power", "path_losses", "ib_line_of_sight")

    known: Literal["line_of_sight", "channel"] = "line_of_sight"
    """How much of the IRS-BS link the scheme is given."""

    def known_names(self) -> tuple[str, ...]:
        return ("noise_power", "path_losses", f"ib_{self.known}")

    def pattern_count(self, radio: Radio) -> int:
        return radio.irs.size + 1

    def train(self, link: Link) -> Training:
        # Column 0, all ones, stands for the direct link, so the surface is never off.
        design, inverse = invertible_patterns(link.irs.size + 1, link.phase_bits)
        separated = combine(inverse, (yield Periods(design[:, 1:])))
        noise = link.uplink_noise * np.sum(abs(inverse) ** 2, axis=1)
        ub, _, ui = np.transpose([link.known("path_losses", ue) for ue in range(link.ue_count)])[..., None, None]
        columns = link.known(f"ib_{self.known}").swapaxes(2, 3)
        weights = ui / (ui * np.sum(abs(columns) ** 2, axis=3) + noise[1:])
        rows = np.einsum("...n,...nm->...m", columns.conj(), separated[:, :, 1:]) * weights[..., None]
        return Estimate(separated[:, :, 0] * (ub / (ub + noise[0]))[..., None], outer(columns, rows))

"""The references between which the estimators lie: an untrained surface, none at all, and perfect knowledge."""

from typing import Literal

import numpy as np

from testbed.base.component import PlotStyle
from testbed.phy.radio import Radio
from testbed.phy.types import Complex
from testbed.schemes.base import Scheme, Training
from testbed.schemes.helpers.final_sounding import finish, sounding_bytes
from testbed.schemes.helpers.spending import open_slots
from testbed.schemes.link import Link
from testbed.schemes.requests import Estimate, Periods


class AllZero(Scheme):
    """Every element on at phase 0: one period for the total channel, and no design.

    The precoder comes from Y = h_ub + sum of R_l + noise, of shape (N, M). A baseline of Kim et al., arXiv 2104.14161.

    >>> import testbed
    >>> (row,) = testbed.run({"blocks": 1, "schemes": ["all_zero"]}).rows()
    >>> row["pilot_slots"]
    4
    """

    name = "all_zero"
    display_name = "All zero"
    plot_style = PlotStyle("#666666", "x", "dotted")
    joint = True

    def train(self, link: Link) -> Training:
        return _hold(link, np.ones(link.irs.size, dtype=complex))

    def designed_elements(self, rows: int, columns: int) -> int:
        return 0


class NoIrs(Scheme):
    """A cell without a surface, in which only the direct link is sounded.

    The precoder comes from Y = h_ub + noise, of shape (N, M), averaged and denoised as for `static`, so that the gap
    between the two is what the surface adds. One raw period, `sounding: once`, is the paper's baseline.

    >>> import testbed
    >>> (row,) = testbed.run({"blocks": 1, "pilot_power_dbm": 300, "schemes": ["no_irs"]}).rows()
    >>> row["pilot_slots"]
    4
    """

    name = "no_irs"
    display_name = "No IRS"
    other_names = ("without_irs",)
    plot_style = PlotStyle("#c49a6c", "+", "dotted")
    joint = True
    surface_mode = "absent"

    sounding: Literal["once", "best"] = "best"
    """As many periods as pay, denoised, as `static` does, which needs the noise power; or one as it is heard."""

    def known_names(self) -> tuple[str, ...]:
        return ("noise_power",) if self.sounding == "best" else ()

    def train(self, link: Link) -> Training:
        if self.sounding == "best":
            return finish(link, link.off, open_slots(link, commanded=False))
        return _hold(link, link.off)

    def memory_bytes(self, radio: Radio) -> int:
        return sounding_bytes(radio, 1, 1) if self.sounding == "best" else super().memory_bytes(radio)

    def designed_elements(self, rows: int, columns: int) -> int:
        return 0


class Perfect(Scheme):
    """The true channel and surface, with no pilots. It computes and commands a pattern only where that pays.

    The estimate is h_ub (N, M) and R_l = h_ib[:, l] h_ui[l, :] in the first slot of the data. A baseline of Kim et al.,
    arXiv 2104.14161, and the yardstick of every share.

    >>> import testbed
    >>> (row,) = testbed.run({"blocks": 1, "schemes": ["perfect"]}).rows()
    >>> row["pilot_slots"]
    0
    """

    name = "perfect"
    display_name = "Perfect CSI"
    other_names = ("perfect_csi",)
    plot_style = PlotStyle("#000000", "*", "dashed")
    joint = True
    side_information = ("true_channel",)

    def is_yardstick(self) -> bool:
        return self.is_built_in()

    def train(self, link: Link) -> Training:
        yield from ()
        return Estimate(*link.known("true_channel"))


def _hold(link: Link, pattern: Complex) -> Training:
    if link.measurement.mode == "power":
        return Estimate(pattern=pattern)
    seen = yield Periods(pattern)
    return Estimate(seen[:, :, 0], pattern=pattern)

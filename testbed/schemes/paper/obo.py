"""One-by-one estimation."""

import numpy as np

from testbed.base.component import PlotStyle
from testbed.phy.radio import Radio
from testbed.schemes.base import CoherentScheme, Training
from testbed.schemes.helpers.cascade import sound_cascade
from testbed.schemes.link import Link
from testbed.schemes.requests import Estimate


class Obo(CoherentScheme):
    """One by one: a period for each element, with that element alone on.

    With Y_0 (N, M) the period with the surface off and Y_l that of element l, direct = Y_0 and R_l = Y_l - Y_0. It
    takes M + L M pilots. Source: Kim et al., arXiv 2104.14161.

    >>> import testbed
    >>> noiseless = {"blocks": 1, "pilot_power_dbm": 300}
    >>> (row,) = testbed.run(noiseless | {"schemes": ["obo"]}).rows()
    >>> row["pilot_slots"], row["nmse_db"] < -200
    (36, True)
    """

    name = "obo"
    display_name = "OBO"
    other_names = ("one_by_one",)
    plot_style = PlotStyle("#8c510a", "v", "dashed")
    joint = True

    def pattern_count(self, radio: Radio) -> int:
        return radio.irs.size + 1

    def train(self, link: Link) -> Training:
        direct, cascade = yield from sound_cascade(link, np.eye(link.irs.size, dtype=complex))
        return Estimate(direct, cascade)

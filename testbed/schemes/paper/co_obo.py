"""Cooperative one-by-one estimation."""

import numpy as np

from testbed.base.component import PlotStyle
from testbed.phy.linalg import hermitian, outer
from testbed.phy.radio import Radio
from testbed.schemes.base import CoherentScheme, Training
from testbed.schemes.link import Link
from testbed.schemes.requests import Estimate, Periods, Pilots


class CoObo(CoherentScheme):
    """Cooperative one by one: an uplink and a fed-back downlink pilot for each element.

    With the direct link taken out, the BS hears u = R f (N,) and the UE d = R^H w (M,), on all-ones beams f and w. A
    rank-one R (N, M) is then u d^H / (w^H u). It takes M + 2 L pilots. Source: Kim et al., arXiv 2104.14161.

    >>> import testbed
    >>> noiseless = {"blocks": 1, "pilot_power_dbm": 300}
    >>> (row,) = testbed.run(noiseless | {"schemes": ["co_obo"]}).rows()
    >>> row["pilot_slots"], row["nmse_db"] < -200
    (20, True)
    """

    name = "co_obo"
    display_name = "Co-OBO"
    plot_style = PlotStyle("#e69f00", "^", "dashed")
    joint = True

    def pattern_count(self, radio: Radio) -> int:
        return radio.irs.size + 1

    def train(self, link: Link) -> Training:
        ue_beam = np.full((link.ue.size, 1), link.ue.size**-0.5, dtype=complex)
        bs_beam = np.full((link.bs.size, 1), link.bs.size**-0.5, dtype=complex)
        period, seen = yield [
            Periods(link.off),
            Pilots(np.eye(link.irs.size, dtype=complex), uplink=ue_beam, downlink=bs_beam),
        ]
        up = (seen.uplink - period @ ue_beam)[..., 0]
        down = (seen.downlink - hermitian(period) @ bs_beam)[..., 0]
        scale = up @ bs_beam.conj()
        columns = np.divide(up, scale, out=np.zeros_like(up), where=scale != 0)
        return Estimate(period[:, :, 0], outer(columns, down.conj()))

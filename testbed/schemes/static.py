"""A surface that is never trained."""

import numpy as np

from testbed.base.component import PlotStyle
from testbed.schemes.base import Training
from testbed.schemes.helpers.final_sounding import finish
from testbed.schemes.helpers.spending import open_slots
from testbed.schemes.link import Link
from testbed.schemes.searches.power_search import PatternChooser


class Static(PatternChooser):
    """A surface at phase 0 with no controller, sounded for as long as pays: is training worth it?

    The precoder comes from the mean of r periods Y = h_ub + sum of R_l + noise, of shape (N, M), with its singular
    values shrunk. It takes r M pilots and no command. It is the all-zero baseline of Kim et al., arXiv 2104.14161,
    with a better estimate.

    >>> import testbed
    >>> (row,) = testbed.run({"blocks": 1, "pilot_power_dbm": 300, "schemes": ["static"]}).rows()
    >>> row["pilot_slots"]
    4
    """

    name = "static"
    display_name = "Static surface"
    plot_style = PlotStyle("#8a2be2", r"$\clubsuit$", "dashdot")
    surface_mode = "static"

    def train(self, link: Link) -> Training:
        return finish(link, np.ones(link.irs.size, dtype=complex), open_slots(link, commanded=False))

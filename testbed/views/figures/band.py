"""Each scheme's rate or gain against frequency."""

import math
from collections.abc import Mapping

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from testbed.campaign.across_band import BAND_METRICS, AcrossBand
from testbed.campaign.plan import RunPlan
from testbed.campaign.results import Results
from testbed.campaign.store.database import Store
from testbed.scenario.scenario import Scenario
from testbed.views.disclosures import paper_disclosures
from testbed.views.figures.curves import curves_of
from testbed.views.figures.lines import MOST_MARKERS
from testbed.views.figures.sheet import Sheet
from testbed.views.selection import Selection

_MOST_INTERVALS = 4
"""Those of a few blocks are wide, and more of them would hide the curves."""


def draw_band(
    scenario: Scenario, schemes: Mapping[str, AcrossBand], metric: str, size: str | None, mathematics: bool
) -> Figure:
    """The means of the scenario's first point with their 95% bands, in the names and styles that its run would have."""
    point = scenario.points[0]
    store = Store()
    store.begin(RunPlan.of(scenario))
    results = Results(store, None)
    chosen = Selection(results, metric, list(schemes), results.points[:1])
    offsets_mhz = point.system.band.offsets_hz / 1e6
    edge_mhz = point.system.band.bandwidth_hz / 2e6
    sheet = Sheet(size, mathematics)
    with matplotlib.rc_context(sheet.look):
        (axes,) = sheet.panels(1, width=4.4)
        curves = curves_of(chosen)
        for curve in curves:
            means, spreads, _ = np.array(schemes[curve.scheme].means(metric)).T
            axes.plot(offsets_mhz, means, markevery=math.ceil(len(means) / MOST_MARKERS), **curve.options)
            if len(curves) <= _MOST_INTERVALS:
                colour = curve.options["color"]
                axes.fill_between(offsets_mhz, means - spreads, means + spreads, color=colour, alpha=0.16, lw=0)
        axes.set_xlim(-edge_mhz, edge_mhz)
        axes.set_xlabel(f"Offset from {point.settings.channel.carrier_ghz:g} GHz (MHz)")
        axes.grid()
        sheet.label_rows([axes], BAND_METRICS[metric])
        sheet.legend([curve.entry for curve in curves])
        sheet.notes += paper_disclosures(results, chosen.schemes, chosen.points)
        return sheet.finished()

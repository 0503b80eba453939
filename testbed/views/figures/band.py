"""Each scheme's rate or gain against frequency."""

import math
from collections.abc import Mapping

import matplotlib
import numpy as np

from testbed.campaign.across_band import BAND_METRICS, AcrossBand
from testbed.campaign.plan import RunPlan
from testbed.campaign.results import Results
from testbed.campaign.store.database import Store
from testbed.scenario.scenario import Scenario
from testbed.views.disclosures import left_out, paper_disclosures
from testbed.views.figures.curves import curves_of
from testbed.views.figures.intervals import draw_intervals
from testbed.views.figures.lines import MOST_MARKERS
from testbed.views.figures.sheet import CaptionedFigure, Sheet
from testbed.views.selection import Selection

_MOST_INTERVALS = 4
"""Those of a few blocks are wide, and more of them would hide the curves."""


def draw_band(scenario: Scenario, schemes: Mapping[str, AcrossBand], metric: str, sheet: Sheet) -> CaptionedFigure:
    """The means of the scenario's first point with their 95% bands, in the names and styles that its run would have."""
    point = scenario.points[0]
    store = Store()
    store.begin(RunPlan.of(scenario))
    results = Results(store, None)
    empty = [label for label, one in schemes.items() if np.isnan(one.values[metric]).all()]
    shown = [label for label in schemes if label not in empty] or empty
    chosen = Selection(results, metric, shown, results.points[:1])
    offsets_mhz = point.system.band.offsets_hz / 1e6
    edge_mhz = point.system.band.bandwidth_hz / 2e6
    blocks = len(next(iter(schemes.values())).values[metric])
    has_intervals = sheet.intervals and len(shown) <= _MOST_INTERVALS
    with matplotlib.rc_context(sheet.look):
        (axes,) = sheet.panels(1, width=4.4)
        curves = curves_of(chosen)
        for curve in curves:
            found = [one.not_below(0 if metric == "rate" else -math.inf) for one in schemes[curve.scheme].means(metric)]
            means = [one.mean for one in found]
            axes.plot(offsets_mhz, means, markevery=math.ceil(len(means) / MOST_MARKERS), **curve.options)
            if has_intervals:
                draw_intervals(axes, offsets_mhz, found, curve.options["color"])
        axes.set_xlim(-edge_mhz, edge_mhz)
        axes.set_xlabel(f"Offset from {point.settings.channel.carrier_ghz:g} GHz (MHz)")
        axes.grid()
        sheet.label_rows([axes], BAND_METRICS[metric])
        sheet.legend([curve.entry for curve in curves])
        sheet.notes += left_out(results, empty)
        sheet.notes += paper_disclosures(results, chosen.schemes, chosen.points)
        basis = f"means of {blocks} block{'s' * (blocks > 1)}{' with 95% intervals' * has_intervals}"
        return sheet.finished(f"{BAND_METRICS[metric]} on each subband: {basis}.")

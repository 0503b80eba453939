"""The scripted faults in a figure over the blocks of an episode."""

from typing import Any

from matplotlib.axes import Axes

from testbed.campaign.point_settings import section_at
from testbed.campaign.results import Results
from testbed.views.fault_names import fault_name
from testbed.views.figures.sheet import Sheet

_LINE_POINTS = 9


def mark_faults(sheet: Sheet, axes: Axes, results: Results, point: dict[str, Any]) -> None:
    """Shade and name each. Block k reaches from k - 1/2 to k + 1/2, and faults at the same time share a shade."""
    spans: dict[tuple[float, float], list[str]] = {}
    for fault in results.faults(point):
        spans.setdefault((fault.start - 0.5, fault.stop - 0.5), []).append(fault_name(fault.details))
    middle = (results.episode_blocks(point) - 1) / 2
    for line, ((start, stop), names) in enumerate(spans.items()):
        axes.axvspan(start, stop, facecolor="#00000012", edgecolor="#00000040", linewidth=0.5, zorder=0)
        # A name runs towards the middle, so that it stays within the panel.
        edge, side, align = (start, 2, "left") if start <= middle else (stop, -2, "right")
        style: Any = {"textcoords": "offset points", "ha": align, "va": "top", "fontsize": 7, "in_layout": False}
        offset = side, -2 - _LINE_POINTS * line
        axes.annotate(", ".join(names), (edge, 1), offset, xycoords=axes.get_xaxis_transform(), **style)
    if spans:
        axes.set_ymargin(0.06 + 0.05 * min(len(spans), 4))
        sheet.notes.append("Shaded: a scripted fault, in every episode.")
    script = section_at(results.plan, point, "script") or ()
    has_single_events = any(isinstance(event, dict) and event.get("block") is not None for event in script)
    if has_single_events and results.blocks > results.episode_blocks(point):
        sheet.notes.append("Events in one block of the run are not marked, as the episodes do not share them.")

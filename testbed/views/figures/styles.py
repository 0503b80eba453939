"""One colour, marker and dash for each scheme, in every figure."""

import itertools
from typing import Any

from matplotlib import rc_context
from matplotlib.markers import MarkerStyle

from testbed.base.component import PlotStyle
from testbed.campaign.results import Results
from testbed.scenario.catalogue import BUILT_IN
from testbed.schemes.base import Scheme

_LINES = {"solid": "-", "dashed": (0, (5, 2)), "dotted": (0, (1, 1.5)), "dashdot": (0, (5, 1.5, 1, 1.5))}
_SPARE_COLOURS = ("#e6007e", "#228833", "#b8a020", "#882255", "#33bbee", "#ee7733", "#4477aa")
_SPARE_MARKERS = ("p", ">", "d", "8", "H", "1", "2", "3")
_STROKES = ("+", "|", "_", "1", "2", "3", "4")
"""Markers that are lost among the steps of a distribution unless they are larger and bolder than the line."""
_VARIANT_MARKERS = ("s", "^", "D", "v", "o", "x", "P")


def styles_of(results: Results) -> dict[str, PlotStyle]:
    """A label has the style of the component that it names, or else of its scheme, or else a spare one.

    Further labels of one scheme keep its colour, with another marker and dash.
    """
    taken = {results.plan.names[label] for label in results.plan.own_labels}
    declared = {member.name: member.plot_style for member in BUILT_IN if member.name not in taken} | results.plan.styles
    # A stored run has the styles of its release, and a built-in scheme looks the same in all figures.
    declared |= {scheme.name: scheme.plot_style for scheme in BUILT_IN[Scheme] if scheme.name not in taken}
    spare: Any = (
        (*pair, "solid") for pair in zip(*map(itertools.cycle, (_SPARE_COLOURS, _SPARE_MARKERS)), strict=False)
    )
    families: dict[str, list[str]] = {}
    for label, name in results.plan.names.items():
        families.setdefault(label if declared.get(label) else name, []).append(label)
    styles = {}
    for name, labels in families.items():
        first = PlotStyle(*(declared.get(name) or next(spare)))
        for number, label in enumerate(sorted(labels, key=lambda label: label != name)):
            styles[label] = variant(first, number)
    return styles


def variant(style: PlotStyle, number: int) -> PlotStyle:
    """The style itself for 0, and then its colour with other markers and dashes."""
    markers = [style.marker, *(marker for marker in _VARIANT_MARKERS if marker != style.marker)][:7]
    lines: list[Any] = [style.line, *(line for line in _LINES if line != style.line)]
    return PlotStyle(style.color, markers[number % len(markers)], lines[number % len(lines)])


def line_options(style: PlotStyle, stands_out: bool = False) -> dict[str, Any]:
    """The style as arguments of matplotlib's `plot`. What stands out is thicker, filled and in front."""
    # Even where labels are not mathematics, a marker such as "$o$" is.
    with rc_context({"text.parse_math": True}):
        marker = MarkerStyle(style.marker)
    options: dict[str, Any] = {"color": style.color, "marker": marker, "linestyle": _LINES[style.line]}
    options["markeredgewidth"] = 0.9
    if stands_out:
        options |= {"linewidth": 2.2, "markersize": 5.5, "zorder": 3}
    else:
        options |= {"linewidth": 1.1, "markersize": 4.5, "markerfacecolor": "none"}
    if style.marker in _STROKES:
        options |= {"markersize": options["markersize"] + 3, "markeredgewidth": 1.4}
    elif str(style.marker).startswith("$"):
        # The outline of a small letter or symbol is a blot.
        options |= {"markersize": options["markersize"] + 2.5, "markeredgewidth": 0.3, "markerfacecolor": style.color}
    return options

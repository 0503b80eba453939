"""The curves of a figure. A swept option of one scheme gives curves to that scheme, and leaves the others one each."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.lines import Line2D

from testbed.campaign.results import Results
from testbed.scenario.point import point_text, value_text
from testbed.views.figures.sheet import Entry
from testbed.views.figures.styles import line_options, styles_of, variant
from testbed.views.names import display_name
from testbed.views.quantities import setting_title
from testbed.views.selection import Selection

Point = dict[str, Any]


class Curve(NamedTuple):
    scheme: str
    name: str
    options: dict[str, Any]
    """Arguments of matplotlib's `plot`."""
    stands_out: bool
    fixed: Point
    """The values of the scheme's own swept options."""
    ignored: frozenset[str]
    """The swept options of other schemes."""

    def among(self, points: Sequence[Point]) -> list[Point]:
        """Those of these points that are the curve's, without the ones that only repeat another."""
        found: dict[str, Point] = {}
        for point in points:
            if all(point[key] == value for key, value in self.fixed.items()):
                found.setdefault(point_text({key: point[key] for key in point if key not in self.ignored}), point)
        return list(found.values())

    @property
    def entry(self) -> Entry:
        return Entry(Line2D([], [], **self.options), self.name, self.stands_out)


def option_keys(results: Results) -> dict[str, str]:
    """Each swept key that is an option of one scheme, with that scheme's label."""
    by_length = sorted(results.schemes, key=len)
    return {key: label for key in results.points[0] for label in by_length if key.startswith(f"schemes.{label}.")}


def curves_of(chosen: Selection, along: Collection[str] = ()) -> list[Curve]:
    """A curve runs through the values of the keys `along`."""
    results, curves = chosen.results, []
    styles, owners, own = styles_of(results), option_keys(results), results.plan.own_labels
    for scheme in chosen.schemes:
        keys = [key for key, owner in owners.items() if owner == scheme and key not in along]
        ignored = frozenset(key for key, owner in owners.items() if owner != scheme)
        for number, values in enumerate(itertools.product(*(values_of(key, chosen.points) for key in keys))):
            fixed = dict(zip(keys, values, strict=True))
            settings = [
                setting_title(key.removeprefix(f"schemes.{scheme}."), one, results.plan.units.get(key))
                for key, one in fixed.items()
            ]
            settings = [text if text[:2].isupper() else text[0].lower() + text[1:] for text in settings]
            name = ", ".join([display_name(results, scheme), *settings])
            options = line_options(variant(styles[scheme], number), scheme in own)
            curves.append(Curve(scheme, name, options, scheme in own, fixed, ignored))
    return curves


def values_of(key: str, points: Sequence[Mapping[str, Any]]) -> list[Any]:
    """The different values of a swept key, in the order of the sweep."""
    return list({value_text(point[key]): point[key] for point in points}.values())

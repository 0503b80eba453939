"""What a scheme is given for free that can decide a contest, and at which sweep points."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from testbed.campaign.results import Results
from testbed.schemes.link import SIDE_INFORMATION
from testbed.views.names import display_name
from testbed.views.quantities import short_value

Points = Sequence[Mapping[str, Any]]

_MOST_NAMED_POINTS = 6
_UNREMARKED = ("noise_power", "path_losses", "correlations", "true_channel")
"""Statistics, which any BS can learn, and the truth, whose holder does not compete."""


def given_for_free(results: Results, scheme: str, points: Points, name: str = "") -> Iterator[str]:
    """A sentence for each part of the channel that it is given at any of these points. `name` replaces the label."""
    for given in results.side_information[scheme]:
        having = [point for point in points if given in results.given(scheme, point)]
        place = _place([*map(results.as_typed, having)], [*map(results.as_typed, points)])
        if having and given not in _UNREMARKED:
            what = SIDE_INFORMATION.get(given, f"the channel's {given}")
            yield f"{name or scheme} is given {what} for free{place}."
        elif having and given == "true_channel" and scheme in results.plan.given:
            yield f"{name or scheme} is given the true channel{place}, and does not compete there."


def paper_disclosures(results: Results, schemes: Sequence[str], points: Points) -> list[str]:
    """For a figure or a caption: what is given to the schemes whose side information the sweep changes."""
    varying = [scheme for scheme in schemes if scheme in results.plan.given]
    return [line for one in varying for line in given_for_free(results, one, points, display_name(results, one))]


def left_out(results: Results, schemes: Sequence[str], lacking: str = "value") -> list[str]:
    """For a figure or a caption: the schemes that were asked for and are not shown."""
    names = ", ".join(display_name(results, scheme) for scheme in schemes)
    return [f"Left out, with no {lacking}: {names}."] if schemes else []


def point_name(results: Results, point: Mapping[str, Any]) -> str:
    """A sweep point by its values alone."""
    return ", ".join(short_value(*item) for item in results.as_typed(point).items())


def _place(having: Points, points: Points) -> str:
    """By the keys that tell these points from the others, where one does."""
    if len(having) in (0, len(points)):
        return ""
    names = [", ".join(f"{key}={short_value(key, value)}" for key, value in point.items()) for point in having]
    for key in points[0]:
        values = dict.fromkeys(short_value(key, point[key]) for point in having)
        if sum(short_value(key, point[key]) in values for point in points) == len(having):
            names = [f"{key}={value}" for value in values]
            break
    more = f"; and {len(names) - _MOST_NAMED_POINTS} more" if len(names) > _MOST_NAMED_POINTS else ""
    return f" at {'; '.join(names[:_MOST_NAMED_POINTS])}{more}"

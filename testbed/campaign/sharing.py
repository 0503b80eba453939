"""Which sweep points give a scheme the same rows, so that it need run at only one of them.

No random number depends on the sweep point or on another scheme. So rows are the same wherever the settings that reach
the scheme are known to be equal. Every key is taken to reach it, a new one too, but for the other entries and an unused
designer.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence

from testbed.scenario.point import Point
from testbed.scenario.settings.data import exact_key
from testbed.scenario.settings.document import SchemeEntry

_NOT_COMMON = ("schemes", "design", "case", "cases", "sweep", "expect", "plot")


def shared_points(points: Sequence[Point]) -> list[dict[int, list[int]]]:
    """For each point, the schemes that run there, each with all the points that get its rows. All are positions.

    >>> import testbed
    >>> shared_points(testbed.load({"schemes": ["spac", "serom"], "sweep": {"schemes.serom.periods": [4, 8]}}).points)
    [{0: [0, 1], 1: [0]}, {1: [1]}]
    """
    alike: dict[Hashable, list[int]] = defaultdict(list)
    for number, point in enumerate(points):
        alike[exact_key({key: value for key, value in point.settings if key not in _NOT_COMMON})].append(number)
    runs: list[dict[int, list[int]]] = [{} for _ in points]
    for numbers in alike.values():
        served: dict[Hashable, list[int]] = defaultdict(list)
        for number in numbers:
            for scheme, entry in enumerate(points[number].settings.schemes):
                same = served[scheme, _own_settings(points[number], entry) if len(numbers) > 1 else ""]
                same.append(number)
                runs[same[0]][scheme] = same
    return runs


def _own_settings(point: Point, entry: SchemeEntry) -> Hashable:
    """A plugin can call the designer whatever it declares, so only a built-in scheme counts as doing without."""
    designs = not entry.scheme.is_built_in() or entry.scheme.designed_elements(*point.settings.irs.tiling.controls)
    return exact_key(dict(entry) | {"design": (entry.design or point.settings.design) if designs else None})

"""The delay column of a path list: its unit, and what is in doubt about it."""

import re
from collections.abc import Iterator, Mapping
from typing import Literal

from testbed.base.errors import Problem
from testbed.channel.formats.paths.lists import PathList
from testbed.channel.formats.paths.names import USUAL_ORDER

DelayUnit = Literal["s", "ms", "us", "ns", "ps"]
DELAY_PLACE = USUAL_ORDER.index("delay")

_SECONDS: dict[DelayUnit, float] = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
_SPELLINGS: dict[DelayUnit, str] = {
    "ms": r"ms(ecs?)?|millisec(ond)?s?",
    "us": r"[u\u00b5\u03bc]s(ecs?)?|microsec(ond)?s?",
    "ns": r"ns(ecs?)?|nanosec(ond)?s?",
    "ps": r"ps(ecs?)?|picosec(ond)?s?",
}
_LONGEST_LIKELY_S = 1e-3
"""A path of 300 km."""


def seconds_per_unit(paths: PathList, given: DelayUnit | None) -> float:
    """The unit of the delay column: the key's, the header's, or the second. It is 0 if there is no such column."""
    if not _has_delays(paths):
        return 0.0
    column = paths.table.column("delay")
    title = re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", f"{column.name} {column.written_unit}")
    words = re.findall(r"[^\W\d_]+", title.lower())
    stated = [unit for unit, spelling in _SPELLINGS.items() for word in words if re.fullmatch(spelling, word)]
    return _SECONDS[given or (stated[0] if stated else "s")]


def delay_doubts(lists: Mapping[str, PathList], given: DelayUnit | None) -> Iterator[Problem]:
    """Warnings for a band: of lists that lack the delays which others have, and of delays too long for their unit."""
    filled = [paths for paths in dict.fromkeys(lists.values()) if len(paths.rows)]
    for paths in filled:
        longest_s = paths.rows[:, DELAY_PLACE].max() * seconds_per_unit(paths, given)
        if not _has_delays(paths) and any(map(_has_delays, filled)):
            fix = "add the column, or name it as channel.columns.delay"
            yield Problem(f"{paths.file} has no delays, unlike the other lists: {fix}", key="channel.columns")
        elif longest_s > _LONGEST_LIKELY_S:
            fix = "set channel.delay_unit to ms, us, ns or ps"
            yield Problem(
                f"{paths.file} is read as having a delay of {longest_s:.3g} s: {fix}", key="channel.delay_unit"
            )


def _has_delays(paths: PathList) -> bool:
    """A column that is only called `time` may tell snapshots apart, so it counts once a key names it."""
    return paths.table.place("delay") is not None and not paths.table.column("delay").is_unused

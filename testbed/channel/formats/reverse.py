"""Links that run in different directions, and the rule by which one direction gives the other.

The testbed's uplink is the conjugate transpose of its downlink, as in most papers. A ray tracer's or a sounder's is the
plain transpose. Links that all run one way give the same rates under both, since conjugating every link only mirrors
the phases. Links in mixed directions do not: the wrong rule conjugates some of them against the others.
"""

from collections.abc import Mapping
from typing import Literal

from testbed.base.errors import InputError, Problem
from testbed.phy.slots.timing import Direction

Reverse = Literal["conjugate", "transpose"]

ASK_FOR_REVERSE = (
    "if a link's reverse is its conjugate transpose, as in papers and in code of the form hr^H Theta G + hd^H, set "
    "channel.reverse: conjugate; if it is the plain transpose, as a ray tracer or a measurement gives it, set "
    "channel.reverse: transpose"
)


def conjugated_links(directions: Mapping[str, Direction], reverse: Reverse | None) -> set[str]:
    """The links whose gains are conjugated to give the testbed's uplink.

    Those are the downlink ones. Among mixed links, `transpose` says that the uplink ones hold the downlink's gains too.

    >>> mixed = {"ib": "uplink", "ui": "downlink"}
    >>> sorted(conjugated_links(mixed, "conjugate")), sorted(conjugated_links(mixed, "transpose"))
    (['ui'], ['ib', 'ui'])
    """
    if _are_mixed(directions) and reverse == "transpose":
        return set(directions)
    return {link for link, direction in directions.items() if direction == "downlink"}


def check_reverse(directions: Mapping[str, Direction], reverse: Reverse | None) -> list[Problem]:
    """Refuse mixed directions that lack the key, and return a warning if `transpose` has no link to turn round."""
    if _are_mixed(directions) and reverse is None:
        listed = ", ".join(f"{link} {direction}" for link, direction in directions.items())
        text = f"this key is missing, and the links run in different directions ({listed}): {ASK_FOR_REVERSE}"
        raise InputError(Problem(text, key="channel.reverse"))
    if _are_mixed(directions) or reverse != "transpose":
        return []
    (direction,) = set(directions.values())
    fix = "remove it, or give each link its own channel.direction"
    return [Problem(f"this has no effect while all links are read as {direction}: {fix}", key="channel.reverse")]


def _are_mixed(directions: Mapping[str, Direction]) -> bool:
    return len(set(directions.values())) > 1

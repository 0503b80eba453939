"""What is kept of a block."""

from collections.abc import Iterator
from typing import Any, NamedTuple

Row = dict[str, Any]
"""`point`, `scheme` and `block`, which are positions in the scenario, and the result columns, by name."""


def stored_name(place: int) -> str:
    """The store's name for the scenario's metric in this place. A label is the user's text, and stays out of SQL."""
    return f"metric_{place}"


class SharedRows:
    """Rows that several sweep points may share. Each is held once, and comes out once for each of its points."""

    def __init__(self) -> None:
        self._parts: list[tuple[list[int], list[Row]]] = []

    def add(self, points: list[int], rows: list[Row]) -> None:
        """Take rows that lack their `point`."""
        self._parts.append((points, rows))

    def extend(self, other: "SharedRows") -> None:
        """Take all the rows of another."""
        self._parts += other._parts

    def __iter__(self) -> Iterator[Row]:
        return ({"point": point} | row for points, rows in self._parts for point in points for row in rows)


class Failure(NamedTuple):
    """A block that a scheme could not finish. `point` and `scheme` are positions in the scenario."""

    point: int
    scheme: int
    block: int
    message: str

"""What a scenario says about its matrix files, and the two layouts that need no more than their name."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from testbed.channel.formats.matrices.further import FurtherAxes
from testbed.channel.formats.reverse import Reverse
from testbed.channel.realisation import LINKS
from testbed.files.python_array import PythonArray
from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex

End = Literal["first", "last"]
LayoutName = Literal["native", "simris"]

CASCADE = "cascade"
"""Stands in the place of the links ib and ui. It is also its variable's name, in either layout."""
NODES = {"ub": ("bs", "ue"), "ib": ("bs", "irs"), "ui": ("irs", "ue"), CASCADE: ("bs", "irs", "ue")}
"""The axes of each link in the uplink, from receiver to sender. The downlink has them in reverse."""


class Orientation(NamedTuple):
    """A matrix has a row for each receiver, so a downlink one is the conjugate transpose of the uplink one."""

    direction: Direction
    axis: End

    def axes(self, link: str, leading: tuple[str, ...]) -> tuple[str, ...]:
        """The order in which it stores an uplink stack with the axes (*leading, *NODES[link])."""
        nodes = NODES[link] if self.direction == "uplink" else NODES[link][::-1]
        return (*leading, *nodes) if self.axis == "first" else (*nodes, *leading[::-1])

    def from_uplink(self, stack: Complex, link: str, leading: tuple[str, ...]) -> Complex:
        """Such a stack as it is stored."""
        given = (*leading, *NODES[link])
        stored = stack.transpose([given.index(name) for name in self.axes(link, leading)])
        return stored if self.direction == "uplink" else stored.conj()


LAYOUTS: dict[LayoutName, tuple[tuple[str, ...], Orientation]] = {
    "native": (("h_ub", "h_ib", "h_ui"), Orientation("uplink", "first")),
    "simris": (("D", "H", "G"), Orientation("downlink", "last")),
}


@dataclass(frozen=True)
class LinkKeys:
    """The keys of one link. None, or nothing, is a key that was left out."""

    link: str
    source: Path | PythonArray
    source_key: str
    names: tuple[str, ...]
    """Its variable, or those of its real and imaginary parts."""
    direction: Direction | None
    realisation_axis: End | None
    axes: tuple[str, ...]
    has_axes_key: bool
    """True also of an empty list, which says that the link has no further axis."""


@dataclass(frozen=True)
class FileKeys:
    """The keys of the links that are to be read, and those that they share."""

    links: tuple[LinkKeys, ...]
    cascade: LinkKeys
    """For a file that turns out to hold a cascade in the place of ib and ui."""
    one_file: bool
    layout: LayoutName
    reverse: Reverse | None
    complex_axis: Literal[End, "none"] | None
    further: FurtherAxes
    direct_link: bool
    direct_in_cascade: End | None

    def elements(self, length: int) -> int:
        """How many elements a variable has whose axis `irs` is of this length."""
        return length - 1 if self.direct_in_cascade else length

    def usual_name(self, link: str) -> str:
        """The layout's name for a link's variable."""
        return CASCADE if link == CASCADE else LAYOUTS[self.layout][0][LINKS.index(link)]

"""What the nodes send to each other. Messages pass by reference, so nothing changes one once it is sent."""

from typing import NamedTuple

import numpy as np

from testbed.phy.slots.calendar import Traffic
from testbed.phy.slots.timing import Direction
from testbed.phy.surface.commands import Command
from testbed.phy.types import Complex
from testbed.session.soundings import Symbols

Received = np.ndarray
"""Air to BS or UE: one UE's symbols as they were heard, (F, symbols, antennas), or its feedback, (F, samples, 1)."""


class SendPilots(NamedTuple):
    """BS to UE: send these pilots, whose values are its beams times their amplitude, in the slots from `start`."""

    start: int
    pilots: Symbols
    phase_reference: bool = False


class SendFeedback(NamedTuple):
    """BS to UE: use these slots to feed back what has been heard, or to go on with that. Ideal feedback needs none."""

    slots: range


class FeedbackScale(NamedTuple):
    """UE to BS, after feedback through the air: the root mean square of the samples, which travels for free."""

    amplitude: float


class Data(NamedTuple):
    """Data in slots of one block, with its precoder (U, F, transmit antennas, streams).

    Sent from the BS to a UE, it is a grant: that UE is to send with its part of the precoder.
    """

    direction: Direction
    slots: range
    precoder: Complex
    generation: int
    """It changes whenever the precoder has changed, or the surface has had another pattern in between."""


class SetSurface(NamedTuple):
    """BS to IRS controller: put these states on the surface in slot `due`, or on arrival if that is later."""

    command: Command
    name: str
    bits: int
    """0 for the next pattern of a list, which the controller takes by its own clock."""
    due: int
    starts_list: bool = False


class Acknowledgement:
    """IRS controller to BS: the command has arrived."""


Booking = list[tuple[Traffic, int | None]]
"""BS to frame: find the earliest slots for these transmissions, each a kind of traffic and a length, in order.

With no length, one lasts to the end of the block in which it starts.
"""

Grant = list[list[range]]
"""Frame to BS: the slots of each transmission, in several pieces if the TDD pattern splits it."""

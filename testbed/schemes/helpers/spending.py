"""A scheme's own forecast of the slots that its requests take, from which it decides how long to train.

The forecasts are rough, which is enough: the effective rate is flat near the best length of training. Under a TDD
pattern they count the waits for uplink slots too. Data may fill those, but the channel ages all the same.
"""

from typing import Annotated

from pydantic import Field

from testbed.phy.radio import Radio

TrainingShare = Annotated[float, Field(gt=0, le=1)]
"""The share of a block to which a scheme cuts its default training. A length that is given is never cut."""


def open_slots(radio: Radio, commanded: bool = True) -> float:
    """The slots that training and data share: the block, less the computing and the data pattern's command, if any."""
    return radio.timing.coherence_slots - radio.timing.compute_slots - commanded * radio.airtime.change_slots()


def listed_slots(radio: Radio, beams: int, stored: bool = True) -> float:
    """The cost of one pattern of a list, with its pilots. Its command travels during those before."""
    pilots = radio.airtime.pilot_slots(beams) * radio.measurement.pilots
    return (pilots + radio.airtime.change_slots(pilots, stored)) / radio.uplink_share


def adaptive_slots(radio: Radio, beams: int) -> float:
    """The cost of a pattern that depends on the last answer, and so can be neither stored nor sent ahead."""
    airtime, reports = radio.airtime, radio.measurement
    waits = reports.delay_slots + radio.timing.think_slots
    return (airtime.pilot_slots(beams) * reports.pilots + waits + airtime.change_slots()) / radio.uplink_share


def affordable(radio: Radio, share: float, slots_each: float, reserved: float = 0) -> int:
    """How many patterns fit into a share of the open slots, beside `reserved` slots for something else."""
    return max(0, int((share * open_slots(radio) - reserved) / slots_each))

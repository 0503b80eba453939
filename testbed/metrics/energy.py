"""Energy efficiency."""

from pydantic import Field

from testbed.base.settings import Dbm
from testbed.metrics.base import Metric
from testbed.metrics.block import EmulatedBlock
from testbed.phy.decibels import from_db


class EnergyEfficiency(Metric):
    """The throughput over the power that is drawn: radiated / amplifier_efficiency + circuits + elements.

    The radiated power is the block's mean of the BS's and the UEs' pilots, feedback, references and data.

    >>> import testbed
    >>> row = testbed.emulate({"metrics": ["energy_efficiency"]}, "perfect").row
    >>> round(row["throughput_mbps"] / row["energy_efficiency"], 2)  # watts: 1 / 0.4 + 1 + 8 * 0.01
    3.58
    """

    name = "energy_efficiency"
    display_name = "Energy efficiency"
    unit = "Mbit/J"

    amplifier_efficiency: float = Field(0.4, gt=0, le=1)
    """The share of the amplifiers' power that is radiated."""
    circuit_dbm: Dbm = 30
    """The power of the BS's and the UEs' other circuits."""
    element_dbm: Dbm = 10
    """The power of each element that has a controller."""

    def measure(self, block: EmulatedBlock) -> float:
        radio = block.radio
        radiated_mw = (
            sum(_sent_mw(block, event) * event["slots"] for event in block.trace) / radio.timing.coherence_slots
        )
        fixed_mw = from_db(self.circuit_dbm) + block.driven_elements * from_db(self.element_dbm)
        return block.row["throughput_mbps"] / (radiated_mw / self.amplifier_efficiency + fixed_mw) * 1e3


def _sent_mw(block: EmulatedBlock, event: dict[str, object]) -> float:
    radio, is_bs = block.radio, event["node"] == "bs"
    if event["event"] == "pilot":
        return radio.downlink_pilot_mw if is_bs else radio.uplink_pilot_mw
    if event["event"] in ("data", "reference"):
        return radio.power_mw["downlink"] if is_bs else radio.ue_count * radio.power_mw["uplink"]
    return radio.power_mw["uplink"] if event["event"] == "feedback" else 0

"""The process that plays the scripted faults."""

from collections.abc import Iterable, Sequence

from testbed.channel.realisation import LinkPowers
from testbed.emulator.air.medium import Air
from testbed.emulator.control import ControlLink
from testbed.emulator.events import BlockLink, DropCommand, Event, Fault, NoiseBurst, StickElements
from testbed.emulator.kernel import Kernel, Order, Steps
from testbed.emulator.records.trace import Record
from testbed.emulator.surface import Surface
from testbed.phy.decibels import from_db
from testbed.phy.surface.amplitude import stuck_coefficient


class Script:
    """Changes the world at the start of a slot, and tells none of the nodes.

    `blocks` gives the first slot of each block with the faults that hold in it.
    """

    def __init__(
        self,
        kernel: Kernel,
        trace: list[Record],
        blocks: Iterable[tuple[int, Sequence[Fault]]],
        air: Air,
        surface: Surface,
        link: ControlLink,
    ) -> None:
        self._kernel = kernel
        self._trace = trace
        self._blocks = blocks
        self._air = air
        self._surface = surface
        self._link = link

    def run(self) -> Steps[None]:
        for offset, faults in self._blocks:
            yield self._kernel.at(offset, Order.SCRIPT)
            self._link.forget_drops()
            for slot in sorted({edge for fault in faults for edge in (fault.start, fault.stop)}):
                yield self._kernel.at(offset + slot, Order.SCRIPT)
                for fault in faults:
                    if fault.start == slot:
                        self._trace.append(fault_record(fault)._replace(slot=offset + slot))
                        if isinstance(fault.event, DropCommand):
                            self._link.drop_next(fault.event.count)
                self._apply([fault.event for fault in faults if fault.start <= slot < fault.stop])

    def _apply(self, active: list[Event]) -> None:
        gains = [dict[str, float]() for _ in self._air.to_ues]
        rise_db, stuck = 0.0, dict[int, complex]()
        for event in active:
            match event:
                case BlockLink():
                    for of_ue in gains if event.ue is None else [gains[event.ue]]:
                        of_ue[event.link] = 0 if event.loss_db is None else from_db(-event.loss_db)
                case NoiseBurst():
                    rise_db = max(rise_db, event.rise_db)
                case StickElements():
                    stuck |= dict.fromkeys(event.elements, stuck_coefficient(event.phase_deg))
        self._air.disturb([LinkPowers(**of_ue) for of_ue in gains], from_db(rise_db))
        self._surface.stick(stuck)


def fault_record(fault: Fault) -> Record:
    """The fault as the trace of its block has it."""
    details: dict[str, int | str]
    event = fault.event
    match event:
        case BlockLink():
            node, details = "irs" if event.link == "ib" else "ue", {"link": event.link}
            if event.ue is not None:
                details["ue"] = event.ue
        case StickElements():
            node, details = "irs", {"elements": len(event.elements)}
        case DropCommand():
            node, details = "irs", {"count": event.count}
        case _:
            node, details = "bs", {}
    return Record(fault.start, node, "fault", fault.stop - fault.start, {"action": event.action, **details})

"""The events of a few slots, in words."""

from collections.abc import Hashable, Iterable, Sequence

from rich.table import Table
from rich.text import Text

from testbed.emulator.records.trace import Record
from testbed.views.fault_names import fault_name
from testbed.views.timeline.lanes import Block
from testbed.views.timeline.senders import numbers_text


def message_table(label: str, blocks: Sequence[Block], slots: range, slot_us: float, ues: int = 1) -> Table:
    """Every event that starts in `slots`, or is under way when they begin. Slots count from the first block."""
    table = Table(title=Text(f"{label}: messages", "bold"), title_justify="left", box=None, pad_edge=False)
    table.add_column("slot", justify="right")
    table.add_column("time us", justify="right")
    table.add_column("who")
    table.add_column("what", overflow="fold")
    starts = ((block.slots.start - blocks[0].slots.start, block) for block in blocks)
    near = ((start, block) for start, block in starts if slots.start - len(block.slots) < start < slots.stop)
    records = (one._replace(slot=start + one.slot) for start, block in near for one in block.trace)
    listed = (record for record in records if record.slot in slots or record.slot < slots.start < record.end)
    for record, senders in _shared(listed):
        span = f"{record.slot}-{record.end - 1}" if record.slots > 1 else str(record.slot)
        ue = f"UE {numbers_text(senders)}" if senders else "UEs" if ues > 1 else "UE"
        table.add_row(span, f"{record.slot * slot_us:.1f}", *_words(record, ue))
    return table


def _shared(records: Iterable[Record]) -> Iterable[tuple[Record, list[int]]]:
    """The events, each with its UEs. What several UEs send alike in one slot is one event."""
    events: dict[Hashable, tuple[Record, list[int]]] = {}
    for place, record in enumerate(records):
        details = dict(record.details)
        if "ue" in details and record.event != "fault":
            ue = int(details.pop("ue"))
            events.setdefault((record.slot, record.event, *details.items()), (record, []))[1].append(ue)
        else:
            events[place] = record, []
    return events.values()


def _words(record: Record, ue: str) -> tuple[str, str]:
    details = record.details
    over_the_air = f"{ue} > BS" if record.node == "ue" else f"BS > {ue}"
    pattern = f"pattern {details.get('pattern')}"
    samples = f"{details.get('samples')} sample{'' if details.get('samples') == 1 else 's'}"
    match record.event:
        case "pilot" | "data":
            return over_the_air, str(details.get("purpose", record.event))
        case "sounding":
            return "frame", f"the {ue} may send pilots"
        case "reference":
            return over_the_air, "references for the receiver"
        case "feedback":
            return over_the_air, f"feedback, {samples if details['samples'] else 'its reference'}"
        case "hold":
            return "IRS", f"holds {pattern}"
        case "idle":
            return "BS", "waits for a window of the right direction"
        case "report":
            return over_the_air, f"ideal feedback, {samples}"
        case "power":
            return "BS", "reads the power" + (
                f" under {details['reports']} patterns" if details["reports"] != 1 else ""
            )
        case "command":
            pattern += " and the rest of its list" if "starts" in details else ""
            again = f", attempt {details['attempt']}" if details["attempt"] != 1 else ""
            band = "in band" if details["band"] == "in" else "out of band"
            return "BS > IRS", f"command: {pattern}, {details['bits']} bits {band}{again}"
        case "ack":
            return "IRS > BS", f"acknowledges {pattern}"
        case "lost":
            return "fault", f"the command for {pattern} is lost"
        case "timeout":
            return "BS", f"misses the acknowledgement of {pattern}"
        case "switch":
            return "IRS", f"switches to {pattern}" + (" and settles" if record.slots else "")
        case "settle":
            return "BS", "waits for the surface to settle"
        case "guard":
            return "frame", f"guard before the {'uplink' if record.node == 'ue' else 'downlink'}"
        case "fault":
            return "fault", fault_name(record.details)
        case "compute":
            return "BS", "computes"
    return record.node.upper(), record.event

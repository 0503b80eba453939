"""The events of a few slots, in words."""

from collections.abc import Sequence

from rich.table import Table
from rich.text import Text

from testbed.emulator.records.trace import Record
from testbed.views.timeline.lanes import Block, fault_name


def message_table(label: str, blocks: Sequence[Block], slots: range, slot_us: float) -> Table:
    """Every event that starts in `slots`, or is under way when they begin. Slots count from the first block."""
    table = Table(title=Text(f"{label}: messages", "bold"), title_justify="left", box=None, pad_edge=False)
    table.add_column("slot", justify="right")
    table.add_column("time us", justify="right")
    table.add_column("who")
    table.add_column("what", overflow="fold")
    starts = ((block.slots.start - blocks[0].slots.start, block) for block in blocks)
    near = ((start, block) for start, block in starts if slots.start - len(block.slots) < start < slots.stop)
    for record in (one._replace(slot=start + one.slot) for start, block in near for one in block.trace):
        if record.slot in slots or record.slot < slots.start < record.end:
            span = f"{record.slot}-{record.end - 1}" if record.slots > 1 else str(record.slot)
            table.add_row(span, f"{record.slot * slot_us:.1f}", *_words(record))
    return table


def _words(record: Record) -> tuple[str, str]:
    details, over_the_air = record.details, "UE > BS" if record.node == "ue" else "BS > UE"
    pattern = f"pattern {details.get('pattern')}"
    samples = f"{details.get('samples')} sample{'' if details.get('samples') == 1 else 's'}"
    match record.event:
        case "pilot" | "data":
            return over_the_air, str(details.get("purpose", record.event))
        case "sounding":
            return "frame", "the UE may send pilots"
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
        case "command":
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
            return "fault", fault_name(record)
        case "compute":
            return "BS", "computes"
    return record.node.upper(), record.event

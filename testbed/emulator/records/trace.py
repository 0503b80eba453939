"""The record of an episode. Nodes write it; the slot budget, the timeline and fingerprints are all read from it."""

import re
from collections.abc import Iterable, Iterator, Mapping
from operator import attrgetter
from typing import Any, NamedTuple

from testbed.emulator.records.columns import SLOT_COLUMNS

SLOT_KINDS = tuple(SLOT_COLUMNS)
"""What a slot can be spent on, in the order of the result columns."""

_RANK = {event: column.rank for column in SLOT_COLUMNS.values() for event in column.events}
_KIND_BY_RANK = {column.rank: kind for kind, column in SLOT_COLUMNS.items()}
_RAISED_TO = {rank: bytes(max(old, rank) for old in range(256)) for rank in _KIND_BY_RANK}
_RUN = b"|".join(re.escape(bytes([rank])) + b"+" for rank in _KIND_BY_RANK)


class Record(NamedTuple):
    """An event at a node (`bs`, `ue` or `irs`) that starts in `slot` and lasts `slots`, which may be 0.

    The details hold integers and names only, so that a trace is the same on every machine.
    """

    slot: int
    node: str
    event: str
    slots: int = 0
    details: Mapping[str, int | str] = {}

    @property
    def end(self) -> int:
        return self.slot + self.slots

    def as_dict(self) -> dict[str, Any]:
        return {"slot": self.slot, "node": self.node, "event": self.event, "slots": self.slots, **self.details}


def split_at(records: list[Record], slot: int) -> tuple[list[Record], list[Record]]:
    """What these records have before a slot, and what they have from it on."""
    before = [_within(one, one.slot, slot) for one in records if one.slot < slot]
    return before, [_within(one, slot, one.end) for one in records if one.end > slot]


def in_block(records: Iterable[Record], block: range) -> list[Record]:
    """The records of these slots of an episode, in order, cut off at both ends and counted from the first.

    A burst of pilots, which its sender notes as one record, becomes one for each slot.
    """
    inside = (one for one in records if one.slot < block.stop and (one.slot >= block.start or one.end > block.start))
    cut = (_within(one, block.start, block.stop) for one in inside)
    return sorted((part for one in cut for part in _shown(one, block.start)), key=attrgetter("slot"))


def _within(record: Record, start: int, stop: int) -> Record:
    if start <= record.slot and record.end <= stop:
        return record
    first = max(record.slot, start)
    return record._replace(slot=first, slots=min(record.end, stop) - first)


def _shown(record: Record, origin: int) -> Iterator[Record]:
    start, node, event, slots, details = record
    if event == "pilot":
        yield from (Record(slot - origin, node, event, 1, details) for slot in range(start, start + slots))
    else:
        yield Record(start - origin, node, event, slots, details)


def slot_runs(records: Iterable[Record], coherence_slots: int) -> list[tuple[int, int, str]]:
    """A block's trace as runs (start, stop, kind) of slots that were spent on the same thing."""
    runs = re.finditer(_RUN, _ranks(records, range(coherence_slots)))
    return [(run.start(), run.end(), _KIND_BY_RANK[run[0][0]]) for run in runs]


def slot_budget(records: Iterable[Record], block: range) -> dict[str, int]:
    """How many of these slots went on each of `SLOT_KINDS`."""
    ranks = _ranks(records, block)
    return {kind: ranks.count(column.rank) for kind, column in SLOT_COLUMNS.items()}


def _ranks(records: Iterable[Record], block: range) -> bytearray:
    ranks, offset, length = bytearray(len(block)), block.start, len(block)
    for slot, _, event, slots, _ in records:
        rank = _RANK.get(event) if slots else None
        if rank is None:
            continue
        slot -= offset
        if slots > 1:
            span = slice(max(slot, 0), max(slot + slots, 0))
            ranks[span] = ranks[span].translate(_RAISED_TO[rank])
        elif 0 <= slot < length and rank > ranks[slot]:
            ranks[slot] = rank
    return ranks

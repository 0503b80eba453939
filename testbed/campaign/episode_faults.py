"""The scripted faults that fall into the same blocks of every episode, for the figures over blocks."""

from typing import NamedTuple

from testbed.emulator.events import faults_in_block, in_episode
from testbed.emulator.script import fault_record
from testbed.scenario.settings.document import Document


class EpisodeFault(NamedTuple):
    """`start` and `stop` count blocks from the episode's start. `details` are those of the fault in a trace."""

    start: float
    stop: float
    details: dict[str, int | str]


def episode_faults(settings: Document) -> list[EpisodeFault]:
    """An event of every block sets no block apart, and one with a `block` counts only in a run of one episode."""
    blocks, slots = range(settings.episode_blocks), settings.frame.coherence_slots
    shared = [event for event in settings.script if event.block is None or settings.blocks == len(blocks)]
    script = in_episode(shared, blocks)
    if all(event.block is None for event in script):
        return []
    found: dict[int, EpisodeFault] = {}
    for block in blocks:
        for fault in faults_in_block(script, block, slots):
            if fault.event.block is not None:
                begun = EpisodeFault(block + fault.start / slots, 0, dict(fault_record(fault).details))
                found[id(fault.event)] = found.get(id(fault.event), begun)._replace(stop=block + fault.stop / slots)
    return list(found.values())

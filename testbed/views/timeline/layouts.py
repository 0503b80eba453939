"""The ways to draw blocks that have more slots than there are columns, from the best to the smallest."""

import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from testbed.views.timeline.lanes import Moment
from testbed.views.timeline.repeats import Item, gathered_blocks
from testbed.views.timeline.stretches import first_data_end, summed
from testbed.views.timeline.strips import Strip, abridged, folded
from testbed.views.timeline.trainings import opening_end, summed_trainings

_MOST_STRIPS = 3


class Arrangement(NamedTuple):
    items: list[Item]
    strips: list[Strip]


def layouts(blocks: Mapping[int, list[Moment]], block_slots: int, columns: int) -> Iterator[Arrangement]:
    """Training keeps its room the longest.

    First the stretches between its steps are summed up, then slots get one column instead of two, which leaves room
    for few names, then the steps themselves are summed up, and only then is anything left out.
    """
    for shortened in (_with_stretches_summed, _with_trainings_summed):
        shorter = list(shortened(blocks))
        blocks, versions = shorter[-1], [gathered_blocks(version) for version in shorter]
        for narrowest_slot in (2, 1):
            for items in versions:
                strips = folded(items, block_slots, columns, _MOST_STRIPS, narrowest_slot)
                if strips:
                    yield Arrangement(items, strips)
    for most_strips in range(_MOST_STRIPS, 0, -1):
        yield Arrangement(versions[-1], abridged(versions[-1], block_slots, columns, most_strips))


def _with_stretches_summed(blocks: Mapping[int, list[Moment]]) -> Iterator[Mapping[int, list[Moment]]]:
    """The blocks in full, with only their first data in full, and with every stretch summed up."""
    yield blocks
    latest = blocks
    for since in (first_data_end([moment for own in blocks.values() for moment in own]), 0):
        shorter = {number: summed(moments, since) for number, moments in blocks.items()}
        if shorter != latest:
            yield shorter
        latest = shorter


def _with_trainings_summed(blocks: Mapping[int, list[Moment]]) -> Iterator[Mapping[int, list[Moment]]]:
    """Each burst of steps, and then each whole training. Both come first with the opening steps in full."""
    opening, latest = opening_end([moment for own in blocks.values() for moment in own]), None
    for across_waits, since in itertools.product((False, True), (opening, 0)):
        shorter = {number: summed_trainings(moments, since, across_waits) for number, moments in blocks.items()}
        if shorter != latest:
            yield shorter
        latest = shorter

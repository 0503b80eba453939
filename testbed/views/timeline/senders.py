"""Which of several UEs send in a slot."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

from testbed.views.timeline.lanes import Moment, Senders


def turns(senders: Iterable[Senders]) -> list[tuple[Senders, int]]:
    """Each run of slots with the same senders, and its length."""
    return [(ues, len(list(run))) for ues, run in itertools.groupby(senders)]


def numbers_text(ues: Iterable[int]) -> str:
    """Numbers in order, with a dash for each run.

    >>> numbers_text([5, 0, 1, 2, 1])
    '0-2,5'
    """
    parts = []
    for _, run in itertools.groupby(enumerate(sorted(set(ues))), lambda placed: placed[1] - placed[0]):
        first, *others = (number for _, number in run)
        parts.append(f"{first}-{others[-1]}" if others else str(first))
    return ",".join(parts)


def everyone_in(senders: Iterable[Senders]) -> str:
    """All who send in any of these slots."""
    return numbers_text(itertools.chain.from_iterable(senders))


def in_own_lanes(moments: Sequence[Moment], count: int) -> Iterator[Moment]:
    """The same slots, with the lanes `UE 0`, `UE 1` and so on for the one that they share."""
    for moment in moments:
        if "UE" not in moment.marks:
            yield moment
            continue
        others = dict(moment.marks)
        mark = others.pop("UE")._replace(name="")
        start = moment.start
        for ues, slots in turns(moment.senders) or [(tuple(range(count)), moment.stop - start)]:
            yield Moment(start, start + slots, moment.spent, others | {f"UE {ue}": mark for ue in ues})
            start += slots

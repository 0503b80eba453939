"""The blocks in which a scheme did not train the surface, found from the stored rows and put into words."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from testbed.campaign.plan import RunPlan
from testbed.campaign.stopping.counted import CountedRows
from testbed.campaign.store.database import Store
from testbed.emulator.records.columns import SLOT_COLUMNS
from testbed.phy.types import Real
from testbed.scenario.point import point_text

_WORDING = {
    "skipped": "did not train the surface",
    "unfinished": "never finished training",
    "late": "had not yet finished the episode's first training",
}
_SLOT_WORDS = {
    "pilot": "pilots",
    "feedback": "feedback (feedback.mode, measurement.delay_slots)",
    "control": "commands (control)",
    "settle": "settling (irs.settle_slots)",
    "guard": "guards",
    "compute": "computing (compute_slots, think_slots, compute_speedup)",
    "idle": "waits for a window (frame.tdd)",
}
_LEAST_NAMED_SHARE = 0.05
"""A kind of slot that took less of the blocks is not named as a cause."""
_MOST_NAMED_POINTS = 9


class Untrained(NamedTuple):
    """The `share` of a scheme's blocks, at the sweep point `where`, that went without a trained surface.

    `how` is `skipped` if it finished with neither a cascade nor a search, `unfinished` if no training led to data in
    the whole episode, and `late` if one did in a later block.
    """

    where: dict[str, Any]
    scheme: str
    how: str
    share: float
    why: str


def untrained_in(plan: RunPlan, store: Store | CountedRows, blocks: int) -> Iterator[Untrained]:
    """What the first `blocks` show, for the schemes that are meant to train."""
    for label, costs in plan.pattern_costs.items():
        for point, where in enumerate(plan.points):
            cost = costs[point if len(costs) > 1 else 0]
            if not cost:
                continue
            length = plan.episode_blocks[point]
            # Another point's shorter episodes may have ended in the middle of one of these.
            whole = -(-blocks // length) * length
            read = cache(partial(store.column, point=point, scheme=plan.labels.index(label), blocks=whole))
            given = plan.given_at(label, point)
            for how, chosen in _untrained_blocks(read, length).items():
                # Whoever knows the channel has nothing to search for.
                if chosen.any() and not (how == "skipped" and "true_channel" in given):
                    share = float(chosen.sum() / np.isfinite(read("data_slots")).sum())
                    yield Untrained(where, label, how, share, _why(how, read, chosen, cost))


def untrained_lines(found: Iterable[Untrained]) -> list[str]:
    """A sentence for each scheme and way of not training, with the cause where it is worst. Alike ones are joined."""
    groups: dict[tuple[str, str], list[Untrained]] = {}
    for one in found:
        groups.setdefault((one.scheme, one.how), []).append(one)
    schemes_by_text: dict[str, list[str]] = {}
    for (scheme, how), group in groups.items():
        group.sort(key=lambda one: -one.share)
        schemes_by_text.setdefault(f"{_WORDING[how]} in {_extent(group)}{group[0].why}.", []).append(scheme)
    return [f"{', '.join(schemes)} {text}" for text, schemes in schemes_by_text.items()]


def _untrained_blocks(read: Callable[[str], Real], episode_blocks: int) -> dict[str, np.ndarray]:
    """A mask of the blocks for each way of not training.

    A training has finished once its pattern is set and data flows. An empty `trained` cannot tell that: it is empty in
    the rows of earlier releases too, and is filled before the computing and the last command, which may never end.
    """
    ended = read("data_slots") + read("reference_slots") > 0
    so_far = np.logical_or.accumulate(ended.reshape(-1, episode_blocks), axis=1)
    ever = np.repeat(so_far[:, -1], episode_blocks)
    waiting = np.isfinite(read("data_slots")) & ~so_far.ravel()
    return {"skipped": (read("trained") == 0) & ~waiting, "unfinished": waiting & ~ever, "late": waiting & ever}


def _why(how: str, read: Callable[[str], Real], chosen: np.ndarray, cost: str) -> str:
    slots = {kind: float(read(column.name)[chosen].mean()) for kind, column in SLOT_COLUMNS.items()}
    block = sum(slots.values())
    spent = {kind: slots[kind] / block for kind in _SLOT_WORDS if slots[kind] >= _LEAST_NAMED_SHARE * block}
    uses = ", ".join(f"{spent[kind]:.0%} to {_SLOT_WORDS[kind]}" for kind in sorted(spent, key=lambda one: -spent[one]))
    if how != "skipped":
        return f"of the block's {block:,.0f} slots (frame.coherence_slots), it gave {uses}"
    return f"{cost}; it gave {uses}" if sum(spent.values()) > 0.5 else cost


def _extent(group: list[Untrained]) -> str:
    """The shares with their sweep points, up to where the cause at the first point begins."""
    first, *others = group
    blocks = f"{_percent(first.share)} of the blocks"
    if not others:
        return f"{blocks} at {point_text(first.where)}: " if first.where else f"{blocks}: "
    alike = group[-1].share == first.share
    places = [f"{blocks} at {point_text(first.where)}"]
    for one in group[1:_MOST_NAMED_POINTS]:
        places.append(point_text(one.where) if alike else f"{_percent(one.share)} at {point_text(one.where)}")
    rest = group[_MOST_NAMED_POINTS:]
    if rest:
        places.append(f"and {len(rest)} more" if alike else f"up to {_percent(rest[0].share)} at {len(rest)} more")
    return f"{'; '.join(places)}. At {point_text(first.where)}, "


def _percent(share: float) -> str:
    """Rounding never turns some into none or all."""
    return "under 1%" if share < 0.01 else "over 99%" if 0.99 < share < 1 else f"{share:.0%}"

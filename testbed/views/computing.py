"""What the schemes' computing would cost, where it was free."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from testbed.campaign.results import Results
from testbed.views.disclosures import point_name
from testbed.views.standings import standing

_MOST_NAMED = 6


def computing_lines(results: Results) -> Iterator[str]:
    """Each scheme's CPU time for a training, and each winner that computes for longer than its block."""
    free = [
        (where, block_ms) for where, block_ms in zip(results.points, results.plan.block_ms, strict=False) if block_ms
    ]
    times = {scheme: [training_ms(results, scheme, where) for where, _ in free] for scheme in results.schemes}
    known = {scheme: [one for one in own if not math.isnan(one)] for scheme, own in times.items()}
    spans = [f"{scheme} {_span(own)}" for scheme, own in known.items() if own]
    if not spans:
        return
    yield f"Computing was free. A training took this much CPU time here, in ms: {', '.join(spans)}."
    late = []
    for place, (where, block_ms) in enumerate(free):
        for winner in standing(results, "effective_rate", where).leaders[:1]:
            if times[winner][place] > block_ms:
                at = f" at {point_name(results, where)}" if where else ""
                late.append(f"{winner}{at} takes {_text(times[winner][place])} ms for a block of {_text(block_ms)}")
    if late:
        more = f"; and {len(late) - _MOST_NAMED} more" if len(late) > _MOST_NAMED else ""
        cause = f"The winner computes for longer than its block: {'; '.join(late[:_MOST_NAMED])}{more}"
        yield f"{cause}. Set frame.compute_speedup to charge that."


def training_ms(results: Results, scheme: str, where: Mapping[str, Any]) -> float:
    """The median over the episodes of their mean, which leaves out each worker's imports and compiling."""
    (times,) = results.paired("training_ms", [scheme], where)
    blocks = np.flatnonzero(~np.isnan(times))
    _, episodes = np.unique(blocks // results.episode_blocks(where), return_inverse=True)
    return float(np.median(np.bincount(episodes, times[blocks]) / np.bincount(episodes))) if len(blocks) else math.nan


def _span(times: list[float]) -> str:
    return " to ".join(dict.fromkeys([_text(min(times)), _text(max(times))]))


def _text(milliseconds: float) -> str:
    return f"{milliseconds:,.0f}" if milliseconds >= 10 else f"{milliseconds:.2g}"

"""One scheme against the tuned rivals, in points of `perfect`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import testbed
from testbed.campaign.statistics import Interval, interval

RIVALS = (
    *("static", "greedy", "beam_sweep", "csm", "grouped", "serom", "lskrf", "ls", "lmmse", "three_phase"),
    {"name": "omp", "trusts_model": True},
    {"name": "parafac", "iterations": 3, "trusts_model": True},
)
MARGIN = 3
"""A scheme has clearly lost where its whole interval is more than so many points behind."""
_FINALISTS = 3
_LEAST_EPISODES = 6


class Outcome(NamedTuple):
    """Shares of `perfect`. The rival is the finalist that did best on those very episodes."""

    ours: float
    rival: str
    theirs: float
    lead: Interval


def contest(cell: dict, scheme: dict, tuned: Path, blocks: int, minutes: float, workers: int) -> Outcome:
    """The rivals are tuned into that file, unless it is there. The best of them meet the scheme on the cell's seed."""
    cell = cell | {"design": "gradient", "skip_refusals": True}
    if not tuned.exists():
        listed = cell | {"schemes": list(RIVALS)}
        tuning = testbed.tune(listed, tuned.with_suffix(".all.yaml"), minutes=minutes, workers=workers, resume=True)
        ranked = sorted((entry for entry in tuning.entries if not entry.error), key=lambda entry: -entry.after.mean)
        best = {entry.label for entry in ranked[:_FINALISTS]}
        finalists = [entry for entry in tuning.scenario.to_vary()["schemes"] if entry["label"] in best]
        tuned.write_text(testbed.load(cell | {"schemes": finalists}).to_yaml(), encoding="utf-8")
    rivals = testbed.load(tuned).to_vary()["schemes"]
    length = cell.get("episode_blocks", 1)
    blocks = length * max(_LEAST_EPISODES, math.ceil(blocks / length))
    entrants = ["perfect", scheme | {"label": "entrant"}, *rivals]
    results = testbed.run(cell | {"blocks": blocks, "schemes": entrants}, workers=workers)
    shares = {entry["label"]: results.mean("share", entry["label"]).mean for entry in rivals}
    rival = max(shares, key=shares.__getitem__)
    gap = results.difference("share", "entrant", rival)
    lead = Interval(100 * gap.mean, 100 * gap.half_width, gap.blocks)
    return Outcome(100 * results.mean("share", "entrant").mean, rival, 100 * shares[rival], lead)


def verdict(leads: Sequence[Interval]) -> str:
    """The mean's interval is over the set-ups. One set-up can move it by points, so the median is given too."""
    means = np.array([lead.mean for lead in leads])
    mean = interval(means)
    ahead = sum(lead.low > 0 for lead in leads)
    behind = sum(lead.high < -MARGIN for lead in leads)
    return (
        f"The mean lead over {len(leads)} set-ups is {mean.mean:+.1f} ± {mean.half_width:.1f} points, "
        f"and the median {np.median(means):+.1f}. "
        f"Clearly ahead in {ahead}, and clearly more than {MARGIN} points behind in {behind}."
    )

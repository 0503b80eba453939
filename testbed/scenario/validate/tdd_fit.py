"""A TDD pattern that no cell could run, or that fits badly into the blocks and episodes."""

import itertools
import re

from testbed.phy.slots.tdd import TddPattern
from testbed.scenario.convert.draft import Draft
from testbed.scenario.validate.magnitudes import Findings

_NEAR_MISS = 0.01
_SHARE_TOLERANCE = 0.05


def tdd_fit(draft: Draft) -> Findings:
    """A missing guard, and blocks that slide against the pattern."""
    tdd = draft.settings.frame.tdd
    if tdd is not None:
        yield from _guards(tdd)
        yield from _sliding(draft, tdd)
        yield from _sliding_soundings(draft, tdd)


def _guards(tdd: TddPattern) -> Findings:
    cause = "the uplink follows the downlink with no guard, which no cell can do, so rates are too high"
    if "DU" in tdd.pattern + tdd.pattern[0]:
        advised = re.sub("D(?=U)", "S", tdd.pattern + tdd.pattern[0])[:-1]
        fits = tdd.special == TddPattern().special and tdd.symbols == TddPattern().symbols
        fix = f"put an S before the U, as in {advised}" + ("" if fits else ", and its guard in frame.tdd.special")
        yield "frame.tdd.pattern", f"{cause}: {fix}"
        return
    uses = tdd.written_uses
    for slot, pair in enumerate(itertools.pairwise([*uses, uses[0]]), 1):
        if pair == ("downlink", "uplink"):
            fix = "give each S a guard, as the middle number of [10, 2, 2] does"
            yield "frame.tdd.special", f"at slot {slot} {cause}: {fix}"
            return


def _sliding(draft: Draft, tdd: TddPattern) -> Findings:
    key, block = "frame.coherence_slots", draft.settings.frame.coherence_slots
    nearest = tdd.period * max(round(block / tdd.period), 1)
    episode = block * draft.settings.episode_blocks
    share = tdd.count("uplink", 0, episode) / episode
    unbalanced = abs(share / tdd.share("uplink") - 1) > _SHARE_TOLERANCE
    if block == nearest:
        return
    if abs(block - nearest) <= max(1, min(_NEAR_MISS * block, tdd.period / 10)):
        effect = "so the blocks slide against it"
    elif unbalanced:
        effect = f"so the uplink has {share:.0%} of an episode in place of {tdd.share('uplink'):.0%}"
    else:
        return
    yield key, f"{block} slots are not whole periods of the TDD pattern's {tdd.period}, {effect}: write {nearest}"


def _sliding_soundings(draft: Draft, tdd: TddPattern) -> Findings:
    sounding = draft.settings.frame.sounding
    if sounding is None:
        return
    slots = sounding.period_slots
    nearest = tdd.period * max(round(slots / tdd.period), 1)
    if slots != nearest and abs(slots - nearest) <= max(1, _NEAR_MISS * slots):
        cause = f"{slots} slots are not whole periods of the TDD pattern's {tdd.period}"
        yield "frame.sounding.period_slots", f"{cause}, so the sounding slots slide against it: write {nearest}"

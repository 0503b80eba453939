"""Which channels a tuning searches on, which it checks on, and which it leaves for the scenario to be scored on."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from testbed.base.errors import InputError, Problem
from testbed.campaign.tuning.trials import TrialChannels
from testbed.channel.base import ImportedModel
from testbed.scenario.point import Point

SEARCH_SEED_OFFSET = 1_000_000
CHECK_SEED_OFFSET = 2_000_000

_CHECK_BLOCKS = 64
_CHECK_EPISODES = 8
_LEAST_EPISODES = 2
_KEY = "channel.realisations"


class Split(NamedTuple):
    search: TrialChannels
    check: TrialChannels
    scored: dict[str, Any]
    """The keys that put the tuned scenario on the other realisations of an imported channel."""


def split_of(points: Sequence[Point]) -> Split:
    """Those of one case. Of an imported channel's range, the last third is for the check."""
    length = min(point.settings.episode_blocks for point in points)
    checked = max(_CHECK_EPISODES, math.ceil(_CHECK_BLOCKS / length))
    imported = [point for point in points if isinstance(point.settings.channel, ImportedModel)]
    if not imported:
        return Split(
            TrialChannels(SEARCH_SEED_OFFSET, range(10**9)), TrialChannels(CHECK_SEED_OFFSET, range(checked)), {}
        )
    for point in imported:
        point.require_own_channels("the tuning")
    episodes = min((point.channel.realisations or 0) // point.settings.episode_blocks for point in imported)
    if episodes < 2 * _LEAST_EPISODES:
        cause = f"this range has {episodes} episodes, and tuning needs {2 * _LEAST_EPISODES} to search and to check"
        raise InputError(Problem(f"{cause}: widen it", key=_KEY))
    searched = episodes - min(max(episodes // 3, _LEAST_EPISODES), checked)
    search, check = (
        TrialChannels(SEARCH_SEED_OFFSET, range(searched)),
        TrialChannels(CHECK_SEED_OFFSET, range(searched, episodes)),
    )
    rest = min(map(_rest, imported), key=len)
    return Split(search, check, {_KEY: [rest[0], rest[-1]]})


def _rest(point: Point) -> range:
    """The realisations after the range, or those before it if they are more."""
    model = point.settings.channel
    assert isinstance(model, ImportedModel) and model.realisations
    first, last = model.realisations
    rest = max(range(last + 1, point.channel.realisations_in_all), range(first), key=len)
    if len(rest) < point.settings.episode_blocks:
        raise InputError(Problem("this range leaves no episode to score the tuned scenario on: narrow it", key=_KEY))
    return rest

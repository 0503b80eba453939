"""What does not go with `precision`, under which nobody knows beforehand which blocks will run."""

from collections.abc import Iterator

from testbed.base.errors import Problem
from testbed.scenario.convert.draft import Draft
from testbed.scenario.point import Point
from testbed.scenario.settings.document import LEAST_EPISODES
from testbed.scenario.validate.magnitudes import Findings

_FINEST_LIKELY = 0.1
"""In points. A share that varies by 10 points takes 40,000 episodes to reach it."""


def named_blocks(draft: Draft) -> Iterator[Problem]:
    """Events and expectations that name blocks."""
    if draft.settings.precision is None:
        return
    for index, event in draft.script.items():
        if event.block is not None:
            cause = "precision needs episodes that are alike, and this event is in only one"
            fix = "remove this key, write episode_block for a block of every episode, or set precision to null"
            yield draft.problem(f"script.{index}.block", f"{cause}: {fix}")
    for index, expectation in draft.expect.items():
        if expectation.blocks:
            cause = "with precision, a scheme may stop without these blocks"
            yield draft.problem(f"expect.{index}.blocks", f"{cause}: remove this key, or set precision to null")


def doubtful_precision(point: Point) -> Findings:
    """It takes the point, as only that knows the default of `blocks`."""
    settings = point.settings
    if settings.precision is None:
        return
    if settings.precision < _FINEST_LIKELY:
        meant = f"{100 * settings.precision:g}"
        yield "precision", f"{settings.precision:g} points is very fine: for {meant}% of perfect's rate, write {meant}"
    episodes, least = settings.blocks // settings.episode_blocks, LEAST_EPISODES * settings.episode_blocks
    if episodes < LEAST_EPISODES:
        cause = f"precision needs at least {LEAST_EPISODES} episodes, and {settings.blocks} blocks hold {episodes}"
        is_short = (point.channel.realisations or least) < least
        fix = "import more realisations" if is_short else f"raise blocks to {least} or more"
        yield "blocks", f"{cause}, so intervals may be very wide: {fix}"

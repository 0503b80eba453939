"""Who wins at a sweep point, and who ties. Every table and figure that marks a winner asks here."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from testbed.campaign.percentiles import episodes_needed
from testbed.campaign.results import Results
from testbed.campaign.statistics import Interval

FEW_EPISODES = 5
"""With fewer, Student's t makes an interval over 1.6 times as wide as a known variance would."""


class Standing(NamedTuple):
    ranked: list[str]
    """The schemes that compete, best first."""
    leaders: list[str]
    """The best, then those that its paired 95% interval does not part from it. Empty if nobody earned anything."""

    def mark(self, scheme: str) -> str:
        """`*` for a clear winner, `=` for each scheme of a tie, and nothing for the rest."""
        return "" if scheme not in self.leaders else "*" if len(self.leaders) == 1 else "="


class Undecided(Standing):
    """Several leaders on too few episodes to call it a tie: one with half the best rate can be among them."""

    def mark(self, scheme: str) -> str:
        """`?` for each scheme that may yet be the best."""
        return "?" if scheme in self.leaders else ""


def references(results: Results, points: Sequence[Mapping[str, Any]]) -> list[str]:
    """The schemes that know the channel for nothing at all these points.

    They still pay for their commands, so they bound nothing.
    """
    ever = [scheme for scheme, given in results.side_information.items() if "true_channel" in given]
    return [scheme for scheme in ever if all("true_channel" in results.given(scheme, point) for point in points)]


def standing(results: Results, metric: str, where: Mapping[str, Any], among: Sequence[str] = ()) -> Standing:
    """A reference does not compete, nor does a scheme with a value for only some of the blocks that it should have."""
    # A mean share orders the schemes as the effective rate does, and must not call other ties.
    metric = "effective_rate" if metric == "share" and results.statistic.percentile is None else metric
    better, apart = results.quantity(metric).better, references(results, [where])
    means = {scheme: results.mean(metric, scheme, where) for scheme in among or results.schemes if scheme not in apart}
    whole = {
        one: found for one, found in means.items() if better and 0 < found.blocks == results.blocks_due(one, where)
    }
    ranked = _paired_order(results, metric, where, whole)
    is_rate = better > 0 and metric not in results.own_metrics
    if not ranked or (is_rate and means[ranked[0]].mean <= 0):
        return Standing(ranked, [])
    best, *others = ranked
    tied = [other for other in others if not is_lead(results.difference(metric, best, other, where), better)]
    kind = Undecided if tied and has_few_episodes(results, where, [best, *tied]) else Standing
    return kind(ranked, [best, *tied])


def _paired_order(results: Results, metric: str, where: Mapping[str, Any], means: Mapping[str, Interval]) -> list[str]:
    """Best first. One that stopped early goes behind as many of those that ran longer as beat it in its own blocks."""
    better = results.quantity(metric).better
    order: list[str] = []
    for blocks in sorted({found.blocks for found in means.values()}, reverse=True):
        joining = [scheme for scheme, found in means.items() if found.blocks == blocks]
        joining.sort(key=lambda scheme: -better * means[scheme].mean)
        shared = results.paired(metric, [*order, joining[0]], where)[:-1] if order else []
        longer = [better * results.summarised(values) for values in shared]
        for earlier, scheme in enumerate(joining):
            order.insert(earlier + sum(mean >= better * means[scheme].mean for mean in longer), scheme)
    return order


def is_lead(gap: Interval, better: int = 1) -> bool:
    """Whether there is an interval, and all of it lies on the better side of zero."""
    return is_clear(gap) and better * gap.mean > 0


def is_clear(gap: Interval) -> bool:
    """Whether there is an interval, and it excludes zero."""
    return gap.low > 0 or gap.high < 0


def enough_episodes(results: Results) -> int:
    """The fewest on which schemes can tie."""
    percent = results.statistic.percentile
    return FEW_EPISODES if percent is None else episodes_needed(percent)


def meaning_of_undecided(results: Results) -> str:
    return f"undecided, as under {enough_episodes(results)} episodes are too few to tell these apart"


def has_few_episodes(results: Results, where: Mapping[str, Any], schemes: Sequence[str]) -> bool:
    """Whether these schemes share too few to tie. With `precision` they have enough for a mean, if the blocks allow."""
    if results.precision is not None and results.statistic.percentile is not None:
        return min(results.episodes(scheme, where) for scheme in schemes) < enough_episodes(results)
    return results.blocks < enough_episodes(results) * results.episode_blocks(where)


def best_first(results: Results, metric: str, schemes: Sequence[str], points: Sequence[Mapping[str, Any]]) -> list[str]:
    """The references, then the others by the average of their means at these points.

    Of means over different episodes only shares compare, so with `precision` other metrics go by the average place.
    """
    apart = references(results, points)
    if results.precision is not None and metric != "share":
        rankings = [standing(results, metric, point, schemes).ranked for point in points]
        places = {one: sum([*ranked, one].index(one) for ranked in rankings) for one in schemes}
        return sorted(schemes, key=lambda scheme: (scheme not in apart, places[scheme]))

    def order(scheme: str) -> tuple[bool, float]:
        means = [mean for point in points if not math.isnan(mean := results.mean(metric, scheme, point).mean)]
        worse = -results.quantity(metric).better * sum(means) / len(means) if means else math.inf
        return scheme not in apart, worse

    return sorted(schemes, key=order)

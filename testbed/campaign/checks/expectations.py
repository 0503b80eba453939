"""Comparing a scenario's `expect` list with its results."""

import operator
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from testbed.base.errors import InputError
from testbed.campaign import statistics
from testbed.campaign.results import Results, matches
from testbed.campaign.statistics import Interval
from testbed.scenario.point import point_text
from testbed.scenario.scenario import Scenario
from testbed.scenario.settings.outputs import Expectation


class Verdict(NamedTuple):
    """One thing that was verified, with what was expected beside what was observed."""

    subject: str
    expected: str
    observed: str
    passed: bool
    condition: str = ""
    """The condition with no measured value in it, which tells apart two verdicts on one subject."""
    pins_timing: bool = False

    @property
    def name(self) -> str:
        return f"{self.subject} {self.condition}".strip()


def refuse_unverifiable(scenario: Scenario) -> None:
    """Before anything runs: a scenario must have something to verify, and each expectation must match a row."""
    if not scenario.settings.expect and not scenario.settings.fingerprint:
        raise InputError(scenario.problem("expect", "there is nothing to verify: add expect, or fingerprint: true"))
    if scenario.unmatched:
        raise InputError(*scenario.unmatched)


def verify(scenario: Scenario, results: Results) -> list[Verdict]:
    """A verdict for each condition of each expectation, at each sweep point that it matches."""
    return [
        verdict
        for expectation in scenario.settings.expect
        for where in results.points
        if matches(where, expectation.where)
        for verdict in _verdicts(expectation, results, where)
    ]


def _verdicts(expectation: Expectation, results: Results, where: dict[str, Any]) -> Iterator[Verdict]:
    """A mean of no values is NaN, which fails every comparison."""
    blocks, interval = (
        list(expectation.blocks or ()),
        partial(statistics.interval, episode_blocks=results.episode_blocks(where)),
    )

    mean = results.interval(expectation.metric, [expectation.scheme], where, blocks)
    scope = point_text(where | ({} if expectation.blocks is None else {"blocks": blocks}))
    subject = f"{expectation.scheme} {expectation.metric}" + (f" ({scope})" if scope else "")
    own = _mean_text(mean)
    if results.precision is not None and mean.blocks:
        own += f" in {results.episodes(expectation.scheme, where, expectation.metric)} episodes"
    if expectation.between:
        low, high = expectation.between
        expected = f"between {low:g} and {high:g}"
        yield Verdict(subject, expected, own, low <= mean.mean <= high, expected)
    for condition in ("equals", "above", "below"):
        target = getattr(expectation, condition)
        if target is None:
            continue
        if isinstance(target, str):
            ours, theirs = results.paired(expectation.metric, [expectation.scheme, target], where, blocks)
            expected = f"{target} ({_mean_text(interval(theirs))})"
            gap = results.interval(expectation.metric, [expectation.scheme, target], where, blocks)
            observed = _mean_text(interval(ours))
            if gap.blocks < (len(set(blocks)) or results.blocks) and mean.blocks:
                observed = (
                    f"{observed} in the {gap.blocks} blocks that both have" if gap.blocks else "no block has both"
                )
            excess = gap.mean
        else:
            expected, observed, excess = f"{target:.10g}", own, mean.mean - target
            gap = mean._replace(mean=excess)
        if condition == "equals":
            passed = abs(excess) <= expectation.tolerance
            if not passed and observed in expected:
                observed += f", off by {excess:.2g}"
        elif expectation.confident:
            passed = gap.low > 0 if condition == "above" else gap.high < 0
            observed += f", by {gap.mean:+.3g}" + (
                f" +- {gap.half_width:.2g}" if gap.half_width >= 0 else ", but one episode gives no interval"
            )
        else:
            passed = (operator.gt if condition == "above" else operator.lt)(excess, 0)
        yield Verdict(subject, f"{condition} {expected}", observed, passed, f"{condition} {target}")


def _mean_text(found: Interval) -> str:
    return f"{found.mean:.6g}" if found.blocks else "empty in every block"

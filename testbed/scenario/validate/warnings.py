"""What can be run, but may mislead. Every warning about a scenario is gathered here, and nowhere else."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

from testbed.base.errors import Problem, RunError
from testbed.channel.delays import delay_warnings
from testbed.channel.link_budget import LinkBudget, measure_links
from testbed.channel.models.matrix_file import MatrixFile
from testbed.scenario.convert.draft import Draft, Drafts
from testbed.scenario.parse.tree import Node
from testbed.scenario.point import Point, point_text
from testbed.scenario.sweep.editing import node_at
from testbed.scenario.validate.band_fit import band_fit
from testbed.scenario.validate.dropped_keys import dropped_keys
from testbed.scenario.validate.idle_keys import conditional_keys
from testbed.scenario.validate.link_gains import link_gains
from testbed.scenario.validate.magnitudes import lengths_and_angles, levels, times
from testbed.scenario.validate.precision import doubtful_precision
from testbed.scenario.validate.several_ues import one_link_designers
from testbed.scenario.validate.tdd_fit import tdd_fit

_RULES = (levels, times, lengths_and_angles, link_gains, tdd_fit, band_fit, one_link_designers)
"""Each yields the keys that it doubts at one sweep point, with its advice."""
_OF_THE_SNR = (levels, link_gains)
"""The rules that name the cause of a wrong SNR, which the link budget would only repeat."""
_MOST_CHANNELS = 8
"""The drawn channels of a sweep whose link budgets and delays are looked at."""
_FIRST_LOOK_BLOCKS = 3
_FIRST_LOOK_MARGIN = 10
"""So few draws may flatter a channel, so they are held against this many times more noise, and less."""

_Finding = tuple[object, Point, Problem]
"""What tells one warning from another, a point that has it, and its wording there."""


def scenario_warnings(points: Sequence[Point], drafts: Drafts) -> tuple[Problem, ...]:
    """Each warning once, in the words of its first point, which is named unless all have it."""
    draft_of = dict(zip(points, drafts.points, strict=True))
    findings = [one for point in points for one in _of_point(point, draft_of[point], drafts.written)]
    explained = {point for kind, point, _ in findings if isinstance(kind, tuple) and kind[0] in _OF_THE_SNR}
    for sharing in _sampled_channels([point for point in points if point not in explained]):
        # A model that raises is reported by the run, with its block.
        with suppress(RunError):
            findings += _of_link_budget(sharing)
    for sharing in _sampled_channels([point for point in points if point.settings.ofdm]):
        with suppress(RunError):
            findings += _of_delays(sharing)
    found: dict[object, tuple[Problem, dict[Point, None]]] = {}
    for kind, point, problem in findings:
        found.setdefault(kind, (problem, {}))[1][point] = None
    warnings = []
    for problem, (first, *others) in found.values():
        more = f", and at {len(others)} more" if others else ""
        where = "" if len(others) + 1 == len(points) else f" (at {point_text(first.values)}{more})"
        warnings.append(_placed(replace(problem, message=problem.message + where), draft_of[first].tree))
    warnings += [_placed(problem, draft_of[point].tree) for point, problem in _without_effect(points)]
    return tuple(warnings)


def _placed(problem: Problem, tree: Node) -> Problem:
    if problem.file or not problem.key:
        return problem
    swept = node_at(tree, ("sweep", problem.key))
    return (swept.place if swept else tree.place_of(problem.key)).problem(problem.key, problem.message)


def _of_point(point: Point, draft: Draft, written: Draft) -> Iterator[_Finding]:
    settings = point.settings
    for problem in dropped_keys(written, draft):
        yield problem, point, problem
    for rule in _RULES:
        for key, message in rule(draft):
            yield (rule, key), point, Problem(message, key=key)
    for key, message in doubtful_precision(point):
        yield (key, message), point, Problem(message, key=key)
    for key, message in settings.channel.warnings(point.system.by_elements):
        yield key, point, Problem(message, key=f"channel.{key}")
    for problem in _guessed_line_of_sight(point):
        yield problem, point, problem
    for problem in point.channel.warnings:
        yield problem, point, problem


def _guessed_line_of_sight(point: Point) -> Iterator[Problem]:
    labels = [entry.label for entry in point.entries if "ib_line_of_sight" in entry.scheme.known_names()]
    if (
        labels
        and isinstance(point.settings.channel, MatrixFile)
        and not point.settings.channel.variables.ib_line_of_sight
    ):
        given = f"{', '.join(labels)} is given the leading singular component of ib as its line of sight"
        yield Problem(f"{given}: name the file's own here, if it has one", key="channel.variables.ib_line_of_sight")


def _sampled_channels(points: Sequence[Point]) -> list[list[Point]]:
    """The points that share a channel: for each imported one, and for drawn ones from all along the sweep."""
    sharing: dict[object, list[Point]] = {}
    for point in points:
        sharing.setdefault(point.channel, []).append(point)
    groups = list(sharing.values())
    if not groups:
        return []
    spread = {round(k * (len(groups) - 1) / (_MOST_CHANNELS - 1)) for k in range(_MOST_CHANNELS)}
    imported = {id(group[0].channel.dataset): k for k, group in enumerate(groups)}
    return [groups[number] for number in sorted(spread | {*imported.values()})]


def _of_delays(points: list[Point]) -> Iterator[_Finding]:
    """For points that share a channel, and so a band."""
    for key, message in delay_warnings(points[0].channel):
        for point in points:
            yield (key, _wording(message)), point, Problem(message, key=key)


def _wording(message: str) -> str:
    """A message without its numbers and their units, which differ from point to point."""
    return re.sub(r"[-+]?\d[\d.,e+-]*( [num]?s\b)?", "", message)


def _of_link_budget(points: list[Point]) -> Iterator[_Finding]:
    """For points that share a channel. What holds at the weakest and the strongest is taken to hold at all."""

    def pilot_mw(point: Point) -> float:
        return point.system.pilot_mw(point.system.ue.size)

    def faintest(point: Point) -> float:
        return min(point.system.data_mw, pilot_mw(point)) / point.system.noise_mw

    def loudest(point: Point) -> float:
        return point.system.data_mw / point.system.noise_mw

    @cache
    def sampled(blocks: int) -> LinkBudget:
        return measure_links(weakest.channel.block_starts(blocks, weakest.system), blocks)

    def doubts(point: Point, blocks: int, margin: float = 1) -> dict[str, Problem]:
        system, noise_mw = point.system, margin * point.system.noise_mw
        power_key = "ue.power_dbm" if point.settings.frame.data == "uplink" else "bs.power_dbm"
        by_snr = point.settings.tx_snr_db is not None
        found = sampled(blocks).doubts(system.data_mw, pilot_mw(point), noise_mw, power_key, by_snr)
        return {_wording(one.message): one for one in found}

    weakest, strongest, blocks = min(points, key=faintest), max(points, key=loudest), points[0].settings.blocks
    few = min(blocks, _FIRST_LOOK_BLOCKS)
    if not doubts(weakest, few, _FIRST_LOOK_MARGIN) and not doubts(strongest, few, 1 / _FIRST_LOOK_MARGIN):
        return
    at_weakest, at_strongest = doubts(weakest, blocks), doubts(strongest, blocks)
    for kind, problem in (at_strongest | at_weakest).items():
        ends = [end for end, found in ((weakest, at_weakest), (strongest, at_strongest)) if kind in found]
        for point in points if len(ends) == 2 else ends:
            yield kind, point, problem


def _without_effect(points: Sequence[Point]) -> Iterator[tuple[Point, Problem]]:
    """Keys that leave their default at some point, and matter at none."""
    idle: dict[str, tuple[Point, Problem]] = {}
    mattering = set()
    for point in points:
        for key, holder, reason in conditional_keys(point.settings):
            name = key.rpartition(".")[2]
            if reason is None:
                mattering.add(key)
            elif key not in idle and getattr(holder, name) != type(holder).model_fields[name].default:
                idle[key] = point, Problem(f"this has no effect {reason}", key=key)
    return (found for key, found in idle.items() if key not in mattering)
